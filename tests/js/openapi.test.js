// The OpenAPI description, held to the routes in the source and on the binary. both-transports.test.js checks most answers.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { DESCRIPTION, callDescribed, operations, readDescribed } from "./support/openapi.js";
import { Server, root } from "./support/server.js";

const PREFIXES = ["", "/0.17", "/0.18"];
const signature = (method, path) => `${method.toUpperCase()} ${path.replace(/\{.*?\}/g, "{}").replace(/(?<=.)\/$/, "")}`;

/** The paths that the first argument of a `.route` stands for. */
function pathsOf(argument) {
  if (argument.startsWith('"')) return [JSON.parse(argument)];
  if (["prefix", '&format!("{prefix}/")'].includes(argument)) return PREFIXES.slice(1);
  const [, rest] = /^&format!\("\{prefix\}(.*?)"(, lobby::NAME)?\)$/.exec(argument) ?? assert.fail(`this test cannot read the route ${argument}`);
  return PREFIXES.map((prefix) => prefix + rest.replace("{PROCESS_ID}", "colyseus").replace("/{}", "/lobby").replace(/\{(\{.*?\})\}/g, "$1"));
}

/** The text up to the bracket that closes an open one, without what lies in further brackets. */
function outline(text) {
  let [kept, depth] = ["", 0];
  for (const char of text) {
    if (char === ")" && depth-- === 0) break;
    if (depth === 0) kept += char;
    if (char === "(") depth++;
  }
  return kept;
}

function routesIn(source) {
  assert.doesNotMatch(source, /\.(nest|nest_service|route_service)\(/, "this test reads only `.route`");
  // A socket on its way to a room has a method of that name too.
  return source.replace(/^ *\/\/.*/gm, "").split(/\.route\((?!&api)/).slice(1).flatMap((call) => {
    const [whole, argument] = /^\s*("[^"]*"|&format!\(.*?\)|\w+),/.exec(call);
    const methods = [...outline(call.slice(whole.length)).matchAll(/(\w+)\(\)/g)];
    assert.notEqual(methods.length, 0, argument);
    return methods.flatMap(([, method]) => pathsOf(argument).map((path) => signature(method, path)));
  });
}

test("it describes exactly the routes in the source, each under a name of its own", () => {
  const folder = join(root, "src/transport");
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".rs"));
  const inSource = files.flatMap((name) => routesIn(readFileSync(join(folder, name), "utf8")));
  const described = operations.flatMap(({ method, path, places }) => places.map(({ prefix }) => signature(method, prefix + path)));
  assert.deepEqual([...new Set(described)].sort(), [...new Set(inSource)].sort());
  assert.equal(new Set(operations.map(({ operationId }) => operationId)).size, operations.length);
});

test("each operation is on the ports that it names and on no other, and needs a token if it says so", async (t) => {
  const server = await Server.start(t);
  for (const described of operations) {
    const { method, places, parameters, security, operationId } = described;
    const sample = ({ example, schema }) => example ?? schema.enum?.[0] ?? (schema.type === "integer" ? 1 : schema.format ? crypto.randomUUID() : "house");
    const path = described.path.replace(/\{(.*?)\}/g, (_, name) => sample(parameters.find((it) => it.name === name && it.in === "path")));
    const isMissing = async (response) => response.status === 405 || (await response.clone().text()).includes("there is no such route");
    for (const { port, prefix } of places) {
      const response = await fetch(server[port] + prefix + path, { method });
      assert.equal(await isMissing(response), false, operationId);
      assert.equal([401, 525].includes(response.status), security.length > 0, `${operationId} answers ${response.status}`);
      await readDescribed(described, response);
    }
    for (const port of ["url", "adminUrl"].filter((port) => !places.some((place) => place.port === port))) {
      assert.ok(await isMissing(await fetch(server[port] + path, { method })), `${operationId} is on ${port} too`);
    }
  }
});

test("the server has the description, and answers Colyseus and other servers as it says", async (t) => {
  const server = await Server.start(t);
  const ok = async (...args) => {
    const { status, body } = await callDescribed(server, ...args);
    assert.ok(status < 300, JSON.stringify(body));
    return body;
  };
  assert.deepEqual(await ok("getOpenApi"), readFileSync(DESCRIPTION));
  const { token } = await ok("colyseusSignIn", undefined, { options: { display_name: "Ada" } });
  const { user } = await ok("colyseusGetUser", token);
  const { roomId: room_id } = await ok("colyseusMatchmake", token, { method: "joinOrCreate", target: "watch" });
  const party = [{ user_id: user.id, display_name: "Ada", expires_ms: Date.now() + 60_000, claims: {}, options: {} }];
  await ok("holdSeats", server.adminToken, { room_id, party });
  await ok("refreshLinks", server.adminToken);
  await ok("removeHeldRoom", server.adminToken, { room_id, by: "operator" });
});
