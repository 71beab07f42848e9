// One table of cases, over HTTP and over gRPC. Each gets two servers of its own: the rooms are on one, and the calls go to the other.
import assert from "node:assert/strict";
import { test } from "node:test";
import { episode, startCatalogue } from "./support/provider.js";
import { buy, joinRoom } from "./support/client.js";
import { PART_BYTES, sha256 } from "./support/files.js";
import { GRPC, GrpcClient } from "./support/grpc.js";
import { operations } from "./support/openapi.js";
import { MEDIA } from "./support/party.js";
import { ADMIN_TOKEN, Server, freshDatabase, signToken } from "./support/server.js";
import { GRPC_STATUS, TWINS, overGrpc, overHttp } from "./support/transports.js";

const SECRET = "a-secret-of-more-than-thirty-two-bytes";
const NOWHERE = "00000000-0000-4000-8000-000000000000";
const FILE = Buffer.from(Array.from({ length: PART_BYTES + 1000 }, (_, at) => at % 251));
const PARTS = [FILE.subarray(0, PART_BYTES), FILE.subarray(PART_BYTES)];
const BAD = [400, "ERR_BAD_REQUEST"];
const NO_TOKEN = [401, "ERR_UNAUTHENTICATED"];
const DENIED = [403, "ERR_PERMISSION_DENIED"];
const NO_ROOM = [404, "ERR_ROOM_NOT_FOUND"];
const NO_FILE = [404, "ERR_FILE_NOT_FOUND"];
const CONFLICT = [409, "ERR_PRECONDITION_FAILED"];
const LIMITED = [429, "ERR_RATE_LIMITED"];
const forwarded = { forwarded: true };
const from = (address) => ({ headers: { "x-forwarded-for": address } });

const tokenOf = (sub) => signToken(SECRET, { sub, name: sub }, 600);

/**
 * Each row is the method, the token, the request, what is expected, and options. `yield` returns the answer's body.
 * A list expects that refusal, and anything else an answer with at least those fields.
 */
