//! A DEM in the local frame.

use std::path::PathBuf;

use drape_geometry::internal::Bounds;
use glam::{DAffine2, DVec2, UVec2};

use super::mosaic::Mosaic;
use super::{Grid, HeightUnit, Placement, TerrainChoice};
use crate::{Crs, FileError, Frame};

/// A DEM with no more cells than this a side stays in memory whole.
const RESIDENT_CELLS: u32 = 4094;
/// A larger one keeps an overview of at most this many samples a side, and is read as it is needed.
const OVERVIEW_SAMPLES: u32 = 2600;
/// Each costs another read of the whole DEM.
const MOST_UNTAGGED_VOIDS: usize = 3;
const HIGHEST_ON_EARTH_M: f32 = 9000.0;
const CELLS_PER_READ: u32 = 8 << 20;

/// What the user may say of a DEM that its file does not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DemOptions {
    /// The CRS, for a file that has none.
    pub crs: Option<Crs>,
    /// The unit of its values, whatever the file says.
    pub height_unit: Option<HeightUnit>,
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
    /// Where `stride` is over 1: how far the DEM strays from the overview, in each square of it.
    pub stray_m: Option<Grid<f32>>,
    /// The lowest and highest height.
    pub range_m: [f32; 2],
    /// What was assumed in reading it.
    pub notes: Vec<String>,
    source: Option<Mosaic>,
}

impl Dem {
    /// Reads one file, or several tiles as one DEM.
    pub fn open(paths: &[PathBuf], options: &DemOptions) -> Result<Self, FileError> {
        let (mut tiles, mut notes) = (Vec::new(), Vec::new());
        for path in paths {
            let choice = TerrainChoice::within(path, options)?;
            tiles.extend(choice.tiles);
            notes.extend(choice.notes);
        }
        let mosaic = Mosaic::open(&tiles, options, &mut notes)?;
        let mut dem = match mosaic.placement.size.max_element() {
            ..=RESIDENT_CELLS => Self::resident(mosaic, &mut notes)?,
            _ => Self::streamed(mosaic, &mut notes)?,
        };
        if dem.overview.values[0].is_nan() {
            return Err(FileError::new(
                &paths[0],
                "every cell is void or beyond 30 km; if they are not in metres, pass --height-unit",
            ));
        }
        let is_on_earth = dem.frame.crs.as_ref().is_none_or(Crs::is_on_earth);
        if is_on_earth && dem.range_m[1] > HIGHEST_ON_EARTH_M {
            notes.push("is higher than any mountain; if its unit is another, pass --height-unit".into());
        }
        notes.sort();
        notes.dedup();
        dem.notes = notes;
        Ok(dem)
    }

    fn resident(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Self, FileError> {
        let mut heights = mosaic.read(UVec2::ZERO, mosaic.placement.size)?;
        if heights.void_collar() {
            notes.push("has a margin of zeros with a cliff all along it, which is read as void".into());
        }
        for _ in 0..MOST_UNTAGGED_VOIDS {
            if !mosaic.learn_void(&heights.values, heights.range(), notes) {
                break;
            }
            heights = mosaic.read(UVec2::ZERO, mosaic.placement.size)?;
            heights.void_collar();
        }
        Ok(Self::from_cells(&heights, &mosaic.placement))
    }

    fn streamed(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Self, FileError> {
        let stride = (mosaic.placement.size.max_element() + 2).div_ceil(OVERVIEW_SAMPLES).next_power_of_two();
        let (mut overview, mut stray_m, mut range_m) = scan(&mosaic, stride)?;
        for _ in 0..MOST_UNTAGGED_VOIDS {
            if !mosaic.learn_void(&overview.values, range_m, notes) {
                break;
            }
            (overview, stray_m, range_m) = scan(&mosaic, stride)?;
        }
        let dem = Self::new(overview, stride, &mosaic.placement);
        Ok(Self { stray_m: Some(stray_m), range_m, source: Some(mosaic), ..dem })
    }

    /// A DEM of heights in memory, with NaN for voids.
    pub fn from_cells(heights: &Grid<f32>, placement: &Placement) -> Self {
        Self::new(Grid::from_fn(heights.size + 2, |x, y| heights.at(x - 1, y - 1)), 1, placement)
    }

    /// Level ground over `extent` of `frame`.
    pub fn flat(frame: Frame, extent: Bounds) -> Self {
        const CELLS: u32 = 14;
        let cell = extent.size() / f64::from(CELLS);
        let placement = Placement { size: UVec2::splat(CELLS), crs_from_cell: DAffine2::IDENTITY, crs: None };
        let frame_from_lattice = DAffine2::from_translation(extent.min - cell / 2.0) * DAffine2::from_scale(cell);
        Self { frame, frame_from_lattice, ..Self::from_cells(&Grid::filled(placement.size, 0.0), &placement) }
    }

    /// Keeps the coordinates of the CRS as they are, for a frame that the caller's own data shares.
    pub fn in_plain_frame(self) -> Self {
        Self {
            frame_from_lattice: affine(|p| self.frame.to_crs(self.frame_from_lattice.transform_point2(p))),
            frame: Frame::default(),
            ..self
        }
    }

    fn new(mut overview: Grid<f32>, stride: u32, placement: &Placement) -> Self {
        let frame = placement.frame();
        let frame_from_lattice = affine(|p| frame.to_local(placement.crs_from_cell.transform_point2(p - 0.5)));
        let has_voids = overview.values.iter().any(|height| height.is_nan());
        let voids = has_voids.then(|| Grid::from_fn(overview.size, |x, y| overview.at(x, y).is_nan()));
        let range_m = overview.range();
        overview.fill_voids();
        Self {
            frame,
            cells: placement.size,
            frame_from_lattice,
            overview,
            stride,
            voids,
            stray_m: None,
            range_m,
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
        Bounds::of(self.footprint().corners().map(|corner| self.frame_from_lattice.transform_point2(corner)))
    }

    /// The width and height of a cell.
    pub fn cell_m(&self) -> DVec2 {
        DVec2::new(self.frame_from_lattice.matrix2.x_axis.length(), self.frame_from_lattice.matrix2.y_axis.length())
    }

    /// Reads `size` samples, `stride` apart, from lattice point `first` on. Voids are NaN.
    pub fn read(&self, first: UVec2, stride: u32, size: UVec2) -> Result<Grid<f32>, FileError> {
        let Some(mosaic) = &self.source else {
            return Ok(Grid::from_fn(size, |x, y| {
                self.overview.at(first.x as i32 + x * stride as i32, first.y as i32 + y * stride as i32)
            }));
        };
        let mut values = Vec::with_capacity((size.x * size.y) as usize);
        let rows_per_read = (CELLS_PER_READ / (size.x * stride * stride)).max(1);
        for row in (0..size.y).step_by(rows_per_read as usize) {
            let rows = rows_per_read.min(size.y - row);
            let window =
                Window::read(mosaic, first + UVec2::Y * row * stride, (UVec2::new(size.x, rows) - 1) * stride)?;
            values.extend(
                (0..rows)
                    .flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)))
                    .map(|sample| window.at(sample * stride)),
            );
        }
        Ok(Grid { size, values })
    }
}

