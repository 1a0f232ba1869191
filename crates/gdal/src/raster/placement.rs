//! Where a raster lies, and which of its cells lie under another raster.

use drape_data::{Crs, Dem, Frame, Grid};
use drape_geometry::plane::Bounds;
use gdal::raster::{Buffer, GdalType, RasterBand, ResampleAlg};
use gdal::{Dataset, DriverManager};
use glam::{DAffine2, DVec2, UVec2};

use crate::crs::{Proj, Transform, unit_lattice};
use crate::error::Cause;

/// The size and georeferencing of a raster.
#[derive(Clone, Debug)]
pub struct Placement {
    /// The number of columns and rows.
    pub size: UVec2,
    /// Transforms cell coordinates to the CRS. The outer corner of the first cell is at zero, and its centre at 0.5.
    pub crs_from_cell: DAffine2,
    /// The CRS that the file declares or that was assumed. Without one, coordinates are metres.
    pub crs: Option<Crs>,
}

/// The part of a raster that lies under another.
pub(super) struct Overlap {
    /// The shared area in the raster's CRS, on the other raster's side of the antimeridian.
    pub area: Bounds,
    /// The shift that brought the raster to that side. It is zero or one full turn round the globe.
    shift: DVec2,
}

/// A block of a raster's cells, and the resolution to read it at.
pub(super) struct Window {
    /// The first column and row.
    pub corner: UVec2,
    /// The number of the raster's columns and rows that the window covers.
    pub span: UVec2,
    /// The placement of the values that are read. Its size is less than `span` if the window is read decimated.
    pub placement: Placement,
}

impl Placement {
    /// The raster of `size` cells that exactly covers `bounds`. Its first row is the southern one.
    pub(super) fn covering(bounds: Bounds, size: UVec2, crs: Option<Crs>) -> Self {
        let cell_size = bounds.size() / size.as_dvec2();
        Self { size, crs_from_cell: DAffine2::from_translation(bounds.min) * DAffine2::from_scale(cell_size), crs }
    }

    /// The bounding box of the raster in its own CRS.
    pub fn bounds(&self) -> Bounds {
        Bounds::from_points(self.corners())
    }

    /// The local frame that is centred on the raster.
    pub fn frame(&self) -> Frame {
        Frame::centred_on(self.crs.clone(), self.bounds().centre())
    }

    /// The raster's own [`Placement::frame`], and the transform from cell coordinates to that frame.
    pub(crate) fn frame_and_transform(&self) -> (Frame, DAffine2) {
        let frame = self.frame();
        let frame_from_cell = frame.local_from_crs() * self.crs_from_cell;
        (frame, frame_from_cell)
    }

    /// Creates a DEM with this placement. Voids in `heights` are NaN.
    pub(crate) fn dem(&self, heights: &Grid<f32>) -> Dem {
        let (frame, frame_from_cell) = self.frame_and_transform();
        Dem::from_cells(heights, frame, frame_from_cell)
    }

    /// Creates a GDAL raster in memory with this placement, filled with zeros.
    pub(crate) fn empty_dataset<T: GdalType>(&self, band_count: usize) -> Result<Dataset, Cause> {
        let (width, height) = gdal_size(self.size);
        let driver = DriverManager::get_driver_by_name("MEM")?;
        let mut dataset = driver.create_with_band_type::<T, _>("", width, height, band_count)?;
        let DAffine2 { matrix2, translation } = self.crs_from_cell;
        let [column_step, row_step] = [matrix2.x_axis, matrix2.y_axis];
        dataset.set_geo_transform(&[
            translation.x,
            column_step.x,
            row_step.x,
            translation.y,
            column_step.y,
            row_step.y,
        ])?;
        if let Some(crs) = &self.crs {
            dataset.set_spatial_ref(&crs.spatial_ref()?)?;
        }
        Ok(dataset)
    }

    /// The area of one cell, in the square units of the CRS.
    pub(super) fn cell_area(&self) -> f64 {
        self.crs_from_cell.matrix2.determinant().abs()
    }

    /// The total number of cells. It is a float because a mosaic may have more than fit in 32 bits.
    pub(super) fn cell_count(&self) -> f64 {
        self.size.as_dvec2().element_product()
    }

