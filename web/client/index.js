// The package's whole public surface.
export { Client, signInAsGuest } from "./client.js";
export { HouseroomError } from "./errors.js";
export { interpolate } from "./interpolation.js";
export { followPlayback, playbackPosition } from "./playback.js";

/** @typedef {import("./client.js").ClientOptions} ClientOptions */
/** @typedef {import("./errors.js").ErrorCode} ErrorCode */
/** @typedef {import("./kinds.js").Catalog} Catalog */
/** @typedef {import("./kinds.js").House} House */
/** @typedef {import("./kinds.js").HouseState} HouseState */
/** @typedef {import("./kinds.js").Kind} Kind */
/** @typedef {import("./kinds.js").Watch} Watch */
/** @typedef {import("./kinds.js").WatchState} WatchState */
/** @typedef {import("./lobby.js").ListedRoom} ListedRoom */
/** @typedef {import("./lobby.js").LiveList} LiveList */
/** @typedef {import("./media.js").Playable} Playable */
/** @typedef {import("./room.js").RoomStatus} RoomStatus */
/** @typedef {import("./seeker.js").Obstacle} Obstacle */
/** @typedef {import("./uploads.js").FileInfo} FileInfo */
/** @typedef {import("./uploads.js").UploadOptions} UploadOptions */
/** @typedef {import("./uploads.js").UploadProgress} UploadProgress */
/**
 * @template {Kind} [K=Kind]
 * @typedef {import("./room.js").Room<K>} Room
 */
