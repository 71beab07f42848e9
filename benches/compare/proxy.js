// Streams a film through the proxy and through nginx's proxy_pass, from the same nginx.
import { once } from "node:events";
import { truncateSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, signInAsGuest } from "../../web/client/index.js";
import { Contender, newFolder } from "./processes.js";

/** @import { IncomingMessage } from "node:http" */

const GIB = 2 ** 30;
const FILM_GIB = 64;
const STREAMS = 200;
/** 5 Mbit/s, as for 1080p. */
const STREAM_RATE = "625k";
const SETTLE_MS = 2000;
const MEASURE_MS = 5000;
const GAME = { rooms: 20, clients: 8, rate: 10, duration: 5, "warm-up": 1 };
const VARIABLES = {
  HOUSEROOM_MEDIA__ENABLED: "true",
  HOUSEROOM_MEDIA__ALLOWED_NETWORKS: "127.0.0.1/32",
  HOUSEROOM_MEDIA__STREAMS_PER_USER: String(2 * STREAMS),
};

/** @param {string} directives */
function nginx(directives) {
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`).join(" ");
  return Contender.nginx((port) => `http { access_log off; sendfile on; ${paths} server { listen 127.0.0.1:${port} backlog=1024; ${directives} } }`);
}

/**
 * Opens `count` streams, and closes them once `during` is done. It gets a way to count their bytes.
 * @template T
 * @param {string} url @param {number} count @param {boolean} areRead
 * @param {(bytes: () => number) => Promise<T>} during
 */
async function withStreams(url, count, areRead, during) {
  let bytes = 0;
  const open = async () => {
    const [response] = /** @type {[IncomingMessage]} */ (await once(get(url, { agent: false }), "response"));
    if (response.statusCode !== 200) throw new Error(`a stream got status ${response.statusCode}`);
    return areRead ? response.on("data", (chunk) => (bytes += chunk.length)) : response;
  };
  const streams = await Promise.all(Array.from({ length: count }, open));
  await sleep(SETTLE_MS);
  const result = await during(() => bytes);
  if (streams.some((it) => it.destroyed)) throw new Error("a stream was cut");
  streams.forEach((it) => it.destroy());
  return result;
}

/** @param {Contender} server @param {string} url @param {number} count @param {boolean} areRead */
async function cost(server, url, count, areRead) {
  const beforeMib = server.residentMib;
  return withStreams(url, count, areRead, async (bytes) => {
    const [cpuBefore, bytesBefore, halfwayMib] = [server.cpuSeconds, bytes(), server.residentMib];
    await sleep(MEASURE_MS);
    const gib = (bytes() - bytesBefore) / GIB;
    const speed = areRead && { "CPU s per GiB": (server.cpuSeconds - cpuBefore) / gib, "MiB/s": (gib * 1024e3) / MEASURE_MS };
    return { ...speed, "extra MiB": halfwayMib - beforeMib, "MiB more 5 s later": server.residentMib - halfwayMib };
  });
}

/**
 * Starts a server, and gives `use` its proxy URL for `url`.
 * @template T
 * @param {string} url @param {boolean} pinned @param {(server: Contender, url: string) => Promise<T>} use
 */
async function throughUs(url, pinned, use) {
  const server = await Contender.houseroom({ pinned, guests: true, variables: VARIABLES });
  const base = `http://127.0.0.1:${server.port}`;
  const client = new Client({ url: base, token: (await signInAsGuest(base)).token });
  const room = await client.join("watch");
  await room.act("QUEUE_ADD", { url, title: "Film", duration_ms: 3_600_000 });
  const result = await use(server, (await client.media.playback(room.id)).modes.proxy_direct.url);
  room.leave();
  await server.stop();
  return result;
}

/** @param {Contender} server */
async function moveLatency(server) {
  const { p50_ms, p99_ms } = (await server.load(GAME)).completed.move;
  return { "move p50 ms": p50_ms, "move p99 ms": p99_ms };
}

export const proxy = {
  title: `A film through the proxy and through nginx, and moves in ${GAME.rooms} houses meanwhile`,
  async run() {
    const folder = newFolder();
    writeFileSync(join(folder, "film.mp4"), "");
    truncateSync(join(folder, "film.mp4"), FILM_GIB * GIB);
    const origin = await nginx(`location /fast/ { alias ${folder}/; } location /paced/ { alias ${folder}/; limit_rate ${STREAM_RATE}; }`);
    const urlOn = (/** @type {Contender} */ server, /** @type {string} */ pace) => `http://127.0.0.1:${server.port}/${pace}/film.mp4`;
    // Larger buffers than its defaults, and no spooling to disk, make nginx cheaper.
    const startRival = () =>
      nginx(`location / { proxy_pass http://127.0.0.1:${origin.port}; proxy_buffer_size 64k; proxy_buffers 8 64k; proxy_max_temp_file_size 0; }`);

    /** @type {import("./scenarios.js").Rows} */
    const rows = {};
    /** @type {[string, string, number, boolean][]} */
    const cases = [
      ["1 viewer at full speed", "fast", 1, true],
      [`${STREAMS} viewers`, "paced", STREAMS, true],
      [`${STREAMS} who read nothing`, "fast", STREAMS, false],
    ];
    for (const [name, pace, count, areRead] of cases) {
      rows[`${name}: houseroom`] = await throughUs(urlOn(origin, pace), true, (server, url) => cost(server, url, count, areRead));
      const rival = await startRival();
      rows[`${name}: nginx`] = await cost(rival, urlOn(rival, pace), count, areRead);
      await rival.stop();
    }
    await throughUs(urlOn(origin, "paced"), false, async (server, url) => {
      rows["no viewers"] = await moveLatency(server);
      Object.assign(rows[`${STREAMS} viewers: houseroom`], await withStreams(url, STREAMS, true, () => moveLatency(server)));
    });
    await origin.stop();
    return rows;
  },
};
