//! The persistence task: it writes the checkpoints of many rooms in shared transactions.
//!
//! It never waits to fill a batch. Checkpoints gather by themselves while earlier ones commit.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Semaphore, mpsc, oneshot};

use super::command::answer;
use crate::room::{Checkpoint, Trigger};
use crate::store::{Store, StoreError, Written};

const MAX_BATCH_ROOMS: usize = 512;
const MAX_BATCH_ROWS: usize = 8192;
const MAX_SEARCH: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum SaveError {
    #[error("the room has been loaded by another process")]
    Fenced,
    #[error("the room's row is locked, probably by an earlier attempt")]
    Busy,
    #[error("the persistence task has stopped")]
    Stopped,
    #[error(transparent)]
    Store(Arc<StoreError>),
}

pub(super) type SaveOutcome = Result<(), SaveError>;

struct Job {
    checkpoint: Box<Checkpoint>,
    reply: oneshot::Sender<SaveOutcome>,
}

pub(super) struct Persistence(mpsc::Sender<Job>);

impl Persistence {
    /// Each room has at most one checkpoint under way, so `max_rooms` bounds the queue.
    pub(super) fn start(store: Arc<Store>, max_rooms: usize) -> Self {
        let (sender, jobs) = mpsc::channel(max_rooms);
        tokio::spawn(run(store, jobs));
        Self(sender)
    }

    pub(super) fn save(&self, checkpoint: Box<Checkpoint>) -> oneshot::Receiver<SaveOutcome> {
        let (reply, outcome) = oneshot::channel();
        if let Err(refused) = self.0.try_send(Job { checkpoint, reply }) {
            answer(refused.into_inner().reply, Err(SaveError::Stopped));
        }
        outcome
    }
}

async fn run(store: Arc<Store>, mut jobs: mpsc::Receiver<Job>) {
    let lanes = Arc::new(Semaphore::new(store.concurrent_saves()));
    while let (Ok(lane), Some(first)) =
        (Arc::clone(&lanes).acquire_owned().await, jobs.recv().await)
    {
        let mut rows = first.checkpoint.size();
        let mut batch = vec![first];
        while batch.len() < MAX_BATCH_ROOMS
            && rows < MAX_BATCH_ROWS
            && let Ok(job) = jobs.try_recv()
        {
            rows += job.checkpoint.size();
            batch.push(job);
        }
        let store = Arc::clone(&store);
        tokio::spawn(async move {
            // A room whose rows were refused once will probably be refused again, so it goes last.
            let (retries, fresh) =
                batch.into_iter().partition(|job| job.checkpoint.trigger == Trigger::Retry);
            write(&store, fresh).await;
            write(&store, retries).await;
            drop(lane);
        });
    }
}

/// Halves a batch that the database objects to, until the rooms at fault fail alone.
async fn write(store: &Store, batch: Vec<Job>) {
    // A locked table makes every half fail slowly, and its rooms must hear of that in time.
    let give_up = Instant::now() + MAX_SEARCH;
    let mut batches = vec![batch];
    while let Some(mut batch) = batches.pop().filter(|batch| !batch.is_empty()) {
        let checkpoints: Vec<&Checkpoint> = batch.iter().map(|job| &*job.checkpoint).collect();
        match store.save(&checkpoints).await {
            Ok(outcomes) => {
                for (job, written) in batch.into_iter().zip(outcomes) {
                    let outcome = match written {
                        Written::Saved => Ok(()),
                        Written::Fenced => Err(SaveError::Fenced),
                        Written::Busy => Err(SaveError::Busy),
                    };
                    answer(job.reply, outcome);
                }
            }
            Err(error)
                if error.blames_the_rows() && batch.len() > 1 && Instant::now() < give_up =>
            {
                batches.push(batch.split_off(batch.len() / 2));
                batches.push(batch);
            }
            Err(error) => {
                if Instant::now() >= give_up {
                    batch.extend(batches.drain(..).flatten());
                }
                let error = SaveError::Store(Arc::new(error));
                batch.into_iter().for_each(|job| answer(job.reply, Err(error.clone())));
            }
        }
    }
}
