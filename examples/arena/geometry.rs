//! Points, walls and the maps.

use std::f32::consts::TAU;

pub(crate) const WIDTH: f32 = 800.0;
const HEIGHT: f32 = 450.0;

houseroom::choice! {
    #[derive(Default)]
    pub(crate) enum Map { #[default] Pillars, Bunkers }
}

houseroom::record! {
    pub(crate) struct Wall { x: f32, y: f32, width: f32, height: f32 }

    #[derive(Copy)]
    pub(crate) struct Point { pub x: f32, pub y: f32 }
}

impl Map {
    pub(crate) fn walls(self) -> Vec<Wall> {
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

impl Point {
    /// `heading` is in 256ths of a turn.
    pub(crate) fn moved(self, heading: u8, distance: f32) -> Self {
        let (sin, cos) = (f32::from(heading) / 256.0 * TAU).sin_cos();
        Self { x: self.x + cos * distance, y: self.y + sin * distance }
    }

    pub(crate) fn distance_to(self, other: Self) -> f32 {
        ((self.x - other.x).powi(2) + (self.y - other.y).powi(2)).sqrt()
    }

    /// Whether it is at least `margin` from every wall and edge.
    pub(crate) fn is_clear(self, walls: &[Wall], margin: f32) -> bool {
        let touches = |wall: &Wall| {
            (wall.x - margin..wall.x + wall.width + margin).contains(&self.x)
                && (wall.y - margin..wall.y + wall.height + margin).contains(&self.y)
        };
        (margin..WIDTH - margin).contains(&self.x)
            && (margin..HEIGHT - margin).contains(&self.y)
            && !walls.iter().any(touches)
    }
}
