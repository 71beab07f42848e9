//! `houseroom check`.

use std::io::Write;

use super::output::say;
use crate::api::Auth;
use crate::service::{Content, Failure};
use crate::settings::Loaded;
use crate::store;

pub(super) fn check(content: &Content, loaded: &Loaded, show: bool) -> Result<(), Failure> {
    Auth::new(&loaded.settings.auth, None)?;
    if show {
        loaded.listing().iter().try_for_each(|line| say(line))?;
    }
    let (database, mut warnings) = (&loaded.settings.database, loaded.warnings.clone());
    for (setting, url) in
        [("database.url", &database.url), ("database.replica_url", &database.replica_url)]
    {
        let Some(url) = url else { continue };
        warnings.extend(store::check_url(setting, url.expose())?);
    }
    for warning in &warnings {
        writeln!(std::io::stderr(), "warning: {warning}")?;
    }
    let verdict = if warnings.is_empty() { "are fine" } else { "work, but see the warnings" };
    let names: Vec<_> = content.blueprints.iter().map(|kind| kind.name).collect();
    say(&format!("The settings {verdict}. Kinds of room: {}.", names.join(", ")))?;
    let Some(catalog) = &content.catalog else { return Ok(()) };
    let count = |section: &str| catalog[section].as_object().map_or(0, serde_json::Map::len);
    say(&format!(
        "The catalog is fine. Items: {}, seeds: {}, eggs: {}.",
        count("items"),
        count("seeds"),
        count("eggs")
    ))
}
