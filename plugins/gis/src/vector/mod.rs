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
mod table;
mod unread;
mod wrap;
mod write;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use drape_geometry::internal::Paths;
use gdal::vector::LayerAccess;

pub use self::map_file::{LayerSummary, MapFile};
use self::row::{Field, FieldKind, Row};
use self::shapes::Shapes;
pub use self::source::VectorOptions;
pub(crate) use self::source::is_json;
use self::source::{Source, declared_crs};
pub(crate) use self::spreadsheet::is_table;
pub use self::table::{Column, Value, inert_in_spreadsheets};
pub use self::write::write_layers;
use crate::error::{Cause, FileError, in_file};
use crate::library::{take_failure, take_warnings};
use crate::{Crs, format_count};

const NO_GEOMETRY: &str = "has no geometry";

/// The most vertices that one file may have.
pub const MOST_VERTICES: usize = 200_000_000;

/// One layer.
#[derive(Clone, Debug, Default)]
pub struct Features {
    /// Its name in its file.
    pub name: String,
    /// Its geometry: in its own CRS as read, and in the frame once placed.
    pub paths: Paths,
    /// How many features it has, those without geometry included.
    pub count: usize,
    /// Its attributes.
    pub columns: Vec<Column>,
    /// Its own CRS.
    pub crs: Option<Crs>,
    /// What was assumed or skipped in reading it.
    pub notes: Vec<String>,
}

impl Features {
    /// Reads every layer of a file that has geometry, and fails if none has.
    pub fn read(path: &Path, options: &VectorOptions) -> Result<Vec<Self>, FileError> {
        let layers = Self::read_any(path, options)?;
        if layers.is_empty() { Err(FileError::new(path, NO_GEOMETRY)) } else { Ok(layers) }
    }

    /// As [`Features::read`], for a file that may have only rasters to show.
    pub fn read_any(path: &Path, options: &VectorOptions) -> Result<Vec<Self>, FileError> {
        in_file(path, || {
            take_warnings();
            let sources = Source::open_all(path, options)?;
            let mut layers = Vec::new();
            for chosen in Source::chosen_layers(&sources, path, options.layer.as_deref())? {
                let source = &sources[chosen.source];
                let mut layer = Self { name: chosen.name, ..Self::of_layer(&mut source.dataset.layer(chosen.index)?)? };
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

    pub(crate) fn of_layer(layer: &mut impl LayerAccess) -> Result<Self, Cause> {
        let (fields, mut shapes, mut texts) = (Field::all_of(layer), Shapes::default(), HashSet::new());
        let columns = fields.iter().map(|field| Column { name: field.name.clone(), values: Vec::new() }).collect();
        let mut read = Self { name: layer.name(), columns, ..Self::default() };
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

    /// The column with this name, in any case. A Shapefile cuts names to ten letters, so those match too.
    pub fn column(&self, name: &str) -> Option<&Column> {
        let plain = |name: &str| name.to_lowercase().replace('_', "-");
        let (wanted, exact) = (plain(name), self.columns.iter().find(|column| column.name == name));
        exact.or_else(|| {
            self.columns
                .iter()
                .find(|column| plain(&column.name) == wanted || Some(&*plain(&column.name)) == wanted.get(..10))
        })
    }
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
