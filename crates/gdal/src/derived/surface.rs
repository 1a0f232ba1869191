//! A DEM resampled to the resolution at which a map is derived from it.

use drape_data::{Dem, Grid};
use glam::{DAffine2, DVec2, Vec2};

/// Heights on square cells, and their position in a frame.
pub(super) struct Surface {
    pub heights: Grid<f32>,
    /// Transforms cell coordinates to the frame. The centres of the cells are at whole coordinates.
    pub frame_from_cell: DAffine2,
}

impl Surface {
    /// Resamples `dem` bicubically, to `factor` times as many cells along each side of the same footprint.
    pub fn resampled(dem: &Dem, factor: f64) -> Self {
        let size = (dem.cells.as_dvec2() * factor).round().as_uvec2();
        let scale = dem.cells.as_dvec2() / size.as_dvec2();
        let lattice_from_cell = DAffine2::from_translation(scale / 2.0 + 0.5) * DAffine2::from_scale(scale);
        let heights = Grid::from_fn(size, |x, y| {
            dem.overview.bicubic(lattice_from_cell.transform_point2(DVec2::new(x.into(), y.into())))
        });
        Self { heights, frame_from_cell: dem.frame_from_lattice * lattice_from_cell }
    }

    /// The side of a cell.
    pub fn cell_m(&self) -> f32 {
        self.frame_from_cell.matrix2.x_axis.length() as f32
    }

    /// The rise per metre at a cell, towards higher columns and towards higher rows.
    pub fn gradient(&self, x: i32, y: i32) -> Vec2 {
        let height_m = |x, y| self.heights.at(x, y);
        let rise_m = Vec2::new(height_m(x + 1, y) - height_m(x - 1, y), height_m(x, y + 1) - height_m(x, y - 1));
        rise_m / (2.0 * self.cell_m())
    }

    /// The centre of a cell in the frame.
    pub fn position(&self, x: i32, y: i32) -> DVec2 {
        self.frame_from_cell.transform_point2(DVec2::new(x.into(), y.into()))
    }
}
