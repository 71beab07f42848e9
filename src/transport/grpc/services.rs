//! Which services the port has, and the way from a call to its handler and back.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use prost_reflect::{DescriptorPool, MethodDescriptor};
use tokio_util::sync::CancellationToken;
use tonic::Streaming;
use tonic::server::Grpc;
use tonic::service::Routes;
use tonic_health::pb::health_server::HealthServer;

use super::call::{Call, max_message_bytes};
use super::connection::Calls;
use super::health::Readiness;
use super::messages::Unparsed;
use super::reply::{Answer, read_on_own_task};
use super::status::{Failure, no_such_method, status_of, unimplemented};
use super::{admin, players};
use crate::protocol::Reject;
use crate::transport::App;
use crate::transport::app::admission_in;
use crate::transport::http::bearer_token;

/// `scripts/prepare-proto` makes it.
const DESCRIPTORS: &[u8] = include_bytes!("../../../proto/houseroom.binpb");
/// For health and reflection, whose requests hold only a name.
const MAX_QUERY_BYTES: usize = 1024;

pub(super) fn routes(app: &Arc<App>, stop: &CancellationToken) -> Router {
    let services = DescriptorPool::decode(DESCRIPTORS).expect("protoc made them");
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let v1 = reflection().build_v1().expect("protoc made them");
    let v1alpha = reflection().build_v1alpha().expect("protoc made them");
    let (app, stop) = (Arc::clone(app), stop.clone());
    let readiness =
        Readiness { api: Arc::clone(&app.api), services: services.clone(), stop: stop.clone() };
    Routes::new(HealthServer::new(readiness).max_decoding_message_size(MAX_QUERY_BYTES))
        .add_service(v1.max_decoding_message_size(MAX_QUERY_BYTES))
        .add_service(v1alpha.max_decoding_message_size(MAX_QUERY_BYTES))
        .into_axum_router()
        .fallback(async move |request: Request| match method_at(&services, request.uri().path()) {
            Some(method) => serve(app, method, request, stop).await,
            None => no_such_method().0.into_http(),
        })
}

/// Answers every call with this.
pub(super) fn refusing(reason: Reject) -> Router {
    Router::new().fallback(async move || -> Response { status_of(&reason).into_http() })
}

/// Only the exact spelling counts, so a proxy can keep a service private by its path.
fn method_at(services: &DescriptorPool, path: &str) -> Option<MethodDescriptor> {
    let (service, name) = path.strip_prefix('/')?.split_once('/')?;
    let service = services.services().find(|it| it.full_name() == service)?;
    service.methods().find(|it| it.name() == name)
}

async fn serve(
    app: Arc<App>,
    method: MethodDescriptor,
    request: Request,
    stop: CancellationToken,
) -> Response {
    let (headers, extensions) = (request.headers(), request.extensions());
    app.gate.notice_proxy(admission_in(extensions), headers);
    let source = app.source_of(extensions, headers);
    let token = bearer_token(headers).map(String::from);
    let host = request.uri().host().map(String::from);
    let calls = extensions.get::<Calls>().expect("the connection adds it").clone();
    let mut grpc =
        Grpc::new(Unparsed).max_decoding_message_size(max_message_bytes(&app.api, &method));
    // On the wire, one message is no different from a stream of one.
    let handler = tower::service_fn(move |request: tonic::Request<Streaming<Bytes>>| {
        let (api, incoming) = (Arc::clone(&app.api), request.into_inner());
        let (token, host) = (token.clone(), host.clone());
        let call = Call { api, source, token, host, method: method.clone(), incoming };
        let (under_way, stop) = (calls.begin(), stop.clone());
        async move {
            let (form, is_stream) = (call.method.output(), call.method.is_server_streaming());
            let mut messages = answer(call).await.map_err(|Failure(status)| status)?.encode(form);
            if is_stream {
                messages = read_on_own_task(messages, stop, under_way).boxed();
            }
            Ok(tonic::Response::new(messages.map_err(|why| status_of(&why))))
        }
    });
    grpc.streaming(handler, request).await.into_response()
}

async fn answer(call: Call) -> Answer {
    let service = call.method.parent_service().clone();
    match service.name() {
        "Admin" => admin::answer(call).await,
        "Auth" => players::answer_auth(call).await,
        "Rooms" => players::answer_rooms(call).await,
        #[cfg(feature = "media")]
        "Media" => super::media::answer(call).await,
        #[cfg(feature = "files")]
        "Files" => super::files::answer(call).await,
        name => {
            let feature = name.to_lowercase();
            Err(unimplemented(&format!("this server was built without the feature `{feature}`")))
        }
    }
}
