//! Creates vector files, in the format that their extension names.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use drape_geometry::internal::{PathKind, Paths};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Geometry, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};
use gdal::{Dataset, Driver, DriverManager, DriverType, Metadata};
use glam::DVec2;

use super::{Features, Value, inert_in_spreadsheets};
use crate::error::{Cause, FileError, in_file};
use crate::library::extension;
use crate::{Crs, Output};

/// A folder in GDAL's memory, which goes when this does.
struct Staging(PathBuf);

impl Drop for Staging {
    fn drop(&mut self) {
        for name in gdal::vsi::read_dir(&self.0, true).unwrap_or_default() {
            gdal::vsi::unlink_mem_file(self.0.join(name)).ok();
        }
    }
}

/// A vector file being written. It is made in memory, since several drivers do not notice a full disk.
pub(super) struct Writer {
    dataset: Dataset,
    staging: Staging,
    draft: PathBuf,
    pub format: String,
    in_transaction: bool,
}

impl Writer {
    pub fn driver(path: &Path) -> Result<Driver, Cause> {
        let by_name = |name| DriverManager::get_driver_by_name(name).ok();
        let driver = match extension(path).as_str() {
            "json" | "geojson" => by_name("GeoJSON"),
            "zip" => by_name("ESRI Shapefile").filter(|_| path.to_string_lossy().ends_with(".shp.zip")),
            _ => DriverManager::get_output_driver_for_dataset_name(path, DriverType::Vector),
        };
        driver.ok_or_else(|| {
            "its extension names no vector format that GDAL writes; try .gpkg, .shp, .geojson or .fgb".into()
        })
    }

    pub fn create(output: &Output, layers: usize) -> Result<Self, Cause> {
        let driver = Self::driver(output.target())?;
        let format = driver.short_name();
        let holds_one = ["ESRI Shapefile", "GeoJSON", "GeoJSONSeq", "FlatGeobuf", "CSV"].contains(&format.as_str());
        if layers > 1 && holds_one {
            return Err(format!(
                "{format} holds one layer, and there are {layers}; write a .gpkg, or choose one with --layer"
            )
            .into());
        }
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let (staging, draft) =
            (Staging(format!("/vsimem/drape-output-{}", NEXT.fetch_add(1, Relaxed)).into()), output.draft());
        // SAFETY: the path ends in a NUL byte. Only some drivers ask whether the folder exists.
        unsafe { gdal_sys::VSIMkdir(format!("{}\0", staging.0.display()).as_ptr().cast(), 0o755) };
        let dataset = driver.create_vector_only(staging.0.join(draft.file_name().unwrap_or_default()))?;
        // SAFETY: the dataset is open. A format without transactions says so, and nothing more.
        let in_transaction = unsafe { gdal_sys::GDALDatasetStartTransaction(dataset.c_dataset(), 0) } == 0;
        Ok(Self { dataset, staging, draft, format, in_transaction })
    }

    /// Adds a layer that keeps its rows in order, its coordinates exact and its text in UTF-8.
    pub fn layer(
        &mut self,
        name: &str,
        srs: Option<&SpatialRef>,
        ty: Wkb::Type,
        extra: &[String],
    ) -> Result<Layer<'_>, Cause> {
        let usual: &[&str] = match self.format.as_str() {
            "ESRI Shapefile" => &["ENCODING=UTF-8"],
            "GeoJSON" | "GeoJSONSeq" => &["SIGNIFICANT_FIGURES=17"],
            "FlatGeobuf" => &["SPATIAL_INDEX=NO"],
            "CSV" => &["GEOMETRY=AS_WKT"],
            _ => &[],
        };
        gdal::config::set_thread_local_config_option("OGR_WKT_PRECISION", "17")?;
        let known = self.dataset.driver().metadata_item("DS_LAYER_CREATIONOPTIONLIST", "").unwrap_or_default();
        let is_known =
            |option: &&str| option.split('=').next().is_some_and(|key| known.contains(&format!("name='{key}'")));
        let options: Vec<&str> =
            usual.iter().copied().chain(extra.iter().map(String::as_str).filter(is_known)).collect();
        Ok(self.dataset.create_layer(LayerOptions { name, srs, ty, options: Some(&options) })?)
    }

    pub fn close(self) -> Result<(), Cause> {
        // SAFETY: the dataset is open, and in a transaction.
        if self.in_transaction && unsafe { gdal_sys::GDALDatasetCommitTransaction(self.dataset.c_dataset()) } != 0 {
            return Err(crate::library::take_failure().unwrap_or("could not be written".into()).into());
        }
        self.dataset.close()?;
        for name in
            gdal::vsi::read_dir(&self.staging.0, true)?.iter().filter(|name| !name.to_string_lossy().ends_with('/'))
        {
            let path = self.draft.with_file_name(name);
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            gdal::vsi::call_on_mem_file_bytes(self.staging.0.join(name), |bytes| std::fs::write(path, bytes))??;
        }
        Ok(())
    }
}

