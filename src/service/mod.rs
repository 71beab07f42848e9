//! Wires a server together, starts it, and stops it without losing anything.

mod failure;
#[cfg(feature = "media")]
mod media;
pub(crate) mod secrets;

use std::io;
use std::net::SocketAddr;
use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

pub(crate) use failure::Failure;

use crate::api::{Api, Limits, Links, Peers, ReconnectionTokens, Users, Workers};
use crate::game::Destination;
use crate::room::Blueprint;
use crate::runtime::{self, Commission, Registry, RegistryParts, Shards};
use crate::settings::{self, Settings};
use crate::store::{Node, PostgresOptions, Purpose, Store, StoreError};
use crate::transport::custom::RouteTables;
use crate::transport::{self, App, Port};

/// Deep enough for every client to come back at once after a restart.
const LISTEN_BACKLOG: u32 = 8192;
/// Descriptors kept from players, for the store, the operators' port and the runtimes.
const RESERVED_FILES: u64 = 256;
/// Rooms that wait to be told of their messages. Past this, they wait for the sweep.
const COURIER_QUEUE: usize = 16_384;
/// How long each step after the saving may take.
const PARTING_TIMEOUT: Duration = Duration::from_secs(1);

/// What a program serves.
pub(crate) struct Content {
    pub(crate) routes: Arc<RouteTables>,
    pub(crate) blueprints: Vec<Arc<Blueprint>>,
    pub(crate) workers: Workers,
    /// What `GET /v1/catalog` answers.
    pub(crate) catalog: Option<serde_json::Value>,
    pub(crate) extras: Extras,
}

/// What a program adds to the systems that are cargo features.
#[derive(Default)]
pub(crate) struct Extras {
    #[cfg(feature = "media")]
    pub(crate) providers: crate::media::Providers,
}

/// A server that is running.
pub(crate) struct Service {
    pub(crate) api: Arc<Api>,
    pub(crate) players_address: SocketAddr,
    pub(crate) operators_address: SocketAddr,
    #[cfg(feature = "grpc")]
    grpc: Option<transport::GrpcPort>,
    stop_players: CancellationToken,
    lease: AbortHandle,
    tasks: JoinSet<()>,
    stop_all: CancellationToken,
}

impl Service {
    pub(crate) async fn start(content: Content, settings: Settings) -> Result<Self, Failure> {
        let players = listen(settings.server.listen)?;
        let operators = listen(settings.server.admin_listen)?;
        #[cfg(feature = "grpc")]
        let grpc = settings.server.grpc_listen.map(listen).transpose()?;
        let (players_address, operators_address) = (players.local_addr()?, operators.local_addr()?);
        #[cfg(feature = "media")]
        let (publishers, settings) = listen_for_publishers(settings)?;
        let max_connections = max_connections(&settings)?;
        let job_threads = threads_or_cores(settings.jobs.threads.count())?;
        let (commission, commissions) = mpsc::channel(settings.jobs.per_server.count().max(1024));
        let (courier, announced) = mpsc::channel(COURIER_QUEUE);
        let Content { routes: custom, blueprints, workers, catalog, extras } = content;
        let parts =
            Parts { blueprints, catalog, extras, workers: commission, courier: courier.clone() };
        let api = assemble(parts, settings, players_address).await?;
        let (app, registry) = (App::new(Arc::clone(&api), max_connections), &api.registry);

        let (mut tasks, stop_all) = (JoinSet::new(), CancellationToken::new());
        let stop_players = stop_all.child_token();
        for (port, listener, routes, stop) in [
            (Port::Players, players, transport::player_routes(&app, &custom), stop_players.clone()),
            (
                Port::Operators,
                operators,
                transport::operator_routes(&app, &custom),
                stop_all.clone(),
            ),
        ] {
            tasks.spawn(transport::serve(Arc::clone(&app), port, listener, routes, stop));
        }
        // Like the operators' port, it stays open while the rooms are saved.
        #[cfg(feature = "grpc")]
        let grpc = grpc
            .map(|it| transport::GrpcPort::open(&app, it, stop_all.child_token()))
            .transpose()?;
        let lease = tasks.spawn(runtime::keep_lease(Arc::clone(registry)));
        tasks.spawn(runtime::keep_listed(Arc::clone(registry)));
        tasks.spawn(runtime::keep_tidy(Arc::clone(registry)));
        tasks.spawn(workers.run(Arc::clone(&api), job_threads, commissions));
        tasks.spawn(Arc::clone(&api).serve_lines());
        tasks.spawn(Arc::clone(&api).carry_mail(announced));
        tasks.spawn(Arc::clone(&api).sweep_outbox(courier));
        #[cfg(feature = "files")]
        if let Some(files) = &api.files {
            tasks.spawn(Arc::clone(&files.storage).keep_sweeping());
        }
        let stall = api.settings.server.stall_ms.millis();
        tasks.spawn(runtime::watch_threads(Arc::clone(registry), stall));
        #[cfg(feature = "media")]
        if let Some(media) = &api.media {
            tasks.spawn(Arc::clone(&media.service).keep_tidy());
            if let Some(listener) = publishers {
                tasks.spawn(transport::rtmp::serve(
                    Arc::clone(&api),
                    listener,
                    stop_players.clone(),
                ));
            }
        }
        let for_limits = Arc::clone(&api);
        tasks.spawn(async move { for_limits.limits.keep_sweeping().await });
        let for_keys = Arc::clone(&api);
        tasks.spawn(async move { for_keys.auth.keep_keys_fresh().await });
        let for_links = Arc::clone(&api);
        tasks.spawn(async move { for_links.auth.links.keep_fresh().await });
        Ok(Self {
            api,
            players_address,
            operators_address,
            #[cfg(feature = "grpc")]
            grpc,
            stop_players,
            lease,
            tasks,
            stop_all,
        })
    }

