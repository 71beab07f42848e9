//! Finds out whether a pooler such as PgBouncer shares the database's sessions between clients.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sqlx::{Connection, Executor, PgConnection, Row};

use super::connect::{Connector, Sessions};
use crate::store::{Result, StoreError};

/// A busy pooler may hand a client the same session a few times by chance.
const PROBE_ROUNDS: usize = 3;
const TOO_MANY_CONNECTIONS: &str = "53300";
/// SQLSTATEs of a prepared statement that is there already, or has gone.
const SESSION_CHANGED: [&str; 2] = ["42P05", "26000"];

/// The way to one database.
pub(super) struct Route {
    pub(super) connector: Connector,
    is_shared: AtomicBool,
}

impl Route {
    pub(super) fn new(connector: Connector, sessions: Sessions) -> Self {
        Self { connector, is_shared: AtomicBool::new(sessions == Sessions::Shared) }
    }

    pub(super) fn sessions(&self) -> Sessions {
        if self.is_shared.load(Ordering::Relaxed) { Sessions::Shared } else { Sessions::Own }
    }

    /// A pooler's mode may be changed under a running server.
    pub(super) fn learn_from(&self, error: &sqlx::Error) {
        let code = error.as_database_error().and_then(|error| error.code());
        if code.is_some_and(|code| SESSION_CHANGED.contains(&&*code))
            && !self.is_shared.swap(true, Ordering::Relaxed)
        {
            tracing::warn!("a pooler has begun to share sessions; changing to transaction pooling");
        }
    }
}

/// Two connections with sessions of their own never change session, and never have the same.
/// A pooler that lends its newest idle session breaks the second rule, and any other the first.
pub(super) async fn probe(
    connector: &Connector,
    first: &mut PgConnection,
    timeout: Duration,
) -> Result<Sessions> {
    if connector.says_pooled() {
        return Ok(Sessions::Shared);
    }
    let mut second = match connector.connect(Sessions::Shared).await {
        // This is the database's own limit, so each connection is taking a session.
        Err(error) if error.has_code(TOO_MANY_CONNECTIONS) => return Ok(Sessions::Own),
        outcome => outcome?,
    };
    let mut seen = Vec::new();
    for _ in 0..PROBE_ROUNDS {
        let (ours, again) = (session(first, timeout).await?, session(first, timeout).await?);
        seen.push([ours, again, session(&mut second, timeout).await?]);
    }
    second.close().await?;
    let [ours, again, theirs] = &seen[0];
    let is_steady = ours == again && ours != theirs && seen.iter().all(|round| *round == seen[0]);
    Ok(if is_steady { Sessions::Own } else { Sessions::Shared })
}

/// With no arguments, sqlx prepares no statement.
async fn session(connection: &mut PgConnection, timeout: Duration) -> Result<String> {
    let query = "SELECT pg_backend_pid() || ' ' || pg_postmaster_start_time()";
    let row = tokio::time::timeout(timeout, connection.fetch_one(query)).await;
    Ok(row.map_err(|_| StoreError::TimedOut(timeout))??.try_get(0)?)
}
