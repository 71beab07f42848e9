//! Runs one SQL text on either store, checked against PostgreSQL at compile time, and keeps files
//! out of the way of checkpoints.

use std::time::Duration;

use sqlx::sqlite::SqlitePoolOptions;
use sqlx::{PgConnection, SqliteConnection, SqlitePool};
use tokio::sync::Mutex;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use crate::store::{Store, postgres};

/// The store as files use it, with connections of their own.
pub(crate) struct FileStore(pub(super) Connections);

pub(super) enum Connections {
    Postgres(postgres::Pool),
    /// SQLite has one writer, and makes a second one sleep and retry. So files queue for the
    /// checkpoints' connection, but one at a time: a checkpoint waits for one small write at most.
    Sqlite {
        writer: SqlitePool,
        turn: Mutex<()>,
        readers: SqlitePool,
        timeout: Duration,
    },
}

impl FileStore {
    pub(crate) fn new(store: &Store, connections: u32) -> Self {
        Self(match store {
            Store::Postgres(store) => Connections::Postgres(store.another_pool(connections)),
            Store::Sqlite(store) => {
                let timeout = store.pool.options().get_acquire_timeout();
                let options = (*store.pool.connect_options()).clone().read_only(true);
                let readers = SqlitePoolOptions::new()
                    .max_connections(connections)
                    .acquire_timeout(timeout)
                    .connect_lazy_with(options);
                let writer = store.pool.clone();
                Connections::Sqlite { writer, turn: Mutex::new(()), readers, timeout }
            }
        })
    }

    /// Call it before the store is closed: SQLite folds its log in only as its last connection.
    pub(crate) async fn close(&self) {
        if let Connections::Sqlite { readers, .. } = &self.0 {
            readers.close().await;
        }
    }
}

pub(super) enum Db<'a> {
    Postgres(&'a mut PgConnection),
    Sqlite(&'a mut SqliteConnection),
}

/// An argument as SQLite stores it.
pub(super) trait Argument {
    type Stored;

    fn stored(self) -> Self::Stored;
}

impl Argument for Uuid {
    type Stored = Hyphenated;

    fn stored(self) -> Hyphenated {
        self.hyphenated()
    }
}

macro_rules! stored_as_they_are {
    ($($of_type:ty),*) => {$(
        impl<'a> Argument for $of_type {
            type Stored = Self;

            fn stored(self) -> Self {
                self
            }
        }
    )*};
}

stored_as_they_are!(i64, Option<i64>, &'a str, Option<&'a str>, &'a [u8]);

/// Runs `$work`, which gives an `sqlx::Result`, on a connection that is only read from.
macro_rules! reading {
    ($store:expr, |$db:ident| $work:expr) => {{
        use $crate::store::files::queries::{Connections, Db};
        match &$store.0 {
            Connections::Postgres(pool) => {
                pool.run(async |connection| {
                    let $db = &mut Db::Postgres(connection);
                    $work
                })
                .await
            }
            Connections::Sqlite { readers, .. } => {
                let mut connection = readers.acquire().await?;
                let $db = &mut Db::Sqlite(&mut connection);
                Ok($work?)
            }
        }
    }};
}

/// Runs `$work` in one transaction.
macro_rules! writing {
    ($store:expr, |$db:ident| $work:expr) => {{
        use $crate::store::files::queries::{Connections, Db};
        match &$store.0 {
            Connections::Postgres(pool) => {
                pool.run(async |connection| {
                    let mut transaction = sqlx::Connection::begin(connection).await?;
                    let $db = &mut Db::Postgres(&mut transaction);
                    let outcome: sqlx::Result<_> = async { $work }.await;
                    let outcome = outcome?;
                    transaction.commit().await.map(|()| outcome)
                })
                .await
            }
            Connections::Sqlite { writer, turn, timeout, .. } => {
                let turn = tokio::time::timeout(*timeout, turn.lock()).await;
                let _turn = turn.map_err(|_| $crate::store::StoreError::TimedOut(*timeout))?;
                let mut transaction = writer.begin_with("BEGIN IMMEDIATE").await?;
                let $db = &mut Db::Sqlite(&mut transaction);
                let outcome: sqlx::Result<_> = async { $work }.await;
                let outcome = outcome?;
                Ok(transaction.commit().await.map(|()| outcome)?)
            }
        }
    }};
}

/// Gives the number of rows changed.
macro_rules! execute {
    ($db:ident, $sql:literal $(, $argument:expr)* $(,)?) => {
        match $db {
            Db::Postgres(db) => {
                let done = sqlx::query!($sql $(, $argument)*).execute(&mut **db).await;
                done.map(|done| done.rows_affected())
            }
            Db::Sqlite(db) => {
                let done = bound!(sqlx::query($sql) $(, $argument)*).execute(&mut **db).await;
                done.map(|done| done.rows_affected())
            }
        }
    };
}

/// Gives all rows, as structs.
macro_rules! fetch {
    ($db:ident, $row:ident, $sql:literal $(, $argument:expr)* $(,)?) => {
        match $db {
            Db::Postgres(db) => {
                sqlx::query_as!($row, $sql $(, $argument)*).fetch_all(&mut **db).await
            }
            Db::Sqlite(db) => {
                bound!(sqlx::query_as::<_, $row>($sql) $(, $argument)*).fetch_all(&mut **db).await
            }
        }
    };
}

macro_rules! bound {
    ($query:expr $(, $argument:expr)*) => {
        $query$(.bind($crate::store::files::queries::Argument::stored($argument)))*
    };
}
