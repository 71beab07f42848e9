//! The two kinds of room that come with the server.

use std::path::Path;
use std::sync::Arc;

use crate::game::RoomKind;
use crate::kinds::house::{Catalog, Extension, House};
use crate::kinds::watch::{Watch, WatchConfig};
use crate::room::Blueprint;
use crate::service::Failure;
use crate::settings::{Document, Settings, SettingsError};

pub(super) fn blueprint<K: RoomKind>(
    blank: impl Fn() -> K + Send + Sync + 'static,
) -> Result<Blueprint, Failure> {
    Blueprint::new(blank).map_err(|cause| Failure::Declaration(K::NAME, cause))
}

/// Gives the kind, and the catalog as JSON.
pub(super) type MakeHouse =
    Box<dyn FnOnce(&Settings) -> Result<(Blueprint, serde_json::Value), Failure> + Send + Sync>;

pub(super) fn house<X: Extension>(blank: impl Fn() -> X + Send + Sync + 'static) -> MakeHouse {
    Box::new(|settings| {
        let catalog = Arc::new(read_catalog(settings.server.catalog.as_deref())?);
        let json = serde_json::to_value(&catalog).expect("a catalog has only text keys");
        let max_items = settings.limits.items_per_house.count();
        let house = move || House::extended(Arc::clone(&catalog), max_items, blank());
        Ok((blueprint(house)?, json))
    })
}

pub(super) fn watch(settings: &Settings) -> Result<Blueprint, Failure> {
    let config = WatchConfig::new(settings);
    blueprint(move || Watch::new(config))
}

/// The catalog in the file, or the built-in one.
fn read_catalog(path: Option<&Path>) -> Result<Catalog, SettingsError> {
    let document = match path {
        Some(path) => Document::open(path)?,
        None => Document::parse("the built-in catalog", Catalog::BUILT_IN)?,
    };
    let error = |key: &str, problem: &dyn ToString| {
        SettingsError::new(document.place_of(&Vec::from_iter(key.split('.'))), problem.to_string())
    };
    if document.is_blank() {
        return Err(error("", &"is empty, which would leave nothing to buy"));
    }
    document.read::<Catalog>()?.checked().map_err(|problem| error(&problem.key, &problem))
}
