//! The description of a kind's state that every encoding is derived from.

use super::{Audience, Shape};

/// A leaf mask must stay exact in JavaScript.
const MAX_LEAVES: usize = 48;
/// Colyseus has six bits for the index of a field, and the root has one per collection.
const MAX_FIELDS: usize = 62;
/// Keeps messages and stored rows within the depth that their readers accept.
const MAX_DEPTH: usize = 8;

/// How a collection was declared.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub(super) path: &'static str,
    pub(super) keyed: bool,
    pub(super) stored: bool,
    pub(super) audience: Audience,
}

#[derive(Debug)]
pub(crate) struct CollectionSchema {
    pub(crate) path: Vec<&'static str>,
    /// False for a [`Single`](super::Single), whose fields sit directly at `path`.
    pub(crate) keyed: bool,
    /// Who sees that the collection exists; its entities may be more private.
    pub(crate) audience: Audience,
    pub(crate) shape: Shape,
    /// The path of each leaf within an entity, in order.
    pub(crate) leaves: Vec<Vec<&'static str>>,
}

impl CollectionSchema {
    pub(super) fn new(layout: Layout, shape: Shape) -> Self {
        let mut leaves = Vec::new();
        collect_leaves(&shape, &mut Vec::new(), &mut leaves);
        Self {
            path: layout.path.split('.').collect(),
            keyed: layout.keyed,
            audience: layout.audience,
            shape,
            leaves,
        }
    }

    /// Whether `mask` selects the leaf at `index`.
    pub(crate) fn selects(&self, mask: u64, index: usize) -> bool {
        (mask >> (self.leaves.len() - 1 - index)) & 1 == 1
    }
}

fn collect_leaves(shape: &Shape, path: &mut Vec<&'static str>, into: &mut Vec<Vec<&'static str>>) {
    let Shape::Record(fields) = shape else {
        return into.push(path.clone());
    };
    for (name, shape) in fields {
        path.push(name);
        collect_leaves(shape, path, into);
        path.pop();
    }
}

#[derive(Debug)]
pub(crate) struct Schema {
    pub(crate) collections: Vec<CollectionSchema>,
    /// The most objects that a path and one entity under it, or one element, come to.
    pub(crate) max_objects: u64,
    /// Whether anything is patched by element.
    pub(crate) has_elements: bool,
}

/// A mistake in how a kind of room declares its state.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SchemaError {
    #[error("two collections have paths that start with `{0}`")]
    SharedRoot(&'static str),
    #[error("the path `{0}` has an empty part")]
    EmptyPart(String),
    #[error("entities of `{0}` must have between 1 and {MAX_LEAVES} fields, nested ones included")]
    FieldCount(String),
    #[error("entities of `{0}` have the field `{1}` twice")]
    RepeatedField(String, String),
    #[error("at `{0}`, lists and maps are nested more than {MAX_DEPTH} deep")]
    TooDeep(String),
    #[error("it has more than {MAX_FIELDS} collections")]
    CollectionCount,
}

impl Schema {
    pub(super) fn new(collections: Vec<CollectionSchema>) -> Result<Self, SchemaError> {
        for (index, collection) in collections.iter().enumerate() {
            let CollectionSchema { path, shape, leaves, .. } = collection;
            if index == MAX_FIELDS {
                return Err(SchemaError::CollectionCount);
            }
            check_encodable(path.join("."), shape, 0)?;
            if path.iter().any(|part| part.is_empty()) {
                return Err(SchemaError::EmptyPart(path.join(".")));
            }
            if collections[..index].iter().any(|earlier| earlier.path[0] == path[0]) {
                return Err(SchemaError::SharedRoot(path[0]));
            }
            if !(1..=MAX_LEAVES).contains(&leaves.len()) {
                return Err(SchemaError::FieldCount(path.join(".")));
            }
            if let Some(at) = (1..leaves.len()).find(|&at| leaves[..at].contains(&leaves[at])) {
                return Err(SchemaError::RepeatedField(path.join("."), leaves[at].join(".")));
            }
        }
        let objects = collections.iter().map(|it| {
            (it.path.len() as u64 - 1 + it.shape.objects()).max(it.shape.max_element_objects())
        });
        let has_elements = collections.iter().any(|it| it.shape.has_elements());
        Ok(Self { max_objects: objects.max().unwrap_or(0), has_elements, collections })
    }
}

fn check_encodable(path: String, shape: &Shape, depth: usize) -> Result<(), SchemaError> {
    match shape.element() {
        Some(_) if depth == MAX_DEPTH => Err(SchemaError::TooDeep(path)),
        Some(element) => check_encodable(path, element, depth + 1),
        None if shape.fields().len() > MAX_LEAVES => Err(SchemaError::FieldCount(path)),
        None => shape
            .fields()
            .iter()
            .try_for_each(|(name, it)| check_encodable(format!("{path}.{name}"), it, depth)),
    }
}
