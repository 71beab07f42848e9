//! The hooks that take typed input, and how that is read from JSON.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{
    Actor, Context, Job, JobError, JobResult, Message, Newcomer, Permit, Question, Reply, RoomKind,
    Sender, Setup,
};
use crate::protocol::{Code, Form, Reject, excerpt};

impl<K: RoomKind> Setup<K> {
    /// Takes options of the type `O` when a room is created. `hook` runs after
    /// [`create`](RoomKind::create), and if it rejects, there is no room.
    ///
    /// The room may be unloaded straight afterwards, so keep what the options decide in a collection.
    pub fn on_create<O: DeserializeOwned>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, O) -> Result<(), Reject> + Send + Sync + 'static,
    ) -> Self {
        self.forbid_second("hook for creation", self.create.is_some());
        self.signatures.create_options = Some(Form::of::<O>);
        self.create =
            Some(Box::new(move |kind, cx, given| hook(kind, cx, parse("options", given)?)));
        self
    }

    /// Takes options of the type `O`, which may be `()`, with each new session. `hook` turns the
    /// newcomer away, be it the owner, or returns their first presence. They are not yet among
    /// [`players`](Context::players).
    ///
    /// For a client that reserves a seat first it also runs then, and what it did is undone.
    pub fn on_join<O: DeserializeOwned>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, &Newcomer, O) -> Result<K::Presence, Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        self.forbid_second("hook for joins", self.join.is_some());
        self.signatures.join_options = Some(Form::of::<O>);
        self.join = Some(Box::new(move |kind, cx, newcomer, given| {
            hook(kind, cx, newcomer, parse("options", given)?)
        }));
        self
    }

    /// In place of [`on_join`](Self::on_join), for a join that needs a job's output, such as a
    /// profile from your database. `prepare` makes the job or turns the newcomer away. The room
    /// goes on while the job has its one attempt, and then `hook` decides as `on_join` would.
    pub fn on_join_after<O: DeserializeOwned, J: Job>(
        mut self,
        prepare: impl Fn(&K, &Newcomer, O) -> Result<J, Reject> + Send + Sync + 'static,
        hook: impl Fn(
            &mut K,
            &mut Context<'_, K>,
            &Newcomer,
            J,
            Result<J::Output, JobError>,
        ) -> Result<K::Presence, Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        self.forbid_second("hook for joins", self.join.is_some());
        self.signatures.join_options = Some(Form::of::<O>);
        self.join_job = Some(J::NAME);
        self.join = Some(Box::new(move |kind, cx, newcomer, given| {
            let Some(done) = &newcomer.job else {
                // A dry run, of which the room keeps only the job.
                cx.start(prepare(kind, newcomer, parse("options", given)?)?);
                return Ok(K::Presence::default());
            };
            let (job, output) = parse_job::<J>(&done.input, done.result.clone())?;
            hook(kind, cx, newcomer, job, output)
        }));
        self
    }

    /// Adds an action that is not in [`RoomKind::Action`], with args of the type `A`. This is how
    /// an [extension](crate::house::Extension) adds to the house.
    pub fn action<A: DeserializeOwned>(
        mut self,
        permit: Permit<K>,
        rule: impl Fn(&mut K, &mut Context<'_, K>, &Actor, A) -> Result<Reply, Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let name = permit.action;
        let act = move |kind: &mut K, cx: &mut Context<'_, K>, actor: &Actor, args: &Value| {
            rule(kind, cx, actor, parse(name, args)?)
        };
        self.actions.push((permit, Box::new(act)));
        self.arg_forms.push(Form::of::<A>);
        self
    }

    /// Has `schema --format typescript` give this action's result the type `R`. Nothing checks
    /// that the rule replies with one.
    pub fn describe_result<R: DeserializeOwned>(mut self, action: &'static str) -> Self {
        self.signatures.results.push((action, Form::of::<R>));
        self
    }

    /// The same for the data of an event. Describe all of a kind's events or none, since the
    /// printed type then allows no other.
    pub fn describe_event<E: DeserializeOwned>(mut self, name: &'static str) -> Self {
        self.signatures.events.push((name, Form::of::<E>));
        self
    }

    /// Answers a [`Question`]. If `hook` changes stored state, the answer waits for the commit.
    pub fn on_question<Q: Question>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, Q) -> Result<Q::Answer, Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let answer = move |kind: &mut K, cx: &mut Context<'_, K>, given: &Value| {
            serde_json::to_value(hook(kind, cx, parse(Q::NAME, given)?)?).map_err(|cause| {
                Reject::new(
                    Code::Internal,
                    format!("the answer to {} is not JSON: {cause}", Q::NAME),
                )
            })
        };
        self.questions.push((Q::NAME, Box::new(answer)));
        self
    }

    /// Takes the result of a [`Job`], after its last attempt. The reply or rejection goes to whoever
    /// [waits](crate::Started::before_ack) for it; a rejection that nobody waits for is logged.
    pub fn on_job<J: Job>(
        mut self,
        hook: impl Fn(
            &mut K,
            &mut Context<'_, K>,
            J,
            Result<J::Output, JobError>,
        ) -> Result<Reply, Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let take = move |kind: &mut K, cx: &mut Context<'_, K>, input: &str, result| {
            let (job, output) = parse_job::<J>(input, result)?;
            hook(kind, cx, job, output)
        };
        self.jobs.push((J::NAME, Box::new(take)));
        self
    }

    /// Takes a [`Message`] from another room. If `hook` rejects, the message returns to its sender,
    /// as does one for which there is no hook.
    pub fn on_message<M: Message>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, &Sender, M) -> Result<(), Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let take = move |kind: &mut K, cx: &mut Context<'_, K>, sender: &Sender, body: &str| {
            hook(kind, cx, sender, parse_text(M::NAME, body)?)
        };
        self.messages.push((M::NAME, Box::new(take)));
        self
    }

    /// Takes back a [`Message`] that this room sent, with the receiver's rejection or
    /// `ERR_ROOM_NOT_FOUND`. If `hook` rejects, it is tried again each minute. Without a hook the
    /// message is logged and dropped, so write one for any message that carries something of value.
    pub fn on_returned<M: Message>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, M, Reject) -> Result<(), Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let take = move |kind: &mut K, cx: &mut Context<'_, K>, why: &Reject, body: &str| {
            hook(kind, cx, parse_text(M::NAME, body)?, why.clone())
        };
        self.returns.push((M::NAME, Box::new(take)));
        self
    }
}

fn parse<T: DeserializeOwned>(what: &str, given: &Value) -> Result<T, Reject> {
    // `()` and unit structs stand for "nothing is needed", whatever was sent.
    let as_nothing = (size_of::<T>() == 0).then(|| T::deserialize(Value::Null).ok()).flatten();
    as_nothing
        .map_or_else(|| serde_path_to_error::deserialize(given), Ok)
        .map_err(|cause| unreadable(what, &cause))
}

fn parse_text<T: DeserializeOwned>(what: &str, json: &str) -> Result<T, Reject> {
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json))
        .map_err(|cause| unreadable(what, &cause))
}

fn unreadable(what: &str, cause: &dyn std::fmt::Display) -> Reject {
    Reject::bad_request(format!("{what}: {}", excerpt(&cause.to_string(), 300)))
}

fn parse_job<J: Job>(
    input: &str,
    result: JobResult,
) -> Result<(J, Result<J::Output, JobError>), Reject> {
    let output = result.and_then(|output| Ok(serde_json::from_value(output)?));
    Ok((parse_text(J::NAME, input)?, output))
}
