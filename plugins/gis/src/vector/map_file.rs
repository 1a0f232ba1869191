//! A vector file that is read as one map, and written again with fewer vertices.

use std::path::{Path, PathBuf};

use drape_geometry::Metric;
use drape_geometry::internal::{Bounds, Kept, Paths};
use gdal::vector::LayerAccess;

use super::edit::Cuts;
use super::row::{Field, Row};
use super::save::Saver;
use super::shapes::Shapes;
use super::source::{Format, LayerRef, Source, VectorOptions, declared_crs};
use super::{NO_GEOMETRY, is_whole, skipped_note, within_limit};
use crate::crs::{Transform, fits_degrees};
use crate::error::{Cause, FileError, in_file};
use crate::library::{take_failure, take_warnings};
use crate::{Crs, Distance, Output};

/// One layer, with its rows. Holding them spares a second read of the file.
pub(super) struct Sheet {
    pub layer: LayerRef,
    pub rows: Vec<Row>,
    /// As declared, or as the user gave it.
    pub crs: Option<Crs>,
    /// A plain table has none, and is no part of the map.
    pub has_geometry: bool,
    /// What simplifying changed.
    pub cuts: Cuts,
}

/// A layer that is part of a map.
#[derive(Clone, Debug)]
pub struct LayerSummary {
    /// Its name in its file.
    pub name: String,
    /// How many features it has.
    pub rows: usize,
}

/// A vector file, with the geometry of all its layers as one map.
pub struct MapFile {
    path: PathBuf,
    // Rows must be dropped before their datasets.
    sheets: Vec<Sheet>,
    sources: Vec<Source>,
    /// Whether the user chose one layer.
    is_one_layer: bool,
    /// The CRS of the map: that of the first layer that has one.
    pub crs: Option<Crs>,
    /// What was assumed or skipped.
    pub notes: Vec<String>,
}

impl MapFile {
    /// Opens a file and reads its map, whose features are numbered through all its layers.
    pub fn open(path: &Path, options: &VectorOptions) -> Result<(Self, Paths), FileError> {
        in_file(path, || {
            take_warnings();
            let sources = Source::open_all(path, options)?;
            let chosen = Source::chosen_layers(&sources, path, options.layer.as_deref())?;
            let notes = sources.iter().flat_map(|source| source.notes.iter().cloned()).collect();
            let is_one_layer = options.layer.is_some();
            let mut file = Self { path: path.to_owned(), sheets: Vec::new(), sources, is_one_layer, crs: None, notes };
            let mut shapes = Shapes::default();
            let maps: Vec<Paths> = chosen
                .into_iter()
                .map(|layer| file.add_layer(layer, options, &mut shapes))
                .collect::<Result<_, _>>()?;
            let map = file.join(maps)?;
            if map.vertex_count() == 0 {
                return Err(take_failure().unwrap_or(NO_GEOMETRY.into()).into());
            }
            if file.crs.is_none() && fits_degrees(map.bounds()) {
                file.notes
                    .push("has no CRS, so it is read as metres; if it is in degrees, pass --crs EPSG:4326".into());
            }
            file.notes.extend(skipped_note(shapes.skipped));
            file.notes.extend(take_warnings());
            Ok((file, map))
        })
    }

    /// Returns the layer's geometry, in its own CRS.
    fn add_layer(&mut self, chosen: LayerRef, options: &VectorOptions, shapes: &mut Shapes) -> Result<Paths, Cause> {
        let source = &self.sources[chosen.source];
        let mut layer = source.dataset.layer(chosen.index)?;
        let first_feature: usize = self.mapped_sheets().map(|sheet| sheet.rows.len()).sum();
        let (mut own, mut rows) = (Paths::default(), Vec::new());
        for row in layer.features().map(Row::from) {
            shapes.add(&row, (first_feature + rows.len()) as u32, &mut own);
            rows.push(row);
            within_limit(&own)?;
        }
        is_whole(&layer, rows.len())?;
        // A GPX file always has all its layers, used or not.
        if rows.is_empty() && source.format == Format::Gpx {
            return Ok(own);
        }
        let bounds: Bounds = own.bounds();
        let crs = declared_crs(&layer, bounds).or(options.crs.clone());
        self.sheets.push(Sheet { layer: chosen, rows, crs, has_geometry: !bounds.is_empty(), cuts: Cuts::default() });
        Ok(own)
    }

