import { SERVER_URL } from "../../ui/address.js";

const TIMEOUT_MS = 15_000;

/**
 * Calls a route of the players' port for which the client library has no method.
 * @param {"POST" | "DELETE"} method @param {string} route @param {string} token
 */
export async function request(method, route, token) {
  const headers = { authorization: `Bearer ${token}` };
  const response = await fetch(`${SERVER_URL}v1/${route}`, { method, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.headers.get("content-type")?.includes("json")) throw new Error(`the server answered ${response.status}`);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.message);
  return answer;
}
