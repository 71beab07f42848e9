//! What rooms send to each other.

use serde::Serialize;
use serde::de::DeserializeOwned;
use uuid::Uuid;

/// Never change it: it decides which stored room a name stands for.
const NAMESPACE_OF_NAMES: Uuid = Uuid::from_u128(0x6f0c_41d2_93a7_4be5_8d1e_52c4_07b9_e3aa);
const MAX_NAME_BYTES: usize = 256;

/// Something that one room sends to another with [`Context::send`](crate::Context::send).
///
/// The receiver's kind takes it with [`Setup::on_message`](crate::Setup::on_message). It is stored
/// as JSON while it waits, so a later release of your game must still be able to read it.
pub trait Message: Serialize + DeserializeOwned {
    /// Names it in the store and in the journal.
    const NAME: &'static str;
}

/// Where a [`Message`] goes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub(crate) Destination);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Destination {
    Room(Uuid),
    /// An owner's one room of a kind. With a name, the owner stands for that name.
    Only {
        kind: String,
        owner_id: Uuid,
        name: Option<String>,
    },
}

impl Address {
    /// The room with this ID.
    pub fn room(room_id: Uuid) -> Self {
        Self(Destination::Room(room_id))
    }

    /// A user's one room of a kind, such as their `"house"`. If they have none, the message returns.
    pub fn of_user(kind: &str, user_id: Uuid) -> Self {
        Self(Destination::Only { kind: kind.into(), owner_id: user_id, name: None })
    }

    /// The room of a kind that has this name. No user owns it. The first message creates it, with
    /// the option `name`.
    pub fn named(kind: &str, name: &str) -> Self {
        let owner_id = owner_of_name(name);
        Self(Destination::Only { kind: kind.into(), owner_id, name: Some(name.into()) })
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let Destination::Only { kind, name, .. } = &self.0 else { return Ok(()) };
        [kind].into_iter().chain(name).try_for_each(|text| check_name(text))
    }
}

/// The ID that stands in for a user as the owner of the rooms with this name.
pub(crate) fn owner_of_name(name: &str) -> Uuid {
    Uuid::new_v5(&NAMESPACE_OF_NAMES, name.as_bytes())
}

fn check_name(text: &str) -> Result<(), String> {
    if (1..=MAX_NAME_BYTES).contains(&text.len()) && !text.contains('\0') {
        return Ok(());
    }
    Err(format!("a room's kind and name must have 1 to {MAX_NAME_BYTES} bytes, and no NUL"))
}

/// The room that a [`Message`] came from. To reply, send to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sender {
    /// Its ID.
    pub room_id: Uuid,
    /// The name of its kind.
    pub kind: String,
    /// The user who created it.
    pub owner_id: Uuid,
}

impl Sender {
    /// A sender for a test.
    pub fn new(room_id: Uuid, kind: impl Into<String>, owner_id: Uuid) -> Self {
        Self { room_id, kind: kind.into(), owner_id }
    }
}

impl From<&Sender> for Address {
    fn from(sender: &Sender) -> Self {
        Self::room(sender.room_id)
    }
}

/// A message that a step has sent.
#[derive(Clone, Debug)]
pub(crate) struct Letter {
    pub(crate) to: Destination,
    pub(crate) name: &'static str,
    /// JSON.
    pub(crate) body: String,
}
