//! The settings, as `config/houseroom.toml` documents them, and the files they come from.

mod auth;
mod colyseus;
mod database_url;
mod environment;
mod error;
mod file;
mod files;
mod layers;
mod lenient;
mod listing;
mod media;
mod provider;
mod values;

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::Deserialize;

use auth::Admin;
pub(crate) use auth::Auth;
use colyseus::Colyseus;
pub(crate) use database_url::{DatabaseUrl, UrlError};
pub(crate) use environment::Override;
pub(crate) use error::SettingsError;
pub(crate) use file::{Document, read_text};
pub(crate) use files::Files;
pub(crate) use layers::{Additions, Loaded, Section, load};
#[cfg(feature = "media")]
pub(crate) use media::EVERYONE;
pub(crate) use media::Media;
#[cfg(feature = "media")]
pub(crate) use provider::{Instance, ProviderType, RESERVED_PROVIDERS, is_provider_name};
use values::{DAY_MS, Origin, Within, list};
pub(crate) use values::{Names, Network, Secret};

use crate::room::RoomConfig;

type Millis = Within<1, DAY_MS>;
type MillisOrZero = Within<0, DAY_MS>;
type Count = Within<1, 1_000_000_000>;

#[derive(Debug, Deserialize)]
pub(crate) struct Settings {
    pub(crate) server: Server,
    pub(crate) database: Database,
    pub(crate) cluster: Cluster,
    pub(crate) auth: Auth,
    pub(crate) admin: Admin,
    pub(crate) room: Room,
    pub(crate) persistence: Persistence,
    pub(crate) jobs: Jobs,
    pub(crate) messages: Messages,
    pub(crate) matchmaking: Matchmaking,
    pub(crate) watch: Watch,
    pub(crate) media: Media,
    pub(crate) files: Files,
    pub(crate) colyseus: Colyseus,
    pub(crate) limits: Limits,
    pub(crate) log: Log,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Server {
    #[serde(deserialize_with = "values::listen_address")]
    pub(crate) listen: SocketAddr,
    #[serde(deserialize_with = "values::listen_address")]
    pub(crate) admin_listen: SocketAddr,
    #[serde(default, deserialize_with = "values::optional_listen_address")]
    pub(crate) grpc_listen: Option<SocketAddr>,
    #[serde(deserialize_with = "values::path")]
    pub(crate) data_dir: PathBuf,
    #[serde(default, deserialize_with = "values::optional_path")]
    pub(crate) catalog: Option<PathBuf>,
    pub(crate) threads: Within<0, 1024>,
    pub(crate) stall_ms: Within<100, DAY_MS>,
    pub(crate) shutdown_deadline_ms: Millis,
    #[serde(deserialize_with = "list")]
    pub(crate) allowed_origins: Vec<Origin>,
    #[serde(deserialize_with = "list")]
    pub(crate) trusted_proxies: Vec<Network>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Database {
    #[serde(default, deserialize_with = "values::postgres_url")]
    pub(crate) url: Option<Secret>,
    #[serde(default, deserialize_with = "values::postgres_url")]
    pub(crate) replica_url: Option<Secret>,
    pub(crate) pool_size: Within<1, 1000>,
    pub(crate) timeout_ms: Within<100, DAY_MS>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Cluster {
    #[serde(default, deserialize_with = "values::optional_text")]
    pub(crate) node_id: Option<String>,
    #[serde(default, deserialize_with = "values::host_and_port")]
    pub(crate) advertise: Option<String>,
    pub(crate) lease_ms: Within<500, DAY_MS>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Room {
    capacity: Within<1, 10_000>,
    flush_interval_ms: Within<0, 1000>,
    heartbeat_interval_ms: Within<10, 1000>,
    pub(crate) reconnect_window_ms: MillisOrZero,
    disconnected_linger_ms: MillisOrZero,
    seat_ms: Millis,
    unload_grace_ms: Within<100, DAY_MS>,
    history_bytes: Within<0, 1_000_000_000>,
    pub(crate) ping_after_ms: Within<100, DAY_MS>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Persistence {
    debounce_ms: MillisOrZero,
    periodic_ms: Millis,
    pub(crate) ack_timeout_ms: Millis,
    pub(crate) retry_first_ms: Millis,
    pub(crate) retry_cap_ms: Millis,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Jobs {
    per_room: Within<1, 10_000>,
    pub(crate) per_server: Within<1, 1_000_000>,
    pub(crate) threads: Within<0, 256>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Messages {
    per_room: Within<1, 100_000>,
    pub(crate) sweep_ms: Within<10, 60_000>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Matchmaking {
    pub(crate) wait_ms: Within<100, 240_000>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Watch {
    pub(crate) start_timeout_ms: MillisOrZero,
    pub(crate) ad_min_active_ms: MillisOrZero,
    pub(crate) ad_min_inactive_ms: MillisOrZero,
    pub(crate) ad_ttl_ms: Millis,
    pub(crate) ad_grace_ms: MillisOrZero,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Limits {
    pub(crate) message_bytes: Within<1024, 16_777_216>,
    pub(crate) message_depth: Within<3, 100>,
    pub(crate) text_chars: Count,
    messages_per_second: Count,
    message_burst: Count,
    pub(crate) connections: Count,
    pub(crate) connections_per_address: Count,
    pub(crate) sign_ins_per_address_per_minute: Count,
    pub(crate) new_rooms_per_address_per_minute: Count,
    pub(crate) wrong_invites_per_minute: Count,
    pub(crate) handshake_timeout_ms: Millis,
    pub(crate) keep_alive_ms: Millis,
    pub(crate) live_rooms: Count,
    pub(crate) idle_rooms_per_user: Count,
    pub(crate) idle_rooms_per_address: Count,
    sessions_per_user: Count,
    pub(crate) items_per_house: Count,
    pub(crate) queue_entries: Count,
    pub(crate) queued_bytes: Within<1024, 1_000_000_000>,
    unsaved_actions: Count,
    pub(crate) unsaved_actions_per_server: Count,
    logged_rejections_per_second: Count,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Log {
    pub(crate) format: LogFormat,
    #[serde(deserialize_with = "values::log_filter")]
    pub(crate) filter: tracing_subscriber::filter::Targets,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogFormat {
    Text,
    Json,
}

impl Settings {
    pub(crate) fn room_config(&self) -> RoomConfig {
        let Self { room, persistence, limits, jobs, messages, .. } = self;
        RoomConfig {
            capacity: room.capacity.count(),
            flush_interval_ms: room.flush_interval_ms.get(),
            patch_rate: None,
            heartbeat_interval_ms: room.heartbeat_interval_ms.get(),
            reconnect_window_ms: room.reconnect_window_ms.get(),
            disconnected_linger_ms: room.disconnected_linger_ms.get(),
            seat_ms: room.seat_ms.get(),
            unload_grace_ms: room.unload_grace_ms.get(),
            history_bytes: room.history_bytes.count(),
            debounce_ms: persistence.debounce_ms.get(),
            periodic_ms: persistence.periodic_ms.get(),
            ack_timeout_ms: persistence.ack_timeout_ms.get(),
            unsaved_actions: limits.unsaved_actions.count(),
            sessions_per_user: limits.sessions_per_user.count(),
            messages_per_second: limits.messages_per_second.get(),
            message_burst: limits.message_burst.get(),
            message_bytes: limits.message_bytes.count(),
            logged_rejections_per_second: limits.logged_rejections_per_second.get(),
            text_chars: limits.text_chars.count(),
            max_jobs: jobs.per_room.count(),
            max_messages: messages.per_room.count(),
        }
    }

    /// Whether watch rooms have providers, be it only the one for uploads.
    pub(crate) fn has_providers(&self) -> bool {
        cfg!(feature = "media") && (self.media.enabled || self.files.enabled)
    }

    /// What no single value shows.
    fn check_combinations(&self) -> Result<(), String> {
        let Self { server, database, persistence, .. } = self;
        if server.listen == server.admin_listen && server.listen.port() != 0 {
            return Err("`server.listen` and `server.admin_listen` must differ".into());
        }
        if let Some(grpc) = server.grpc_listen {
            if !cfg!(feature = "grpc") {
                return Err(
                    "`server.grpc_listen` needs a build with the cargo feature `grpc`".into()
                );
            }
            if [server.listen, server.admin_listen].contains(&grpc) && grpc.port() != 0 {
                return Err("`server.grpc_listen` needs a port of its own".into());
            }
        }
        if database.replica_url.is_some() && database.url.is_none() {
            return Err("`database.replica_url` needs `database.url`".into());
        }
        if persistence.retry_first_ms.get() > persistence.retry_cap_ms.get() {
            return Err(
                "`persistence.retry_first_ms` must not exceed `persistence.retry_cap_ms`".into()
            );
        }
        self.media.check()?;
        self.files.check()?;
        self.auth.check()
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let of_media = self.media.warnings(!self.server.listen.ip().is_loopback());
        self.auth
            .warnings()
            .into_iter()
            .chain(self.admin.warnings())
            .chain(of_media)
            .chain(self.files.warnings())
    }
}
