// Stands between a server and its database, so that the database can be taken away.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { pipeline } from "node:stream";

/** @param {string} databaseUrl On loopback. */
export async function relayTo(databaseUrl) {
  const url = new URL(databaseUrl);
  const target = { host: "127.0.0.1", port: Number(url.port), noDelay: true };
  /** @type {Set<import("node:net").Socket>} */
  const open = new Set();
  const server = createServer({ noDelay: true }, (socket) => {
    open.add(socket);
    // However one side ends, the other is closed, which is all that a relay has to say.
    pipeline(socket, connect(target), socket, () => open.delete(socket));
  });
  const listen = (/** @type {number} */ port) => once(server.listen(port, "127.0.0.1"), "listening");
  await listen(0);
  url.port = String(/** @type {import("node:net").AddressInfo} */ (server.address()).port);
  return {
    url: url.href,
    /** Drops every connection, and refuses new ones. */
    cut() {
      server.close();
      for (const socket of open) socket.destroy();
    },
    mend: () => listen(Number(url.port)),
  };
}
