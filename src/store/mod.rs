//! PostgreSQL and SQLite behind one interface. All SQL lives in this folder.
//!
//! The databases have only signed integers. Revisions, times and balances are far below 2⁶³, so
//! they are cast as they are; one that was not would fail a check constraint.

mod directory;
mod error;
#[cfg(feature = "files")]
mod files;
mod import;
mod links;
mod node;
mod outbox;
mod postgres;
mod sqlite;
mod stored_rooms;
mod types;
mod user_data;

use std::path::Path;
use std::time::Duration;

use uuid::Uuid;

pub(crate) use directory::{Filing, ListedRow, NewListing, Search, Vacancy};
use error::Result;
pub(crate) use error::StoreError;
#[cfg(feature = "files")]
pub(crate) use files::{Exceeded, FileRow, FileStore, MAX_SHARES, PartRow, Quotas, Sharing};
pub(crate) use import::import;
pub(crate) use links::{LinkChange, LinkChanges, Linking};
pub(crate) use node::Node;
pub(crate) use outbox::{Backlog, Undelivered, Waiting};
pub(crate) use postgres::check_url;
pub(crate) use stored_rooms::{Removal, RoomQuery, RoomRecord};
use types::{CLEAN_UP_BATCH, CONCURRENT_SAVES, EXPIRY_BATCH, NodeListing};
pub(crate) use types::{
    GrantRecord, NewRoom, PostgresOptions, Purpose, Renewal, RoomHead, Written,
};
pub(crate) use user_data::{ExportPage, FILES, SECTIONS, Scope, Section};

use crate::game::{Destination, JournalLine};
use crate::protocol::Reject;
use crate::room::{Checkpoint, Listing, Mail, StoredRoom};

pub(crate) enum Store {
    Postgres(Box<postgres::Postgres>),
    Sqlite(sqlite::Sqlite),
}

macro_rules! either {
    ($self:ident.$method:ident($($argument:expr),*)) => {
        match $self {
            Store::Postgres(store) => store.$method($($argument),*).await,
            Store::Sqlite(store) => store.$method($($argument),*).await,
        }
    };
}

impl Store {
    /// Connects, and logs what [`check_url`] warns of. No later call takes longer than `timeout`.
    pub(crate) async fn postgres(
        options: PostgresOptions<'_>,
        purpose: Purpose,
        timeout: Duration,
    ) -> Result<Self> {
        let store = postgres::Postgres::open(options, purpose, timeout).await?;
        Ok(Self::Postgres(store.into()))
    }

    pub(crate) async fn embedded(
        data_dir: &Path,
        purpose: Purpose,
        timeout: Duration,
    ) -> Result<Self> {
        sqlite::Sqlite::open(data_dir, purpose, timeout).await.map(Self::Sqlite)
    }

    /// Which store this is, without credentials.
    pub(crate) fn description(&self) -> &str {
        match self {
            Store::Postgres(store) => &store.description,
            Store::Sqlite(store) => &store.description,
        }
    }

    /// The secret kept under `name`, which is `candidate` if there was none.
    pub(crate) async fn secret(&self, name: &str, candidate: &str) -> Result<String> {
        either!(self.secret(name, candidate))
    }

    /// Returns the new room's ID, or that of the room that makes it needless.
    pub(crate) async fn create_room(&self, room: &NewRoom<'_>) -> Result<Uuid> {
        either!(self.create_room(room))
    }

    /// The one room of this kind that a user has, if it has been made.
    pub(crate) async fn room_of(&self, owner_id: Uuid, kind: &str) -> Result<Option<Uuid>> {
        either!(self.room_of(owner_id, kind))
    }

    /// Deletes all but the journals and grants of these rooms, unless one has left its epoch.
    pub(crate) async fn delete_rooms(&self, rooms: &[(Uuid, u64)]) -> Result<()> {
        either!(self.delete_rooms(rooms))
    }

    /// Deletes a room as [`delete_rooms`](Self::delete_rooms) does, whoever holds it.
    pub(crate) async fn remove_room(
        &self,
        head: &RoomHead,
        spares_working: bool,
    ) -> Result<Removal> {
        either!(self.remove_room(head, spares_working))
    }

