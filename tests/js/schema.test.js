// What `houseroom schema` prints, in the hands of the real schema-codegen and tsc.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { SDKS, act, assertMirrorsServer, forbidWarnings, settle, signIn } from "./support/colyseus.js";
import { Server, binaryOf, root } from "./support/server.js";

const MODULES = { 0.18: join(root, "node_modules"), 0.17: join(root, "node_modules/colyseus-sdk-0.17/node_modules") };
const LANGUAGES = {
  0.18: ["csharp", "haxe", "lua", "gdscript", "c", "cpp", "java", "js", "ts", "dart", "swift"],
  0.17: ["csharp", "haxe", "lua", "gdscript", "c"],
};

/** Runs `schema` where there is no store, and where the database could not be reached. */
function schema(program, ...args) {
  const env = { DATABASE_URL: "postgres://127.0.0.1:1/none" };
  return execFileSync(binaryOf(program), ["schema", ...args], { env, encoding: "utf8", stdio: "pipe", timeout: 60_000 });
}

function project(t, version = "0.18") {
  const dir = mkdtempSync(join(tmpdir(), "houseroom-schema-"));
  t.after(() => rmSync(dir, { recursive: true }));
  mkdirSync(join(dir, "node_modules"));
  symlinkSync(join(MODULES[version], "@colyseus"), join(dir, "node_modules/@colyseus"));
  const write = (name, text) => writeFileSync(join(dir, name), text);
  write("package.json", '{ "type": "module" }');
  const run = (...args) => {
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: dir, encoding: "utf8", timeout: 120_000 });
    assert.deepEqual([status, stderr], [0, ""], stdout);
  };
  return {
    dir,
    write,
    codegen: (...args) => run(join(root, "tests/js/support/codegen.js"), join(MODULES[version], "@colyseus/schema"), ...args),
    tsc: (...args) => run(join(root, "node_modules/typescript/bin/tsc"), "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2023", ...args),
  };
}

for (const dialect of SDKS) {
  test(`schema-codegen for ${dialect.name} makes every class in every language`, (t) => {
    const { dir, write, codegen } = project(t, dialect.name);
    const sources = ["houseroom", "examples/vault", "examples/gauges"].map((program) => schema(program, "--format", "colyseus"));
    sources.forEach((source, index) => write(`${index}.ts`, source));
    const classes = sources.join().match(/(?<=^export class )\w+/gm);
    for (const language of LANGUAGES[dialect.name]) {
      codegen("0.ts", "1.ts", "2.ts", `--${language}`, "--output", language);
      const files = readdirSync(join(dir, language));
      assert.ok(files.length >= classes.length, language);
      for (const file of files) assert.doesNotMatch(readFileSync(join(dir, language, file), "utf8"), /undefined/, file);
    }
    assert.match(readFileSync(join(dir, "csharp/HouseRoom.cs"), "utf8"), /public double created_at_ms/);
    assert.match(readFileSync(join(dir, "csharp/HouseState.cs"), "utf8"), /public HousePlayers players/);
  });

  test(`classes from schema-codegen decode live rooms in ${dialect.name}`, async (t) => {
    forbidWarnings(t);
    const { dir, write, codegen, tsc } = project(t, dialect.name);
    const rooms = [
      ["houseroom", "house", "HouseState", "PURCHASE", { item_id: "chair_oak", quantity: 2 }],
      ["examples/gauges", "gauge-board", "GaugeBoardState", "SET", { i8: -3, spare: -300, history: [2 ** 40], by_name: { a: -1 } }],
    ];
    for (const [program, kind, className, action, args] of rooms) {
      write("state.ts", schema(program, "--format", "colyseus", "--kind", kind));
      codegen("state.ts", "--ts", "--bundle", "--output", kind);
      tsc("--experimentalDecorators", "--useDefineForClassFields", "false", "state.ts", `${kind}/schema.ts`);
      const classes = await import(join(dir, kind, "schema.js"));
      const server = await Server.start(t, { program });
      const room = await settle(t, (await signIn(dialect, server)).create(kind, {}, classes[className]));
      assert.ok(room.state instanceof classes[className]);
      assert.equal((await act(room, action, args)).type, "ack");
      await assertMirrorsServer(server, room, (state) => {
        // A generated class starts with an empty object where an optional one is absent.
        for (const [id, player] of Object.entries(state.players.by_session_id)) {
          if (room.state.players.by_session_id.get(id).emote_state) player.emote_state ??= {};
        }
      });
    }
  });
}

