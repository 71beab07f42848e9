//! The way in for a program: register kinds of room, and run.

mod built_in;
#[cfg(feature = "media")]
mod media;
mod running;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use serde::de::DeserializeOwned;

pub use running::{Running, ServerError};

use crate::api::{Attempt, Worker, Workers};
use crate::cli;
use crate::game::{Job, JobError, RoomKind};
use crate::kinds::house::Extension;
use crate::room::Blueprint;
use crate::service::{Content, Extras, Failure, Service};
use crate::settings::{self, Additions, Loaded, Override, Section, SettingsError};
use crate::transport::custom::{Route, RouteTables};

/// Adds to a server what had to wait for the settings.
type Deferred = Box<dyn FnOnce(Server, &Loaded) -> Result<Server, SettingsError> + Send + Sync>;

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
    routes: Vec<Route>,
    workers: Vec<Worker>,
    house: Option<built_in::MakeHouse>,
    file: Option<PathBuf>,
    additions: Additions,
    deferred: Vec<Deferred>,
    #[cfg(feature = "media")]
    providers: Vec<(String, Arc<dyn crate::media::AnyProvider>)>,
}

impl Server {
    /// A server without any kind of room.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a kind of room. `blank` makes its state as it is before anything is created or loaded.
    pub fn kind<K: RoomKind>(mut self, blank: impl Fn() -> K + Send + Sync + 'static) -> Self {
        self.kinds.push(built_in::blueprint(blank));
        self
    }

    /// Adds the kinds `house` and `watch`.
    pub fn built_in_kinds(mut self) -> Self {
        self.built_in_kinds = true;
        self
    }

    /// Adds the kind `house` with your [`Extension`], in place of the built-in one. `blank` makes
    /// the extension's state as it is before anything is loaded.
    pub fn house<X: Extension>(mut self, blank: impl Fn() -> X + Send + Sync + 'static) -> Self {
        self.house = Some(built_in::house(blank));
        self
    }

    /// Does the jobs of the type `J`, on the server's tokio runtime.
    ///
    /// ```no_run
    /// # use houseroom::{Job, JobError, Server};
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct Lookup { host: String }
    ///
    /// impl Job for Lookup {
    ///     const NAME: &'static str = "LOOKUP";
    ///     type Output = usize;
    /// }
    ///
    /// let server = Server::new().worker(|job: Lookup, _| async move {
    ///     Ok(tokio::net::lookup_host((job.host, 0)).await?.count())
    /// });
    /// ```
    pub fn worker<J: Job, F>(
        mut self,
        work: impl Fn(J, Attempt) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<J::Output, JobError>> + Send + 'static,
    {
        self.workers.push(Worker::new(work));
        self
    }

    /// Like [`worker`](Self::worker), for work that blocks or keeps a core busy. At most
    /// `jobs.threads` run at once, and the wait for a thread counts towards the time-out.
    pub fn blocking_worker<J: Job>(
        mut self,
        work: impl Fn(J, Attempt) -> Result<J::Output, JobError> + Send + Sync + 'static,
    ) -> Self {
        self.workers.push(Worker::blocking(work));
        self
    }

    /// Adds a route or files of your own.
    pub fn route(mut self, route: Route) -> Self {
        self.routes.push(route);
        self
    }

    /// Gives your game the section `[name]` of the settings, read like the server's own: from the
    /// file and from `HOUSEROOM_<NAME>__<KEY>`, with units, and with errors that name their source.
    ///
    /// `add` gets the section once it has been read, and adds the kinds and routes that need it.
    ///
    /// ```no_run
    /// # use houseroom::http::{Response, Route};
    /// #[derive(serde::Deserialize)]
    /// struct Shop { motto: String }
    ///
    /// # fn main() -> std::process::ExitCode {
    /// houseroom::Server::new()
    ///     .settings("shop", |server, shop: Shop| {
    ///         let motto = move |_| std::future::ready(Ok(Response::text(&shop.motto)));
    ///         server.route(Route::get("/motto", motto))
    ///     })
    ///     .run()
    /// # }
    /// ```
    pub fn settings<T: DeserializeOwned>(
        mut self,
        name: &'static str,
        add: impl FnOnce(Self, T) -> Self + Send + Sync + 'static,
    ) -> Self {
        self.additions.sections.push(Section::new::<T>(name));
        self.deferred.push(Box::new(move |server, loaded| Ok(add(server, loaded.section(name)?))));
        self
    }

    /// Changes the default of a setting, such as `"server.listen"`. The settings file, the
    /// environment and the flags still beat it.
    pub fn default_setting(mut self, key: &str, value: impl ToString) -> Self {
        let origin = "the program's default".into();
        self.additions.defaults.push(Override { origin, key: key.into(), text: value.to_string() });
        self
    }

    /// Reads this file of settings, unless `--config` names another.
    pub fn settings_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.file = Some(path.into());
        self
    }

