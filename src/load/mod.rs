//! `houseroom load`: simulated players in houses, and what they measure.
//!
//! Each player sends on a fixed schedule, and latency counts from when a message was due. So a
//! server that stalls cannot hide it by slowing the players down.

mod catalog;
mod codec;
mod colyseus;
mod error;
mod link;
mod native;
mod options;
mod player;
mod report;
mod schema;
mod setup;
mod shared;

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::time::{Instant, sleep_until};
use tokio_util::task::TaskTracker;

pub(crate) use error::LoadError;
pub(crate) use options::Options;
pub(crate) use report::Report;
use report::Usage;
use shared::Run;

use crate::api::Auth;
use crate::settings::Settings;

const ROOMS_AT_ONCE: usize = 24;

pub(crate) async fn run(options: Options, settings: &Settings) -> Result<Report, LoadError> {
    rlimit::increase_nofile_limit(u64::MAX)?;
    let url = options.url.as_ref().map_or_else(
        || format!("http://{}", settings.server.listen),
        |url| url.trim_end_matches('/').into(),
    );
    let http = crate::runtime::direct_http_client().timeout(link::PATIENCE).build()?;
    let admin_url = format!("http://{}", settings.server.admin_listen);
    let run = Arc::new(Run {
        catalog: shared::call(http.get(format!("{url}/v1/catalog"))).await?,
        auth: settings.auth.secret.as_ref().map(|_| Auth::new(&settings.auth, None)).transpose()?,
        admin: settings.admin.token.as_ref().map(|token| (admin_url, token.expose().into())),
        started: OnceLock::new(),
        go: tokio_util::sync::CancellationToken::new(),
        tally: Mutex::default(),
        options,
        url,
        http,
    });
    let (options, players) = (&run.options, TaskTracker::new());
    eprintln!("joining {} rooms of {}", options.rooms, options.clients);
    let rooms = stream::iter(0..options.rooms).map(|index| setup::fill_room(&run, index, &players));
    rooms.buffer_unordered(ROOMS_AT_ONCE).try_collect::<()>().await?;

    let started = *run.started.get_or_init(Instant::now);
    run.go.cancel();
    let measured_from = started + options.warm_up();
    sleep_until(measured_from).await;
    let before = options.server_pid.map(Usage::of).transpose()?;
    run.tally().start_counting();
    for second in 1..=options.duration {
        sleep_until(measured_from + Duration::from_secs(second.into())).await;
        report::show_progress(second, options.duration, &run.tally());
    }
    let seconds = measured_from.elapsed().as_secs_f64();
    let after = options.server_pid.map(Usage::of).transpose()?;
    run.tally().stop_counting();
    players.close();
    players.wait().await;
    Ok(Report::new(&run.tally(), options, seconds, before.zip(after)))
}
