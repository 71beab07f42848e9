//! The contents of fields, with their types erased.

use serde::{Serialize, Serializer};
use uuid::Uuid;

use super::Key;

/// The content of a field, borrowed from its entity.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub enum Value<'a> {
    Absent,
    Bool(bool),
    Int(i64),
    Float(f64),
    Float32(f32),
    Text(&'a str),
    Id(&'a Uuid),
    List(Vec<Value<'a>>),
    /// An absent value is written as null, which only merge patches have.
    Map(Vec<(Key, Value<'a>)>),
    Record(Vec<(&'static str, Value<'a>)>),
}

impl Value<'_> {
    /// A record's field. Those of an absent record are absent.
    pub(crate) fn field(&self, index: usize) -> &Self {
        match self {
            Value::Record(fields) => &fields[index].1,
            _ => &Value::Absent,
        }
    }

    /// How many elements a list or map has. An absent one has none.
    pub(crate) fn len(&self) -> usize {
        match self {
            Value::List(items) => items.len(),
            Value::Map(entries) => entries.len(),
            _ => 0,
        }
    }

    /// An element below [`len`](Self::len), and its key if this is a map.
    pub(crate) fn element(&self, index: usize) -> (Option<&Key>, &Self) {
        match self {
            Value::List(items) => (None, &items[index]),
            Value::Map(entries) => (Some(&entries[index].0), &entries[index].1),
            _ => unreachable!("only lists and maps have elements"),
        }
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Absent => serializer.serialize_none(),
            Value::Bool(value) => serializer.serialize_bool(*value),
            Value::Int(value) => serializer.serialize_i64(*value),
            Value::Float(value) => serializer.serialize_f64(*value),
            Value::Float32(value) => serializer.serialize_f32(*value),
            Value::Text(text) => serializer.serialize_str(text),
            Value::Id(id) => {
                serializer.serialize_str(id.hyphenated().encode_lower(&mut Uuid::encode_buffer()))
            }
            Value::List(items) => serializer.collect_seq(items),
            Value::Map(entries) => {
                serializer.collect_map(entries.iter().map(|(key, it)| (key, it)))
            }
            Value::Record(fields) => {
                // MessagePack needs the number of entries first.
                let present: Vec<_> =
                    fields.iter().filter(|(_, it)| *it != Value::Absent).collect();
                serializer.collect_map(present.iter().map(|(name, value)| (name, value)))
            }
        }
    }
}
