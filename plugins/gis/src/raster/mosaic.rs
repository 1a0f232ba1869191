//! Reads heights in metres from one or more DEM files, as one raster.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use drape_geometry::Metric;
use drape_geometry::internal::Bounds;
use gdal::raster::Buffer;
use gdal::{Dataset, GdalOpenFlags};
use glam::{DAffine2, UVec2};

use super::{DemOptions, Grid, Placement, warp};
use crate::error::{Cause, FileError, in_file};
use crate::units::{FOOT_M, unit_in_metres};

/// The most cells that a DEM may have along a side.
pub(super) const MOST_CELLS: u32 = 200_000;

/// Values that mean a void whether or not the file says so.
const USUAL_VOIDS: [f32; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];
/// No surface in the solar system is further from its datum.
const MOST_HEIGHT_M: f32 = 30_000.0;

struct Tile {
    path: PathBuf,
    dataset: Mutex<Dataset>,
    placement: Placement,
    /// Its footprint, in the mosaic's cells.
    footprint: Bounds,
    void: Option<f32>,
    scale: f64,
    offset: f64,
}

/// The first file sets the CRS and the cells. Where files overlap, the first one wins.
pub(super) struct Mosaic {
    tiles: Vec<Tile>,
    pub placement: Placement,
}

impl Mosaic {
    pub fn open(paths: &[PathBuf], options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, FileError> {
        let mut tiles = paths
            .iter()
            .map(|path| in_file(path, || Tile::open(path, options, notes)))
            .collect::<Result<Vec<_>, _>>()?;
        let first = tiles.first().ok_or_else(|| FileError::new("", "no DEM was given"))?.placement.clone();
        let (cell_from_crs, frame) = (first.crs_from_cell.inverse(), first.frame());
        let mut all = Bounds { min: glam::DVec2::ZERO, max: first.size.as_dvec2() };
        for tile in &mut tiles[1..] {
            let bounds = in_file(&tile.path, || tile.placement.bounds_in(first.crs.as_ref()))?;
            let shift = frame.to_crs(frame.place(bounds.centre())) - bounds.centre();
            tile.footprint = Bounds::of(bounds.corners().map(|corner| cell_from_crs.transform_point2(corner + shift)));
            all = all.union(tile.footprint);
        }
        let (corner, end) = ((all.min + 1e-3).floor(), (all.max - 1e-3).ceil());
        if !(end - corner).cmple(glam::DVec2::splat(MOST_CELLS.into())).all() {
            let hint = if paths.len() > 1 { "; are its tiles of one area?" } else { "" };
            let cause = format!(
                "the DEM has {} by {} cells, and the limit is {MOST_CELLS} a side{hint}",
                end.x - corner.x,
                end.y - corner.y
            );
            return Err(FileError::new(&paths[paths.len() - 1], cause));
        }
        for tile in &mut tiles {
            tile.footprint = Bounds { min: tile.footprint.min - corner, max: tile.footprint.max - corner };
        }
        let crs_from_cell = first.crs_from_cell * DAffine2::from_translation(corner);
        Ok(Self { tiles, placement: Placement { size: (end - corner).as_uvec2(), crs_from_cell, crs: first.crs } })
    }

    /// The heights of a window of cells, with NaN for voids.
    pub fn read(&self, corner: UVec2, size: UVec2) -> Result<Grid<f32>, FileError> {
        if let [only] = &self.tiles[..] {
            return in_file(&only.path, || only.read(corner, size));
        }
        let mut heights = Grid::filled(size, f32::NAN);
        let window = Bounds { min: corner.as_dvec2(), max: (corner + size).as_dvec2() };
        for tile in self.tiles.iter().filter(|tile| tile.footprint.meets(window)) {
            let crs_from_cell = self.placement.crs_from_cell * DAffine2::from_translation(window.min);
            let values = in_file(&tile.path, || {
                tile.resample(&Placement { size, crs_from_cell, crs: self.placement.crs.clone() })
            })?;
            heights
                .values
                .iter_mut()
                .zip(values)
                .filter(|(height, _)| height.is_nan())
                .for_each(|(height, value)| *height = value);
        }
        Ok(heights)
    }
}

impl Tile {
    fn open(path: &Path, options: &DemOptions, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let dataset = crate::library::open(path, GdalOpenFlags::GDAL_OF_RASTER, &[])?;
        if dataset.raster_count() == 0 {
            return Err("holds several rasters; take the one with heights out of it with gdal_translate".into());
        }
        let placement = Placement::of(&dataset, options.crs.as_ref(), notes)?;
        let band = dataset.rasterband(1)?;
        let crs_is_in_feet = matches!(placement.crs.as_ref().map(|crs| crs.metric), Some(Metric::Planar(unit)) if (unit - FOOT_M).abs() < 1e-3);
        let unit_m = options.height_unit_m.or(unit_in_metres(&band.unit())).unwrap_or_else(|| {
            let (name, metres) = if crs_is_in_feet { ("feet, like its CRS", FOOT_M) } else { ("metres", 1.0) };
            notes.push(format!("names no unit of height, so it is read in {name}; --height-unit sets another"));
            metres
        });
        let (scale, offset) = (band.scale().unwrap_or(1.0) * unit_m, band.offset().unwrap_or(0.0) * unit_m);
        let void = band.no_data_value().map(|void| void as f32);
        let footprint = Bounds { min: glam::DVec2::ZERO, max: placement.size.as_dvec2() };
        Ok(Self { path: path.to_owned(), dataset: Mutex::new(dataset), placement, footprint, void, scale, offset })
    }

