// "Watch together": opens a watch room, and asks everyone in the house along.
import { button, byId, html, isolated } from "../../ui/dom.js";
import { linkTo, WATCH_OPTIONS } from "../common/places.js";
import { report } from "../common/toast.js";

/** @import { Client, House, Room } from "../../client/index.js" */

/** The invitation is a line of chat, so that players with other clients can follow it too. */
const INVITATION = "Come and watch with me! The code is ";

/** @param {Room<House>} room @param {Client} client */
export function offerOuting(room, client) {
  const [start, banner] = [byId("watch", HTMLButtonElement), byId("outing")];
  /** @type {string | undefined} */
  let invitedTo;
  const follow = async (/** @type {string} */ code) => location.assign(linkTo(await client.findInvite(code)));
  const lead = async () => {
    const { roomId, inviteCode } = await client.createRoom("watch", WATCH_OPTIONS);
    await room.act("CHAT", { text: INVITATION + inviteCode });
    location.assign(linkTo({ kind: "watch", roomId }));
  };
  const decline = () => {
    invitedTo = undefined;
    banner.replaceChildren();
  };

  start.onclick = async () => {
    start.disabled = true;
    await (invitedTo ? follow(invitedTo) : lead()).catch(report);
    start.disabled = false;
  };
  room.onEvent("chat", ({ session_id, display_name, text }) => {
    if (session_id === room.sessionId || !text.startsWith(INVITATION)) return;
    const code = (invitedTo = text.slice(INVITATION.length));
    banner.replaceChildren(
      html("span", {}, isolated(display_name), " invites you to watch together."),
      button("Go along", () => follow(code).catch(report), { class: "primary" }),
      button("Stay", decline),
    );
  });
}
