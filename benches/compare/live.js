// One live stream to many viewers, beside nginx-rtmp, and how late they get it.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { NGINX_RTMP, Rtmp, VIDEO, flvReader, isFrame } from "../../tests/js/support/rtmp.js";
import { Client, signInAsGuest } from "../../web/client/index.js";
import { Contender, newFolder } from "./processes.js";

/**
 * @typedef {import("../../tests/js/support/rtmp.js").Tag} Tag
 * @typedef {import("node:net").Socket} Socket
 */

const VIEWERS = Number(process.env.LIVE_VIEWERS ?? 500);
const KEYFRAME_MS = 2000;
/** Whole keyframe intervals, so that every round has the same bytes. */
const [WARM_UP_MS, MEASURED_MS] = [2 * KEYFRAME_MS, 4 * KEYFRAME_MS];
/** Each contender runs this often, in turns. */
const ROUNDS = 2;

/** @type {Tag[] | undefined} */
let film;

function makeFilm() {
  const [file, seconds] = [join(newFolder(), "film.flv"), (WARM_UP_MS + MEASURED_MS) / 1000];
  const sources = `-f lavfi -i testsrc2=s=1280x720:r=30:d=${seconds} -f lavfi -i sine=r=48000:d=${seconds}`;
  const codecs = "-c:v libx264 -preset ultrafast -g 60 -b:v 1900k -maxrate 1900k -bufsize 1900k -c:a aac -b:a 96k";
  execFileSync("ffmpeg", [...`-v error ${sources} ${codecs}`.split(" "), file]);
  return flvReader()(readFileSync(file));
}

/** @param {number[]} values @param {number} share */
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];

/**
 * Sends the film in real time, and measures the server after the warm-up.
 * @param {Contender} server
 * @param {Rtmp} publisher
 * @param {Socket[]} viewers
 * @param {Map<number, number>} sentAt Gets when each picture was sent, by its time in the film.
 */
async function broadcast(server, publisher, viewers, sentAt = new Map()) {
  const sample = () => ({ at: performance.now(), cpu: server.cpuSeconds, read: viewers.map((it) => it.bytesRead) });
  const [tags, start] = [(film ??= makeFilm()), performance.now()];
  let [first, sentBytes] = [sample(), 0];
  for (const tag of tags) {
    const wait = start + tag.timeMs - performance.now();
    if (wait > 0) await sleep(wait);
    if (tag.timeMs >= WARM_UP_MS && sentBytes === 0) first = sample();
    if (tag.timeMs >= WARM_UP_MS) sentBytes += tag.body.length;
    if (tag.kind === VIDEO && isFrame(tag)) sentAt.set(tag.timeMs, performance.now());
    publisher.send(tag);
  }
  const last = sample();
  const [seconds, read] = [(last.at - first.at) / 1000, last.read.map((bytes, index) => bytes - first.read[index])];
  for (const socket of [publisher.socket, ...viewers]) socket.destroy();
  return {
    cores: (last.cpu - first.cpu) / seconds,
    MiB: server.residentMib,
    "Mbit/s out": (read.reduce((sum, bytes) => sum + bytes) * 8) / seconds / 1e6,
    "% that the worst viewer got": (100 * Math.min(...read)) / sentBytes,
  };
}

async function measureNginx() {
  const nginx = await Contender.nginx((port) => `${NGINX_RTMP} rtmp { access_log off; server { listen 127.0.0.1:${port}; application live { live on; } } }`);
  const [url, viewers] = [`rtmp://127.0.0.1:${nginx.port}/live/film`, /** @type {Socket[]} */ ([])];
  while (viewers.length < VIEWERS) viewers.push((await Rtmp.open("play", url)).socket);
  return broadcast(nginx, await Rtmp.open("publish", url), viewers).finally(() => nginx.stop());
}

/**
 * The first picture of a segment is the one that waits longest for it to be listed.
 * @param {string} url
 * @param {(timeMs: number) => void} arrived
 * @param {AbortSignal} signal
 */
