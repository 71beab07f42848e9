//! Work that a rule has done off the room's thread.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::JobError;

/// The input of some work that may not run in a rule: an HTTP call, a query, a long search.
///
/// A rule starts it with [`Context::start`](crate::Context::start), a
/// [`Server::worker`](crate::Server::worker) does it, and
/// [`Setup::on_job`](crate::Setup::on_job) takes the result.
pub trait Job: Serialize + DeserializeOwned + Send + 'static {
    /// Names it in the store, the journal and the log.
    const NAME: &'static str;

    /// Whether it is committed with the step that starts it, and runs only after that. It is then
    /// run again after a restart until its result is committed, so it may run more than once.
    const DURABLE: bool = false;

    /// How long one attempt may take.
    const TIMEOUT_MS: u64 = 10_000;

    /// For how long after its start a failed attempt is followed by another.
    const RETRY_FOR_MS: u64 = if Self::DURABLE { 24 * 60 * 60 * 1000 } else { 0 };

    /// What it produces.
    type Output: Serialize + DeserializeOwned + Send + 'static;
}

/// How a job stands with the room's others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Lane {
    Free,
    Latest(String),
    InOrder(String),
}

/// A job that a step has started. A durable one is stored in this form.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Wish {
    pub(crate) id: Uuid,
    pub(crate) name: String,
    /// JSON.
    pub(crate) input: String,
    pub(crate) lane: Lane,
    pub(crate) is_durable: bool,
    pub(crate) timeout_ms: u64,
    pub(crate) retry_until_ms: u64,
    pub(crate) delays_ack: bool,
}

pub(crate) enum JobChange {
    Start(Wish),
    /// Of the job under this key.
    Cancel(String),
}

pub(crate) type JobResult = Result<serde_json::Value, JobError>;

/// A job that has just been started. By default it runs beside the room's others, in no order.
pub struct Started<'a>(pub(super) &'a mut Wish);

impl Started<'_> {
    /// Cancels any earlier job under `key`, whose result will never arrive.
    pub fn latest(self, key: &str) -> Self {
        self.0.lane = Lane::Latest(key.into());
        self
    }

    /// Waits until the earlier jobs in `queue` have had their results.
    pub fn in_order(self, queue: &str) -> Self {
        self.0.lane = Lane::InOrder(queue.into());
        self
    }

    /// Holds back the answer to the action that is being applied. Its sender gets what
    /// [`on_job`](crate::Setup::on_job) returns instead. In that hook, this holds the answer back
    /// for one job more.
    ///
    /// What the action itself changed stays, even if the hook rejects.
    pub fn before_ack(self) -> Self {
        self.0.delays_ack = true;
        self
    }
}

/// The job that creates a room. It needs no worker, and its output is the room's ID.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CreateRoom {
    /// The name of the kind.
    pub kind: String,
    /// Who will own it. If they have their one room of the kind already, that is the output.
    pub owner_id: Uuid,
    /// For the kind's [`on_create`](crate::Setup::on_create).
    pub options: serde_json::Value,
}

impl CreateRoom {
    /// `options` is a JSON object, or null.
    pub fn new(kind: &str, owner_id: Uuid, options: serde_json::Value) -> Self {
        Self { kind: kind.into(), owner_id, options }
    }
}

impl Job for CreateRoom {
    const NAME: &'static str = "CREATE_ROOM";
    const DURABLE: bool = true;
    type Output = Uuid;
}