    fn dataset(&self) -> Result<std::sync::MutexGuard<'_, Dataset>, Cause> {
        self.dataset.lock().map_err(|_| "an earlier read failed".into())
    }

    fn read(&self, corner: UVec2, size: UVec2) -> Result<Grid<f32>, Cause> {
        let (dataset, at, shape) =
            (self.dataset()?, (corner.x as isize, corner.y as isize), (size.x as usize, size.y as usize));
        let band = dataset.rasterband(1)?;
        let mut values = band.read_as::<f32>(at, shape, shape, None)?.into_shape_and_vec().1;
        if band.mask_flags()?.is_per_dataset() {
            let mask = band.open_mask_band()?.read_as::<u8>(at, shape, shape, None)?;
            values
                .iter_mut()
                .zip(mask.data())
                .filter(|(_, valid)| **valid == 0)
                .for_each(|(value, _)| *value = f32::NAN);
        }
        self.to_metres(&mut values);
        Ok(Grid { size, values })
    }

    fn resample(&self, window: &Placement) -> Result<Vec<f32>, Cause> {
        let target = window.blank::<f32>(1)?;
        let mut band = target.rasterband(1)?;
        band.set_no_data_value(Some(f64::NAN))?;
        band.fill(f64::NAN, None)?;
        // Without a declared void value, a blend could mix a void into its neighbours.
        let method = if self.void.is_some() {
            gdal_sys::GDALResampleAlg::GRA_Bilinear
        } else {
            gdal_sys::GDALResampleAlg::GRA_NearestNeighbour
        };
        warp(&*self.dataset()?, self.placement.crs.as_ref(), &target, method)?;
        let values: Buffer<f32> = band.read_band_as()?;
        let mut values = values.into_shape_and_vec().1;
        self.to_metres(&mut values);
        Ok(values)
    }

    fn to_metres(&self, values: &mut [f32]) {
        let declared = self.void.unwrap_or(f32::NAN);
        for value in values {
            let metres = (f64::from(*value) * self.scale + self.offset) as f32;
            let is_void = USUAL_VOIDS.iter().fold(*value == declared, |void, usual| void | (value == usual));
            *value = if !is_void && metres.abs() < MOST_HEIGHT_M { metres } else { f32::NAN };
        }
    }
}
