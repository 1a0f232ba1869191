//! The two demo landscapes, and the maps that are derived from their heights.

mod alps;
mod contours;
mod coverage;
mod drainage;
mod island;
mod smoothing;

use drape_data::{Dem, Grid};
use glam::{DAffine2, DVec2};

pub use self::alps::alps;
pub use self::island::Island;

/// Heights on square cells, and where they lie.
struct Surface {
    heights: Grid<f32>,
    /// From cells, whose centres are whole, to the frame.
    frame_from_cell: DAffine2,
}

impl Surface {
    /// The heights of `dem`, smoothly resampled to cells `factor` times as fine over the same footprint.
    fn of(dem: &Dem, factor: f64) -> Self {
        let size = (dem.cells.as_dvec2() * factor).round().as_uvec2();
        let scale = dem.cells.as_dvec2() / size.as_dvec2();
        let lattice_from_cell = DAffine2::from_translation(scale / 2.0 + 0.5) * DAffine2::from_scale(scale);
        let heights = Grid::from_fn(size, |x, y| {
            dem.overview.bicubic(lattice_from_cell.transform_point2(DVec2::new(x.into(), y.into())))
        });
        Self { heights, frame_from_cell: dem.frame_from_lattice * lattice_from_cell }
    }

    fn cell_m(&self) -> f32 {
        self.frame_from_cell.matrix2.x_axis.length() as f32
    }

    /// The rise per metre along columns and rows.
    fn gradient(&self, x: i32, y: i32) -> glam::Vec2 {
        let at = |x, y| self.heights.at(x, y);
        glam::Vec2::new(at(x + 1, y) - at(x - 1, y), at(x, y + 1) - at(x, y - 1)) / (2.0 * self.cell_m())
    }

    fn position(&self, x: i32, y: i32) -> DVec2 {
        self.frame_from_cell.transform_point2(DVec2::new(x.into(), y.into()))
    }
}
