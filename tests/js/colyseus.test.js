import assert from "node:assert/strict";
import { once } from "node:events";
import { describe, test } from "node:test";
import { WebSocket } from "ws";
import { SDKS, act, assertMirrorsServer, drop, forbidWarnings, hideFromGuests, reconnectAfter, settle, signIn, stateOf } from "./support/colyseus.js";
import { Server, freshDatabase, signToken, until } from "./support/server.js";

const CHAIR = { item_id: "chair_oak", grid_x: 1, grid_y: 1, rotation: 0 };
const codeOf = (promise) => promise.then(() => assert.fail("it was let in"), (error) => error.code);

for (const dialect of SDKS) {
  describe(`Colyseus ${dialect.name}`, () => {
    test("callbacks follow the house, which guests see without its wallet", async (t) => {
      forbidWarnings(t);
      const server = await Server.start(t);
      const owner = await settle(t, (await signIn(dialect, server)).joinOrCreate("house"));
      const guest = await settle(t, (await signIn(dialect, server, "Gus")).joinById(owner.roomId));
      const [callbacks, seen] = [dialect.sdk.Callbacks.get(guest), []];
      callbacks.onAdd(guest.state.placed_items, "by_item_instance_id", (item) => {
        callbacks.listen(item, "grid_x", (x) => seen.push(`${item.item_id} at ${x}`));
      });
      callbacks.onRemove(guest.state.placed_items, "by_item_instance_id", () => seen.push("removed"));

      await act(owner, "PURCHASE", { item_id: "chair_oak", quantity: 2 });
      const { item_instance_id } = (await act(owner, "PLACE_ITEM", CHAIR)).result;
      await act(owner, "MOVE_ITEM", { ...CHAIR, item_instance_id, grid_x: 2 });
      await reconnectAfter([guest], () => drop(guest));
      await act(owner, "MOVE_ITEM", { ...CHAIR, item_instance_id, grid_x: 3 });
      owner.send("REMOVE_ITEM", { item_instance_id, note: undefined });
      owner.send("CHAT", { text: "héllo 世界" });
      await until(() => guest.inbox.some(({ type, text }) => type === "chat" && text === "héllo 世界"));
      assert.deepEqual(seen, ["chair_oak at 1", "chair_oak at 2", "chair_oak at 3", "removed"]);
      assert.equal(guest.state.players.by_session_id.get(guest.sessionId).display_name, "Gus");
      await assertMirrorsServer(server, owner);
      await assertMirrorsServer(server, guest, hideFromGuests);

      guest.send("PURCHASE", { item_id: "chair_oak", quantity: 1 });
      assert.equal((await until(() => guest.inbox.find(({ type }) => type === "reject"))).code, "ERR_PERMISSION_DENIED");
      assert.equal(await guest.leave(), 4000);
      await until(() => owner.state.players.by_session_id.size === 1);
    });

    test("a gift arrives with an event, and one for a user without a house comes back", async (t) => {
      forbidWarnings(t);
      const server = await Server.start(t);
      const [ann, bob, cy] = await Promise.all(["Ann", "Bob", "Cy"].map((name) => signIn(dialect, server, name)));
      const [giver, taker] = [await settle(t, ann.create("house")), await settle(t, bob.create("house"))];
      const [visiting, bystander] = [await settle(t, bob.joinById(giver.roomId)), await settle(t, cy.joinById(giver.roomId))];
      const parcel = { item_id: "chair_oak", quantity: 2 };
      const event = (room, name) => until(() => room.inbox.find(({ type }) => type === name), name);
      await act(giver, "PURCHASE", { ...parcel, quantity: 5 });
      assert.equal((await act(giver, "GIFT", { ...parcel, to_user_id: bob.userId })).type, "ack");
      assert.deepEqual(await event(taker, "gift"), { type: "gift", from_user_id: ann.userId, ...parcel });
      assert.deepEqual(await event(visiting, "gift_sent"), { type: "gift_sent", from_user_id: ann.userId, ...parcel });
      assert.equal((await act(bystander, "GIFT", { ...parcel, to_user_id: bob.userId })).code, "ERR_PERMISSION_DENIED");
      assert.ok(!bystander.inbox.some(({ type }) => type === "gift_sent"));

      giver.send("GIFT", { ...parcel, to_user_id: cy.userId });
      assert.match((await event(giver, "gift_returned")).reason, /no house/);
      assert.deepEqual([giver, taker].map(({ state }) => state.inventory.by_item_id.get("chair_oak").count), [3, 2]);
    });

    test("reconnection ends in the right state, by itself and by hand, across restarts", async (t) => {
      forbidWarnings(t);
      const server = await Server.start(t);
      const client = await signIn(dialect, server);
      const room = await settle(t, client.create("house"));
      const [callbacks, coins, added] = [dialect.sdk.Callbacks.get(room), [], []];
      callbacks.listen(room.state.wallet, "coins", (value) => coins.push(value));
      callbacks.onAdd(room.state.players, "by_session_id", (_, sessionId) => added.push(sessionId));
      for (const signal of ["SIGTERM", "SIGKILL"]) {
        await reconnectAfter([room], () => server.restart(signal));
        await act(room, "PURCHASE", { item_id: "chair_oak", quantity: 1 });
        await assertMirrorsServer(server, room);
      }
      assert.deepEqual(coins, [500, 480, 460]);
      assert.deepEqual(added, Array(3).fill(room.sessionId));

      room.reconnection.maxRetries = 0;
      await server.restart("SIGKILL");
      const stranger = new dialect.sdk.Client(server.url + dialect.prefix);
      const again = await settle(t, stranger.reconnect(room.reconnectionToken));
      assert.equal(again.sessionId, room.sessionId);
      await assertMirrorsServer(server, again);
      await again.leave();
      assert.equal(await codeOf(client.reconnect(again.reconnectionToken)), 524);
      assert.equal(await codeOf(client.reconnect(`${room.roomId}:forged`)), 524);
    });

    test("matchmaking finds rooms by kind, and fails with Colyseus's numbers", async (t) => {
      const server = await Server.start(t, { settings: { "room.capacity": 3, "log.filter": "trace" } });
      const [ann, bob, cy, di] = await Promise.all(["Ann", "Bob", "Cy", "Di"].map((name) => signIn(dialect, server, name)));
      await server.createRoom(ann.auth.token, "watch");
      await settle(t, ann.create("watch", { private: true }));
      assert.equal(await codeOf(bob.join("watch")), 521, "neither of those rooms is public");
      const rooms = await Promise.all([ann, bob, cy].map((client) => settle(t, client.joinOrCreate("watch"))));
      assert.equal(new Set(rooms.map((room) => room.roomId)).size, 1);
      assert.equal(await codeOf(di.joinById(rooms[0].roomId)), 522);
      assert.notEqual((await settle(t, di.joinOrCreate("watch"))).roomId, rooms[0].roomId);
      assert.equal((await settle(t, ann.join("house"))).roomId, await server.createRoom(ann.auth.token, "house"));

      assert.equal(await codeOf(ann.joinOrCreate("castle")), 520);
      assert.equal(await codeOf(ann.joinById(crypto.randomUUID())), 522);
      di.auth.token = "made-up";
      assert.equal(await codeOf(di.joinOrCreate("house")), 525);
      assert.ok((await ann.getLatency({ pingCount: 3 })) >= 0);
      assert.equal((await ann.auth.getUserData()).user.display_name, "Ann");
      await server.stop();
      for (const secret of [ann.auth.token, rooms[0].reconnectionToken.split(":")[1]]) assert.ok(!server.log.includes(secret));
    });

    test("a watch room has a name, a topic and a password, which a reconnection does not need", async (t) => {
      forbidWarnings(t);
      const server = await Server.start(t);
      const [ann, bob] = [await signIn(dialect, server, "Ann"), await signIn(dialect, server, "Bob")];
      const owner = await settle(t, ann.create("watch", { name: "Film club", topic: "westerns", password: "high noon" }));
      await assert.rejects(bob.joinById(owner.roomId), { code: 525, message: /needs its `password`/ });
      await assert.rejects(bob.joinById(owner.roomId, { password: "noon" }), { code: 525, message: /wrong/ });
      assert.equal(await codeOf(bob.join("watch")), 521);
      const guest = await settle(t, bob.join("watch", { password: "high noon" }));
      await reconnectAfter([owner, guest], () => server.restart("SIGKILL"));
      assert.deepEqual(stateOf(guest).about, { name: "Film club", topic: "westerns", has_password: true });
      await assertMirrorsServer(server, guest, hideFromGuests);
    });

    test("a developer's own kind works too, with lists and private hands", async (t) => {
      forbidWarnings(t);
      const server = await Server.start(t, { example: "cards" });
      const clients = [await signIn(dialect, server, "Ann"), await signIn(dialect, server, "Bob")];
      const rooms = [];
      for (const client of clients) {
        rooms.push(await settle(t, client.joinOrCreate("cards")));
        await act(rooms.at(-1), "SIT");
      }
      await act(rooms[0], "DEAL");
      for (let turn = 0; turn < 6; turn++) {
        const [room, { userId }, other] = [rooms[turn % 2], clients[turn % 2], clients[1 - (turn % 2)]];
        await assertMirrorsServer(server, room, (state) => delete state.hands.by_user_id[other.userId]);
        assert.equal((await act(room, "PLAY", { card: room.state.hands.by_user_id.get(userId).cards[0] })).type, "ack");
        if (turn === 1) await reconnectAfter(rooms, () => rooms.forEach(drop));
        if (turn === 3) await reconnectAfter(rooms, () => server.restart("SIGKILL"));
      }
      assert.deepEqual([rooms[1].state.game.phase, rooms[1].state.game.turn], ["over", undefined]);
    });

    test("any server takes a client for any room", async (t) => {
      forbidWarnings(t);
      const url = freshDatabase();
      const start = (id) => Server.start(t, { settings: { "database.url": url, "cluster.node_id": id } });
      const [holder, other] = [await start("a"), await start("b")];
      const owner = await settle(t, (await signIn(dialect, holder)).joinOrCreate("house"));
      const guest = await settle(t, (await signIn(dialect, other)).joinById(owner.roomId));
      await act(owner, "PURCHASE", { item_id: "chair_oak", quantity: 1 });
      await act(owner, "PLACE_ITEM", CHAIR);
      assert.equal((await other.admin("rooms")).total, 0);
      await owner.leave();
      await reconnectAfter([guest], () => holder.stop());
      assert.equal((await other.admin("rooms")).total, 1);
      await assertMirrorsServer(other, guest, hideFromGuests);
    });
  });
}

