import { editedCatalog } from "./catalog.js";
import { joinRoom } from "./client.js";
import { Server } from "./server.js";

/** Starts a server with a house of 1,000 items, and leaves its owner in it. */
export async function fullHouse(t, settings) {
  const catalog = editedCatalog(t, "width = 16\nheight = 16", "width = 48\nheight = 48");
  const server = await Server.start(t, { settings, args: ["--catalog", catalog] });
  const { token, user_id } = await server.guest("Ada");
  await server.admin("grants", { grant_id: "chairs", user_id, items: { chair_oak: 1000 } });
  const owner = await joinRoom(t, server, { token });
  const place = (_, index) =>
    owner.act("PLACE_ITEM", { item_id: "chair_oak", grid_x: 1 + (index % 40), grid_y: 1 + Math.floor(index / 40), rotation: 0 });
  await Promise.all(Array.from({ length: 1000 }, place));
  return { server, token, owner, roomId: owner.id };
}
