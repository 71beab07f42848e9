// Who is here, what guests may do, and the pets.
import { byId, html, render } from "../../ui/dom.js";
import { listedRow, personRow, userControl, usersIn } from "../common/people.js";
import { report } from "../common/toast.js";
import { petSprite } from "./pets.js";
import { icon } from "./shop.js";

/** @import { House } from "../../client/index.js" */
/** @import { Policy } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */

const FLAGS = /** @type {const} */ (["guests_may_water", "guests_may_plant", "guests_may_harvest"]);

/** @param {Game} game */
export function showHousehold(game) {
  showPeople(game);
  showPolicy(game);
  game.room.subscribe(
    (state) => state.pets.by_pet_id,
    (pets) => {
      const all = Object.values(pets).map((pet) => pet.species);
      const cards = [...new Set(all)].map((species) =>
        html(
          "li",
          { class: "card" },
          icon(petSprite(species)),
          `${all.filter((it) => it === species).length} × ${species}`,
        ),
      );
      byId("pets").replaceChildren(...cards);
    },
  );
}

/** @param {Game} game */
function showPeople({ room, isOwner }) {
  /** @param {House["actions"]["SET_POLICY"]["args"]} args */
  const setPolicy = (args) => () => room.act("SET_POLICY", args);
  /** @param {string} user_id @param {boolean} isListed */
  const controls = (user_id, isListed) => [
    !isListed && userControl("Add to list", user_id, setPolicy({ invite: [user_id] })),
    userControl("Kick", user_id, () => room.act("KICK", { user_id })),
    userControl("Ban", user_id, () => room.act("KICK", { user_id, ban: true })),
  ];
  room.subscribe(
    (state) => state,
    (state) => {
      const [users, access] = [usersIn(state.players.by_session_id), state.access?.by_user_id ?? {}];
      render(byId("people"), [users, access], () => [
        ...users.map((user) =>
          personRow(user, isOwner && user.role === "guest" ? controls(user.user_id, user.user_id in access) : []),
        ),
        ...Object.values(access).map(({ user_id, standing }) => {
          const name = users.find((user) => user.user_id === user_id)?.display_name ?? user_id.slice(0, 8);
          const forget = userControl("Forget", user_id, setPolicy({ forget: [user_id] }));
          return listedRow(standing === "banned" ? "Banned" : "On the list", name, forget);
        }),
      ]);
    },
  );
}

/** @param {Game} game */
function showPolicy({ room, isOwner }) {
  const visitors = byId("visitors", HTMLSelectElement);
  const interactive = byId("interactive", HTMLInputElement);
  const boxes = FLAGS.map((flag) => ({ flag, box: byId(flag, HTMLInputElement) }));
  /** @param {Partial<Policy>} policy */
  const change = (policy) => room.act("SET_POLICY", policy, { optimistic: { policy } }).catch(report);

  byId("policy", HTMLFieldSetElement).disabled = !isOwner;
  visitors.onchange = () => change({ visitors: /** @type {Policy["visitors"]} */ (visitors.value) });
  interactive.onchange = () => change({ guest_profile: interactive.checked ? "interactive" : "read_only" });
  // A flag counts only for interactive guests, so ticking one makes them so.
  for (const { flag, box } of boxes) box.onchange = () => change({ [flag]: box.checked, guest_profile: "interactive" });
  room.subscribe(
    (state) => state.policy,
    (policy) => {
      visitors.value = policy.visitors;
      interactive.checked = policy.guest_profile === "interactive";
      for (const { flag, box } of boxes) box.checked = interactive.checked && policy[flag];
    },
  );
}
