// A stand-in for Jellyfin 10.11, Jellyfin 12 or Emby.
import { randomUUID } from "node:crypto";
import { clip, CLIP_MS } from "./clips.js";
import { readJson, sendJson, VTT } from "./service.js";
import { sendClip, startUpstream } from "./upstream.js";

export const JELLYFIN_LOGIN = { username: "ada", password: "open-sesame" };
export const API_KEY = "api-key-sesame";
export const USER_ID = "0123456789abcdef0123456789abcdef";

function makeItems(isEmby) {
  const items = [];
  const add = (parent, Name, Type, more) => {
    const Id = isEmby ? String(items.length + 1) : (items.length + 1).toString(16).padStart(32, "a");
    const IsFolder = !["Movie", "Episode", "Photo"].includes(Type);
    items.push({ Id, ParentId: parent?.Id, Name, Type, IsFolder, ImageTags: { Primary: "tag" }, ...(!IsFolder && { RunTimeTicks: CLIP_MS * 10_000 }), ...more });
    return items.at(-1);
  };
  const [films, shows] = [["Films", "movies"], ["Shows", "tvshows"], ["Books", "books"]].map(([name, CollectionType]) => add(undefined, name, "CollectionFolder", { CollectionType }));
  add(films, "Plain", "Movie", { Container: isEmby ? "mp4" : "mov,mp4,m4a,3gp,3g2,mj2" });
  add(films, "Matroska", "Movie", { Container: "mkv" });
  add(films, "Unplayable", "Movie");
  add(films, "Poster", "Photo");
  const [series, many] = [add(shows, "The Show", "Series"), add(shows, "Many", "Folder")];
  const [season] = [1, 10, 2].map((IndexNumber) => add(series, `Season ${IndexNumber}`, "Season", { IndexNumber }));
  for (const [IndexNumber, name, LocationType] of [[10, "Also"], [1, "Pilot"], [3, "Missing", "Virtual"], [2, "Next"]]) {
    add(season, name, "Episode", { IndexNumber, ParentIndexNumber: 1, Container: "mkv", LocationType });
  }
  for (let at = 1; at <= 700; at += 1) add(many, `Clip ${String(at).padStart(3, "0")}`, "Movie");
  return items;
}

