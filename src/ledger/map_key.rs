//! What the keys of a map in a record can be.

use compact_str::{CompactString, ToCompactString};
use uuid::Uuid;

use super::{Key, SessionId};

/// A type that the keys of a `BTreeMap` in room state can have. Clients see each key as text.
///
/// These are `String`, [`Uuid`], [`SessionId`], `i8` to `i64`, `u8` to `u64`, and an enum from
/// [`choice!`](crate::choice) that has `#[derive(PartialOrd, Ord)]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the key of a map in room state",
    note = "a key is a `String`, a `Uuid`, a `SessionId`, an integer other than `usize`, or a choice",
    note = "a choice needs `#[derive(PartialOrd, Ord)]` above its `enum`, inside `houseroom::choice!`"
)]
pub trait MapKey: KeyText + Ord + Send + 'static {}

// `choice!` cannot derive `Ord` itself: games derive it, or write their own.
#[diagnostic::do_not_recommend]
impl<T: KeyText + Ord + Send + 'static> MapKey for T {}

#[doc(hidden)]
pub trait KeyText {
    /// The same text that the store has for this key.
    fn key_text(&self) -> Key;
}

macro_rules! displayed {
    ($($type:ty),+) => {$(
        impl KeyText for $type {
            fn key_text(&self) -> Key {
                self.to_compact_string()
            }
        }
    )+};
}

displayed!(String, CompactString, Uuid, SessionId, i8, i16, i32, i64, u8, u16, u32, u64);
