// Makes many HTTP requests, more cheaply than `fetch` does.
import { once } from "node:events";
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";

/** @import { Contender } from "./processes.js" */

export const IN_FLIGHT = 64;
const agent = new Agent({ keepAlive: true });

/**
 * @param {Contender} server
 * @param {string} path
 * @param {object} body
 */
export async function post(server, path, body, token = "") {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const sent = request({ agent, host: "127.0.0.1", port: server.port, method: "POST", path, headers }).end(JSON.stringify(body));
  const [response] = await once(sent, "response");
  const answer = /** @type {Record<string, string>} */ (await json(response));
  if (response.statusCode !== 200) throw new Error(`${path}: ${answer.message}`);
  return answer;
}

/**
 * @template T
 * @param {number} count
 * @param {(index: number) => Promise<T>} work
 */
export async function many(count, work) {
  /** @type {T[]} */
  const results = [];
  let next = 0;
  const lane = async () => {
    for (let index = next++; index < count; index = next++) results[index] = await work(index);
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
  return results;
}
