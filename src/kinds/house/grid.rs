//! What is on each cell, and the way from one to another. It is derived from tiles and items.

use std::collections::VecDeque;

use super::state::Cell;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ground {
    Floor,
    /// Taken by a plot or a rug: nothing can be placed on it, but it can be walked on.
    Covered,
    Solid,
}

/// Cells outside it are ignored, so a house keeps what a smaller catalog leaves stranded.
pub(super) struct Grid {
    width: i32,
    height: i32,
    cells: Vec<Ground>,
}

impl Grid {
    pub(super) fn new(width: u16, height: u16) -> Self {
        let cells = vec![Ground::Floor; usize::from(width) * usize::from(height)];
        Self { width: width.into(), height: height.into(), cells }
    }

    fn index(&self, Cell { x, y }: Cell) -> Option<usize> {
        let inside = (0..self.width).contains(&x) && (0..self.height).contains(&y);
        inside.then(|| (y * self.width + x) as usize)
    }

    pub(super) fn get(&self, cell: Cell) -> Option<Ground> {
        self.index(cell).map(|index| self.cells[index])
    }

    pub(super) fn set(&mut self, cell: Cell, ground: Ground) {
        if let Some(index) = self.index(cell) {
            self.cells[index] = ground;
        }
    }

    pub(super) fn is_walkable(&self, cell: Cell) -> bool {
        self.get(cell).is_some_and(|ground| ground != Ground::Solid)
    }

    /// The middle of the house, or the walkable cell nearest to it.
    pub(super) fn entrance(&self) -> Cell {
        let middle = Cell { x: (self.width - 1) / 2, y: (self.height - 1) / 2 };
        if self.is_walkable(middle) {
            return middle;
        }
        let cells = (0..self.height).flat_map(|y| (0..self.width).map(move |x| Cell { x, y }));
        let walkable = cells.filter(|cell| self.is_walkable(*cell));
        walkable
            .min_by_key(|cell| cell.x.abs_diff(middle.x) + cell.y.abs_diff(middle.y))
            .unwrap_or(middle)
    }

    /// A shortest route without its start, last cell first. The start itself may be solid:
    /// furniture can be put down on an avatar, who then walks out of it.
    pub(super) fn route(&self, from: Cell, to: Cell) -> Option<Vec<Cell>> {
        if !self.is_walkable(to) {
            return None;
        }
        self.straight_route(from, to).or_else(|| self.search(from, to))
    }

    /// Most routes need no search: along the row, then along the column.
    fn straight_route(&self, from: Cell, to: Cell) -> Option<Vec<Cell>> {
        let (mut route, mut cell) = (Vec::new(), to);
        while cell != from {
            route.push(self.is_walkable(cell).then_some(cell)?);
            if cell.y == from.y {
                cell.x += (from.x - cell.x).signum();
            } else {
                cell.y += (from.y - cell.y).signum();
            }
        }
        Some(route)
    }

    fn search(&self, from: Cell, to: Cell) -> Option<Vec<Cell>> {
        let mut reached_from = vec![None; self.cells.len()];
        let mut frontier = VecDeque::from([from]);
        while let Some(cell) = frontier.pop_front().filter(|cell| *cell != to) {
            for (dx, dy) in [(1, 0), (-1, 0), (0, 1), (0, -1)] {
                let next = Cell { x: cell.x + dx, y: cell.y + dy };
                if let Some(index) = self.index(next)
                    && self.cells[index] != Ground::Solid
                    && reached_from[index].is_none()
                {
                    reached_from[index] = Some(cell);
                    frontier.push_back(next);
                }
            }
        }
        let (mut route, mut cell) = (Vec::new(), to);
        while cell != from {
            route.push(cell);
            cell = reached_from[self.index(cell)?]?;
        }
        Some(route)
    }
}
