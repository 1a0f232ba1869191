//! Layers of lines, polygons and points.

mod convert;
mod database;
mod edit;
mod map_file;
mod neighbours;
mod place;
mod placemarks;
mod reindex;
mod row;
mod save;
mod shapefile;
mod shapes;
mod source;
mod spreadsheet;
mod unread;
mod wrap;
mod write;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use drape_data::{Column, Features, Value};
use drape_geometry::internal::Paths;
use gdal::vector::LayerAccess;

pub use self::map_file::{LayerSummary, MapFile};
pub use self::place::{layer_centre, place_layer};
use self::row::{Field, FieldKind, Row};
use self::shapes::Shapes;
pub use self::source::VectorOptions;
pub(crate) use self::source::is_json;
use self::source::{Source, declared_crs};
pub(crate) use self::spreadsheet::is_table;
pub use self::write::write_layers;
use crate::error::{Cause, FileError, in_file};
use crate::format_count;
use crate::library::{take_failure, take_warnings};

const NO_GEOMETRY: &str = "has no geometry";

/// The most vertices that one file may have.
pub const MOST_VERTICES: usize = 200_000_000;

/// Reads every layer of a file that has geometry, and fails if none has.
pub fn read_layers(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    let layers = read_any_layers(path, options)?;
    if layers.is_empty() { Err(FileError::new(path, NO_GEOMETRY)) } else { Ok(layers) }
}

/// As [`read_layers`], for a file that may have only rasters to show.
pub fn read_any_layers(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    in_file(path, || {
        take_warnings();
        let sources = Source::open_all(path, options)?;
        let mut layers = Vec::new();
        for chosen in Source::chosen_layers(&sources, path, options.layer.as_deref())? {
            let source = &sources[chosen.source];
            let mut layer = Features { name: chosen.name, ..read_layer(&mut source.dataset.layer(chosen.index)?)? };
            layer.crs = layer.crs.or(options.crs.clone());
            layer.notes.extend(source.notes.iter().cloned());
            if layer.paths.vertex_count() > 0 {
                layer.notes.extend(take_warnings());
                layers.push(layer);
            }
        }
        Ok(layers)
    })
}

pub(crate) fn read_layer(layer: &mut impl LayerAccess) -> Result<Features, Cause> {
    let (fields, mut shapes, mut texts) = (Field::all_of(layer), Shapes::default(), HashSet::new());
    let columns = fields.iter().map(|field| Column { name: field.name.clone(), values: Vec::new() }).collect();
    let mut read = Features { name: layer.name(), columns, ..Features::default() };
    for row in layer.features().map(Row::from) {
        shapes.add(&row, read.count as u32, &mut read.paths);
        within_limit(&read.paths)?;
        for (field, column) in fields.iter().zip(&mut read.columns) {
            column.values.push(value(&row, field, &mut texts));
        }
        read.count += 1;
    }
    is_whole(layer, read.count)?;
    read.crs = declared_crs(layer, read.paths.bounds());
    read.notes.extend(skipped_note(shapes.skipped));
    Ok(read)
}

fn skipped_note(count: usize) -> Option<String> {
    (count > 0).then(|| format!("skipped {} coordinates that are not finite", format_count(count)))
}

fn within_limit(map: &Paths) -> Result<(), Cause> {
    if map.vertex_count() > MOST_VERTICES {
        Err(format!("has more than the limit of {} vertices", format_count(MOST_VERTICES)).into())
    } else {
        Ok(())
    }
}

/// Where a file is cut short, most drivers log an error and go on. Some stop quietly, but their header knows better.
fn is_whole(layer: &impl LayerAccess, read: usize) -> Result<(), Cause> {
    if let Some(failure) = take_failure() {
        return Err(format!("is cut short or corrupt: {failure}").into());
    }
    // A Shapefile's count includes its deleted rows, and its driver reports a short file itself.
    // SAFETY: the layer is live.
    let has_deletions = unsafe { gdal_sys::OGR_L_TestCapability(layer.c_layer(), c"FastSetNextByIndex".as_ptr()) } != 0;
    match layer.try_feature_count() {
        Some(promised) if promised as usize > read && !has_deletions => {
            Err(format!("is cut short or corrupt: {read} of its {promised} features can be read").into())
        }
        _ => Ok(()),
    }
}

fn value(row: &Row, field: &Field, texts: &mut HashSet<Arc<str>>) -> Value {
    const MOST_SHARED_TEXTS: usize = 4096;
    match field.kind {
        _ if !row.has(field) => Value::Null,
        FieldKind::Boolean | FieldKind::Integer => Value::Integer(row.integer(field)),
        FieldKind::Real => Value::Real(row.real(field)),
        _ => {
            let text = row.text(field);
            let shared = texts.get(text.as_str()).cloned().unwrap_or_else(|| text.into());
            if texts.len() < MOST_SHARED_TEXTS {
                texts.insert(shared.clone());
            }
            Value::Text(shared)
        }
    }
}