function* table({ house, party, viewer, ada }) {
  const [admin, bob, user_id] = [ADMIN_TOKEN, tokenOf("bob"), house.owner_user_id];
  const [home, show] = [{ room_id: house.room_id }, { room_id: party }];

  const guest = yield ["Auth/SignInGuest", undefined, { display_name: "Grace" }, {}];
  yield ["Auth/SignInGuest", undefined, { display_name: "x".repeat(65) }, BAD];
  yield ["Auth/SignInGuest", undefined, { display_name: "a\0b" }, BAD, { ownWords: true }];
  yield ["Auth/SignInGuest", undefined, {}, {}, from("203.0.113.1")];
  yield ["Auth/SignInGuest", undefined, {}, LIMITED, from("203.0.113.1")];
  yield ["Auth/SignInGuest", undefined, {}, {}, from("203.0.113.2")];
  yield ["Auth/Link", ada, { guest_token: guest.token }, CONFLICT];
  yield ["Auth/Link", tokenOf("grace"), { guest_token: guest.token }, { user_id: guest.user_id }];

  yield ["Rooms/GetCatalog", undefined, {}, {}];
  yield ["Rooms/Create", undefined, { kind: "watch" }, NO_TOKEN];
  yield ["Rooms/Create", admin, { kind: "watch" }, NO_TOKEN];
  yield ["Rooms/Create", bob, { kind: "castle" }, BAD];
  yield ["Rooms/Create", bob, { kind: "house", listed: true }, BAD];
  yield ["Rooms/Create", bob, { kind: "watch", options: { name: JSON.parse(`${"[".repeat(20)}${"]".repeat(20)}`) } }, BAD, { ownWords: true }];
  yield ["Rooms/Create", ada, { kind: "house" }, home];
  const { room_id, invite_code } = yield ["Rooms/Create", bob, { kind: "watch", listed: true, options: { name: "Film club ☕", topic: "films" } }, {}, from("203.0.113.1")];
  yield ["Rooms/Create", bob, { kind: "watch" }, LIMITED, from("203.0.113.1")];
  yield ["Rooms/Invite", ada, { room_id }, { invite_code }];
  yield ["Rooms/Invite", ada, { room_id: "no ID" }, NO_ROOM];
  yield ["Rooms/GetInvite", ada, { invite_code: invite_code.toLowerCase() }, { room_id, kind: "watch" }];
  yield ["Rooms/GetInvite", ada, { invite_code: "AAAAA-AAAAA" }, NO_ROOM];
  yield ["Rooms/List", ada, { kind: "watch", filter: { topic: "films" }, limit: 5, cursor: "" }, { rooms: [{ room_id, listing: { name: "Film club ☕" } }] }];
  yield ["Rooms/List", ada, { kind: "watch", filter: { colour: "red" } }, BAD];
  yield ["Rooms/List", ada, { kind: "watch", limit: 0 }, BAD];
  yield ["Rooms/Matchmake", ada, { kind: "watch", options: { topic: "films" } }, { room_id }];
  yield ["Rooms/Matchmake", ada, { kind: "watch", options: { topic: "news" }, create: false }, NO_ROOM];
  yield ["Rooms/Matchmake", ada, { kind: "watch", party: { id: "friends", size: 2 } }, { waiting: true }];
  yield ["Rooms/Delete", ada, { room_id }, DENIED];
  yield ["Rooms/Delete", ada, home, DENIED];
  yield ["Rooms/Delete", bob, { room_id }, { deleted: true }];
  yield ["Rooms/Delete", bob, { room_id }, NO_ROOM];

  yield ["Media/ListProviders", bob, {}, {}];
  yield ["Media/ListProviders", "forged", {}, NO_TOKEN];
  yield ["Media/ListItems", bob, { provider: "catalogue", path: "show", offset: 1, limit: 1 }, { total: 2, items: [{ duration_ms: 60_000 }] }];
  yield ["Media/ListItems", bob, { provider: "catalogue", path: "gone" }, [404, "ERR_SOURCE_NOT_FOUND"]];
  const { entry_id } = yield ["Media/GetPlayback", viewer.token, show, { default_mode: "proxy_film", subtitles: [{ language: "en" }] }, forwarded];
  yield ["Media/GetPlayback", bob, { ...show, entry_id }, DENIED, forwarded];
  const { entry_id: onAir } = yield ["Media/OpenLive", viewer.token, { ...show, title: "On air" }, {}, forwarded];
  yield ["Media/OpenLive", bob, { ...show, title: "On air" }, DENIED];
  yield ["Media/RenewKey", viewer.token, { ...show, entry_id: onAir }, { entry_id: onAir }, forwarded];
  yield ["Media/GetStreamInfo", viewer.token, { ...show, entry_id: onAir }, { status: "waiting", provider: "live" }, forwarded];

  const upload = { name: "level.bin", size: FILE.length, content_type: "image/png" };
  yield ["Files/BeginUpload", bob, { ...upload, size: 2 ** 40 }, [413, "ERR_QUOTA_EXCEEDED"]];
  const { upload_id } = yield ["Files/BeginUpload", bob, upload, { part_size_bytes: PART_BYTES }];
  const [first, second] = PARTS.map((data, at) => ({ upload_id, part: at + 1, sha256: sha256(data), data }));
  yield ["Files/GetPartTarget", bob, { upload_id, part: 1, sha256: first.sha256, through_server: true }, { url: `/v1/uploads/${upload_id}/parts/1` }];
  yield ["Files/PutPart", undefined, first, NO_TOKEN];
  yield ["Files/PutPart", ada, first, DENIED];
  yield ["Files/PutPart", bob, { ...first, sha256: second.sha256 }, BAD];
  yield ["Files/PutPart", bob, { ...first, data: FILE }, BAD];
  yield ["Files/PutPart", bob, second, { part: 2 }];
  yield ["Files/GetUpload", bob, { upload_id }, { parts_done: [2] }];
  yield ["Files/CompleteUpload", bob, { upload_id }, CONFLICT];
  yield ["Files/PutPart", bob, first, { part: 1 }];
  yield ["Files/CompleteUpload", bob, { upload_id, manifest_sha256: first.sha256 }, CONFLICT];
  const { file_id } = yield ["Files/CompleteUpload", bob, { upload_id }, upload];
  yield ["Files/List", bob, {}, { files: [{ file_id }] }];
  yield ["Files/Read", bob, { file_id }, FILE];
  yield ["Files/Read", bob, { file_id, offset: PART_BYTES - 10, length: 20 }, FILE.subarray(PART_BYTES - 10, PART_BYTES + 10)];
  yield ["Files/Read", bob, { file_id, offset: PART_BYTES, length: 5000 }, PARTS[1]];
  yield ["Files/Read", bob, { file_id, offset: FILE.length + 1 }, [416, "ERR_BAD_REQUEST"], { ownWords: true }];
  yield ["Files/Read", ada, { file_id }, DENIED];
  yield ["Files/Share", ada, { file_id, ...home }, DENIED];
  yield ["Files/Share", bob, { file_id, ...home }, { shared: true }];
  yield ["Files/GetInfo", bob, { file_id }, { room_ids: [home.room_id] }];
  yield ["Files/Read", ada, { file_id, offset: PART_BYTES }, PARTS[1], forwarded];
  yield ["Files/Unshare", bob, { file_id, ...home }, { shared: false }];
  yield ["Files/GetInfo", ada, { file_id }, DENIED];
  yield ["Admin/ReadFile", admin, { file_id, offset: 7 }, FILE.subarray(7)];
  yield ["Admin/DeleteFile", admin, { file_id }, { deleted: true }];
  yield ["Files/Read", bob, { file_id }, NO_FILE];
  yield ["Files/GetInfo", bob, { file_id: "no ID" }, NO_FILE];
  yield ["Files/PutFile", bob, { ...upload, sha256: sha256(FILE), data: FILE }, BAD];
  const small = yield ["Files/PutFile", bob, { ...upload, size: PART_BYTES, sha256: first.sha256, data: first.data }, { size: PART_BYTES }];
  yield ["Files/Delete", bob, { file_id: small.file_id }, { deleted: true }];
  const unwanted = yield ["Files/BeginUpload", bob, upload, {}];
  yield ["Files/AbortUpload", bob, { upload_id: unwanted.upload_id }, { deleted: true }];

  const grant = { grant_id: "order-1", user_id: "ada", coins: 5_000_000_000, gems: 50, items: { chair_oak: 2 } };
  yield ["Admin/Grant", admin, grant, { applied: true }, forwarded];
  yield ["Admin/Grant", admin, grant, { applied: false }];
  yield ["Admin/Grant", admin, { ...grant, gems: 51 }, CONFLICT];
  yield ["Admin/Grant", admin, { ...grant, grant_id: "order-2", items: { throne: 1 } }, BAD];
  yield ["Admin/Grant", admin, { ...grant, grant_id: "" }, BAD];
  yield ["Admin/GetJournal", admin, { ...home, limit: 1 }, { lines: [{ reason: "GRANT order-1" }, {}, {}] }];
  yield ["Admin/GetJournal", admin, { ...home, before_revision: 1000 }, {}];
  yield ["Admin/GetJournal", admin, { ...home, limit: 1001 }, BAD];
  yield ["Admin/InspectRoom", admin, home, { players: 1, state: { wallet: { coins: 5_000_000_480 } }, recent_rejections: [{ action: "PURCHASE" }] }, forwarded];
  yield ["Admin/InspectRoom", admin, { room_id: NOWHERE }, NO_ROOM];
  yield ["Admin/FollowRoom", admin, home, { snapshot: { state: { wallet: { coins: 5_000_000_480 } } } }, forwarded];
  yield ["Admin/FollowRoom", admin, { room_id: NOWHERE }, NO_ROOM];
  yield ["Admin/ListRooms", admin, { search: "house", offset: 0, limit: 1 }, { total: 1, rooms: [home] }, { atHolder: true }];
  yield ["Admin/ListStoredRooms", admin, { owner: "ada", loaded: true, cursor: NOWHERE }, { rooms: [{ ...home, node_id: "holder" }] }];
  yield ["Admin/ListStoredRooms", admin, { limit: 0 }, BAD];
  yield ["Admin/ListNodes", admin, {}, { nodes: [{ live: true }, { live: true }] }];
  yield ["Admin/GetOutbox", admin, {}, { total: 0 }];
  yield ["Admin/Deliver", admin, home, {}];
  yield ["Admin/SaveRoom", admin, home, home, forwarded];
  const question = { ...show, question: "ENTRY_FOR", req_id: "q", args: { user_id: viewer.user_id, must_be_present: true } };
  yield ["Admin/Ask", admin, question, { answer: { entry_id } }, forwarded];
  yield ["Admin/Ask", admin, { ...question, question: "WHY" }, BAD, forwarded];
  yield ["Admin/GetPresence", admin, { ...home, user_id }, { present: true }, forwarded];
  yield ["Admin/ExportUser", admin, { user_id: "ada" }, { user_id, grants: [{ grant_id: "order-1" }] }, forwarded];
  yield ["Admin/ExportUser", admin, { user_id: "ada", issuer: "https://unknown.example" }, BAD];
  yield ["Admin/Kick", admin, { ...home, user_id: "ada" }, { kicked: true }, forwarded];
  yield ["Admin/GetPresence", admin, { ...home, user_id }, { present: false }, forwarded];
  yield ["Admin/UnloadRoom", admin, home, home, forwarded];
  yield ["Admin/DeleteRoom", admin, show, { deleted: true }, forwarded];
  yield ["Admin/EraseUser", admin, { user_id: "ada" }, { user_id, rooms_deleted: 1 }];

  const ids = { room_id: NOWHERE, file_id: NOWHERE, user_id: NOWHERE };
  for (const method of Object.keys(TWINS).filter((name) => name.startsWith("Admin/"))) {
    const inPath = Object.entries(ids).filter(([name]) => operations.find((it) => it.operationId === TWINS[method]).path.includes(name));
    for (const token of [undefined, bob]) yield [method, token, Object.fromEntries(inPath), NO_TOKEN];
  }
}