test("a request resolves with the ack or fails with our code", async (t) => {
  forbidWarnings(t);
  const server = await Server.start(t);
  const room = await settle(t, (await signIn(SDKS[0], server)).joinOrCreate("house"));
  const refusal = (action, args) => room.request(action, args).then(assert.fail, (error) => error.reason.code);
  const purchase = { item_id: "chair_oak", quantity: 1 };
  const ack = await room.request("PURCHASE", purchase);
  assert.deepEqual([ack.durable, room.state.wallet.coins], [true, 480]);
  assert.equal((await room.request("PURCHASE", { ...purchase, req_id: ack.req_id })).revision, ack.revision);
  await room.request("PURCHASE", new Map(Object.entries({ ...purchase, at: Date.now(), list: [{ a: 70 }, { a: 1 }] })));
  assert.equal(room.state.wallet.coins, 460);
  assert.equal(await refusal("PURCHASE", { ...purchase, expected_revision: ack.revision }), "ERR_STALE_REVISION");
  for (const payload of [{ ...purchase, quantity: NaN }, "text", undefined]) assert.equal(await refusal("PURCHASE", payload), "ERR_BAD_REQUEST");
  assert.equal(await refusal(7), "ERR_BAD_REQUEST");
  assert.equal((await room.request("CHAT", { text: "hi" })).stored, false);
});

