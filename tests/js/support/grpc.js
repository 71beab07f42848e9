// A gRPC client that is not ours: grpcio, in a process of its own.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { root, until } from "./server.js";

export const GRPC = { "server.grpc_listen": "127.0.0.1:0" };

export class GrpcClient {
  #process = spawn(join(root, "target/python/bin/python"), [join(import.meta.dirname, "grpc_client.py")], { stdio: ["pipe", "pipe", "inherit"] });
  #calls = [];

  /** `after` is the hook that ends it. */
  constructor(after) {
    createInterface(this.#process.stdout).on("line", (line) => {
      const { id, message, end } = JSON.parse(line);
      if (message) this.#calls[id].messages.push(message);
      else this.#calls[id].finish(end);
    });
    this.#process.on("exit", () => this.#calls.forEach((call) => call.finish({ status: "grpcio has exited" })));
    after(() => this.#process.stdin.end());
  }

  #order(order) {
    const [id, messages, { promise, resolve }] = [this.#calls.length, [], Promise.withResolvers()];
    const send = (fields) => this.#process.stdin.write(`${JSON.stringify({ id, ...fields })}\n`);
    this.#calls.push({ messages, finish: resolve });
    let end;
    promise.then((given) => (end = given));
    send(order);
    return {
      messages,
      /** `{status, code, details, messages, body}` */
      ended: promise.then((end) => ({ ...end, messages, body: messages[0] })),
      /** The first such message. It fails if the call ends without one. */
      until: (condition) => until(() => messages.find(condition) ?? (end && assert.fail(`no ${condition} before ${end.details}`)), String(condition)),
      cancel: () => send({ cancel: true }),
      resume: () => send({ resume: true }),
    };
  }

  /** The full names of all methods, by reflection. */
  async methods(server) {
    return (await this.#order({ address: server.grpcAddress }).ended).methods;
  }

  /**
   * `method` is like "Admin/Grant", or has its package. `request` is a message or a list of them, with bytes in base64.
   * Options: `metadata`; `channel` names a connection; `paused` reads one answer until `resume`; `unfinished` never ends the request;
   * `like` names another method whose messages it has.
   */
  open(server, method, token, request = {}, { metadata, ...options } = {}) {
    return this.#order({
      address: server.grpcAddress,
      method: method.includes(".") ? method : `houseroom.v1.${method}`,
      messages: [request].flat(),
      metadata: { ...(token && { authorization: `Bearer ${token}` }), ...metadata },
      ...options,
    });
  }

  call(...args) {
    return this.open(...args).ended;
  }
}
