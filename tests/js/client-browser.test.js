// The parts of the client library that rest on what a real browser does.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openPage } from "./support/browser.js";
import { joinRoom } from "./support/client.js";
import { Server, until } from "./support/server.js";
import { serveVideo } from "./support/video.js";

/** Any page of the server's origin will do. This one runs no script of its own. */
const blankPage = (t, server) => openPage(t, `${server.url}/v1/catalog`);

for (const storage of ["sessionStorage", "localStorage"]) {
  test(`a purchase made offline survives a reload in ${storage}`, async (t) => {
    const server = await Server.start(t);
    const [page, { token }] = [await blankPage(t, server), await server.guest("Ada")];
    const witness = await joinRoom(t, server, { token });
    const enter = async ([url, token, storage]) => {
      const { Client } = await import("/web/client/index.js");
      globalThis.room = await new Client({ url, token, storage: globalThis[storage] }).join("house");
    };
    await page.evaluate(enter, [server.url, token, storage]);
    await page.evaluate(() => {
      globalThis.room.reconnect(600_000);
      globalThis.room.act("PURCHASE", { item_id: "chair_oak", quantity: 1 });
    });
    await page.reload();
    await page.evaluate(enter, [server.url, token, storage]);
    await until(() => page.evaluate((name) => globalThis[name].length === 0, storage));
    await until(() => witness.state.wallet.coins === 480);
  });
}

test("a late joiner whose video's host ignores Range plays without seeking, and hears why", async (t) => {
  const server = await Server.start(t);
  const [host, src] = [await joinRoom(t, server, { kind: "watch" }), await serveVideo(t, { hasRanges: false })];
  await host.act("QUEUE_ADD", { url: src, title: "Colours", duration_ms: 120_000 });
  await host.act("SEEK", { progress_ms: 60_000, play: true });
  const page = await blankPage(t, server);
  const watch = async ([url, roomId, src]) => {
    const { Client, followPlayback, signInAsGuest } = await import("/web/client/index.js");
    const room = await new Client({ url, token: (await signInAsGuest(url)).token }).join("watch", roomId);
    const video = document.body.appendChild(Object.assign(document.createElement("video"), { src, muted: true }));
    const seen = { seeks: 0, reasons: [] };
    video.onseeking = () => seen.seeks++;
    followPlayback(room, video, { onOutOfStep: (reason) => seen.reasons.push(reason) });
    globalThis.seen = () => video.currentTime > 1.5 && seen;
  };
  await page.evaluate(watch, [server.url, host.id, src]);
  assert.deepEqual(await until(() => page.evaluate(() => globalThis.seen())), { seeks: 0, reasons: ["not_seekable"] });
});
