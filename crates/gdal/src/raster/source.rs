//! Opens a raster and finds its place: by its own transform, by arrays of coordinates, by ground control points, or by
//! a KML overlay.

use std::path::Path;
use std::ptr::null_mut;

use drape_data::{Crs, Grid};
use drape_geometry::paths::Paths;
use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand};
use gdal::{Dataset, DriverManager, Gcp, GdalOpenFlags, Metadata};
use glam::{DAffine2, DVec2, UVec2};

use super::coordinates::Coordinates;
use super::placement::{Placement, Window};
use super::regrid::Regrid;
use super::voids::{MAX_HEIGHT_M, USUAL_VOIDS};
use crate::Part;
use crate::crs::{Proj, fits_degrees, unit_lattice};
use crate::error::Cause;
use crate::kml::GroundOverlay;
use crate::library::{self, Arguments, quietly};

const NOT_PLACED: &str = "is not georeferenced; give it a world file, or place it with gdal_translate -a_ullr";

pub(super) struct Raster {
    pub dataset: Dataset,
    /// Those that `dataset` reads from, in the order in which they must be closed.
    _sources: Vec<Dataset>,
    /// Its CRS is the one that the file declares, until [`Raster::assume`] sets another.
    pub placement: Placement,
    /// If the file's cells are uneven, `placement` is that of an even grid, and this leads from that to them.
    regrid: Option<Regrid>,
}

/// Whether the raster at `address` says where it lies.
pub(crate) fn is_placed(address: &Path) -> bool {
    let opened = quietly(|| library::open(address, GdalOpenFlags::GDAL_OF_RASTER));
    opened.is_ok_and(|dataset| {
        own_transform(&dataset).is_some()
            || !control_points(&dataset).is_empty()
            || quietly(|| regridded(address, &dataset).is_ok_and(|regrid| regrid.is_some()))
    })
}

fn own_transform(dataset: &Dataset) -> Option<[f64; 6]> {
    quietly(|| dataset.geo_transform().ok())
}

fn control_points(dataset: &Dataset) -> &[gdal_sys::GDAL_GCP] {
    // SAFETY: the dataset is open, and owns a list of that length.
    unsafe {
        match gdal_sys::GDALGetGCPCount(dataset.c_dataset()) {
            ..=0 => &[],
            count => std::slice::from_raw_parts(gdal_sys::GDALGetGCPs(dataset.c_dataset()), count as usize),
        }
    }
}

/// The transform that fits the control points to a quarter of a pixel, if one does.
fn fitted_transform(dataset: &Dataset) -> Option<[f64; 6]> {
    let (points, mut transform) = (control_points(dataset), [0.0; 6]);
    // SAFETY: the counts are those of the two arrays.
    let fits =
        unsafe { gdal_sys::GDALGCPsToGeoTransform(points.len() as i32, points.as_ptr(), transform.as_mut_ptr(), 0) };
    (fits != 0).then_some(transform)
}

/// A view of `dataset` that is bent to go through its control points.
fn rectified(dataset: &Dataset) -> Result<Dataset, Cause> {
    // A spline's cost grows with the cube of its points.
    const MOST_SPLINE_POINTS: usize = 1000;
    let method =
        if control_points(dataset).len() <= MOST_SPLINE_POINTS { "METHOD=GCP_TPS" } else { "METHOD=GCP_POLYNOMIAL" };
    let mut arguments = Arguments::new(["-of", "VRT", "-dstalpha", "-to", method]);
    // SAFETY: the dataset is open, the list ends in null, and the options are freed after their use.
    unsafe {
        let (options, mut source) =
            (gdal_sys::GDALWarpAppOptionsNew(arguments.as_mut_ptr(), null_mut()), dataset.c_dataset());
        let view = gdal_sys::GDALWarp(c"".as_ptr(), null_mut(), 1, &raw mut source, options, null_mut());
        gdal_sys::GDALWarpAppOptionsFree(options);
        match view.is_null() {
            true => {
                Err(format!("its control points give it no place: {}", library::take_failure().unwrap_or_default())
                    .into())
            }
            false => Ok(Dataset::from_c_dataset(view)),
        }
    }
}

