//! The types of fields, described for the encodings.

/// The type of a field, as far as encodings care.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub enum Shape {
    Bool,
    /// Any number that needs a double. A `u32` is one, since Haxe has no unsigned integers.
    Number,
    Integer(Integer),
    Float32,
    Text,
    /// One of these texts.
    Choice(&'static [&'static str]),
    Optional(Box<Shape>),
    List(Box<Shape>),
    /// Clients see every key as text.
    Map(Box<Shape>),
    Record(Vec<(&'static str, Shape)>),
}

/// The integers that every client has a type for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub enum Integer {
    I8,
    U8,
    I16,
    U16,
    I32,
}

impl Integer {
    pub(crate) fn bytes(self) -> usize {
        match self {
            Integer::I8 | Integer::U8 => 1,
            Integer::I16 | Integer::U16 => 2,
            Integer::I32 => 4,
        }
    }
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

    /// The shape when it is not absent.
    pub(crate) fn required(&self) -> &Shape {
        match self {
            Shape::Optional(inner) => inner.required(),
            _ => self,
        }
    }

    /// What a list or map that is patched by element holds. A list of plain values is not one.
    pub(crate) fn element(&self) -> Option<&Shape> {
        match self.required() {
            Shape::List(item) if matches!(**item, Shape::Record(_)) => Some(item),
            Shape::Map(item) => Some(item),
            _ => None,
        }
    }

    /// Whether anything in it is patched by element.
    pub(crate) fn has_elements(&self) -> bool {
        self.element().is_some() || self.fields().iter().any(|(_, it)| it.has_elements())
    }

    /// Whether it has a map that no list encloses.
    pub(crate) fn has_map(&self) -> bool {
        matches!(self.required(), Shape::Map(_)) || self.fields().iter().any(|(_, it)| it.has_map())
    }

    /// How many records, lists and maps it is made of, with itself and without any elements.
    pub(crate) fn objects(&self) -> u64 {
        match self {
            Shape::Bool | Shape::Text | Shape::Choice(_) => 0,
            Shape::Number | Shape::Integer(_) | Shape::Float32 => 0,
            Shape::List(_) | Shape::Map(_) => 1,
            Shape::Optional(inner) => inner.objects(),
            Shape::Record(fields) => 1 + fields.iter().map(|(_, it)| it.objects()).sum::<u64>(),
        }
    }

    /// The most objects that one element at any depth is made of.
    pub(crate) fn max_element_objects(&self) -> u64 {
        match self.element() {
            Some(element) => element.objects().max(element.max_element_objects()),
            None => self.fields().iter().map(|(_, it)| it.max_element_objects()).max().unwrap_or(0),
        }
    }
}
