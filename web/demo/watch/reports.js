// What the room needs to hear from each viewer's player, in order to start and to move on.
import { HouseroomError } from "../../client/index.js";
import { report } from "../common/toast.js";
import { mayControl } from "./rights.js";
import { isBroadcast } from "./tuner.js";

/** @import { Room, Watch } from "../../client/index.js" */
/** @import { Player } from "./player.js" */
/** @import { Tuner } from "./tuner.js" */

/**
 * @param {Room<Watch>} room @param {HTMLVideoElement} video @param {Player} player @param {Tuner} tuner
 * @returns {() => void} sends each report that has newly become true
 */
export function reporter(room, video, player, tuner) {
  /** @type {Map<string, string>} For each action, the entry and session in which it was sent. */
  const sent = new Map();
  return () => {
    const { state, entry_id, duration_ms, live } = room.state.playback;
    // The room forgets the reports of a viewer who has been away.
    if (!entry_id || room.status.connection !== "connected") return sent.clear();
    const occasion = `${entry_id} ${room.sessionId}`;
    /**
     * @template {keyof Watch["actions"]} Name
     * @param {Name} action @param {Watch["actions"][Name]["args"]} args @param {boolean} isTrue
     */
    const tell = (action, args, isTrue) => {
      if (!isTrue) return void sent.delete(action);
      if (sent.get(action) === occasion) return;
      sent.set(action, occasion);
      room.act(action, args).catch(unlessOvertaken);
    };
    const { failure: reason = "", entry } = tuner.tuning;
    const { durationMs = 0 } = player;
    const isOpenEnded = duration_ms === undefined && !isBroadcast(entry);
    tell("REPORT_DURATION", { entry_id, duration_ms: durationMs }, isOpenEnded && !live && durationMs > 0 && mayControl(room));
    tell("REPORT_END", { entry_id }, isOpenEnded && video.ended && state === "playing");
    tell("REPORT_FAILURE", { entry_id, reason }, reason !== "");
    // The others need not wait for a player that will never be ready.
    tell("READY", { entry_id }, state === "starting" && (reason !== "" || video.readyState >= video.HAVE_FUTURE_DATA));
  };
}

/**
 * The room may have moved on while a report was under way, which needs no notice.
 * @param {unknown} error
 */
function unlessOvertaken(error) {
  if (!(error instanceof HouseroomError && error.code === "ERR_PRECONDITION_FAILED")) report(error);
}
