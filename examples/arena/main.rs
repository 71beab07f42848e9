//! Arena, a shooter for two teams of up to three. The first to land enough hits wins the pot.
//!
//!     cargo run --example arena    # then play at http://127.0.0.1:2567

mod cashier;
mod field;
mod geometry;
mod leaderboard;
mod stakes;
#[cfg(test)]
mod tests;

use std::cmp::{Ordering, Reverse};
use std::num::{NonZeroU8, NonZeroU32};

use field::{Field, LANES, Team};
use geometry::{Map, Wall};
use houseroom::house::Debit;
use houseroom::http::{Response, Route};
use houseroom::{
    Actor, Collections, Context, Newcomer, Permit, Reject, Reply, RoomKind, Server, Setup, Single,
    Table, Tick, Uuid,
};
use serde::{Deserialize, Serialize};
use stakes::Stakes;

const COME_BACK_MS: u64 = 15_000;
const EXPIRE_MS: u64 = 60 * 60 * 1000;

houseroom::choice! {
    #[derive(Default)]
    enum Phase { #[default] Waiting, Playing, Over }
}

houseroom::record! {
    #[derive(Default)]
    struct Game {
        phase: Phase,
        map: Map,
        walls: Vec<Wall>,
        hits_to_win: u32,
        ends_at_ms: Option<u64>,
        winner: Option<Team>,
    }

    /// A user's part in the match. It is stored, and outlasts their connection once play starts.
    struct Seat { user_id: Uuid, name: String, team: Team, lane: u8, hits: u32 }
}

/// The section `[arena]` of the settings.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Rules {
    hits_to_win: NonZeroU8,
    match_ms: NonZeroU32,
    reload_ms: u32,
    entry_fee: u32,
}

#[derive(Deserialize)]
struct RoomOptions {
    #[serde(default)]
    map: Map,
    hits_to_win: Option<NonZeroU8>,
}

#[derive(Deserialize)]
struct JoinOptions {
    team: Option<Team>,
}

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Action {
    Start,
    /// The buttons that are held, the heading and the aim. Angles are in 256ths of a turn.
    Input([u8; 3]),
}

struct Arena {
    rules: Rules,
    game: Single<Game>,
    seats: Table<Seat>,
    field: Field,
    stakes: Stakes,
}

type Cx<'a> = Context<'a, Arena>;

impl RoomKind for Arena {
    const NAME: &'static str = "arena";
    const POLICY: &'static [Permit<Self>] =
        &[Permit::anyone("START").critical(), Permit::anyone("INPUT").numbered(1)];

    type Action = Action;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        let all = Collections::new().single(&mut self.game).table(&mut self.seats);
        let all = all.table(&mut self.field.fighters).table(&mut self.field.bullets);
        all.single(&mut self.stakes.pot).table(&mut self.stakes.entries)
    }

    fn setup(&self) -> Setup<Self> {
        Setup::new()
            .capacity(2 * LANES.len())
            .expire_after_unused_ms(EXPIRE_MS)
            .on_create(Self::lay_out)
            .on_join(Self::seat)
            .on_message(|arena, cx, _, fee| arena.stakes.take_fee(cx, fee))
            .on_returned(Self::turn_away)
            .tick(30, Self::step)
    }

    fn act(&mut self, cx: &mut Cx, by: &Actor, action: Action) -> Result<Reply, Reject> {
        match action {
            Action::Start => self.start(cx)?,
            Action::Input(input) => self.field.steer(by.user_id, input),
        }
        Ok(Reply::NONE)
    }

    /// Fighters and timers are not stored, so they are made again from what is.
    fn open(&mut self, cx: &mut Cx) {
        self.line_up();
        cx.set_timer((), self.game.ends_at_ms.unwrap_or(cx.now_ms() + COME_BACK_MS));
    }

    fn timer(&mut self, cx: &mut Cx, (): ()) {
        match self.game.phase {
            Phase::Waiting => self.unseat_the_absent(cx),
            Phase::Playing => self.finish(cx),
            Phase::Over => {}
        }
    }

    fn connection_changed(&mut self, _: &mut Cx, actor: &Actor) {
        self.field.release_buttons(actor.user_id);
    }

    fn left(&mut self, cx: &mut Cx, actor: &Actor) {
        self.field.release_buttons(actor.user_id);
        if self.game.phase == Phase::Waiting {
            // Not in this step, so that a session that replaces this one keeps the seat and its fee.
            cx.set_timer((), cx.now_ms());
        }
    }
}

impl Arena {
    fn new(rules: Rules) -> Self {
        let game = Single::new("game", Game::default()).stored();
        let seats = Table::new("seats").stored();
        Self { rules, game, seats, field: Field::new(), stakes: Stakes::new() }
    }

    fn lay_out(&mut self, _: &mut Cx, options: RoomOptions) -> Result<(), Reject> {
        (self.game.map, self.game.walls) = (options.map, options.map.walls());
        self.game.hits_to_win = options.hits_to_win.unwrap_or(self.rules.hits_to_win).get().into();
        self.stakes.pot.entry_fee = self.rules.entry_fee.into();
        Ok(())
    }

    fn seat(&mut self, cx: &mut Cx, who: &Newcomer, options: JoinOptions) -> Result<(), Reject> {
        let (user_id, key) = (who.user_id, who.user_id.to_string());
        if self.seats.contains_key(&key) {
            return Ok(());
        }
        // The lock still lets in someone who reserved a place before the start.
        self.check_waiting()?;
        let red_is_larger = self.members(Team::Red).count() > self.members(Team::Blue).count();
        let team = options.team.unwrap_or(if red_is_larger { Team::Blue } else { Team::Red });
        let lane = (0..LANES.len() as u8)
            .find(|lane| self.members(team).all(|seat| seat.lane != *lane))
            .ok_or_else(|| Reject::precondition(format!("the {} team is full", team.as_str())))?;
        let name = who.display_name.clone();
        self.seats.insert(&key, Seat { user_id, name, team, lane, hits: 0 });
        self.field.line_up(&key, team, lane);
        self.stakes.ask_for_fee(cx, user_id);
        Ok(())
    }

