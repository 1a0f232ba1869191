//! Opens a raster and finds its placement: from its geotransform, from arrays of coordinates, from ground control
//! points, or from a KML overlay.

use std::path::Path;

use drape_data::option_names::CRS;
use drape_data::{Crs, Grid};
use drape_geometry::paths::Paths;
use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand};
use gdal::{Dataset, GdalOpenFlags, GeoTransform, Metadata};
use glam::{DAffine2, DVec2, UVec2};

use super::control_points::{control_points, fitted_transform, overlay_view, rectified_view};
use super::coordinates::Coordinates;
use super::markers::is_void_marker;
use super::placement::{Placement, Window};
use super::regrid::Regrid;
use crate::crs::{Proj, fits_degrees};
use crate::dataset;
use crate::error::Cause;
use crate::library::{quietly, with_settings};
use crate::part::Part;

const NOT_GEOREFERENCED: &str = "is not georeferenced; give it a world file, or place it with gdal_translate -a_ullr";

/// An open raster with a known placement.
pub(super) struct Raster {
    /// The file, or a virtual view of it that applies its control points.
    pub dataset: Dataset,
    /// The datasets that `dataset` reads from, in the order in which they must be closed after it.
    _sources: Vec<Dataset>,
    /// Where the raster lies. The CRS is the one that the file declares, until [`Raster::assume_crs`] sets another.
    pub placement: Placement,
    /// Set if the file's cells are unevenly spaced. Then `placement` describes an even grid, and this maps its cells to
    /// the file's.
    regrid: Option<Regrid>,
}

impl Raster {
    /// Opens a raster. Fails if nothing says where it lies.
    pub fn open(part: &Part) -> Result<Self, Cause> {
        let open = || dataset::open(&part.address, GdalOpenFlags::GDAL_OF_RASTER);
        let dataset = open()?;
        let raster = match even_grid_for(&part.address, &dataset)? {
            Some((regrid, placement)) => {
                // The netCDF driver turns most grids upside down, whereas the coordinates are in the file's own order.
                drop(dataset);
                let dataset = with_settings(&[("GDAL_NETCDF_BOTTOMUP", "NO")], open)?;
                Self { dataset, _sources: Vec::new(), placement, regrid: Some(regrid) }
            }
            None => Self::with_affine_placement(dataset, part)?,
        };

        let placement = &raster.placement;
        let has_valid_corners = placement.bounds().corners().into_iter().all(Paths::is_valid_position);
        if !placement.crs_from_cell.inverse().is_finite() || !has_valid_corners {
            return Err("its cells have no size, or no finite place".into());
        }
        Ok(raster)
    }

    /// Places a raster by its KML overlay, or else by its geotransform, or else by its control points.
    fn with_affine_placement(mut dataset: Dataset, part: &Part) -> Result<Self, Cause> {
        let mut sources = Vec::new();
        let mut transform = geo_transform(&dataset);
        if let Some(overlay) = &part.overlay {
            let view = overlay_view(&dataset, overlay)?;
            sources.push(std::mem::replace(&mut dataset, view));
            transform = None;
        }
        let mut reference = quietly(|| dataset.spatial_ref().ok());
        if transform.is_none() && !control_points(&dataset).is_empty() {
            reference = dataset.gcp_spatial_ref();
            transform = fitted_transform(&dataset);
            if transform.is_none() {
                let view = rectified_view(&dataset)?;
                transform = geo_transform(&view);
                sources.insert(0, std::mem::replace(&mut dataset, view));
            }
        }

        let [x, x_per_column, x_per_row, y, y_per_column, y_per_row] = transform.ok_or(NOT_GEOREFERENCED)?;
        let mut placement = Placement {
            size: size_of(&dataset),
            crs_from_cell: DAffine2::from_cols_array(&[x_per_column, y_per_column, x_per_row, y_per_row, x, y]),
            crs: reference.as_ref().and_then(Crs::of),
        };
        if placement.crs.is_none() && fits_degrees(placement.bounds()) && has_axes_in_degrees(&dataset) {
            placement.crs = Some(Crs::wgs84()?);
        }
        Ok(Self { dataset, _sources: sources, placement, regrid: None })
    }

    /// The placement of the cells as the file stores them, for windows that are read from its bands.
    ///
    /// It differs from [`Raster::placement`] only if the cells are uneven. Then just their count and mean size are true.
    pub fn stored_placement(&self) -> Placement {
        self.placement.scaled_window(UVec2::ZERO, self.placement.size, size_of(&self.dataset)).placement
    }

    /// A window over all stored cells that has at most `max_side` values a side.
    pub fn thumbnail_window(&self, max_side: u32) -> Window {
        let stored = self.stored_placement();
        stored.scaled_window(UVec2::ZERO, stored.size, stored.size.min(UVec2::splat(max_side)))
    }

    /// A sample of the first band's stored values in ascending order, without voids.
    pub fn sorted_sample(&self) -> Result<Vec<f32>, Cause> {
        let band = self.dataset.rasterband(1)?;
        let no_data = band.no_data_value().map(|value| value as f32);
        let mut values: Vec<f32> = self.thumbnail_window(64).read(&band, None)?;
        values.retain(|&value| !value.is_nan() && Some(value) != no_data && !is_void_marker(value));
        values.sort_by(f32::total_cmp);
        Ok(values)
    }

