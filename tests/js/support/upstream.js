// Hosts on loopback for the proxy to fetch from: a scripted one, and nginx.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { clips } from "./clips.js";
import { freePort, until } from "./server.js";

/** Answers with `bytes`, or with the range of them that was asked for. */
export function sendBytes(request, response, bytes, headers = {}) {
  const [range, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range) ?? [];
  const start = first === "" ? Math.max(0, bytes.length - last) : Number(first ?? 0);
  const end = Math.min(bytes.length - 1, first && last ? Number(last) : Infinity);
  if (range && start >= bytes.length) return response.writeHead(416, { "content-range": `bytes */${bytes.length}` }).end();
  const part = range && { "content-range": `bytes ${start}-${end}/${bytes.length}` };
  response.writeHead(range ? 206 : 200, { "accept-ranges": "bytes", "content-length": end - start + 1, ...part, ...headers });
  return response.end(bytes.subarray(start, end + 1));
}

export function sendClip(request, response, name, headers) {
  const path = join(clips(), name);
  return existsSync(path) ? sendBytes(request, response, readFileSync(path), headers) : response.writeHead(404).end();
}

/**
 * Serves the clips, except for the requests for which `handle(request, response, url)` returns something.
 * `requests` has the `url` and `headers` of each.
 */
export async function startUpstream(t, handle = () => {}, host = "127.0.0.1") {
  const requests = [];
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, "http://upstream");
    requests.push({ url, headers: request.headers });
    if (!(await handle(request, response, url))) sendClip(request, response, url.pathname);
  });
  await once(server.listen(0, host), "listening");
  t.after(() => server.close().closeAllConnections());
  return { url: `http://${host}:${server.address().port}`, requests };
}

function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(() => socket.destroy(), () => false);
}

/** An `http` block with these directives in its one server. */
export function nginxHttp(port, directives) {
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  return `http { access_log off; ${paths.join(" ")} server { listen 127.0.0.1:${port}; ${directives} } }`;
}

/** Runs nginx as one process. `configure(port)` gives its blocks; by default it serves the clips. */
export async function startNginx(t, configure = (port) => nginxHttp(port, `root ${clips()};`)) {
  const [port, dir] = [await freePort(), mkdtempSync(join(tmpdir(), "houseroom-nginx-"))];
  chmodSync(dir, 0o755);
  const config = `${configure(port)} daemon off; master_process off; pid nginx.pid; events { worker_connections 4096; }`;
  writeFileSync(join(dir, "nginx.conf"), config);
  const child = spawn("nginx", ["-p", dir, "-c", "nginx.conf", "-e", "stderr"], { stdio: ["ignore", "ignore", "pipe"] });
  let log = "";
  child.stderr.on("data", (chunk) => (log += chunk));
  const exited = once(child, "exit");
  const stop = () => (child.kill("SIGKILL"), exited);
  t.after(() => stop().then(() => rmSync(dir, { recursive: true, force: true })));
  await until(async () => child.exitCode !== null || isListening(port), "nginx to listen");
  if (child.exitCode !== null) throw new Error(`nginx did not start: ${log}`);
  return { url: `http://127.0.0.1:${port}`, port, pid: child.pid, stop };
}
