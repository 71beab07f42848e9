//! Walks a value together with its shape and the numbers of its elements.

use std::collections::BTreeMap;

use super::numbering::Numbers;
use super::{Key, Shape, Value};

static NO_NUMBERS: Numbers = Numbers { own: 0, children: Vec::new() };

/// An entity, or anything within one.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a, 'v> {
    pub(crate) shape: &'a Shape,
    pub(crate) value: &'a Value<'v>,
    pub(crate) numbers: &'a Numbers,
}

impl<'a, 'v> Part<'a, 'v> {
    /// For a value that has no elements.
    pub(crate) fn unnumbered(shape: &'a Shape, value: &'a Value<'v>) -> Self {
        Self { shape, value, numbers: &NO_NUMBERS }
    }

    pub(crate) fn field(self, index: usize) -> Self {
        Self {
            shape: &self.shape.fields()[index].1,
            value: self.value.field(index),
            numbers: self.numbers.children.get(index).unwrap_or(&NO_NUMBERS),
        }
    }

    pub(crate) fn fields(self) -> impl Iterator<Item = (&'static str, Self)> {
        self.shape.fields().iter().enumerate().map(move |(at, (name, _))| (*name, self.field(at)))
    }

    /// The part that a path of field names leads to.
    pub(crate) fn at(self, path: &[&str]) -> Self {
        path.iter().fold(self, |part, wanted| {
            part.fields().find(|(name, _)| name == wanted).expect("the schema has this path").1
        })
    }

    /// An element, and its key if this is a map.
    pub(crate) fn element(self, index: usize) -> (Option<&'a Key>, Self) {
        let (key, value) = self.value.element(index);
        let shape = self.shape.element().expect("this is patched by element");
        (key, Self { shape, value, numbers: &self.numbers.children[index] })
    }

    pub(crate) fn elements(self) -> impl Iterator<Item = (Option<&'a Key>, Self)> {
        (0..self.value.len()).map(move |index| self.element(index))
    }

    /// For each element, its index in an earlier version, if it was there. The indices rise.
    pub(crate) fn origins(self, earlier: Self) -> Vec<Option<usize>> {
        let indices: BTreeMap<_, _> =
            earlier.numbers.children.iter().map(|it| it.own).zip(0..).collect();
        self.numbers.children.iter().map(|it| indices.get(&it.own).copied()).collect()
    }
}
