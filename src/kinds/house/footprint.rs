//! The cells that an item covers.

use super::state::Cell;

/// A collision mask: rows between slashes, where `#` is solid, `_` walkable and `.` left free.
#[derive(Clone, Copy)]
pub(super) struct Footprint<'a>(pub(super) &'a str);

impl Footprint<'_> {
    pub(super) fn is_well_formed(self) -> bool {
        let (width, _) = self.size();
        let sound =
            |row: &str| row.len() as i32 == width && row.chars().all(|it| "#_.".contains(it));
        self.0.split('/').all(sound) && self.0.contains(['#', '_'])
    }

    /// Width and height before rotation.
    pub(super) fn size(self) -> (i32, i32) {
        let width = self.0.find('/').unwrap_or(self.0.len());
        (width as i32, self.0.split('/').count() as i32)
    }

    /// Each covered cell and whether it is solid, once the item is turned clockwise by `rotation`
    /// degrees and the top left corner of its bounding box is put on `origin`.
    pub(super) fn cells(self, origin: Cell, rotation: u16) -> impl Iterator<Item = (Cell, bool)> {
        let (width, height) = self.size();
        let marks = (0..)
            .zip(self.0.split('/'))
            .flat_map(|(y, row)| (0..).zip(row.bytes()).map(move |(x, mark)| (x, y, mark)));
        marks.filter(|(.., mark)| *mark != b'.').map(move |(x, y, mark)| {
            let (x, y) = match rotation {
                90 => (height - 1 - y, x),
                180 => (width - 1 - x, height - 1 - y),
                270 => (y, width - 1 - x),
                _ => (x, y),
            };
            (Cell { x: origin.x.saturating_add(x), y: origin.y.saturating_add(y) }, mark == b'#')
        })
    }
}
