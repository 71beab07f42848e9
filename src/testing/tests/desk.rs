//! A kind that does as it is told, for the tests of jobs and messages.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::room::RoomConfig;
use crate::testing::{Client, Harness};
use crate::{
    Actor, Address, Collections, Context, Job, JobError, Message, Permit, Reject, Reply, RoomKind,
    Sender, Setup, Single, Uuid,
};

pub(super) const OTHER_ROOM: Uuid = Uuid::from_u128(77);
pub(super) const EXPIRY_MS: u64 = 60_000;
/// For jobs and for messages.
pub(super) const LIMIT: usize = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Do {
    Count,
    /// Makes each tick write a journal line.
    Meter,
    Start(Task),
    Cancel(String),
    Send(String),
    SendBytes(usize),
    SendToName(String),
    SetTimer(u64),
    Stay(bool),
    End,
    Refuse,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Task {
    name: String,
    is_durable: bool,
    key: Option<String>,
    queue: Option<String>,
    is_awaited: bool,
    then: Vec<Do>,
}

pub(super) fn plain(name: &str) -> Task {
    Task { name: name.into(), ..Task::default() }
}

pub(super) fn durable(name: &str) -> Task {
    Task { is_durable: true, ..plain(name) }
}

impl Task {
    pub(super) fn latest(self, key: &str) -> Self {
        Self { key: Some(key.into()), ..self }
    }

    pub(super) fn in_order(self, queue: &str) -> Self {
        Self { queue: Some(queue.into()), ..self }
    }

    pub(super) fn before_ack(self) -> Self {
        Self { is_awaited: true, ..self }
    }

    /// What the hook for its result does.
    pub(super) fn then(self, then: &[Do]) -> Self {
        Self { then: then.into(), ..self }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Work<const DURABLE: bool>(Task);

impl<const DURABLE: bool> Job for Work<DURABLE> {
    const NAME: &'static str = if DURABLE { "DURABLE" } else { "PLAIN" };
    const DURABLE: bool = DURABLE;
    const TIMEOUT_MS: u64 = 2000;
    const RETRY_FOR_MS: u64 = if DURABLE { 10_000 } else { 0 };
    type Output = u64;
}

/// Its receiver, or its sender if it returns, does `then`.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Memo {
    pub(super) text: String,
    pub(super) then: Vec<Do>,
}

impl Message for Memo {
    const NAME: &'static str = "MEMO";
}

crate::record! {
    #[derive(Default)]
    struct Book {
        count: u64,
        opens: u64,
        log: Vec<String>,
    }
}

crate::record! {
    #[derive(Default)]
    struct Pulse {
        ticks: u64,
        timers: u64,
        is_metered: bool,
    }
}

pub(super) struct Desk {
    book: Single<Book>,
    pulse: Single<Pulse>,
}

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Action {
    Critical { steps: Vec<Do> },
    Debounced { steps: Vec<Do> },
    Unstored { steps: Vec<Do> },
}

impl RoomKind for Desk {
    const NAME: &'static str = "desk";
    const POLICY: &'static [Permit<Self>] = &[
        Permit::anyone("CRITICAL").critical(),
        Permit::anyone("DEBOUNCED").debounced(),
        Permit::anyone("UNSTORED"),
    ];
    type Action = Action;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.book).single(&mut self.pulse)
    }

    fn setup(&self) -> Setup<Self> {
        Setup::new()
            .expire_after_unused_ms(EXPIRY_MS)
            .tick(10, |desk: &mut Self, cx, _| {
                desk.pulse.ticks += 1;
                if desk.pulse.is_metered {
                    cx.journal("ticks", 1, desk.pulse.ticks);
                }
            })
            .on_job(Self::take_result::<false>)
            .on_job(Self::take_result::<true>)
            .on_message(|desk, cx, sender: &Sender, Memo { text, then }| {
                desk.book.log.push(format!("{text} from {}", sender.kind));
                desk.run(cx, then)
            })
            .on_returned(|desk, cx, Memo { text, then }, why| {
                desk.book.log.push(format!("{text} returned: {}", why.message));
                desk.run(cx, then)
            })
    }

    fn open(&mut self, _: &mut Context<Self>) {
        self.book.opens += 1;
    }

    fn act(&mut self, cx: &mut Context<Self>, _: &Actor, action: Action) -> Result<Reply, Reject> {
        let (Action::Critical { steps } | Action::Debounced { steps } | Action::Unstored { steps }) =
            action;
        self.run(cx, steps).map(|()| Reply::NONE)
    }

    fn timer(&mut self, _: &mut Context<Self>, (): ()) {
        self.pulse.timers += 1;
    }
}

