import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";

/** Two minutes of slowly changing colour. */
const video = readFileSync(new URL("colours.webm", import.meta.url));

/** Serves the video on loopback with ranges, without which a browser cannot seek. Returns its URL. */
export async function serveVideo(t, { hasRanges = true } = {}) {
  const server = createServer((request, response) => {
    if (request.url !== "/colours.webm") return response.writeHead(404).end();
    if (!hasRanges) return response.writeHead(200, { "content-type": "video/webm" }).end(video);
    const [, first, last] = /bytes=(\d+)-(\d*)/.exec(request.headers.range) ?? [];
    const [start, end] = [Number(first ?? 0), Number(last || video.length - 1)];
    const range = first && { "content-range": `bytes ${start}-${end}/${video.length}` };
    response.writeHead(range ? 206 : 200, {
      "content-type": "video/webm",
      "accept-ranges": "bytes",
      "content-length": end - start + 1,
      ...range,
    });
    response.end(video.subarray(start, end + 1));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/colours.webm`;
}
