// Serves the house and the arena with Colyseus 0.17 on Bun.
import { BunWebSockets } from "@colyseus/bun-websockets";
import { Protocol, Room, Server, getMessageBytes } from "@colyseus/core";
import { Encoder, encode, schema } from "@colyseus/schema";
import { houseRoom, serveCatalog } from "../compare/colyseus-house.js";
import { ArenaRoom } from "./colyseus-arena.js";

/** @type {import("../compare/colyseus-house.js").Library["t"]} */
const t = { string: () => "string", number: () => "number", boolean: () => "boolean", ref: (of) => of, map: (of) => ({ map: of }) };

// The load speaks 0.18, whose frames differ only in that the handshake gives the length of the state's description.
const handshake = getMessageBytes[Protocol.JOIN_ROOM];
getMessageBytes[Protocol.JOIN_ROOM] = (token, serializer, description = new Uint8Array()) => {
  const [length, written] = [Buffer.alloc(9), { offset: 0 }];
  encode.number(length, description.length, written);
  return handshake(token, serializer, Buffer.concat([length.subarray(0, written.offset), description]));
};

Encoder.BUFFER_SIZE = 16 * 1024;
const server = new Server({ transport: new BunWebSockets(), greet: false, express: /** @type {any} */ (serveCatalog) });
server.define("house", /** @type {any} */ (houseRoom({ Room: /** @type {any} */ (Room), schema, t })));
server.define("arena", ArenaRoom);
await server.listen(Number(process.argv[2]), "127.0.0.1");
console.log("listening");