/// A view of `picture` with control points that stretch it between the corners of `overlay`.
fn pinned(picture: &Dataset, overlay: &GroundOverlay) -> Result<Dataset, Cause> {
    const STEPS: u32 = 6;
    let view = picture.create_copy(&DriverManager::get_driver_by_name("VRT")?, "", &Default::default())?;
    let corners = overlay.corners.ok_or("its GroundOverlay has no whole LatLonBox or LatLonQuad")?;
    let ([lower_left, lower_right, upper_right, upper_left], (width, height)) = (corners, picture.raster_size());
    let point = |(index, share): (usize, DVec2)| {
        let DVec2 { x, y } = upper_left.lerp(upper_right, share.x).lerp(lower_left.lerp(lower_right, share.x), share.y);
        let (pixel, line) = (share.x * width as f64, share.y * height as f64);
        Gcp { id: index.to_string(), info: String::new(), pixel, line, x, y, z: 0.0 }
    };
    view.set_gcps(unit_lattice(STEPS).enumerate().map(point).collect(), &Crs::wgs84()?.spatial_ref()?)?;
    Ok(view)
}

/// Whether a netCDF file calls its axes degrees.
fn has_axes_in_degrees(dataset: &Dataset) -> bool {
    let entries = dataset.metadata_domain("").unwrap_or_default();
    entries
        .iter()
        .any(|entry| ["#units=degrees_e", "#units=degree_e"].iter().any(|unit| entry.to_lowercase().contains(unit)))
}

/// The even grid that stands for a file with arrays of coordinates, unless its transform already agrees with those.
fn regridded(address: &Path, dataset: &Dataset) -> Result<Option<(Regrid, Placement)>, Cause> {
    let crs = quietly(|| dataset.spatial_ref().ok()).as_ref().and_then(Crs::of);
    let has_transform = own_transform(dataset).is_some();
    let Coordinates { axes, degrees } = Coordinates::of(address, dataset, crs.is_none() || !has_transform);
    let is_projected = crs.as_ref().is_some_and(|crs| !crs.is_geographic());
    match (axes, degrees) {
        (Some([columns, rows]), None) if has_transform && columns.is_even() && rows.is_even() && !rows.is_eastward => {
            Ok(None)
        }
        (Some(axes), degrees) if degrees.is_none() || is_projected => Regrid::along_axes(axes, crs).map(Some),
        (_, Some(degrees)) => {
            let geographic = crs.map_or_else(Crs::wgs84, |crs| crs.usual_degrees())?;
            Regrid::over_mesh(degrees, geographic).map(Some)
        }
        _ => Ok(None),
    }
}

impl Raster {
    pub fn open(part: &Part) -> Result<Self, Cause> {
        let mut sources = Vec::new();
        let mut dataset = library::open(&part.address, GdalOpenFlags::GDAL_OF_RASTER)?;
        if let Some((regrid, placement)) = regridded(&part.address, &dataset)? {
            // The netCDF driver turns most grids upside down, and the coordinates are in the file's order.
            let reopen = || library::open(&part.address, GdalOpenFlags::GDAL_OF_RASTER);
            drop(dataset);
            let dataset = library::with_settings(&[("GDAL_NETCDF_BOTTOMUP", "NO")], reopen)?;
            return Self { dataset, _sources: sources, placement, regrid: Some(regrid) }.checked();
        }
        let mut transform = own_transform(&dataset);
        if let Some(overlay) = &part.overlay {
            let view = pinned(&dataset, overlay)?;
            sources.push(std::mem::replace(&mut dataset, view));
            transform = None;
        }
        let mut reference = quietly(|| dataset.spatial_ref().ok());
        if transform.is_none() && !control_points(&dataset).is_empty() {
            (transform, reference) = (fitted_transform(&dataset), dataset.gcp_spatial_ref());
            if transform.is_none() {
                let view = rectified(&dataset)?;
                transform = own_transform(&view);
                sources.insert(0, std::mem::replace(&mut dataset, view));
            }
        }
        let (t, (width, height)) = (transform.ok_or(NOT_PLACED)?, dataset.raster_size());
        let crs_from_cell = DAffine2::from_cols_array(&[t[1], t[4], t[2], t[5], t[0], t[3]]);
        let size = UVec2::new(width as u32, height as u32);
        let mut placement = Placement { size, crs_from_cell, crs: reference.as_ref().and_then(Crs::of) };
        if placement.crs.is_none() && fits_degrees(placement.bounds()) && has_axes_in_degrees(&dataset) {
            placement.crs = Some(Crs::wgs84()?);
        }
        Self { dataset, _sources: sources, placement, regrid: None }.checked()
    }

    fn checked(self) -> Result<Self, Cause> {
        let placement = &self.placement;
        if !placement.crs_from_cell.inverse().is_finite()
            || !placement.bounds().corners().into_iter().all(Paths::is_valid_position)
        {
            return Err("its cells have no size, or no finite place".into());
        }
        Ok(self)
    }

