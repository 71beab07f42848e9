//! A kind of room that uses all of `Setup`, and notes in its state what the server should then do.
//!
//! `tests/fixtures/club.rs` serves it too, so it uses only the public API.

use houseroom::{
    Actor, Collections, Context, Newcomer, Password, PasswordHash, Permit, Question, Reject, Reply,
    RoomKind, Setup, Single, Tick, Uuid,
};
use serde::{Deserialize, Serialize};

pub(crate) const STORED: usize = 0;
pub(crate) const TEMPORARY: usize = 1;
/// After an hour.
pub(crate) const EXPIRING: usize = 2;

houseroom::choice! {
    #[derive(Default)]
    enum Map { #[default] Field, Cave }
}

houseroom::record! {
    #[derive(Default)]
    struct Rules {
        map: Map,
        password: Option<PasswordHash>,
        capacity: Option<u32>,
        /// Present while the room is locked.
        insiders: Option<Vec<Uuid>>,
    }

    #[derive(Default)]
    struct Score { knocks: u32, joins: u32, points: u64, is_over: bool }

    #[derive(Default)]
    struct Clock { ticks: u64, seconds: f64 }

    #[derive(Default)]
    pub(crate) struct Fighter { team: u8, rank: Option<String>, met: u32, aim: u8 }
}

#[derive(Deserialize)]
struct RoomOptions {
    #[serde(default)]
    map: Map,
    password: Option<Password>,
    capacity: Option<u32>,
}

#[derive(Deserialize)]
struct JoinOptions {
    #[serde(default)]
    team: u8,
    password: Option<Password>,
}

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(crate) enum Action {
    Aim(u8),
    Lock { without: Option<Uuid> },
    Unlock,
    Resize { capacity: u32 },
    Kick { user_id: Uuid },
    End { then_fail: bool },
}

/// Adds to the score, and answers with the total.
#[derive(Serialize, Deserialize)]
pub(crate) struct Award {
    pub(crate) points: u64,
}

impl Question for Award {
    const NAME: &'static str = "AWARD";
    type Answer = u64;
}

pub(crate) struct Bout<const LIFETIME: usize> {
    rules: Single<Rules>,
    score: Single<Score>,
    clock: Single<Clock>,
    tune: fn(Setup<Self>) -> Setup<Self>,
}

impl<const LIFETIME: usize> Bout<LIFETIME> {
    pub(crate) fn new() -> Self {
        Self::tuned(|setup| setup)
    }

    /// `tune` has the last word on the setup.
    pub(crate) fn tuned(tune: fn(Setup<Self>) -> Setup<Self>) -> Self {
        let mut rules = Single::new("rules", Rules::default());
        let mut score = Single::new("score", Score::default());
        if LIFETIME != TEMPORARY {
            (rules, score) = (rules.stored(), score.stored());
        }
        Self { rules, score, clock: Single::new("clock", Clock::default()), tune }
    }

    const fn permit(action: &'static str) -> Permit<Self> {
        let permit = Permit::anyone(action);
        if LIFETIME == TEMPORARY { permit } else { permit.debounced() }
    }

    fn take_options(&mut self, cx: &mut Context<Self>, options: RoomOptions) -> Result<(), Reject> {
        self.rules.map = options.map;
        self.rules.password = options.password.map(|it| cx.hash_password(&it));
        options.capacity.map_or(Ok(()), |capacity| self.resize(cx, capacity))
    }

    /// It writes before it checks, so that a refusal has something to undo.
    fn greet(
        &mut self,
        cx: &mut Context<Self>,
        newcomer: &Newcomer,
        JoinOptions { team, password }: JoinOptions,
    ) -> Result<Fighter, Reject> {
        self.score.knocks += 1;
        cx.emit("knock", team);
        if team > 1 {
            return Err(Reject::bad_request("`team` must be 0 or 1"));
        }
        if let Some(hash) = &self.rules.password
            && !password.is_some_and(|given| hash.matches(&given))
        {
            return Err(Reject::denied("the password is wrong"));
        }
        let rank = newcomer.claim("rank").as_str().map(Into::into);
        Ok(Fighter { team, rank, met: cx.players().count() as u32, aim: 0 })
    }

    fn step(&mut self, _: &mut Context<Self>, tick: Tick) {
        self.clock.ticks = tick.number;
        self.clock.seconds += f64::from(tick.seconds);
    }

    fn award(&mut self, cx: &mut Context<Self>, Award { points }: Award) -> Result<u64, Reject> {
        self.score.points += points;
        if points > 100 {
            return Err(Reject::precondition("that is too many points"));
        }
        if points > 0 && LIFETIME != TEMPORARY {
            cx.journal("points", points as i64, self.score.points);
        }
        Ok(self.score.points)
    }

    fn resize(&mut self, cx: &mut Context<Self>, capacity: u32) -> Result<(), Reject> {
        cx.set_capacity(capacity as usize);
        self.rules.capacity = Some(capacity);
        if capacity > 8 { Err(Reject::bad_request("`capacity` may be at most 8")) } else { Ok(()) }
    }

    fn lock(&mut self, cx: &mut Context<Self>, without: Option<Uuid>) {
        let insiders = self.rules.insiders.get_or_insert_default();
        insiders.extend(cx.players().map(|(_, player)| player.user_id()));
        without.into_iter().for_each(|user_id| self.kick(cx, user_id));
        cx.lock();
    }

    fn kick(&mut self, cx: &mut Context<Self>, user_id: Uuid) {
        self.rules.insiders.iter_mut().for_each(|all| all.retain(|it| *it != user_id));
        cx.dismiss(user_id, Reject::denied("you were kicked"));
    }
}

impl<const LIFETIME: usize> RoomKind for Bout<LIFETIME> {
    const NAME: &'static str = ["bout", "temporary_bout", "expiring_bout"][LIFETIME];
    const POLICY: &'static [Permit<Self>] = &[
        Permit::anyone("AIM").numbered(7),
        Self::permit("LOCK"),
        Self::permit("UNLOCK"),
        Self::permit("RESIZE"),
        Self::permit("KICK"),
        Self::permit("END"),
    ];
    type Action = Action;
    type Presence = Fighter;
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.rules).single(&mut self.score).single(&mut self.clock)
    }

    fn setup(&self) -> Setup<Self> {
        let setup = Setup::new()
            .tick(30, Self::step)
            .capacity(3)
            .reconnect_window_ms(2000)
            .on_create(Self::take_options)
            .on_join(Self::greet)
            .on_question(Self::award);
        (self.tune)(match LIFETIME {
            STORED => setup,
            EXPIRING => setup.expire_after_unused_ms(60 * 60 * 1000),
            _ => setup.temporary(),
        })
    }

    fn joined(&mut self, _: &mut Context<Self>, actor: &Actor) {
        self.score.joins += 1;
        self.rules.insiders.iter_mut().for_each(|all| all.push(actor.user_id));
    }

    fn act(&mut self, cx: &mut Context<Self>, by: &Actor, action: Action) -> Result<Reply, Reject> {
        match action {
            Action::Aim(aim) => cx.presence_mut(&by.session_id).expect("they are here").aim = aim,
            Action::Lock { without } => self.lock(cx, without),
            Action::Unlock => {
                self.rules.insiders = None;
                cx.unlock();
            }
            Action::Resize { capacity } => self.resize(cx, capacity)?,
            Action::Kick { user_id } => self.kick(cx, user_id),
            Action::End { then_fail } => {
                self.score.is_over = true;
                cx.emit("result", self.score.points);
                cx.end("time is up");
                if then_fail {
                    return Err(Reject::precondition("not yet"));
                }
            }
        }
        Ok(Reply::NONE)
    }
}
