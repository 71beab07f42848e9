import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, until } from "./server.js";

/** Puts HAProxy before `server`, with the players' port at /game/ and the operators' at /ops/. Returns its URL. */
export async function proxyWithPrefixes(t, server) {
  const address = `127.0.0.1:${await freePort()}`;
  const backend = (name, url) => `
backend ${name}
  http-request replace-path ^/${name}(.*) \\1
  server only ${new URL(url).host}`;
  const config = join(server.dir, "haproxy.cfg");
  writeFileSync(
    config,
    `global
  maxconn 100
defaults
  mode http
  timeout connect 5s
  timeout client 60s
  timeout server 60s
frontend front
  bind ${address}
  http-request return status 404 unless { path_beg /game/ /ops/ }
  use_backend game if { path_beg /game/ }
  default_backend ops${backend("game", server.url)}${backend("ops", server.adminUrl)}\n`,
  );
  const proxy = spawn("haproxy", ["-db", "-f", config], { stdio: ["ignore", "ignore", "inherit"] });
  t.after(() => proxy.kill("SIGKILL"));
  await until(() => fetch(`http://${address}/game/`).then((reply) => reply.ok, () => false), "HAProxy to answer");
  return `http://${address}`;
}
