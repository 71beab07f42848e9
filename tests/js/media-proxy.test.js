// The proxy, between ffmpeg or fetch and hosts on loopback.
import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { clip, CLIP_FRAMES, countFrames } from "./support/clips.js";
import { linksOf, MEDIA, startParty, Viewer } from "./support/party.js";
import { freshDatabase, root, Server, until } from "./support/server.js";
import { sendBytes, sendClip, startNginx, startUpstream } from "./support/upstream.js";

const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());
const statusOf = async (url, options) => (await fetch(url, options).then(async (it) => (await it.arrayBuffer(), it))).status;

/** Answers for ever, as fast as it is read. */
function sendEndless(response, counter = { bytes: 0 }) {
  const chunk = Buffer.alloc(65_536);
  const pump = () => {
    do counter.bytes += chunk.length;
    while (response.write(chunk));
  };
  response.writeHead(200, { "content-type": "video/mp4" }).on("drain", pump);
  pump();
  return true;
}

/** A response that nobody reads until it is resumed. */
async function openStream(t, url) {
  const request = get(url, { agent: false });
  t.after(() => request.destroy());
  const [response] = await once(request, "response");
  return response.on("error", () => {});
}

test("a server fetches nothing until media is turned on", async (t) => {
  const [host, upstream] = [await Viewer.join(t, await Server.start(t)), await startUpstream(t)];
  await host.room.act("QUEUE_ADD", { url: `${upstream.url}/film.mp4`, title: "Film", provider: "ignored", headers: { Range: "too" } });
  await host.room.act("PLAY", {});
  const { status, body } = await host.call(`/v1/rooms/${host.roomId}/playback`);
  assert.deepEqual([status, upstream.requests], [409, []]);
  assert.match(body.message, /media\.enabled/);
  await assert.rejects(host.room.act("QUEUE_ADD", { provider: "any", path: "/" }), /media\.enabled/);
});

test("ffmpeg plays every format from nginx through the proxy, with the settings for a watch party", async (t) => {
  const server = await Server.start(t, { args: ["--config", `${root}/config/watch-party.toml`] });
  const [host, nginx] = [await Viewer.join(t, server), await startNginx(t)];
  const formats = {
    file: ["film.mp4", "film.mkv"],
    hls: ["ts/master.m3u8", ...["fmp4", "ranges", "locked", "pictures"].map((name) => `${name}/index.m3u8`)],
    dash: ["numbers", "times", "list", "single"].map((name) => `${name}/index.mpd`),
  };
  for (const [format, names] of Object.entries(formats)) {
    for (const name of names) {
      const url = `${nginx.url}/${name}`;
      const { default_mode, modes } = await host.play({ url });
      assert.deepEqual([default_mode, modes.direct, modes.proxy_direct.format], ["direct", { url, format }, format]);
      // Even without the proxy, ffmpeg misses segments of most of these. Chromium plays them whole.
      const frames = format === "dash" ? await countFrames(url) : CLIP_FRAMES;
      assert.equal(await countFrames(server.url + modes.proxy_direct.url), frames, name);
    }
  }
});

test("ranges and validators pass as nginx answers them", async (t) => {
  const [host, nginx] = [await startParty(t), await startNginx(t)];
  const urls = [`${nginx.url}/film.mp4`, await host.proxyUrl({ url: `${nginx.url}/film.mp4` })];
  const etag = (await fetch(urls[0], { method: "HEAD" })).headers.get("etag");
  const ranges = ["bytes=0-0", "bytes=100-199", "bytes=5000-", "bytes=-10", "bytes=10-99999999", "bytes=99999999-"];
  const conditions = [etag, '"other"'].map((tag) => ({ range: "bytes=1-2", "if-range": tag }));
  for (const headers of [{}, ...ranges.map((range) => ({ range })), ...conditions]) {
    const [direct, proxied] = await Promise.all(urls.map(async (url) => {
      const response = await fetch(url, { headers });
      const body = await bytesOf(response);
      return [response.status, response.headers.get("content-range"), response.ok && [response.headers.get("etag"), body]];
    }));
    assert.deepEqual(proxied, direct, JSON.stringify(headers));
  }
  const head = await fetch(urls[1], { method: "HEAD" });
  assert.equal(Number(head.headers.get("content-length")), clip("film.mp4").length);
});

