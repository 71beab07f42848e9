// The arena's fees, prizes and leaderboard, on the real binary and both stores.
import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { joinRoom, untilConnection } from "./support/client.js";
import { freshDatabase, Server, until } from "./support/server.js";

const FIRE_EAST = [2, 0, 0];
const MAX_BALANCE = 10 ** 15;

async function householder(t, server, name) {
  const { token } = await server.guest(name);
  const house = await joinRoom(t, server, { token });
  return { token, house, id: house.state.room.owner_user_id };
}

const enter = (t, server, { token }, roomId, options) => joinRoom(t, server, { kind: "arena", token, roomId, options });

async function untilEqual(read, expected) {
  await until(async () => isDeepStrictEqual(await read(), expected), "", 60_000).catch(async () =>
    assert.deepEqual(await read(), expected),
  );
}

const untilCoins = (players, coins) => untilEqual(() => players.map(({ house }) => house.state.wallet.coins), coins);
const untilPot = (room, coins) => untilEqual(() => room.state.pot.coins, coins);

async function leaderboard(server) {
  const standings = await (await fetch(`${server.url}/api/leaderboard`)).json();
  return standings.map(({ name, wins, matches, coins_won }) => [name, wins, matches, coins_won]);
}

for (const store of ["SQLite", "PostgreSQL"]) {
  test(`on ${store}, a kill that nobody comes back from still pays the winners and refunds those who waited`, async (t) => {
    const url = store === "PostgreSQL" ? freshDatabase() : undefined;
    const settings = { "database.url": url, "arena.match_ms": "12s", "persistence.debounce_ms": 50 };
    const server = await Server.start(t, { example: "arena", settings });
    const players = await Promise.all(["Ann", "Bob", "Cy", "Di"].map((name) => householder(t, server, name)));
    const [ann, bob, cy, di] = players;
    const red = await enter(t, server, ann, undefined, { hits_to_win: 255 });
    const seats = [
      red,
      await enter(t, server, bob, red.id, { team: "red" }),
      await enter(t, server, cy, red.id),
      await enter(t, server, di),
    ];
    await untilPot(red, 75);
    await untilPot(seats[3], 25);
    await untilCoins(players, [475, 475, 475, 475]);
    await red.act("START", {});
    red.send("INPUT", FIRE_EAST);
    await until(() => red.state.seats[ann.id].hits > 0);
    const { revision } = red.status;
    await until(async () => (await server.admin(`rooms/${red.id}`)).last_persisted_revision >= revision);

    await server.stop("SIGKILL");
    for (const seat of seats) seat.leave();
    await server.launch();
    await untilCoins(players, [513, 512, 475, 500]);
    await untilEqual(
      () => leaderboard(server),
      [
        ["Ann", 1, 1, 38],
        ["Bob", 1, 1, 37],
        ["Cy", 0, 1, 0],
      ],
    );
    await untilEqual(async () => (await server.admin("outbox")).total, 0);
    await untilCoins(players, [513, 512, 475, 500]);
    const { lines } = await server.admin(`rooms/${red.id}/journal`);
    assert.deepEqual(lines.map(({ delta }) => delta).sort(), [-37, -38, 25, 25, 25]);
  });
}

test("those without the coins or a house are sent away, and neither a second tab nor haste costs twice", async (t) => {
  const server = await Server.start(t, { example: "arena", settings: { "arena.entry_fee": 490 } });
  const [ann, bob, cy] = await Promise.all(["Ann", "Bob", "Cy"].map((name) => householder(t, server, name)));
  const first = await enter(t, server, ann);
  await untilPot(first, 490);
  const room = await enter(t, server, ann, first.id);
  await untilConnection(first, "closed");

  await bob.house.act("PURCHASE", { item_id: "chair_oak", quantity: 1 });
  for (const [player, cause] of [
    [bob, "not enough coins"],
    [await server.guest("Di"), "that user has no house"],
  ]) {
    const seat = await enter(t, server, player, room.id);
    await untilConnection(seat, "closed");
    assert.equal(seat.status.error.message, `the entry fee was not paid: ${cause}`);
  }
  for (let visit = 0; visit < 10; visit++) (await enter(t, server, cy, room.id)).leave();
  await untilEqual(() => Object.keys(room.state.seats), [ann.id]);
  await untilEqual(async () => (await server.admin("outbox")).total, 0);
  await untilCoins([ann, bob, cy], [10, 480, 500]);
  const { lines } = await server.admin(`rooms/${room.id}/journal`);
  assert.deepEqual(lines.filter((line) => line.user_id === ann.id).map(({ delta }) => delta), [490]);
  room.leave();
  await untilCoins([ann], [500]);
});

test("a prize that a full house refuses waits with the cashier", async (t) => {
  const server = await Server.start(t, { example: "arena" });
  const [ann, bob] = await Promise.all(["Ann", "Bob"].map((name) => householder(t, server, name)));
  await server.admin("grants", { grant_id: "fortune", user_id: ann.id, coins: MAX_BALANCE - 500 });
  const red = await enter(t, server, ann, undefined, { hits_to_win: 1 });
  await enter(t, server, bob, red.id);
  await untilPot(red, 50);
  await red.act("START", {});
  red.send("INPUT", FIRE_EAST);
  await until(async () => (await server.metrics()).includes('houseroom_messages_total{outcome="taken_back"} 1'));

  await ann.house.act("PURCHASE", { item_id: "chair_oak", quantity: 2 });
  await server.restart("SIGKILL");
  await untilCoins([ann, bob], [MAX_BALANCE - 25 - 40 + 50, 475]);
});

test("players can neither create nor join the leaderboard or the cashier", async (t) => {
  const server = await Server.start(t, { example: "arena" });
  const ann = await householder(t, server, "Ann");
  const room = await enter(t, server, ann);
  await untilPot(room, 25);
  room.leave();
  assert.deepEqual(await leaderboard(server), []);
  for (const kind of ["leaderboard", "cashier"]) {
    await assert.rejects(server.createRoom(ann.token, kind), /403/);
    const { room_id } = await until(async () => (await server.admin(`rooms?search=${kind}`)).rooms[0]);
    await assert.rejects(joinRoom(t, server, { kind, roomId: room_id }), { message: /takes no players/ });
  }
});