test("a seat works once, expires, and cannot be taken with a session ID that others can see", async (t) => {
  t.mock.method(console, "warn", () => {});
  const server = await Server.start(t, { settings: { "room.seat_ms": 3000, "room.capacity": 2 } });
  const [owner, guest] = [await signIn(SDKS[0], server), await signIn(SDKS[0], server)];
  const reserve = async (client, path, body = {}) => (await client.http.post(`/matchmake/${path}`, { body })).data;
  const seat = await reserve(owner, "create/house");
  const room = await settle(t, owner.consumeSeatReservation(seat));
  assert.equal(await codeOf(guest.consumeSeatReservation(seat)), 524);

  const third = await signIn(SDKS[0], server);
  const unused = await reserve(guest, `joinById/${seat.roomId}`);
  assert.equal(await codeOf(third.joinById(seat.roomId)), 522, "the unused seat fills the room");
  await until(() => reserve(third, `joinById/${seat.roomId}`).catch(() => false));
  assert.equal(await codeOf(guest.consumeSeatReservation(unused)), 524);

  await reserve(owner, `reconnect/${seat.roomId}`, { reconnectionToken: room.reconnectionToken.split(":")[1] });
  assert.equal(await codeOf(guest.consumeSeatReservation(seat)), 524);
});

test("a native client shares a room with both SDKs, and a kick closes theirs for good", async (t) => {
  const server = await Server.start(t);
  const { token } = await server.guest("Native");
  const roomId = await server.createRoom(token, "house");
  const socket = new WebSocket(`${server.url}/v1/rooms/${roomId}/ws`);
  t.after(() => socket.terminate());
  const received = [];
  socket.on("message", (data) => received.push(JSON.parse(data)));
  await once(socket, "open");
  socket.send(JSON.stringify({ t: "join", v: 1, token }));
  for (const dialect of SDKS) {
    const client = await signIn(dialect, server);
    const room = await settle(t, client.joinById(roomId));
    room.send("MOVE_AVATAR", { target_x: 8, target_y: 7, input_seq: 1 });
    await until(() => received.some(({ changes }) => changes?.players?.by_session_id[room.sessionId]?.pos?.x === 8));
    const left = new Promise((resolve) => room.onLeave(resolve));
    socket.send(JSON.stringify({ t: "action", req_id: client.userId, action: "KICK", args: { user_id: client.userId, ban: true } }));
    assert.deepEqual([await left, await codeOf(client.joinById(roomId))], [4002, 525]);
  }
});