test("headers reach only their own host, and never a viewer or the log", async (t) => {
  const other = await startUpstream(t);
  const upstream = await startUpstream(t, (request, response, url) => {
    if (request.headers["x-key"] !== "sesame") return response.writeHead(403).end();
    if (url.pathname === "/moved") return response.writeHead(302, { location: `${other.url}/film.mp4` }).end();
    const playlist = `#EXTM3U\n#EXTINF:2,\nts/index0.ts?key=sesame\n#EXTINF:2,\n${other.url}/ts/index1.ts\n#EXT-X-ENDLIST`;
    return url.pathname === "/list" && sendBytes(request, response, Buffer.from(playlist));
  });
  const host = await startParty(t, { "log.filter": "info,houseroom=trace" });
  const headers = { "X-Key": "sesame", Referer: "https://videos.example/" };
  const playback = await host.play({ url: `${upstream.url}/list`, headers });
  assert.deepEqual([playback.default_mode, Object.keys(playback.modes)], ["proxy_direct", ["proxy_direct"]]);
  const url = host.server.url + playback.modes.proxy_direct.url;
  for (const link of await linksOf(url)) assert.equal(await statusOf(link), 200);
  const seen = [playback, host.room.state, await (await fetch(url, { headers: { range: "bytes=3-" } })).text()];
  assert.deepEqual(await bytesOf(await fetch(await host.proxyUrl({ url: `${upstream.url}/moved`, headers }))), clip("film.mp4"));
  await assert.rejects(host.room.act("QUEUE_ADD", { url: other.url, title: "A", headers: { "X-Key": "sesame\r\nHost: a" } }), /X-Key/);

  assert.doesNotMatch(JSON.stringify([seen, host.server.log]), /sesame/);
  assert.ok(other.requests.length >= 2);
  for (const { headers: sent } of other.requests) assert.deepEqual([sent["x-key"], sent.referer], [undefined, headers.Referer]);
});

test("a URL is signed, works on any server, and stops with a ban or its entry", async (t) => {
  const settings = { ...MEDIA, "database.url": freshDatabase() };
  const start = (name) => Server.start(t, { settings: { ...settings, "cluster.node_id": name } });
  const [first, second] = [await start("first"), await start("second")];
  const upstream = await startUpstream(t, (_, response, url) => url.pathname === "/endless" && sendEndless(response));
  const host = await Viewer.join(t, first);
  const { url: path } = (await host.play({ url: `${upstream.url}/ts/master.m3u8` })).modes.proxy_direct;
  const [segment] = await linksOf((await linksOf(first.url + path))[0]);
  assert.deepEqual(await bytesOf(await fetch(segment.replace(first.url, second.url))), clip("ts/index0.ts"));
  const pass = path.split("/")[3];
  for (const at of [0, 30, 50, 70, pass.length - 2]) {
    const forged = pass.slice(0, at) + (pass[at] === "A" ? "B" : "A") + pass.slice(at + 1);
    assert.equal(await statusOf(second.url + path.replace(pass, forged)), 403);
  }
  for (const trail of ["proxy_direct/t9.m3u8", "proxy_direct/t0/s0/s0.ts", "proxy_direct/..%2F..%2Fkey.bin", "direct.mp4"]) {
    assert.equal(await statusOf(`${first.url}/v1/media/${pass}/${trail}`), 404, trail);
  }
  const stranger = await Viewer.join(t, second);
  assert.equal((await stranger.call(`/v1/rooms/${host.roomId}/playback`)).status, 403);

  await host.play({ url: `${upstream.url}/endless` });
  assert.equal(await statusOf(segment), 404);
  const guest = await Viewer.join(t, second, { roomId: host.roomId });
  const url = second.url + (await guest.playback()).modes.proxy_direct.url;
  const stream = await openStream(t, url);
  const reading = setInterval(() => stream.read(), 1);
  t.after(() => clearInterval(reading));
  await host.room.act("KICK", { user_id: guest.user_id, ban: true });
  assert.equal(await statusOf(url), 403);
  await until(() => stream.destroyed, "the stream to be cut");
});

