//! Each kind as a type that the client library's `Room` takes.

use serde_json::Value;

use super::names::{self, Names};
use crate::ledger::{Audience, CollectionSchema, Shape};
use crate::protocol::Form;
use crate::room::Blueprint;

pub(super) fn declarations(kinds: &[&Blueprint]) -> Vec<String> {
    let mut names = Names::besides(&[]);
    // A file without kinds must still be a module.
    let mut blocks = Vec::from_iter(kinds.is_empty().then(|| "export {};".to_owned()));
    for kind in kinds {
        let name = names.claim(&names::of_kind(kind.name));
        let [state, actions] = ["State", "Actions"].map(|it| names.claim(&format!("{name}{it}")));
        let collections = kind.schema.collections.iter().filter_map(of_collection).collect();
        let lines = kind.action_names().zip(kind.arg_forms()).map(|(action, form)| {
            format!("{}: {{ args: {}; result: any }}", key(action), of_args(form))
        });
        let parts = [
            format!("state: {state}"),
            format!("actions: {actions}"),
            "events: { [name: string]: any }".into(),
        ];
        blocks.extend([
            format!("export type {state} = {};", render(&Form::Record(collections))),
            format!("export type {actions} = {};", object(lines)),
            format!("export type {name} = {};", object(parts.into_iter())),
        ]);
    }
    blocks
}

fn of_collection(collection: &CollectionSchema) -> Option<(&'static str, Form)> {
    let entity = of_shape(&collection.shape);
    let innermost = if collection.keyed { Form::Map(entity.into()) } else { entity };
    let wrap = |inner, name: &&'static str| Form::Record(vec![(*name, inner)]);
    let form = collection.path[1..].iter().rfold(innermost, wrap);
    match collection.audience {
        Audience::Everyone => Some((collection.path[0], form)),
        Audience::Owner | Audience::User(_) => {
            Some((collection.path[0], Form::Optional(form.into())))
        }
        Audience::Nobody => None,
    }
}

fn of_shape(shape: &Shape) -> Form {
    match shape {
        Shape::Bool => Form::Bool,
        Shape::Number | Shape::Integer(_) | Shape::Float32 => Form::Number,
        Shape::Text => Form::Text,
        Shape::Choice(texts) => {
            Form::Variants(texts.iter().map(|text| (*text, Form::Nothing)).collect())
        }
        Shape::Optional(inner) => Form::Optional(of_shape(inner.required()).into()),
        Shape::List(item) => Form::List(of_shape(item).into()),
        Shape::Map(item) => Form::Map(of_shape(item).into()),
        Shape::Record(fields) => {
            Form::Record(fields.iter().map(|(name, it)| (*name, of_shape(it))).collect())
        }
    }
}

fn of_args(form: &Form) -> String {
    if *form == Form::Nothing { object(std::iter::empty()) } else { render(form) }
}

fn render(form: &Form) -> String {
    match form {
        Form::Unknown => "unknown".into(),
        Form::Nothing => "null".into(),
        Form::Bool => "boolean".into(),
        Form::Number => "number".into(),
        Form::Text => "string".into(),
        Form::Optional(inner) => format!("{} | null", render(inner)),
        Form::List(item) if matches!(**item, Form::Optional(_) | Form::Variants(_)) => {
            format!("({})[]", render(item))
        }
        Form::List(item) => format!("{}[]", render(item)),
        Form::Tuple(items) => format!("[{}]", Vec::from_iter(items.iter().map(render)).join(", ")),
        Form::Map(item) => format!("{{ [key: string]: {} }}", render(item)),
        Form::Record(fields) => object(fields.iter().map(|(name, form)| match form {
            Form::Optional(inner) => format!("{}?: {}", key(name), render(inner)),
            _ => format!("{}: {}", key(name), render(form)),
        })),
        Form::Variants(variants) if variants.is_empty() => "never".into(),
        Form::Variants(variants) => {
            let each = variants.iter().map(|(name, form)| match form {
                Form::Nothing => Value::from(*name).to_string(),
                _ => format!("{{ {}: {} }}", key(name), render(form)),
            });
            Vec::from_iter(each).join(" | ")
        }
    }
}

fn object(members: impl Iterator<Item = String>) -> String {
    let lines: String = members.map(|it| format!("  {};\n", it.replace('\n', "\n  "))).collect();
    if lines.is_empty() { "{ [key: string]: never }".into() } else { format!("{{\n{lines}}}") }
}

fn key(name: &str) -> String {
    if names::identifier(name) == name { name.into() } else { Value::from(name).to_string() }
}
