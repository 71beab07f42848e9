//! Connections that cannot hang.
//!
//! sqlx's own pool retries a refused connection until its time-out and then hides the cause, and
//! waits for ever on a connection that goes silent on its way back. An outage must show at once.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};

use super::connect::Sessions;
use super::pooler::Route;
use crate::locks::lock;
use crate::store::{Result, StoreError};

/// A checkpoint waits this long for a row that someone else has locked, and then fails alone.
const LOCK_TIMEOUT_MS: u32 = 1000;
/// A connection unused for this long is pinged first, as the database may have restarted since.
const PING_AFTER: Duration = Duration::from_millis(100);
/// After this long it is not trusted at all: a firewall may have dropped it without a word.
const MAX_IDLE: Duration = Duration::from_secs(120);

struct Idle {
    connection: PgConnection,
    made_for: Sessions,
    used_at: Instant,
}

pub(in crate::store) struct Pool {
    pub(super) route: Arc<Route>,
    pub(super) timeout: Duration,
    permits: Semaphore,
    /// The most recently used is last.
    idle: Mutex<Vec<Idle>>,
}

impl Pool {
    pub(super) fn new(route: &Arc<Route>, size: u32, timeout: Duration) -> Self {
        let permits = Semaphore::new(size as usize);
        Self { route: Arc::clone(route), timeout, permits, idle: Mutex::default() }
    }

    pub(super) fn sessions(&self) -> Sessions {
        self.route.sessions()
    }

    /// Runs `work` within the time-out, waiting for a connection included. If it fails or is
    /// abandoned, the connection is cut, which also ends its transaction.
    ///
    /// Behind a transaction pooler all of `work` is one transaction, so it must not go on after a
    /// statement has failed, nor leave anything in the session.
    pub(in crate::store) async fn run<T>(
        &self,
        work: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let attempt = async {
            let _permit = self.permits.acquire().await.expect("the semaphore is never closed");
            let sessions = self.sessions();
            let mut connection = self.take(sessions).await?;
            let outcome = match sessions {
                Sessions::Own => {
                    work(&mut connection).await.inspect_err(|error| self.route.learn_from(error))?
                }
                Sessions::Shared => {
                    let settings = self.settings(sessions);
                    let begin = format!("BEGIN ISOLATION LEVEL READ COMMITTED; {settings}");
                    let mut transaction = connection.begin_with(AssertSqlSafe(begin)).await?;
                    let outcome = work(&mut transaction).await?;
                    transaction.commit().await?;
                    outcome
                }
            };
            let idle = Idle { connection, made_for: sessions, used_at: Instant::now() };
            lock(&self.idle).push(idle);
            Ok(outcome)
        };
        timeout(self.timeout, attempt).await.map_err(|_| StoreError::TimedOut(self.timeout))?
    }

    async fn take(&self, sessions: Sessions) -> Result<PgConnection> {
        let next_idle = || lock(&self.idle).pop();
        while let Some(Idle { mut connection, made_for, used_at }) = next_idle() {
            let idle = used_at.elapsed();
            if made_for == sessions
                && (idle < PING_AFTER || (idle < MAX_IDLE && connection.ping().await.is_ok()))
            {
                return Ok(connection);
            }
        }
        let mut connection = self.route.connector.connect(sessions).await?;
        if sessions == Sessions::Own {
            connection.execute(AssertSqlSafe(self.settings(sessions))).await?;
        }
        Ok(connection)
    }

    /// The time-outs make the database let go of the locks of a server that froze or gave up,
    /// unless it is in the middle of a COMMIT.
    /// Every query goes by an index; a plan cached while a table was small must not say otherwise.
    fn settings(&self, sessions: Sessions) -> String {
        let (timeout_ms, local) = (self.timeout.as_millis(), sessions == Sessions::Shared);
        format!(
            "SELECT set_config(name, value, {local}) FROM (VALUES
                 ('statement_timeout', '{timeout_ms}'),
                 ('idle_in_transaction_session_timeout', '{timeout_ms}'),
                 ('lock_timeout', '{LOCK_TIMEOUT_MS}'),
                 ('enable_seqscan', 'off'),
                 ('jit', 'off'),
                 ('plan_cache_mode', 'force_generic_plan'),
                 ('default_transaction_isolation', 'read committed'),
                 ('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'))
             ) AS settings (name, value)"
        )
    }
}
