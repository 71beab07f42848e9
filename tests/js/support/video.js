import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { sendBytes } from "./upstream.js";

/** Two minutes of slowly changing colour. */
const video = readFileSync(new URL("colours.webm", import.meta.url));

/** Serves the video on loopback with ranges, without which a browser cannot seek. Returns its URL. */
export async function serveVideo(t, { hasRanges = true } = {}) {
  const server = createServer((request, response) => {
    if (request.url !== "/colours.webm") return response.writeHead(404).end();
    if (!hasRanges) return response.writeHead(200, { "content-type": "video/webm" }).end(video);
    sendBytes(request, response, video, { "content-type": "video/webm" });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/colours.webm`;
}
