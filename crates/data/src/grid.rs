//! A two-dimensional array of values, with the interpolation that rasters need.

use glam::{DVec2, FloatExt, UVec2};
use rayon::prelude::*;

/// A two-dimensional array, stored row by row. For interpolation, each value stands at whole coordinates.
#[derive(Clone, Debug)]
pub struct Grid<T> {
    /// The number of columns and rows.
    pub size: UVec2,
    /// The values, one row after another.
    pub values: Vec<T>,
}

impl<T: Copy + Send + Sync> Grid<T> {
    /// Creates a grid that has the same value in every cell.
    pub fn filled(size: UVec2, value: T) -> Self {
        Self { size, values: vec![value; size.x as usize * size.y as usize] }
    }

    /// Creates a grid by calling `value(column, row)` for every cell, in parallel.
    pub fn from_fn(size: UVec2, value: impl Fn(i32, i32) -> T + Sync) -> Self {
        let indices = (0..size.x * size.y).into_par_iter();
        Self { size, values: indices.map(|index| value((index % size.x) as i32, (index / size.x) as i32)).collect() }
    }

    /// Returns the value of a cell. Coordinates outside the grid are clamped to its edge.
    #[inline]
    pub fn at(&self, column: i32, row: i32) -> T {
        let column = column.clamp(0, self.size.x as i32 - 1);
        let row = row.clamp(0, self.size.y as i32 - 1);
        self.values[row as usize * self.size.x as usize + column as usize]
    }

    /// Returns the 2×2 block of values that starts at a cell, row by row. Coordinates are clamped as in [`Grid::at`].
    #[inline]
    pub fn square(&self, column: i32, row: i32) -> [T; 4] {
        let clamp = |index: i32, count: u32| index.min(count as i32 - 1).max(0) as usize;
        let width = self.size.x as usize;
        let left = clamp(column, self.size.x);
        let right = clamp(column + 1, self.size.x);
        let top = clamp(row, self.size.y) * width;
        let bottom = clamp(row + 1, self.size.y) * width;
        [self.values[top + left], self.values[top + right], self.values[bottom + left], self.values[bottom + right]]
    }

    /// Returns a grid of half the width and height, rounded up. `merge` makes each of its values from a 2×2 block.
    pub fn halved(&self, merge: impl Fn([T; 4]) -> T + Sync) -> Self {
        Self::from_fn((self.size + 1) / 2, |column, row| merge(self.square(2 * column, 2 * row)))
    }
}

impl<T> Grid<T> {
    /// Returns whether the cell at an index into [`Grid::values`] is in the first or last row or column.
    pub fn is_on_edge(&self, index: u32) -> bool {
        let cell = self.cell_at_index(index);
        cell.min_element() == 0 || (cell + 1).cmpeq(self.size).any()
    }

    fn cell_at_index(&self, index: u32) -> UVec2 {
        UVec2::new(index % self.size.x, index / self.size.x)
    }
}

impl Grid<bool> {
    /// Finds the connected regions of true cells, each as a list of indices. Cells connect by their sides only.
    pub fn regions(mut self) -> impl Iterator<Item = Vec<u32>> {
        (0..self.values.len() as u32).filter_map(move |seed| self.take_region(seed))
    }

    /// Flood-fills from `seed`, if that cell is true. Clears the cells that it finds, and returns their indices.
    fn take_region(&mut self, seed: u32) -> Option<Vec<u32>> {
        if !std::mem::take(&mut self.values[seed as usize]) {
            return None;
        }
        let width = self.size.x;
        let cell_count = self.values.len() as u32;
        // The region is also the queue: the cells from `visited` on have yet to have their neighbours checked.
        let mut region = vec![seed];
        let mut visited = 0;
        while let Some(&cell) = region.get(visited) {
            let column = cell % width;
            let neighbours = [
                (column > 0).then(|| cell - 1),
                (column + 1 < width).then_some(cell + 1),
                cell.checked_sub(width),
                (cell + width < cell_count).then_some(cell + width),
            ];
            for neighbour in neighbours.into_iter().flatten() {
                if std::mem::take(&mut self.values[neighbour as usize]) {
                    region.push(neighbour);
                }
            }
            visited += 1;
        }
        Some(region)
    }

    /// Creates a grid that is true at `indices` and false elsewhere. Returns `None` if there are no indices.
    pub fn marking(size: UVec2, indices: impl IntoIterator<Item = u32>) -> Option<Self> {
        let mut indices = indices.into_iter().peekable();
        indices.peek()?;
        let mut mask = Self::filled(size, false);
        for index in indices {
            mask.values[index as usize] = true;
        }
        Some(mask)
    }
}

impl Grid<f32> {
    /// Interpolates linearly between the four cells around `position`, which is clamped to the grid.
    #[inline]
    pub fn bilinear(&self, position: DVec2) -> f64 {
        let position = position.clamp(DVec2::ZERO, (self.size - 1).as_dvec2());
        let cell = position.as_ivec2();
        let fraction = position - cell.as_dvec2();
        let [top_left, top_right, bottom_left, bottom_right] = self.square(cell.x, cell.y);
        let along_row = |left: f32, right: f32| f64::from(left) + (f64::from(right) - f64::from(left)) * fraction.x;
        let top = along_row(top_left, top_right);
        let bottom = along_row(bottom_left, bottom_right);
        top + (bottom - top) * fraction.y
    }