    /// Reads a window of [`Raster::placement`], whether or not the file's cells are even.
    ///
    /// `read_stored` reads a window of [`Raster::stored_placement`]. The other two arguments matter only for uneven
    /// cells: `sample` picks or interpolates among the stored values, and `outside` fills what the file does not cover.
    pub fn read<T: Copy + Send + Sync>(
        &self,
        window: &Window,
        read_stored: impl FnOnce(&Window) -> Result<Grid<T>, Cause>,
        sample: impl Fn(&Grid<T>, DVec2) -> T,
        outside: T,
    ) -> Result<Grid<T>, Cause> {
        match &self.regrid {
            Some(regrid) => regrid.read(window, &self.stored_placement(), read_stored, sample, outside),
            None => read_stored(window),
        }
    }

    /// Whether the file's cells are uneven, so that [`Raster::placement`] is not that of the stored cells.
    pub fn is_regridded(&self) -> bool {
        self.regrid.is_some()
    }

    /// Whether a raster without a CRS appears to be in degrees: either its cells would be under a centimetre wide in
    /// metres, or it spans exactly the globe.
    pub fn looks_like_degrees(&self) -> bool {
        let bounds = self.placement.bounds();
        let cell_width = self.placement.crs_from_cell.matrix2.x_axis.length();
        let is_global = (bounds.size() - DVec2::new(360.0, 180.0)).abs().max_element() <= 1.01 * cell_width;
        fits_degrees(bounds) && (cell_width < 0.009 || is_global)
    }

    /// Sets the CRS of a raster that declares none, with a note. `None` means plain metres.
    pub fn assume_crs(&mut self, crs: Option<Crs>, notes: &mut Vec<String>) {
        let name = crs.as_ref().map_or("plain metres", |crs| &crs.name);
        notes.push(format!("has no CRS, so it is read as {name}; {CRS} sets another"));
        self.placement.crs = crs;
    }

    pub fn bands(&self) -> impl Iterator<Item = RasterBand<'_>> {
        self.dataset.rasterbands().flatten()
    }

    /// Whether the raster marks its empty cells with an alpha band or a mask.
    pub fn has_mask(&self) -> Result<bool, Cause> {
        Ok(self.alpha_band().is_some() || self.dataset.rasterband(1)?.mask_flags()?.is_per_dataset())
    }

    /// The opacity of each value in a window of stored cells, from 0 to 255. `None` if there is no alpha band or mask.
    pub fn opacity(&self, window: &Window) -> Result<Option<Vec<u8>>, Cause> {
        match self.alpha_band() {
            Some(alpha) if alpha.band_type() == GdalDataType::UInt8 => window.read(&alpha, None).map(Some),
            Some(alpha) => {
                // A deeper band does not say which value means opaque. Take the smallest usual one that fits.
                let values: Vec<f32> = window.read(&alpha, None)?;
                let peak = values.iter().copied().fold(0.0, f32::max);
                let opaque = [1.0, 255.0, 32_767.0].into_iter().find(|&opaque| peak <= opaque).unwrap_or(65_535.0);
                Ok(Some(values.into_iter().map(|value| (value / opaque * 255.0).ceil() as u8).collect()))
            }
            None if self.has_mask()? => window.read(&self.dataset.rasterband(1)?.open_mask_band()?, None).map(Some),
            None => Ok(None),
        }
    }

    /// GDAL's mask band is no substitute for this. It uses an alpha band only if that is the second or the fourth band,
    /// and has 8 or 16 bits.
    fn alpha_band(&self) -> Option<RasterBand<'_>> {
        self.bands().skip(1).find(|band| band.color_interpretation() == ColorInterpretation::AlphaBand)
    }
}

/// Whether the raster at `address` says where it lies.
pub(crate) fn is_georeferenced(address: &Path) -> bool {
    quietly(|| {
        dataset::open(address, GdalOpenFlags::GDAL_OF_RASTER).is_ok_and(|dataset| {
            geo_transform(&dataset).is_some()
                || !control_points(&dataset).is_empty()
                || matches!(even_grid_for(address, &dataset), Ok(Some(_)))
        })
    })
}

fn size_of(dataset: &Dataset) -> UVec2 {
    let (width, height) = dataset.raster_size();
    UVec2::new(width as u32, height as u32)
}

fn geo_transform(dataset: &Dataset) -> Option<GeoTransform> {
    quietly(|| dataset.geo_transform().ok())
}

/// Whether a netCDF file has an axis whose unit is degrees east.
fn has_axes_in_degrees(dataset: &Dataset) -> bool {
    let entries = dataset.metadata_domain("").unwrap_or_default();
    entries
        .iter()
        .map(|entry| entry.to_lowercase())
        .any(|entry| entry.contains("#units=degrees_e") || entry.contains("#units=degree_e"))
}

/// The even grid that stands in for a file that has arrays of coordinates.
///
/// Returns `None` if the file has no such arrays, or if its geotransform already agrees with them.
fn even_grid_for(address: &Path, dataset: &Dataset) -> Result<Option<(Regrid, Placement)>, Cause> {
    let crs = quietly(|| dataset.spatial_ref().ok()).as_ref().and_then(Crs::of);
    let has_transform = geo_transform(dataset).is_some();
    let is_projected = crs.as_ref().is_some_and(|crs| !crs.is_geographic());
    let Coordinates { axes, degrees } = Coordinates::of(address, dataset, crs.is_none() || !has_transform);
    match (axes, degrees) {
        (Some([columns, rows]), None) if has_transform && columns.is_even() && rows.is_even() && !rows.is_eastward => {
            Ok(None)
        }
        (Some(axes), degrees) if degrees.is_none() || is_projected => Regrid::from_axes(axes, crs).map(Some),
        (_, Some(degrees)) => {
            let geographic = crs.map_or_else(Crs::wgs84, |crs| crs.usual_degrees())?;
            Regrid::from_mesh(degrees, geographic).map(Some)
        }
        _ => Ok(None),
    }
}
