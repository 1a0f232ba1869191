//! Where a raster lies, and which of its cells lie under another.

use drape_data::{Crs, Dem, Frame, Grid};
use drape_geometry::plane::Bounds;
use gdal::{Dataset, DriverManager};
use glam::{DAffine2, DVec2, UVec2};

use crate::crs::{Proj, Transform, unit_lattice};
use crate::error::Cause;

/// Where a raster lies.
#[derive(Clone, Debug)]
pub struct Placement {
    /// Columns and rows.
    pub size: UVec2,
    /// From cells, whose outer corner is zero, to the CRS.
    pub crs_from_cell: DAffine2,
    /// The CRS, as found or assumed.
    pub crs: Option<Crs>,
}

/// The part of a raster that lies under another.
pub(super) struct Overlap {
    /// In the raster's CRS, on the other's side of the antimeridian.
    pub area: Bounds,
    /// The whole turns round the globe that brought it there.
    turn: DVec2,
}

/// A block of a raster's cells, and the size that it is read at.
pub(super) struct Window {
    pub corner: UVec2,
    pub span: UVec2,
    /// Of the values as they are read.
    pub placement: Placement,
}

impl Placement {
    /// The raster of `size` cells that just covers `bounds`, from its southern row up.
    pub(super) fn over(bounds: Bounds, size: UVec2, crs: Option<Crs>) -> Self {
        let crs_from_cell =
            DAffine2::from_translation(bounds.min) * DAffine2::from_scale(bounds.size() / size.as_dvec2());
        Self { size, crs_from_cell, crs }
    }

    fn corners(&self) -> [DVec2; 4] {
        let cells = Bounds { min: DVec2::ZERO, max: self.size.as_dvec2() };
        cells.corners().map(|corner| self.crs_from_cell.transform_point2(corner))
    }

    /// The box round its footprint, in its CRS.
    pub fn bounds(&self) -> Bounds {
        Bounds::from_points(self.corners())
    }

    /// The area of a cell, in its CRS.
    pub(super) fn cell_area(&self) -> f64 {
        self.crs_from_cell.matrix2.determinant().abs()
    }

    /// The box round its footprint in another CRS, unless part of it has no place there.
    fn whole_bounds_in(&self, crs: Option<&Crs>) -> Result<Option<Bounds>, Cause> {
        self.crs.as_ref().zip(crs).map_or(Ok(Some(self.bounds())), |(own, other)| own.area_in(other, self.corners()))
    }

    /// The box round as much of its footprint as has a place in `frame`, in that frame's CRS.
    pub(super) fn bounds_in(&self, frame: &Frame) -> Result<Bounds, Cause> {
        const STEPS: u32 = 16;
        let bounds = match self.whole_bounds_in(frame.crs.as_ref())? {
            Some(whole) => whole,
            None => {
                let cells = unit_lattice(STEPS).map(|share| share * self.size.as_dvec2());
                let mut points: Vec<_> = cells.map(|cell| self.crs_from_cell.transform_point2(cell)).collect();
                Transform::between(self.crs.as_ref(), frame.crs.as_ref())?.apply(&mut points);
                Bounds::from_points(points.into_iter().filter(|p| p.is_finite()))
            }
        };
        let turn = if bounds.is_empty() { DVec2::ZERO } else { frame.turn(bounds.centre().x) };
        Ok(Bounds { min: bounds.min + turn, max: bounds.max + turn })
    }

    /// The same box among the cells of another raster, which is in the frame's CRS.
    pub(super) fn bounds_among(&self, cell_from_crs: &DAffine2, frame: &Frame) -> Result<Bounds, Cause> {
        let corners = if Transform::between(self.crs.as_ref(), frame.crs.as_ref())?.is_identity() {
            self.corners().map(|corner| corner + frame.turn(self.bounds().centre().x))
        } else {
            self.bounds_in(frame)?.corners()
        };
        Ok(Bounds::from_points(corners.map(|corner| cell_from_crs.transform_point2(corner))))
    }

    /// The first cell and the size of the block that is needed to interpolate anywhere in `area`, in which the centres
    /// of the cells are at whole coordinates. None if that misses the raster.
    pub(super) fn cells_around(&self, area: Bounds) -> Option<(UVec2, UVec2)> {
        let cells = Bounds { min: DVec2::ZERO, max: (self.size - 1).as_dvec2() };
        if area.is_empty() || !area.intersects(cells.grown(1.0)) {
            return None;
        }
        let [first, last] = [area.min.floor(), area.max.ceil()].map(|corner| corner.as_uvec2().min(self.size - 1));
        Some((first, last - first + 1))
    }

