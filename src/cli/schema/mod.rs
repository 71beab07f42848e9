//! `houseroom schema`.

mod colyseus;
mod names;
mod typescript;

use std::sync::Arc;

use super::args::{Schema, SchemaFormat};
use super::output::say;
use crate::protocol::colyseus::NumberTypes;
use crate::service::{Content, Failure};
use crate::settings::Settings;

pub(super) fn print(content: &Content, settings: &Settings, args: &Schema) -> Result<(), Failure> {
    let mut kinds: Vec<_> = content.blueprints.iter().map(Arc::as_ref).collect();
    if let Some(wanted) = &args.kind {
        let known = kinds.iter().map(|kind| kind.name).collect();
        kinds.retain(|kind| kind.name == wanted);
        if kinds.is_empty() {
            return Err(Failure::UnknownKind(wanted.clone(), known));
        }
    }
    let blocks = match args.format {
        SchemaFormat::Typescript => typescript::declarations(&kinds),
        SchemaFormat::Colyseus => {
            colyseus::declarations(&kinds, NumberTypes::new(settings.colyseus.typed_numbers))
        }
    };
    say("// Made by the command `schema`. Run it again rather than edit this file.")?;
    blocks.iter().try_for_each(|block| say(&format!("\n{block}")))
}
