//! Connections that cannot hang.

use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, PgConnection, PgPool};
use tokio::time::{Instant, timeout, timeout_at};

use crate::store::{Result, StoreError};

/// A checkpoint waits this long for a row that someone else has locked, and then fails alone.
const LOCK_TIMEOUT: &str = "1000";

pub(super) fn parse_url(url: &str) -> Result<PgConnectOptions> {
    if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
        return Err(StoreError::NotPostgres);
    }
    let options: PgConnectOptions = url.parse()?;
    let name = options.get_application_name().unwrap_or("houseroom").to_owned();
    Ok(options.application_name(&name).disable_statement_logging())
}

pub(super) struct Pool {
    pool: PgPool,
    timeout: Duration,
}

impl Pool {
    pub(super) fn new(options: PgConnectOptions, size: u32, timeout: Duration) -> Self {
        let pool = PgPoolOptions::new()
            .max_connections(size)
            .acquire_timeout(timeout)
            .after_connect(move |connection, _| Box::pin(prepare_session(connection, timeout)))
            .connect_lazy_with(options);
        Self { pool, timeout }
    }

    /// Runs `work` within the time-out, waiting for a connection included.
    pub(super) async fn run<T>(
        &self,
        work: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let deadline = Instant::now() + self.timeout;
        let mut borrowed = Borrowed(Some(self.pool.acquire().await?));
        let connection = borrowed.0.as_mut().expect("it was just put there");
        let outcome = timeout_at(deadline, work(connection)).await;
        let outcome = outcome.map_err(|_| StoreError::TimedOut(self.timeout))?;
        if let Some(mut connection) = borrowed.0.take_if(|_| outcome.is_ok()) {
            // sqlx pings a connection on its way back, and would wait for a silent one for ever.
            tokio::spawn(timeout(self.timeout, connection.return_to_pool()));
        }
        Ok(outcome?)
    }
}

/// Cuts the connection if work on it failed or was abandoned, which also ends its transaction.
struct Borrowed(Option<PoolConnection<sqlx::Postgres>>);

impl Drop for Borrowed {
    fn drop(&mut self) {
        drop(self.0.take().map(PoolConnection::detach));
    }
}

/// The time-outs make the database let go of the locks of a server that froze or gave up.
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
