//! What clients send.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Number, Value};

use super::{Encoding, Reject, VERSION, excerpt};

const MAX_REQ_ID_CHARS: usize = 64;
const MIN_PIECE_BYTES: usize = 1024;
/// Far above any allowed depth, and far below what would overflow the stack.
const MAX_SALVAGE_DEPTH: usize = 200;

pub(crate) enum ClientMessage {
    Join(Join),
    Action(Request),
    Ping {
        client_time_ms: Number,
    },
    /// The client has read a piece.
    Next,
    Leave,
}

/// Has no `Debug`, which keeps the token out of logs.
pub(crate) struct Join {
    pub(crate) token: Option<String>,
    pub(crate) session_token: Option<String>,
    pub(crate) client_revision: Option<u64>,
    pub(crate) options: Map<String, Value>,
    pub(crate) seat: Option<String>,
    pub(crate) pieces: Option<PieceLimits>,
}

/// How a client wants a large message cut up.
#[derive(Clone, Copy)]
pub(crate) struct PieceLimits {
    pub(crate) bytes: usize,
    /// How many pieces may be on their way at once.
    pub(crate) window: usize,
}

/// Where a room stood before an action was first sent, so any earlier effect came after this.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct FirstSent {
    pub(crate) epoch: u64,
    pub(crate) saved_revision: u64,
}

/// How an action came, which decides how it is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Via {
    Native,
    /// Colyseus's `room.send`.
    Send,
    /// Colyseus's `room.request`, with the SDK's number for it.
    Request(u32),
}

pub(crate) struct Request {
    pub(crate) via: Via,
    pub(crate) req_id: Option<String>,
    pub(crate) action: String,
    /// An object, unless the action takes one plain value or a list.
    pub(crate) args: Value,
    pub(crate) expected_revision: Option<u64>,
    pub(crate) first_sent: Option<FirstSent>,
}

/// A message that cannot be used or is turned down, with whatever helps its sender match the rejection to it.
pub(crate) struct Refused {
    pub(crate) via: Via,
    pub(crate) req_id: Option<String>,
    pub(crate) action: Option<String>,
    pub(crate) reject: Reject,
}

impl ClientMessage {
    pub(super) fn from_value(value: Value) -> Result<Self, Reject> {
        let Value::Object(map) = value else {
            return Err(Reject::bad_request("a message must be a map"));
        };
        let mut fields = Fields(map);
        match fields.required::<String>("t")?.as_str() {
            "action" => fields.request().map(Self::Action),
            "join" => fields.join().map(Self::Join),
            "ping" => Ok(Self::Ping { client_time_ms: fields.required("client_time_ms")? }),
            "next" => Ok(Self::Next),
            "leave" => Ok(Self::Leave),
            other => {
                Err(Reject::bad_request(format!("unknown message type `{}`", excerpt(other, 64))))
            }
        }
    }
}

pub(super) struct Fields(pub(super) Map<String, Value>);

impl Fields {
    fn optional<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>, Reject> {
        self.0.remove(name).map(serde_json::from_value).transpose().map_err(|cause| {
            Reject::bad_request(format!("`{name}`: {}", excerpt(&cause.to_string(), 200)))
        })
    }

    fn required<T: DeserializeOwned>(&mut self, name: &str) -> Result<T, Reject> {
        self.optional(name)?.ok_or_else(|| Reject::bad_request(format!("`{name}` is missing")))
    }

    fn join(mut self) -> Result<Join, Reject> {
        let version: u64 = self.required("v")?;
        if version != VERSION {
            let message =
                format!("protocol version {version} is unknown; this server speaks {VERSION}");
            return Err(Reject::bad_request(message));
        }
        Ok(Join {
            token: self.optional("token")?,
            session_token: self.optional("session_token")?,
            client_revision: self.optional("client_revision")?,
            seat: self.optional("seat")?,
            options: options(self.0.remove("options"))?,
            pieces: self.piece_limits()?,
        })
    }

    fn piece_limits(&mut self) -> Result<Option<PieceLimits>, Reject> {
        let problem = match (self.optional("piece_bytes")?, self.optional("piece_window")?) {
            (None, None) => return Ok(None),
            (None, Some(_)) => "`piece_window` needs `piece_bytes`".into(),
            (_, Some(0)) => "`piece_window` must be at least 1".into(),
            (Some(..MIN_PIECE_BYTES), _) => {
                format!("`piece_bytes` must be at least {MIN_PIECE_BYTES}")
            }
            (Some(bytes), window) => {
                return Ok(Some(PieceLimits { bytes, window: window.unwrap_or(1) }));
            }
        };
        Err(Reject::bad_request(problem))
    }

    fn request(mut self) -> Result<Request, Reject> {
        let args = self.0.remove("args").unwrap_or_else(|| Map::new().into());
        let (req_id, expected_revision) = (self.req_id()?, self.optional("expected_revision")?);
        Ok(Request {
            via: Via::Native,
            req_id,
            action: self.required("action")?,
            args,
            expected_revision,
            first_sent: self.optional("first_sent")?,
        })
    }

    /// A request whose `req_id` and `expected_revision` stand among its arguments.
    pub(super) fn inline_request(mut self, action: &str, via: Via) -> Result<Request, Reject> {
        let (req_id, expected_revision) = (self.req_id()?, self.optional("expected_revision")?);
        Ok(Request {
            via,
            req_id,
            action: action.into(),
            args: self.0.into(),
            expected_revision,
            first_sent: None,
        })
    }

    fn req_id(&mut self) -> Result<Option<String>, Reject> {
        let req_id: Option<String> = self.optional("req_id")?;
        if req_id.as_ref().is_some_and(|id| !(1..=MAX_REQ_ID_CHARS).contains(&id.chars().count())) {
            let message = format!("`req_id` must have 1 to {MAX_REQ_ID_CHARS} characters");
            return Err(Reject::bad_request(message));
        }
        Ok(req_id)
    }
}

impl Refused {
    pub(crate) fn of(Request { via, req_id, action, .. }: Request, reject: Reject) -> Self {
        Self { via, req_id, action: Some(action), reject }
    }

    pub(crate) fn anonymous(reject: Reject) -> Self {
        Self { via: Via::Native, req_id: None, action: None, reject }
    }

    /// Reads the message again, skipping everything but the two fields that identify it.
    pub(super) fn salvage(encoding: Encoding, bytes: &[u8], reject: Reject) -> Self {
        #[derive(Default, Deserialize)]
        struct Identity {
            req_id: Option<String>,
            action: Option<Value>,
        }

        let identity: Option<Identity> = match encoding {
            Encoding::Json => serde_json::from_slice(bytes).ok(),
            Encoding::MessagePack | Encoding::Colyseus | Encoding::ColyseusUntyped => {
                let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
                reader.set_max_depth(MAX_SALVAGE_DEPTH);
                Identity::deserialize(&mut reader).ok()
            }
        };
        let Identity { req_id, action } = identity.unwrap_or_default();
        let action = action.and_then(|action| action.as_str().map(str::to_owned));
        Self { via: Via::Native, req_id, action, reject }
    }
}

/// The error does not quote them, since they may hold a password.
pub(crate) fn options(given: Option<Value>) -> Result<Map<String, Value>, Reject> {
    match given {
        None => Ok(Map::new()),
        Some(Value::Object(options)) => Ok(options),
        Some(_) => Err(Reject::bad_request("`options` must be a map")),
    }
}
