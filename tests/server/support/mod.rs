//! The parts that tests are built from.

mod client;
mod database;
mod league;
#[path = "../../../src/simulator/mirror.rs"]
mod mirror;
mod office;
mod proxy;
mod server;
mod shopper;
mod trader;

use std::process::Command;
use std::time::{Duration, Instant};

pub(crate) use client::{Client, Wire};
pub(crate) use database::{Cluster, Database, Store};
pub(crate) use league::{room_sizes, rush};
pub(crate) use mirror::{comparable, number, text};
pub(crate) use office::Task;
pub(crate) use proxy::{Link, Proxy};
pub(crate) use server::{ADMIN_TOKEN, Launch, Server, User, http};
pub(crate) use shopper::{RICH_CATALOG, Shoppers};
pub(crate) use trader::Traders;

/// Only a failing test waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// Runs each named `async fn(Store)` once on SQLite and once on PostgreSQL.
macro_rules! on_both_stores {
    ($($test:ident),+ $(,)?) => {
        mod sqlite {
            $(#[tokio::test] async fn $test() { super::$test(super::Store::Sqlite).await })+
        }
        mod postgres {
            $(#[tokio::test] async fn $test() { super::$test(super::Store::Postgres).await })+
        }
    };
}
pub(crate) use on_both_stores;

pub(crate) async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition().await {
        assert!(Instant::now() < deadline, "timed out waiting until {what}");
        tokio::time::sleep(Duration::from_millis(15)).await;
    }
}

/// Runs a program that must succeed, and returns what it printed.
pub(crate) fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A port below the range that the kernel hands out, so that it stays free across a restart.
pub(crate) fn spare_port() -> u16 {
    use std::sync::atomic::{AtomicU32, Ordering};
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let candidates = (0..9000)
        .map(|_| 10_000 + (std::process::id() * 257 + NEXT.fetch_add(1, Ordering::Relaxed)) % 9000);
    candidates
        .map(|port| port as u16)
        .find(|port| std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok())
        .unwrap()
}
