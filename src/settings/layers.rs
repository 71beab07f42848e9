//! Lays the file, the environment and the flags over the defaults.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;

use toml::{Table, Value};

use super::environment::{Environment, Override};
use super::file::Document;
use super::{Settings, SettingsError, lenient};

const DEFAULTS: &str = include_str!("../../config/houseroom.toml");
const DEFAULT_ORIGIN: &str = "default";
/// A key with one of these words has its value kept out of the listing.
const SECRET_WORDS: [&str; 5] = ["secret", "token", "password", "key", "url"];

/// The settings, and how they came about.
pub(crate) struct Loaded {
    pub(crate) settings: Settings,
    /// What is ignored or dangerous, but no reason to stop.
    pub(crate) warnings: Vec<String>,
    layers: Layers,
}

impl Loaded {
    /// A line for each setting, with its value and where that is from.
    pub(crate) fn listing(&self) -> Vec<String> {
        known_keys().iter().map(|key| self.layers.describe(key)).collect()
    }
}

impl Settings {
    pub(crate) fn defaults() -> Self {
        lenient::read(&Layers::defaults().values).expect("the built-in settings are valid")
    }
}

pub(crate) fn load(
    file: Option<&Path>,
    variables: impl IntoIterator<Item = (OsString, OsString)>,
    flags: Vec<Override>,
) -> Result<Loaded, SettingsError> {
    let Environment { port, overrides, mut warnings } =
        Environment::read(variables, &known_keys())?;
    let mut layers = Layers::defaults();
    if let Some(port) = port {
        layers.set("server.listen", format!(":{port}").into(), "PORT".into())?;
    }
    let document = file.map(Document::open).transpose()?;
    let from_file = document.iter().flat_map(entries_of);
    let from_outside =
        overrides.into_iter().chain(flags).map(|it| (it.key, it.text.into(), it.origin));
    for (key, value, origin) in from_file.chain(from_outside) {
        if !layers.leaves_unset(&key, &value) {
            layers.set(&key, value, origin)?;
        } else if origin != "DATABASE_URL" {
            warnings.push(format!("{origin}: `{key}` is empty, which counts as not set"));
        }
    }

    let origin = file.map_or("the settings".into(), |path| path.display().to_string());
    let settings: Settings =
        lenient::read(&layers.values).map_err(|problem| SettingsError::new(&origin, problem))?;
    settings.check_combinations().map_err(|problem| SettingsError::new(&origin, problem))?;
    if let Some(port) = port.filter(|port| *port != settings.server.listen.port()) {
        let winner = &layers.origins["server.listen"];
        warnings.push(format!("PORT={port} is ignored, as `server.listen` is given ({winner})"));
    }
    warnings.extend(settings.warnings());
    Ok(Loaded { settings, warnings, layers })
}

/// Each key of a file, with its value and its line.
fn entries_of(document: &Document) -> Vec<(String, Value, String)> {
    let mut entries = Vec::new();
    for (section, value) in &document.table {
        match value.as_table() {
            Some(table) if !table.is_empty() => entries.extend(table.iter().map(|(key, value)| {
                (format!("{section}.{key}"), value.clone(), document.place_of(&[section, key]))
            })),
            _ => entries.push((section.clone(), value.clone(), document.place_of(&[section]))),
        }
    }
    entries
}

/// Every key, as `section.key`, those without a default included.
fn known_keys() -> Vec<String> {
    let defaults = Layers::defaults().values;
    let of_section = |section: &String| {
        // The complaint about a key that cannot exist lists those that do.
        let mut values = defaults.clone();
        values[section] = Table::from_iter([(String::new(), true.into())]).into();
        let keys = lenient::read::<Settings>(&values).err().and_then(|it| it.known_keys);
        keys.unwrap_or_default().iter().map(|key| format!("{section}.{key}")).collect::<Vec<_>>()
    };
    defaults.keys().flat_map(of_section).collect()
}

struct Layers {
    values: Table,
    /// Where each value that is not a default came from.
    origins: BTreeMap<String, String>,
}

impl Layers {
    fn defaults() -> Self {
        Self { values: DEFAULTS.parse().expect("the defaults are TOML"), origins: BTreeMap::new() }
    }

    fn get(&self, key: &str) -> Option<&Value> {
        let (section, name) = key.split_once('.')?;
        self.values.get(section)?.get(name)
    }

    /// Whether `value` is empty, and that has no meaning of its own for this key.
    fn leaves_unset(&self, key: &str, value: &Value) -> bool {
        let is_list = self.get(key).is_some_and(Value::is_array) && !key.starts_with("auth.");
        // An empty path is the working directory, and a store may have been made there.
        let finds_a_store = key == "server.data_dir" && Path::new("houseroom.db").exists();
        value.as_str() == Some("") && !is_list && !finds_a_store
    }

    /// The settings are checked after every change, so that an error names the one at fault.
    fn set(&mut self, key: &str, value: Value, origin: String) -> Result<(), SettingsError> {
        match key.split_once('.') {
            Some((section, name)) => {
                let section = self.values.entry(section).or_insert_with(|| Table::new().into());
                section.as_table_mut().map(|table| table.insert(name.into(), value));
            }
            // A heading with nothing under it.
            None if value.is_table() => drop(self.values.entry(key).or_insert(value)),
            None => drop(self.values.insert(key.into(), value)),
        }
        lenient::read::<Settings>(&self.values).map_err(|problem| {
            let mut sections = known_keys().into_iter();
            match sections.find(|known| known.ends_with(&format!(".{key}"))) {
                Some(meant) => SettingsError::new(&origin, misplaced(&meant)),
                None => SettingsError::new(&origin, problem),
            }
        })?;
        self.origins.insert(key.into(), origin);
        Ok(())
    }

    fn describe(&self, key: &str) -> String {
        let Some(value) = self.get(key) else { return format!("# {key} is not set") };
        let origin = self.origins.get(key).map_or(DEFAULT_ORIGIN, String::as_str);
        let last_word = key.rsplit(['.', '_']).next().unwrap_or(key);
        let shown = match value.as_str().map(str::trim) {
            Some(url) if key == "auth.jwks_url" => without_credentials(url).into(),
            _ if SECRET_WORDS.contains(&last_word) => "(secret)".into(),
            Some(text) => text.into(),
            None => value.clone(),
        };
        format!("{key} = {shown}  # {origin}")
    }
}

fn misplaced(meant: &str) -> String {
    let (section, key) = meant.split_once('.').expect("keys have sections");
    format!("`{key}`: unknown field; put it under the heading [{section}]")
}

fn without_credentials(url: &str) -> String {
    let bare = |url: url::Url| url.origin().ascii_serialization() + url.path();
    url::Url::parse(url).map(bare).unwrap_or_default()
}