    /// The file's own cells, for windows that are read from its bands. If they are uneven, only their count and mean
    /// size are true.
    pub fn stored(&self) -> Placement {
        let (width, height) = self.dataset.raster_size();
        self.placement.window(UVec2::ZERO, self.placement.size, UVec2::new(width as u32, height as u32)).placement
    }

    /// All of the file's cells, to read at no more than `side` values a side.
    pub fn thumbnail(&self, side: u32) -> Window {
        let stored = self.stored();
        stored.window(UVec2::ZERO, stored.size, stored.size.min(UVec2::splat(side)))
    }

    /// A sample of the first band's values that could be heights, in ascending order.
    pub fn sorted_sample(&self) -> Result<Vec<f32>, Cause> {
        let band = self.dataset.rasterband(1)?;
        let no_data = band.no_data_value().map(|value| value as f32);
        let mut values: Vec<f32> = self.thumbnail(64).read(&band, None)?;
        values.retain(|value| value.abs() < MAX_HEIGHT_M && Some(*value) != no_data && !USUAL_VOIDS.contains(value));
        values.sort_by(f32::total_cmp);
        Ok(values)
    }

    /// The values of a window of its placement, where `read` gives those of a window of [`Raster::stored`]. If the two
    /// differ, `sample` picks or blends among the latter, and `outside` is for where the file has no cells.
    pub fn read<T: Copy + Send + Sync>(
        &self,
        window: &Window,
        read: impl FnOnce(&Window) -> Result<Grid<T>, Cause>,
        sample: impl Fn(&Grid<T>, DVec2) -> T,
        outside: T,
    ) -> Result<Grid<T>, Cause> {
        match &self.regrid {
            Some(regrid) => regrid.read(window, &self.stored(), read, sample, outside),
            None => read(window),
        }
    }

    /// Whether its placement is that of an even grid that stands for the file's cells.
    pub fn is_regridded(&self) -> bool {
        self.regrid.is_some()
    }

    /// Whether a raster with no CRS is in degrees by the look of it: its cells would be under a centimetre in
    /// metres, or it spans just the globe.
    pub fn looks_angular(&self) -> bool {
        let (bounds, cell) = (self.placement.bounds(), self.placement.crs_from_cell.matrix2.x_axis.length());
        let is_global = (bounds.size() - DVec2::new(360.0, 180.0)).abs().max_element() <= 1.01 * cell;
        fits_degrees(bounds) && (cell < 0.009 || is_global)
    }

    /// Sets the CRS of a raster that declares none.
    pub fn assume(&mut self, crs: Option<Crs>, notes: &mut Vec<String>) {
        let taken = crs.as_ref().map_or("plain metres", |crs| &crs.name);
        notes.push(format!("has no CRS, so it is read as {taken}; --crs sets another"));
        self.placement.crs = crs;
    }

    pub fn bands(&self) -> impl Iterator<Item = RasterBand<'_>> {
        self.dataset.rasterbands().flatten()
    }

    /// GDAL's mask heeds an alpha band only if that holds 8 or 16 bits and is the second or the fourth.
    fn alpha_band(&self) -> Option<RasterBand<'_>> {
        self.bands().skip(1).find(|band| band.color_interpretation() == ColorInterpretation::AlphaBand)
    }

    /// Whether it marks its empty cells with an alpha band or a mask.
    pub fn has_mask(&self) -> Result<bool, Cause> {
        Ok(self.alpha_band().is_some() || self.dataset.rasterband(1)?.mask_flags()?.is_per_dataset())
    }

    /// How opaque each value of `window` is by the alpha band or the mask, if there is one.
    pub fn opacity(&self, window: &Window) -> Result<Option<Vec<u8>>, Cause> {
        let Some(alpha) = self.alpha_band() else {
            let read = || window.read(&self.dataset.rasterband(1)?.open_mask_band()?, None);
            return self.has_mask()?.then(read).transpose();
        };
        if alpha.band_type() == GdalDataType::UInt8 {
            return window.read(&alpha, None).map(Some);
        }
        let values: Vec<f32> = window.read(&alpha, None)?;
        let peak = values.iter().copied().fold(0.0, f32::max);
        let opaque = [1.0, 255.0, 32_767.0].into_iter().find(|&full| peak <= full).unwrap_or(65_535.0);
        Ok(Some(values.into_iter().map(|value| (value / opaque * 255.0).ceil() as u8).collect()))
    }
}
