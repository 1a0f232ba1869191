//! DEMs and images.

mod dem;
mod grid;
mod image;
mod mosaic;

use std::path::Path;

use drape_geometry::internal::{Bounds, Paths};
use gdal::raster::Buffer;
use gdal::{Dataset, DriverManager};
use glam::{DAffine2, DVec2, UVec2};

pub use self::dem::{Dem, DemOptions};
pub use self::grid::Grid;
pub use self::image::Picture;
use crate::crs::{Crs, fits_degrees};
use crate::error::{Cause, FileError, in_file};
use crate::{Frame, Output};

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

impl Placement {
    fn of(dataset: &Dataset, fallback: Option<&Crs>, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let (width, height) = dataset.raster_size();
        let found = dataset.geo_transform();
        let crs = dataset.spatial_ref().ok().and_then(|reference| Crs::of(&reference));
        crate::library::take_failure();
        let t =
            found.map_err(|_| "is not georeferenced; give it a world file, or place it with gdal_translate -a_ullr")?;
        let crs_from_cell = DAffine2::from_cols_array(&[t[1], t[4], t[2], t[5], t[0], t[3]]);
        let mut placement = Self { size: UVec2::new(width as u32, height as u32), crs_from_cell, crs };
        if !crs_from_cell.inverse().is_finite() || !placement.bounds().corners().into_iter().all(Paths::admits) {
            return Err("its cells have no size, or no finite place".into());
        }
        if placement.crs.is_none() {
            let looks_angular = fits_degrees(placement.bounds()) && crs_from_cell.matrix2.x_axis.length() < 0.009;
            placement.crs = if fallback.is_none() && looks_angular { Some(Crs::wgs84()?) } else { fallback.cloned() };
            let taken = placement.crs.as_ref().map_or("plain metres", |crs| &crs.name);
            notes.push(format!("has no CRS, so it is read as {taken}; --crs sets another"));
        }
        Ok(placement)
    }

    /// The box round its footprint, in its CRS.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(
            Bounds { min: DVec2::ZERO, max: self.size.as_dvec2() }
                .corners()
                .map(|corner| self.crs_from_cell.transform_point2(corner)),
        )
    }

    /// The box round its footprint, in another CRS.
    fn bounds_in(&self, crs: Option<&Crs>) -> Result<Bounds, Cause> {
        const STEPS: u32 = 8;
        let cells =
            (0..(STEPS + 1).pow(2)).map(|i| UVec2::new(i % (STEPS + 1), i / (STEPS + 1)).as_dvec2() / f64::from(STEPS));
        let mut points: Vec<_> =
            cells.map(|share| self.crs_from_cell.transform_point2(share * self.size.as_dvec2())).collect();
        if let (Some(own), Some(other)) = (&self.crs, crs) {
            own.transform(other, &mut points)?;
        }
        Ok(Bounds::of(points.into_iter().filter(|p| p.is_finite())))
    }

    /// The frame centred on it.
    pub fn frame(&self) -> Frame {
        Frame::new(self.crs.clone(), self.bounds().centre())
    }

    /// Gives `dataset` this place.
    fn apply(&self, dataset: &mut Dataset) -> Result<(), Cause> {
        let [a, d, b, e, c, f] = self.crs_from_cell.to_cols_array();
        dataset.set_geo_transform(&[c, a, b, f, d, e])?;
        self.crs.iter().try_for_each(|crs| Ok(dataset.set_spatial_ref(&crs.spatial_ref()?)?))
    }

    /// An empty raster in memory, at this place.
    pub(crate) fn blank<T: gdal::raster::GdalType>(&self, bands: usize) -> Result<Dataset, Cause> {
        let driver = DriverManager::get_driver_by_name("MEM")?;
        let mut dataset =
            driver.create_with_band_type::<T, _>("", self.size.x as usize, self.size.y as usize, bands)?;
        self.apply(&mut dataset)?;
        Ok(dataset)
    }
}

/// Resamples `source`, whose CRS is `source_crs`, into `target`.
fn warp(
    source: &Dataset,
    source_crs: Option<&Crs>,
    target: &Dataset,
    method: gdal_sys::GDALResampleAlg::Type,
) -> Result<(), Cause> {
    use std::ptr::{null, null_mut};
    let wkt = source_crs
        .map(|crs| Ok::<_, Cause>(std::ffi::CString::new(crs.spatial_ref()?.to_wkt()?).unwrap_or_default()))
        .transpose()?;
    let wkt = wkt.as_ref().map_or(null(), |wkt| wkt.as_ptr());
    // SAFETY: both datasets are open, and the other pointers are optional.
    let status = unsafe {
        gdal_sys::GDALReprojectImage(
            source.c_dataset(),
            wkt,
            target.c_dataset(),
            null(),
            method,
            0.0,
            0.05,
            None,
            null_mut(),
            null_mut(),
        )
    };
    match status {
        gdal_sys::CPLErr::CE_None => Ok(()),
        _ => Err(crate::library::take_failure().unwrap_or("cannot be reprojected".into()).into()),
    }
}

/// Writes positions as a TIFF of three Float64 bands, with no place of its own.
pub fn write_positions(output: Output, positions: &Grid<[f64; 3]>) -> Result<(), FileError> {
    let write = |path: &Path| {
        let size = (positions.size.x as usize, positions.size.y as usize);
        let dataset =
            DriverManager::get_driver_by_name("GTiff")?.create_with_band_type::<f64, _>(path, size.0, size.1, 3)?;
        for axis in 0..3 {
            let mut values = Buffer::new(size, positions.values.iter().map(|position| position[axis]).collect());
            dataset.rasterband(axis + 1)?.write((0, 0), size, &mut values)?;
        }
        Ok(dataset.close()?)
    };
    in_file(output.target(), || write(&output.draft()))?;
    output.finish()
}
