//! The form of the values that a Rust type reads, as far as serde reveals it.

mod probe;
#[cfg(test)]
mod tests;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use uuid::Uuid;

use probe::{Asked, Turn};

/// These end a type that holds itself through tuple structs alone.
const MAX_DEPTH: usize = 32;
const MAX_PLACES: usize = 20_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    /// The type decides by looking at the value, as `untagged` enums do, or it holds itself.
    Unknown,
    Nothing,
    Bool,
    Number,
    Text,
    Optional(Box<Form>),
    List(Box<Form>),
    Tuple(Vec<Form>),
    Map(Box<Form>),
    /// A field that has a default is `Optional`.
    Record(Vec<(&'static str, Form)>),
    /// A variant that holds `Nothing` is its name, and any other is `{name: content}`.
    Variants(Vec<(&'static str, Form)>),
}

impl Form {
    pub(crate) fn of<T: DeserializeOwned>() -> Self {
        Survey {
            ask: probe::ask::<T>,
            route: Vec::new(),
            enclosing: Vec::new(),
            places_left: MAX_PLACES,
        }
        .here()
    }

    /// Lua has one kind of table, so an empty one may arrive as a list where a map is meant, or the
    /// other way round.
    pub(crate) fn settle_empty_tables(&self, value: &mut Value) {
        match (self, &mut *value) {
            (Form::Optional(inner), _) => inner.settle_empty_tables(value),
            (Form::Record(_) | Form::Map(_), Value::Array(items)) if items.is_empty() => {
                *value = json!({});
            }
            (Form::List(_), Value::Object(entries)) if entries.is_empty() => *value = json!([]),
            (Form::List(form), Value::Array(items)) => {
                items.iter_mut().for_each(|item| form.settle_empty_tables(item));
            }
            (Form::Tuple(forms), Value::Array(items)) => {
                forms.iter().zip(items).for_each(|(form, item)| form.settle_empty_tables(item));
            }
            (Form::Map(form), Value::Object(entries)) => {
                entries.values_mut().for_each(|entry| form.settle_empty_tables(entry));
            }
            (Form::Record(parts) | Form::Variants(parts), Value::Object(entries)) => {
                for (name, form) in parts {
                    entries.get_mut(*name).into_iter().for_each(|it| form.settle_empty_tables(it));
                }
            }
            _ => {}
        }
    }

    /// A value that the type will probably accept.
    fn sample(&self) -> Value {
        match self {
            Form::Unknown | Form::Nothing | Form::Optional(_) => Value::Null,
            Form::Bool => false.into(),
            Form::Number => 1.into(),
            Form::Text => Uuid::nil().to_string().into(),
            Form::List(_) => json!([]),
            Form::Tuple(forms) => forms.iter().map(Form::sample).collect(),
            Form::Map(_) => json!({}),
            Form::Record(fields) => {
                let required = fields.iter().filter(|(_, it)| !matches!(it, Form::Optional(_)));
                required.map(|(name, form)| (*name, form.sample())).collect()
            }
            Form::Variants(variants) => match variants.first() {
                None => Value::Null,
                Some((name, Form::Nothing)) => (*name).into(),
                Some((name, form)) => json!({ *name: form.sample() }),
            },
        }
    }
}

/// Reads a type once for each place in it.
struct Survey {
    ask: fn(&[Turn]) -> Asked,
    route: Vec<Turn>,
    /// The structs and enums that the route passes through.
    enclosing: Vec<(&'static str, probe::Names)>,
    places_left: usize,
}

impl Survey {
    fn here(&mut self) -> Form {
        if self.route.len() > MAX_DEPTH || self.places_left == 0 {
            return Form::Unknown;
        }
        self.places_left -= 1;
        match (self.ask)(&self.route) {
            Asked::Nothing => Form::Nothing,
            Asked::Bool => Form::Bool,
            Asked::Number => Form::Number,
            Asked::Text => Form::Text,
            Asked::Bytes => Form::List(Form::Number.into()),
            Asked::Option => Form::Optional(self.after(Turn::Inside).into()),
            Asked::Newtype => self.after(Turn::Inside),
            Asked::List => Form::List(self.after(Turn::Item(Vec::new())).into()),
            Asked::Tuple(length) => {
                let mut forms: Vec<Form> = Vec::new();
                for _ in 0..length {
                    forms.push(self.after(Turn::Item(forms.iter().map(Form::sample).collect())));
                }
                Form::Tuple(forms)
            }
            Asked::Map => {
                let key = self.after(Turn::Key).sample();
                Form::Map(self.after(Turn::Entry(key)).into())
            }
            Asked::Struct(name, fields) => self
                .parts(name, fields, |field| Turn::Entry(field.into()))
                .map_or(Form::Unknown, |fields| self.with_defaults(fields)),
            Asked::Enum(name, variants) => {
                self.parts(name, variants, Turn::Variant).map_or(Form::Unknown, Form::Variants)
            }
            Asked::Anything | Asked::Accepted | Asked::Missing(_) => Form::Unknown,
        }
    }

    fn after(&mut self, turn: Turn) -> Form {
        self.route.push(turn);
        let form = self.here();
        self.route.pop();
        form
    }

    /// `None` within itself.
    fn parts(
        &mut self,
        name: &'static str,
        parts: probe::Names,
        turn: fn(&'static str) -> Turn,
    ) -> Option<Vec<(&'static str, Form)>> {
        if self.enclosing.contains(&(name, parts)) {
            return None;
        }
        self.enclosing.push((name, parts));
        let forms = parts.iter().map(|part| (*part, self.after(turn(part)))).collect();
        self.enclosing.pop();
        Some(forms)
    }

    /// Gives the struct each field that it misses, until it is content. The rest have defaults.
    /// If it refuses a sample, only its `Option`s are known to be optional.
    fn with_defaults(&self, mut fields: Vec<(&'static str, Form)>) -> Form {
        let mut given = Map::new();
        for _ in 0..=fields.len() {
            let route = [&self.route[..], &[Turn::Offer(given.clone().into())]].concat();
            match (self.ask)(&route) {
                Asked::Missing(missing) => {
                    let field = fields.iter().find(|(name, _)| *name == missing);
                    given.extend(field.map(|(_, form)| (missing, form.sample())));
                }
                Asked::Accepted => {
                    for (name, form) in &mut fields {
                        if !given.contains_key(*name) && !matches!(form, Form::Optional(_)) {
                            *form = Form::Optional(form.clone().into());
                        }
                    }
                    break;
                }
                _ => break,
            }
        }
        Form::Record(fields)
    }
}
