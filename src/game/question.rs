//! What server code can ask a room.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Something that your routes and other server code can ask of a room, on whichever server it is.
///
/// The room's kind answers it with [`Setup::on_question`](crate::Setup::on_question). Players
/// cannot send one.
pub trait Question: Serialize + DeserializeOwned {
    /// Names it between servers, in the journal and on the operators' port.
    const NAME: &'static str;

    /// What the room replies.
    type Answer: Serialize + DeserializeOwned;
}
