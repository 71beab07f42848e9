// A stand-in for Bilibili's API, its short links and its CDN.
import { createHash } from "node:crypto";
import { deflateRawSync } from "node:zlib";
import { clip, CLIP_MS } from "./clips.js";
import { sendJson } from "./service.js";
import { sendBytes, startUpstream } from "./upstream.js";

export const [FILM, SERIES, OLD, LARGE] = ["BV1xx411c7mD", "BV1series001", "BV1oldfile01", "BV1large0001"];
export const LARGE_FILE = Buffer.alloc(11 << 20, "0123456789abc");
/** Past what 32 bits hold. */
const FIRST_CID = 30_000_000_000;
const STEMS = ["7cd084941338484aae1ad9425b84077c", "4932caff0ff746eab6f01bf08b70ac45"];
const KEY = "ea1db124af3c7062474693fa704f4ff8";
const MAX_RANGE_BYTES = 10 << 20;

const isBrowser = ({ headers }) => headers.referer === "https://www.bilibili.com/" && headers["user-agent"].startsWith("Mozilla/5.0");

function isSigned(query) {
  const pairs = [...query].filter(([name]) => name !== "w_rid").sort(([a], [b]) => (a < b ? -1 : 1));
  const digest = createHash("md5").update(new URLSearchParams(pairs) + KEY).digest("hex");
  return query.get("w_rid") === digest && Math.abs(query.get("wts") - Date.now() / 1000) < 120;
}

/** The first host always answers 403. Links stop working when `epoch` changes. */
async function startCdn(t) {
  const cdn = { epoch: 0, deadline: Math.floor(Date.now() / 1000) + 7200 };
  cdn.links = (name) => ["refusing", "backup"].map((host) => `${cdn.url}/${host}/${name}?epoch=${cdn.epoch}&deadline=${cdn.deadline}`);
  return Object.assign(cdn, await startUpstream(t, (request, response, url) => {
    const [, host, name] = url.pathname.split("/");
    if (!isBrowser(request)) return response.writeHead(403).end();
    if (host === "poster.jpg") return undefined;
    if (host === "subtitle.json") return sendJson(response, { body: [{ from: 1, to: 2.5, content: "我们今天晚上一起去看电影" }] });
    const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range) ?? [];
    const isAllowed = host === "backup" && url.searchParams.get("epoch") === String(cdn.epoch) && last - first < MAX_RANGE_BYTES;
    return isAllowed ? sendBytes(request, response, name === "large.mp4" ? LARGE_FILE : clip(name)) : response.writeHead(403).end();
  }));
}

/** `refusal` is how `playurl` answers instead: a `status`, or a `code` and `data`. */
export async function startBilibili(t) {
  const cdn = await startCdn(t);
  const bilibili = { cdn, danmaku: "<i></i>" };

  function track(name, id, codecs, size) {
    const [baseUrl, ...backupUrl] = cdn.links(name);
    const index = clip(name).indexOf("sidx") - 4;
    const [start, range] = [`0-${index - 1}`, `${index}-${index + clip(name).readUInt32BE(index) - 1}`];
    const camel = { baseUrl, backupUrl, SegmentBase: { Initialization: start, indexRange: range } };
    const snake = { base_url: baseUrl, backup_url: backupUrl, segment_base: { initialization: start, index_range: range } };
    return { id, codecs, bandwidth: 100_000, width: 0, height: 0, ...size, ...snake, ...(size && camel) };
  }

  function streams(bvid, fnval) {
    if (fnval & 16 && ![OLD, LARGE].includes(bvid)) {
      const video = ["hev1.1.6.L120.90", "avc1.42c00b"].map((codecs) => track("video.m4s", 32, codecs, { width: 160, height: 90, frameRate: "10.000" }));
      return { timelength: CLIP_MS, dash: { duration: 12, video, audio: bvid === SERIES ? null : [track("audio.m4s", 30216, "mp4a.40.2")] } };
    }
    const [url, ...backup_url] = cdn.links(bvid === LARGE ? "large.mp4" : "fast.mp4");
    return { timelength: CLIP_MS, durl: [{ url, backup_url, length: CLIP_MS }] };
  }

  function answer(path, query) {
    const bvid = query.get("bvid") ?? (query.get("aid") === "113000000000001" && FILM);
    if (path === "/x/web-interface/nav") {
      const [img_url, sub_url] = STEMS.map((stem) => `${cdn.url}/bfs/wbi/${stem}.png`);
      return { code: -101, data: { isLogin: false, wbi_img: { img_url, sub_url } } };
    }
    if (path.includes("/wbi/") && !isSigned(query)) return { code: -352 };
    if (![FILM, SERIES, OLD, LARGE].includes(bvid)) return { code: { BV1private01: 62012, BV1hidden001: 62002, BV1review001: 62004 }[bvid] ?? -404 };
    const pages = (bvid === SERIES ? [1, 2, 3] : [1]).map((page) => ({ cid: FIRST_CID + page, page, part: `Part ${page}`, duration: 12 }));
    if (path === "/x/web-interface/view") return { code: 0, data: { bvid, title: "A <video>", pic: `${cdn.url}/poster.jpg`, pages } };
    if (!pages.some(({ cid }) => String(cid) === query.get("cid"))) return { code: -400 };
    if (path === "/x/player/wbi/playurl") return bilibili.refusal ?? { code: 0, data: streams(bvid, query.get("fnval")) };
    const subtitles = bvid === FILM ? [{ lan: "zh-CN", lan_doc: "中文", subtitle_url: `${cdn.url.replace("http:", "")}/subtitle.json` }] : [];
    return path === "/x/player/wbi/v2" ? { code: 0, data: { subtitle: { subtitles } } } : { status: 404 };
  }

  const { url, requests } = await startUpstream(t, (request, response, { pathname, searchParams }) => {
    if (!isBrowser(request) || request.headers.cookie) return response.writeHead(412).end();
    const location = { "/short/abc123": `https://www.bilibili.com/video/${SERIES}?p=2&share_source=copy`, "/short/away": `${cdn.url}/video/${FILM}` }[pathname];
    if (location) return response.writeHead(302, { location }).end();
    if (pathname === "/x/v1/dm/list.so" && searchParams.get("oid") > FIRST_CID) {
      return response.writeHead(200, { "content-encoding": "deflate" }).end(deflateRawSync(bilibili.danmaku));
    }
    const { status, ...body } = answer(pathname, searchParams);
    return sendJson(response, { message: "", ...body }, status);
  });
  return Object.assign(bilibili, { requests, settings: { type: "bilibili", url, short_link_url: `${url}/short` } });
}
