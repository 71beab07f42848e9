// The state, actions and events of each built-in kind of room. This file holds only types.

/**
 * Describe a kind of your own in this shape to type its `Room`.
 * @typedef {{ state: any, actions: Record<string, { args: any, result: any }>, events: Record<string, any>,
 *   createOptions?: object, joinOptions?: object }} Kind
 */

/**
 * The types here know the results and events of the built-in kinds, which `houseroom schema` does not.
 * @template {string} Name
 * @template {Record<string, Kind>} [Kinds={}]
 * @typedef {Name extends "watch" ? Watch
 *   : Name extends keyof Kinds ? (Name extends "house" ? ExtendedHouse<Kinds[Name]> : Kinds[Name])
 *   : Name extends "house" ? House : Kind} KindNamed
 */

/**
 * @template {Kind} K
 * @typedef {{ state: K["state"], actions: House["actions"] & Omit<K["actions"], keyof House["actions"]>,
 *   events: House["events"] & (string extends keyof K["events"] ? Record<string, unknown> : K["events"]),
 *   createOptions: CreateOptions<K>, joinOptions: JoinOptions<K> }} ExtendedHouse
 */

/**
 * @template {Kind} K
 * @typedef {K extends { createOptions: infer Options extends object } ? Options : object} CreateOptions
 */

/**
 * A join may have to make its room.
 * @template {Kind} K
 * @typedef {(K extends { joinOptions: infer Options extends object } ? Options : object)
 *   & Partial<CreateOptions<K>>} JoinOptions
 */

/**
 * A JSON Merge Patch on `T`, where null removes a field.
 * @template T
 * @typedef {T extends object ? { [Key in keyof T]?: Patch<T[Key]> | null } : T} Patch
 */

/**
 * @template Args
 * @template [Result=void]
 * @typedef {{ args: Args, result: Result }} Action
 */

/**
 * @typedef {Record<string, never>} NoArgs
 * @typedef {{ room_id: string, kind: string, owner_user_id: string, created_at_ms: number }} RoomInfo
 * @typedef {{ user_id: string, display_name: string, role: "owner" | "guest", online: boolean,
 *   connection_state: "connected" | "reconnecting" | "disconnected", joined_at_ms: number }} Player
 * @typedef {{ session_id: string, user_id: string, display_name: string, text: string }} Chat
 * @typedef {{ CHAT: Action<{ text: string }>, KICK: Action<{ user_id: string, ban?: boolean }> }} CommonActions
 */

/**
 * @typedef {{ coins?: number, gems?: number }} Price
 * @typedef {object} Catalog
 * @property {{ width: number, height: number, starting_coins: number, starting_gems: number, plots: number,
 *   incubators: number, walk_speed: number, growth_stages: number, water_bonus_percent: number,
 *   emote_ms: number, gifts: boolean }} house
 * @property {Record<string, { name?: string, price: Price, category: Category, collision_mask: string }>} items
 * @property {Record<string, { name?: string, price: Price, grow_ms: number, reward: Price }>} seeds
 * @property {Record<string, { name?: string, price: Price, hatch_ms: number, speedup_gems: number,
 *   pets: Record<string, number> }>} eggs
 */

/**
 * @typedef {"furniture" | "decor" | "utility"} Category
 * @typedef {{ x: number, y: number }} Cell
 * @typedef {{ grid_x: number, grid_y: number, rotation: number }} Placement
 * @typedef {Player & { pos: Cell & { dir: "N" | "E" | "S" | "W" }, last_input_seq: number,
 *   avatar_cosmetic_id?: string, emote_state?: { emote_id: string, until_ms: number } }} Avatar
 * @typedef {{ tile_id: string, entity_type: "empty" | "crop" | "incubator" | "decor_anchor", grid_x: number,
 *   grid_y: number, updated_at_ms: number, state: { planted_item_id?: string, planted_at_ms?: number,
 *   growth_stage?: number, watered?: boolean, hatch_egg_type?: string, hatch_start_ms?: number,
 *   hatch_duration_ms?: number, ready_at_ms?: number } }} Tile
 * @typedef {Placement & { item_instance_id: string, owner_user_id: string, item_id: string, category: Category,
 *   collision_mask: string, placed_at_ms: number, updated_at_ms: number }} PlacedItem
 * @typedef {{ effect_id: string, effect_type: "harvest_pop" | "coin_burst" | "sparkle" | "emote", origin: Cell,
 *   started_at_ms: number, ttl_ms: number }} Effect
 * @typedef {{ pet_id: string, species: string, egg_type: string, hatched_at_ms: number }} Pet
 * @typedef {{ item_id: string, quantity: number }} Parcel
 * @typedef {{ visitors: "anyone" | "invited" | "nobody", guest_profile: "read_only" | "interactive",
 *   guests_may_water: boolean, guests_may_plant: boolean, guests_may_harvest: boolean }} Policy
 */

/**
 * @typedef {object} HouseState
 * @property {RoomInfo} room
 * @property {{ by_session_id: Record<string, Avatar> }} players
 * @property {{ by_tile_id: Record<string, Tile> }} tile_entities
 * @property {{ by_item_instance_id: Record<string, PlacedItem> }} placed_items
 * @property {{ by_effect_id: Record<string, Effect> }} transient_effects
 * @property {{ by_pet_id: Record<string, Pet> }} pets
 * @property {Policy} policy
 * @property {{ coins: number, gems: number }} [wallet] only the owner sees this and the next two
 * @property {{ by_item_id: Record<string, { item_id: string, count: number }> }} [inventory]
 * @property {{ by_user_id: Record<string, { user_id: string, standing: "invited" | "banned" }> }} [access]
 */

