//! Reads untrusted JSON and MessagePack into one tidy form.
//!
//! Afterwards a whole number is an integer however it was spelled, a `null` field is absent, and
//! there is no NUL, no NaN and no deep nesting. Integers beyond ±2⁵³ become floats, so that no
//! integer field accepts them.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeOwned, DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Number, Value};

use super::{MAX_SAFE_INTEGER, Reject};

pub(crate) fn from_json(bytes: &[u8], max_depth: usize) -> Result<Value, Reject> {
    let mut reader = serde_json::Deserializer::from_slice(bytes);
    Tidy { depth_left: max_depth }
        .deserialize(&mut reader)
        .and_then(|value| reader.end().map(|()| value))
        .map_err(|cause| Reject::bad_request(format!("unusable JSON: {cause}")))
}

/// A refusal names the field at fault.
pub(crate) fn typed<T: DeserializeOwned>(tidy: Value) -> Result<T, Reject> {
    serde_path_to_error::deserialize(tidy)
        .map_err(|cause| Reject::bad_request(excerpt(&cause.to_string(), 300)))
}

pub(super) fn from_message_pack(bytes: &[u8], max_depth: usize) -> Result<Value, Reject> {
    let unusable =
        |cause: &dyn fmt::Display| Reject::bad_request(format!("unusable MessagePack: {cause}"));
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    let value = Tidy { depth_left: max_depth }
        .deserialize(&mut reader)
        .map_err(|cause| unusable(&cause))?;
    // rmp-serde does not say how far it has read, so see whether there is another byte.
    reader.set_max_depth(1);
    match bool::deserialize(&mut reader) {
        Err(rmp_serde::decode::Error::InvalidMarkerRead(_)) => Ok(value),
        _ => Err(unusable(&"bytes follow the message")),
    }
}

/// At most `max_chars` of a client's text, for quoting it in an error or a log.
pub(crate) fn excerpt(text: &str, max_chars: usize) -> Cow<'_, str> {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

#[derive(Clone, Copy)]
struct Tidy {
    depth_left: usize,
}

impl Tidy {
    fn nested<E: Error>(self) -> Result<Self, E> {
        let depth_left = self.depth_left.checked_sub(1);
        depth_left
            .map(|depth_left| Self { depth_left })
            .ok_or_else(|| E::custom("nested too deeply"))
    }
}

impl<'de> DeserializeSeed<'de> for Tidy {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Tidy {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_unit<E: Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Value, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Value, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Value, E> {
        if value.abs() <= MAX_SAFE_INTEGER as f64 && (value as i64) as f64 == value {
            return Ok((value as i64).into());
        }
        let number = Number::from_f64(value);
        number.map(Value::Number).ok_or_else(|| E::custom(format_args!("{value} is not allowed")))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Value, E> {
        if text.contains('\0') {
            return Err(E::custom("text must not contain NUL"));
        }
        Ok(text.into())
    }

    fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<Value, E> {
        Ok(bytes.into())
    }

    /// A MessagePack extension, as `[type, bytes]`. Type 0 is JavaScript's `undefined`.
    fn visit_newtype_struct<D: Deserializer<'de>>(self, extension: D) -> Result<Value, D::Error> {
        let parts = extension.deserialize_any(self)?;
        Ok(if parts[0] == 0 { Value::Null } else { parts })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Value, A::Error> {
        let nested = self.nested()?;
        let mut items = Vec::new();
        while let Some(item) = sequence.next_element_seed(nested)? {
            items.push(item);
        }
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let nested = self.nested()?;
        let mut map = Map::new();
        while let Some((key, value)) = entries.next_entry_seed(nested, nested)? {
            let key = match key {
                Value::String(text) => text,
                Value::Number(number) => number.to_string(),
                _ => return Err(A::Error::custom("a map key must be text")),
            };
            if !value.is_null() {
                map.insert(key, value);
            }
        }
        Ok(Value::Object(map))
    }
}
