//! Databases as they are hosted: their URLs, TLS, poolers and roles, and who else is on the host.

mod judge;
mod neighbours;
mod poolers;
mod roles;
mod tls;
mod urls;

use crate::support::Launch;

fn on(url: &str) -> Launch {
    Launch::new().set("database.url", url)
}
