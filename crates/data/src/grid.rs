//! A rectangle of values.

use glam::{DVec2, FloatExt, UVec2};
use rayon::prelude::*;

/// Values in rows.
#[derive(Clone, Debug)]
pub struct Grid<T> {
    /// Columns and rows.
    pub size: UVec2,
    /// One row after another.
    pub values: Vec<T>,
}

impl<T: Copy + Send + Sync> Grid<T> {
    /// A grid of one value.
    pub fn filled(size: UVec2, value: T) -> Self {
        Self { size, values: vec![value; size.x as usize * size.y as usize] }
    }

    /// A grid of `value(column, row)`, worked out on all cores.
    pub fn from_fn(size: UVec2, value: impl Fn(i32, i32) -> T + Sync) -> Self {
        let cells = (0..size.x * size.y).into_par_iter();
        Self { size, values: cells.map(|i| value((i % size.x) as i32, (i / size.x) as i32)).collect() }
    }

    /// The value in a cell, or in the nearest one.
    #[inline]
    pub fn at(&self, column: i32, row: i32) -> T {
        let column = column.clamp(0, self.size.x as i32 - 1);
        let row = row.clamp(0, self.size.y as i32 - 1);
        self.values[row as usize * self.size.x as usize + column as usize]
    }

    /// [`Grid::at`] a cell and the next in its row, and then at the two below those.
    #[inline]
    pub fn square(&self, column: i32, row: i32) -> [T; 4] {
        let within = |index: i32, count: u32| index.min(count as i32 - 1).max(0) as usize;
        let (left, right) = (within(column, self.size.x), within(column + 1, self.size.x));
        let width = self.size.x as usize;
        let (top, bottom) = (within(row, self.size.y) * width, within(row + 1, self.size.y) * width);
        [self.values[top + left], self.values[top + right], self.values[bottom + left], self.values[bottom + right]]
    }

    /// A grid half as large each way, rounded up, with `merge` of each four cells.
    pub fn halved(&self, merge: impl Fn([T; 4]) -> T + Sync) -> Self {
        Self::from_fn((self.size + 1) / 2, |x, y| merge(self.square(2 * x, 2 * y)))
    }
}

impl<T> Grid<T> {
    /// Whether the cell at an index of its values is in its first or last row or column.
    pub fn is_on_edge(&self, index: u32) -> bool {
        let cell = UVec2::new(index % self.size.x, index / self.size.x);
        cell.min_element() == 0 || (cell + 1).cmpeq(self.size).any()
    }
}

impl Grid<bool> {
    /// The indices of each group of true cells that hang together by their sides.
    pub fn regions(mut self) -> impl Iterator<Item = Vec<u32>> {
        let (width, count) = (self.size.x, self.values.len() as u32);
        (0..count).filter_map(move |seed| {
            let mut take = |cell: u32| std::mem::take(&mut self.values[cell as usize]);
            let (mut region, mut done) = (take(seed).then(|| vec![seed])?, 0);
            while let Some(&cell) = region.get(done) {
                let neighbours = [
                    (cell % width > 0).then(|| cell - 1),
                    Some(cell + 1).filter(|next| next % width > 0),
                    cell.checked_sub(width),
                    Some(cell + width).filter(|&below| below < count),
                ];
                region.extend(neighbours.into_iter().flatten().filter(|&next| take(next)));
                done += 1;
            }
            Some(region)
        })
    }

    /// A grid that is true at some indices, if there are any.
    pub fn marking(size: UVec2, indices: impl IntoIterator<Item = u32>) -> Option<Self> {
        let mut indices = indices.into_iter().peekable();
        let mut marks = indices.peek().map(|_| Self::filled(size, false))?;
        indices.for_each(|index| marks.values[index as usize] = true);
        Some(marks)
    }
}

impl Grid<f32> {
    /// Interpolates between the cells, which stand at whole coordinates.
    #[inline]
    pub fn bilinear(&self, at: DVec2) -> f64 {
        let at = at.clamp(DVec2::ZERO, (self.size - 1).as_dvec2());
        let cell = at.as_ivec2();
        let share = at - cell.as_dvec2();
        let [top_left, top_right, bottom_left, bottom_right] = self.square(cell.x, cell.y);
        let between = |left: f32, right: f32| f64::from(left) + (f64::from(right) - f64::from(left)) * share.x;
        let top = between(top_left, top_right);
        top + (between(bottom_left, bottom_right) - top) * share.y
    }