    pub(crate) async fn stored_rooms(&self, query: RoomQuery<'_>) -> Result<Vec<RoomRecord>> {
        either!(self.stored_rooms(query))
    }

    /// The next of a user's rooms by ID, with the deleted ones that left journal lines or grants.
    pub(crate) async fn rooms_ever_owned(&self, user_id: Uuid, after: Uuid) -> Result<Vec<Uuid>> {
        either!(self.rooms_ever_owned(user_id, after))
    }

    pub(crate) async fn export(
        &self,
        section: &Section,
        scope: Scope,
        cursor: Option<&str>,
    ) -> Result<ExportPage> {
        either!(self.export(section, scope, cursor))
    }

    /// Erases one batch of what is left of a user whose rooms are deleted. Returns whether there was any.
    pub(crate) async fn erase_some(&self, user_id: Uuid) -> Result<bool> {
        either!(self.erase_some(user_id))
    }

    /// After erasure, only those in S3 are left.
    pub(crate) async fn has_files(&self, user_id: Uuid) -> Result<bool> {
        either!(self.has_files(user_id))
    }

    pub(crate) async fn link(&self, account_id: Uuid, user_id: Uuid) -> Result<Linking> {
        either!(self.link(account_id, user_id))
    }

    pub(crate) async fn unlink(&self, user_id: Uuid) -> Result<()> {
        either!(self.unlink(user_id))
    }

    /// The account that is linked to a user.
    pub(crate) async fn account_of(&self, user_id: Uuid) -> Result<Option<Uuid>> {
        either!(self.account_of(user_id))
    }

    pub(crate) async fn link_changes(&self, after: i64) -> Result<LinkChanges> {
        either!(self.link_changes(after))
    }

    /// Notes until when these rooms count as used, unless one has `enough_ms` or more already.
    pub(crate) async fn mark_used(
        &self,
        rooms: &[Uuid],
        until_ms: u64,
        enough_ms: u64,
    ) -> Result<()> {
        either!(self.mark_used(rooms, until_ms, enough_ms))
    }

    /// Some rooms, each with its epoch, that no other server holds and none has used since then.
    pub(crate) async fn unused_rooms(
        &self,
        kind: &str,
        since_ms: u64,
        node: &Node,
    ) -> Result<Vec<(Uuid, u64)>> {
        match self {
            Store::Postgres(store) => store.unused_rooms(kind, since_ms, node).await,
            Store::Sqlite(store) => store.unused_rooms(kind, since_ms).await,
        }
    }

    /// Only reads, so it never gets in the way of the room's holder.
    pub(crate) async fn find_room(&self, room_id: Uuid, node: &Node) -> Result<Option<RoomHead>> {
        match self {
            Store::Postgres(store) => store.find_room(room_id, node).await,
            Store::Sqlite(store) => store.find_room(room_id).await,
        }
    }

    /// Raises the room's epoch and reads it whole, unless someone claimed it since `head` was read.
    pub(crate) async fn claim_room(
        &self,
        head: &RoomHead,
        node: &Node,
        receipts_since_ms: u64,
    ) -> Result<Option<StoredRoom>> {
        match self {
            Store::Postgres(store) => store.claim_room(head, node, receipts_since_ms).await,
            Store::Sqlite(store) => store.claim_room(head, receipts_since_ms).await,
        }
    }

    /// Writes checkpoints of different rooms in one transaction, and answers in their order.
    /// After an error the transaction may or may not have committed.
    pub(crate) async fn save(&self, batch: &[&Checkpoint]) -> Result<Vec<Written>> {
        either!(self.save(batch))
    }

    /// How many calls of [`save`](Self::save) can run at once.
    pub(crate) fn concurrent_saves(&self) -> usize {
        match self {
            Store::Postgres(_) => CONCURRENT_SAVES as usize,
            Store::Sqlite(_) => 1,
        }
    }

    /// Listed rooms with enough open places, fullest first.
    pub(crate) async fn search(&self, wanted: &Search, node: &Node) -> Result<Vec<Vacancy>> {
        either!(self.search(wanted, node))
    }

