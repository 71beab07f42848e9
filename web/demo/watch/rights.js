/** @import { Room, Watch } from "../../client/index.js" */

/** @param {Room<Watch>} room */
export function isHost({ state, sessionId }) {
  return state.players.by_session_id[sessionId]?.role === "owner";
}

/** @param {Room<Watch>} room */
export function myUserId({ state, sessionId }) {
  return state.players.by_session_id[sessionId]?.user_id;
}

/**
 * Mirrors the server's rule, to grey out what it would refuse.
 * @param {Room<Watch>} room
 */
export function mayControl(room) {
  const { control, operators } = room.state;
  const userId = myUserId(room);
  const isOperator = control.control_mode === "operators" && userId in operators.by_user_id;
  return isHost(room) || isOperator || control.control_mode === "any" || control.controller_id === userId;
}
