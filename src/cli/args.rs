//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::settings::Override;

#[derive(Parser)]
#[command(version, about = "An authoritative game room server")]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    pub(super) flags: Flags,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run the server (the default)
    Serve,
    /// Print a player's token, or the admin token
    Token(Token),
    /// Check the settings, keys and catalog, without serving or touching the store
    Check {
        /// Also print each setting in force and its source, without secrets
        #[arg(long)]
        show: bool,
    },
    /// Print the types of the rooms' state and actions, without serving or touching the store
    Schema(Schema),
    /// Resolve a source as a watch room would, fetch every URL of every mode, and say what failed
    #[cfg(feature = "media")]
    Media(super::media::Options),
    /// Bring the store's schema up to date
    Migrate {
        /// Also copy the embedded store in the data directory into an empty PostgreSQL database
        #[arg(long)]
        from_embedded: bool,
    },
    /// Play against a running server with many simulated players, and report what they measure
    ///
    /// With `auth.secret` in the settings they get signed tokens; otherwise they sign in as guests.
    /// With `admin.token`, houses that need coins are granted them through `server.admin_listen`.
    Load(crate::load::Options),
}

#[derive(Args)]
pub(super) struct Schema {
    /// Whom the types are for
    #[arg(long)]
    pub(super) format: SchemaFormat,
    /// Only this kind of room [default: all]
    #[arg(long)]
    pub(super) kind: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum SchemaFormat {
    /// The JavaScript client
    Typescript,
    /// Colyseus's schema-codegen
    Colyseus,
}

#[derive(Args)]
pub(super) struct Token {
    /// Print the token that guards /admin/
    #[arg(long, conflicts_with_all = ["user", "name", "ttl_seconds"])]
    pub(super) admin: bool,
    /// The token's subject [default: a new user]
    #[arg(long, visible_alias = "sub", value_name = "ID")]
    pub(super) user: Option<String>,
    /// The name that other players see
    #[arg(long)]
    pub(super) name: Option<String>,
    /// How long the token is valid
    #[arg(long, default_value_t = 86_400, value_name = "SECONDS")]
    pub(super) ttl_seconds: u32,
}

#[derive(Args)]
#[command(next_help_heading = "Settings")]
pub(super) struct Flags {
    /// A TOML file of settings
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) config: Option<PathBuf>,
    /// A TOML catalog in place of the built-in one
    #[arg(long, global = true, value_name = "FILE")]
    catalog: Option<String>,
    /// Where players connect [default: 127.0.0.1:2567]
    #[arg(long, global = true, value_name = "ADDR")]
    listen: Option<String>,
    /// Where operators connect [default: 127.0.0.1:9464]
    #[arg(long, global = true, value_name = "ADDR")]
    admin_listen: Option<String>,
    /// A PostgreSQL database in place of the embedded store [env: DATABASE_URL]
    #[arg(long, global = true, value_name = "URL")]
    database_url: Option<String>,
    /// Where the embedded store lives [default: houseroom-data]
    #[arg(long, global = true, value_name = "DIR")]
    data_dir: Option<String>,
    /// This server's name among those on one database
    #[arg(long, global = true, value_name = "ID")]
    node_id: Option<String>,
    /// Where the other servers reach this one's players' port
    #[arg(long, global = true, value_name = "ADDR")]
    advertise: Option<String>,
}

impl Flags {
    pub(super) fn overrides(&self) -> Vec<Override> {
        let flags = [
            ("--catalog", "server.catalog", &self.catalog),
            ("--listen", "server.listen", &self.listen),
            ("--admin-listen", "server.admin_listen", &self.admin_listen),
            ("--database-url", "database.url", &self.database_url),
            ("--data-dir", "server.data_dir", &self.data_dir),
            ("--node-id", "cluster.node_id", &self.node_id),
            ("--advertise", "cluster.advertise", &self.advertise),
        ];
        let given = flags.into_iter().filter_map(|(flag, key, text)| {
            Some(Override { origin: flag.into(), key: key.into(), text: text.clone()? })
        });
        given.collect()
    }
}