/**
 * @typedef {object} House
 * @property {HouseState} state
 * @property {{ chat: Chat, interact: { session_id: string, user_id: string, item_instance_id: string },
 *   gift: Parcel & { from_user_id: string }, gift_sent: Parcel & { from_user_id: string },
 *   gift_returned: Parcel & { to_user_id: string, reason: string } }} events
 * @property {CommonActions & {
 *   MOVE_AVATAR: Action<{ target_x: number, target_y: number, input_seq: number }, { dropped: true } | undefined>,
 *   EMOTE: Action<{ emote_id: string }>,
 *   SET_AVATAR: Action<{ avatar_cosmetic_id?: string }>,
 *   INTERACT: Action<{ item_instance_id: string }>,
 *   PURCHASE: Action<{ item_id: string, quantity: number }>,
 *   GIFT: Action<Parcel & { to_user_id: string }>,
 *   PLACE_ITEM: Action<Placement & { item_id: string }, { item_instance_id: string }>,
 *   MOVE_ITEM: Action<Placement & { item_instance_id: string }>,
 *   REMOVE_ITEM: Action<{ item_instance_id: string }>,
 *   PLANT_SEED: Action<{ tile_id: string, item_id: string }>,
 *   WATER: Action<{ tile_id: string }>,
 *   HARVEST: Action<{ tile_id: string }, { item_id: string, reward: Price }>,
 *   START_HATCH: Action<{ tile_id: string, item_id: string }>,
 *   SPEEDUP_HATCH: Action<{ tile_id: string }>,
 *   CLAIM_HATCH: Action<{ tile_id: string }, { pet_id: string, species: string }>,
 *   SET_POLICY: Action<Partial<Policy> & { invite?: string[], forget?: string[] }>,
 * }} actions
 */

/**
 * @typedef {{ url: string, title: string, thumbnail_url?: string, duration_ms?: number }} Video
 * @typedef {(Video & { headers?: Record<string, string> }) | { provider: string, path: string, title?: string }} NewEntry
 * @typedef {Video & { entry_id: string, position: number, status: "current" | "queued", added_by: string,
 *   provider?: string, folder?: boolean, live?: boolean }} Entry
 * @typedef {{ control_mode: "owner_only" | "operators" | "any", ad_sync_mode: "pause_all" | "off",
 *   controller_id?: string, pass_control?: boolean, pause_when_empty?: boolean }} Control
 * @typedef {{ state: "idle" | "starting" | "playing" | "paused", entry_id?: string, duration_ms?: number,
 *   playing_since_ms?: number, paused_progress_ms?: number, paused_for_ad?: boolean,
 *   updated_at_ms?: number, live?: boolean }} Playback
 */

/**
 * @typedef {object} WatchState
 * @property {RoomInfo} room
 * @property {{ by_session_id: Record<string, Player & { ready: boolean }> }} players
 * @property {{ by_entry_id: Record<string, Entry> }} queue
 * @property {Control} control
 * @property {Playback} playback
 * @property {{ by_user_id: Record<string, { user_id: string }> }} operators
 * @property {{ by_user_id: Record<string, { user_id: string }> }} [bans] only the owner sees it
 * @property {{ ad_break: boolean }} ads
 * @property {{ by_user_id: Record<string, { user_id: string, active: boolean, since_ms: number,
 *   last_active_ms: number, counted: boolean }> }} ad_reports
 * @property {{ name?: string, topic?: string, has_password: boolean }} about
 */

/**
 * @typedef {object} Watch
 * @property {WatchState} state
 * @property {{ name?: string, topic?: string, password?: string, pass_control?: boolean,
 *   pause_when_empty?: boolean }} createOptions
 * @property {{ password?: string }} joinOptions
 * @property {{ chat: Chat, skipped: { entry_id: string, title: string, reason: string } }} events
 * @property {CommonActions & {
 *   QUEUE_ADD: Action<NewEntry, { entry_id: string, entries?: number }>,
 *   QUEUE_REMOVE: Action<{ entry_id: string }>,
 *   QUEUE_MOVE: Action<{ entry_id: string, index: number }>,
 *   REPLACE: Action<NewEntry, { entry_id: string, entries?: number }>,
 *   NEXT: Action<{ entry_id?: string }>,
 *   PLAY: Action<NoArgs>,
 *   PAUSE: Action<NoArgs>,
 *   SEEK: Action<{ progress_ms: number, play: boolean }>,
 *   READY: Action<{ entry_id?: string }>,
 *   REPORT_DURATION: Action<{ duration_ms: number, entry_id?: string }>,
 *   REPORT_FAILURE: Action<{ entry_id: string, reason: string }>,
 *   REPORT_END: Action<{ entry_id: string }>,
 *   AD_REPORT: Action<{ active: boolean }>,
 *   SET_CONTROL: Action<Partial<Control> & { add_operators?: string[], remove_operators?: string[],
 *     unban?: string[] }>,
 * }} actions
 */

export {};
