//! Finds a game's route for a request that none of ours takes, and runs it.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderValue, Method, header};
use futures_util::FutureExt;

use super::route::{Handler, Target};
use super::{Request, Route, files};
use crate::api::{Api, Source};
use crate::protocol::{Code, Reject};
use crate::transport::http::{ApiResult, Buffered, bearer_token, no_such_route, wrong_method};

const HANDLER_TIMEOUT: Duration = Duration::from_secs(30);
/// Where our own routes are, and those of later releases will be.
const OURS_FOR_PLAYERS: [&str; 9] = [
    "/v1",
    "/web",
    "/admin/v1",
    "/matchmake",
    "/colyseus",
    "/0.17",
    "/0.18",
    "/auth/anonymous",
    "/auth/userdata",
];
const OURS_FOR_OPERATORS: [&str; 5] = ["/admin/v1", "/web", "/metrics", "/healthz", "/readyz"];

#[derive(Debug, thiserror::Error)]
#[error("the route `{path}` {problem}")]
pub(crate) struct RouteError {
    path: String,
    problem: String,
}

pub(crate) struct RouteTables {
    pub(in crate::transport) players: RouteTable,
    pub(in crate::transport) operators: RouteTable,
}

pub(in crate::transport) struct RouteTable(matchit::Router<Vec<Route>>);

impl RouteTables {
    pub(crate) fn new(routes: Vec<Route>) -> Result<Self, RouteError> {
        let (operators, players) = routes.into_iter().partition(|route| route.is_for_operators);
        Ok(Self {
            players: RouteTable::new(players, &OURS_FOR_PLAYERS)?,
            operators: RouteTable::new(operators, &OURS_FOR_OPERATORS)?,
        })
    }
}

impl RouteTable {
    fn new(routes: Vec<Route>, ours: &[&str]) -> Result<Self, RouteError> {
        let mut by_pattern: BTreeMap<String, Vec<Route>> = BTreeMap::new();
        for route in routes {
            let error = |problem: String| RouteError { path: route.path.clone(), problem };
            check(&route, ours).map_err(error)?;
            for pattern in patterns(&route) {
                let same_path = by_pattern.entry(pattern).or_default();
                if same_path.iter().any(|other| other.method == route.method) {
                    return Err(error("is there twice".into()));
                }
                same_path.push(route.clone());
            }
        }
        let mut router = matchit::Router::new();
        for (path, routes) in by_pattern {
            let inserted = router.insert(&path, routes);
            inserted
                .map_err(|cause| RouteError { path, problem: format!("is unusable: {cause}") })?;
        }
        Ok(Self(router))
    }

    pub(in crate::transport) fn has(&self, path: &str) -> bool {
        self.0.at(path).is_ok()
    }

    pub(in crate::transport) async fn answer(
        &self,
        api: &Arc<Api>,
        source: Source,
        request: axum::extract::Request,
    ) -> ApiResult {
        let path = request.uri().path().to_owned();
        let Ok(found) = self.0.at(&path) else { return Err(no_such_route()) };
        let method = if request.method() == Method::HEAD { &Method::GET } else { request.method() };
        let Some(route) = found.value.iter().find(|route| route.method == method) else {
            return Err(wrong_method());
        };
        let mut response = match &route.target {
            Target::File(content) => files::built_in(&route.path, content),
            Target::Folder(folder) => files::in_folder(folder, &route.path, request).await?,
            Target::Handler(handler) => {
                if route.is_for_operators {
                    api.check_admin_token(bearer_token(request.headers()))?;
                }
                let params =
                    found.params.iter().map(|(name, text)| (name.into(), text.into())).collect();
                let inner =
                    Buffered::read(request, &api.settings.limits, route.max_body_bytes).await?;
                let source = if route.is_for_operators { Source::Server } else { source };
                let rooms = api.rooms(source);
                run(&route.path, handler, Request { inner, params, rooms }).await?
            }
        };
        response
            .headers_mut()
            .insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        Ok(response)
    }
}

fn check(route: &Route, ours: &[&str]) -> Result<(), String> {
    let is_under = |prefix: &&&str| Path::new(&route.path).starts_with(prefix);
    match (&route.target, ours.iter().find(is_under)) {
        _ if !route.path.starts_with('/') => Err("must start with a slash".into()),
        _ if route.is_for_operators && route.path == "/" => Err("is the console's".into()),
        (_, Some(prefix)) => Err(format!("is under {prefix}, which the server keeps for its own")),
        (Target::Folder(folder), _) if !folder.is_dir() => {
            Err(format!("serves {}, which is not a folder", folder.display()))
        }
        _ => Ok(()),
    }
}

fn patterns(route: &Route) -> Vec<String> {
    let (Target::Folder(_), bare) = (&route.target, route.path.trim_end_matches('/')) else {
        return vec![route.path.clone()];
    };
    let all = [bare.into(), format!("{bare}/"), format!("{bare}/{{*file}}")];
    all.into_iter().filter(|pattern| !pattern.is_empty()).collect()
}

async fn run(path: &str, handler: &Handler, request: Request) -> ApiResult {
    let handling = AssertUnwindSafe(async { handler(request).await }).catch_unwind();
    let cause = match tokio::time::timeout(HANDLER_TIMEOUT, handling).await {
        Ok(Ok(outcome)) => match outcome?.finish() {
            Ok(response) => return Ok(response),
            Err(cause) => format!("its response cannot be sent: {cause}"),
        },
        Ok(Err(_)) => "it panicked".into(),
        Err(_) => "it took too long".into(),
    };
    tracing::error!(route = path, cause, "a route failed");
    Err(Reject::new(Code::Internal, "the route failed; the server's log says why").into())
}
