//! A uniform grid of occupied rectangles, for finding free room on screen.
//!
//! Several grids are filled anew in every frame, one of them with all the markers. So each cell's rectangles form a
//! linked list within one shared array. A `Vec` for each cell would take hundreds of allocations.

use bevy::prelude::*;

const CELL_SIZE_PX: f32 = 48.0;

/// The rectangles that are occupied on one screen.
pub struct CollisionGrid {
    screen: Rect,
    columns: usize,
    /// For each cell, the index in `entries` of the head of its list.
    heads: Vec<Option<u32>>,
    entries: Vec<Entry>,
}

/// One rectangle in the list of one cell.
struct Entry {
    rect: Rect,
    next: Option<u32>,
}

fn overlap(a: Rect, b: Rect) -> bool {
    a.min.cmplt(b.max).all() && b.min.cmplt(a.max).all()
}

impl CollisionGrid {
    pub fn new(screen_size: Vec2) -> Self {
        let cell_counts = (screen_size / CELL_SIZE_PX).as_uvec2() + 1;
        Self {
            screen: Rect { min: Vec2::ZERO, max: screen_size },
            columns: cell_counts.x as usize,
            heads: vec![None; cell_counts.element_product() as usize],
            entries: Vec::new(),
        }
    }

    /// Returns the indices of the cells that `rect` touches.
    fn cells_under(&self, rect: Rect) -> impl Iterator<Item = usize> + use<> {
        let [min, max] = [rect.min, rect.max].map(|corner| (corner.min(self.screen.max) / CELL_SIZE_PX).as_uvec2());
        let columns = self.columns;
        (min.y..=max.y).flat_map(move |row| (min.x..=max.x).map(move |column| row as usize * columns + column as usize))
    }

    fn rects_in(&self, cell: usize) -> impl Iterator<Item = Rect> {
        let entry_at = |index: Option<u32>| Some(&self.entries[index? as usize]);
        std::iter::successors(entry_at(self.heads[cell]), move |entry| entry_at(entry.next)).map(|entry| entry.rect)
    }

    /// Returns whether `rect` is wholly on screen, with nothing occupied within `margin` of it.
    pub fn is_free(&self, rect: Rect, margin: Vec2) -> bool {
        let padded = Rect { min: rect.min - margin, max: rect.max + margin };
        let is_clear = |cell: usize| self.rects_in(cell).all(|occupied| !overlap(occupied, padded));
        self.screen.contains(rect.min) && self.screen.contains(rect.max) && self.cells_under(padded).all(is_clear)
    }

    /// Marks `rect` as occupied.
    pub fn insert(&mut self, rect: Rect) {
        if !overlap(rect, self.screen) {
            return;
        }
        for cell in self.cells_under(rect) {
            let next = self.heads[cell].replace(self.entries.len() as u32);
            self.entries.push(Entry { rect, next });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_rectangles_in_a_cell_stay_occupied() {
        let mut grid = CollisionGrid::new(vec2(200.0, 100.0));
        let rects = [Rect::new(2.0, 2.0, 8.0, 8.0), Rect::new(20.0, 2.0, 120.0, 8.0), Rect::new(2.0, 20.0, 8.0, 26.0)];
        for rect in rects {
            grid.insert(rect);
        }
        assert!(rects.into_iter().all(|rect| !grid.is_free(rect, Vec2::ZERO)));

        let nearby = Rect::new(110.0, 10.0, 118.0, 16.0);
        assert!(grid.is_free(nearby, Vec2::ZERO));
        assert!(!grid.is_free(nearby, Vec2::splat(3.0)));
        let partly_off_screen = Rect::new(190.0, 50.0, 210.0, 60.0);
        assert!(!grid.is_free(partly_off_screen, Vec2::ZERO));
    }
}
