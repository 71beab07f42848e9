// A stand-in for Alist, with local files, and a cloud drive on a host of its own.
import { createHash, createHmac, randomUUID } from "node:crypto";
import { clip } from "./clips.js";
import { readJson, sendJson, SRT, VTT } from "./service.js";
import { sendBytes, sendClip, startUpstream } from "./upstream.js";

export const ALIST_LOGIN = { username: "ada", password: "open-sesame" };
const HASHED = createHash("sha256").update(`${ALIST_LOGIN.password}-https://github.com/alist-org/alist`).digest("hex");
/** The account sees only this folder, and its API paths start there. */
const BASE_PATH = "/accounts/ada";
const TYPES = { mp4: 2, mkv: 2, m3u8: 2, mp3: 3, txt: 4, srt: 4, ass: 4, vtt: 4, jpg: 5 };
const ASS = "[Script Info]\n[Events]\nDialogue: 0,0:00:01.00,0:00:02.50,Main,,0,0,0,,{\\b1}我们今天晚上一起去看电影\n";
const SRT_IN_GBK = Buffer.concat([Buffer.from(SRT.replace(/[^ -~\r\n]+\r\n/, "")), Buffer.from("ced2c3c7bdf1cceccdedc9cfd2bbc6f0c8a5bfb4b5e7d3b0", "hex")]);

function makeFiles() {
  const film = clip("film.mp4");
  const show = { "ep10.mp4": film, "Ep2.mp4": film, "ep1.mp4": film, "notes.txt": "private", "list.m3u8": "#EXTM3U", "extras/a.mp4": film };
  const subtitles = { "ep1.srt": SRT_IN_GBK, "ep1.zh-CN.ass": Buffer.from(`\ufeff${ASS}`, "utf16le"), "ep10.srt": SRT, "ep1.5.srt": SRT };
  return new Map([
    ...Object.entries({ ...show, ...subtitles }).map(([name, bytes]) => [`/media/local/show/${name}`, bytes]),
    ...Array.from({ length: 1100 }, (_, at) => [`/media/local/many/${1100 - at}.mp4`, film]),
    ...["/media/local/100% 电影 #1?.mp4", "/media/cloud/film.mp4", "/media/locked/film.mp4", "/private/film.mp4"].map((path) => [path, film]),
  ]);
}

const sign = (path) => `${createHmac("sha256", "key").update(`${path}:0`).digest("base64url")}=:0`;

/** Its links stop working when `epoch` changes, and so do those in its playlists. */
async function startDrive(t) {
  const drive = { epoch: 0, query: "" };
  // Longer than a URL that a player may queue.
  drive.link = (name) => `${drive.url}/${name}?epoch=${drive.epoch}&policy=${"p".repeat(3000)}${drive.query}`;
  return Object.assign(drive, await startUpstream(t, (request, response, url) => {
    if (request.headers.authorization || url.searchParams.get("epoch") !== String(drive.epoch)) return response.writeHead(403).end("<Error/>");
    if (url.pathname === "/en.vtt") return response.end(VTT);
    if (!url.pathname.endsWith(".m3u8")) return undefined;
    return response.end(String(clip(url.pathname)).replaceAll(".jpg", `.jpg?epoch=${drive.epoch}`));
  }));
}

