//! Arena, a shooter for two teams of up to three. The first team to land enough hits wins.
//!
//!     cargo run --example arena    # then play at http://127.0.0.1:2567

#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::f32::consts::TAU;
use std::num::{NonZeroU8, NonZeroU32};

use houseroom::http::Route;
use houseroom::{
    Actor, Collections, Context, Newcomer, Permit, Reject, Reply, RoomKind, Server, Setup, Single,
    Table, Tick, Uuid,
};
use serde::Deserialize;

const WIDTH: f32 = 800.0;
const HEIGHT: f32 = 450.0;
/// The `y` at which each member of a team starts.
const LANES: [f32; 3] = [225.0, 90.0, 360.0];
const FIGHTER_RADIUS: f32 = 14.0;
const WALK_PER_SECOND: f32 = 180.0;
/// A bullet moves less in a tick than a fighter or a wall is wide, so it cannot skip one.
const BULLET_PER_SECOND: f32 = 600.0;
const RELOAD_MS: u64 = 400;
const COME_BACK_MS: u64 = 15_000;
const EXPIRE_MS: u64 = 60 * 60 * 1000;
const WALK_BUTTON: u8 = 1;
const FIRE_BUTTON: u8 = 2;

houseroom::choice! {
    #[derive(Default)]
    enum Map { #[default] Pillars, Bunkers }

    #[derive(Default)]
    enum Phase { #[default] Waiting, Playing, Over }

    enum Team { Red, Blue }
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

    struct Wall { x: f32, y: f32, width: f32, height: f32 }

    /// A user's part in the match. It is stored, and outlasts their connection once play starts.
    struct Seat { user_id: Uuid, name: String, team: Team, lane: u8, hits: u32 }

    /// A seat's body on the field. It changes with every tick, so it is not stored.
    struct Fighter { team: Team, at: Point, buttons: u8, heading: u8, aim: u8, loaded_at_ms: u64 }

    struct Bullet { shooter: String, team: Team, at: Point, heading: u8 }

    #[derive(Copy)]
    struct Point { x: f32, y: f32 }
}

/// The section `[arena]` of the settings.
#[derive(Clone, Copy, Deserialize)]
struct Rules {
    hits_to_win: NonZeroU8,
    match_ms: NonZeroU32,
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
    fighters: Table<Fighter>,
    bullets: Table<Bullet>,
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
        let stored = Collections::new().single(&mut self.game).table(&mut self.seats);
        stored.table(&mut self.fighters).table(&mut self.bullets)
    }

    fn setup(&self) -> Setup<Self> {
        Setup::new()
            .capacity(2 * LANES.len())
            .expire_after_unused_ms(EXPIRE_MS)
            .on_create(Self::lay_out)
            .on_join(Self::seat)
            .tick(30, Self::step)
    }

    fn act(&mut self, cx: &mut Cx, by: &Actor, action: Action) -> Result<Reply, Reject> {
        match action {
            Action::Start => self.start(cx)?,
            Action::Input([buttons, heading, aim]) => {
                let fighter = self.fighter_of(by);
                (fighter.buttons, fighter.heading, fighter.aim) = (buttons, heading, aim);
            }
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
        self.fighter_of(actor).buttons = 0;
    }

    fn left(&mut self, cx: &mut Cx, actor: &Actor) {
        self.fighter_of(actor).buttons = 0;
        if self.game.phase == Phase::Waiting {
            self.unseat_the_absent(cx);
        }
    }
}

/// The match, from its making to its end.
impl Arena {
    fn new(rules: Rules) -> Self {
        Self {
            rules,
            game: Single::new("game", Game::default()).stored(),
            seats: Table::new("seats").stored(),
            fighters: Table::new("fighters"),
            bullets: Table::new("bullets"),
        }
    }

    fn lay_out(&mut self, _: &mut Cx, options: RoomOptions) -> Result<(), Reject> {
        (self.game.map, self.game.walls) = (options.map, options.map.walls());
        self.game.hits_to_win = options.hits_to_win.unwrap_or(self.rules.hits_to_win).get().into();
        Ok(())
    }

    fn seat(&mut self, _: &mut Cx, who: &Newcomer, options: JoinOptions) -> Result<(), Reject> {
        let key = who.user_id.to_string();
        if self.seats.contains_key(&key) {
            return Ok(());
        }
        let red_is_larger = self.members(Team::Red).count() > self.members(Team::Blue).count();
        let team = options.team.unwrap_or(if red_is_larger { Team::Blue } else { Team::Red });
        let lane = (0..LANES.len() as u8)
            .find(|lane| self.members(team).all(|seat| seat.lane != *lane))
            .ok_or_else(|| Reject::precondition(format!("the {} team is full", team.as_str())))?;
        let seat =
            Seat { user_id: who.user_id, name: who.display_name.clone(), team, lane, hits: 0 };
        self.fighters.insert(&key, seat.fighter());
        self.seats.insert(&key, seat);
        Ok(())
    }

    fn unseat_the_absent(&mut self, cx: &mut Cx) {
        self.seats.retain(|_, seat| cx.players().any(|(_, it)| it.user_id() == seat.user_id));
        self.fighters.retain(|key, _| self.seats.contains_key(key));
    }

    fn start(&mut self, cx: &mut Cx) -> Result<(), Reject> {
        if self.game.phase != Phase::Waiting {
            return Err(Reject::precondition("the match has started already"));
        }
        self.unseat_the_absent(cx);
        if [Team::Red, Team::Blue].iter().any(|team| self.members(*team).count() == 0) {
            return Err(Reject::precondition("each team needs a player"));
        }
        let ends_at_ms = cx.now_ms() + u64::from(self.rules.match_ms.get());
        (self.game.phase, self.game.ends_at_ms) = (Phase::Playing, Some(ends_at_ms));
        self.line_up();
        cx.set_timer((), ends_at_ms);
        cx.lock();
        Ok(())
    }

    fn finish(&mut self, cx: &mut Cx) {
        let winner = match self.score(Team::Red).cmp(&self.score(Team::Blue)) {
            Ordering::Greater => Some(Team::Red),
            Ordering::Less => Some(Team::Blue),
            Ordering::Equal => None,
        };
        (self.game.phase, self.game.winner) = (Phase::Over, winner);
        cx.end(winner.map_or("a draw".into(), |team| format!("{} won", team.as_str())));
    }

    fn members(&self, team: Team) -> impl Iterator<Item = &Seat> {
        self.seats.values().filter(move |seat| seat.team == team)
    }

    fn score(&self, team: Team) -> u32 {
        self.members(team).map(|seat| seat.hits).sum()
    }
}

/// The field, a tick at a time.
impl Arena {
    fn step(&mut self, cx: &mut Cx, tick: Tick) {
        self.walk(tick.seconds * WALK_PER_SECOND);
        if self.game.phase == Phase::Playing {
            self.fire(cx);
            self.move_bullets(tick.seconds * BULLET_PER_SECOND);
            if self.score(Team::Red).max(self.score(Team::Blue)) >= self.game.hits_to_win {
                self.finish(cx);
            }
        }
    }

    fn walk(&mut self, distance: f32) {
        for fighter in self.fighters.values_mut().filter(|it| it.buttons & WALK_BUTTON != 0) {
            let (from, to) = (fighter.at, fighter.at.moved(fighter.heading, distance));
            // Trying each axis alone lets a fighter slide along a wall.
            let ways = [to, Point { y: from.y, ..to }, Point { x: from.x, ..to }];
            let is_free = |way: &Point| self.game.has_room_at(*way, FIGHTER_RADIUS);
            fighter.at = ways.into_iter().find(is_free).unwrap_or(from);
        }
    }

    fn fire(&mut self, cx: &mut Cx) {
        for (key, fighter) in self.fighters.iter_mut() {
            if fighter.buttons & FIRE_BUTTON != 0 && fighter.loaded_at_ms <= cx.now_ms() {
                fighter.loaded_at_ms = cx.now_ms() + RELOAD_MS;
                let Fighter { team, at, aim: heading, .. } = *fighter;
                self.bullets
                    .insert(&cx.new_id(), Bullet { shooter: key.into(), team, at, heading });
            }
        }
    }

    fn move_bullets(&mut self, distance: f32) {
        self.bullets.retain_mut(|_, bullet| {
            bullet.at = bullet.at.moved(bullet.heading, distance);
            let Some((key, victim)) = self.fighters.iter_mut().find(|(_, it)| bullet.hits(it))
            else {
                return self.game.has_room_at(bullet.at, 0.0);
            };
            victim.at = self.seats.get(key).expect("every fighter has a seat").fighter().at;
            self.seats.get_mut(&bullet.shooter).expect("seats stay during play").hits += 1;
            false
        });
    }

    fn line_up(&mut self) {
        for (key, seat) in self.seats.iter() {
            self.fighters.insert(key, seat.fighter());
        }
    }

    fn fighter_of(&mut self, actor: &Actor) -> &mut Fighter {
        self.fighters.get_mut(&actor.user_id.to_string()).expect("every player has a fighter")
    }
}

impl Map {
    fn walls(self) -> Vec<Wall> {
        let wall = |x, y, width, height| Wall { x, y, width, height };
        match self {
            Map::Pillars => [(230.0, 120.0), (510.0, 120.0), (230.0, 270.0), (510.0, 270.0)]
                .map(|(x, y)| wall(x, y, 60.0, 60.0))
                .into(),
            Map::Bunkers => [(130.0, 150.0), (640.0, 150.0), (385.0, 0.0), (385.0, 300.0)]
                .map(|(x, y)| wall(x, y, 30.0, 150.0))
                .into(),
        }
    }
}

impl Game {
    fn has_room_at(&self, Point { x, y }: Point, radius: f32) -> bool {
        let touches = |wall: &Wall| {
            (wall.x - radius..wall.x + wall.width + radius).contains(&x)
                && (wall.y - radius..wall.y + wall.height + radius).contains(&y)
        };
        (radius..WIDTH - radius).contains(&x)
            && (radius..HEIGHT - radius).contains(&y)
            && !self.walls.iter().any(touches)
    }
}

impl Seat {
    /// At its team's end of the field, facing the other.
    fn fighter(&self) -> Fighter {
        let (x, aim) = if self.team == Team::Red { (50.0, 0) } else { (WIDTH - 50.0, 128) };
        let at = Point { x, y: LANES[usize::from(self.lane)] };
        Fighter { team: self.team, at, buttons: 0, heading: aim, aim, loaded_at_ms: 0 }
    }
}

impl Bullet {
    fn hits(&self, fighter: &Fighter) -> bool {
        let distance = (self.at.x - fighter.at.x).hypot(self.at.y - fighter.at.y);
        fighter.team != self.team && distance <= FIGHTER_RADIUS
    }
}

impl Point {
    fn moved(self, heading: u8, distance: f32) -> Self {
        let (sin, cos) = (f32::from(heading) / 256.0 * TAU).sin_cos();
        Self { x: self.x + cos * distance, y: self.y + sin * distance }
    }
}

fn main() -> std::process::ExitCode {
    Server::new()
        .settings("arena", |server, rules: Rules| server.kind(move || Arena::new(rules)))
        .default_setting("arena.hits_to_win", 10)
        .default_setting("arena.match_ms", "5m")
        // A user's second tab replaces the first, rather than take another player's place.
        .default_setting("limits.sessions_per_user", 1)
        .route(Route::file("/", include_bytes!("index.html")))
        .route(Route::file("/style.css", include_bytes!("style.css")))
        .route(Route::file("/page.js", include_bytes!("page.js")))
        .route(Route::file("/controls.js", include_bytes!("controls.js")))
        .run()
}