    /// [`Grid::bilinear`] at the cells of another grid, of `size`. It panics outside that.
    ///
    /// `place` says where such a cell lies on this grid. Its x may depend only on the column, and its y only on the row,
    /// since each column and each row is placed just once.
    pub fn resampler<P: Fn(DVec2) -> DVec2>(
        &self,
        size: UVec2,
        place: P,
    ) -> impl Fn(i32, i32) -> f32 + Sync + use<'_, P> {
        let last = (self.size - 1).as_dvec2();
        let [columns, rows] = [0, 1].map(|axis| {
            let placed = (0..size[axis]).map(|index| place(DVec2::splat(index.into()))[axis].clamp(0.0, last[axis]));
            placed.map(|at| (at as i32, at.fract() as f32)).collect::<Vec<_>>()
        });
        move |x, y| {
            let ((column, across), (row, down)) = (columns[x as usize], rows[y as usize]);
            let [top_left, top_right, bottom_left, bottom_right] = self.square(column, row);
            top_left.lerp(top_right, across).lerp(bottom_left.lerp(bottom_right, across), down)
        }
    }

    /// Interpolates smoothly, with Catmull-Rom splines.
    pub fn bicubic(&self, at: DVec2) -> f32 {
        let cell = at.floor().as_ivec2();
        let share = (at - cell.as_dvec2()).as_vec2();
        let spline = |[a, b, c, d]: [f32; 4], t: f32| {
            b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
        };
        spline([-1, 0, 1, 2].map(|j| spline([-1, 0, 1, 2].map(|i| self.at(cell.x + i, cell.y + j)), share.x)), share.y)
    }

    /// The lowest and highest value that is a number.
    pub fn range(&self) -> [f32; 2] {
        const NONE: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];
        let join =
            |[low, high]: [f32; 2], [other_low, other_high]: [f32; 2]| [low.min(other_low), high.max(other_high)];
        let of_chunk = |chunk: &[f32]| chunk.iter().map(|&value| [value; 2]).fold(NONE, join);
        self.values.par_chunks(1 << 16).map(of_chunk).reduce(|| NONE, join)
    }

    /// Replaces each NaN by a smooth blend of the values round it, so that a void is no pit and no wall.
    pub(crate) fn fill_voids(&mut self) {
        const SMOOTHING_PASSES: usize = 6;
        let voids: Vec<u32> = (0..self.values.len() as u32).filter(|&i| self.values[i as usize].is_nan()).collect();
        if voids.is_empty() || voids.len() == self.values.len() {
            return;
        }
        let mut coarse = self.halved(|four| {
            let known = four.into_iter().filter(|value| !value.is_nan());
            known.clone().sum::<f32>() / known.count() as f32
        });
        coarse.fill_voids();
        let width = self.size.x;
        for &i in &voids {
            self.values[i as usize] = coarse.bilinear((UVec2::new(i % width, i / width).as_dvec2() - 0.5) / 2.0) as f32;
        }
        for &i in std::iter::repeat_n(&voids, SMOOTHING_PASSES).flatten() {
            let (x, y) = ((i % width) as i32, (i / width) as i32);
            self.values[i as usize] =
                (self.at(x - 1, y) + self.at(x + 1, y) + self.at(x, y - 1) + self.at(x, y + 1)) / 4.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resampler_interpolates_as_bilinear_does_also_beyond_the_edges() {
        let grid = Grid::from_fn(UVec2::new(7, 5), |x, y| (x * x - 3 * y + x * y % 4) as f32);
        let place = |cell: DVec2| cell * DVec2::new(0.4, 0.3) - 1.1;
        let resampled = grid.resampler(UVec2::new(24, 20), place);
        for (x, y) in (0..24).flat_map(|x| (0..20).map(move |y| (x, y))) {
            let expected = grid.bilinear(place(DVec2::new(x.into(), y.into())));
            assert!((f64::from(resampled(x, y)) - expected).abs() < 1e-4, "{x}, {y}");
        }
    }
}
