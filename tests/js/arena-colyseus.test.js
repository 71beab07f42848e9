// The arena example through the real Colyseus SDKs.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { SDKS, act, assertMirrorsServer, forbidWarnings, reconnectAfter, settle, signIn } from "./support/colyseus.js";
import { Server, until } from "./support/server.js";

const INPUT = 1;
const [WALK, FIRE] = [1, 2];
const [EAST, WEST] = [0, 128];
const STEP = 180 / 30;

for (const dialect of SDKS) {
  async function open(t, settings) {
    const server = await Server.start(t, { example: "arena", settings });
    const clients = [];
    for (const name of ["Ann", "Bob", "Cy"]) clients.push(await signIn(dialect, server, name));
    for (const { auth } of clients) await server.createRoom(auth.token, "house");
    return [server, ...clients];
  }

  describe(`Colyseus ${dialect.name}`, () => {
    test("options choose the map and the team, and bad ones leave nothing behind", async (t) => {
      forbidWarnings(t);
      const [server, ann, bob, cy] = await open(t, { "arena.hits_to_win": 7 });
      await assert.rejects(ann.create("arena", { map: "moon" }), { code: 520, message: /map.*moon.*bunkers/ });
      await assert.rejects(ann.joinOrCreate("arena", { team: "green" }), { code: 520, message: /team.*green.*blue/ });
      assert.equal((await server.admin("rooms")).total, 0);

      const room = await settle(t, ann.create("arena", { map: "bunkers", team: "blue" }));
      await assert.rejects(bob.joinById(room.roomId, { team: 1 }), { code: 520, message: /team/ });
      await settle(t, bob.joinOrCreate("arena", { team: "blue" }));
      await settle(t, cy.joinById(room.roomId));
      await assertMirrorsServer(server, room);
      const { game, seats } = room.state;
      assert.deepEqual([game.map, game.hits_to_win, game.walls[0].height], ["bunkers", 7, 150]);
      assert.deepEqual([ann, bob, cy].map(({ userId }) => seats.get(userId).team), ["blue", "blue", "red"]);
    });

    test("input comes as bytes, by number or by name, and each tick is one patch", async (t) => {
      forbidWarnings(t);
      const [, ann] = await open(t);
      const room = await settle(t, ann.create("arena"));
      const fighter = room.state.fighters.get(ann.userId);
      room.send(INPUT, [0, 0, 10]);
      await until(() => fighter.aim === 10);
      room.sendBytes("INPUT", Uint8Array.of(0, 0, 200));
      await until(() => fighter.aim === 200);
      room.sendBytes(INPUT, Uint8Array.of(WALK));
      room.sendBytes(9, Uint8Array.of(0, 0, 0));
      await until(() => room.inbox.length === 2);
      assert.match(room.inbox.map(({ code, message }) => `${code} ${message}`).join(), /^ERR_BAD_REQUEST.*length 1.*ERR_BAD_REQUEST.*#9/);

      // Each patch notes how many ticks it spans. A server that is held up sends several at once, but
      // only one that keeps to the tick can send ten single ones in a row, under input that is faster.
      let [spans, x, heading, sent] = ["", fighter.at.x, EAST, 0];
      const callbacks = dialect.sdk.Callbacks.get(room);
      const note = () => {
        spans += ` ${Math.round(Math.abs(fighter.at.x - x) / STEP)}`;
        x = fighter.at.x;
      };
      callbacks.listen(fighter, "aim", note, false);
      await until(() => {
        if (x < 200 || x > 600) heading = x < 200 ? EAST : WEST;
        room.sendBytes(INPUT, Uint8Array.of(WALK, heading, sent++ % 200));
        return /( 1\b){10}/.test(spans);
      }, "ten patches of one tick each");
    });

    test("a match locks, survives a restart, and ends with its reason", async (t) => {
      forbidWarnings(t);
      const [server, ann, bob, cy] = await open(t);
      const red = await settle(t, ann.create("arena", { hits_to_win: 2 }));
      const blue = await settle(t, bob.join("arena"));
      await until(() => red.state.pot.coins === 50);
      assert.equal((await act(red, "START")).type, "ack");
      await assert.rejects(cy.joinById(red.roomId), { code: 522, message: /ERR_ROOM_LOCKED/ });
      await assert.rejects(cy.join("arena"), { code: 521 });
      await reconnectAfter([red, blue], () => server.restart("SIGKILL"));
      await assert.rejects(cy.joinById(red.roomId), { code: 522, message: /ERR_ROOM_LOCKED/ });

      const bullets = [];
      dialect.sdk.Callbacks.get(red).onAdd("bullets", ({ team }) => bullets.push(team));
      const endings = [red, blue].map((room) => {
        let error;
        room.onError((...given) => (error = given));
        return new Promise((resolve) => room.onLeave((code) => resolve([room.state.game.winner, ...error, code])));
      });
      blue.sendBytes(INPUT, Uint8Array.of(FIRE, 0, WEST));
      for (const ending of endings) assert.deepEqual(await ending, ["blue", 522, "ERR_ROOM_ENDED: blue won", 4002]);
      assert.deepEqual(bullets.slice(0, 2), ["blue", "blue"]);
      await assert.rejects(ann.joinById(red.roomId), { code: 522 });
      const house = await settle(t, bob.create("house"));
      await until(() => house.state.wallet.coins === 525);
      await assert.rejects(bob.joinOrCreate("leaderboard"), { message: /ERR_PERMISSION_DENIED/ });
    });
  });
}
