//! What one room is waiting for from outside: its jobs, its mail, and the jobs of joins.

use std::task::{Context, Poll};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, oneshot};
use uuid::Uuid;

use super::command::answer;
use crate::game::{JobError, JobErrorKind, JobResult};
use crate::protocol::{Code, Reject};
use crate::room::{Attempt, JoinJob, JoinRequest, Mail, Order};
use crate::socket::Socket;
use crate::store::StoreError;

const MAX_WAITING_JOINS: usize = 256;
const MAX_WAITING_JOINS_PER_USER: usize = 4;

/// An attempt for the server's workers. Closing `reply` cancels it.
pub(crate) struct Commission {
    pub(crate) room_id: Uuid,
    pub(crate) order: Order,
    pub(crate) reply: oneshot::Sender<JobResult>,
}

pub(super) struct Promise(oneshot::Receiver<JobResult>);

impl Promise {
    pub(super) fn new(workers: &mpsc::Sender<Commission>, room_id: Uuid, order: Order) -> Self {
        let (reply, result) = oneshot::channel();
        if let Err(refused) = workers.try_send(Commission { room_id, order, reply }) {
            answer(refused.into_inner().reply, Err(too_many_jobs()));
        }
        Self(result)
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Option<JobResult> {
        let Poll::Ready(result) = self.0.poll_unpin(cx) else { return None };
        Some(result.unwrap_or_else(|_| Err(JobError::new("the server's workers have stopped"))))
    }
}

pub(crate) fn too_many_jobs() -> JobError {
    JobError::of(JobErrorKind::Busy, "the server has too many jobs under way")
}

pub(super) struct WaitingJoin {
    pub(super) socket: Box<Socket>,
    pub(super) request: Box<JoinRequest>,
    pub(super) job: JoinJob,
    pub(super) promise: Promise,
}

#[derive(Default)]
pub(super) struct Calls {
    jobs: Vec<(Attempt, Promise)>,
    joins: Vec<WaitingJoin>,
    mail: Option<BoxFuture<'static, Result<Mail, StoreError>>>,
}

impl Calls {
    pub(super) fn add_job(&mut self, attempt: Attempt, promise: Promise) {
        self.jobs.push((attempt, promise));
    }

    pub(super) fn cancel_job(&mut self, attempt: Attempt) {
        self.jobs.retain(|(running, _)| *running != attempt);
    }

    pub(super) fn poll_jobs(&mut self, cx: &mut Context<'_>) -> Vec<(Attempt, JobResult)> {
        let mut done = Vec::new();
        self.jobs.retain_mut(|(attempt, promise)| {
            promise.poll(cx).map(|result| done.push((*attempt, result))).is_none()
        });
        done
    }

    pub(super) fn check_space_for_join(&self, user_id: Uuid) -> Result<(), Reject> {
        let of_user =
            self.joins.iter().filter(|it| it.request.applicant.identity.user_id == user_id);
        if self.joins.len() < MAX_WAITING_JOINS && of_user.count() < MAX_WAITING_JOINS_PER_USER {
            return Ok(());
        }
        Err(Reject::new(Code::RateLimited, "too many joins are waiting; try again shortly"))
    }

    pub(super) fn add_join(&mut self, join: WaitingJoin) {
        self.joins.push(join);
    }

    pub(super) fn has_joins(&self) -> bool {
        !self.joins.is_empty()
    }

    pub(super) fn poll_join(
        &mut self,
        cx: &mut Context<'_>,
    ) -> Option<(Box<Socket>, Box<JoinRequest>)> {
        let mut joins = self.joins.iter_mut().enumerate();
        let (at, result) = joins.find_map(|(at, join)| Some((at, join.promise.poll(cx)?)))?;
        let WaitingJoin { socket, mut request, job, .. } = self.joins.remove(at);
        job.finish(&mut request, result);
        Some((socket, request))
    }

    pub(super) fn take_joins(&mut self) -> impl Iterator<Item = Box<Socket>> {
        self.joins.drain(..).map(|join| join.socket)
    }

    pub(super) fn set_mail(&mut self, fetch: BoxFuture<'static, Result<Mail, StoreError>>) {
        self.mail = Some(fetch);
    }

    pub(super) fn poll_mail(&mut self, cx: &mut Context<'_>) -> Option<Result<Mail, StoreError>> {
        let Poll::Ready(mail) = self.mail.as_mut()?.poll_unpin(cx) else { return None };
        self.mail = None;
        Some(mail)
    }
}