/** `site` is the address that it takes for its own. Clearing `tokens` is a restart. */
export async function startAlist(t, { site, allowsGuests = false } = {}) {
  const [files, drive] = [makeFiles(), await startDrive(t)];
  const alist = { drive, tokens: new Set(), logins: 0, failedLogins: 0, paths: [] };
  const childrenOf = (folder) => {
    const prefix = folder === "/" ? "/" : `${folder}/`;
    const below = [...files.keys()].filter((path) => path.startsWith(prefix));
    return [...new Set(below.map((path) => prefix + path.slice(prefix.length).split("/")[0]))];
  };
  const entry = (path) => {
    const [name, is_dir] = [path.split("/").at(-1), !files.has(path)];
    const thumb = path.startsWith("/media/cloud/") ? drive.link("poster.jpg") : "";
    return { name, is_dir, size: 1, modified: "2026-01-01T00:00:00Z", sign: sign(BASE_PATH + path), thumb, type: is_dir ? 1 : (TYPES[name.split(".").at(-1)] ?? 0) };
  };

  function logIn({ username, password }) {
    alist.logins += 1;
    if (alist.failedLogins >= 5) return [429, "Too many unsuccessful sign-in attempts"];
    if (username !== ALIST_LOGIN.username || password !== HASHED) return (alist.failedLogins += 1), [401, "password is incorrect"];
    if (alist.wantsCode) return [402, "Invalid 2FA code"];
    const token = `alist-token-${randomUUID()}`;
    if (!alist.forgetsTokens) alist.tokens.add(token);
    return [200, "success", { token }];
  }

  function preview(path) {
    if (!path.startsWith("/media/cloud/")) return [500, "not implement"];
    const task = (template_id, template_height, status, name) => ({ template_id, template_height, status, url: name ? drive.link(name) : "" });
    const info = {
      meta: { duration: 12.0 },
      live_transcoding_task_list: [task("SD", 540, "finished", "pictures/index.m3u8"), task("FHD", 1080, "running")],
      live_transcoding_subtitle_task_list: [{ language: "eng", status: "finished", url: drive.link("en.vtt") }],
    };
    return alist.failsPreviews ? [500, "drive: quota exceeded"] : [200, "success", { video_preview_play_info: info }];
  }

  function answer(route, { path: given, password, page, per_page, refresh, method }, { authorization, host }) {
    if (authorization === undefined ? !allowsGuests : !alist.tokens.has(authorization)) return [401, "token is invalidated"];
    // It follows `..`, so only its caller keeps a path within a folder.
    const path = `/${given.split(/[/\\]/).reduce((names, name) => (name === ".." ? names.slice(0, -1) : [...names, name]), []).filter(Boolean).join("/")}`;
    alist.paths.push(path);
    if (refresh || (path.startsWith("/media/locked") && password !== "folder-sesame")) return [403, "password is incorrect or you have no permission"];
    if (path === "/media/broken") return [500, "failed get link: Get https://drive.example/?access_token=drive-sesame"];
    const children = childrenOf(path);
    if (!files.has(path) && children.length === 0) return [500, "failed get obj: object not found"];
    if (route === "other") return method === "video_preview" ? preview(path) : [500, "not support"];
    if (route === "list") {
      if (files.has(path) || !(page >= 1)) return [500, "not a folder"];
      const content = children.slice((page - 1) * per_page, page * per_page).map(entry);
      return [200, "success", { total: children.length, content: content.length > 0 ? content : null }];
    }
    const own = `${site ?? `http://${host}`}/p${(BASE_PATH + path).split("/").map(encodeURIComponent).join("/")}?sign=${sign(BASE_PATH + path)}`;
    const raw_url = files.has(path) ? (path.startsWith("/media/cloud/") ? drive.link("film.mp4") : own) : "";
    const related = [...files.keys()].filter((other) => files.has(path) && other !== path && other.startsWith(path.replace(/\.\w+$/, ""))).map(entry);
    return [200, "success", { ...entry(path), raw_url, related: related.length > 0 ? related : null }];
  }

  return Object.assign(alist, await startUpstream(t, async (request, response, url) => {
    if (url.pathname.startsWith("/p/")) {
      const path = decodeURIComponent(url.pathname.slice(2));
      if (url.searchParams.get("sign") !== sign(path)) return response.writeHead(401).end("<html>sign invalid</html>");
      return sendBytes(request, response, Buffer.from(files.get(path.slice(BASE_PATH.length))));
    }
    const [body, route] = [await readJson(request), /^\/api\/(?:fs\/(get|list|other)|auth\/login\/hash)$/.exec(url.pathname)];
    if (!body || !route) return sendClip(request, response, "nothing");
    const [code, message, data = null] = route[1] ? answer(route[1], body, request.headers) : logIn(body);
    return sendJson(response, { code, message, data });
  }));
}