test("the types accept a live state and right code, and refuse wrong code", async (t) => {
  const { dir, write, tsc } = project(t);
  symlinkSync(join(root, "web/client"), join(dir, "client"));
  for (const program of ["houseroom", "examples/cards", "examples/arena", "examples/gauges", "examples/league", "examples/vault"]) {
    write(`${program.replace("examples/", "")}.ts`, schema(program, "--format", "typescript"));
  }
  const server = await Server.start(t);
  const { state } = await server.admin(`rooms/${(await settle(t, (await signIn(SDKS[0], server)).create("house"))).roomId}`);
  write(
    "game.ts",
    `
    import { Client, interpolate, type Room } from "./client/index.js";
    import type { Arena, Kinds as ArenaKinds } from "./arena.js";
    import type { Cards } from "./cards.js";
    import type { GaugeBoard, Kinds as GaugeKinds } from "./gauges.js";
    import type { Kinds as LeagueKinds } from "./league.js";
    import type { House, HouseState, Watch } from "./houseroom.js";
    import type { Vault } from "./vault.js";
    const live: HouseState = ${JSON.stringify(state)};
    const cards: Room<Cards> = await new Client({ url: "", token: "" }).join("cards");
    declare const house: Room<House>, watch: Room<Watch>, arena: Room<Arena>, gauges: Room<GaugeBoard>, vault: Room<Vault>;
    await cards.act("PLAY", { card: cards.state.hands.by_user_id.ann.cards[0] });
    await cards.act("SIT", {});
    await house.act("KICK", { user_id: "" });
    await house.act("SET_POLICY", { visitors: "invited" }, { optimistic: { wallet: { coins: 1 } } });
    await watch.act("SEEK", { progress_ms: 0 });
    arena.send("INPUT", [1, 2, 3]);
    await gauges.act("echo-list", [1]);
    const client = new Client<ArenaKinds & GaugeKinds & LeagueKinds>({ url: "", token: "", storage: sessionStorage });
    await client.createRoom("arena", { map: "bunkers" });
    const match = await client.join("arena", undefined, { hits_to_win: 3, team: "red" });
    interpolate(match, (state) => state.fighters, (it) => it.at).read()[0].position.x satisfies number;
    await client.matchmake("duel", { mode: "blitz", skill: 3, places: 2 });
    const board = await client.join("gauge-board");
    (await board.act("echo-list", [1]))[0].toFixed();
    board.onEvent("alarm", ({ spare }) => spare satisfies number | null | undefined);
    const home = await client.join("house");
    (await home.act("HARVEST", { tile_id: "" })).reward.coins?.toFixed();
    home.onEvent("chat", ({ text }) => text.trim());
    vault.state.shelf.drawers.top.best?.colour satisfies "red" | "deep_blue" | "GREEN" | undefined;
    ${[
      'cards.act("PLAY", {})',
      'cards.act("PLAY", { card: "ace" })',
      'cards.act("SIT", { seat: 1 })',
      'cards.act("FOLD", {})',
      'house.act("SET_POLICY", { visitors: "friends" })',
      "house.state.wallet.coins",
      "watch.state.profile",
      'arena.send("INPUT", [1, 2])',
      'gauges.act("echo-list", ["1"])',
      'client.createRoom("arena", { map: "moon" })',
      'client.createRoom("arena", { team: "red" })',
      'client.join("arena", "", { teem: "red" })',
      'client.matchmake("duel", { skill: "high" })',
      'match.act("FLY", {})',
      '(await board.act("echo-list", [1]))[0].trim()',
      '(await board.act("SET", {})).total',
      'board.onEvent("alarum", () => {})',
      'board.onEvent("alarm", ({ spare }) => spare satisfies number | undefined)',
      '(await home.act("HARVEST", { tile_id: "" })).prize',
    ].map((wrong) => `// @ts-expect-error\n${wrong};`).join("\n")}
  `,
  );
  tsc("--noEmit", "--allowJs", "game.ts");
});

test("--kind picks one kind, and names the others if there is no such", () => {
  assert.deepEqual(schema("houseroom", "--format", "typescript", "--kind", "watch").match(/(?<=^export type )\w+/gm), ["WatchState", "WatchActions", "Watch", "Kinds"]);
  assert.throws(() => schema("houseroom", "--format", "colyseus", "--kind", "castle"), /no kind of room is named `castle`; the kinds are: house, watch/);
});