/// The matrix of a map that is known to be affine.
fn affine(map: impl Fn(DVec2) -> DVec2) -> DAffine2 {
    const LEVER: f64 = 4096.0;
    let origin = map(DVec2::ZERO);
    DAffine2::from_cols((map(DVec2::X * LEVER) - origin) / LEVER, (map(DVec2::Y * LEVER) - origin) / LEVER, origin)
}

/// Part of the lattice at full resolution.
struct Window {
    cells: Grid<f32>,
    shift: glam::IVec2,
}

impl Window {
    fn read(mosaic: &Mosaic, first: UVec2, span: UVec2) -> Result<Self, FileError> {
        let [low, high] =
            [first, first + span].map(|point| point.saturating_sub(UVec2::ONE).min(mosaic.placement.size - 1));
        Ok(Self { cells: mosaic.read(low, high - low + 1)?, shift: first.as_ivec2() - 1 - low.as_ivec2() })
    }

    #[inline]
    fn at(&self, offset: UVec2) -> f32 {
        self.cells.at(offset.x as i32 + self.shift.x, offset.y as i32 + self.shift.y)
    }
}

/// One pass over a large DEM, for its overview, how far it strays from that, and its range.
fn scan(mosaic: &Mosaic, stride: u32) -> Result<(Grid<f32>, Grid<f32>, [f32; 2]), FileError> {
    let squares = (mosaic.placement.size + stride) / stride;
    let (mut overview, mut strays) = (Grid::filled(squares + 1, f32::NAN), Grid::filled(squares, 0.0));
    let mut range = [f32::INFINITY, f32::NEG_INFINITY];
    let per_read = (CELLS_PER_READ.isqrt() / stride).max(1);
    let corners = (0..squares.y)
        .step_by(per_read as usize)
        .flat_map(|y| (0..squares.x).step_by(per_read as usize).map(move |x| UVec2::new(x, y)));
    for corner in corners {
        let size = (squares - corner).min(UVec2::splat(per_read));
        let window = Window::read(mosaic, corner * stride, size * stride)?;
        let samples = Grid::from_fn(size + 1, |x, y| window.at(UVec2::new(x as u32, y as u32) * stride));
        let found = Grid::from_fn(size, |x, y| {
            let [a, b, c, d] = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| samples.at(x + i, y + j));
            let (mut stray, mut low, mut high) = (0.0_f32, f32::INFINITY, f32::NEG_INFINITY);
            for j in 0..=stride {
                let down = j as f32 / stride as f32;
                let (left, right) = (a + (c - a) * down, b + (d - b) * down);
                for i in 0..=stride {
                    let height = window.at(UVec2::new(x as u32 * stride + i, y as u32 * stride + j));
                    stray = stray.max((height - left - (right - left) * i as f32 / stride as f32).abs());
                    (low, high) = (low.min(height), high.max(height));
                }
            }
            // Beside a void the overview is a guess, so allow for the square's whole relief.
            [if (a + b + c + d).is_nan() { (2.0 * (high - low)).max(0.0) } else { stray }, low, high]
        });
        for (x, y) in (0..=size.y).flat_map(|y| (0..=size.x).map(move |x| (x, y))) {
            overview.values[((corner.y + y) * (squares.x + 1) + corner.x + x) as usize] =
                samples.at(x as i32, y as i32);
            if x < size.x && y < size.y {
                let [stray, low, high] = found.at(x as i32, y as i32);
                strays.values[((corner.y + y) * squares.x + corner.x + x) as usize] = stray;
                range = [range[0].min(low), range[1].max(high)];
            }
        }
    }
    Ok((overview, strays, range))
}
