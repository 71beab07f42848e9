// The house on Colyseus, as far as the benchmark plays it: the same state tree, 64 tiles and 50
// items, and moves. It checks no token and stores nothing, which only helps it.

/**
 * @typedef {object} Library One version of Colyseus.
 * @property {typeof import("@colyseus/core").Room} Room
 * @property {(fields: any, name: string) => any} schema
 * @property {Record<"string" | "number" | "boolean" | "ref" | "map", (of?: any) => any>} t Its way to give a field's type.
 */

const SIZE = 32;
const MIDDLE = 15;

/** @param {Library} library */
function stateClasses({ schema, t }) {
  /**
   * Declares a class from its fields' names. Those in `texts` hold text, and the rest numbers.
   * @param {string} name
   * @param {{texts?: string, numbers?: string}} scalars
   * @param {Record<string, any>} [others]
   * @returns {any}
   */
  function declare(name, { texts, numbers }, others = {}) {
    /** @type {(names: string | undefined, type: () => any) => [string, any][]} */
    const each = (names, type) => (names?.split(" ") ?? []).map((field) => [field, type()]);
    return schema({ ...Object.fromEntries([...each(texts, t.string), ...each(numbers, t.number)]), ...others }, name);
  }

  const Position = declare("Position", { texts: "dir", numbers: "x y" });
  const Player = declare(
    "Player",
    { texts: "user_id display_name role connection_state", numbers: "joined_at_ms last_input_seq" },
    { online: t.boolean(), pos: t.ref(Position) },
  );
  const Growth = declare("Growth", { texts: "planted_item_id", numbers: "growth_stage planted_at_ms ready_at_ms" });
  const Tile = declare("Tile", { texts: "tile_id entity_type", numbers: "grid_x grid_y updated_at_ms" }, { state: t.ref(Growth) });
  const Item = declare("Item", {
    texts: "item_instance_id owner_user_id item_id category",
    numbers: "grid_x grid_y rotation placed_at_ms updated_at_ms",
  });
  const Info = declare("Info", { texts: "room_id owner_user_id", numbers: "created_at_ms revision server_time_ms" });
  const Players = declare("Players", {}, { by_session_id: t.map(Player) });
  const Tiles = declare("Tiles", {}, { by_tile_id: t.map(Tile) });
  const Items = declare("Items", {}, { by_item_instance_id: t.map(Item) });
  const House = declare("House", {}, { room: t.ref(Info), players: t.ref(Players), tile_entities: t.ref(Tiles), placed_items: t.ref(Items) });
  return { Growth, House, Info, Item, Items, Player, Players, Position, Tile, Tiles };
}

/** @param {ReturnType<typeof stateClasses>} classes @param {string} room_id */
function furnishedHouse({ Growth, House, Info, Item, Items, Players, Tile, Tiles }, room_id) {
  const [now, owner_user_id] = [Date.now(), crypto.randomUUID()];
  const room = new Info({ room_id, owner_user_id, created_at_ms: now, revision: 0, server_time_ms: now });
  const house = new House({ room, players: new Players(), tile_entities: new Tiles(), placed_items: new Items() });
  for (let index = 0; index < 64; index++) {
    const [grid_x, grid_y] = [24 + (index % 8), 24 + (index >> 3)];
    const tile = { tile_id: `tile_${grid_x}_${grid_y}`, entity_type: "empty", grid_x, grid_y, updated_at_ms: now };
    house.tile_entities.by_tile_id.set(tile.tile_id, new Tile({ ...tile, state: new Growth() }));
  }
  for (let index = 0; index < 50; index++) {
    const what = { item_instance_id: crypto.randomUUID().slice(-12), owner_user_id, item_id: "chair_oak", category: "furniture" };
    const where = { grid_x: index % SIZE, grid_y: 1 + (index >> 5), rotation: 0, placed_at_ms: now, updated_at_ms: now };
    house.placed_items.by_item_instance_id.set(what.item_instance_id, new Item({ ...what, ...where }));
  }
  return house;
}

/** @param {unknown} value */
const isCoordinate = (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) < SIZE;

/** @param {Library} library */
export function houseRoom(library) {
  const classes = stateClasses(library);
  const { Player, Position } = classes;

  return class HouseRoom extends library.Room {
    /** @type {any} */
    house;

    onCreate() {
      this.state = this.house = furnishedHouse(classes, this.roomId);
      this.patchRate = 50;
      this.clock.setInterval(() => (this.house.room.server_time_ms = Date.now()), 1000);
      this.onMessage("MOVE_AVATAR", (client, { target_x: x, target_y: y, input_seq }) => {
        const player = this.house.players.by_session_id.get(client.sessionId);
        if (!isCoordinate(x) || !isCoordinate(y) || !(input_seq > player.last_input_seq)) {
          return client.send("reject", { code: "ERR_PRECONDITION_FAILED" });
        }
        const { pos } = player;
        pos.dir = x === pos.x ? (y > pos.y ? "S" : "N") : x > pos.x ? "E" : "W";
        [pos.x, pos.y, player.last_input_seq] = [x, y, input_seq];
        this.house.room.revision++;
      });
    }

    /** @param {import("@colyseus/core").Client} client */
    onJoin({ sessionId }) {
      const players = this.house.players.by_session_id;
      const who = { user_id: crypto.randomUUID(), display_name: `player${players.size}`, role: players.size === 0 ? "owner" : "guest" };
      const presence = { online: true, connection_state: "connected", joined_at_ms: Date.now(), last_input_seq: 0 };
      players.set(sessionId, new Player({ ...who, ...presence, pos: new Position({ x: MIDDLE, y: MIDDLE, dir: "S" }) }));
    }

    /** @param {import("@colyseus/core").Client} client */
    onLeave({ sessionId }) {
      this.house.players.by_session_id.delete(sessionId);
    }
  };
}

/**
 * The load generator learns the size of a house from this.
 * @param {import("express").Application} app
 */
export function serveCatalog(app) {
  app.get("/v1/catalog", (_, response) => response.json({ house: { width: SIZE, height: SIZE }, items: {} }));
}
