//! Who is asking to come in, and for which session.

use std::sync::Arc;

use serde_json::{Map, Value};
use uuid::Uuid;

use crate::game::FinishedJob;
use crate::ledger::SessionId;
use crate::protocol::{Code, Encoding, Reject};

/// Who a verified token says that a client is.
#[derive(Clone)]
pub(crate) struct Identity {
    pub(crate) user_id: Uuid,
    pub(crate) display_name: String,
    /// When the token runs out. A session outlives that, but none can be started.
    pub(crate) expires_ms: u64,
    pub(crate) claims: Arc<Map<String, Value>>,
}

impl Identity {
    /// It never runs out, and has no further claims.
    pub(crate) fn plain(user_id: Uuid, display_name: String) -> Self {
        Self { user_id, display_name, expires_ms: u64::MAX, claims: Arc::default() }
    }
}

/// All that the join hook is told. It has no `Debug`, since the options may hold a password.
#[derive(Clone)]
pub(crate) struct Applicant {
    pub(crate) identity: Identity,
    pub(crate) options: Value,
    /// The room let them in before it was last loaded, and they cannot send their options again.
    pub(crate) is_returning: bool,
    /// The seat that a native client says is held for it.
    pub(crate) seat: Option<SessionId>,
    /// Present once the job that the kind has joins wait for is done.
    pub(crate) job: Option<Arc<FinishedJob>>,
}

impl Applicant {
    pub(crate) fn new(identity: Identity, options: Map<String, Value>) -> Self {
        Self { identity, options: options.into(), is_returning: false, seat: None, job: None }
    }
}

pub(crate) struct JoinRequest {
    /// A seat's own takes its place.
    pub(crate) applicant: Applicant,
    pub(crate) encoding: Encoding,
    pub(crate) claim: Claim,
}

/// How a client names the session that it wants.
pub(crate) enum Claim {
    /// A token that fits no session of this user starts a new one.
    Token { session_token: Option<String>, client_revision: Option<u64> },
    /// A seat that was held for it. Such a client reports no revision, but may still hold an earlier state.
    Seat { session_id: SessionId, keeps_state: bool },
}

/// Says that a client once had this session.
#[derive(Clone)]
pub(crate) struct Ticket {
    pub(crate) identity: Identity,
    pub(crate) session_id: SessionId,
    pub(crate) epoch: u64,
}

pub(crate) fn seat_expired() -> Reject {
    Reject::new(Code::SessionReplaced, "this seat or session has expired or been used")
}