impl Desk {
    fn take_result<const DURABLE: bool>(
        &mut self,
        cx: &mut Context<Self>,
        Work(task): Work<DURABLE>,
        result: Result<u64, JobError>,
    ) -> Result<Reply, Reject> {
        self.book.log.push(match &result {
            Ok(output) => format!("{}={output}", task.name),
            Err(error) => format!("{} {:?}", task.name, error.kind()),
        });
        self.run(cx, task.then)?;
        Ok(if task.is_awaited { Reply::new(result?) } else { Reply::NONE })
    }

    fn run(&mut self, cx: &mut Context<Self>, steps: Vec<Do>) -> Result<(), Reject> {
        let memo = |text| Memo { text, then: Vec::new() };
        for step in steps {
            match step {
                Do::Meter => self.pulse.is_metered = true,
                Do::Count => self.book.count += 1,
                Do::Start(task) => start(cx, task),
                Do::Cancel(key) => cx.cancel_job(&key),
                Do::Send(text) => cx.send(Address::room(OTHER_ROOM), memo(text)),
                Do::SendBytes(bytes) => cx.send(Address::room(OTHER_ROOM), memo("x".repeat(bytes))),
                Do::SendToName(name) => cx.send(Address::named("desk", &name), memo(name)),
                Do::SetTimer(ms) => cx.set_timer((), cx.now_ms() + ms),
                Do::Stay(stays) => cx.stay_loaded(stays),
                Do::End => cx.end("closed"),
                Do::Refuse => return Err(Reject::precondition("no")),
            }
        }
        Ok(())
    }
}

fn start(cx: &mut Context<Desk>, task: Task) {
    let Task { is_durable, key, queue, is_awaited, .. } = task.clone();
    let job = if is_durable { cx.start(Work::<true>(task)) } else { cx.start(Work::<false>(task)) };
    let job = match (key, queue) {
        (Some(key), _) => job.latest(&key),
        (_, Some(queue)) => job.in_order(&queue),
        _ => job,
    };
    if is_awaited {
        job.before_ack();
    }
}

/// A desk, and its owner.
pub(super) struct Office {
    pub(super) room: Harness,
    pub(super) client: Client,
}

impl Office {
    pub(super) fn new() -> Self {
        let mut room = Harness::new(|| Desk {
            book: Single::new("book", Book::default()).stored(),
            pulse: Single::new("pulse", Pulse::default()),
        });
        room.config = RoomConfig {
            max_jobs: LIMIT,
            max_messages: LIMIT,
            unsaved_actions: 10 * LIMIT,
            ..(*room.config).clone()
        }
        .into();
        room.crash();
        Self { client: room.join_owner(), room }
    }

    pub(super) fn act(&mut self, steps: &[Do]) -> Result<Value, Reject> {
        self.room.act(&self.client, "CRITICAL", json!({ "steps": steps }))
    }

    pub(super) fn start(&mut self, task: Task) {
        self.act(&[Do::Start(task)]).unwrap();
    }

    /// Sends an action, always under the same `req_id`.
    pub(super) fn begin(&mut self, action: &str, steps: &[Do]) {
        self.room.begin(&self.client, "awaited", action, json!({ "steps": steps }));
    }

    pub(super) fn answer(&mut self) -> Option<Result<Value, Reject>> {
        self.room.answer(&self.client, "awaited")
    }

    pub(super) fn crash(&mut self) {
        self.room.crash();
        self.client = self.room.join_owner();
    }

    fn running_of<const DURABLE: bool>(&self) -> Vec<String> {
        self.room.running_jobs::<Work<DURABLE>>().into_iter().map(|it| it.0.name).collect()
    }

    /// The names of the jobs, the plain ones first.
    pub(super) fn running(&self) -> Vec<String> {
        [self.running_of::<false>(), self.running_of::<true>()].concat()
    }

    #[track_caller]
    pub(super) fn finish(&mut self, name: &str, result: Result<u64, JobError>) {
        let find = |names: Vec<String>| names.iter().position(|it| it == name);
        match (find(self.running_of::<false>()), find(self.running_of::<true>())) {
            (Some(at), _) => self.room.finish_job::<Work<false>>(at, result),
            (_, Some(at)) => self.room.finish_job::<Work<true>>(at, result),
            _ => panic!("`{name}` is not running"),
        }
    }

    pub(super) fn sent(&mut self) -> Vec<String> {
        self.room.sent::<Memo>().into_iter().map(|(_, memo)| memo.text).collect()
    }

    pub(super) fn get(&mut self, pointer: &str) -> Value {
        self.room.full_state().pointer(pointer).cloned().expect(pointer)
    }

    pub(super) fn log(&mut self) -> Vec<String> {
        serde_json::from_value(self.get("/book/log")).unwrap()
    }
}
