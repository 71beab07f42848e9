//! The standard health service, which says what `/readyz` does.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use prost_reflect::DescriptorPool;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_server::Health;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};

use crate::api::Api;

const WATCH_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub(super) struct Readiness {
    pub(super) api: Arc<Api>,
    pub(super) services: DescriptorPool,
    pub(super) stop: CancellationToken,
}

impl Readiness {
    /// No name stands for the whole server.
    fn of(&self, service: &str) -> ServingStatus {
        if !service.is_empty() && self.services.get_service_by_name(service).is_none() {
            return ServingStatus::ServiceUnknown;
        }
        self.api.check_ready().map_or(ServingStatus::NotServing, |()| ServingStatus::Serving)
    }

    /// `None` once the server has stopped, and that has been told.
    async fn change(&self, service: &str, told: Option<ServingStatus>) -> Option<ServingStatus> {
        loop {
            let (has_stopped, status) = (self.stop.is_cancelled(), self.of(service));
            if Some(status) != told {
                return Some(status);
            }
            if has_stopped {
                return None;
            }
            self.stop.run_until_cancelled(sleep(WATCH_INTERVAL)).await;
        }
    }
}

#[tonic::async_trait]
impl Health for Readiness {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        match self.of(&request.get_ref().service) {
            ServingStatus::ServiceUnknown => Err(Status::not_found("there is no such service")),
            status => Ok(Response::new(HealthCheckResponse { status: status.into() })),
        }
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let start = (self.clone(), request.into_inner().service, None);
        let changes = stream::unfold(start, async |(readiness, service, told)| {
            let status = readiness.change(&service, told).await?;
            let answer = HealthCheckResponse { status: status.into() };
            Some((Ok(answer), (readiness, service, Some(status))))
        });
        Ok(Response::new(changes.boxed()))
    }
}
