//! What an entity can be made of.

use std::collections::BTreeMap;

use compact_str::CompactString;
use serde::Serialize;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::{Integer, MapKey, Outline, Outlined, SessionId, Shape, Value};

/// A type that room state can hold.
///
/// - Plain values: `bool`, `i8` to `i64`, `u8` to `u64`, `f32`, `f64`, `String`, [`Uuid`],
///   [`SessionId`], and enums declared with [`choice!`](crate::choice).
/// - Structs declared with [`record!`](crate::record).
/// - A `Vec` of plain values, which is sent whole when it changes.
/// - A `Vec` of records, or a `BTreeMap` from a [`MapKey`] to plain values or records. Only the
///   elements that change are sent.
/// - An `Option` of any of these.
///
/// Clients read numbers as doubles, so keep integers within ±2⁵³. An action that leaves a float NaN
/// or infinite is rejected; a hook or timer that does so stops the room.
#[diagnostic::on_unimplemented(
    message = "room state cannot hold `{Self}`",
    label = "not a type that a record's field can have",
    note = "declare a struct inside `houseroom::record!`, and an enum inside `houseroom::choice!`",
    note = "use `u32` or `u64` for `usize`, `String` for `&str` or `char`, and a record for a tuple",
    note = "use `BTreeMap` for `HashMap`, `BTreeMap<K, bool>` for a set, and `Vec` for an array or a `VecDeque`"
)]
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
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a record",
    label = "a `Table`, a `Single` and `Presence` hold records",
    note = "declare a struct inside `houseroom::record!`; to keep a plain value, a list or a map, make it a field of one"
)]
pub trait Record: Field + Outlined + Clone + PartialEq + Serialize + DeserializeOwned {}

macro_rules! scalar {
    (@each [$($type:ty),+] $methods:tt) => {$(
        impl Field for $type $methods

        impl<Used> Outlined<Used> for $type {
            const OUTLINE: Outline = Outline::PLAIN;
        }
    )+};
    ($($type:ty),+ => $shape:ident $(($width:ident))?, |$it:ident| $value:expr $(, valid if $is_finite:expr)?) => {
        scalar!(@each [$($type),+] {
            fn shape() -> Shape {
                Shape::$shape $((Integer::$width))?
            }

            fn value(&self) -> Value<'_> {
                let $it = self;
                $value
            }

            $(fn non_finite(&self) -> Option<String> {
                let $it = self;
                (!$is_finite).then(String::new)
            })?
        });
    };
}

scalar!(bool => Bool, |it| Value::Bool(*it));
scalar!(i8 => Integer(I8), |it| Value::Int(i64::from(*it)));
scalar!(u8 => Integer(U8), |it| Value::Int(i64::from(*it)));
scalar!(i16 => Integer(I16), |it| Value::Int(i64::from(*it)));
scalar!(u16 => Integer(U16), |it| Value::Int(i64::from(*it)));
scalar!(i32 => Integer(I32), |it| Value::Int(i64::from(*it)));
scalar!(u32 => Number, |it| Value::Int(i64::from(*it)));
scalar!(i64 => Number, |it| Value::Int(*it));
scalar!(u64 => Number, |it| i64::try_from(*it).map_or(Value::Float(*it as f64), Value::Int));
scalar!(String, CompactString => Text, |it| Value::Text(it));
scalar!(Uuid => Text, |it| Value::Id(it));
scalar!(SessionId => Text, |it| Value::Text(it));
scalar!(f32 => Float32, |it| Value::Float32(*it), valid if it.is_finite());
scalar!(f64 => Number, |it| Value::Float(*it), valid if it.is_finite());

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

impl<K: MapKey, V: Field> Field for BTreeMap<K, V> {
    fn shape() -> Shape {
        Shape::Map(Box::new(V::shape()))
    }

    fn value(&self) -> Value<'_> {
        Value::Map(self.iter().map(|(key, item)| (key.key_text(), item.value())).collect())
    }

    fn non_finite(&self) -> Option<String> {
        self.iter().find_map(|(key, item)| {
            item.non_finite().map(|rest| format!(".{}{rest}", key.key_text()))
        })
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

impl<Used> Outlined<Used> for () {
    const OUTLINE: Outline = Outline::NOTHING;
}