    /// Starts serving inside the current tokio runtime, with rooms on threads of their own.
    ///
    /// It reads the settings file and the environment, but leaves the command line, signals and
    /// the set-up of `tracing` to your program.
    ///
    /// # Errors
    /// Whatever would make the binary exit as it starts.
    pub async fn start(mut self) -> Result<Running, ServerError> {
        let starting = async {
            let (file, additions) = (self.file.take(), std::mem::take(&mut self.additions));
            let loaded =
                settings::load(file.as_deref(), std::env::vars_os(), Vec::new(), additions)?;
            loaded.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
            let content = self.into_content(&loaded)?;
            Service::start(content, loaded.settings).await
        };
        starting.await.map(Running).map_err(ServerError)
    }

    /// Does what the process's command line says, which by default is to serve until SIGTERM.
    ///
    /// It starts runtimes of its own, so call it from a plain `fn main`, or use
    /// [`start`](Self::start). Errors are printed.
    #[must_use = "return it from `main`"]
    pub fn run(mut self) -> ExitCode {
        let (file, additions) = (self.file.take(), std::mem::take(&mut self.additions));
        match cli::run(file, additions, |loaded| self.into_content(loaded)) {
            Ok(()) => ExitCode::SUCCESS,
            Err(failure) => {
                eprintln!("error: {failure}");
                ExitCode::FAILURE
            }
        }
    }

    fn into_content(mut self, loaded: &Loaded) -> Result<Content, Failure> {
        for add in std::mem::take(&mut self.deferred) {
            self = add(self, loaded)?;
        }
        let Additions { defaults, sections } = &self.additions;
        if self.file.is_some() || !defaults.is_empty() || !sections.is_empty() {
            return Err(Failure::LateSettings);
        }
        let extras = Extras {
            #[cfg(feature = "media")]
            providers: self.set_up_media(&loaded.settings)?,
        };
        let mut catalog = None;
        if let Some(house) = self.house.or(self.built_in_kinds.then(|| built_in::house(|| ()))) {
            let (kind, json) = house(&loaded.settings)?;
            self.kinds.push(Ok(kind));
            catalog = Some(json);
        }
        self.kinds.extend(self.built_in_kinds.then(|| built_in::watch(&loaded.settings)));
        let mut blueprints: Vec<Arc<Blueprint>> = Vec::new();
        for kind in self.kinds {
            let kind = kind?;
            if blueprints.iter().any(|earlier| earlier.name == kind.name) {
                return Err(Failure::RepeatedKind(kind.name));
            }
            blueprints.push(Arc::new(kind));
        }
        let jobs = blueprints.iter().flat_map(|kind| kind.jobs.iter().map(|job| (kind.name, *job)));
        let workers = Workers::new(self.workers, jobs)?;
        Ok(Content {
            routes: RouteTables::new(self.routes)?.into(),
            blueprints,
            workers,
            catalog,
            extras,
        })
    }
}