/** Leaves out what differs from run to run, and what protobuf cannot tell from absence. */
function comparable(value, key = "") {
  if (Buffer.isBuffer(value)) return sha256(value);
  if (/_ms(_ago)?$|revision$|^(token|seat|invite_code|version|address|authorization|entry_id|req_id|publish_url|stream_key)$/.test(key) && (value || key === "renewed_ms_ago")) return typeof value;
  if (typeof value === "string") return value.replace(/\w{8}(-\w{4}){3}-\w{12}|(?<=\/v1\/media\/)[^/]+|(?<=127\.0\.0\.1:)\d+/g, "*");
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => comparable(item));
  if (["by_session_id", "entities"].includes(key)) return "*";
  const entries = Object.entries(value).map(([name, inner]) => [name, comparable(inner, name)]);
  return Object.fromEntries(entries.filter(([, inner]) => inner && (typeof inner !== "object" || Object.keys(inner).length > 0)));
}

function assertHas(actual, expected, what) {
  if (typeof expected !== "object" || Buffer.isBuffer(expected)) return assert.deepEqual(actual, expected, what);
  if (Array.isArray(expected)) assert.equal(actual?.length, expected.length, what);
  for (const key in expected) assertHas(actual?.[key], expected[key], what);
}

async function run(t, send, statusOf) {
  const settings = {
    ...GRPC,
    "database.url": freshDatabase(),
    "auth.secret": SECRET,
    "auth.guests": true,
    "files.enabled": true,
    "files.part_bytes": PART_BYTES,
    "media.providers.drive.type": "alist",
    "media.providers.drive.url": "http://127.0.0.1:1",
    "media.providers.drive.users": "*",
    "media.rtmp_listen": "127.0.0.1:0",
    "matchmaking.wait_ms": 100,
    "server.trusted_proxies": "127.0.0.1/32",
    "limits.sign_ins_per_address_per_minute": 1,
    "limits.new_rooms_per_address_per_minute": 1,
  };
  const film = episode(1, { subtitles: "/en.vtt", poster: "/poster.jpg", comments: "/comments.json" });
  const { host: viewer, upstream } = await startCatalogue(t, [film], { ...settings, "cluster.node_id": "holder" });
  const provider = { "catalogue.url": upstream.url, "catalogue.key": "sesame" };
  const other = await Server.start(t, { example: "provider", settings: { ...settings, ...MEDIA, ...provider, "cluster.node_id": "other" } });
  await viewer.play({ provider: "catalogue", path: film.path });
  const ada = tokenOf("ada");
  const house = await joinRoom(t, viewer.server, { token: ada });
  await buy(house, "chair_oak");
  await assert.rejects(buy(house, "throne"));

  const [rows, outcomes] = [table({ house: house.state.room, party: viewer.roomId, viewer, ada }), []];
  const hops = () => other.metric("forwarded_total");
  for (let row = rows.next(); !row.done; ) {
    const [method, token, request, expected, { headers, forwarded, atHolder, ownWords } = {}] = row.value;
    const before = forwarded && (await hops());
    const { status, code, message, body } = await send(atHolder ? viewer.server : other, method, token, request, headers);
    const what = `row ${outcomes.length}, ${method}: ${status} ${message ?? JSON.stringify(body).slice(0, 2000)}`;
    assert.deepEqual([status, code], Array.isArray(expected) ? [statusOf(expected[0]), expected[1]] : ["OK", undefined], what);
    if (!code) assertHas(body, expected, what);
    if (forwarded) assert.ok((await hops()) > before, `it was not forwarded: ${what}`);
    outcomes.push({ method, code, message: ownWords ? "" : comparable(message), body: comparable(body) });
    row = rows.next(body);
  }
  return { outcomes, server: other };
}

