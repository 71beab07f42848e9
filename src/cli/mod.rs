//! The commands: they read the settings and wire everything together.

mod args;
mod check;
mod logging;
mod secrets;
mod serve;

use std::io::Write;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use clap::Parser;
use uuid::Uuid;

use crate::load::{self, LoadError};
use crate::room::{Blueprint, DeclarationError};
use crate::settings::{self, Loaded, Settings, SettingsError};
use crate::store::{self, PostgresOptions, Purpose, Store, StoreError};
use crate::transport::{Auth, AuthError};
use args::{Cli, Command};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Auth(#[from] AuthError),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("cannot make an HTTP client: {0}")]
    Client(#[from] reqwest::Error),
    #[error("the kind `{0}` is declared wrongly: {1}")]
    Declaration(&'static str, DeclarationError),
    #[error("two kinds of room are named `{0}`")]
    RepeatedKind(&'static str),
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, std::io::Error),
    #[error(
        "the server starts runtimes of its own, so run it from a `main` without #[tokio::main]"
    )]
    InsideRuntime,
    #[error("--from-embedded needs --database-url")]
    NoImportTarget,
    #[error("these rooms could not be saved in time: {}", .0.iter().map(Uuid::to_string).collect::<Vec<_>>().join(" "))]
    Unsaved(Vec<Uuid>),
}

/// The kinds of room to serve.
pub(crate) struct Kinds {
    pub(crate) blueprints: Vec<Arc<Blueprint>>,
    /// What `GET /v1/catalog` answers.
    pub(crate) catalog: Option<serde_json::Value>,
}

pub(crate) fn run(kinds: impl FnOnce(&Settings) -> Result<Kinds, Failure>) -> Result<(), Failure> {
    if tokio::runtime::Handle::try_current().is_ok() {
        return Err(Failure::InsideRuntime);
    }
    let Cli { command, flags } = Cli::parse();
    let loaded = settings::load(flags.config.as_deref(), std::env::vars_os(), flags.overrides())?;
    let command = command.unwrap_or(Command::Serve);
    if let Command::Check { show } = command {
        return check::check(&kinds(&loaded.settings)?, &loaded, show);
    }
    let Loaded { settings, warnings, .. } = loaded;
    let _log = logging::start(&settings.log);
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let outcome = runtime.block_on(async {
        match command {
            Command::Serve => serve::serve(kinds(&settings)?, settings).await,
            Command::Check { .. } => unreachable!("it needs no runtime, and has returned"),
            Command::Token(args) => say(&token(&settings, args).await?),
            Command::Load(options) => {
                let (as_json, report) = (options.json, load::run(options, &settings).await?);
                say(&if as_json {
                    serde_json::json!(report).to_string()
                } else {
                    report.to_string()
                })
            }
            Command::Migrate { from_embedded: true } => import(&settings).await,
            Command::Migrate { from_embedded: false } => {
                let store = open_store(&settings, Purpose::Migrate).await?;
                say(&format!("{} is up to date", store.description()))
            }
        }
    });
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_timeout(Duration::from_millis(200));
    outcome
}

/// Unlike `println!`, this does not panic when standard output is closed.
fn say(line: &str) -> Result<(), Failure> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}

async fn open_store(settings: &Settings, purpose: Purpose) -> Result<Store, StoreError> {
    let database = &settings.database;
    let timeout = database.timeout_ms.millis();
    let Some(url) = &database.url else {
        return Store::embedded(&settings.server.data_dir, purpose, timeout).await;
    };
    let replica_url = database.replica_url.as_ref().map(settings::Secret::expose);
    let options = PostgresOptions {
        url: url.expose(),
        replica_url,
        pool_size: database.pool_size.get() as u32,
    };
    Store::postgres(options, purpose, timeout).await
}

async fn token(settings: &Settings, args: args::Token) -> Result<String, Failure> {
    // The store is opened only if the secret is kept there.
    if args.admin {
        let token = match &settings.admin.token {
            Some(configured) => configured.clone(),
            None => {
                secrets::admin_token(settings, &open_store(settings, Purpose::Secrets).await?)
                    .await?
            }
        };
        return Ok(token.expose().into());
    }
    let auth = if settings.auth.signs_with_generated_secret() {
        secrets::auth(settings, &open_store(settings, Purpose::Secrets).await?).await?
    } else {
        Auth::new(&settings.auth, None)?
    };
    let subject = args.user.unwrap_or_else(|| Uuid::new_v4().to_string());
    Ok(auth.issue(&subject, args.name.as_deref(), Duration::from_secs(args.ttl_seconds.into()))?)
}

async fn import(settings: &Settings) -> Result<(), Failure> {
    let url = settings.database.url.as_ref().ok_or(Failure::NoImportTarget)?;
    let timeout = settings.database.timeout_ms.millis();
    let counts = store::import(&settings.server.data_dir, url.expose(), timeout).await?;
    counts.iter().try_for_each(|(table, rows)| say(&format!("{table}: {rows} copied")))
}
