//! What is known of a field's type while the game compiles.

use std::collections::BTreeMap;

#[derive(Clone, Copy)]
enum Class {
    Plain,
    Record,
    /// Colyseus has no way to put one of these directly into a list or map.
    Other,
}

#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Outline {
    class: Class,
    /// Whether anything in it is patched by element.
    pub(super) has_elements: bool,
    /// Whether it is a list or map of what none can hold.
    holds_other: bool,
    /// What to tell the author, if a record in it has such a field.
    pub(super) complaint: Option<&'static str>,
}

impl Outline {
    pub const PLAIN: Self =
        Self { class: Class::Plain, has_elements: false, holds_other: false, complaint: None };
    pub(super) const NOTHING: Self = Self { class: Class::Other, ..Self::PLAIN };

    /// Each field comes with the complaint to make if it holds what it cannot.
    pub const fn record(mut fields: &[(Outline, &'static str)]) -> Self {
        let mut record = Self { class: Class::Record, ..Self::PLAIN };
        while let [(field, complaint), rest @ ..] = fields {
            record.has_elements |= field.has_elements;
            if record.complaint.is_none() {
                record.complaint =
                    if field.holds_other { Some(complaint) } else { field.complaint };
            }
            fields = rest;
        }
        record
    }

    /// For a record that adds plain fields to these.
    pub(crate) const fn as_record(self) -> Self {
        Self { class: Class::Record, ..self }
    }

    const fn holding(item: Self, has_elements: bool) -> Self {
        let holds_other = matches!(item.class, Class::Other);
        Self { class: Class::Other, has_elements, holds_other, complaint: item.complaint }
    }
}

/// Apart from `Field`, which a constant would keep from being a trait object.
///
/// `Used` means nothing. Being generic, the constant is worked out only for what a table holds, so
/// a record that is just an event or an argument may contain itself.
#[doc(hidden)]
#[diagnostic::on_unimplemented(
    message = "room state cannot hold `{Self}`",
    label = "not a type that a record's field can have",
    note = "the documentation of `houseroom::Field` lists what it can hold"
)]
pub trait Outlined<Used = ()> {
    const OUTLINE: Outline;
}

impl<Used, T: Outlined<Used>> Outlined<Used> for Option<T> {
    const OUTLINE: Outline = Outline { class: Class::Other, ..T::OUTLINE };
}

impl<Used, T: Outlined<Used>> Outlined<Used> for Vec<T> {
    const OUTLINE: Outline =
        Outline::holding(T::OUTLINE, matches!(T::OUTLINE.class, Class::Record));
}

impl<Used, K, V: Outlined<Used>> Outlined<Used> for BTreeMap<K, V> {
    const OUTLINE: Outline = Outline::holding(V::OUTLINE, true);
}
