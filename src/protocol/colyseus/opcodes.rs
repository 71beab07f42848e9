//! The first byte of each kind of frame.

pub(crate) const JOIN_ROOM: u8 = 0x0a;
pub(super) const ERROR: u8 = 0x0b;
pub(crate) const LEAVE_ROOM: u8 = 0x0c;
pub(crate) const ROOM_DATA: u8 = 0x0d;
pub(crate) const ROOM_DATA_BYTES: u8 = 0x11;
pub(crate) const ROOM_STATE: u8 = 0x0e;
pub(crate) const ROOM_STATE_PATCH: u8 = 0x0f;
pub(super) const PING: u8 = 0x12;
pub(super) const ROOM_REQUEST: u8 = 0x15;
pub(super) const ROOM_RESPONSE: u8 = 0x16;
