//! Each kind as a type that the client library's `Room` takes.

use serde_json::Value;

use super::names::{self, Names};
use crate::game::{LazyForm, Signatures};
use crate::ledger::{Audience, CollectionSchema, Shape};
use crate::protocol::Form;
use crate::room::Blueprint;

pub(super) fn declarations(kinds: &[&Blueprint]) -> Vec<String> {
    let mut names = Names::besides(&["Kinds"]);
    let (mut blocks, mut by_name) = (Vec::new(), Vec::new());
    for kind in kinds {
        let name = names.claim(&names::of_kind(kind.name));
        let [state, actions] = ["State", "Actions"].map(|it| names.claim(&format!("{name}{it}")));
        let collections = kind.schema.collections.iter().filter_map(of_collection).collect();
        let Signatures { create_options, join_options, results, events } = &kind.signatures;
        let lines = kind.action_names().zip(kind.arg_forms()).map(|(action, form)| {
            let result = results.iter().find(|it| it.0 == action);
            let result = result.map_or("any".into(), |(_, form)| of_result(form()));
            format!("{}: {{ args: {}; result: {result} }}", key(action), of_args(form))
        });
        let filters = kind.matching.filters.iter().map(|name| (*name, "string | number | boolean"));
        let rating = kind.matching.queue.and_then(|queue| Some((queue.rating_option()?, "number")));
        let parts = [
            format!("state: {state}"),
            format!("actions: {actions}"),
            format!("events: {}", of_events(events)),
            format!("createOptions: {}", of_options(*create_options, filters.chain(rating))),
            format!("joinOptions: {}", of_options(*join_options, std::iter::empty())),
        ];
        by_name.push(format!("{}: {name}", key(kind.name)));
        blocks.extend([
            format!("export type {state} = {};", render(&Form::Record(collections))),
            format!("export type {actions} = {};", object(lines)),
            format!("export type {name} = {};", object(parts.into_iter())),
        ]);
    }
    blocks.push(format!("export type Kinds = {};", object(by_name.into_iter())));
    blocks
}

/// `for_matching` are the options that matchmaking reads, whether or not the hook does.
fn of_options<'a>(
    hook: Option<LazyForm>,
    for_matching: impl Iterator<Item = (&'a str, &'a str)>,
) -> String {
    let own = match hook.map(|form| form()) {
        None | Some(Form::Nothing | Form::Unknown) => None,
        Some(Form::Record(fields)) if fields.is_empty() => None,
        Some(Form::Optional(form)) => Some(*form),
        form => form,
    };
    let more = Vec::from_iter(for_matching.map(|(name, ty)| format!("{}?: {ty}", key(name))));
    let more = (!more.is_empty()).then(|| object(more.into_iter()));
    let parts = Vec::from_iter(own.as_ref().map(render).into_iter().chain(more));
    if parts.is_empty() { "object".into() } else { parts.join(" & ") }
}

fn of_events(events: &[(&'static str, LazyForm)]) -> String {
    if events.is_empty() {
        return "{ [name: string]: any }".into();
    }
    object(
        events.iter().map(|(name, form)| format!("{}: {}", key(name), render(&as_written(form())))),
    )
}

fn of_result(form: Form) -> String {
    if form == Form::Nothing { "void".into() } else { render(&as_written(form)) }
}

/// Serde writes an absent field as null, where state leaves it out.
fn as_written(form: Form) -> Form {
    let boxed = |inner: Box<Form>| Box::new(as_written(*inner));
    match form {
        Form::Optional(inner) => Form::Optional(boxed(inner)),
        Form::List(item) => Form::List(boxed(item)),
        Form::Map(item) => Form::Map(boxed(item)),
        Form::Tuple(items) => Form::Tuple(items.into_iter().map(as_written).collect()),
        Form::Variants(all) => {
            Form::Variants(all.into_iter().map(|(name, it)| (name, as_written(it))).collect())
        }
        Form::Record(fields) => {
            let nullable = |(name, form)| match as_written(form) {
                optional @ Form::Optional(_) => (name, Form::Optional(optional.into())),
                required => (name, required),
            };
            Form::Record(fields.into_iter().map(nullable).collect())
        }
        plain => plain,
    }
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
