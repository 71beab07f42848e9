//! Describes a kind's state to the SDK, which builds its classes from that.

use super::scalars::Writer;
use crate::ledger::{CollectionSchema, Schema, Shape};

/// The version of the SDK.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    V17,
    V18,
}

enum FieldType {
    Scalar(&'static str),
    /// An `array` or a `map`, and the scalar that it holds.
    OfScalars(&'static str, &'static str),
    /// A `ref`, an `array` or a `map`, and the class that it holds.
    OfClass(&'static str, usize),
}

type Class = Vec<(&'static str, FieldType)>;

/// A class's ID is its index, and the root's is 0.
struct Classes(Vec<Class>);

impl Classes {
    fn add(&mut self, class: Class) -> usize {
        self.0.push(class);
        self.0.len() - 1
    }

    fn of_shape(&mut self, shape: &Shape) -> FieldType {
        match shape {
            Shape::Optional(inner) => self.of_shape(inner),
            Shape::List(item) => self.holding("array", item),
            Shape::Map(item) => self.holding("map", item),
            Shape::Record(_) => FieldType::OfClass("ref", self.of_record(shape)),
            scalar => FieldType::Scalar(scalar_name(scalar)),
        }
    }

    fn holding(&mut self, holder: &'static str, item: &Shape) -> FieldType {
        match item {
            Shape::Record(_) => FieldType::OfClass(holder, self.of_record(item)),
            scalar => FieldType::OfScalars(holder, scalar_name(scalar)),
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
}

fn scalar_name(shape: &Shape) -> &'static str {
    match shape {
        Shape::Bool => "boolean",
        Shape::Number => "number",
        Shape::Float32 => "float32",
        _ => "string",
    }
}

pub(super) fn encode(schema: &Schema, dialect: Dialect) -> Vec<u8> {
    let mut classes = Classes(vec![Class::new()]);
    classes.0[0] =
        schema.collections.iter().map(|collection| classes.of_collection(collection)).collect();

    // The reflection is itself a state: `{types: [{id, extendsId, fields: [field]}]}`.
    let mut writer = Writer::bare();
    let mut refs = 2..;
    let mut new_ref = || refs.next().expect("the range has no end");
    let types = 1;
    writer.set(0, 0).whole(types);
    for (id, class) in (0..).zip(&classes.0) {
        let (description, fields) = (new_ref(), new_ref());
        writer.add(types, id).whole(description);
        writer.set(description, 0).whole(id);
        writer.set(description, 2).whole(fields);
        for (index, (name, field_type)) in (0..).zip(class) {
            let field = new_ref();
            writer.add(fields, index).whole(field);
            describe_field(&mut writer, field, name, field_type, dialect);
        }
    }
    writer.out
}

/// A field is `{name, type, referencedType, childPrimitive}`; 0.17 lacks the last.
fn describe_field(
    writer: &mut Writer,
    field: u64,
    name: &str,
    field_type: &FieldType,
    dialect: Dialect,
) {
    let (type_name, class, primitive) = match (field_type, dialect) {
        (FieldType::Scalar(scalar), _) => ((*scalar).to_owned(), None, None),
        (FieldType::OfClass(holder, class), _) => ((*holder).into(), Some(*class as i64), None),
        (FieldType::OfScalars(holder, item), Dialect::V18) => {
            ((*holder).into(), Some(-1), Some(item))
        }
        (FieldType::OfScalars(holder, item), Dialect::V17) => {
            (format!("{holder}:{item}"), Some(-1), None)
        }
    };
    writer.set(field, 0).text(name);
    writer.set(field, 1).text(&type_name);
    if let Some(class) = class {
        writer.set(field, 2).signed(class);
    }
    if let Some(primitive) = primitive {
        writer.set(field, 3).text(primitive);
    }
}
