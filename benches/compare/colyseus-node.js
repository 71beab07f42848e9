// Serves the house with Colyseus 0.18 on Node.
import { Room, Server } from "@colyseus/core";
import { Encoder, schema, t } from "@colyseus/schema";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { houseRoom, serveCatalog } from "./colyseus-house.js";

Encoder.BUFFER_SIZE = 16 * 1024;
const server = new Server({ transport: new WebSocketTransport(), greet: false, express: serveCatalog });
server.define("house", houseRoom({ Room, schema, t }));
await server.listen(Number(process.argv[2]), "127.0.0.1");
console.log("listening");
