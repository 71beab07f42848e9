// One room, named by the address's fragment.
import { button, byId, html, render, setText } from "../ui/dom.js";
import { explain } from "../ui/format.js";
import { ApiError } from "./api.js";
import { Poll } from "./poll.js";
import { number, shortId, table, timeOfDay } from "./table.js";

/** @import { Api, Inspection, JournalLine } from "./api.js" */

const JOURNAL_LINES = 100;
const ROOM_ID = /^[0-9a-f-]{36}$/i;

export class Inspector {
  #api;
  #roomId = "";
  #room;
  /** Apart from the room, since it needs the database, and outlives the room's time in memory. */
  #journal;

  /** @param {Api} api */
  constructor(api) {
    this.#api = api;
    this.#room = new Poll({
      everyMs: 1000,
      fetch: () => api.inspect(this.#roomId),
      show: (room) => this.#show(room),
      fail: (error) =>
        showAbsence(error instanceof ApiError && error.status === 404 ? "This room is not live." : explain(error)),
    });
    this.#journal = new Poll({
      everyMs: 3000,
      fetch: () => api.journal(this.#roomId, JOURNAL_LINES),
      show: showJournal,
      fail: (error) => render(byId("journal"), explain(error), (why) => [html("p", { class: "trouble" }, why)]),
    });
    byId("save").onclick = () => this.#command("save", "A checkpoint was requested.");
    byId("unload").onclick = () => this.#command("unload", "The room is unloading. Its players will load it again.");
  }

  /** @param {string} roomId anything else closes the inspector */
  open(roomId) {
    const isRoom = ROOM_ID.test(roomId);
    byId("inspector").hidden = !isRoom;
    this.#roomId = roomId;
    setText(byId("room-id"), roomId);
    setText(byId("outcome"), "");
    showAbsence("Loading…");
    render(byId("journal"), null, () => []);
    for (const poll of [this.#room, this.#journal]) {
      if (isRoom) poll.run();
      else poll.stop();
    }
  }

  /** @param {"kick" | "save" | "unload"} command @param {string} success @param {object} [body] */
  async #command(command, success, body) {
    const roomId = this.#roomId;
    const failure = await this.#api.command(roomId, command, body).then(() => undefined, explain);
    if (roomId !== this.#roomId) return;
    setText(byId("outcome"), failure ?? success);
    byId("outcome").classList.toggle("trouble", failure !== undefined);
    this.#room.run();
  }

  /** @param {Inspection} room */
  #show({ kind, epoch, revision, last_persisted_revision, owner_user_id, state, recent_rejections }) {
    const kick = (/** @type {string} */ user_id) =>
      button("Kick", () => this.#command("kick", "The player was sent away.", { user_id }), {
        class: "small",
        "data-key": user_id,
      });
    const players = Object.values(state.players.by_session_id).map((it) => [
      it.user_id,
      it.display_name,
      it.role,
      it.connection_state,
    ]);
    setLive(true);
    const progress = `epoch ${epoch} · revision ${number(revision)} · saved ${number(last_persisted_revision)}`;
    setText(byId("summary"), `${kind} of ${owner_user_id.slice(0, 8)} · ${progress}`);
    render(byId("players"), players, () => [
      table(
        ["User", "Name", "Role", "State", "Action"],
        players.map(([id, ...rest]) => [shortId(id), ...rest, kick(id)]),
      ),
    ]);
    render(byId("rejections"), recent_rejections, (rejections) => [
      table(
        ["Time", "User", "Action", "Why"],
        rejections.map((it) => [
          timeOfDay(it.at_ms),
          shortId(it.actor_user_id),
          it.action,
          `${it.reason_code}: ${it.message}`,
        ]),
      ),
    ]);
    setText(byId("state"), JSON.stringify(state, null, 2));
  }
}

/** @param {string} why */
function showAbsence(why) {
  setLive(false);
  setText(byId("summary"), why);
}

/** @param {boolean} isLive */
function setLive(isLive) {
  for (const id of ["save", "unload"]) byId(id, HTMLButtonElement).disabled = !isLive;
  for (const section of document.querySelectorAll(".while-live")) section.toggleAttribute("hidden", !isLive);
}

/** @param {JournalLine[]} lines */
function showJournal(lines) {
  const signed = (/** @type {number} */ delta) => `${delta < 0 ? "−" : "+"}${number(Math.abs(delta))}`;
  render(byId("journal"), lines, () => [
    table(
      ["Time", "Rev.", "Reason", "Asset", "Change", "Balance"],
      lines.map((it) => [
        timeOfDay(it.at_ms),
        number(it.revision),
        it.reason,
        it.asset,
        signed(it.delta),
        number(it.balance),
      ]),
    ),
  ]);
}
