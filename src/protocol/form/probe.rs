//! A deserializer that leads a type to one place within itself, and notes what it asks for there.

use std::cell::Cell;
use std::slice;

use serde::Deserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, EnumAccess, Error as _, MapAccess, SeqAccess, VariantAccess,
    Visitor,
};
use serde_json::{Error, Value};

pub(super) type Names = &'static [&'static str];

/// One step from a value to a part of it.
#[derive(Clone)]
pub(super) enum Turn {
    /// Of an `Option` or a newtype.
    Inside,
    /// The item after these.
    Item(Vec<Value>),
    Key,
    /// The value of this key or field.
    Entry(Value),
    Variant(&'static str),
    /// Not a step: the struct here is given this object.
    Offer(Value),
}

pub(super) enum Asked {
    Anything,
    Nothing,
    Bool,
    Number,
    Text,
    Bytes,
    Option,
    Newtype,
    List,
    Tuple(usize),
    Map,
    Struct(&'static str, Names),
    Enum(&'static str, Names),
    /// The answers to an offer.
    Accepted,
    Missing(String),
}

pub(super) fn ask<T: DeserializeOwned>(route: &[Turn]) -> Asked {
    let asked = Cell::new(None);
    // A probe ends the reading with an error once it has its answer.
    drop(T::deserialize(Probe { route, asked: &asked }));
    asked.into_inner().unwrap_or(Asked::Anything)
}

#[derive(Clone, Copy)]
struct Probe<'a> {
    route: &'a [Turn],
    asked: &'a Cell<Option<Asked>>,
}

impl Probe<'_> {
    fn note<T>(self, asked: Asked) -> Result<T, Error> {
        self.asked.set(Some(asked));
        Err(Error::custom("there is no value here"))
    }

    fn follow<'de, V: Visitor<'de>>(self, asked: Asked, visitor: V) -> Result<V::Value, Error> {
        let Some((turn, route)) = self.route.split_first() else { return self.note(asked) };
        let next = Self { route, ..self };
        match turn {
            Turn::Inside if matches!(asked, Asked::Option) => visitor.visit_some(next),
            Turn::Inside => visitor.visit_newtype_struct(next),
            Turn::Item(before) => visitor.visit_seq(Items(before.iter(), next)),
            Turn::Key => visitor.visit_map(Entry(None, next)),
            Turn::Entry(key) => visitor.visit_map(Entry(Some(key), next)),
            Turn::Variant(name) => visitor.visit_enum(Variant(name, next)),
            Turn::Offer(object) => {
                let Err(error) = object.clone().deserialize_map(visitor) else {
                    return self.note(Asked::Accepted);
                };
                let text = error.to_string();
                let field =
                    text.strip_prefix("missing field `").and_then(|it| it.strip_suffix('`'));
                field.map_or(Err(error), |field| self.note(Asked::Missing(field.into())))
            }
        }
    }
}

macro_rules! asks {
    ($($($method:ident)+ => $asked:expr;)+) => {$($(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.follow($asked, visitor)
        }
    )+)+};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    asks! {
        deserialize_any deserialize_identifier deserialize_ignored_any => Asked::Anything;
        deserialize_unit => Asked::Nothing;
        deserialize_bool => Asked::Bool;
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
        deserialize_f32 deserialize_f64 => Asked::Number;
        deserialize_char deserialize_str deserialize_string => Asked::Text;
        deserialize_bytes deserialize_byte_buf => Asked::Bytes;
        deserialize_option => Asked::Option;
        deserialize_seq => Asked::List;
        deserialize_map => Asked::Map;
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.follow(Asked::Newtype, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.follow(Asked::Tuple(length), visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.follow(Asked::Struct(name, fields), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.follow(Asked::Enum(name, variants), visitor)
    }
}

struct Items<'a>(slice::Iter<'a, Value>, Probe<'a>);

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        match self.0.next() {
            Some(sample) => seed.deserialize(sample.clone()).map(Some),
            None => seed.deserialize(self.1).map(Some),
        }
    }
}

/// Without a key, it is the key that is probed.
struct Entry<'a>(Option<&'a Value>, Probe<'a>);

impl<'de> MapAccess<'de> for Entry<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        match self.0.take() {
            Some(key) => seed.deserialize(key.clone()).map(Some),
            None => seed.deserialize(self.1).map(Some),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.1)
    }
}

struct Variant<'a>(&'static str, Probe<'a>);

impl<'de> EnumAccess<'de> for Variant<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(Value::from(self.0))?, self))
    }
}

impl<'de> VariantAccess<'de> for Variant<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.1.note(Asked::Nothing)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.1)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        self.1.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Result<V::Value, Error> {
        self.1.deserialize_struct(self.0, fields, visitor)
    }
}