    /// A page of the rooms filed under `key`, in the order of their IDs.
    pub(crate) async fn listed_rooms(
        &self,
        key: Uuid,
        after: Uuid,
        limit: usize,
        node: &Node,
    ) -> Result<Vec<ListedRow>> {
        either!(self.listed_rooms(key, after, limit, node))
    }

    /// Returns the rooms whose rows were busy, and need another try.
    pub(crate) async fn publish(&self, listings: &[Listing], node: &Node) -> Result<Vec<Uuid>> {
        either!(self.publish(listings, node))
    }

    /// Notes that dead servers' rooms have no players. Returns whether there may be more.
    pub(crate) async fn empty_orphaned_listings(&self, node: &Node) -> Result<bool> {
        either!(self.empty_orphaned_listings(node))
    }

    /// The room's code, which is `candidate` if it had none. `None` if there is no such room, or
    /// another request got in the way.
    pub(crate) async fn invite_code(
        &self,
        room_id: Uuid,
        candidate: &str,
    ) -> Result<Option<String>> {
        either!(self.invite_code(room_id, candidate))
    }

    /// The ID and the kind of the room with this code.
    pub(crate) async fn invited_to(&self, code: &str) -> Result<Option<(Uuid, String)>> {
        either!(self.invited_to(code))
    }

    /// Only the room's holder may ask, and only while all that it has read before is committed.
    pub(crate) async fn mail(&self, room_id: Uuid, now_ms: u64) -> Result<Mail> {
        either!(self.mail(room_id, now_ms))
    }

    /// Finds an owner's one room of a kind, and gives it the messages sent before it was there.
    pub(crate) async fn direct_mail(&self, kind: &str, owner_id: Uuid) -> Result<Option<Uuid>> {
        either!(self.direct_mail(kind, owner_id))
    }

    /// Turns back the messages for a room, unless that room exists.
    pub(crate) async fn return_mail(
        &self,
        to: &Destination,
        why: &Reject,
    ) -> Result<Vec<Undelivered>> {
        either!(self.return_mail(to, why))
    }

    /// Some rooms with messages or durable jobs that no server has seen to since `before_ms`.
    /// The older a message gets, the longer it is then left alone, up to ten seconds.
    pub(crate) async fn sweep(&self, before_ms: u64, now_ms: u64) -> Result<Vec<Destination>> {
        either!(self.sweep(before_ms, now_ms))
    }

    pub(crate) async fn backlog(&self) -> Result<Backlog> {
        either!(self.backlog())
    }

    pub(crate) async fn oldest_messages(&self, limit: u32) -> Result<Vec<Waiting>> {
        either!(self.oldest_messages(limit))
    }

    /// Records a grant's ID as used for this content, unless it is recorded already.
    pub(crate) async fn reserve_grant(
        &self,
        grant_id: &str,
        room_id: Uuid,
        content: &str,
        now_ms: u64,
    ) -> Result<()> {
        either!(self.reserve_grant(grant_id, room_id, content, now_ms))
    }

    pub(crate) async fn find_grant(&self, grant_id: &str) -> Result<Option<GrantRecord>> {
        either!(self.find_grant(grant_id))
    }

    /// A room's newest journal lines below a revision, and past `limit` the rest of the last
    /// revision, so that the next page can start below it. On a replica they may lag.
    pub(crate) async fn journal(
        &self,
        room_id: Uuid,
        before_revision: u64,
        limit: u32,
    ) -> Result<Vec<JournalLine>> {
        either!(self.journal(room_id, before_revision, limit))
    }

    /// Deletes one batch of old rows, unless another server is at it. Returns whether more wait.
    pub(crate) async fn clean_up(&self, receipts_before_ms: u64) -> Result<bool> {
        either!(self.clean_up(receipts_before_ms))
    }

    /// Lets another server have the embedded store. Nothing can be read or written afterwards.
    pub(crate) async fn close(&self) {
        if let Store::Sqlite(store) = self {
            store.close().await;
        }
    }

    /// The leases of several servers. The embedded store serves one, and has none.
    pub(crate) fn leases(&self) -> Option<postgres::Leases<'_>> {
        match self {
            Store::Postgres(store) => Some(postgres::Leases(store)),
            Store::Sqlite(_) => None,
        }
    }
}
