//! Every public item of the library at this release, with its exact signature. If this file stops
//! compiling, so do users' programs: change the library, never the file.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Deref, DerefMut};
use std::process::ExitCode;

use houseroom::testing::{Client, Harness};
use houseroom::{
    Actor, Code, Collections, ConnectionState, Context, Field, Grant, Permit, Player, Record,
    Reject, Reply, Role, RoomKind, Server, SessionId, Single, StoredEntity, Table, UpgradeError,
    Uuid, choice, record,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

choice! {
    /// Documented.
    #[derive(Default, Hash, PartialOrd, Ord)]
    pub enum Suit {
        /// Documented.
        #[default]
        Hearts = "hearts",
        Spades = "spades",
    }

    enum Lone { Only = "only" }
}

record! {
    /// Documented.
    #[derive(Default)]
    #[serde(default)]
    pub struct Everything {
        /// Documented.
        pub flag: bool,
        pub(crate) tiny: i8,
        short: i16,
        int: i32,
        long: i64,
        byte: u8,
        word: u16,
        #[serde(default)]
        count: u32,
        #[serde(default = "one")]
        big: u64,
        ratio: f64,
        text: String,
        id: Uuid,
        suit: Suit,
        role: Option<Role>,
        connection: Option<ConnectionState>,
        code: Option<Code>,
        list: Vec<String>,
        nested: Note,
        maybe: Option<Note>,
    }

    #[derive(Default)]
    pub struct Note { holder: Uuid }
}

fn one() -> u64 {
    1
}

#[derive(serde::Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Action {
    Look,
    Write { text: String },
}

/// Has only what a kind must have, so a new item without a default breaks it.
struct Least;

impl RoomKind for Least {
    const NAME: &'static str = "least";
    const POLICY: &'static [Permit<Self>] = &[];
    type Action = Action;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::default()
    }

    fn act(&mut self, _: &mut Context<Self>, _: &Actor, _: Action) -> Result<Reply, Reject> {
        Ok(Reply::NONE)
    }
}

/// Has no more traits than a timer needs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Alarm(std::cell::Cell<u8>);

/// Has every item, and is not `Sync`.
struct Most {
    all: Single<Everything>,
    notes: Table<Note>,
    derived: std::cell::Cell<usize>,
}

