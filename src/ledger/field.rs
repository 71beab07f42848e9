//! What an entity can be made of.

use compact_str::CompactString;
use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use uuid::Uuid;

/// The type of a field, as far as encodings care.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub enum Shape {
    Bool,
    Number,
    Text,
    Optional(Box<Shape>),
    List(Box<Shape>),
    Record(Vec<(&'static str, Shape)>),
}

impl Shape {
    /// The fields of a record, optional or not; otherwise none.
    pub(crate) fn fields(&self) -> &[(&'static str, Shape)] {
        match self {
            Shape::Record(fields) => fields,
            Shape::Optional(inner) => inner.fields(),
            _ => &[],
        }
    }

    /// How many records and lists it is made of, itself included.
    pub(crate) fn objects(&self) -> u64 {
        match self {
            Shape::Bool | Shape::Number | Shape::Text => 0,
            Shape::List(_) => 1,
            Shape::Optional(inner) => inner.objects(),
            Shape::Record(fields) => 1 + fields.iter().map(|(_, it)| it.objects()).sum::<u64>(),
        }
    }
}

/// The content of a field, borrowed from its entity.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub enum Value<'a> {
    Absent,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'a str),
    Id(&'a Uuid),
    List(Vec<Value<'a>>),
    Record(Vec<(&'static str, Value<'a>)>),
}

/// A type that room state can hold.
///
/// These are `bool`, `i8` to `i64`, `u8` to `u64`, `f64`, `String`, [`Uuid`], whatever [`record!`](crate::record) and
/// [`choice!`](crate::choice) declare, and an `Option` of any of them. A `Vec` holds plain values,
/// and is sent whole when it changes; many records belong in a [`Table`](crate::Table).
///
/// Clients read numbers as doubles, so keep integers within ±2⁵³. An action that leaves a float NaN
/// or infinite is rejected; a hook or timer that does so stops the room.
pub trait Field: Send + 'static {
    #[doc(hidden)]
    fn shape() -> Shape
    where
        Self: Sized;

    #[doc(hidden)]
    fn value(&self) -> Value<'_>;

    /// Appends the leaves: the parts that patches replace whole. Only records have several.
    #[doc(hidden)]
    fn leaves<'a>(&'a self, leaves: &mut Vec<Value<'a>>) {
        leaves.push(self.value());
    }

    /// The path to a float within it that is not finite, which is empty if it is one itself.
    #[doc(hidden)]
    fn non_finite(&self) -> Option<String> {
        None
    }

    /// Shifts one bit per leaf into `mask`, set where `other` differs.
    #[doc(hidden)]
    fn diff(&self, other: &Self, mask: &mut u64)
    where
        Self: Sized + PartialEq,
    {
        *mask = (*mask << 1) | u64::from(self != other);
    }
}

/// A struct declared with [`record!`](crate::record), or `()`.
pub trait Record: Field + Clone + PartialEq + Serialize + DeserializeOwned {}

macro_rules! scalar {
    ($($type:ty),+ => $shape:ident, |$it:ident| $value:expr) => {$(
        impl Field for $type {
            fn shape() -> Shape {
                Shape::$shape
            }

            fn value(&self) -> Value<'_> {
                let $it = self;
                $value
            }
        }
    )+};
}

scalar!(bool => Bool, |it| Value::Bool(*it));
scalar!(i8, i16, i32, u8, u16, u32 => Number, |it| Value::Int(i64::from(*it)));
scalar!(i64 => Number, |it| Value::Int(*it));
scalar!(u64 => Number, |it| i64::try_from(*it).map_or(Value::Float(*it as f64), Value::Int));
scalar!(String, CompactString => Text, |it| Value::Text(it));
scalar!(Uuid => Text, |it| Value::Id(it));

impl Field for f64 {
    fn shape() -> Shape {
        Shape::Number
    }

    fn value(&self) -> Value<'_> {
        Value::Float(*self)
    }

    fn non_finite(&self) -> Option<String> {
        (!self.is_finite()).then(String::new)
    }
}

impl<T: Field> Field for Option<T> {
    fn shape() -> Shape {
        Shape::Optional(Box::new(T::shape()))
    }

    fn value(&self) -> Value<'_> {
        self.as_ref().map_or(Value::Absent, T::value)
    }

    fn non_finite(&self) -> Option<String> {
        self.as_ref()?.non_finite()
    }
}

impl<T: Field> Field for Vec<T> {
    fn shape() -> Shape {
        Shape::List(Box::new(T::shape()))
    }

    fn value(&self) -> Value<'_> {
        Value::List(self.iter().map(T::value).collect())
    }

    fn non_finite(&self) -> Option<String> {
        self.iter().enumerate().find_map(|(at, item)| Some(format!(".{at}{}", item.non_finite()?)))
    }
}

impl Field for () {
    fn shape() -> Shape {
        Shape::Record(Vec::new())
    }

    fn value(&self) -> Value<'_> {
        Value::Record(Vec::new())
    }

    fn leaves<'a>(&'a self, _: &mut Vec<Value<'a>>) {}

    fn diff(&self, _: &Self, _: &mut u64) {}
}

impl Record for () {}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Absent => serializer.serialize_none(),
            Value::Bool(value) => serializer.serialize_bool(*value),
            Value::Int(value) => serializer.serialize_i64(*value),
            Value::Float(value) => serializer.serialize_f64(*value),
            Value::Text(text) => serializer.serialize_str(text),
            Value::Id(id) => {
                serializer.serialize_str(id.hyphenated().encode_lower(&mut Uuid::encode_buffer()))
            }
            Value::List(items) => serializer.collect_seq(items),
            Value::Record(fields) => {
                // MessagePack needs the number of entries first.
                let present: Vec<_> =
                    fields.iter().filter(|(_, it)| *it != Value::Absent).collect();
                serializer.collect_map(present.iter().map(|(name, value)| (name, value)))
            }
        }
    }
}
