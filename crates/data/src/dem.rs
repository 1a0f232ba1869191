//! A DEM in the local frame.

use drape_geometry::plane::Bounds;
use glam::{DAffine2, DVec2, UVec2};

use crate::{FileError, Frame, Grid};

/// Where the cells of a DEM come from, if it is too large to hold whole.
pub trait CellSource: Send + Sync {
    /// As [`Dem::read`].
    fn samples(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError>;

    /// Whether reading may wait for a server.
    fn is_remote(&self) -> bool {
        false
    }
}

/// Heights on a *lattice*: the centres of the cells, with one more point all round that repeats the
/// edge. So cell 0 is lattice point 1, and the footprint runs from 0.5 to `cells + 0.5`.
pub struct Dem {
    /// The frame that it sets for its scene.
    pub frame: Frame,
    /// Columns and rows of cells.
    pub cells: UVec2,
    /// From the lattice to the frame.
    pub frame_from_lattice: DAffine2,
    /// The heights in metres at every `stride`-th lattice point, with voids filled.
    pub overview: Grid<f32>,
    /// A power of two. It is 1 if the whole DEM is in memory.
    pub stride: u32,
    /// Which samples of the overview were voids, if any were.
    pub voids: Option<Grid<bool>>,
    /// Which samples of the overview are under the sea, if any below zero are.
    pub sea_floor: Option<Grid<bool>>,
    /// Which samples of the overview are dry land although they are at exactly zero, if any are.
    pub dry_zeros: Option<Grid<bool>>,
    /// Where `stride` is over 1: how far the DEM strays from the overview, in each square of it. For tiles that have
    /// not been read it is a guess, which they may exceed.
    pub stray_m: Option<Grid<f32>>,
    /// The lowest and highest height.
    pub range_m: [f32; 2],
    /// Whom it is from, if its source says so.
    pub credit: Option<String>,
    /// What was assumed in reading it.
    pub notes: Vec<String>,
    /// Where `stride` is over 1: the rest of its cells.
    pub source: Option<Box<dyn CellSource>>,
}

impl Dem {
    /// A DEM of heights in memory, with NaN for voids. `frame_from_cell` counts from the outer corner of cell 0.
    pub fn from_cells(heights: &Grid<f32>, frame: Frame, frame_from_cell: DAffine2) -> Self {
        let lattice = Grid::from_fn(heights.size + 2, |x, y| heights.at(x - 1, y - 1));
        Self::from_overview(lattice, 1, heights.size, frame, frame_from_cell)
    }

    /// Level ground over `extent` of `frame`.
    pub fn flat(frame: Frame, extent: Bounds) -> Self {
        const CELLS: u32 = 14;
        let cell = extent.size() / f64::from(CELLS);
        let frame_from_cell = DAffine2::from_translation(extent.min) * DAffine2::from_scale(cell);
        Self::from_cells(&Grid::filled(UVec2::splat(CELLS), 0.0), frame, frame_from_cell)
    }

    /// A DEM of so many `cells`, of which `overview` has every `stride`-th lattice point.
    pub fn from_overview(
        mut overview: Grid<f32>,
        stride: u32,
        cells: UVec2,
        frame: Frame,
        frame_from_cell: DAffine2,
    ) -> Self {
        let has_voids = overview.values.iter().any(|height| height.is_nan());
        let voids = has_voids.then(|| Grid::from_fn(overview.size, |x, y| overview.at(x, y).is_nan()));
        let range_m = overview.range();
        overview.fill_voids();
        Self {
            frame,
            cells,
            frame_from_lattice: frame_from_cell * DAffine2::from_translation(DVec2::splat(-0.5)),
            overview,
            stride,
            voids,
            sea_floor: None,
            dry_zeros: None,
            stray_m: None,
            range_m,
            credit: None,
            notes: Vec::new(),
            source: None,
        }
    }

    /// The footprint, on the lattice.
    pub fn footprint(&self) -> Bounds {
        Bounds { min: DVec2::splat(0.5), max: self.cells.as_dvec2() + 0.5 }
    }

    /// The box round the footprint, in the frame.
    pub fn extent(&self) -> Bounds {
        Bounds::from_points(self.footprint().corners().map(|corner| self.frame_from_lattice.transform_point2(corner)))
    }

    /// The width and height of a cell.
    pub fn cell_m(&self) -> DVec2 {
        DVec2::new(self.frame_from_lattice.matrix2.x_axis.length(), self.frame_from_lattice.matrix2.y_axis.length())
    }

    /// Reads `size` samples, `stride` apart, from lattice point `first` on. Voids are NaN.
    pub fn read(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError> {
        let (corner, step) = (first.as_ivec2(), stride as i32);
        let Some(source) = &self.source else {
            return Ok(Grid::from_fn(size, |x, y| self.overview.at(corner.x + x * step, corner.y + y * step)));
        };
        source.samples(first, stride, size)
    }
}
