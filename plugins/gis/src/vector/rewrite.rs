//! Copies a vector file row for row, with nothing changed but which vertices it keeps.

use std::ffi::CString;
use std::path::{Path, PathBuf};

use drape_geometry::Metric;
use drape_geometry::internal::{Bounds, Kept, Paths};
use gdal::Dataset;
use gdal::vector::{Feature, LayerAccess, OGRFieldType, OGRwkbGeometryType as Wkb};

use super::open::{VectorOptions, chosen_layers, declared_crs, open_vector};
use super::shapes::Shapes;
use super::write::Writer;
use super::{inert_in_spreadsheets, is_whole, skipped_note, within_limit};
use crate::crs::fits_degrees;
use crate::error::{Cause, FileError, in_file};
use crate::library::{take_failure, take_warnings, text};
use crate::{Crs, Distance, Output};

/// A row that has outlived the iterator that read it. Holding the rows spares a second read of the file.
struct Row(gdal_sys::OGRFeatureH);

impl Drop for Row {
    fn drop(&mut self) {
        // SAFETY: the row is ours alone.
        unsafe { gdal_sys::OGR_F_Destroy(self.0) }
    }
}

struct Sheet {
    index: usize,
    rows: Vec<Row>,
    /// Its CRS, if that is not the map's. Its part of the map is then reprojected.
    other_crs: Option<Crs>,
}

/// A vector file, with the geometry of all its layers as one map.
pub struct MapFile {
    path: PathBuf,
    // Rows must be dropped before their dataset.
    sheets: Vec<Sheet>,
    dataset: Dataset,
    /// The CRS of the map: that of the first layer.
    pub crs: Option<Crs>,
    /// What was assumed or skipped.
    pub notes: Vec<String>,
}

impl MapFile {
    /// Opens a file and reads its map, whose features are numbered through all its layers.
    pub fn open(path: &Path, options: &VectorOptions) -> Result<(Self, Paths), FileError> {
        in_file(path, || {
            let mut notes = Vec::new();
            let dataset = open_vector(path, options, &mut notes)?;
            let chosen = chosen_layers(&dataset, options.layer.as_deref())?;
            let mut file = Self { path: path.to_owned(), sheets: Vec::new(), dataset, crs: None, notes };
            let (mut map, mut shapes, mut count) = (Paths::default(), Shapes::default(), 0);
            for index in chosen {
                let (mut layer, mut rows) = (file.dataset.layer(index)?, Vec::new());
                let (first_coord, first_point) = (map.coords.len(), map.points.len());
                for feature in layer.features() {
                    shapes.add(&feature, count, &mut map);
                    count += 1;
                    // SAFETY: the feature is never dropped, so its handle is the row's alone.
                    rows.push(Row(unsafe { std::mem::ManuallyDrop::new(feature).c_feature() }));
                    within_limit(&map)?;
                }
                is_whole(&layer, rows.len())?;
                let mut points: Vec<_> = map.points[first_point..].iter().map(|point| point.0).collect();
                let bounds = Bounds::of(map.coords[first_coord..].iter().chain(&points).copied());
                let mut other_crs = declared_crs(&layer, bounds).or(options.crs.clone()).filter(|_| !bounds.is_empty());
                if first_coord + first_point == 0 {
                    file.crs = other_crs.take();
                }
                other_crs = other_crs.filter(|own| file.crs.as_ref().is_some_and(|crs| crs != own));
                if let (Some(own), Some(crs)) = (&other_crs, &file.crs) {
                    own.transform(crs, &mut map.coords[first_coord..])?;
                    own.transform(crs, &mut points)?;
                    map.points[first_point..].iter_mut().zip(points).for_each(|(point, moved)| point.0 = moved);
                }
                // A GPX file always has these layers, used or not.
                if !rows.is_empty() || file.dataset.driver().short_name() != "GPX" {
                    file.sheets.push(Sheet { index, rows, other_crs });
                }
            }
            if map.vertex_count() == 0 {
                return Err(take_failure().unwrap_or("has no geometry".into()).into());
            }
            if file.crs.is_none() && fits_degrees(map.bounds()) {
                file.notes
                    .push("has no CRS, so it is read as metres; if it is in degrees, pass --crs EPSG:4326".into());
            }
            file.notes.extend(skipped_note(shapes.skipped));
            Ok((file, map))
        })
    }

