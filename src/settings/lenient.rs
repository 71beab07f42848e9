//! Reads typed settings from values as people write them.
//!
//! A variable holds only text, so text is accepted wherever its meaning is clear: `"32"`, `"yes"`,
//! `"a, b"`. The end of a key names its unit, so `seat_ms` also takes `"15s"`.

use std::fmt;
use std::time::Duration;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Visitor};
use toml::Value;

type Error = Box<Problem>;

/// What is wrong with a value.
#[derive(Debug)]
pub(super) struct Problem {
    /// The way to it, outermost key first.
    pub(super) path: Vec<String>,
    /// Set if the last key is unknown: those that are known in its place.
    pub(super) known_keys: Option<&'static [&'static str]>,
    /// The table at `path` lacks a key.
    pub(super) is_missing_key: bool,
    message: String,
}

impl Problem {
    pub(super) fn unknown_key(key: &str, known: &'static [&'static str]) -> Error {
        let advice = match closest(key, known.iter().copied()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the keys here are {}", known.join(", ")),
        };
        let message = format!("unknown field; {advice}");
        Box::new(Self {
            path: vec![key.into()],
            known_keys: Some(known),
            is_missing_key: false,
            message,
        })
    }

    fn under(mut self: Box<Self>, key: &str) -> Error {
        self.path.insert(0, key.into());
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(formatter, "`{}`: ", self.path.join("."))?;
        }
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        let message = message.to_string();
        Box::new(Problem { path: Vec::new(), known_keys: None, is_missing_key: false, message })
    }

    fn missing_field(field: &'static str) -> Self {
        Box::new(Problem { is_missing_key: true, ..*problem(format!("missing field `{field}`")) })
    }
}

fn problem(message: impl fmt::Display) -> Error {
    de::Error::custom(message)
}

/// The candidate that `typed` is most likely a slip for.
pub(super) fn closest<T: AsRef<str>>(typed: &str, known: impl Iterator<Item = T>) -> Option<T> {
    let typed = typed.to_lowercase();
    let scored = known.map(|it| (strsim::jaro_winkler(&typed, it.as_ref()), it));
    scored.filter(|(score, _)| *score > 0.88).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, it)| it)
}

pub(super) fn read<T: DeserializeOwned>(table: &toml::Table) -> Result<T, Error> {
    T::deserialize(Lenient { key: "", value: &Value::Table(table.clone()) })
}

pub(super) fn read_value<T: DeserializeOwned>(key: &str, value: &Value) -> Result<T, Error> {
    T::deserialize(Lenient { key, value }).map_err(|problem| problem.under(key))
}

#[derive(Clone, Copy)]
struct Lenient<'a> {
    key: &'a str,
    value: &'a Value,
}

impl Lenient<'_> {
    fn whole_number(self) -> Result<i64, Error> {
        let is_exact = |number: f64| number.fract() == 0.0 && number.abs() < 2f64.powi(53);
        let text = match self.value {
            Value::Integer(number) => return Ok(*number),
            Value::Float(number) if is_exact(*number) => return Ok(*number as i64),
            Value::String(text) => text.trim(),
            _ => "",
        };
        if let Ok(Value::Integer(number)) = text.parse() {
            return Ok(number);
        }
        let span = |unit: Duration| {
            let nanos = humantime::parse_duration(text).ok()?.as_nanos();
            nanos.is_multiple_of(unit.as_nanos()).then(|| nanos / unit.as_nanos())
        };
        let (amount, example) = match self.key.rsplit('_').next() {
            Some("ms") => {
                (span(Duration::from_millis(1)), " of milliseconds, or a time like \"2s\"")
            }
            Some("seconds") => (span(Duration::from_secs(1)), " of seconds, or a time like \"2m\""),
            Some("days") => (span(Duration::from_hours(24)), " of days, or a time like \"4weeks\""),
            Some("bytes") => (
                text.parse().ok().map(|size: bytesize::ByteSize| size.0.into()),
                " of bytes, or a size like \"16KiB\"",
            ),
            _ => (None, ""),
        };
        // `1.5` would pass for a size of one byte.
        let has_unit = text.ends_with(char::is_alphabetic);
        let amount = amount.filter(|_| has_unit).and_then(|amount| amount.try_into().ok());
        amount
            .or_else(|| text.parse().ok())
            .ok_or_else(|| problem(format!("must be a whole number{example}, not {}", self.value)))
    }

    fn items(self) -> Result<Vec<Value>, Error> {
        match self.value {
            Value::Array(items) => Ok(items.clone()),
            Value::String(text) => Ok(written_list(text).unwrap_or_else(|| {
                let items = text.split(',').map(str::trim).filter(|item| !item.is_empty());
                items.map(Value::from).collect()
            })),
            _ => Err(problem("must be a list, such as [1, 2] or [\"a\", \"b\"]")),
        }
    }

    fn visit_items<'de, V: Visitor<'de>>(
        self,
        items: &[Value],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let items = items.iter().map(|value| Lenient { value, ..self });
        de::Deserializer::deserialize_any(de::value::SeqDeserializer::new(items), visitor)
    }

    fn visit_table<'de, V: Visitor<'de>>(
        self,
        known: Option<&'static [&'static str]>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let Value::Table(table) = self.value else {
            let key = known.and_then(<[_]>::first).unwrap_or(&"name");
            // Only a number is repeated, since text may be a secret.
            let value = self.value.as_integer().map_or("…".into(), |number| number.to_string());
            let keys = known.map(|known| format!("; its keys are {}", known.join(", ")));
            let example = format!("{} = {{ {key} = {value} }}", self.key);
            return Err(problem(format!(
                "must be a table, like {example}{}",
                keys.unwrap_or_default()
            )));
        };
        if let Some(known) = known
            && let Some(stray) = table.keys().find(|key| !known.contains(&key.as_str()))
        {
            return Err(Problem::unknown_key(stray, known));
        }
        visitor.visit_map(Entries { rest: table.iter(), current: None })
    }
}

