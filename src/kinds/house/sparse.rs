//! A record that takes no memory while it is blank. Clients and the store see only the record.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::__private::{Outline, Outlined, Shape, Value};
use crate::{Field, Record};

pub(super) trait Blank: Record {
    fn blank() -> &'static Self;
}

#[derive(Clone, Debug)]
pub(super) struct Sparse<T>(Option<Box<T>>);

impl<T: Blank> From<T> for Sparse<T> {
    fn from(record: T) -> Self {
        Self((record != *T::blank()).then(|| Box::new(record)))
    }
}

impl<T: Blank> Deref for Sparse<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_deref().unwrap_or_else(|| T::blank())
    }
}

impl<T: Blank> DerefMut for Sparse<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.get_or_insert_with(|| Box::new(T::blank().clone()))
    }
}

impl<T: Blank> PartialEq for Sparse<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Blank> Serialize for Sparse<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        T::serialize(self, serializer)
    }
}

impl<'de, T: Blank> Deserialize<'de> for Sparse<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::from)
    }
}

impl<T: Blank> Field for Sparse<T> {
    fn shape() -> Shape {
        T::shape()
    }

    fn value(&self) -> Value<'_> {
        T::value(self)
    }

    fn leaves<'a>(&'a self, leaves: &mut Vec<Value<'a>>) {
        T::leaves(self, leaves);
    }

    fn non_finite(&self) -> Option<String> {
        T::non_finite(self)
    }

    fn diff(&self, other: &Self, mask: &mut u64) {
        T::diff(self, other, mask);
    }
}

impl<Used, T: Outlined<Used>> Outlined<Used> for Sparse<T> {
    const OUTLINE: Outline = T::OUTLINE;
}
