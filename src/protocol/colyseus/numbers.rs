//! How numbers are sent so that every SDK reads them exactly.

use super::records::next_item;
use super::scalars::Reader;
use crate::protocol::{Encoding, MAX_SAFE_INTEGER};

/// Starts the reconnection token of a client whose classes have typed numbers.
const TYPED_MARK: &str = ".";

/// How the numbers in state are declared, and so written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NumberTypes {
    /// Each with a type that holds it.
    Typed,
    /// All but `f32` as `number`, which the SDKs for C# and C may narrow to 32 bits.
    Untyped,
}

impl NumberTypes {
    pub(crate) fn new(typed: bool) -> Self {
        if typed { Self::Typed } else { Self::Untyped }
    }

    pub(crate) fn encoding(self) -> Encoding {
        match self {
            Self::Typed => Encoding::Colyseus,
            Self::Untyped => Encoding::ColyseusUntyped,
        }
    }

    /// A client keeps its classes when it reconnects, even to a server that would describe others.
    /// So its token says which it has.
    pub(crate) fn mark(self, token: &str) -> String {
        format!("{}{token}", if self == Self::Typed { TYPED_MARK } else { "" })
    }

    /// Undoes [`mark`](Self::mark).
    pub(crate) fn unmark(token: &str) -> (Self, &str) {
        token.strip_prefix(TYPED_MARK).map_or((Self::Untyped, token), |rest| (Self::Typed, rest))
    }
}

/// Copies MessagePack, with integers past 32 signed bits as doubles. JavaScript would make a
/// `BigInt` of them, and Haxe gets them wrong. Those that no double holds stay as they are.
pub(super) fn append_portably(out: &mut Vec<u8>, packed: &[u8]) {
    let mut reader = Reader(packed);
    while !reader.0.is_empty() {
        let (item, _) = next_item(&mut reader).expect("we wrote it");
        match rmp::decode::read_int::<i64, _>(&mut &*item) {
            Ok(it) if i32::try_from(it).is_err() && it.unsigned_abs() <= MAX_SAFE_INTEGER => {
                rmp::encode::write_f64(out, it as f64).expect("writing to memory cannot fail");
            }
            _ => out.extend_from_slice(item),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    #[test]
    fn a_message_has_doubles_just_where_an_integer_would_be_misread() {
        let sent = json!([2147483647, -2147483648, [2147483648_u64, { "at": -1797744673645_i64 }],
            9007199254740991_u64, 9007199254740993_u64, u64::MAX, "\u{3cf}12345678"]);
        let read = json!([2147483647, -2147483648, [2147483648.0, { "at": -1797744673645.0 }],
            9007199254740991.0, 9007199254740993_u64, u64::MAX, "\u{3cf}12345678"]);
        let frame = super::super::message("m", &sent);
        assert_eq!(rmp_serde::from_slice::<Value>(&frame[3..]).unwrap(), read);
    }
}