test("a URL expires, and a stream outlasts the keep-alive time", async (t) => {
  const host = await startParty(t, { "media.url_lifetime_ms": 3000, "limits.keep_alive_ms": 1000 });
  const upstream = await startUpstream(t, (_, response) => {
    const dripping = setInterval(() => response.write(Buffer.alloc(4096)), 20);
    return response.on("close", () => clearInterval(dripping));
  });
  const url = await host.proxyUrl({ url: upstream.url, duration_ms: 1000 });
  const stream = (await openStream(t, url)).resume();
  await until(async () => (await fetch(url, { method: "HEAD" })).status === 403, "the URL to expire");
  assert.match((await (await fetch(url)).json()).message, /expired/);
  assert.equal(stream.destroyed, false);
});

test("an address that is not allowed is not reached by name, redirect or manifest", async (t) => {
  // Both are our own mocks on loopback; the settings allow only the second.
  const guarded = await startUpstream(t);
  const allowed = await startUpstream(t, (request, response, url) => {
    const target = `${guarded.url}/film.mp4`;
    const manifests = {
      "/hls": `#EXTM3U\n#EXTINF:2,\n${target}\n#EXTINF:2,\n${target.replace("127.0.0.1", "localhost")}\n#EXTINF:2,\nfile:///dev/null\n#EXT-X-ENDLIST`,
      "/dash": `<MPD><Period><AdaptationSet><Representation><BaseURL>${target}</BaseURL></Representation></AdaptationSet></Period></MPD>`,
    };
    const manifest = manifests[url.pathname];
    return manifest ? sendBytes(request, response, Buffer.from(manifest)) : response.writeHead(307, { location: target }).end();
  }, "127.0.0.2");
  const host = await startParty(t, { "media.allowed_networks": "127.0.0.2/32" });
  const spellings = ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"];
  for (const url of [...spellings.map((name) => `${guarded.url.replace("127.0.0.1", name)}/film.mp4`), `${allowed.url}/moved`]) {
    assert.deepEqual(Object.keys((await host.play({ url })).modes), ["direct"], url);
  }
  await host.room.act("REPLACE", { url: `${guarded.url}/film.mp4`, title: "A", headers: { a: "b" } });
  const refusal = await host.call(`/v1/rooms/${host.roomId}/playback`);
  assert.deepEqual([refusal.status, /allowed_networks/.test(refusal.body.message)], [403, true]);

  const links = await linksOf(await host.proxyUrl({ url: `${allowed.url}/hls` }));
  assert.deepEqual(await Promise.all(links.map((link) => statusOf(link))), [403, 403, 403]);
  const mpd = await host.proxyUrl({ url: `${allowed.url}/dash` });
  assert.equal(await statusOf(new URL(/<BaseURL>(.*?)</.exec(await (await fetch(mpd)).text())[1], mpd)), 403);
  assert.deepEqual(guarded.requests, []);
});

test("an upstream's page, script or cookie is not served as such", async (t) => {
  const upstream = await startUpstream(t, (_, response, url) =>
    response.writeHead(200, { "content-type": url.searchParams.get("type"), "set-cookie": "a=b" }).end("<script>alert(1)</script>"));
  const host = await startParty(t);
  for (const type of ["text/html", "image/svg+xml", "text/javascript", "video/x+xml", "video/mp4,text/html"]) {
    const { headers } = await fetch(await host.proxyUrl({ url: `${upstream.url}/?${new URLSearchParams({ type })}` }));
    const seen = ["content-type", "x-content-type-options", "set-cookie"].map((name) => headers.get(name));
    assert.deepEqual(seen, ["application/octet-stream", "nosniff", null], type);
    assert.match(headers.get("content-security-policy"), /^sandbox;/);
  }
});

