//! What a room has shown one follower, who has not read it yet.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use bytes::Bytes;
use futures_util::{Stream, stream};

use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::room::Follower;

#[derive(Default)]
struct Queue {
    messages: VecDeque<Bytes>,
    bytes: usize,
    end: Option<Reject>,
    reader: Option<Waker>,
}

pub(super) struct Writer {
    queue: Arc<Mutex<Queue>>,
    max_bytes: usize,
}

/// The stream never ends: once it has failed, it repeats that error.
pub(super) fn open(max_bytes: usize) -> (Writer, impl Stream<Item = Result<Bytes, Reject>>) {
    let queue = Arc::<Mutex<Queue>>::default();
    let writer = Writer { queue: Arc::clone(&queue), max_bytes };
    let reader = stream::poll_fn(move |cx| {
        let mut queue = lock(&queue);
        if let Some(message) = queue.messages.pop_front() {
            queue.bytes -= message.len();
            return Poll::Ready(Some(Ok(message)));
        }
        queue.reader = Some(cx.waker().clone());
        queue.end.clone().map_or(Poll::Pending, |reason| Poll::Ready(Some(Err(reason))))
    });
    (writer, reader)
}

pub(crate) fn not_reading() -> Reject {
    Reject::new(Code::RateLimited, "you are not reading what is sent")
}

impl Follower for Writer {
    fn show(&mut self, message: Bytes) {
        let mut queue = lock(&self.queue);
        // The snapshot may exceed the limit by itself, so the oldest message is free.
        let counted = queue.bytes - queue.messages.front().map_or(0, Bytes::len);
        if counted > self.max_bytes {
            (queue.messages, queue.bytes, queue.end) = (VecDeque::new(), 0, Some(not_reading()));
        } else if queue.end.is_none() {
            queue.bytes += message.len();
            queue.messages.push_back(message);
        }
        queue.reader.take().into_iter().for_each(Waker::wake);
    }

    fn is_gone(&self) -> bool {
        Arc::strong_count(&self.queue) == 1 || lock(&self.queue).end.is_some()
    }

    fn dismiss(&mut self, reason: Reject) {
        let mut queue = lock(&self.queue);
        queue.end.get_or_insert(reason);
        queue.reader.take().into_iter().for_each(Waker::wake);
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.dismiss(Reject::new(Code::RoomUnavailable, "the room stopped; try again"));
    }
}
