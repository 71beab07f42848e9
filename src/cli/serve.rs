//! `houseroom serve`: runs the server until a signal says to stop.

use std::io;
use std::pin::pin;

use super::output::say;
use crate::service::{Content, Failure, Service};
use crate::settings::Settings;

pub(super) async fn serve(content: Content, settings: Settings) -> Result<(), Failure> {
    // The handlers come first: without them, a container's first process would ignore the signal.
    let mut stop_requested = pin!(stop_signal()?);
    let service = tokio::select! {
        started = Service::start(content, settings) => started?,
        () = &mut stop_requested => {
            tracing::info!("stopped before serving");
            return Ok(());
        }
    };
    let publishers = service.api.settings.media.rtmp_listen.filter(|_| cfg!(feature = "media"));
    say(&format!(
        "houseroom {}\n  players    http://{}\n  operators  http://{}\n{}{}  store      {}\n  guests     {}",
        env!("CARGO_PKG_VERSION"),
        service.players_address,
        service.operators_address,
        publishers.map(|address| format!("  publishers rtmp://{address}\n")).unwrap_or_default(),
        service.grpc_address().map(|it| format!("  gRPC       {it}\n")).unwrap_or_default(),
        service.api.registry.store.description(),
        if service.api.settings.auth.allows_guests() { "may sign in" } else { "may not sign in" },
    ))?;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    tokio::spawn(super::memory::keep_releasing());
    stop_requested.await;
    service.stop().await
}

/// The handlers are in place when this returns.
#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