test("a playlist is known by its content, behind a long link, a redirect and compression", async (t) => {
  const upstream = await startUpstream(t, (request, response, url) => {
    if (url.pathname === "/film.mp4") return response.writeHead(302, { location: "/ts/list.jpg" }).end();
    const playlist = gzipSync(`\ufeff${clip("ts/index.m3u8")}`.replaceAll("\n", "\r\n"));
    return url.pathname === "/ts/list.jpg" && sendBytes(request, response, playlist, { "content-type": "image/jpeg", "content-encoding": "gzip" });
  });
  const host = await startParty(t);
  const url = await host.proxyUrl({ url: `${upstream.url}/film.mp4?signature=${"a".repeat(7000)}` });
  assert.ok(url.length < 200);
  assert.equal(await countFrames(url), CLIP_FRAMES);
});

test("a live playlist keeps a segment's URL while its window and its tokens move on", async (t) => {
  let first = 0;
  const upstream = await startUpstream(t, (request, response, url) => {
    const segments = [first, first + 1].map((number) => `#EXTINF:2,\nts/index${number}.ts?token=${first}\n`);
    const playlist = `#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-MEDIA-SEQUENCE:${first}\n${segments.join("")}`;
    return url.pathname === "/live" && sendBytes(request, response, Buffer.from(playlist));
  });
  const host = await startParty(t);
  const url = await host.proxyUrl({ url: `${upstream.url}/live` });
  const before = await linksOf(url);
  first = 1;
  const after = await until(() => linksOf(url).then((links) => links[0] !== before[0] && links));
  assert.equal(after[0], before[1]);
  assert.deepEqual(await bytesOf(await fetch(before[0])), clip("ts/index0.ts"));
  assert.deepEqual(await bytesOf(await fetch(after[1])), clip("ts/index2.ts"));
});

test("segment links that expire are fetched anew behind the same URLs", async (t) => {
  let token = 1;
  const upstream = await startUpstream(t, (request, response, url) => {
    if (url.pathname === "/top") return response.writeHead(302, { location: `/${token}/ts/master.m3u8` }).end();
    const [, given, name] = /^\/(\d+)(.*)/.exec(url.pathname);
    return Number(given) === token ? sendClip(request, response, name) : response.writeHead(403).end();
  });
  const host = await startParty(t);
  const segments = await linksOf((await linksOf(await host.proxyUrl({ url: `${upstream.url}/top` })))[0]);
  token = 2;
  const bodies = await Promise.all(segments.map((url) => fetch(url).then(bytesOf)));
  assert.deepEqual(bodies, segments.map((_, at) => clip(`ts/index${at}.ts`)));
  assert.equal(await host.server.metric('media_resolves_total{outcome="succeeded"}'), 2);
});

test("a moment's outage does not turn a playlist into a file, nor does a long comment an MPD", async (t) => {
  let isDown = false;
  const upstream = await startUpstream(t, (request, response, url) => {
    if (isDown) return response.writeHead(503).end();
    if (url.pathname === "/ts/play") return sendClip(request, response, "ts/index.m3u8");
    return url.pathname === "/mpd" && sendBytes(request, response, Buffer.from(`<!-- ${"licence ".repeat(500)} --><MPD/>`));
  });
  const host = await startParty(t);
  const url = await host.proxyUrl({ url: `${upstream.url}/ts/play` });
  const [segment] = await linksOf(url);
  isDown = true;
  assert.equal(await statusOf(segment), 502);
  isDown = false;
  await until(async () => (await statusOf(segment)) === 200);
  assert.equal((await linksOf(url))[0], segment);
  assert.equal((await host.play({ url: `${upstream.url}/mpd` })).modes.proxy_direct.format, "dash");
});

test("a file that breaks off goes on where it was, and one that cannot is not passed off as whole", async (t) => {
  const film = clip("film.mp4");
  const upstream = await startUpstream(t, (request, response, url) => {
    const start = url.pathname === "/ranges" ? Number(/\d+/.exec(request.headers.range ?? "0")[0]) : 0;
    const part = start > 0 && { "content-range": `bytes ${start}-${film.length - 1}/${film.length}` };
    response.writeHead(part ? 206 : 200, { "content-length": film.length - start, ...part });
    response.write(film.subarray(start, start + 50_000), () => response.socket?.end());
    return true;
  });
  const host = await startParty(t);
  assert.deepEqual(await bytesOf(await fetch(await host.proxyUrl({ url: `${upstream.url}/ranges` }))), film);
  await assert.rejects(fetch(await host.proxyUrl({ url: `${upstream.url}/plain` })).then(bytesOf));
});