test("every call has the same outcome over HTTP and over gRPC", async (t) => {
  const client = new GrpcClient((hook) => t.after(hook));
  const runs = await Promise.allSettled([
    run(t, overHttp, (status) => status),
    run(t, (...args) => overGrpc(client, ...args), (status) => GRPC_STATUS[status]),
  ]);
  const [http, grpc] = runs.map(({ value, reason }) => value ?? assert.ifError(reason));
  http.outcomes.forEach((outcome, at) => assert.deepEqual(grpc.outcomes[at], outcome));

  // A player's stream has no twin, since over HTTP they have their socket.
  const succeeded = new Set([...grpc.outcomes.filter(({ code }) => !code).map(({ method }) => method), "Rooms/Follow"]);
  const ours = (await client.methods(grpc.server)).filter((name) => name.startsWith("houseroom."));
  assert.deepEqual([...succeeded].map((name) => `houseroom.v1.${name}`).sort(), ours.sort());
  const forBackEnds = operations.filter(({ tags }) => ["auth", "rooms", "media", "files", "admin"].includes(tags[0]));
  const withoutTwin = forBackEnds.map(({ operationId }) => operationId).filter((id) => !Object.values(TWINS).includes(id));
  assert.deepEqual(withoutTwin, ["connect", "connectToLobby", "getMedia"]);
});
