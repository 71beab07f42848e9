//! The encodings that a connection can have.

/// How one connection's messages are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Json,
    MessagePack,
    Colyseus,
    /// For clients whose classes declare every number as `number`.
    ColyseusUntyped,
}

impl Encoding {
    /// What a binary frame holds, on a connection that is sent this encoding.
    pub(crate) fn of_binary_frames(self) -> Self {
        if self == Encoding::Json { Encoding::MessagePack } else { self }
    }

    /// Whether a client that mirrored the state in `earlier` can follow patches in this encoding.
    pub(crate) fn can_continue(self, earlier: Encoding) -> bool {
        // Compact patches name entities by handles, which a JSON client never learned.
        self == earlier || self == Encoding::Json
    }
}