/// The items of text that is a JSON or TOML array.
pub(super) fn written_list(text: &str) -> Option<Vec<Value>> {
    let as_toml = || text.trim().parse::<Value>().ok()?.try_into().ok();
    serde_json::from_str(text).ok().or_else(as_toml)
}

macro_rules! whole_numbers {
    ($($method:ident)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.visit_i64(self.whole_number()?)
        }
    )+};
}

impl<'de> de::Deserializer<'de> for Lenient<'_> {
    type Error = Error;

    whole_numbers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct tuple_struct identifier ignored_any
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value {
            Value::String(text) => visitor.visit_str(text),
            Value::Integer(number) => visitor.visit_i64(*number),
            Value::Float(number) => visitor.visit_f64(*number),
            Value::Boolean(value) => visitor.visit_bool(*value),
            Value::Datetime(moment) => visitor.visit_string(moment.to_string()),
            Value::Array(items) => self.visit_items(items, visitor),
            Value::Table(_) => self.visit_table(None, visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let text = self.value.as_str().map_or_else(|| self.value.to_string(), str::to_lowercase);
        match text.trim() {
            "true" | "1" | "yes" | "on" => visitor.visit_bool(true),
            "false" | "0" | "no" | "off" => visitor.visit_bool(false),
            _ => Err(problem(format!("must be true or false, not {}", self.value))),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value.as_str().and_then(|text| text.trim().parse().ok()) {
            Some(number) => visitor.visit_f64(number),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value {
            Value::String(text) => visitor.visit_str(text),
            Value::Integer(number) => visitor.visit_string(number.to_string()),
            _ => Err(problem("must be text in quotes")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.visit_items(&self.items()?, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        let items = self.items().ok().filter(|items| items.len() == len);
        let example = || vec!["1"; len].join(", ");
        let items = items
            .ok_or_else(|| problem(format!("must be a list of {len}, like [{}]", example())))?;
        self.visit_items(&items, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.visit_table(None, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.visit_table(Some(fields), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if let Value::Table(table) = self.value {
            let entries = Entries { rest: table.iter(), current: None };
            return visitor.visit_enum(de::value::MapAccessDeserializer::new(entries));
        }
        let text = self.value.as_str().unwrap_or_default().trim();
        let exact = variants.iter().find(|name| **name == text);
        let variant =
            exact.or_else(|| variants.iter().find(|name| name.eq_ignore_ascii_case(text)));
        let variant = variant.ok_or_else(|| {
            problem(format!("must be one of {}, not {}", variants.join(", "), self.value))
        })?;
        visitor.visit_enum(StrDeserializer::new(variant))
    }
}

impl de::IntoDeserializer<'_, Error> for Lenient<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Entries<'a> {
    rest: toml::map::Iter<'a, String, Value>,
    current: Option<Lenient<'a>>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.current = self.rest.next().map(|(key, value)| Lenient { key, value });
        self.current.map(|it| seed.deserialize(StrDeserializer::new(it.key))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let entry = self.current.expect("serde asks for the key first");
        seed.deserialize(entry).map_err(|problem| problem.under(entry.key))
    }
}
