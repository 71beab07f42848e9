//! Connections that cannot hang.
//!
//! sqlx's own pool retries a refused connection until its time-out and then hides the cause, and
//! waits for ever on a connection that goes silent on its way back. An outage must show at once.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection, PgConnection};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};

use crate::store::{Result, StoreError};

/// A checkpoint waits this long for a row that someone else has locked, and then fails alone.
const LOCK_TIMEOUT: &str = "1000";
/// A connection unused for this long is pinged first, as the database may have restarted since.
const PING_AFTER: Duration = Duration::from_millis(100);
/// After this long it is not trusted at all: a firewall may have dropped it without a word.
const MAX_IDLE: Duration = Duration::from_secs(120);

pub(super) fn parse_url(url: &str) -> Result<PgConnectOptions> {
    let options: PgConnectOptions = url.parse()?;
    let name = options.get_application_name().unwrap_or("houseroom").to_owned();
    Ok(options.application_name(&name).disable_statement_logging())
}

pub(super) struct Pool {
    options: PgConnectOptions,
    timeout: Duration,
    permits: Semaphore,
    /// Each with the time of its last use, the most recent last.
    idle: Mutex<Vec<(PgConnection, Instant)>>,
}

impl Pool {
    pub(super) fn new(options: PgConnectOptions, size: u32, timeout: Duration) -> Self {
        Self { options, timeout, permits: Semaphore::new(size as usize), idle: Mutex::default() }
    }

    /// Runs `work` within the time-out, waiting for a connection included. If it fails or is
    /// abandoned, the connection is cut, which also ends its transaction.
    pub(super) async fn run<T>(
        &self,
        work: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let attempt = async {
            let _permit = self.permits.acquire().await.expect("the semaphore is never closed");
            let mut connection = self.take().await?;
            let outcome = work(&mut connection).await?;
            self.idle
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push((connection, Instant::now()));
            Ok(outcome)
        };
        timeout(self.timeout, attempt).await.map_err(|_| StoreError::TimedOut(self.timeout))?
    }

    async fn take(&self) -> sqlx::Result<PgConnection> {
        let next_idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        while let Some((mut connection, used_at)) = next_idle() {
            let idle = used_at.elapsed();
            if idle < PING_AFTER || (idle < MAX_IDLE && connection.ping().await.is_ok()) {
                return Ok(connection);
            }
        }
        let mut connection = PgConnection::connect_with(&self.options).await?;
        prepare_session(&mut connection, self.timeout).await?;
        Ok(connection)
    }
}

/// The time-outs make the database let go of the locks of a server that froze or gave up, unless
/// it is in the middle of a COMMIT.
/// Every query goes by an index; a plan cached while a table was small must not say otherwise.
async fn prepare_session(connection: &mut PgConnection, timeout: Duration) -> sqlx::Result<()> {
    sqlx::query!(
        "SELECT set_config('statement_timeout', $1, false) AS a,
                set_config('idle_in_transaction_session_timeout', $1, false) AS b,
                set_config('lock_timeout', $2, false) AS c,
                set_config('enable_seqscan', 'off', false) AS d,
                set_config('jit', 'off', false) AS e,
                set_config('plan_cache_mode', 'force_generic_plan', false) AS f,
                set_config('default_transaction_isolation', 'read committed', false) AS g,
                set_config('synchronous_commit',
                           replace(current_setting('synchronous_commit'), 'off', 'on'), false) AS h",
        timeout.as_millis().to_string(),
        LOCK_TIMEOUT,
    )
    .fetch_one(connection)
    .await
    .map(drop)
}