    /// How to measure in the map.
    pub fn metric(&self) -> Metric {
        self.crs.as_ref().map_or(Metric::default(), |crs| crs.metric)
    }

    /// Fails at once if the map could not be written to `path`.
    pub fn check_format(path: &Path) -> Result<(), FileError> {
        in_file(path, || Writer::driver(path).map(drop))
    }

    /// How many features each layer has.
    pub fn counts(&self) -> Vec<usize> {
        self.sheets.iter().map(|sheet| sheet.rows.len()).collect()
    }

    /// Each feature's layer and its row there, counted from 1.
    pub fn locate(&self, feature: u32) -> (String, usize) {
        let mut row = feature as usize;
        let sheet = self.sheets.iter().find(|sheet| row.checked_sub(sheet.rows.len()).map(|rest| row = rest).is_none());
        (
            sheet.and_then(|sheet| self.dataset.layer(sheet.index).ok()).map(|layer| layer.name()).unwrap_or_default(),
            row + 1,
        )
    }

    /// The distance that each feature has in the field `name`, if any.
    pub fn distances(&self, name: &str) -> Result<Vec<Option<Distance>>, FileError> {
        in_file(&self.path, || {
            let (mut distances, mut known) = (Vec::new(), Vec::new());
            for sheet in &self.sheets {
                let fields: Vec<String> =
                    self.dataset.layer(sheet.index)?.defn().fields().map(|field| field.name()).collect();
                let field = fields.iter().position(|field| field.eq_ignore_ascii_case(name));
                known.extend(fields);
                for (number, row) in sheet.rows.iter().enumerate() {
                    // SAFETY: the row is live, and has this field.
                    let written = field.map_or(String::new(), |field| unsafe {
                        text(gdal_sys::OGR_F_GetFieldAsString(row.0, field as i32))
                    });
                    let distance =
                        Some(written).filter(|written| !written.trim().is_empty()).map(|written| written.parse());
                    distances.push(
                        distance.transpose().map_err(|cause| format!("row {} of `{name}`: {cause}", number + 1))?,
                    );
                }
            }
            match known.iter().any(|field| field.eq_ignore_ascii_case(name)) {
                true => Ok(distances),
                false => Err(format!("has no field `{name}`; it has {}", known.join(", ")).into()),
            }
        })
    }

    /// Writes the file again, with each path cut down to what `trace` gives for it. Returns GDAL's
    /// warnings, which tell what the format could not hold.
    pub fn write(mut self, output: Output, trace: impl Fn(usize, &mut Vec<Kept>)) -> Result<Vec<String>, FileError> {
        take_warnings();
        in_file(output.target(), || {
            let mut writer = Writer::create(&output, self.sheets.len())?;
            let (mut shapes, mut next_path, is_csv) = (Shapes::default(), 0, writer.format == "CSV");
            let keeps_ids = ["GPKG", "SQLite"].contains(&writer.format.as_str());
            for sheet in std::mem::take(&mut self.sheets) {
                let source = self.dataset.layer(sheet.index)?;
                // SAFETY: the layer is live.
                let [key, shape] = unsafe {
                    [
                        gdal_sys::OGR_L_GetFIDColumn(source.c_layer()),
                        gdal_sys::OGR_L_GetGeometryColumn(source.c_layer()),
                    ]
                    .map(|name| text(name))
                };
                let has_key = keeps_ids && !key.is_empty() && source.defn().field_index(&key).is_err();
                let own_key = if has_key {
                    key
                } else if source.defn().field_index("fid").is_ok() {
                    "drape_fid".into()
                } else {
                    "fid".into()
                };
                let names = [("FID", own_key), ("GEOMETRY_NAME", shape)]
                    .into_iter()
                    .filter(|name| keeps_ids && !name.1.is_empty());
                let options: Vec<String> = names.map(|(option, name)| format!("{option}={name}")).collect();
                let reference = source.spatial_ref().or(self.crs.as_ref().map(Crs::spatial_ref).transpose()?);
                let kind = geometry_type(&source, &sheet.rows, &writer.format);
                let layer = writer.layer(&source.name(), reference.as_ref(), kind, &options)?;
                let fields = copy_fields(&source, &layer, is_csv)?;
                for row in sheet.rows {
                    let mut feature = Feature::new(layer.defn())?;
                    copy_row(&row, &mut feature, &fields, has_key, is_csv)?;
                    let mut failure = Ok(());
                    shapes.edit(&mut feature, |kept| {
                        trace(next_path, kept);
                        next_path += 1;
                        for kept in kept {
                            if let (Kept::Inserted { at, .. }, Some(own), Some(crs), Ok(())) =
                                (kept, &sheet.other_crs, &self.crs, &failure)
                            {
                                failure = crs.transform(own, std::slice::from_mut(at));
                            }
                        }
                    });
                    failure?;
                    feature.create(&layer)?;
                }
            }
            writer.close()
        })?;
        output.finish()?;
        Ok(take_warnings())
    }
}

