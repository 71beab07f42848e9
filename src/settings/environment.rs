//! Finds the settings among the environment's variables, and those that only look like settings.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;

use super::SettingsError;
use super::file::read_text;
use super::lenient::closest;

const PREFIX: &str = "HOUSEROOM_";
const FROM_FILE: &str = "_file";

/// One setting from a variable or a flag.
pub(crate) struct Override {
    pub(crate) origin: String,
    /// Such as `server.listen`.
    pub(crate) key: String,
    pub(crate) text: String,
}

#[derive(Default)]
pub(super) struct Environment {
    /// `PORT`, as many hosts set it.
    pub(super) port: Option<u16>,
    /// Each beats the ones before it.
    pub(super) overrides: Vec<Override>,
    pub(super) warnings: Vec<String>,
}

impl Environment {
    pub(super) fn read(
        variables: impl IntoIterator<Item = (OsString, OsString)>,
        known_keys: &[String],
    ) -> Result<Self, SettingsError> {
        // The order puts DATABASE_URL first, where HOUSEROOM_DATABASE__URL beats it.
        let variables: BTreeMap<String, OsString> = variables
            .into_iter()
            .map(|(name, value)| (name.to_string_lossy().into_owned(), value))
            .collect();
        let mut environment = Self::default();
        for (name, value) in &variables {
            let Some(key) = key_of(name) else {
                environment.notice(name, &value.to_string_lossy(), known_keys);
                continue;
            };
            let text = value.to_str().ok_or_else(|| SettingsError::new(name, "is not UTF-8"))?;
            let origin = name.clone();
            let Some(plain_key) =
                key.strip_suffix(FROM_FILE).filter(|_| !known_keys.contains(&key))
            else {
                environment.overrides.push(Override { origin, key, text: text.into() });
                continue;
            };
            let plain_name = &name[..name.len() - FROM_FILE.len()];
            let text = match text.trim() {
                _ if variables.get(plain_name).is_some_and(|value| !value.is_empty()) => {
                    environment.warnings.push(format!("{name} is ignored, as {plain_name} is set"));
                    continue;
                }
                "" => String::new(),
                path => content_of(name, path)?,
            };
            environment.overrides.push(Override { origin, key: plain_key.into(), text });
        }
        Ok(environment)
    }

    /// Looks at a variable that does not name a key.
    fn notice(&mut self, name: &str, value: &str, known_keys: &[String]) {
        if name == "PORT" && !value.trim().is_empty() {
            self.port = value.trim().parse().ok();
            let problem = format!("PORT is ignored, as {value:?} is not a port number");
            self.warnings.extend(self.port.is_none().then_some(problem));
        }
        let upper = name.to_uppercase();
        let Some(rest) = upper.strip_prefix(PREFIX).filter(|_| !is_from_kubernetes(name, value))
        else {
            return;
        };
        let advice = match meant_by(&rest.to_lowercase(), known_keys) {
            Some(key) => format!("did you mean {PREFIX}{}?", key.replace('.', "__").to_uppercase()),
            None => format!("settings are named {PREFIX}<SECTION>__<KEY>, with two underscores"),
        };
        self.warnings
            .push(format!("{} is not a setting, and is ignored; {advice}", name.escape_debug()));
    }
}

fn key_of(name: &str) -> Option<String> {
    match name {
        "DATABASE_URL" => Some("database.url".into()),
        "DATABASE_URL_FILE" => Some("database.url_file".into()),
        _ => {
            let (section, key) = name.strip_prefix(PREFIX)?.split_once("__")?;
            Some(format!("{section}.{key}").to_lowercase())
        }
    }
}

fn content_of(variable: &str, path: &str) -> Result<String, SettingsError> {
    let text = read_text(Path::new(path)).map_err(|cause| SettingsError::new(variable, cause))?;
    // A secret that has not been filled in yet must not pass for one that is not wanted.
    if text.trim().is_empty() {
        return Err(SettingsError::new(variable, format!("{path} is empty")));
    }
    Ok(text)
}

/// Kubernetes describes each service in variables that start with the service's name.
fn is_from_kubernetes(name: &str, value: &str) -> bool {
    let words: Vec<&str> = name.split('_').collect();
    let describes_a_port = |pair: &[&str]| {
        matches!(pair, ["SERVICE", "HOST" | "PORT"])
            || (pair[0] == "PORT" && pair[1].parse::<u16>().is_ok())
    };
    words.windows(2).any(describes_a_port) || (name.ends_with("_PORT") && value.contains("://"))
}

/// The key that `typed` stands for, though it may lack the section or an underscore.
fn meant_by(typed: &str, known_keys: &[String]) -> Option<String> {
    let spellings = |key: &String| {
        let bare = key.split_once('.').map_or(key.as_str(), |(_, bare)| bare);
        [key.replace('.', "_"), bare.into()]
    };
    let exactly =
        |typed: &str| known_keys.iter().find(|key| spellings(key).contains(&typed.into()));
    let typed = if typed == "port" { "listen" } else { typed };
    let from_file = || Some(format!("{}{FROM_FILE}", exactly(typed.strip_suffix(FROM_FILE)?)?));
    let nearly = || exactly(&closest(typed, known_keys.iter().flat_map(spellings))?).cloned();
    exactly(typed).cloned().or_else(from_file).or_else(nearly)
}
