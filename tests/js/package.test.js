// The client library as its users get it: packed, and installed somewhere else.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { root, Server } from "./support/server.js";

const folder = mkdtempSync(join(tmpdir(), "houseroom-package-"));
const run = (command, args, cwd = folder) => execFileSync(command, args, { cwd, encoding: "utf8", timeout: 120_000 });

before(() => {
  // Packing writes into the folder, and any change under web/ makes Cargo rebuild the server.
  const copy = join(folder, "repository");
  for (const path of ["web/client", "tsconfig.json", "LICENSE-MIT", "LICENSE-APACHE"]) {
    cpSync(join(root, path), join(copy, path), { recursive: true });
  }
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  const packed = run("npm", ["pack", "--silent", "--pack-destination", folder], join(copy, "web/client"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  run("npm", ["install", "--offline", "--no-audit", "--no-fund", `./${packed.trim()}`]);
  symlinkSync(join(root, "node_modules/ws"), join(folder, "node_modules/ws"));
});
after(() => rmSync(folder, { recursive: true }));

test("it holds the vectors, the manual and the licences", () => {
  for (const file of ["vectors.json", "README.md", "LICENSE-MIT", "LICENSE-APACHE"]) {
    assert.ok(existsSync(join(folder, "node_modules/houseroom-client", file)), file);
  }
});

test("it plays on a Node without WebSocket, and lets the program end", async (t) => {
  const { url } = await Server.start(t);
  writeFileSync(
    join(folder, "play.js"),
    `
    import { Client, signInAsGuest } from "houseroom-client";
    import WebSocket from "ws";
    const url = process.argv[2];
    const { token } = await signInAsGuest(url, "Ada");
    const room = await new Client({ url, token, WebSocket }).join("house");
    await room.act("PURCHASE", { item_id: "chair_oak", quantity: 2 });
    console.log(typeof globalThis.WebSocket, room.state.wallet.coins);
    room.leave();
  `,
  );
  assert.equal(run(process.execPath, ["--no-experimental-websocket", "play.js", url]), "undefined 460\n");
});

test("its declarations accept right code and refuse wrong code", () => {
  writeFileSync(
    join(folder, "typed.ts"),
    `
    import { Client, followPlayback, HouseroomError, type House, type Room } from "houseroom-client";
    const client = new Client({ url: "", token: "", WebSocket });
    const room: Room<House> = await client.join("house");
    const placed = await room.act("PLACE_ITEM", { item_id: "chair_oak", grid_x: 1, grid_y: 1, rotation: 0 });
    placed.item_instance_id.toUpperCase();
    room.subscribe((state) => state.wallet?.coins, (coins) => coins?.toFixed());
    room.onEvent("chat", ({ text }) => text.trim());
    followPlayback(await client.join("watch"), document.createElement("video"));
    const { roomId } = await client.createRoom("watch", { name: "Films", password: "popcorn" });
    (await client.join("watch", roomId, { password: "popcorn" })).state.about.name?.trim();
    await client.join("chess", undefined, { colour: "white" });
    // @ts-expect-error
    await client.join("watch", roomId, { pasword: "popcorn" });
    await (await client.join("chess")).act("CASTLE", { side: "king" });
    // @ts-expect-error
    await room.act("PURCHASE", { item_id: "chair_oak" });
    // @ts-expect-error
    await room.act("PLAY", {});
    // @ts-expect-error
    await room.act("WATER", { tile_id: "" }, { optimistic: { wallet: { coins: "many" } } });
    // @ts-expect-error
    room.state.playback;
    // @ts-expect-error
    new HouseroomError("ERR_UNHEARD_OF", "");
  `,
  );
  run(join(root, "node_modules/.bin/tsc"), [
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "typed.ts",
  ]);
});