    /// Returns a fast form of [`Grid::bilinear`] for the cells of another grid, which has `size` columns and rows.
    /// The returned function panics for a cell outside that size.
    ///
    /// `position_of` says where a cell of the other grid lies on this one. It is called once for each column and row,
    /// so its x may depend only on the column, and its y only on the row.
    pub fn resampler<P: Fn(DVec2) -> DVec2>(
        &self,
        size: UVec2,
        position_of: P,
    ) -> impl Fn(i32, i32) -> f32 + Sync + use<'_, P> {
        let last = (self.size - 1).as_dvec2();
        let cells_and_fractions = |axis: usize| -> Vec<(i32, f32)> {
            let positions =
                (0..size[axis]).map(|index| position_of(DVec2::splat(index.into()))[axis].clamp(0.0, last[axis]));
            positions.map(|position| (position as i32, position.fract() as f32)).collect()
        };
        let columns = cells_and_fractions(0);
        let rows = cells_and_fractions(1);
        move |x, y| {
            let (column, fraction_x) = columns[x as usize];
            let (row, fraction_y) = rows[y as usize];
            let [top_left, top_right, bottom_left, bottom_right] = self.square(column, row);
            top_left.lerp(top_right, fraction_x).lerp(bottom_left.lerp(bottom_right, fraction_x), fraction_y)
        }
    }

    /// Interpolates smoothly between the sixteen cells around `position`, with Catmull-Rom splines.
    pub fn bicubic(&self, position: DVec2) -> f32 {
        const OFFSETS: [i32; 4] = [-1, 0, 1, 2];
        let cell = position.floor().as_ivec2();
        let fraction = (position - cell.as_dvec2()).as_vec2();
        let along_row = |dy: i32| catmull_rom(OFFSETS.map(|dx| self.at(cell.x + dx, cell.y + dy)), fraction.x);
        catmull_rom(OFFSETS.map(along_row), fraction.y)
    }

    /// Returns the lowest and the highest value, ignoring NaN. With no other values, it is `[∞, −∞]`.
    pub fn range(&self) -> [f32; 2] {
        const EMPTY: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];
        let union = |left: [f32; 2], right: [f32; 2]| [left[0].min(right[0]), left[1].max(right[1])];
        let range_of_chunk = |chunk: &[f32]| chunk.iter().map(|&value| [value; 2]).fold(EMPTY, union);
        self.values.par_chunks(1 << 16).map(range_of_chunk).reduce(|| EMPTY, union)
    }

    /// Replaces each NaN by a smooth blend of the values around it, so that a void shows as neither a pit nor a wall.
    ///
    /// Smoothing alone would need very many passes to cross a large void. So each void starts from a grid of half the
    /// size, which is filled in the same way. A grid that is all NaN stays so.
    pub(crate) fn fill_voids(&mut self) {
        const SMOOTHING_PASSES: usize = 6;
        let indices = 0..self.values.len() as u32;
        let voids: Vec<u32> = indices.filter(|&index| self.values[index as usize].is_nan()).collect();
        if voids.is_empty() || voids.len() == self.values.len() {
            return;
        }
        let mut coarse = self.halved(|block| {
            let known = block.into_iter().filter(|value| !value.is_nan());
            known.clone().sum::<f32>() / known.count() as f32
        });
        coarse.fill_voids();
        for &index in &voids {
            let coarse_position = (self.cell_at_index(index).as_dvec2() - 0.5) / 2.0;
            self.values[index as usize] = coarse.bilinear(coarse_position) as f32;
        }
        for _ in 0..SMOOTHING_PASSES {
            for &index in &voids {
                let [x, y] = self.cell_at_index(index).as_ivec2().to_array();
                let neighbour_sum = self.at(x - 1, y) + self.at(x + 1, y) + self.at(x, y - 1) + self.at(x, y + 1);
                self.values[index as usize] = neighbour_sum / 4.0;
            }
        }
    }
}

/// Evaluates the Catmull-Rom spline through four evenly spaced values, a fraction `t` of the way from `b` to `c`.
fn catmull_rom([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resampler_matches_bilinear_even_beyond_the_edges() {
        let grid = Grid::from_fn(UVec2::new(7, 5), |x, y| (x * x - 3 * y + x * y % 4) as f32);
        let position_of = |cell: DVec2| cell * DVec2::new(0.4, 0.3) - 1.1;
        let resample = grid.resampler(UVec2::new(24, 20), position_of);
        for x in 0..24 {
            for y in 0..20 {
                let expected = grid.bilinear(position_of(DVec2::new(x.into(), y.into())));
                assert!((f64::from(resample(x, y)) - expected).abs() < 1e-4, "{x}, {y}");
            }
        }
    }
}
