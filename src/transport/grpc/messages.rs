//! Protobuf messages, to and from the JSON forms that `api` takes and gives.

use bytes::{Buf, BufMut, Bytes};
use prost::Message;
use prost_reflect::{DeserializeOptions, DynamicMessage, MessageDescriptor, SerializeOptions};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use uuid::Uuid;

use crate::protocol::{self, Code, Reject};
use crate::runtime::room_not_found;
use crate::settings::Limits;

/// The field that has a stream's bytes, and the most that it holds in one message.
pub(super) const DATA: &str = "data";
pub(super) const MAX_DATA_BYTES: usize = 256 * 1024;

/// Leaves tonic only the framing.
pub(super) struct Unparsed;

impl Codec for Unparsed {
    type Encode = Bytes;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Unparsed {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, message: Bytes, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        out.put(message);
        Ok(())
    }
}

impl Decoder for Unparsed {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, message: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(message.copy_to_bytes(message.remaining())))
    }
}

pub(super) fn decode(form: &MessageDescriptor, bytes: Bytes) -> Result<DynamicMessage, Reject> {
    DynamicMessage::decode(form.clone(), bytes)
        .map_err(|cause| Reject::bad_request(format!("this is no {}: {cause}", form.name())))
}

/// Fields that `form` lacks are left out, since a newer server may have given the answer.
pub(super) fn encode(form: &MessageDescriptor, answer: impl Serialize) -> Result<Bytes, Reject> {
    let options = DeserializeOptions::new().deny_unknown_fields(false);
    let message = serde_json::to_value(answer)
        .and_then(|json| DynamicMessage::deserialize_with_options(form.clone(), json, &options));
    message.map(|it| it.encode_to_vec().into()).map_err(|cause| {
        Reject::new(Code::Internal, format!("the answer does not fit {}: {cause}", form.name()))
    })
}

/// As many messages as these bytes need.
pub(super) fn encode_data(form: &MessageDescriptor, data: &Bytes) -> Vec<Bytes> {
    let encode = |chunk| {
        let mut message = DynamicMessage::new(form.clone());
        message.set_field_by_name(DATA, prost_reflect::Value::Bytes(data.slice_ref(chunk)));
        message.encode_to_vec().into()
    };
    data.chunks(MAX_DATA_BYTES).map(encode).collect()
}

/// A request's fields, as tidy as those of a JSON body.
pub(super) struct Fields {
    by_name: Map<String, Value>,
    unknown_number: Option<u32>,
}

impl Fields {
    pub(super) fn of(message: &DynamicMessage, limits: &Limits) -> Result<Self, Reject> {
        let options = SerializeOptions::new()
            .use_proto_field_name(true)
            .stringify_64_bit_integers(false)
            .skip_default_fields(false);
        let mut json = serde_json::Serializer::new(Vec::new());
        message
            .serialize_with_options(&mut json, &options)
            .map_err(|cause| Reject::bad_request(cause.to_string()))?;
        let tidy = protocol::from_json(&json.into_inner(), limits.message_depth.count())?;
        // This is the form in which it may have to be forwarded.
        let max_bytes = limits.message_bytes.count();
        if tidy.to_string().len() > max_bytes {
            let message = format!("a request may have at most {max_bytes} bytes as JSON");
            return Err(Reject::bad_request(message));
        }
        let mut by_name = protocol::options(Some(tidy))?;
        // Clients pass on the cursor of the last answer, and begin with none.
        by_name.retain(|name, value| name != "cursor" || value != "");
        Ok(Self { by_name, unknown_number: message.unknown_fields().next().map(|it| it.number()) })
    }

    /// For a request that would do harm if a part of it were ignored.
    pub(super) fn all_known(self) -> Result<Self, Reject> {
        match self.unknown_number {
            Some(number) => {
                Err(Reject::bad_request(format!("this server knows no field number {number}")))
            }
            None => Ok(self),
        }
    }

    pub(super) fn take<T: DeserializeOwned>(&mut self, name: &str) -> Result<T, Reject> {
        serde_json::from_value(self.by_name.remove(name).unwrap_or_default())
            .map_err(|cause| Reject::bad_request(format!("{name}: {cause}")))
    }

    /// Text that is no ID names nothing, as in a path.
    pub(super) fn take_id(&mut self, name: &str, missing: fn() -> Reject) -> Result<Uuid, Reject> {
        self.take::<String>(name)?.parse().map_err(|_| missing())
    }

    pub(super) fn room_id(&mut self) -> Result<Uuid, Reject> {
        self.take_id("room_id", room_not_found)
    }

    /// Those that have not been taken.
    pub(super) fn rest<T: DeserializeOwned>(self) -> Result<T, Reject> {
        protocol::typed(self.by_name.into())
    }
}