    /// Its parts under `other`. A raster of the world has two where `other` straddles its seam.
    pub(super) fn overlaps(&self, other: &Self) -> Result<Vec<Overlap>, Cause> {
        let own = self.bounds();
        let Some(under) = other.whole_bounds_in(self.crs.as_ref())? else {
            return Ok(vec![Overlap { area: own, turn: DVec2::ZERO }]);
        };
        let period = self.crs.as_ref().and_then(Crs::period);
        let turns = period.map_or(vec![0.0], |period| [0.0, -1.0, 1.0].map(|turns| turns * period).into());
        let overlap = |turn: DVec2| Overlap {
            area: Bounds { min: own.min + turn, max: own.max + turn }.intersection(under),
            turn,
        };
        let overlaps = turns.into_iter().map(|turn| overlap(DVec2::X * turn));
        Ok(overlaps.filter(|overlap| overlap.area.size().cmpgt(DVec2::ZERO).all()).collect())
    }

    /// The blocks to read for resampling into `target`, each at no more than `most` values a side.
    pub(super) fn windows_under(&self, target: &Self, most: u32) -> Result<Vec<Window>, Cause> {
        let cell_from_crs = self.crs_from_cell.inverse();
        // GDAL brings a longitude to where the window is. Any other x it takes as a transform gives it.
        let is_turned = self.crs.as_ref().is_some_and(Crs::is_geographic)
            || Transform::between(self.crs.as_ref(), target.crs.as_ref())?.is_identity();
        let window = |Overlap { area, turn }| {
            let cells = Bounds::from_points(area.corners().map(|corner| cell_from_crs.transform_point2(corner - turn)))
                .grown(2.0);
            let corner = cells.min.floor().as_uvec2().min(self.size - 1);
            let span = cells.max.ceil().as_uvec2().clamp(corner + 1, self.size) - corner;
            let mut window = self.window(corner, span, span.min(UVec2::splat(most)));
            window.placement.crs_from_cell.translation += if is_turned { turn } else { DVec2::ZERO };
            window
        };
        Ok(self.overlaps(target)?.into_iter().map(window).collect())
    }

    /// A block of its cells, to read at `size`.
    pub(super) fn window(&self, corner: UVec2, span: UVec2, size: UVec2) -> Window {
        let crs_from_cell = self.crs_from_cell
            * DAffine2::from_translation(corner.as_dvec2())
            * DAffine2::from_scale(span.as_dvec2() / size.as_dvec2());
        Window { corner, span, placement: Self { size, crs_from_cell, crs: self.crs.clone() } }
    }

    /// The frame centred on it.
    pub fn frame(&self) -> Frame {
        Frame::centred_on(self.crs.clone(), self.bounds().centre())
    }

    /// That frame, and the way from its cells to it.
    pub(crate) fn in_own_frame(&self) -> (Frame, DAffine2) {
        let frame = self.frame();
        let frame_from_cell = frame.local_from_crs() * self.crs_from_cell;
        (frame, frame_from_cell)
    }

    /// The DEM that has `heights` at this place, with NaN for voids.
    pub(crate) fn dem(&self, heights: &Grid<f32>) -> Dem {
        let (frame, frame_from_cell) = self.in_own_frame();
        Dem::from_cells(heights, frame, frame_from_cell)
    }

    /// An empty raster in memory, at this place.
    pub(crate) fn blank<T: gdal::raster::GdalType>(&self, bands: usize) -> Result<Dataset, Cause> {
        let driver = DriverManager::get_driver_by_name("MEM")?;
        let mut dataset =
            driver.create_with_band_type::<T, _>("", self.size.x as usize, self.size.y as usize, bands)?;
        let [a, d, b, e, c, f] = self.crs_from_cell.to_cols_array();
        dataset.set_geo_transform(&[c, a, b, f, d, e])?;
        self.crs.iter().try_for_each(|crs| Ok::<_, Cause>(dataset.set_spatial_ref(&crs.spatial_ref()?)?))?;
        Ok(dataset)
    }
}

impl Window {
    /// The values of a band, in rows.
    pub fn read<T: gdal::raster::GdalType + Copy>(
        &self,
        band: &gdal::raster::RasterBand,
        resampling: Option<gdal::raster::ResampleAlg>,
    ) -> Result<Vec<T>, Cause> {
        let corner = (self.corner.x as isize, self.corner.y as isize);
        Ok(band.read_as(corner, shape(self.span), shape(self.placement.size), resampling)?.into_shape_and_vec().1)
    }

    /// A raster in memory that has `bands` of values as read.
    pub fn to_dataset<T: gdal::raster::GdalType + Copy>(&self, bands: Vec<Vec<T>>) -> Result<Dataset, Cause> {
        let (dataset, size) = (self.placement.blank::<T>(bands.len())?, shape(self.placement.size));
        for (index, values) in bands.into_iter().enumerate() {
            dataset.rasterband(index + 1)?.write((0, 0), size, &mut gdal::raster::Buffer::new(size, values))?;
        }
        Ok(dataset)
    }
}

fn shape(size: UVec2) -> (usize, usize) {
    (size.x as usize, size.y as usize)
}
