//! The boxes that are taken on a sheet, in a grid so that a question looks only at its neighbours.
//!
//! Several grids are filled anew in every frame, one of them with all the markers. So the cells' lists are linked through
//! one array, where a `Vec` for each would take hundreds of allocations.

use bevy::prelude::*;

const CELL_PX: f32 = 48.0;

pub struct CollisionGrid {
    area: Rect,
    columns: usize,
    /// For each cell, the latest of its entries.
    latest: Vec<Option<u32>>,
    entries: Vec<Entry>,
}

/// One box in one cell.
struct Entry {
    taken: Rect,
    /// The one before it in that cell.
    previous: Option<u32>,
}

fn overlap(a: Rect, b: Rect) -> bool {
    a.min.cmplt(b.max).all() && b.min.cmplt(a.max).all()
}

impl CollisionGrid {
    pub fn new(size_px: Vec2) -> Self {
        let cells = (size_px / CELL_PX).as_uvec2() + 1;
        Self {
            area: Rect { min: Vec2::ZERO, max: size_px },
            columns: cells.x as usize,
            latest: vec![None; cells.element_product() as usize],
            entries: Vec::new(),
        }
    }

    fn cells_of(&self, wanted: Rect) -> impl Iterator<Item = usize> + use<> {
        let [min, max] = [wanted.min, wanted.max].map(|corner| (corner.min(self.area.max) / CELL_PX).as_uvec2());
        let columns = self.columns;
        (min.y..=max.y).flat_map(move |row| (min.x..=max.x).map(move |column| row as usize * columns + column as usize))
    }

    fn boxes_in(&self, cell: usize) -> impl Iterator<Item = Rect> {
        let entry = |index: Option<u32>| Some(&self.entries[index? as usize]);
        std::iter::successors(entry(self.latest[cell]), move |later| entry(later.previous)).map(|entry| entry.taken)
    }

    /// Whether a box is on the sheet, with nothing within `margin` of it.
    pub fn is_free(&self, wanted: Rect, margin: Vec2) -> bool {
        let padded = Rect { min: wanted.min - margin, max: wanted.max + margin };
        let is_clear = |cell: usize| self.boxes_in(cell).all(|taken| !overlap(taken, padded));
        self.area.contains(wanted.min) && self.area.contains(wanted.max) && self.cells_of(padded).all(is_clear)
    }

    pub fn take(&mut self, taken: Rect) {
        if overlap(taken, self.area) {
            self.cells_of(taken).for_each(|cell| {
                let previous = self.latest[cell].replace(self.entries.len() as u32);
                self.entries.push(Entry { taken, previous });
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_box_of_a_cell_stays_in_the_way() {
        let mut grid = CollisionGrid::new(vec2(200.0, 100.0));
        let boxes = [Rect::new(2.0, 2.0, 8.0, 8.0), Rect::new(20.0, 2.0, 120.0, 8.0), Rect::new(2.0, 20.0, 8.0, 26.0)];
        boxes.into_iter().for_each(|taken| grid.take(taken));
        assert!(boxes.into_iter().all(|taken| !grid.is_free(taken, Vec2::ZERO)));

        let beside = Rect::new(110.0, 10.0, 118.0, 16.0);
        assert!(grid.is_free(beside, Vec2::ZERO));
        assert!(!grid.is_free(beside, Vec2::splat(3.0)));
        assert!(!grid.is_free(Rect::new(190.0, 50.0, 210.0, 60.0), Vec2::ZERO));
    }
}