impl RoomKind for Most {
    const NAME: &'static str = "most";
    const VERSION: u32 = 2;
    const ONE_PER_OWNER: bool = true;
    const POLICY: &'static [Permit<Self>] = &[
        Permit::anyone("LOOK"),
        Permit::owner("WRITE").debounced(),
        Permit::when("ERASE", |most: &Most, actor: &Actor| most.all.flag || actor.is_owner).critical(),
    ];
    type Action = Action;
    type Presence = Note;
    type Timer = Alarm;

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.all).table(&mut self.notes)
    }

    fn act(&mut self, _: &mut Context<'_, Self>, _: &Actor, _: Self::Action) -> Result<Reply, Reject> {
        Ok(Reply::new(Suit::Hearts))
    }

    fn create(&mut self, _: &mut Context<'_, Self>) {}
    fn open(&mut self, _: &mut Context<'_, Self>) {}
    fn reindex(&mut self) {}
    fn admit(&self, _: Uuid) -> Result<(), Reject> { Ok(()) }
    fn joined(&mut self, _: &mut Context<'_, Self>, _: &Actor) {}
    fn connection_changed(&mut self, _: &mut Context<'_, Self>, _: &Actor) {}
    fn left(&mut self, _: &mut Context<'_, Self>, _: &Actor) {}
    fn timer(&mut self, _: &mut Context<'_, Self>, _: Self::Timer) {}
    fn check_grant(&self, _: &Grant) -> Result<(), Reject> { Ok(()) }
    fn grant(&mut self, _: &mut Context<'_, Self>, _: &Grant) -> Result<(), Reject> { Ok(()) }
    fn upgrade(_: u32, _: &mut Vec<StoredEntity>) -> Result<(), UpgradeError> { Err("no".into()) }
}

// The functions below are generic wherever the library is, so that a tighter bound breaks them.

fn kind<K: RoomKind>() {
    fn bounds<K: Send + Sized + 'static, A: DeserializeOwned, P: Record + Default, T: Ord + Clone + Send>() {}
    bounds::<K, K::Action, K::Presence, K::Timer>();
    let _: (&'static str, u32, bool, &'static [Permit<K>]) = (K::NAME, K::VERSION, K::ONE_PER_OWNER, K::POLICY);
}

fn server<K: RoomKind>(blank: impl Fn() -> K + Send + Sync + 'static) {
    let _: [fn() -> Server; 2] = [Server::new, Server::default];
    let _: fn(Server) -> Server = Server::built_in_kinds;
    let _: fn(Server) -> ExitCode = Server::run;
    let _: Server = Server::new().kind::<K>(blank);
}

const fn permit<K>(action: &'static str, allows: fn(&K, &Actor) -> bool) -> [Permit<K>; 3] {
    [Permit::anyone(action), Permit::owner(action).debounced(), Permit::when(action, allows).critical()]
}

fn context<K: RoomKind>(cx: &Context<'_, K>, session_id: &SessionId, name: &str, text: &str) {
    let _: u64 = cx.now_ms();
    let _: [Uuid; 2] = [cx.room_id(), cx.owner_id()];
    let _: Option<&Player<K::Presence>> = cx.player(session_id);
    let _: Option<(SessionId, &Player<K::Presence>)> = cx.players().next();
    let _: Result<(), Reject> = cx.require_persistence();
    let _: Result<(), Reject> = cx.check_text(name, text);
}

fn context_mut<K: RoomKind>(
    cx: &mut Context<'_, K>,
    (user_id, session_id): (Uuid, &SessionId),
    (timer, reason): (K::Timer, Reject),
    data: impl Serialize + Copy,
    asset: impl Into<String> + Copy,
) {
    let _: Option<&mut K::Presence> = cx.presence_mut(session_id);
    let () = cx.dismiss(user_id, reason);
    let () = cx.set_timer(timer.clone(), 1u64);
    let () = cx.cancel_timer(timer);
    let () = cx.emit("name", data);
    let () = cx.emit_to(user_id, "name", data);
    let () = cx.journal(asset, -1i64, 1u64);
    let () = cx.journal_for(user_id, asset, -1i64, 1u64);
    let () = cx.save_now();
    let () = cx.save_eventually();
    let _: u64 = cx.random_below(2u64);
    let _: String = cx.new_id();
}

fn player<P>() {
    let _: fn(&Player<P>) -> Uuid = Player::user_id;
    let _: fn(&Player<P>) -> &str = Player::display_name;
    let _: fn(&Player<P>) -> ConnectionState = Player::connection_state;
    let _: fn(&Player<P>) -> &P = Player::presence;
}

fn table<T: Record>(table: &mut Table<T>, keep: impl FnMut(&str, &T) -> bool) {
    let _: fn(&'static str) -> Table<T> = Table::new;
    let _: [fn(Table<T>) -> Table<T>; 3] = [Table::stored, Table::owner_only, Table::hidden];
    let _: fn(Table<T>, fn(&T) -> Uuid) -> Table<T> = Table::private_to;
    let _: for<'a> fn(&'a Table<T>, &str) -> Option<&'a T> = Table::get;
    let _: for<'a> fn(&'a mut Table<T>, &str) -> Option<&'a mut T> = Table::get_mut;
    let _: fn(&mut Table<T>, &str, T) -> Option<T> = Table::insert;
    let _: fn(&mut Table<T>, &str) -> Option<T> = Table::remove;
    let _: fn(&Table<T>, &str) -> bool = Table::contains_key;
    let _: fn(&mut Table<T>) = Table::clear;
    let _: fn(&Table<T>) -> usize = Table::len;
    let _: fn(&Table<T>) -> bool = Table::is_empty;
    let () = table.retain(keep);
    let shared: &Table<T> = table;
    let _: Option<(&str, &T)> = shared.iter().next();
    let _: Option<&T> = shared.values().next();
}

fn single<T: Record>() {
    let _: fn(&'static str, T) -> Single<T> = Single::new;
    let _: [fn(Single<T>) -> Single<T>; 3] = [Single::stored, Single::owner_only, Single::hidden];
    let _: fn(&Single<T>) -> &T = Deref::deref;
    let _: fn(&mut Single<T>) -> &mut T = DerefMut::deref_mut;
}

fn collections<'a, T: Record>(table: &'a mut Table<T>, single: &'a mut Single<T>) -> Collections<'a> {
    Collections::new().table::<T>(table).single::<T>(single)
}

fn answers(result: impl Serialize, message: impl Into<String> + Copy) {
    const NOTHING: Reply = Reply::NONE;
    let _: Reply = Reply::new(result);
    let _: [Reject; 3] = [Reject::precondition(message), Reject::denied(message), Reject::bad_request(message)];
    let Reject { code, message, .. } = Reject::new(Code::RoomFull, message);
    let _: (Code, String) = (code, message);
}

fn fields(actor: Actor, client: Client, text: impl Into<String> + Copy, error: UpgradeError) {
    let _: (Uuid, SessionId, bool) = (actor.user_id, actor.session_id, actor.is_owner);
    let _: (Uuid, String) = (client.user_id, client.session_id);
    let Grant { coins, gems, items, .. } = Grant::default();
    let _: (u64, u64, BTreeMap<String, u64>) = (coins, gems, items);
    let StoredEntity { collection, key, state, .. } = StoredEntity::new(text, text, Value::Null);
    let _: (String, String, Value) = (collection, key, state);
    let _: Box<dyn Error + Send + Sync> = error;
    let _: uuid::Uuid = Uuid::nil();
}

/// The first two are exhaustive, so a new variant breaks users' matches.
const fn choices(role: Role, connection: ConnectionState, code: Code) -> [&'static str; 4] {
    let (Role::Owner | Role::Guest) = role;
    let (ConnectionState::Connected | ConnectionState::Reconnecting | ConnectionState::Disconnected) = connection;
    let _: [Code; 11] = [
        Code::StaleRevision,
        Code::PreconditionFailed,
        Code::PermissionDenied,
        Code::PersistenceUnavailable,
        Code::BadRequest,
        Code::RateLimited,
        Code::Unauthenticated,
        Code::RoomNotFound,
        Code::RoomFull,
        Code::RoomUnavailable,
        Code::SessionReplaced,
    ];
    [role.as_str(), connection.as_str(), code.as_str(), Lone::Only.as_str()]
}

fn harness<K: RoomKind>(blank: impl Fn() -> K + Send + Sync + Copy + 'static) {
    let _: Result<(), Box<dyn Error + Send + Sync>> = Harness::new::<K>(blank).restart_as::<K>(blank);
    let _: [fn(&mut Harness) -> Client; 2] = [Harness::join_owner, Harness::join_guest];
    let _: fn(&mut Harness, Uuid) -> Result<Client, Reject> = Harness::join;
    let _: fn(&mut Harness, &Client, &str, Value) -> Result<Value, Reject> = Harness::act;
    let _: fn(&mut Harness, &Client, Value) -> Result<Value, Reject> = Harness::request;
    let _: fn(&mut Harness, Grant) -> Result<(), Reject> = Harness::grant;
    let _: fn(&mut Harness, &Client) -> Value = Harness::state;
    let _: fn(&mut Harness) -> Value = Harness::full_state;
    let _: fn(&Harness) -> Vec<Value> = Harness::journal;
    let _: fn(&mut Harness, &Client, &str) -> Vec<Value> = Harness::events;
    let _: fn(&Harness, &Client) -> Option<Reject> = Harness::dismissal;
    let _: [fn(&mut Harness, &Client); 2] = [Harness::leave, Harness::disconnect];
    let _: fn(&Harness) -> u64 = Harness::now_ms;
    let _: [fn(&mut Harness, u64); 3] = [Harness::advance, Harness::set_clock, Harness::restart_after];
    let _: fn(&mut Harness, bool) = Harness::set_store_works;
    let _: fn(&mut Harness) = Harness::crash;
}

macro_rules! implements {
    ($($type:ty),+ => $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$type>();)+
    }};
}

fn traits<F: Field, R: Record>() {
    implements!(F => Send + 'static);
    implements!(R => Field + Clone + PartialEq + Serialize + DeserializeOwned);
    implements!(Option<F>, Vec<F>, compact_str::CompactString => Field);
    implements!((), Everything, Player<R> => Record);
    implements!(Table<R>, Single<R> => Send);
    implements!(Everything, Player<Note> => Debug + Send + Sync + Unpin);
    implements!(Suit, Role, ConnectionState, Code => Field + Copy + Debug + Eq + Serialize + DeserializeOwned + Sync);
    implements!(Code => Display);
    implements!(Reject => Error + Clone + Eq + Serialize);
    implements!(SessionId => Deref<Target = str> + Display + Ord + Hash);
    implements!(Grant => Default + Serialize);
    implements!(Grant, Reply, StoredEntity => PartialEq);
    implements!(Actor, Client, Grant, Reject, Reply, SessionId, StoredEntity => Clone + Debug + Send + Sync + Unpin + 'static);
    implements!(Permit<Most>, Server => Send + Sync);
    implements!(Harness, Context<'static, Most> => Send);
}
