//! Sends logs to standard error, from a thread of their own.

use std::io::IsTerminal;

use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{Layer, fmt};

use crate::settings::{Log, LogFormat};

/// If whoever reads the log falls this far behind, lines are dropped rather than rooms stalled.
const BUFFERED_LINES: usize = 8192;

/// The rest of the log is written when the guard is dropped.
pub(super) fn start(settings: &Log) -> WorkerGuard {
    let (writer, guard) = NonBlockingBuilder::default()
        .buffered_lines_limit(BUFFERED_LINES)
        .finish(std::io::stderr());
    let layer = fmt::layer().with_writer(writer);
    let layer = match settings.format {
        LogFormat::Text => layer.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
    };
    let filter = settings.filter.clone().with_targets([
        // Each migration run makes PostgreSQL remark that the migrations' table exists.
        ("sqlx::postgres::notice", LevelFilter::WARN),
        // These two would print secrets: unknown parts of the database URL, and whole messages.
        ("sqlx_postgres::options", LevelFilter::ERROR),
        ("tungstenite", LevelFilter::OFF),
    ]);
    if tracing_subscriber::registry().with(layer.with_filter(filter)).try_init().is_err() {
        tracing::debug!("the program has a subscriber of its own, so the [log] settings go unused");
    }
    guard
}