    fn corners(&self) -> [DVec2; 4] {
        let cells = Bounds { min: DVec2::ZERO, max: self.size.as_dvec2() };
        cells.corners().map(|corner| self.crs_from_cell.transform_point2(corner))
    }

    /// The bounding box of the raster in `target`, or `None` if part of the raster does not exist in that CRS.
    fn full_bounds_in(&self, target: Option<&Crs>) -> Result<Option<Bounds>, Cause> {
        match (&self.crs, target) {
            (Some(crs), Some(target)) => crs.area_in(target, self.corners()),
            _ => Ok(Some(self.bounds())),
        }
    }

    /// The bounding box in the CRS of `frame` of as much of the raster as exists there. It is on the frame's side of the
    /// antimeridian, and is empty if no part of the raster exists there.
    pub(super) fn bounds_in(&self, frame: &Frame) -> Result<Bounds, Cause> {
        const STEPS: u32 = 16;
        let bounds = match self.full_bounds_in(frame.crs.as_ref())? {
            Some(bounds) => bounds,
            None => {
                let cells = unit_lattice(STEPS).map(|fraction| fraction * self.size.as_dvec2());
                let mut points: Vec<_> = cells.map(|cell| self.crs_from_cell.transform_point2(cell)).collect();
                Transform::between(self.crs.as_ref(), frame.crs.as_ref())?.apply(&mut points);
                Bounds::from_points(points.into_iter().filter(|point| point.is_finite()))
            }
        };
        let shift = if bounds.is_empty() { DVec2::ZERO } else { frame.turn(bounds.centre().x) };
        Ok(Bounds { min: bounds.min + shift, max: bounds.max + shift })
    }

    /// Like [`Placement::bounds_in`], but in the cell coordinates of another raster that has the frame's CRS.
    pub(super) fn bounds_in_cells(&self, cell_from_crs: &DAffine2, frame: &Frame) -> Result<Bounds, Cause> {
        // Within one CRS, the raster's own corners give a tighter box if both rasters are rotated.
        let corners = if Transform::between(self.crs.as_ref(), frame.crs.as_ref())?.is_identity() {
            self.corners().map(|corner| corner + frame.turn(self.bounds().centre().x))
        } else {
            self.bounds_in(frame)?.corners()
        };
        Ok(Bounds::from_points(corners.map(|corner| cell_from_crs.transform_point2(corner))))
    }

    /// The first cell and the size of the block that is needed to interpolate anywhere in `area`.
    ///
    /// In `area`, the centres of the cells are at whole coordinates. Returns `None` if it misses the raster.
    pub(super) fn cells_around(&self, area: Bounds) -> Option<(UVec2, UVec2)> {
        let centres = Bounds { min: DVec2::ZERO, max: (self.size - 1).as_dvec2() };
        if area.is_empty() || !area.intersects(centres.grown(1.0)) {
            return None;
        }
        let first = area.min.floor().as_uvec2().min(self.size - 1);
        let last = area.max.ceil().as_uvec2().min(self.size - 1);
        Some((first, last - first + 1))
    }

    /// The parts of this raster that lie under `other`. A raster of the whole world has two if `other` crosses its seam.
    pub(super) fn overlaps(&self, other: &Self) -> Result<Vec<Overlap>, Cause> {
        let bounds = self.bounds();
        let Some(other_bounds) = other.full_bounds_in(self.crs.as_ref())? else {
            return Ok(vec![Overlap { area: bounds, shift: DVec2::ZERO }]);
        };
        let shifts_x = match self.crs.as_ref().and_then(Crs::period) {
            Some(period) => vec![0.0, -period, period],
            None => vec![0.0],
        };
        let mut overlaps = Vec::new();
        for shift in shifts_x.into_iter().map(|x| DVec2::new(x, 0.0)) {
            let area = Bounds { min: bounds.min + shift, max: bounds.max + shift }.intersection(other_bounds);
            if area.size().cmpgt(DVec2::ZERO).all() {
                overlaps.push(Overlap { area, shift });
            }
        }
        Ok(overlaps)
    }

