//! Does the jobs that rooms start.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::{Api, Rooms, Source};
use crate::game::{CreateRoom, Job, JobError, JobErrorKind, JobResult};
use crate::runtime::{Commission, JobOutcome, too_many_jobs};

/// What a worker knows of the [`Job`] that it is doing, besides its input.
#[derive(Clone)]
pub struct Attempt {
    key: Uuid,
    room_id: Uuid,
    rooms: Rooms,
    cancelled: CancellationToken,
    threads: Arc<Semaphore>,
}

impl Attempt {
    /// The same for every attempt at this job, on any server. Give it to the service that you
    /// call, so that a repeat has no second effect.
    pub fn idempotency_key(&self) -> Uuid {
        self.key
    }

    /// The room that started the job.
    pub fn room_id(&self) -> Uuid {
        self.room_id
    }

    /// The way to create and ask rooms.
    pub fn rooms(&self) -> &Rooms {
        &self.rooms
    }

    /// Whether the result is no longer wanted. An async worker is then dropped. A blocking one
    /// keeps its thread until it returns, so it should look at this now and then.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.is_cancelled()
    }
}

type Work = dyn Fn(&str, Attempt) -> Result<BoxFuture<'static, JobResult>, JobError> + Send + Sync;

#[derive(Debug, thiserror::Error)]
pub(crate) enum WorkerError {
    #[error("two workers are for the job `{0}`")]
    Repeated(&'static str),
    #[error(
        "the kind `{0}` takes the results of the job `{1}`, but the server has no `worker` for it"
    )]
    Missing(&'static str, &'static str),
}

pub(crate) struct Worker {
    job_name: &'static str,
    work: Box<Work>,
}

impl Worker {
    pub(crate) fn new<J: Job, F>(work: impl Fn(J, Attempt) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<J::Output, JobError>> + Send + 'static,
    {
        let start = move |input: &str, attempt| {
            let output = work(serde_json::from_str(input)?, attempt);
            Ok(async move { Ok(serde_json::to_value(output.await?)?) }.boxed())
        };
        Self { job_name: J::NAME, work: Box::new(start) }
    }

    pub(crate) fn blocking<J: Job>(
        work: impl Fn(J, Attempt) -> Result<J::Output, JobError> + Send + Sync + 'static,
    ) -> Self {
        let work = Arc::new(work);
        Self::new(move |job: J, attempt: Attempt| {
            let work = Arc::clone(&work);
            async move {
                // The thread keeps the permit, since a time-out cannot stop it.
                let permit = Arc::clone(&attempt.threads).acquire_owned().await?;
                let thread = tokio::task::spawn_blocking(move || {
                    let _permit = permit;
                    work(job, attempt)
                });
                thread.await.unwrap_or_else(|_| Err(panicked()))
            }
        })
    }
}

pub(crate) struct Workers(BTreeMap<&'static str, Box<Work>>);

impl Workers {
    /// `needed` has each kind with each of its jobs.
    pub(crate) fn new(
        given: Vec<Worker>,
        mut needed: impl Iterator<Item = (&'static str, &'static str)>,
    ) -> Result<Self, WorkerError> {
        let mut workers = BTreeMap::new();
        for Worker { job_name, work } in given.into_iter().chain([Worker::new(create_room)]) {
            if workers.insert(job_name, work).is_some() {
                return Err(WorkerError::Repeated(job_name));
            }
        }
        match needed.find(|(_, job)| !workers.contains_key(job)) {
            Some((kind, job)) => Err(WorkerError::Missing(kind, job)),
            None => Ok(Self(workers)),
        }
    }

    pub(crate) async fn run(
        self,
        api: Arc<Api>,
        threads: usize,
        mut commissions: mpsc::Receiver<Commission>,
    ) {
        let (workers, threads) = (Arc::new(self), Arc::new(Semaphore::new(threads)));
        let mut running = JoinSet::new();
        loop {
            tokio::select! {
                biased;
                Some(_) = running.join_next() => {}
                Some(commission) = commissions.recv() => {
                    let attempt = Attempt {
                        key: commission.order.attempt.job_id,
                        room_id: commission.room_id,
                        rooms: api.rooms(Source::Server),
                        cancelled: CancellationToken::new(),
                        threads: Arc::clone(&threads),
                    };
                    if running.len() < api.settings.jobs.per_server.count() {
                        running.spawn(Arc::clone(&workers).attempt(commission, attempt));
                    } else {
                        report(&api, commission, Some(Err(too_many_jobs())), Duration::ZERO);
                    }
                }
                else => return,
            }
            api.registry.metrics.jobs_running.set(running.len() as f64);
        }
    }

    async fn attempt(self: Arc<Self>, mut commission: Commission, attempt: Attempt) {
        let (api, started) = (Arc::clone(&attempt.rooms.api), Instant::now());
        let _cancels_at_the_end = attempt.cancelled.clone().drop_guard();
        let Commission { order, reply, .. } = &mut commission;
        let work = async {
            let worker = self.0.get(order.name.as_str());
            let worker = worker.ok_or_else(|| JobError::new("this server has no worker for it"))?;
            worker(&order.input, attempt)?.await
        };
        let result = tokio::select! {
            result = AssertUnwindSafe(work).catch_unwind() => Some(result.unwrap_or_else(|_| Err(panicked()))),
            () = tokio::time::sleep(Duration::from_millis(order.timeout_ms)) => Some(Err(JobError::timed_out())),
            () = reply.closed() => None,
        };
        report(&api, commission, result, started.elapsed());
    }
}

/// There is no result if the attempt was cancelled.
fn report(api: &Api, commission: Commission, result: Option<JobResult>, took: Duration) {
    let Commission { room_id, order, reply } = commission;
    let outcome = match &result {
        None => JobOutcome::Cancelled,
        Some(Ok(_)) => JobOutcome::Succeeded,
        Some(Err(error)) => {
            let (job, attempt) = (order.name, order.attempt.number);
            tracing::warn!(%room_id, job, attempt, error = error.to_string(), "a job failed");
            match error.kind() {
                JobErrorKind::Failed | JobErrorKind::Permanent => JobOutcome::Failed,
                JobErrorKind::TimedOut => JobOutcome::TimedOut,
                JobErrorKind::Panicked => JobOutcome::Panicked,
                JobErrorKind::Busy => JobOutcome::Busy,
            }
        }
    };
    api.registry.metrics.count_job(outcome, took);
    if result.is_some_and(|result| reply.send(result).is_err()) {
        tracing::trace!("the room no longer wants the result");
    }
}

fn panicked() -> JobError {
    JobError::of(JobErrorKind::Panicked, "the job ran into a bug; the server's log says which")
}

/// The room's ID is the job's key, so a repeat finds the room that the first attempt made.
async fn create_room(job: CreateRoom, attempt: Attempt) -> Result<Uuid, JobError> {
    let created = attempt.rooms.create_once(attempt.key, &job.kind, job.owner_id, job.options);
    created.await.map_err(|why| {
        if why.code.is_worth_retrying() { why.into() } else { JobError::permanent(why.message) }
    })
}
