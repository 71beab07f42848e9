//! Describes a kind's state to the SDK, which builds its classes from that.

use super::classes::{FieldType, classes};
use super::numbers::NumberTypes;
use super::scalars::Writer;
use crate::ledger::Schema;

/// The version of the SDK.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    V17,
    V18,
}

pub(super) fn encode(schema: &Schema, dialect: Dialect, numbers: NumberTypes) -> Vec<u8> {
    // The reflection is itself a state: `{types: [{id, extendsId, fields: [field]}]}`.
    let mut writer = Writer::bare();
    let mut refs = 2..;
    let mut new_ref = || refs.next().expect("the range has no end");
    let types = 1;
    writer.set(0, 0).whole(types);
    for (id, class) in (0..).zip(&classes(schema, numbers)) {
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