test("a reconnection token starts no session once the player's own token has expired", async (t) => {
  const server = await Server.start(t, { settings: { "auth.secret": "shared" } });
  const client = new SDKS[0].sdk.Client(server.url);
  client.auth.token = signToken("shared", { sub: "ann" }, 6);
  const room = await settle(t, client.create("house"));
  await until(() => client.auth.getUserData().then(() => false, () => true), "the token to expire");
  await reconnectAfter([room], () => drop(room));
  const left = new Promise((resolve) => room.onLeave(resolve));
  await server.restart();
  assert.equal(await left, 4003);
});

// Generated client classes decode by position, so these lists may only ever grow at their ends.
test("the order of fields is fixed", async (t) => {
  const server = await Server.start(t);
  const client = await signIn(SDKS[0], server);
  const order = {};
  const describeClass = (path, type) => {
    const metadata = type[Symbol.metadata];
    const fields = Object.keys(metadata).filter((key) => /^\d+$/.test(key)).map((key) => metadata[key]);
    if (fields.length > 1 || typeof fields[0].type === "string") order[path] = fields.map(({ name }) => name).join(" ");
    for (const { name, type: child } of fields) {
      if (typeof (child.map ?? child) !== "string") describeClass(fields.length > 1 ? `${path}.${name}` : path, child.map ?? child);
    }
  };
  for (const kind of ["house", "watch"]) {
    const room = await settle(t, client.create(kind));
    assert.ok(stateOf(room).room.room_id);
    describeClass(kind, room.state.constructor);
  }
  const room = "room_id owner_user_id created_at_ms revision server_time_ms last_persisted_revision kind";
  const player = "user_id display_name role online connection_state joined_at_ms";
  assert.deepEqual(order, {
    house: "room players tile_entities placed_items transient_effects policy pets wallet inventory access",
    "house.room": room,
    "house.players": `${player} avatar_cosmetic_id emote_state pos last_input_seq`,
    "house.players.emote_state": "emote_id until_ms",
    "house.players.pos": "x y dir",
    "house.tile_entities": "tile_id entity_type grid_x grid_y state updated_at_ms",
    "house.tile_entities.state": "planted_item_id growth_stage planted_at_ms ready_at_ms hatch_egg_type hatch_start_ms hatch_duration_ms watered",
    "house.placed_items": "item_instance_id owner_user_id item_id category grid_x grid_y rotation collision_mask placed_at_ms updated_at_ms",
    "house.transient_effects": "effect_id effect_type origin started_at_ms ttl_ms",
    "house.transient_effects.origin": "x y",
    "house.policy": "visitors guest_profile guests_may_water guests_may_plant guests_may_harvest",
    "house.pets": "pet_id species egg_type hatched_at_ms",
    "house.wallet": "coins gems",
    "house.inventory": "item_id count",
    "house.access": "user_id standing",
    watch: "room players queue control playback operators bans ads ad_reports about profile reports origins",
    "watch.room": room,
    "watch.players": `${player} ready`,
    "watch.queue": "entry_id url title thumbnail_url duration_ms position status added_by provider folder live",
    "watch.control": "control_mode ad_sync_mode controller_id pass_control pause_when_empty",
    "watch.playback": "state entry_id duration_ms playing_since_ms paused_progress_ms paused_for_ad updated_at_ms live",
    "watch.operators": "user_id",
    "watch.bans": "user_id",
    "watch.ads": "ad_break",
    "watch.ad_reports": "user_id active since_ms last_active_ms counted",
    "watch.about": "name topic has_password",
    "watch.profile": "name topic password",
    "watch.reports": "failure",
    "watch.origins": "path headers bookmark broadcast",
    "watch.origins.bookmark": "last_path next_path taken",
    "watch.origins.broadcast": "key_hash key_holder turns first_turn_ms has_played",
  });
});
