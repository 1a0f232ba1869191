//! A digital elevation model (DEM) in the frame of a scene.

use drape_geometry::plane::Bounds;
use glam::{DAffine2, DVec2, UVec2};

use crate::error::FileError;
use crate::frame::Frame;
use crate::grid::Grid;

/// Reads the heights of a DEM that is too large to hold in memory.
pub trait CellSource: Send + Sync {
    /// Reads `size` heights that are `stride` lattice points apart, starting at the lattice point `first`.
    /// Voids are NaN.
    fn samples(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError>;

    /// Returns whether reading may have to wait for a server.
    fn is_remote(&self) -> bool {
        false
    }
}

/// A digital elevation model: a grid of heights, and where it lies.
///
/// Heights are addressed on a *lattice*. Its points are the centres of the cells, plus one more point all around that
/// repeats the edge, so that heights can be interpolated right up to the border. Cell 0 is lattice point 1, and the
/// DEM's footprint runs from 0.5 to `cells + 0.5`.
///
/// A small DEM is all in [`Dem::overview`].
/// A large one has only some of its lattice points there, and streams the rest.
pub struct Dem {
    /// The frame that this DEM sets for its scene.
    pub frame: Frame,
    /// The number of columns and rows of cells.
    pub cells: UVec2,
    /// The transform from lattice coordinates to the frame.
    pub frame_from_lattice: DAffine2,
    /// The heights in metres at every [`stride`](Dem::stride)-th lattice point, with voids filled in.
    pub overview: Grid<f32>,
    /// The spacing of the overview in lattice points. It is a power of two, and is 1 if the whole DEM is in memory.
    pub stride: u32,
    /// Marks the samples of the overview that had no data. `None` if there are no voids.
    pub voids: Option<Grid<bool>>,
    /// Marks the samples of the overview that are under the sea. `None` if there is no sea floor below zero.
    pub sea_floor: Option<Grid<bool>>,
    /// Marks the samples of the overview that are dry land at a height of exactly zero. `None` if there are none.
    pub dry_zeros: Option<Grid<bool>>,
    /// For a streamed DEM, the error of the overview: how far the full heights stray from it in each of its squares.
    /// For web tiles that have not been read it is an estimate, which they may exceed.
    pub stray_m: Option<Grid<f32>>,
    /// The lowest and the highest height.
    pub range_m: [f32; 2],
    /// The attribution that the DEM's source asks for.
    pub credit: Option<String>,
    /// Notes on what was assumed when the DEM was read.
    pub notes: Vec<String>,
    /// For a streamed DEM, the reader of its full heights.
    pub source: Option<Box<dyn CellSource>>,
}

impl Dem {
    /// Creates a DEM from heights in metres, with NaN for voids.
    /// `frame_from_cell` maps cell coordinates, in which the outer corner of cell 0 is the origin.
    pub fn from_cells(heights: &Grid<f32>, frame: Frame, frame_from_cell: DAffine2) -> Self {
        let lattice = Grid::from_fn(heights.size + 2, |column, row| heights.at(column - 1, row - 1));
        Self::from_overview(lattice, 1, heights.size, frame, frame_from_cell)
    }

    /// Creates flat ground at a height of zero, which covers `extent` in `frame`.
    pub fn flat(frame: Frame, extent: Bounds) -> Self {
        const CELLS_PER_SIDE: u32 = 14;
        let cell_size = extent.size() / f64::from(CELLS_PER_SIDE);
        let frame_from_cell = DAffine2::from_translation(extent.min) * DAffine2::from_scale(cell_size);
        Self::from_cells(&Grid::filled(UVec2::splat(CELLS_PER_SIDE), 0.0), frame, frame_from_cell)
    }

    /// Creates a DEM that has `cells` columns and rows, from the heights at every `stride`-th lattice point.
    pub fn from_overview(
        mut overview: Grid<f32>,
        stride: u32,
        cells: UVec2,
        frame: Frame,
        frame_from_cell: DAffine2,
    ) -> Self {
        let has_voids = overview.values.iter().any(|height| height.is_nan());
        let voids = has_voids.then(|| Grid::from_fn(overview.size, |column, row| overview.at(column, row).is_nan()));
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

    /// Returns the area that the cells cover, in lattice coordinates.
    pub fn footprint(&self) -> Bounds {
        Bounds { min: DVec2::splat(0.5), max: self.cells.as_dvec2() + 0.5 }
    }

    /// Returns the bounding box of the DEM in its frame.
    pub fn extent(&self) -> Bounds {
        Bounds::from_points(self.footprint().corners().map(|corner| self.frame_from_lattice.transform_point2(corner)))
    }

    /// Returns the width and the height of a cell.
    pub fn cell_m(&self) -> DVec2 {
        let axes = self.frame_from_lattice.matrix2;
        DVec2::new(axes.x_axis.length(), axes.y_axis.length())
    }

    /// Reads `size` heights that are `stride` lattice points apart, starting at the lattice point `first`.
    ///
    /// A streamed DEM may block, and returns NaN for voids.
    pub fn read(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError> {
        if let Some(source) = &self.source {
            return source.samples(first, stride, size);
        }
        let first = first.as_ivec2();
        let stride = stride as i32;
        Ok(Grid::from_fn(size, |column, row| self.overview.at(first.x + column * stride, first.y + row * stride)))
    }
}