    /// Makes one map of the layers' own, and sets its CRS.
    fn join(&mut self, mut maps: Vec<Paths>) -> Result<Paths, Cause> {
        let crs = self.mapped_sheets().find_map(|sheet| sheet.crs.clone());
        maps.retain(|own| own.vertex_count() > 0);
        let (mut map, mut notes) = (Paths::default(), Vec::new());
        for (sheet, mut own) in self.mapped_sheets().zip(maps) {
            if let (None, Some(Crs { name, .. })) = (&sheet.crs, &crs) {
                notes.push(format!(
                    "layer `{}` has no CRS, so it is read as {name}; --crs sets another",
                    sheet.layer.name
                ));
            }
            Transform::between(sheet.crs.as_ref(), crs.as_ref())?.apply_to_map(&mut own);
            if map.vertex_count() == 0 {
                map = own
            } else {
                map.append_layer(&own)
            }
            within_limit(&map)?;
        }
        self.crs = crs;
        self.notes.extend(notes);
        Ok(map)
    }

    fn mapped_sheets(&self) -> impl Iterator<Item = &Sheet> {
        self.sheets.iter().filter(|sheet| sheet.has_geometry)
    }

    /// How to measure in the map.
    pub fn metric(&self) -> Metric {
        self.crs.as_ref().map_or(Metric::default(), |crs| crs.metric)
    }

    /// Fails at once if no map could be written to `path`.
    pub fn check_format(path: &Path) -> Result<(), FileError> {
        in_file(path, || super::convert::Target::of(path).map(drop))
    }

    /// The layers of the map, in the order of their features.
    pub fn layers(&self) -> Vec<LayerSummary> {
        self.mapped_sheets()
            .map(|sheet| LayerSummary { name: sheet.layer.name.clone(), rows: sheet.rows.len() })
            .collect()
    }

    /// Each feature's layer and its row there, counted from 1.
    pub fn locate(&self, feature: u32) -> (String, usize) {
        let mut row = feature as usize;
        for sheet in self.mapped_sheets() {
            match row.checked_sub(sheet.rows.len()) {
                Some(rest) => row = rest,
                None => return (sheet.layer.name.clone(), row + 1),
            }
        }
        (String::new(), row + 1)
    }

    /// The distance that each feature has in the field `name`, if any.
    pub fn distances(&self, name: &str) -> Result<Vec<Option<Distance>>, FileError> {
        in_file(&self.path, || {
            let (mut distances, mut known) = (Vec::new(), Vec::new());
            for sheet in self.mapped_sheets() {
                let fields = Field::all_of(&self.sources[sheet.layer.source].dataset.layer(sheet.layer.index)?);
                let field = fields.iter().find(|field| field.name.eq_ignore_ascii_case(name));
                known.extend(fields.iter().map(|field| field.name.clone()));
                for (index, row) in sheet.rows.iter().enumerate() {
                    let written = field.map(|field| row.text(field)).filter(|written| !written.trim().is_empty());
                    let distance = written.map(|written| written.parse()).transpose();
                    distances.push(distance.map_err(|cause| format!("row {} of `{name}`: {cause}", index + 1))?);
                }
            }
            match known.iter().any(|field| field.eq_ignore_ascii_case(name)) {
                true => Ok(distances),
                false => Err(format!("has no field `{name}`; it has {}", known.join(", ")).into()),
            }
        })
    }

    /// Writes the file again, with each path cut down to what `trace` gives for it. Returns notes of all else that
    /// differs, which is nothing if the format is the same.
    pub fn write(
        mut self,
        mut output: Output,
        trace: impl Fn(usize, &mut Vec<Kept>),
    ) -> Result<Vec<String>, FileError> {
        let target = output.target().to_owned();
        let notes = in_file(&target, || {
            let saver = Saver::new(&self.path, &self.sources, &self.sheets, self.is_one_layer, &target);
            cut_rows(&mut self.sheets, self.crs.as_ref(), saver.edits_source(), trace)?;
            saver.save(&self.sheets, &mut output)
        })?;
        // The output may be the source, which must then be closed.
        drop(self);
        output.finish().map(|()| notes)
    }
}

/// Simplifies the geometry of every row. `map_crs` is the CRS that `trace` speaks in.
fn cut_rows(
    sheets: &mut [Sheet],
    map_crs: Option<&Crs>,
    records_cuts: bool,
    trace: impl Fn(usize, &mut Vec<Kept>),
) -> Result<(), Cause> {
    let (mut shapes, mut next_path) = (Shapes::default(), 0);
    for Sheet { rows, crs, cuts, .. } in sheets.iter_mut().filter(|sheet| sheet.has_geometry) {
        let to_own_crs = Transform::between(map_crs, crs.as_ref())?;
        let mut trace_next = |kept: &mut Vec<Kept>| {
            trace(next_path, kept);
            next_path += 1;
            for vertex in kept {
                if let Kept::Inserted { at, .. } = vertex {
                    to_own_crs.apply(std::slice::from_mut(at));
                }
            }
        };
        for (index, row) in rows.iter_mut().enumerate() {
            shapes.cut(row, &mut trace_next, |vertices, steps| {
                if records_cuts {
                    cuts.add(index, vertices, steps);
                }
            });
        }
    }
    Ok(())
}