test("streams are bounded per user and per server, and nothing is read far ahead of a viewer", async (t) => {
  const sent = [];
  const upstream = await startUpstream(t, (request, response) =>
    request.headers.range ? sendClip(request, response, "fast.mp4") : sendEndless(response, sent[sent.push({ bytes: 0 }) - 1]));
  const host = await startParty(t, { "media.streams": 3, "media.streams_per_user": 2 });
  const url = await host.proxyUrl({ url: upstream.url });
  const guest = await Viewer.join(t, host.server, { roomId: host.roomId });
  const guestUrl = host.server.url + (await guest.playback()).modes.proxy_direct.url;
  const streams = [];
  for (const each of [url, url, url, guestUrl, guestUrl]) streams.push(await openStream(t, each));
  assert.deepEqual(streams.map((it) => it.statusCode), [200, 200, 429, 200, 429]);

  let [last, rounds] = [0, 0];
  await until(() => ([last, rounds] = [sent[0].bytes, sent[0].bytes === last ? rounds + 1 : 0])[1] > 20, "the upstream to be held up");
  // The kernel's buffers on the way account for this much.
  assert.ok(last < 64 << 20, `${last} bytes`);
  streams.forEach((it) => it.destroy());
  await until(async () => (await host.server.metric("media_streams")) === 0);
});

test("a huge manifest, a silent host and a loop of redirects each give a clear error", async (t) => {
  const upstream = await startUpstream(t, (request, response, url) => {
    const huge = Buffer.from(`#EXTM3U\n${"#EXTINF:2,\na.ts\n".repeat(1000)}`);
    if (url.pathname === "/huge") return sendBytes(request, response, huge);
    if (url.pathname === "/bomb.m3u8") return sendBytes(request, response, gzipSync(huge), { "content-encoding": "gzip" });
    return url.pathname === "/silent" || response.writeHead(302, { location: "/loop" }).end();
  });
  const host = await startParty(t, { "media.manifest_bytes": "8KiB", "media.timeout_ms": 1000 });
  const causes = { huge: /manifest_bytes/, "bomb.m3u8": /manifest_bytes/, silent: /too long/, loop: /redirects/ };
  for (const [name, cause] of Object.entries(causes)) {
    const response = await fetch(await host.proxyUrl({ url: `${upstream.url}/${name}`, duration_ms: 1000 }));
    const { code, message } = await response.json();
    assert.deepEqual([response.status, code], [502, "ERR_SOURCE_FAILED"]);
    assert.match(message, cause);
  }
});

test("`houseroom media` fetches every URL of every mode, and says which failed", async (t) => {
  const upstream = await startUpstream(t, (_, response, url) => url.pathname === "/fmp4/index3.m4s" && response.writeHead(410).end());
  const { server } = await startParty(t);
  const good = await server.attempt("media", `${upstream.url}/ts/master.m3u8`);
  const lines = ["ok direct (hls): 8 of 8 URLs work", "ok proxy_direct (hls): 8 of 8 URLs work", "duration: 12000 ms", ""];
  assert.deepEqual([good.ok, good.stdout], [true, lines.join("\n")]);
  for (const name of ["film.mp4", "numbers/index.mpd", "times/index.mpd", "list/index.mpd", "single/index.mpd"]) {
    const { ok, stdout } = await server.attempt("media", `${upstream.url}/${name}`);
    assert.ok(ok, stdout);
  }
  const bad = await server.attempt("media", `${upstream.url}/fmp4/index.m3u8`);
  assert.equal(bad.ok, false);
  assert.match(bad.stdout, /FAILED proxy_direct \(hls\): 7 of 8 URLs work\n {2}proxy_direct\/s3: the source answered with status 410/);
});
