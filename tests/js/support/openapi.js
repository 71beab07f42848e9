// docs/openapi.yaml, as operations whose requests and answers can be checked.
import assert from "node:assert/strict";
import { join } from "node:path";
import SwaggerParser from "@apidevtools/swagger-parser";
import Ajv from "ajv/dist/2020.js";
import { root } from "./server.js";

export const DESCRIPTION = join(root, "docs/openapi.yaml");
const description = await SwaggerParser.validate(DESCRIPTION);
const ajv = new Ajv({ allowUnionTypes: true, formats: { uuid: /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/, int64: true } });

/** Where a server object is: the name of a `Server`'s URL, and a prefix. */
function placesOf({ url, variables }) {
  return (variables?.dialect.enum ?? [""]).map((prefix) => ({ port: url.includes(":9464") ? "adminUrl" : "url", prefix }));
}

export const operations = Object.entries(description.paths).flatMap(([path, { servers = description.servers, parameters = [], ...methods }]) =>
  Object.entries(methods).map(([method, operation]) => ({
    security: description.security,
    ...operation,
    path,
    method: method.toUpperCase(),
    places: servers.flatMap(placesOf),
    parameters: [...parameters, ...(operation.parameters ?? [])],
  })),
);

export const operation = (id) => operations.find(({ operationId }) => operationId === id);

/** Clients must put up with new fields, but today's server may send none that is not described. */
function closed(schema) {
  if (Array.isArray(schema)) return schema.map(closed);
  if (typeof schema !== "object" || schema === null) return schema;
  if (schema.allOf) {
    const properties = Object.assign({}, ...schema.allOf.map((part) => part.properties));
    return closed({ type: "object", properties, required: schema.allOf.flatMap((part) => part.required) });
  }
  const copy = Object.fromEntries(Object.entries(schema).map(([key, value]) => [key, closed(value)]));
  return schema.properties ? { additionalProperties: false, ...copy } : copy;
}

const validators = new Map();

export function assertFits(schema, value, what) {
  if (!validators.has(schema)) validators.set(schema, ajv.compile(closed(schema)));
  const validate = validators.get(schema);
  assert.ok(validate(value), `${what}: ${JSON.stringify(validate.errors)} in ${JSON.stringify(value)}`);
}

/** Holds a response to the description, and gives its JSON or its bytes. Of lines, it gives the first. */
export async function readDescribed({ operationId, responses }, response) {
  const what = `${operationId} ${response.status}`;
  const described = responses[response.status] ?? (response.ok ? undefined : responses.default);
  assert.ok(described, `${what} is not described`);
  if (!described.content) return void (await response.arrayBuffer());
  const type = response.headers.get("content-type")?.split(";")[0];
  const content = described.content[type] ?? described.content["*/*"];
  assert.ok(content, `${what} is not described as ${type}`);
  if (!content.schema) return Buffer.from(await response.arrayBuffer());
  const read = { "application/json": () => response.json(), "application/x-ndjson": () => firstLine(response) }[type];
  const body = await (read ? read() : response.text());
  assertFits(content.schema, body, what);
  return body;
}

async function firstLine(response) {
  let text = "";
  for await (const piece of response.body.pipeThrough(new TextDecoderStream())) {
    if ((text += piece).includes("\n")) break;
  }
  return JSON.parse(text.split("\n")[0]);
}

/** Sends `fields` where the description says that each goes, and checks the answer. `data` is a body of bytes. */
export async function callDescribed(server, id, token, { data, ...fields } = {}, headers = {}) {
  const described = operation(id);
  const query = new URLSearchParams();
  let path = described.path;
  headers = { ...headers, ...(token && { authorization: `Bearer ${token}` }) };
  for (const { name, in: place, explode } of described.parameters.filter(({ name }) => name in fields)) {
    const value = fields[name];
    delete fields[name];
    if (place === "path") path = path.replace(`{${name}}`, encodeURIComponent(value));
    else if (place === "header") headers[name] = value;
    else if (explode) for (const key in value) query.set(`${name}.${key}`, value[key]);
    else query.set(name, value);
  }
  const schema = described.requestBody?.content["application/json"]?.schema;
  if (!schema) assert.deepEqual(fields, {}, `${id} is not described as taking these`);
  const body = schema ? JSON.stringify(fields) : data;
  const response = await fetch(`${server[described.places[0].port]}${path}?${query}`, { method: described.method, headers, body });
  if (schema && response.ok) assertFits(schema, fields, `the request of ${id}`);
  return { status: response.status, body: await readDescribed(described, response) };
}
