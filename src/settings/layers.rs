//! Lays the file, the environment and the flags over the defaults.

use std::ffi::OsString;
use std::path::Path;

use figment::Figment;
use figment::providers::Serialized;

use super::file::{parse_toml, read_text};
use super::{Settings, SettingsError};

const DEFAULTS: &str = include_str!("../../config/houseroom.toml");
const PREFIX: &str = "HOUSEROOM_";

/// One setting from a variable or a flag.
pub(crate) struct Override {
    pub(crate) origin: String,
    /// Such as `server.listen`.
    pub(crate) key: String,
    pub(crate) text: String,
}

/// The settings are checked after every layer, so that an error names the one at fault.
pub(crate) fn load(
    file: Option<&Path>,
    environment: impl IntoIterator<Item = (OsString, OsString)>,
    flags: Vec<Override>,
) -> Result<Settings, SettingsError> {
    let mut origin = "the settings".to_owned();
    let mut layers =
        Figment::from(Serialized::defaults(parse_toml::<toml::Table>(&origin, DEFAULTS)?));
    if let Some(path) = file {
        origin = path.display().to_string();
        let table: toml::Table = parse_toml(&origin, &read_text(path)?)?;
        layers = layers.merge(Serialized::defaults(table));
        extract(&layers, &origin)?;
    }
    for setting in from_environment(environment)?.into_iter().chain(flags) {
        layers = setting.apply(layers)?;
    }
    let settings = extract(&layers, &origin)?;
    settings.check_combinations().map_err(|problem| SettingsError::new(origin, problem))?;
    Ok(settings)
}

fn extract(layers: &Figment, origin: &str) -> Result<Settings, SettingsError> {
    layers.extract().map_err(|error| {
        SettingsError::new(origin, format!("`{}`: {}", error.path.join("."), error.kind))
    })
}

impl Override {
    /// The text is taken as it is if the setting accepts that, so a secret may look like a number.
    fn apply(self, layers: Figment) -> Result<Figment, SettingsError> {
        let with = |value: toml::Value| {
            let layers = layers.clone().merge(Serialized::default(&self.key, value));
            extract(&layers, &self.origin).map(|_| layers)
        };
        with(self.text.as_str().into()).or_else(|as_text| match self.text.parse() {
            Ok(typed) => with(typed),
            Err(_) => Err(as_text),
        })
    }
}

fn from_environment(
    environment: impl IntoIterator<Item = (OsString, OsString)>,
) -> Result<Vec<Override>, SettingsError> {
    let mut overrides = Vec::new();
    for (name, value) in environment {
        let origin = name.to_string_lossy().into_owned();
        // Names without `__` are not ours: Kubernetes sets HOUSEROOM_PORT for a service so named.
        let key = match origin.strip_prefix(PREFIX).and_then(|rest| rest.split_once("__")) {
            Some((section, key)) => format!("{section}.{key}").to_lowercase(),
            None if origin == "DATABASE_URL" && !value.is_empty() => "database.url".into(),
            None => continue,
        };
        let text = value.into_string().map_err(|_| SettingsError::new(&origin, "is not UTF-8"))?;
        overrides.push(Override { origin, key, text });
    }
    // This puts DATABASE_URL first, where HOUSEROOM_DATABASE__URL beats it.
    overrides.sort_by(|a, b| a.origin.cmp(&b.origin));
    Ok(overrides)
}
