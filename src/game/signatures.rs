//! What `schema` can say of a kind besides its state and its actions' arguments.

use crate::protocol::Form;

/// Forms are worked out only when asked for.
pub(crate) type LazyForm = fn() -> Form;

#[derive(Clone, Default)]
pub(crate) struct Signatures {
    pub(crate) create_options: Option<LazyForm>,
    pub(crate) join_options: Option<LazyForm>,
    pub(crate) results: Vec<(&'static str, LazyForm)>,
    pub(crate) events: Vec<(&'static str, LazyForm)>,
}
