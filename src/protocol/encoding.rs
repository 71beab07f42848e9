//! The encodings that a connection can have.

/// How one connection's messages are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Json,
    MessagePack,
    Colyseus,
}

impl Encoding {
    /// Whether a client that mirrored the state in `earlier` can follow patches in this encoding.
    pub(crate) fn can_continue(self, earlier: Encoding) -> bool {
        // Compact patches name entities by handles, which a JSON client never learned.
        self == earlier || self == Encoding::Json
    }
}
