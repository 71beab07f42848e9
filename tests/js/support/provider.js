// The service that examples/provider.rs talks to, and a server with that provider.
import { startParty } from "./party.js";
import { sendBytes, sendClip, startUpstream } from "./upstream.js";

const TEXTS = {
  "/en.vtt": ["text/vtt", "WEBVTT\n\n00:00.000 --> 00:12.000\nHello from the subtitles\n"],
  "/comments.json": [
    "application/json",
    JSON.stringify(Array.from({ length: 24 }, (_, at) => ({ at_ms: at * 500, text: `<img src=x> ${at}`, place: ["scroll", "top", "bottom"][at % 3], colour: "#ffcc00" }))),
  ],
};

export function episode(number, more) {
  return { path: `show/${number}`, title: `Episode ${number}`, duration_ms: 60_000, video: "/film.mp4", ...more };
}

/** A test may change `episodes`, and set `status` to make the listing fail. */
export async function startCatalogue(t, episodes, settings) {
  const catalogue = { episodes, status: 200 };
  const upstream = await startUpstream(t, (request, response, url) => {
    if (request.headers["x-key"] !== "sesame") return response.writeHead(401).end();
    const [type, text] = TEXTS[url.pathname] ?? [];
    if (text) return sendBytes(request, response, Buffer.from(text), { "content-type": type });
    if (url.pathname !== "/items") return sendClip(request, response, url.pathname);
    const show = { path: "show", title: "The Show", children: [{ path: "extras", title: "Extras" }, ...catalogue.episodes] };
    const records = [{ path: "", title: "Films", children: [show] }, show, ...show.children];
    const record = records.find(({ path }) => path === url.searchParams.get("path"));
    return response.writeHead(record ? catalogue.status : 404).end(JSON.stringify(record));
  });
  const own = { "catalogue.url": upstream.url, "catalogue.key": "sesame", ...settings };
  return Object.assign(catalogue, { upstream, host: await startParty(t, own, { example: "provider" }) });
}
