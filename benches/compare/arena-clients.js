// Takes a seat in an arena over either protocol. Only a player who watches decodes the state.
import { Reflection, decode as decodeField } from "@colyseus/schema";
import { decode, encode } from "../../web/client/msgpack.js";
import { Replica } from "../../web/client/wire.js";
import { post } from "./requests.js";
import { Socket } from "./socket.js";

/** @import { Contender } from "./processes.js" */
/**
 * @typedef {object} Listener
 * @property {() => void} onPatch
 * @property {(fighters: {buttons: number}[], bullets: number) => void} [onField] After each patch.
 * @property {() => void} onReject
 * @typedef {{roomId: string, socket: Socket, start: () => void, input: (bytes: number[]) => void}} Seat
 * @typedef {(server: Contender, token: string, roomId: string | undefined, listener: Listener) => Promise<Seat>} Join
 *   Without a room, it makes one.
 */

const [JOIN_ROOM, ROOM_DATA, ROOM_STATE, ROOM_STATE_PATCH, ROOM_DATA_BYTES] = [10, 13, 14, 15, 17];
const INPUT = 1;
/** In MessagePack: the range of short arrays, and the mark of one whose length takes two more bytes. */
const [SHORT_ARRAY, ARRAY_16] = [0x90, 0xdc];

/** @param {Buffer} handshake */
function decoderOf(handshake) {
  const at = { offset: 1 };
  // The reconnection token, and the serializer's name.
  for (let texts = 0; texts < 2; texts++) at.offset += 1 + handshake[at.offset];
  const length = decodeField.number(handshake, at);
  return Reflection.decode(handshake.subarray(0, at.offset + length), at);
}

/** @type {Join} */
export async function joinOverColyseus(server, token, wanted, { onPatch, onField, onReject }) {
  const { processId, roomId, sessionId } = await post(server, `/matchmake/${wanted ? `joinById/${wanted}` : "create/arena"}`, {}, token);
  const socket = new Socket(server.port, `/${processId}/${roomId}?sessionId=${sessionId}`);
  await new Promise((joined) => {
    /** @type {import("@colyseus/schema").Decoder<any> | undefined} */
    let decoder;
    socket.onMessage = (frame) => {
      if (frame[0] === JOIN_ROOM) {
        decoder = onField && decoderOf(frame);
        return socket.send(Uint8Array.of(JOIN_ROOM));
      }
      if (frame[0] !== ROOM_STATE && frame[0] !== ROOM_STATE_PATCH) return frame.includes("reject") && onReject();
      decoder?.decode(frame, { offset: 1 });
      if (frame[0] === ROOM_STATE) return joined(undefined);
      onPatch();
      if (decoder) onField?.([...decoder.state.fighters.values()], decoder.state.bullets.size);
    };
  });
  const start = () => socket.send(Uint8Array.of(ROOM_DATA, ...encode("START"), ...encode({})));
  return { roomId, socket, start, input: (bytes) => socket.send(Uint8Array.of(ROOM_DATA_BYTES, INPUT, ...bytes)) };
}

/** @type {Join} */
export async function joinNatively(server, token, wanted, { onPatch, onField, onReject }) {
  const roomId = wanted ?? (await post(server, "/v1/rooms", { kind: "arena" }, token)).room_id;
  const socket = new Socket(server.port, `/v1/rooms/${roomId}/ws`, encode({ t: "join", v: 1, token }));
  await new Promise((joined) => {
    const replica = onField && new Replica();
    socket.onMessage = (frame) => {
      replica?.read(frame);
      if (frame[0] !== ARRAY_16 && (frame[0] & 0xf0) !== SHORT_ARRAY) {
        const { t } = /** @type {{t: string}} */ (decode(frame));
        return t === "welcome" ? joined(undefined) : t === "reject" && onReject();
      }
      const isHeartbeat = frame[0] !== ARRAY_16 && frame[1] === 0;
      if (isHeartbeat) return;
      onPatch();
      const state = /** @type {any} */ (replica?.state);
      onField?.(Object.values(state.fighters), Object.keys(state.bullets).length);
    };
  });
  const start = () => socket.send(encode({ t: "action", action: "START", req_id: "start" }));
  return { roomId, socket, start, input: (args) => socket.send(encode({ t: "action", action: "INPUT", args })) };
}
