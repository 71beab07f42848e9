//! One route, as a program declares it.

use std::path::PathBuf;
use std::sync::Arc;

use axum::http::Method;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::{Request, Response};
use crate::protocol::Reject;

pub(super) type Handler =
    Arc<dyn Fn(Request) -> BoxFuture<'static, Result<Response, Reject>> + Send + Sync>;

#[derive(Clone)]
pub(super) enum Target {
    Handler(Handler),
    File(&'static [u8]),
    Folder(PathBuf),
}

/// A route for [`Server::route`](crate::Server::route), on the players' port unless it is
/// [`for_operators`](Self::for_operators).
///
/// In a path, `{name}` stands for one part and `{*name}` for all the rest. A handler's rejection is
/// sent as `{"code", "message"}` with a fitting status. It has 30 seconds.
#[derive(Clone)]
#[must_use]
pub struct Route {
    pub(super) method: Method,
    pub(super) path: String,
    pub(super) target: Target,
    pub(super) is_for_operators: bool,
    pub(super) max_body_bytes: Option<usize>,
}

macro_rules! with_method {
    ($($name:ident $method:ident),+) => {$(
        #[doc = concat!("Answers `", stringify!($method), "` requests.")]
        pub fn $name<F>(path: &str, handler: impl Fn(Request) -> F + Send + Sync + 'static) -> Self
        where
            F: Future<Output = Result<Response, Reject>> + Send + 'static,
        {
            Self::new(Method::$method, path, Target::Handler(Arc::new(move |it| handler(it).boxed())))
        }
    )+};
}

impl Route {
    with_method!(get GET, post POST, put PUT, patch PATCH, delete DELETE);

    fn new(method: Method, path: &str, target: Target) -> Self {
        Self { method, path: path.into(), target, is_for_operators: false, max_body_bytes: None }
    }

    /// Serves a file that is built into the program, as with `include_bytes!`. The end of `path`
    /// gives its type, and a path without an extension is a page.
    pub fn file(path: &str, content: &'static [u8]) -> Self {
        Self::new(Method::GET, path, Target::File(content))
    }

    /// Serves the files in `folder` under `path`, with `index.html` for a folder. Names that start
    /// with a dot are left out, except for `.well-known`, and so are symbolic links that lead out of
    /// the folder.
    pub fn folder(path: &str, folder: impl Into<PathBuf>) -> Self {
        Self::new(Method::GET, path, Target::Folder(folder.into()))
    }

    /// Moves it to the operators' port. There, a handler runs only with the admin token; files need
    /// none, so that a browser can open them.
    pub fn for_operators(self) -> Self {
        Self { is_for_operators: true, ..self }
    }

    /// The largest body that it takes, in place of `limits.message_bytes`.
    pub fn max_body_bytes(self, bytes: usize) -> Self {
        Self { max_body_bytes: Some(bytes), ..self }
    }
}