    /// The windows to read in order to resample this raster to `target`. Each has at most `max_side` values a side.
    pub(super) fn windows_under(&self, target: &Self, max_side: u32) -> Result<Vec<Window>, Cause> {
        /// Room for the resampling kernel.
        const MARGIN_CELLS: f64 = 2.0;
        let cell_from_crs = self.crs_from_cell.inverse();
        // GDAL wraps longitudes to wherever a window is, and leaves x alone where there is no transform. So such windows
        // are moved to the target's side of the antimeridian. A projected x is used just as the transform returns it.
        let moves_windows = self.crs.as_ref().is_some_and(Crs::is_geographic)
            || Transform::between(self.crs.as_ref(), target.crs.as_ref())?.is_identity();

        let mut windows = Vec::new();
        for Overlap { area, shift } in self.overlaps(target)? {
            let corners = area.corners().map(|corner| cell_from_crs.transform_point2(corner - shift));
            let cells = Bounds::from_points(corners).grown(MARGIN_CELLS);
            let corner = cells.min.floor().as_uvec2().min(self.size - 1);
            let span = cells.max.ceil().as_uvec2().clamp(corner + 1, self.size) - corner;
            let mut window = self.scaled_window(corner, span, span.min(UVec2::splat(max_side)));
            if moves_windows {
                window.placement.crs_from_cell.translation += shift;
            }
            windows.push(window);
        }
        Ok(windows)
    }

    /// The window of `span` cells from `corner` on, to be read at full resolution.
    pub(super) fn window(&self, corner: UVec2, span: UVec2) -> Window {
        self.scaled_window(corner, span, span)
    }

    /// The window of `span` cells from `corner` on, to be read as `size` values.
    pub(super) fn scaled_window(&self, corner: UVec2, span: UVec2, size: UVec2) -> Window {
        let crs_from_cell = self.crs_from_cell
            * DAffine2::from_translation(corner.as_dvec2())
            * DAffine2::from_scale(span.as_dvec2() / size.as_dvec2());
        Window { corner, span, placement: Self { size, crs_from_cell, crs: self.crs.clone() } }
    }
}

impl Window {
    /// Reads the window from `band`, row by row. Without `resampling`, a decimated read takes the nearest cell.
    pub fn read<T: GdalType + Copy>(
        &self,
        band: &RasterBand,
        resampling: Option<ResampleAlg>,
    ) -> Result<Vec<T>, Cause> {
        let corner = (self.corner.x as isize, self.corner.y as isize);
        let buffer = band.read_as(corner, gdal_size(self.span), gdal_size(self.placement.size), resampling)?;
        Ok(buffer.into_shape_and_vec().1)
    }

    /// Creates a GDAL raster in memory from values that were read for this window, with one `Vec` for each band.
    pub fn to_dataset<T: GdalType + Copy>(&self, bands: Vec<Vec<T>>) -> Result<Dataset, Cause> {
        let dataset = self.placement.empty_dataset::<T>(bands.len())?;
        let size = gdal_size(self.placement.size);
        for (index, values) in bands.into_iter().enumerate() {
            dataset.rasterband(index + 1)?.write((0, 0), size, &mut Buffer::new(size, values))?;
        }
        Ok(dataset)
    }
}

fn gdal_size(size: UVec2) -> (usize, usize) {
    (size.x as usize, size.y as usize)
}

/// Divides a grid of `size` cells into blocks of at most `side` cells a side. Yields the first cell and the size of each
/// block, row by row.
pub(super) fn blocks(size: UVec2, side: u32) -> impl Iterator<Item = (UVec2, UVec2)> {
    let starts = move |length: u32| (0..length).step_by(side as usize);
    let corners = starts(size.y).flat_map(move |y| starts(size.x).map(move |x| UVec2::new(x, y)));
    corners.map(move |corner| (corner, (size - corner).min(UVec2::splat(side))))
}

/// The column and row of each cell of a grid of `size`, row by row.
pub(super) fn cells_of(size: UVec2) -> impl Iterator<Item = UVec2> {
    (0..size.y).flat_map(move |y| (0..size.x).map(move |x| UVec2::new(x, y)))
}
