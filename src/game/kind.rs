//! The trait that a game implements.

use std::cell::Cell;

use serde::de::DeserializeOwned;
use serde_json::Value;
use uuid::Uuid;

use super::{
    Actor, Grant, JobResult, Matching, Newcomer, Permit, Player, Reply, Sender, Signatures, Step,
    Terms, Tick,
};
use crate::ledger::{Collections, Record, Table};
use crate::protocol::{Form, Reject};

/// The state and rules of one kind of room.
///
/// The implementing type holds the state in [`Table`]s and
/// [`Single`](crate::Single)s. Its methods must not block, and take the time and random numbers
/// from the [`Context`] alone. A panic in one stops that room, unsaved, and no other.
#[expect(unused_variables, reason = "the names document the hooks")]
pub trait RoomKind: Send + Sized + 'static {
    /// What clients ask for in `POST /v1/rooms`.
    const NAME: &'static str;

    /// The version of the stored state, from 1. Raise it together with [`upgrade`](Self::upgrade).
    const VERSION: u32 = 1;

    /// Whether each user has just one room of this kind, which creating it again returns.
    const ONE_PER_OWNER: bool = false;

    /// Every action, with who may send it. It is consulted before the arguments are even read.
    const POLICY: &'static [Permit<Self>];

    /// An enum with a variant for each name in [`POLICY`](Self::POLICY), whose fields are the args.
    type Action: DeserializeOwned;

    /// Extra fields for each entry of `players`, or `()`. They are never stored.
    type Presence: Record + Default;

    /// Names a timer, or `()` for a kind with at most one.
    type Timer: Ord + Clone + Send;

    /// Lists every table and single in `self`.
    fn collections(&mut self) -> Collections<'_>;

    /// Applies a permitted action.
    ///
    /// # Errors
    /// A rejection goes to the sender, and undoes all that was done to collections and through `cx`.
    fn act(
        &mut self,
        cx: &mut Context<'_, Self>,
        actor: &Actor,
        action: Self::Action,
    ) -> Result<Reply, Reject>;

    /// Opts in to a tick, options, a capacity, a lifetime, jobs and messages. It is called once, on a blank
    /// instance, when the kind is registered.
    fn setup(&self) -> Setup<Self> {
        Setup::new()
    }

    /// Sets up a new room, before its first [`open`](Self::open).
    fn create(&mut self, cx: &mut Context<'_, Self>) {}

    /// Runs each time the room is loaded, unless it has ended. Timers are not stored, so set them
    /// again here.
    fn open(&mut self, cx: &mut Context<'_, Self>) {}

    /// Rebuilds what `self` derives from its collections and keeps outside them. Runs before
    /// [`open`](Self::open), and after a rejection has undone writes.
    fn reindex(&mut self) {}

    /// Decides whether a guest may join or resume. [`Setup::on_join`] sees more, and the owner too.
    ///
    /// Unless the kind has that hook, matchmaking also asks a throwaway copy of the room, which
    /// everyone who holds a seat has joined.
    ///
    /// # Errors
    /// A rejection is the last thing that the guest's socket receives.
    fn admit(&self, user_id: Uuid) -> Result<(), Reject> {
        DEFAULT_ADMIT_RAN.set(true);
        Ok(())
    }

    /// A session has been added to `players`.
    fn joined(&mut self, cx: &mut Context<'_, Self>, actor: &Actor) {}

    /// A session's [`ConnectionState`](crate::ConnectionState) has changed.
    fn connection_changed(&mut self, cx: &mut Context<'_, Self>, actor: &Actor) {}

    /// A session has been removed from `players`.
    fn left(&mut self, cx: &mut Context<'_, Self>, actor: &Actor) {}

    /// A timer is due.
    fn timer(&mut self, cx: &mut Context<'_, Self>, timer: Self::Timer) {}

    /// Checks an operator's grant on a blank instance, before its ID is recorded as used.
    ///
    /// # Errors
    /// A rejection goes to the operator. By default every grant is rejected.
    fn check_grant(&self, grant: &Grant) -> Result<(), Reject> {
        Err(Reject::bad_request(format!("rooms of kind `{}` take no grants", Self::NAME)))
    }

    /// Applies a checked grant to its user's room, exactly once. Needs
    /// [`ONE_PER_OWNER`](Self::ONE_PER_OWNER).
    ///
    /// # Errors
    /// A rejection goes to the operator, who may send the same grant again later.
    fn grant(&mut self, cx: &mut Context<'_, Self>, grant: &Grant) -> Result<(), Reject> {
        Err(Reject::bad_request(format!("rooms of kind `{}` take no grants", Self::NAME)))
    }

    /// Rewrites stored state from version `from` to `from + 1`. It is called once for each
    /// version that a room is behind, and may change, add and drop entities.
    ///
    /// # Errors
    /// On an error the room does not open, and its stored state stays as it is.
    fn upgrade(from: u32, entities: &mut Vec<StoredEntity>) -> Result<(), UpgradeError> {
        Err(format!("`{}` has no upgrade from version {from}", Self::NAME).into())
    }
}

thread_local! {
    static DEFAULT_ADMIT_RAN: Cell<bool> = const { Cell::new(false) };
}

/// Whether the kind overrides `admit`. Rust cannot be asked that, so the default leaves a mark.
pub(crate) fn has_own_admit(kind: &impl RoomKind) -> bool {
    DEFAULT_ADMIT_RAN.set(false);
    kind.admit(Uuid::nil()).is_err() || !DEFAULT_ADMIT_RAN.get()
}

/// The room around a rule: the time, the players, timers, events and the journal.
pub struct Context<'a, K: RoomKind> {
    pub(crate) step: &'a mut Step,
    pub(crate) players: &'a mut Table<Player<K::Presence>>,
    /// A time sets a timer; `None` cancels it.
    pub(crate) timer_changes: &'a mut Vec<(K::Timer, Option<u64>)>,
}

/// What a kind of room opts in to, from [`RoomKind::setup`].
///
/// ```
/// # use houseroom::*;
/// # record! { struct Ball { x: f32 } }
/// # struct Pong { ball: Single<Ball> }
/// # #[derive(serde::Deserialize)] enum Action {}
/// # impl RoomKind for Pong {
/// # const NAME: &'static str = "pong";
/// # const POLICY: &'static [Permit<Self>] = &[];
/// # type Action = Action; type Presence = (); type Timer = ();
/// # fn collections(&mut self) -> Collections<'_> { Collections::new().single(&mut self.ball) }
/// # fn act(&mut self, _: &mut Context<Self>, _: &Actor, it: Action) -> Result<Reply, Reject> { match it {} }
/// fn setup(&self) -> Setup<Self> {
///     Setup::new().capacity(2).temporary().tick(30, Self::step)
/// }
/// # }
///
/// impl Pong {
///     fn step(&mut self, _: &mut Context<Self>, tick: Tick) {
///         self.ball.x += 3.0 * tick.seconds;
///     }
/// }
///
/// let mut room = testing::Harness::new(|| Pong { ball: Single::new("ball", Ball { x: 0.0 }) });
/// let player = room.join_owner();
/// room.advance(1000);
/// assert!((room.state(&player)["ball"]["x"].as_f64().unwrap() - 3.0).abs() < 0.001);
/// ```
#[must_use]
pub struct Setup<K: RoomKind> {
    pub(crate) terms: Terms,
    pub(crate) matching: Matching,
    /// Something that can be given only once, and was given twice.
    pub(crate) repeated: Option<&'static str>,
    pub(crate) tick: Option<Box<TickHook<K>>>,
    pub(crate) create: Option<Box<Hook<K, ()>>>,
    pub(crate) join: Option<Box<JoinHook<K>>>,
    /// The name of the job that a join waits for.
    pub(crate) join_job: Option<&'static str>,
    pub(crate) actions: Vec<(Permit<K>, Box<ActionHook<K>>)>,
    /// For each of `actions`.
    pub(crate) arg_forms: Vec<fn() -> Form>,
    pub(crate) signatures: Signatures,
    pub(crate) questions: Named<Hook<K, Value>>,
    pub(crate) jobs: Named<JobHook<K>>,
    pub(crate) messages: Named<LetterHook<K, Sender>>,
    pub(crate) returns: Named<LetterHook<K, Reject>>,
}

pub(crate) type Named<H> = Vec<(&'static str, Box<H>)>;

/// A rule whose typed input is still JSON.
type Hook<K, T> = dyn Fn(&mut K, &mut Context<'_, K>, &Value) -> Result<T, Reject> + Send + Sync;
type ActionHook<K> =
    dyn Fn(&mut K, &mut Context<'_, K>, &Actor, &Value) -> Result<Reply, Reject> + Send + Sync;
type JobHook<K> =
    dyn Fn(&mut K, &mut Context<'_, K>, &str, JobResult) -> Result<Reply, Reject> + Send + Sync;
type LetterHook<K, T> =
    dyn Fn(&mut K, &mut Context<'_, K>, &T, &str) -> Result<(), Reject> + Send + Sync;
type TickHook<K> = dyn Fn(&mut K, &mut Context<'_, K>, Tick) + Send + Sync;
type JoinHook<K> = dyn Fn(&mut K, &mut Context<'_, K>, &Newcomer, &Value) -> Result<<K as RoomKind>::Presence, Reject>
    + Send
    + Sync;

/// Why stored state could not be upgraded.
pub type UpgradeError = Box<dyn std::error::Error + Send + Sync>;

/// One stored entity, as [`RoomKind::upgrade`] sees it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StoredEntity {
    /// The path of its collection.
    pub collection: String,
    /// Its key; empty for a [`Single`](crate::Single).
    pub key: String,
    /// Its fields.
    pub state: Value,
}

impl StoredEntity {
    /// An entity to add during an upgrade.
    pub fn new(collection: impl Into<String>, key: impl Into<String>, state: Value) -> Self {
        Self { collection: collection.into(), key: key.into(), state }
    }
}
