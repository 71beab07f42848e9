// A program that plays with the globals taken away that React Native lacks, and prints what it saw.
import { createRequire } from "node:module";

// Node's own networking needs those globals while it loads.
const WebSocket = createRequire(import.meta.url)("ws");
const [url, encoding] = process.argv.slice(2);
await (await fetch(`${url}/v1/catalog`)).json();
for (const name of ["TextEncoder", "TextDecoder", "crypto", "URLSearchParams", "structuredClone"]) delete globalThis[name];
for (const name of ["timeout", "any"]) delete AbortSignal[name];
for (const name of ["throwIfAborted", "reason"]) delete AbortSignal.prototype[name];

const { Client, signInAsGuest } = await import("../../../web/client/index.js");
const client = new Client({ url, encoding, WebSocket, token: (await signInAsGuest(url, "Ada")).token });
const rooms = [await client.join("house"), await client.join("house")];
let chat;
rooms[0].onEvent("chat", ({ text }) => (chat = text));
for (const room of rooms) await room.act("PURCHASE", { item_id: "chair_oak", quantity: 1 });
await rooms[0].act("CHAT", { text: "\ufeffé 100% 🌱" });

rooms.push(await client.matchmake("watch", { topic: "a&b é" }, { signal: new AbortController().signal }));
let listed = [];
while (listed.length === 0) listed = (await client.listRooms("watch", { filter: { topic: "a&b é" } })).rooms;
const aborted = await client.matchmake("watch", {}, { signal: AbortSignal.abort() }).catch((error) => error.name);
console.log(JSON.stringify({ chat, coins: rooms[1].state.wallet.coins, listed: listed.map((it) => it.listing.topic), aborted }));
for (const room of rooms) room.leave();