/// Writes layers whose coordinates are in `crs`.
pub fn write_layers(output: Output, layers: &[Features], crs: Option<&Crs>) -> Result<(), FileError> {
    in_file(output.target(), || {
        let mut writer = Writer::create(&output, layers.len())?;
        let is_csv = writer.format == "CSV";
        let inert = |text: &str| if is_csv { inert_in_spreadsheets(text).into_owned() } else { text.to_owned() };
        let reference = crs.map(Crs::spatial_ref).transpose()?;
        for features in layers {
            // A column named `fid` need not be unique, so the format must not take it for its own.
            let key = features.column("fid").map(|_| "FID=drape_fid".to_owned());
            let layer = writer.layer(&features.name, reference.as_ref(), Wkb::wkbUnknown, key.as_slice())?;
            for column in &features.columns {
                let kind = match column.is_numeric() {
                    true if column.values.iter().any(|value| matches!(value, Value::Real(_))) => OGRFieldType::OFTReal,
                    true => OGRFieldType::OFTInteger64,
                    false => OGRFieldType::OFTString,
                };
                layer.create_defn_fields(&[(&inert(&column.name), kind)])?;
            }
            for (id, geometry) in geometries(&features.paths, features.count)?.into_iter().enumerate() {
                let Some(geometry) = geometry else { continue };
                let mut feature = Feature::new(layer.defn())?;
                feature.set_geometry(geometry)?;
                for (field, column) in features.columns.iter().enumerate() {
                    match column.get(id) {
                        Value::Null => {}
                        Value::Integer(integer) => feature.set_field_integer64(field, *integer)?,
                        Value::Real(real) => feature.set_field_double(field, *real)?,
                        Value::Text(text) => feature.set_field_string(field, &inert(text))?,
                    }
                }
                feature.create(&layer)?;
            }
        }
        writer.close()
    })?;
    output.finish()
}

fn geometries(map: &Paths, count: usize) -> Result<Vec<Option<Geometry>>, Cause> {
    let simple = |kind: Wkb::Type, points: &[DVec2]| {
        let mut geometry = Geometry::empty(kind)?;
        points.iter().for_each(|p| geometry.add_point_2d((p.x, p.y)));
        Ok::<_, Cause>(geometry)
    };
    let mut parts: Vec<Vec<Geometry>> = (0..count).map(|_| Vec::new()).collect();
    for part in map.parts() {
        parts[part[0].feature as usize].push(if part[0].kind == PathKind::Line {
            simple(Wkb::wkbLineString, map.of(&part[0]))?
        } else {
            let mut polygon = Geometry::empty(Wkb::wkbPolygon)?;
            part.iter().try_for_each(|ring| {
                Ok::<_, Cause>(polygon.add_geometry(simple(Wkb::wkbLinearRing, map.of(ring))?)?)
            })?;
            polygon
        });
    }
    for &(point, feature) in &map.points {
        parts[feature as usize].push(simple(Wkb::wkbPoint, &[point])?);
    }
    let collect = |mut parts: Vec<Geometry>| {
        if parts.len() < 2 {
            return Ok(parts.pop());
        }
        let kind = parts[0].geometry_type();
        // The code of a multi-geometry is three above that of its parts.
        let mut all = Geometry::empty(if parts.iter().all(|part| part.geometry_type() == kind) {
            kind + 3
        } else {
            Wkb::wkbGeometryCollection
        })?;
        parts.into_iter().try_for_each(|part| all.add_geometry(part))?;
        Ok(Some(all))
    };
    parts.into_iter().map(collect).collect()
}