    pub(crate) fn grpc_address(&self) -> Option<SocketAddr> {
        #[cfg(feature = "grpc")]
        if let Some(grpc) = &self.grpc {
            return Some(grpc.address);
        }
        None
    }

    pub(crate) async fn stop(mut self) -> Result<(), Failure> {
        let registry = &Arc::clone(&self.api.registry);
        tracing::info!(rooms = registry.statuses().len(), "shutting down");
        self.stop_players.cancel();
        let deadline = self.api.settings.server.shutdown_deadline_ms.millis();
        let drained = timeout(deadline, registry.drain()).await;
        let rooms = registry.statuses();
        let unsaved: Vec<Uuid> =
            rooms.iter().filter(|it| it.unsaved_since_ms.is_some()).map(|it| it.room_id).collect();
        self.lease.abort();
        let calls_ended = async {
            #[cfg(feature = "grpc")]
            if let Some(grpc) = &self.grpc {
                grpc.close().await;
            }
        };
        let parting =
            async { tokio::join!(resign(registry), registry.sockets_closed(), calls_ended) };
        let parted = timeout(PARTING_TIMEOUT, parting).await;
        self.tasks.shutdown().await;
        let closing = async {
            #[cfg(feature = "files")]
            if let Some(files) = &self.api.files {
                files.storage.store.close().await;
            }
            registry.store.close().await;
        };
        let closed = timeout(PARTING_TIMEOUT, closing).await;
        if !unsaved.is_empty() {
            return Err(Failure::Unsaved(unsaved));
        }
        tracing::info!(in_time = drained.and(parted).and(closed).is_ok(), "every room is saved");
        Ok(())
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.stop_all.cancel();
        self.api.registry.shards.stop();
    }
}

pub(crate) async fn open_store(settings: &Settings, purpose: Purpose) -> Result<Store, StoreError> {
    let database = &settings.database;
    let timeout = database.timeout_ms.millis();
    let Some(url) = &database.url else {
        return Store::embedded(&settings.server.data_dir, purpose, timeout).await;
    };
    let replica_url = database.replica_url.as_ref().map(settings::Secret::expose);
    let options = PostgresOptions {
        url: url.expose(),
        replica_url,
        pool_size: database.pool_size.get() as u32,
    };
    Store::postgres(options, purpose, timeout).await
}

struct Parts {
    blueprints: Vec<Arc<Blueprint>>,
    catalog: Option<serde_json::Value>,
    extras: Extras,
    workers: mpsc::Sender<Commission>,
    courier: mpsc::Sender<Destination>,
}

async fn assemble(
    Parts { blueprints: kinds, catalog, extras, workers, courier }: Parts,
    settings: Settings,
    players_address: SocketAddr,
) -> Result<Arc<Api>, Failure> {
    let store = Arc::new(open_store(&settings, Purpose::Serve).await?);
    let users = Users::of_issuers(&settings.auth.issuer, &store).await?;
    let links = Links::load(Arc::clone(&store), settings.cluster.lease_ms.millis()).await?;
    let auth = secrets::auth(&settings, &store).await?.with_users(users, links);
    let admin_token = secrets::admin_token(&settings, &store).await?;
    let cluster_secret = secrets::cluster(&store).await?;
    let reconnection_tokens = ReconnectionTokens::new(&secrets::reconnection(&store).await?);
    let node = Node::new(&settings.cluster, players_address);
    if let Some(leases) = store.leases() {
        // Other servers would take any room that was claimed without a lease.
        leases.begin(&node).await?;
        // Nobody told this server of the links that were made before it had one.
        auth.links.refresh().await?;
    }
    let shards = Shards::start(threads_or_cores(settings.server.threads.count())?)?;
    let parts = RegistryParts { kinds, store, node, shards, workers, courier };
    let registry = Registry::new(parts, &settings);
    #[cfg(not(feature = "media"))]
    let Extras {} = extras;
    #[cfg(feature = "media")]
    let Extras { providers } = extras;
    #[cfg(all(feature = "media", feature = "files"))]
    let (uploads, providers) = media::with_uploads(&settings, providers);
    let api = Arc::new(Api {
        #[cfg(feature = "media")]
        media: media::start(&settings, providers, &registry).await?,
        limits: Limits::new(Arc::clone(&registry), &settings.limits),
        peers: Peers::new(Arc::clone(&registry), cluster_secret)?,
        feeds: Default::default(),
        pools: Default::default(),
        lines: Default::default(),
        #[cfg(feature = "files")]
        files: crate::api::Files::new(&registry, &settings.files)?,
        catalog,
        reconnection_tokens,
        settings,
        registry,
        auth,
        admin_token,
    });
    #[cfg(all(feature = "media", feature = "files"))]
    uploads.attach(&api);
    Ok(api)
}

fn threads_or_cores(threads: usize) -> io::Result<usize> {
    NonZero::new(threads).map_or_else(std::thread::available_parallelism, Ok).map(NonZero::get)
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

/// The settings then hold the port that was given, if 0 was asked for.
#[cfg(feature = "media")]
fn listen_for_publishers(
    mut settings: Settings,
) -> Result<(Option<TcpListener>, Settings), Failure> {
    let media = &mut settings.media;
    let listener = media.rtmp_listen.filter(|_| media.enabled).map(listen).transpose()?;
    media.rtmp_listen = listener.as_ref().map(TcpListener::local_addr).transpose()?;
    Ok((listener, settings))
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
