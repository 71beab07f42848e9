//! The way in for a program: register kinds of room, and run.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use crate::cli;
use crate::game::RoomKind;
use crate::kinds::house::{Catalog, House};
use crate::kinds::watch::{Watch, WatchConfig};
use crate::room::Blueprint;
use crate::service::{Failure, Kinds};
use crate::settings::{Document, Settings, SettingsError};

/// A server, with the same command line, settings and routes as the `houseroom` binary.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     houseroom::Server::new().built_in_kinds().run()
/// }
/// ```
#[derive(Default)]
#[must_use = "a server does nothing until it is run"]
pub struct Server {
    built_in_kinds: bool,
    kinds: Vec<Result<Blueprint, Failure>>,
}

impl Server {
    /// A server without any kind of room.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a kind of room. `blank` makes its state as it is before anything is created or loaded.
    pub fn kind<K: RoomKind>(mut self, blank: impl Fn() -> K + Send + Sync + 'static) -> Self {
        self.kinds
            .push(Blueprint::new(blank).map_err(|cause| Failure::Declaration(K::NAME, cause)));
        self
    }

    /// Adds the kinds `house` and `watch`.
    pub fn built_in_kinds(mut self) -> Self {
        self.built_in_kinds = true;
        self
    }

    /// Does what the process's command line says, which by default is to serve until SIGTERM.
    ///
    /// It starts runtimes of its own, so call it from a plain `fn main`. Errors are printed.
    #[must_use = "return it from `main`"]
    pub fn run(self) -> ExitCode {
        match cli::run(|settings| self.into_kinds(settings)) {
            Ok(()) => ExitCode::SUCCESS,
            Err(failure) => {
                eprintln!("error: {failure}");
                ExitCode::FAILURE
            }
        }
    }

    fn into_kinds(mut self, settings: &Settings) -> Result<Kinds, Failure> {
        let mut catalog_json = None;
        if self.built_in_kinds {
            let catalog = Arc::new(read_catalog(settings.server.catalog.as_deref())?);
            catalog_json =
                Some(serde_json::to_value(&catalog).expect("a catalog has only text keys"));
            let max_items = settings.limits.items_per_house.count();
            let watch_config = WatchConfig::new(settings);
            self = self
                .kind(move || House::new(Arc::clone(&catalog), max_items))
                .kind(move || Watch::new(watch_config));
        }
        let mut blueprints: Vec<Arc<Blueprint>> = Vec::new();
        for kind in self.kinds {
            let kind = kind?;
            if blueprints.iter().any(|earlier| earlier.name == kind.name) {
                return Err(Failure::RepeatedKind(kind.name));
            }
            blueprints.push(Arc::new(kind));
        }
        Ok(Kinds { blueprints, catalog: catalog_json })
    }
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