/// The layer's own type, unless its rows break it, as a Shapefile's multi-polygons do.
fn geometry_type(source: &impl LayerAccess, rows: &[Row], format: &str) -> Wkb::Type {
    let declared = source.defn().geometry_type();
    // SAFETY: the rows are live, and own their geometries.
    let differs = |row: &Row| unsafe {
        let geometry = gdal_sys::OGR_F_GetGeometryRef(row.0);
        !geometry.is_null() && gdal_sys::OGR_G_GetGeometryType(geometry) != declared
    };
    if format != "ESRI Shapefile" && rows.iter().any(differs) { Wkb::wkbUnknown } else { declared }
}

/// Creates the fields of `source` in `target`, and returns where each one went.
fn copy_fields(source: &impl LayerAccess, target: &impl LayerAccess, is_csv: bool) -> Result<Vec<i32>, Cause> {
    let copy = |(index, field): (usize, gdal::vector::Field)| {
        // SAFETY: both layers are live, `index` is a field of the source, and GDAL copies the definition.
        unsafe {
            let (before, name) = (target.defn().fields().count(), field.name());
            let status = match inert_in_spreadsheets(&name) {
                std::borrow::Cow::Owned(inert) if is_csv => {
                    target.create_defn_fields(&[(&inert, field.field_type())]).map(|()| 0)?
                }
                _ => gdal_sys::OGR_L_CreateField(
                    target.c_layer(),
                    gdal_sys::OGR_FD_GetFieldDefn(source.defn().c_defn(), index as i32),
                    1,
                ),
            };
            if status != 0 {
                return Err(format!("cannot hold the field `{name}`: {}", take_failure().unwrap_or_default()).into());
            }
            // A format such as KML has some fields from the start.
            let count = target.defn().fields().count();
            Ok(if count > before {
                count as i32 - 1
            } else {
                target.defn().field_index(&name).map_or(-1, |index| index as i32)
            })
        }
    };
    source.defn().fields().enumerate().map(copy).collect()
}

fn copy_row(row: &Row, feature: &mut Feature, fields: &[i32], keep_id: bool, is_csv: bool) -> Result<(), Cause> {
    // SAFETY: both rows are live, `fields` has an entry for each source field, and a stolen geometry is ours to give.
    unsafe {
        let target = feature.c_feature();
        if gdal_sys::OGR_F_GetGeomFieldCount(row.0) > gdal_sys::OGR_F_GetGeomFieldCount(target) {
            return Err("this format cannot hold all the geometry of a row".into());
        }
        let only = (gdal_sys::OGR_F_GetGeomFieldCount(row.0) == 1).then(|| gdal_sys::OGR_F_StealGeometry(row.0));
        let map = if fields.is_empty() { &[-1] } else { fields };
        let status = gdal_sys::OGR_F_SetFromWithMap(target, row.0, 1, map.as_ptr().cast_mut());
        if let Some(geometry) = only {
            gdal_sys::OGR_F_SetGeometryDirectly(target, geometry);
        }
        if status != 0 {
            return Err("a row's attributes do not fit this format".into());
        }
        if keep_id {
            gdal_sys::OGR_F_SetFID(target, gdal_sys::OGR_F_GetFID(row.0));
        }
        for &field in fields.iter().filter(|&&field| is_csv && field >= 0) {
            if gdal_sys::OGR_Fld_GetType(gdal_sys::OGR_F_GetFieldDefnRef(target, field)) == OGRFieldType::OFTString
                && let std::borrow::Cow::Owned(inert) =
                    inert_in_spreadsheets(&text(gdal_sys::OGR_F_GetFieldAsString(target, field)))
            {
                gdal_sys::OGR_F_SetFieldString(target, field, CString::new(inert).unwrap_or_default().as_ptr());
            }
        }
    }
    Ok(())
}
