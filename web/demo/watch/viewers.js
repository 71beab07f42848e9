// Who is watching, who has the baton, and what the host can do about either.
import { byId, render } from "../../ui/dom.js";
import { listedRow, personRow, userControl, usersIn } from "../common/people.js";
import { isHost, myUserId } from "./rights.js";

/** @import { Room, Watch } from "../../client/index.js" */
/** @import { User } from "../common/people.js" */

/** @param {Room<Watch>} room */
export function showViewers(room) {
  /** @type {Map<string, string>} The room keeps only the IDs of operators and of the banned. */
  let names = new Map();
  room.subscribe(
    (state) => state,
    ({ players, control, operators, bans }) => {
      const users = usersIn(players.by_session_id);
      const [operatorIds, bannedIds] = [operators, bans].map((list) => Object.keys(list?.by_user_id ?? {}));
      const awayIds = operatorIds.filter((id) => users.every((user) => user.user_id !== id));
      const nameOf = (/** @type {string} */ id) => names.get(id) ?? id.slice(0, 8);
      names = new Map([...awayIds, ...bannedIds].map((id) => [id, nameOf(id)]));
      for (const user of users) names.set(user.user_id, user.display_name);
      const unban = (/** @type {string} */ id) => userControl("Unban", id, () => room.act("SET_CONTROL", { unban: [id] }));
      render(byId("people"), [users, control, operatorIds, bannedIds, isHost(room)], () => [
        ...users.map((user) => viewerRow(room, user)),
        ...awayIds.map((id) => listedRow("Operator", nameOf(id), isHost(room) && operatorControl(room, id))),
        ...bannedIds.map((id) => listedRow("Banned", nameOf(id), unban(id))),
      ]);
    },
  );
}

/** @param {Room<Watch>} room @param {User} user */
function viewerRow(room, user) {
  const { control, operators } = room.state;
  const [{ user_id }, me] = [user, myUserId(room)];
  const hasBaton = control.controller_id === user_id;
  const mayPass = (isHost(room) || control.controller_id === me) && !hasBaton && user.online;
  const pass = () => room.act("SET_CONTROL", { controller_id: user_id });
  const hostControls = [
    operatorControl(room, user_id),
    userControl("Kick", user_id, () => room.act("KICK", { user_id })),
    userControl("Ban", user_id, () => room.act("KICK", { user_id, ban: true })),
  ];
  return personRow(
    user,
    [
      mayPass && userControl(user_id === me ? "Take baton" : "Pass baton", user_id, pass),
      ...(isHost(room) && user.role === "guest" ? hostControls : []),
    ],
    [hasBaton && "has the baton", user_id in operators.by_user_id && "operator"],
  );
}

/** @param {Room<Watch>} room @param {string} userId */
function operatorControl(room, userId) {
  const isOperator = userId in room.state.operators.by_user_id;
  const change = isOperator ? { remove_operators: [userId] } : { add_operators: [userId] };
  const control = userControl(isOperator ? "Demote" : "Make operator", userId, () => room.act("SET_CONTROL", change));
  // One key for both labels keeps the focus on it.
  control.dataset.key = `operator ${userId}`;
  return control;
}
