//! A kind's state as the classes that an SDK needs for it.

use super::numbers::NumberTypes;
use crate::ledger::{CollectionSchema, Integer, Schema, Shape};

pub(crate) enum FieldType {
    Scalar(&'static str),
    /// An `array` or a `map`, and the scalar that it holds.
    OfScalars(&'static str, &'static str),
    /// A `ref`, an `array` or a `map`, and the class that it holds.
    OfClass(&'static str, usize),
}

pub(crate) type Class = Vec<(&'static str, FieldType)>;

/// A class's ID is its index. The root's is 0, and any other follows the classes that it holds.
pub(crate) fn classes(schema: &Schema, numbers: NumberTypes) -> Vec<Class> {
    let mut classes = Classes { all: vec![Class::new()], numbers };
    classes.all[0] = schema.collections.iter().map(|it| classes.of_collection(it)).collect();
    classes.all
}

struct Classes {
    all: Vec<Class>,
    numbers: NumberTypes,
}

impl Classes {
    fn add(&mut self, class: Class) -> usize {
        self.all.push(class);
        self.all.len() - 1
    }

    fn of_shape(&mut self, shape: &Shape) -> FieldType {
        match shape {
            Shape::Optional(inner) => self.of_shape(inner),
            Shape::List(item) => self.holding("array", item),
            Shape::Map(item) => self.holding("map", item),
            Shape::Record(_) => FieldType::OfClass("ref", self.of_record(shape)),
            scalar => FieldType::Scalar(self.scalar_name(scalar)),
        }
    }

    fn holding(&mut self, holder: &'static str, item: &Shape) -> FieldType {
        match item {
            Shape::Record(_) => FieldType::OfClass(holder, self.of_record(item)),
            scalar => FieldType::OfScalars(holder, self.scalar_name(scalar)),
        }
    }

    fn of_record(&mut self, record: &Shape) -> usize {
        let class =
            record.fields().iter().map(|(name, shape)| (*name, self.of_shape(shape))).collect();
        self.add(class)
    }

    /// Each level of the path but the last is a class with one field.
    fn of_collection(&mut self, collection: &CollectionSchema) -> (&'static str, FieldType) {
        let entity = self.of_record(&collection.shape);
        let innermost = FieldType::OfClass(if collection.keyed { "map" } else { "ref" }, entity);
        let wrap =
            |inner, name: &&'static str| FieldType::OfClass("ref", self.add(vec![(*name, inner)]));
        (collection.path[0], collection.path[1..].iter().rfold(innermost, wrap))
    }

    fn scalar_name(&self, shape: &Shape) -> &'static str {
        match shape {
            Shape::Bool => "boolean",
            Shape::Float32 => "float32",
            Shape::Number | Shape::Integer(_) if self.numbers == NumberTypes::Untyped => "number",
            Shape::Number => "float64",
            Shape::Integer(Integer::I8) => "int8",
            Shape::Integer(Integer::U8) => "uint8",
            Shape::Integer(Integer::I16) => "int16",
            Shape::Integer(Integer::U16) => "uint16",
            Shape::Integer(Integer::I32) => "int32",
            _ => "string",
        }
    }
}