    fn turn_away(&mut self, cx: &mut Cx, unpaid: Debit, why: Reject) -> Result<(), Reject> {
        if self.stakes.awaits_fee_of(unpaid.user_id) {
            let reason = format!("the entry fee was not paid: {}", why.message);
            cx.dismiss(unpaid.user_id, Reject::denied(reason));
            self.unseat(cx, unpaid.user_id);
        }
        Ok(())
    }

    fn unseat_the_absent(&mut self, cx: &mut Cx) {
        let is_absent = |user_id: &Uuid| cx.players().all(|(_, it)| it.user_id() != *user_id);
        let absent: Vec<_> = self.seats.values().map(|it| it.user_id).filter(is_absent).collect();
        absent.into_iter().for_each(|user_id| self.unseat(cx, user_id));
    }

    fn unseat(&mut self, cx: &mut Cx, user_id: Uuid) {
        self.seats.remove(&user_id.to_string());
        self.field.fighters.remove(&user_id.to_string());
        self.stakes.refund(cx, user_id);
    }

    fn start(&mut self, cx: &mut Cx) -> Result<(), Reject> {
        self.check_waiting()?;
        self.unseat_the_absent(cx);
        if [Team::Red, Team::Blue].iter().any(|team| self.members(*team).count() == 0) {
            return Err(Reject::precondition("each team needs a player"));
        }
        if self.seats.values().any(|seat| self.stakes.awaits_fee_of(seat.user_id)) {
            return Err(Reject::precondition("an entry fee is still on its way"));
        }
        let ends_at_ms = cx.now_ms() + u64::from(self.rules.match_ms.get());
        (self.game.phase, self.game.ends_at_ms) = (Phase::Playing, Some(ends_at_ms));
        self.line_up();
        cx.set_timer((), ends_at_ms);
        cx.lock();
        Ok(())
    }

    fn step(&mut self, cx: &mut Cx, tick: Tick) {
        self.field.walk(&self.game.walls, tick.seconds);
        if self.game.phase == Phase::Playing {
            self.field.fire(cx, self.rules.reload_ms);
            for shooter in self.field.move_bullets(&self.game.walls, tick.seconds) {
                self.seats.get_mut(&shooter).expect("seats stay during play").hits += 1;
            }
            if self.score(Team::Red).max(self.score(Team::Blue)) >= self.game.hits_to_win {
                self.finish(cx);
            }
        }
    }

    /// The prizes, the outcomes and the end are one step, so a crash keeps all of them or none.
    fn finish(&mut self, cx: &mut Cx) {
        let winner = match self.score(Team::Red).cmp(&self.score(Team::Blue)) {
            Ordering::Greater => Some(Team::Red),
            Ordering::Less => Some(Team::Blue),
            Ordering::Equal => None,
        };
        let mut takers =
            winner.map_or(Vec::from_iter(self.seats.values()), |team| self.members(team).collect());
        takers.sort_by_key(|seat| (Reverse(seat.hits), seat.lane));
        self.stakes.share_out(cx, &Vec::from_iter(takers.iter().map(|seat| seat.user_id)));
        for Seat { user_id, name, team, .. } in self.seats.values().cloned() {
            let (has_won, prize) = (winner == Some(team), self.stakes.prize_of(user_id));
            leaderboard::report(cx, leaderboard::Outcome { user_id, name, has_won, prize });
        }
        (self.game.phase, self.game.winner) = (Phase::Over, winner);
        cx.end(winner.map_or("a draw".into(), |team| format!("{} won", team.as_str())));
    }

    fn check_waiting(&self) -> Result<(), Reject> {
        match self.game.phase {
            Phase::Waiting => Ok(()),
            _ => Err(Reject::precondition("the match has started already")),
        }
    }

    fn line_up(&mut self) {
        self.seats.iter().for_each(|(key, seat)| self.field.line_up(key, seat.team, seat.lane));
    }

    fn members(&self, team: Team) -> impl Iterator<Item = &Seat> {
        self.seats.values().filter(move |seat| seat.team == team)
    }

    fn score(&self, team: Team) -> u32 {
        self.members(team).map(|seat| seat.hits).sum()
    }
}

fn main() -> std::process::ExitCode {
    Server::new()
        .house(|| ())
        .kind(cashier::Cashier::new)
        .kind(leaderboard::Leaderboard::new)
        .settings("arena", |server, rules: Rules| {
            let show = move |_| async move { Ok(Response::json(rules)) };
            server.kind(move || Arena::new(rules)).route(Route::get("/api/rules", show))
        })
        .default_setting("arena.hits_to_win", 10)
        .default_setting("arena.match_ms", "5m")
        .default_setting("arena.reload_ms", 400)
        .default_setting("arena.entry_fee", 25)
        // A user's second tab replaces the first, rather than take another player's place.
        .default_setting("limits.sessions_per_user", 1)
        .route(Route::get("/api/leaderboard", leaderboard::serve))
        .route(Route::file("/", include_bytes!("index.html")))
        .route(Route::file("/style.css", include_bytes!("style.css")))
        // At their paths in the repository, so that their imports also hold behind a proxy's prefix.
        .route(Route::file("/examples/arena/page.js", include_bytes!("page.js")))
        .route(Route::file("/examples/arena/controls.js", include_bytes!("controls.js")))
        .run()
}
