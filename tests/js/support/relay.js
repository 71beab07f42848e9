// A loopback network between a client and the server, which a test can slow down or break.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const PACKET_BYTES = 1400;

export class Relay {
  url;
  /** Each way. */
  delayMs = 0;
  /** Towards the client. */
  bytesPerSecond = Infinity;
  linkCount = 0;
  #links = new Set();

  static async start(t, server) {
    const relay = new Relay();
    const listener = createServer({ noDelay: true }, (client) => relay.#link(client, new URL(server.url).port));
    await once(listener.listen(0, "127.0.0.1"), "listening");
    relay.url = `http://127.0.0.1:${listener.address().port}`;
    t.after(() => {
      listener.close();
      relay.cut();
    });
    return relay;
  }

  /** The open connections stay open, but the server is no longer heard on them. */
  deafen() {
    for (const link of this.#links) link.isDeaf = true;
  }

  cut() {
    for (const link of this.#links) link.close();
  }

  #link(client, port) {
    const upstream = connect({ port, host: "127.0.0.1", noDelay: true });
    const close = () => {
      client.destroy();
      upstream.destroy();
      this.#links.delete(link);
    };
    const link = { isDeaf: false, close };
    const later = (task) => setTimeout(task, this.delayMs);
    this.#links.add(link);
    this.linkCount++;
    client.on("data", (chunk) => later(() => upstream.write(chunk)));
    let sending = Promise.resolve();
    const trickle = async (chunk) => {
      for (let at = 0; at < chunk.length && !client.destroyed; at += PACKET_BYTES) {
        const packet = chunk.subarray(at, at + PACKET_BYTES);
        await sleep((packet.length / this.bytesPerSecond) * 1000);
        client.write(packet);
      }
    };
    const pass = (chunk) =>
      this.bytesPerSecond === Infinity ? client.write(chunk) : (sending = sending.then(() => trickle(chunk)));
    upstream.on("data", (chunk) => link.isDeaf || later(() => pass(chunk)));
    for (const socket of [client, upstream]) socket.on("error", close).on("close", () => later(close));
  }
}