async function followPlaylist(url, arrived, signal) {
  for (let next = 0; ; await sleep(20, null, { signal })) {
    const name = `proxy_hls/${next}.ts`;
    if (!(await (await fetch(url, { signal })).text()).includes(name)) continue;
    await (await fetch(new URL(name, url), { signal })).arrayBuffer();
    arrived(KEYFRAME_MS * next++);
  }
}

async function measureHouseroom() {
  const variables = { HOUSEROOM_MEDIA__ENABLED: "true", HOUSEROOM_MEDIA__RTMP_LISTEN: "127.0.0.1:0", HOUSEROOM_MEDIA__STREAMS_PER_USER: "2000" };
  const server = await Contender.houseroom({ guests: true, variables });
  const url = `http://127.0.0.1:${server.port}`;
  const { token } = await signInAsGuest(url);
  const room = await new Client({ url, token }).join("watch");
  /** @type {(route: string, body?: string) => Promise<any>} */
  const call = async (route, body) => {
    const request = { method: body ? "POST" : "GET", headers: { authorization: `Bearer ${token}` }, body };
    return (await fetch(`${url}/v1/rooms/${room.state.room.room_id}/${route}`, request)).json();
  };
  const [{ publish_url }, { modes }] = [await call("live", '{"title": "Film"}'), await call("playback")];

  const [viewers, sentAt] = [/** @type {Socket[]} */ ([]), /** @type {Map<number, number>} */ (new Map())];
  while (viewers.length < VIEWERS - 1) {
    const socket = connect(server.port, "127.0.0.1");
    socket.write(`GET ${modes.proxy_flv.url} HTTP/1.1\r\nhost: bench\r\n\r\n`);
    await once(socket.resume(), "data");
    viewers.push(socket);
  }
  /** @type {{flv: number[], hls: number[]}} */
  const delays = { flv: [], hls: [] };
  /** @type {(list: number[], timeMs: number) => void} */
  const note = (list, timeMs) => {
    const firstMs = Math.min(...sentAt.keys());
    if (timeMs >= WARM_UP_MS) list.push(performance.now() - Number(sentAt.get(list === delays.hls ? firstMs + timeMs : timeMs)));
  };
  const [[timed], read, done] = [await once(get(url + modes.proxy_flv.url), "response"), flvReader(), new AbortController()];
  timed.on("data", (/** @type {Buffer} */ bytes) => {
    for (const tag of read(bytes)) if (tag.kind === VIDEO && isFrame(tag)) note(delays.flv, tag.timeMs);
  });
  timed.on("error", () => timed.destroy());
  const following = followPlaylist(url + modes.proxy_hls.url, (timeMs) => note(delays.hls, timeMs), done.signal);
  const sending = broadcast(server, await Rtmp.open("publish", publish_url), [...viewers, timed.socket], sentAt);
  const figures = await Promise.race([sending, following.then(() => sending)]);
  done.abort();
  room.leave();
  await server.stop();
  return { ...figures, "FLV p50 ms": quantile(delays.flv, 0.5), "FLV p99 ms": quantile(delays.flv, 0.99), "HLS p50 ms": quantile(delays.hls, 0.5) };
}

/** @param {Record<string, number>[]} rounds */
const mean = (rounds) => Object.fromEntries(Object.keys(rounds[0]).map((name) => [name, rounds.reduce((sum, it) => sum + it[name], 0) / rounds.length]));

export const live = {
  title: `${VIEWERS} viewers of one stream of 2 Mbit/s: HTTP-FLV from houseroom, and RTMP from nginx`,
  async run() {
    const [ours, theirs] = [/** @type {Record<string, number>[]} */ ([]), /** @type {Record<string, number>[]} */ ([])];
    while (ours.length < ROUNDS) {
      ours.push(await measureHouseroom());
      theirs.push(await measureNginx());
    }
    const [houseroom, nginx] = [mean(ours), mean(theirs)];
    return { houseroom: { ...houseroom, "times nginx's CPU": houseroom.cores / nginx.cores }, "nginx-rtmp": nginx };
  },
};
