//! What is taken on a sheet, in a grid so that a question looks only at its neighbours.

use bevy::prelude::*;

const CELL_PX: f32 = 48.0;

pub struct Room {
    area: Rect,
    columns: usize,
    cells: Vec<Vec<Rect>>,
}

fn overlap(a: Rect, b: Rect) -> bool {
    a.min.cmplt(b.max).all() && b.min.cmplt(a.max).all()
}

impl Room {
    pub fn new(size_px: Vec2) -> Self {
        let cells = (size_px / CELL_PX).as_uvec2() + 1;
        let area = Rect { min: Vec2::ZERO, max: size_px };
        Self { area, columns: cells.x as usize, cells: vec![Vec::new(); cells.element_product() as usize] }
    }

    fn cells_of(&self, wanted: Rect) -> impl Iterator<Item = usize> + use<> {
        let [min, max] = [wanted.min, wanted.max].map(|corner| (corner.min(self.area.max) / CELL_PX).as_uvec2());
        let columns = self.columns;
        (min.y..=max.y).flat_map(move |row| (min.x..=max.x).map(move |column| row as usize * columns + column as usize))
    }

    /// Whether a box is on the sheet, with nothing within `margin` of it.
    pub fn is_free(&self, wanted: Rect, margin: Vec2) -> bool {
        let padded = Rect { min: wanted.min - margin, max: wanted.max + margin };
        let is_clear = |cell: usize| self.cells[cell].iter().all(|&taken| !overlap(taken, padded));
        self.area.contains(wanted.min) && self.area.contains(wanted.max) && self.cells_of(padded).all(is_clear)
    }

    pub fn take(&mut self, taken: Rect) {
        if overlap(taken, self.area) {
            self.cells_of(taken).for_each(|cell| self.cells[cell].push(taken));
        }
    }
}
