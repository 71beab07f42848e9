import { HouseroomError } from "./errors.js";

const REFRESH_TIMEOUT_MS = 10_000;

/** The token that a client's requests and rooms share. */
export class Credentials {
  #fetchToken;
  /** @type {Promise<void> | undefined} */
  #refreshing;

  /**
   * @param {string} token
   * @param {() => string | Promise<string>} [fetchToken]
   */
  constructor(token, fetchToken) {
    this.token = token;
    this.#fetchToken = fetchToken;
  }

  get canRefresh() {
    return this.#fetchToken !== undefined;
  }

  /**
   * Replaces a token that the server refused. Callers who were refused together share one refresh.
   * @param {string} refused
   */
  async refresh(refused) {
    if (refused !== this.token) return;
    this.#refreshing ??= this.#replace().finally(() => (this.#refreshing = undefined));
    await this.#refreshing;
  }

  async #replace() {
    let timer;
    const timeout = new Promise((_, reject) => {
      timer = setTimeout(reject, REFRESH_TIMEOUT_MS, new HouseroomError("ERR_TIMEOUT", "refreshToken took too long"));
    });
    try {
      this.token = await Promise.race([this.#fetchToken?.(), timeout]);
    } catch (cause) {
      throw new HouseroomError("ERR_UNAUTHENTICATED", "the token could not be refreshed", { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}