/** `version` is "10.11", "12" or "emby". `transcodes` has what tells each transcode from the others. */
export async function startJellyfin(t, version) {
  const [isEmby, isLegacy] = [version === "emby", version !== "12"];
  const items = makeItems(isEmby);
  const service = { tokens: new Map(), logins: 0, transcodes: new Set(), idOf: (name) => items.find((it) => it.Name === name).Id };
  const tokenParameter = isEmby ? "api_key" : "ApiKey";
  const mediaId = ({ Id }) => (isEmby ? `mediasource_${Id}` : Id);

  function credentials({ authorization = "", ...headers }, query) {
    const isKnown = authorization.startsWith(isEmby ? "Emby " : "MediaBrowser ") || (isLegacy && authorization.startsWith("Emby "));
    const fields = isKnown ? Object.fromEntries([...authorization.matchAll(/(\w+)="([^"]*)"/g)].map(([, name, value]) => [name, value])) : {};
    return { ...fields, Token: fields.Token ?? query[tokenParameter.toLowerCase()] ?? (isLegacy ? (headers["x-emby-token"] ?? query.api_key) : undefined) };
  }

  function logIn({ Client, Device, DeviceId, Version }, body) {
    service.logins += 1;
    if (!Client || !Device || !DeviceId || !Version) return 400;
    if (body?.Username !== JELLYFIN_LOGIN.username || body.Pw !== JELLYFIN_LOGIN.password) return 401;
    service.tokens.set(DeviceId, `token-sesame-${randomUUID()}`);
    return { AccessToken: service.tokens.get(DeviceId), User: { Id: USER_ID } };
  }

  function playbackInfo(item, body, { DeviceId, Token }) {
    if (body?.UserId !== USER_ID || !body.DeviceProfile) return 400;
    if (!item.Container) return { MediaSources: [], ErrorCode: "NoCompatibleStream" };
    const { DirectPlayProfiles, TranscodingProfiles } = body.DeviceProfile;
    const transcodes = DirectPlayProfiles.length === 0 && TranscodingProfiles.some((it) => it.Protocol === "hls" && it.Context === "Streaming");
    const PlaySessionId = randomUUID();
    const query = `DeviceId=${DeviceId}&MediaSourceId=${mediaId(item)}&VideoCodec=h264&AudioCodec=aac&VideoBitrate=${body.MaxStreamingBitrate}&PlaySessionId=${PlaySessionId}`;
    const MediaStreams = [
      { Type: "Video", Index: 0, Codec: "h264", BitDepth: 8 },
      { Type: "Audio", Index: 1, Codec: "aac" },
      { Type: "Subtitle", Index: 2, Codec: "PGSSUB", IsTextSubtitleStream: false },
      { Type: "Subtitle", Index: 3, Codec: "subrip", IsTextSubtitleStream: true, Language: "chi", DisplayTitle: "Chinese" },
    ];
    const TranscodingUrl = transcodes ? `/videos/${item.Id}/master.m3u8?&${query}&${tokenParameter}=${Token}` : undefined;
    return { PlaySessionId, MediaSources: [{ Id: mediaId(item), Container: item.Container, RunTimeTicks: item.RunTimeTicks, Bitrate: 500_000, MediaStreams, TranscodingUrl }] };
  }

  /** Its playlists repeat the whole query in each link. */
  function hls(item, name, query, { search }, request, response) {
    if (query.mediasourceid !== mediaId(item) || !query.deviceid || !query.playsessionid || !query.videocodec || query.starttimeticks) return 400;
    if (name === "master.m3u8") return response.end(`#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=500000\nmain.m3u8${search}\n`);
    if (name === "main.m3u8") return response.end(String(clip("ts/index.m3u8")).replaceAll(/index(\d+)\.ts/g, `hls1/main/$1.ts${search}`));
    service.transcodes.add([item.Id, request.headers["user-agent"], query.deviceid, query.playsessionid].join());
    service.transcodeQuery = query;
    return sendClip(request, response, name.replace("hls1/main/", "ts/index"));
  }

  async function answer(request, response, url) {
    const prefixes = { emby: /^\/emby(\/.*)/, 10.11: /^\/base(?:\/emby)?(\/.*)/, 12: /^\/base(\/.*)/ };
    const path = prefixes[version].exec(url.pathname)?.[1].toLowerCase();
    const query = Object.fromEntries([...url.searchParams].map(([name, value]) => [name.toLowerCase(), value]));
    const [who, body] = [credentials(request.headers, query), await readJson(request)];
    if (service.isStarting) return 503;
    if (!path || path.startsWith("/emby")) return 404;
    if (path === "/users/authenticatebyname") return logIn(who, body);
    const isOpen = /\/images\//.test(path) || (!isEmby && /\/stream\.\w+$/.test(path));
    if (!isOpen && ![API_KEY, ...service.tokens.values()].includes(who.Token)) return 401;

    const [views, listing] = isEmby ? [`/users/${USER_ID}/views`, `/users/${USER_ID}/items`] : ["/userviews", "/items"];
    const item = items.find(({ Id }) => Id === /\/(?:items|videos)\/(\w+)/.exec(path)?.[1]);
    if ([views, listing, `${listing}/${item?.Id}`].includes(path)) {
      if (!isEmby && query.userid !== USER_ID) return 400;
      if (item) return item;
      const all = items.filter(({ ParentId }) => ParentId === query.parentid);
      if (query.sortby === "SortName") all.sort((a, b) => a.Name.localeCompare(b.Name));
      const start = Number(query.startindex ?? 0);
      return { Items: all.slice(start, start + Number(query.limit ?? Infinity)), TotalRecordCount: all.length };
    }
    if (!item) return 404;
    const route = path.replace(`/${item.Id}/`, " ");
    const extension = item.Container?.includes("mp4") ? "mp4" : "mkv";
    if (route === "/items playbackinfo") return playbackInfo(item, body, who);
    if (route === "/items images/primary") return sendClip(request, response, "poster.jpg");
    if (route === `/videos ${mediaId(item)}/subtitles/3/stream.vtt`) return response.end(`\ufeff${VTT}`);
    if (route === `/videos stream.${extension}`) return query.static === "true" && query.mediasourceid === mediaId(item) ? sendClip(request, response, `film.${extension}`) : 400;
    const name = /^\/videos (master\.m3u8|main\.m3u8|hls1\/main\/\d+\.ts)$/.exec(route)?.[1];
    return name ? hls(item, name, query, url, request, response) : 404;
  }

  const { url, requests } = await startUpstream(t, async (request, response, url) => {
    const result = await answer(request, response, url);
    if (typeof result === "number") return response.writeHead(result).end();
    return result === response || sendJson(response, result);
  });
  return Object.assign(service, { requests, settings: { type: isEmby ? "emby" : "jellyfin", url: isEmby ? url : `${url}/base/` } });
}
