//! The commands: they read the settings and wire everything together.

mod args;
mod check;
mod logging;
#[cfg(feature = "media")]
mod media;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod memory;
mod output;
mod schema;
mod serve;

use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use uuid::Uuid;

use crate::api::Auth;
use crate::service::{Content, Failure, open_store, secrets};
use crate::settings::{self, Additions, Loaded, Settings};
use crate::store::Purpose;
use crate::{load, store};
use args::{Cli, Command};
use output::say;

pub(crate) fn run(
    file: Option<PathBuf>,
    additions: Additions,
    content: impl FnOnce(&Loaded) -> Result<Content, Failure>,
) -> Result<(), Failure> {
    if tokio::runtime::Handle::try_current().is_ok() {
        return Err(Failure::InsideRuntime);
    }
    let Cli { command, flags } = Cli::parse();
    let file = flags.config.clone().or(file);
    let loaded =
        settings::load(file.as_deref(), std::env::vars_os(), flags.overrides(), additions)?;
    let command = command.unwrap_or(Command::Serve);
    if let Command::Check { show } = command {
        return check::check(&content(&loaded)?, &loaded, show);
    }
    if let Command::Schema(args) = &command {
        return schema::print(&content(&loaded)?, &loaded.settings, args);
    }
    let _log = logging::start(&loaded.settings.log);
    loaded.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let outcome = runtime.block_on(async {
        let settings = &loaded.settings;
        match command {
            Command::Serve => serve::serve(content(&loaded)?, loaded.settings).await,
            Command::Check { .. } | Command::Schema(_) => {
                unreachable!("it needs no runtime, and has returned")
            }
            Command::Token(args) => say(&token(settings, args).await?),
            #[cfg(feature = "media")]
            Command::Media(options) => media::run(content(&loaded)?, settings, options).await,
            Command::Load(options) => {
                let (as_json, report) = (options.json, load::run(options, settings).await?);
                say(&if as_json {
                    serde_json::json!(report).to_string()
                } else {
                    report.to_string()
                })
            }
            Command::Migrate { from_embedded: true } => import(settings).await,
            Command::Migrate { from_embedded: false } => {
                let store = open_store(settings, Purpose::Migrate).await?;
                say(&format!("{} is up to date", store.description()))
            }
        }
    });
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_timeout(Duration::from_millis(200));
    outcome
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
