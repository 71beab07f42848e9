//! Starts the server, and stops it without losing anything.

use std::io;
use std::net::SocketAddr;
use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::{Failure, Kinds, open_store, say, secrets};
use crate::runtime::{self, Registry, RegistryParts, Shards};
use crate::settings::Settings;
use crate::store::{Node, Purpose};
use crate::transport::{self, App, Forwarder, Gate, Port, ReconnectionTokens, Users};

/// Deep enough for every client to come back at once after a restart.
const LISTEN_BACKLOG: u32 = 8192;
/// Descriptors kept from players, for the store, the operators' port and the runtimes.
const RESERVED_FILES: u64 = 256;
/// How long each step after the saving may take.
const PARTING_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) async fn serve(kinds: Kinds, settings: Settings) -> Result<(), Failure> {
    let players = listen(settings.server.listen)?;
    let operators = listen(settings.server.admin_listen)?;
    let (players_address, operators_address) = (players.local_addr()?, operators.local_addr()?);
    let app = assemble(kinds, settings, players_address).await?;
    let registry = Arc::clone(&app.registry);
    let stop_requested = stop_signal()?;

    let stop_players = CancellationToken::new();
    let (player_routes, admin_routes) =
        (transport::player_routes(&app), transport::admin_routes(&app));
    tokio::spawn(transport::serve(
        Arc::clone(&app),
        Port::Players,
        players,
        player_routes,
        stop_players.clone(),
    ));
    tokio::spawn(transport::serve(
        Arc::clone(&app),
        Port::Operators,
        operators,
        admin_routes,
        CancellationToken::new(),
    ));
    let lease = tokio::spawn(runtime::keep_lease(Arc::clone(&registry)));
    tokio::spawn(runtime::keep_tidy(Arc::clone(&registry)));
    tokio::spawn(runtime::watch_threads(
        Arc::clone(&registry),
        app.settings.server.stall_ms.millis(),
    ));
    let for_keys = Arc::clone(&app);
    tokio::spawn(async move { for_keys.auth.refresh_keys().await });
    say(&format!(
        "houseroom {}\n  players    http://{players_address}\n  operators  http://{operators_address}\n  \
         store      {}\n  guests     {}",
        env!("CARGO_PKG_VERSION"),
        registry.store.description(),
        if app.settings.auth.allows_guests() { "may sign in" } else { "may not sign in" },
    ))?;

    stop_requested.await;
    tracing::info!(rooms = registry.statuses().len(), "shutting down");
    stop_players.cancel();
    let drained =
        timeout(app.settings.server.shutdown_deadline_ms.millis(), registry.drain()).await;
    let rooms = registry.statuses();
    let unsaved: Vec<Uuid> =
        rooms.iter().filter(|it| it.unsaved_since_ms.is_some()).map(|it| it.room_id).collect();
    lease.abort();
    let parted = timeout(PARTING_TIMEOUT, async {
        tokio::join!(resign(&registry), registry.sockets_closed())
    })
    .await;
    if !unsaved.is_empty() {
        return Err(Failure::Unsaved(unsaved));
    }
    tracing::info!(in_time = drained.is_ok() && parted.is_ok(), "every room is saved");
    Ok(())
}

async fn assemble(
    kinds: Kinds,
    settings: Settings,
    players_address: SocketAddr,
) -> Result<Arc<App>, Failure> {
    let max_connections = max_connections(&settings)?;
    let store = Arc::new(open_store(&settings, Purpose::Serve).await?);
    let users = Users::of_issuers(&settings.auth.issuer, &store).await?;
    let auth = secrets::auth(&settings, &store).await?.with_users(users);
    let admin_token = secrets::admin_token(&settings, &store).await?;
    let cluster_secret = secrets::cluster(&store).await?;
    let node = Node::new(&settings.cluster, players_address);
    if let Some(leases) = store.leases() {
        // Other servers would take any room that was claimed without a lease.
        leases.begin(&node).await?;
    }
    let threads = match settings.server.threads.count() {
        0 => std::thread::available_parallelism().map(NonZero::get)?,
        threads => threads,
    };
    let parts =
        RegistryParts { kinds: kinds.blueprints, store, node, shards: Shards::start(threads)? };
    let registry = Registry::new(parts, &settings);
    Ok(Arc::new(App {
        gate: Gate::new(Arc::clone(&registry), &settings, max_connections),
        reconnection_tokens: ReconnectionTokens::new(
            &secrets::reconnection(&registry.store).await?,
        ),
        matchmaking: Default::default(),
        forwarder: Forwarder::new(Arc::clone(&registry), cluster_secret)?,
        catalog: kinds.catalog,
        settings,
        registry,
        auth,
        admin_token,
    }))
}

fn listen(address: SocketAddr) -> Result<TcpListener, Failure> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(LISTEN_BACKLOG)
    };
    bind().map_err(|cause| Failure::Listen(address, cause))
}

fn max_connections(settings: &Settings) -> io::Result<usize> {
    let open_files = rlimit::increase_nofile_limit(u64::MAX)?;
    let possible = open_files - RESERVED_FILES.min(open_files / 2);
    if possible < settings.limits.connections.get() {
        tracing::info!(
            open_files,
            connections = possible,
            "the limit on open files caps connections"
        );
    }
    Ok(possible.min(settings.limits.connections.get()) as usize)
}

async fn resign(registry: &Registry) {
    if let Some(leases) = registry.store.leases()
        && let Err(error) = leases.resign(&registry.node).await
    {
        tracing::warn!(%error, "other servers must wait for this one's lease to lapse");
    }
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
