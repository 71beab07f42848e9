// The owners of houses, on bare sockets that speak JSON.
import { CHAIR } from "./delivery.js";
import { post } from "./requests.js";
import { Socket } from "./socket.js";

/** @import { Contender } from "./processes.js" */
/**
 * @typedef {{roomId: string, userId: string, token: string}} House
 * @typedef {{t: string, req_id?: string, durable?: boolean, code?: string, message?: string, [field: string]: any}} Message
 */

const ONE_CHAIR = JSON.stringify(CHAIR);

/**
 * Signs a guest in, and makes their house.
 * @param {Contender} server
 * @returns {Promise<House>}
 */
export async function newHouse(server) {
  const { token, user_id } = await post(server, "/v1/auth/guest", {});
  return { token, userId: user_id, roomId: (await post(server, "/v1/rooms", { kind: "house" }, token)).room_id };
}

export class Owner {
  /** @type {(message: Message) => void} Gets everything but patches. */
  onMessage = () => {};
  #socket;
  /** Keeps a later session from repeating a `req_id`, which would be answered from its receipt. */
  #prefix = crypto.randomUUID().slice(0, 9);
  #sent = 0;

  /** @param {Socket} socket */
  constructor(socket) {
    this.#socket = socket;
    socket.onMessage = (bytes) => {
      const text = bytes.toString();
      if (text.startsWith('{"t":"patch"')) return;
      const message = JSON.parse(text);
      if (message.t === "error") throw new Error(`an owner was sent away: ${message.message}`);
      this.onMessage(message);
    };
  }

  /** @param {Contender} server @param {House} house */
  static async join(server, { roomId, token }) {
    const owner = new Owner(new Socket(server.port, `/v1/rooms/${roomId}/ws`, JSON.stringify({ t: "join", v: 1, token })));
    await new Promise((welcomed) => (owner.onMessage = welcomed));
    return owner;
  }

  /**
   * Returns its `req_id`.
   * @param {string} action @param {string} args As JSON.
   */
  act(action, args) {
    this.#socket.send(`{"t":"action","req_id":"${this.#prefix}${++this.#sent}","action":"${action}","args":${args}}`);
    return `${this.#prefix}${this.#sent}`;
  }

  /**
   * Resolves with the ack.
   * @param {string} action @param {object} args
   * @returns {Promise<Message>}
   */
  request(action, args) {
    const id = this.act(action, JSON.stringify(args));
    return new Promise((resolve, reject) => {
      this.onMessage = (answer) => answer.req_id === id && (answer.t === "ack" ? resolve(answer) : reject(new Error(`${action}: ${answer.message}`)));
    });
  }

  /** @param {() => void} act What it sends leaves in one write. */
  together(act) {
    this.#socket.together(act);
  }

  purchase() {
    this.act("PURCHASE", ONE_CHAIR);
  }

  /**
   * Buys a chair after each answer, for as long as `onAnswer` returns true.
   * @param {(isDurable: boolean, ms: number) => boolean} onAnswer
   * @returns {Promise<void>}
   */
  keepBuying(onAnswer) {
    return new Promise((resolve) => {
      let sentAt = performance.now();
      this.onMessage = ({ t, durable }) => {
        if (t !== "ack" && t !== "reject") return;
        const now = performance.now();
        if (!onAnswer(durable === true, now - sentAt)) return resolve();
        sentAt = now;
        this.purchase();
      };
      this.purchase();
    });
  }

  close() {
    this.#socket.close();
  }
}
