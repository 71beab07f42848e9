//! A way into the room core for this repository's benchmarks and fuzz targets. It exists only with
//! the feature `internals`, and may change in any release.

use std::sync::{Arc, LazyLock};

use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::kinds::house::{Catalog, House};
use crate::kinds::watch::{Watch, WatchConfig};
use crate::protocol::{ClientMessage, Encoding};
use crate::room::{
    Applicant, Blueprint, Claim, ConnectionId, Identity, JoinRequest, Output, Room, RoomConfig,
    Time,
};
use crate::settings::Settings;
use crate::testing::memory::{MemoryStore, START_MS};

static SETTINGS: LazyLock<Settings> = LazyLock::new(Settings::defaults);

/// One of the three encodings.
#[derive(Clone, Copy)]
pub struct Wire(Encoding);

#[expect(missing_docs, reason = "the names say it")]
impl Wire {
    pub const JSON: Self = Self(Encoding::Json);
    pub const MESSAGE_PACK: Self = Self(Encoding::MessagePack);
    pub const COLYSEUS: Self = Self(Encoding::Colyseus);

    /// An action as a client would send it.
    pub fn action(self, action: &str, req_id: Option<u64>, mut args: Value) -> Vec<u8> {
        let req_id = req_id.map(|id| id.to_string());
        if self.0 == Encoding::Colyseus {
            args["req_id"] = req_id.into();
            return crate::protocol::colyseus::message(action, &args);
        }
        let mut message = json!({ "t": "action", "action": action, "args": args });
        message
            .as_object_mut()
            .expect("a map")
            .extend(req_id.map(|id| ("req_id".into(), id.into())));
        match self.0 {
            Encoding::Json => message.to_string().into(),
            _ => rmp_serde::to_vec(&message).expect("writing to memory cannot fail"),
        }
    }
}

/// A built-in kind of room.
pub struct Kind(Arc<Blueprint>);

impl Kind {
    /// Houses with this catalog, or the built-in one.
    pub fn house(catalog: Option<&str>) -> Self {
        let catalog: Catalog =
            toml::from_str(catalog.unwrap_or(Catalog::BUILT_IN)).expect("a catalog");
        let catalog = Arc::new(catalog.checked().expect("a sound catalog"));
        Self(
            Blueprint::new(move || House::new(Arc::clone(&catalog), usize::MAX))
                .expect("a sound kind")
                .into(),
        )
    }

    /// Watch rooms with the default settings.
    pub fn watch() -> Self {
        Self(
            Blueprint::new(|| Watch::new(WatchConfig::new(&SETTINGS)))
                .expect("a sound kind")
                .into(),
        )
    }
}

/// A room without limits, whose checkpoints succeed and whose output is only measured.
pub struct Rig {
    room: Room,
    elapsed_ms: u64,
}

impl Rig {
    /// A new room of this kind.
    pub fn new(kind: &Kind) -> Self {
        let config =
            RoomConfig { capacity: 10_000, message_burst: 1 << 40, ..SETTINGS.room_config() };
        let (stored, time) =
            (MemoryStore::default().claim(), Time { wall_ms: START_MS, steady_ms: 0 });
        let room =
            Room::open(Arc::clone(&kind.0), config.into(), &stored, time, StdRng::seed_from_u64(0));
        Self { room: room.expect("a new room has nothing to load"), elapsed_ms: 0 }
    }

    /// Joins or resumes as `player`, of whom 0 is the owner. Returns the `welcome`.
    pub fn join(&mut self, player: usize, wire: Wire, resume: Option<(&str, u64)>) -> bytes::Bytes {
        let identity =
            Identity::plain(Uuid::from_u128(player as u128 + 1), format!("player{player}"));
        let (session_token, client_revision) =
            resume.map(|(token, revision)| (token.into(), revision)).unzip();
        let request = JoinRequest {
            applicant: Applicant::new(identity, Default::default()),
            encoding: wire.0,
            claim: Claim::Token { session_token, client_revision },
        };
        self.room.join(ConnectionId(player), request).expect("there is always a place");
        let mut welcome = None;
        self.drain(|to, bytes| _ = (to == player).then(|| welcome.get_or_insert(bytes)));
        welcome.expect("a join is answered")
    }

    /// Decodes a message and applies it.
    pub fn receive(&mut self, player: usize, wire: Wire, bytes: &[u8]) {
        let message = ClientMessage::decode(wire.0, bytes, SETTINGS.limits.message_depth.count());
        self.room.receive(ConnectionId(player), message);
    }

    /// Cuts a player's connection.
    pub fn disconnect(&mut self, player: usize) {
        self.room.disconnect(ConnectionId(player), None);
    }

    /// The room's revision.
    pub fn revision(&self) -> u64 {
        self.room.status().revision
    }

    /// Lets time pass, and returns how many bytes the room then sends.
    pub fn pass(&mut self, ms: u64) -> usize {
        self.elapsed_ms += ms;
        self.room.advance(Time { wall_ms: START_MS + self.elapsed_ms, steady_ms: self.elapsed_ms });
        let mut total = 0;
        self.drain(|_, bytes| total += bytes.len());
        total
    }

    fn drain(&mut self, mut sent: impl FnMut(usize, bytes::Bytes)) {
        while let Some(output) = self.room.poll_output() {
            match output {
                Output::Send(ConnectionId(player), bytes) => sent(player, bytes),
                Output::Save(_) => self.room.checkpoint_saved(),
                _ => {}
            }
        }
    }
}

/// Runs the parsers of manifests, containers and subtitles over any bytes.
#[cfg(feature = "media")]
pub fn parse_media(bytes: &[u8]) {
    crate::media::exercise_parsers(bytes);
}

/// Runs both ends of RTMP, the FLV reader and the remuxer over any bytes.
#[cfg(feature = "media")]
pub fn play_rtmp(bytes: &[u8]) {
    crate::media::live::exercise::exercise(bytes);
}

/// Inputs for [`play_rtmp`] that play.
#[cfg(feature = "media")]
pub fn rtmp_seeds() -> Vec<Vec<u8>> {
    crate::media::live::exercise::seeds()
}
