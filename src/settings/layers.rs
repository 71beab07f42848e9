//! Lays the file, the environment and the flags over the defaults.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::environment::{Environment, Override};
use super::file::Document;
use super::lenient::Problem;
use super::listing::shown;
use super::{Settings, SettingsError, lenient};

const DEFAULTS: &str = include_str!("../../config/houseroom.toml");
const PROVIDERS: &str = "media.providers";

/// What a program adds to the settings.
#[derive(Default)]
pub(crate) struct Additions {
    /// They beat the built-in defaults, and nothing else.
    pub(crate) defaults: Vec<Override>,
    pub(crate) sections: Vec<Section>,
}

/// A section that a game reads into a type of its own.
#[derive(Clone, Copy)]
pub(crate) struct Section {
    name: &'static str,
    check: fn(&str, &Table) -> Result<(), Box<Problem>>,
}

impl Section {
    pub(crate) fn new<T: DeserializeOwned>(name: &'static str) -> Self {
        Self { name, check: |name, values| lenient::read_value::<T>(name, &values[name]).map(drop) }
    }
}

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
        self.layers.known_keys().iter().map(|key| self.layers.describe(key)).collect()
    }

    /// One of the sections that were added.
    pub(crate) fn section<T: DeserializeOwned>(&self, name: &str) -> Result<T, SettingsError> {
        lenient::read_value(name, &self.layers.values[name])
            .map_err(|problem| SettingsError::new("the settings", problem))
    }
}

impl Settings {
    pub(crate) fn defaults() -> Self {
        Layers::defaults().settings().expect("the built-in settings are valid")
    }
}

pub(crate) fn load(
    file: Option<&Path>,
    variables: impl IntoIterator<Item = (OsString, OsString)>,
    flags: Vec<Override>,
    additions: Additions,
) -> Result<Loaded, SettingsError> {
    let mut layers = Layers::defaults();
    for section in additions.sections {
        layers.add_section(section)?;
    }
    for Override { origin, key, text } in additions.defaults {
        layers.set(&key, text.into(), origin)?;
    }
    let Environment { port, overrides, mut warnings } =
        Environment::read(variables, &layers.known_keys())?;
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
        layers.settings().map_err(|problem| SettingsError::new(&origin, problem))?;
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

struct Layers {
    values: Table,
    /// Where each value that is not a default came from.
    origins: BTreeMap<String, String>,
    sections: Vec<Section>,
}

impl Layers {
    fn defaults() -> Self {
        let values = DEFAULTS.parse().expect("the defaults are TOML");
        Self { values, origins: BTreeMap::new(), sections: Vec::new() }
    }

    fn add_section(&mut self, section: Section) -> Result<(), SettingsError> {
        let name = section.name;
        let is_plain = name.split('_').all(|word| {
            !word.is_empty()
                && word.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit())
        });
        if !is_plain || self.values.contains_key(name) {
            let problem = "needs a name in lower case that no other section has";
            return Err(SettingsError::new(format!("the section `{name}`"), problem));
        }
        self.values.insert(name.into(), Table::new().into());
        self.sections.push(section);
        Ok(())
    }

    fn settings(&self) -> Result<Settings, Box<Problem>> {
        self.read_settings(&self.values)
    }

    fn read_settings(&self, values: &Table) -> Result<Settings, Box<Problem>> {
        let mut ours = values.clone();
        ours.retain(|name, _| self.sections.iter().all(|section| section.name != name));
        lenient::read(&ours)
    }

    fn check(&self, name: &str, values: &Table) -> Result<(), Box<Problem>> {
        match self.sections.iter().find(|section| section.name == name) {
            Some(section) => (section.check)(name, values),
            None => self.read_settings(values).map(drop),
        }
    }

    /// Every key, as `section.key`, those without a default included.
    fn known_keys(&self) -> Vec<String> {
        let mut keys = Vec::new();
        for section in self.values.keys() {
            // The complaint about a key that cannot exist lists those that do.
            let mut values = self.values.clone();
            values[section] = Table::from_iter([(String::new(), true.into())]).into();
            let known = self.check(section, &values).err().and_then(|it| it.known_keys);
            keys.extend(known.unwrap_or_default().iter().map(|key| format!("{section}.{key}")));
        }
        keys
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
        let (section, name) = key.split_once('.').map_or((key, None), |(a, b)| (a, Some(b)));
        let mut values = self.values.clone();
        match name {
            Some(name) => {
                let section = values.entry(section).or_insert_with(|| Table::new().into());
                // A variable names a provider's key as HOUSEROOM_MEDIA__PROVIDERS__<NAME>__<KEY>.
                let depth = if key.starts_with(PROVIDERS) { 3 } else { 1 };
                put(section, &Vec::from_iter(name.splitn(depth, "__")), value);
            }
            // A heading with nothing under it.
            None if value.is_table() => drop(values.entry(key).or_insert(value)),
            None => drop(values.insert(key.into(), value)),
        }
        // A game's section may lack keys that a later layer has.
        let problem = self.check(section, &values).err();
        if let Some(problem) = problem.filter(|it| !it.is_missing_key || it.path.len() > 1) {
            let meant = self.known_keys().into_iter().find(|it| it.ends_with(&format!(".{key}")));
            let meant = meant.filter(|_| problem.known_keys.is_some());
            return Err(SettingsError::new(
                origin,
                meant.map_or(problem.to_string(), |it| misplaced(&it)),
            ));
        }
        self.values = values;
        self.origins
            .insert(if key.starts_with(PROVIDERS) { PROVIDERS } else { key }.into(), origin);
        Ok(())
    }

    fn describe(&self, key: &str) -> String {
        let Some(value) = self.get(key) else { return format!("# {key} is not set") };
        let origin = self.origins.get(key).map_or("default", String::as_str);
        let is_a_games = self.sections.iter().any(|it| key.split('.').next() == Some(it.name));
        format!("{key} = {}  # {origin}", shown(key, value, is_a_games))
    }
}

fn put(within: &mut Value, path: &[&str], value: Value) {
    match (within, path) {
        (within, []) => *within = value,
        (Value::Table(table), [name, rest @ ..]) => {
            put(table.entry(*name).or_insert_with(|| Table::new().into()), rest, value)
        }
        // The check that follows says what is wrong with it.
        _ => {}
    }
}

fn misplaced(meant: &str) -> String {
    let (section, key) = meant.split_once('.').expect("keys have sections");
    format!("`{key}`: unknown field; put it under the heading [{section}]")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_port_that_asks_for_it_listens_on_all_addresses() {
        for (name, value, expected) in [
            ("PORT", "8080", "0.0.0.0:8080"),
            ("HOUSEROOM_SERVER__LISTEN", ":8080", "0.0.0.0:8080"),
            ("HOUSEROOM_SERVER__LISTEN", "8080", "127.0.0.1:8080"),
        ] {
            let loaded = load(None, [(name.into(), value.into())], vec![], Additions::default());
            let server = loaded.unwrap().settings.server;
            assert_eq!(server.listen.to_string(), expected);
            assert!(server.admin_listen.ip().is_loopback());
        }
    }
}
