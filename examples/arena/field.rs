//! Fighters and bullets. They change with every tick, so they are not stored.

use houseroom::{Context, RoomKind, Table, Uuid};

use crate::geometry::{Point, WIDTH, Wall};

/// The `y` at which each member of a team starts.
pub(crate) const LANES: [f32; 3] = [225.0, 90.0, 360.0];
pub(crate) const WALK_BUTTON: u8 = 1;
pub(crate) const FIRE_BUTTON: u8 = 2;
const FIGHTER_RADIUS: f32 = 14.0;
const WALK_PER_SECOND: f32 = 180.0;
/// A bullet moves less in a tick than a fighter or a wall is wide, so it cannot skip one.
const BULLET_PER_SECOND: f32 = 600.0;

houseroom::choice! {
    pub(crate) enum Team { Red, Blue }
}

houseroom::record! {
    pub(crate) struct Fighter {
        team: Team,
        lane: u8,
        at: Point,
        buttons: u8,
        heading: u8,
        aim: u8,
        loaded_at_ms: u64,
    }

    pub(crate) struct Bullet { shooter: String, team: Team, at: Point, heading: u8 }
}

pub(crate) struct Field {
    /// By user ID.
    pub fighters: Table<Fighter>,
    pub bullets: Table<Bullet>,
}

impl Field {
    pub(crate) fn new() -> Self {
        Self { fighters: Table::new("fighters"), bullets: Table::new("bullets") }
    }

    /// Puts a fighter at its team's end of the field, facing the other.
    pub(crate) fn line_up(&mut self, key: &str, team: Team, lane: u8) {
        let (at, aim) = (start_of(team, lane), if team == Team::Red { 0 } else { 128 });
        let fighter = Fighter { team, lane, at, buttons: 0, heading: aim, aim, loaded_at_ms: 0 };
        self.fighters.insert(key, fighter);
    }

    pub(crate) fn steer(&mut self, user_id: Uuid, [buttons, heading, aim]: [u8; 3]) {
        if let Some(fighter) = self.fighters.get_mut(&user_id.to_string()) {
            (fighter.buttons, fighter.heading, fighter.aim) = (buttons, heading, aim);
        }
    }

    pub(crate) fn release_buttons(&mut self, user_id: Uuid) {
        if let Some(fighter) = self.fighters.get_mut(&user_id.to_string()) {
            fighter.buttons = 0;
        }
    }

    pub(crate) fn walk(&mut self, walls: &[Wall], seconds: f32) {
        for fighter in self.fighters.values_mut().filter(|it| it.buttons & WALK_BUTTON != 0) {
            let from = fighter.at;
            let to = from.moved(fighter.heading, seconds * WALK_PER_SECOND);
            // Trying each axis alone lets a fighter slide along a wall.
            let ways = [to, Point { y: from.y, ..to }, Point { x: from.x, ..to }];
            let is_free = |way: &Point| way.is_clear(walls, FIGHTER_RADIUS);
            fighter.at = ways.into_iter().find(is_free).unwrap_or(from);
        }
    }

    pub(crate) fn fire(&mut self, cx: &mut Context<impl RoomKind>, reload_ms: u32) {
        for (key, fighter) in self.fighters.iter_mut() {
            if fighter.buttons & FIRE_BUTTON != 0 && fighter.loaded_at_ms <= cx.now_ms() {
                fighter.loaded_at_ms = cx.now_ms() + u64::from(reload_ms);
                let Fighter { team, at, aim: heading, .. } = *fighter;
                let bullet = Bullet { shooter: key.into(), team, at, heading };
                self.bullets.insert(&cx.new_id(), bullet);
            }
        }
    }

    /// Returns the shooter of each bullet that hit.
    pub(crate) fn move_bullets(&mut self, walls: &[Wall], seconds: f32) -> Vec<String> {
        let mut shooters = Vec::new();
        self.bullets.retain_mut(|_, bullet| {
            bullet.at = bullet.at.moved(bullet.heading, seconds * BULLET_PER_SECOND);
            // Most bullets miss, and `iter` is cheaper than `values_mut`, which prepares for undo.
            let hit = self.fighters.iter().find(|(_, it)| bullet.hits(it));
            let key = hit.map(|(key, _)| key.to_owned());
            let Some(victim) = key.and_then(|key| self.fighters.get_mut(&key)) else {
                return bullet.at.is_clear(walls, 0.0);
            };
            victim.at = start_of(victim.team, victim.lane);
            shooters.push(bullet.shooter.clone());
            false
        });
        shooters
    }
}

impl Bullet {
    fn hits(&self, fighter: &Fighter) -> bool {
        fighter.team != self.team && self.at.distance_to(fighter.at) <= FIGHTER_RADIUS
    }
}

fn start_of(team: Team, lane: u8) -> Point {
    Point { x: if team == Team::Red { 50.0 } else { WIDTH - 50.0 }, y: LANES[usize::from(lane)] }
}
