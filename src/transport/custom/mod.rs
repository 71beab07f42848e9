//! A game's own routes and files.
//!
//! ```no_run
//! use houseroom::http::{Request, Response, Route};
//! use houseroom::{Reject, Server};
//!
//! async fn whoami(request: Request) -> Result<Response, Reject> {
//!     Ok(Response::text(request.caller().await?.display_name))
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     Server::new().route(Route::get("/api/whoami", whoami)).route(Route::folder("/", "public")).run()
//! }
//! ```

mod files;
mod request;
mod response;
mod route;
mod table;

pub use request::{Caller, Request};
pub use response::Response;
pub use route::Route;
pub(crate) use table::{RouteError, RouteTables};
