//! Layers of lines, polygons and points.

mod altitudes;
mod batches;
mod centre;
mod convert;
mod database;
mod edit;
mod excerpt;
mod flatbuffer;
mod input;
mod large;
mod leaves;
mod loaded_layer;
mod map_file;
mod measuring;
mod other_layers;
mod part_modes;
mod place;
mod placemark_fields;
mod placemarks;
mod qgis_style;
mod reindex;
mod repair;
mod row;
mod save;
mod shape;
mod shapefile;
mod source;
mod spreadsheet;
mod unread;
mod wrap;
mod write;

use std::path::Path;

use drape_data::{Features, Value, format_count};
use drape_geometry::paths::Paths;
use gdal::vector::{Layer, LayerAccess};

use self::batches::LayerReader;
pub use self::centre::layer_centre;
pub use self::convert::prepare::OutputShift;
pub use self::excerpt::{Excerpt, write_excerpts};
pub use self::large::{LEAST_LARGE_VERTICES, LargeLayer, PlacedLargeLayer, Progress, Surveyed, survey_layers};
pub use self::map_file::{LayerSummary, MapFile};
pub use self::place::place_layer;
pub use self::qgis_style::{QgisStyle, qgis_style};
use self::row::Row;
use self::source::Source;
pub use self::source::VectorOptions;
pub(crate) use self::source::is_json;
pub(crate) use self::spreadsheet::is_table;
pub use self::write::write_layers;
use crate::error::{Cause, FileError, in_file};
use crate::library::{take_failure, take_warnings};

const NO_GEOMETRY: &str = "has no geometry";

/// The most vertices that a file may have, if it is read whole.
pub const MOST_VERTICES: usize = 200_000_000;

/// Reads every layer of a file that has geometry, and fails if none has.
pub fn read_layers(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    let layers = read_any_layers(path, options)?;
    if layers.is_empty() { Err(FileError::new(path, NO_GEOMETRY)) } else { Ok(layers) }
}

/// As [`read_layers`], for a file that may have only rasters to show.
pub fn read_any_layers(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    read_each_layer(path, options, |layer| read_layer(layer))
}

/// As [`read_any_layers`], but a placemark whose parts differ in `altitudeMode` becomes one feature for each mode.
pub fn read_layers_to_draw(path: &Path, options: &VectorOptions) -> Result<Vec<Features>, FileError> {
    read_each_layer(path, options, |layer| {
        let mut reader = LayerReader::new(layer);
        let all = reader.read_all(part_modes::rows_to_draw(layer))?;
        reader.finish(layer, all)
    })
}

fn read_each_layer(
    path: &Path,
    options: &VectorOptions,
    read: impl Fn(&mut Layer) -> Result<Features, Cause>,
) -> Result<Vec<Features>, FileError> {
    in_file(path, || {
        take_warnings();
        let sources = Source::open_all(path, options)?;
        let mut layers = Vec::new();
        for chosen in Source::chosen_layers(&sources, path, options.layer.as_deref())? {
            let source = &sources[chosen.source];
            let layer = read(&mut source.dataset.layer(chosen.index)?)?;
            layers.extend(completed(Features { name: chosen.name, ..layer }, source, options));
        }
        Ok(layers)
    })
}

/// A layer with what its file and the user add to it. None if it has no geometry.
fn completed(mut layer: Features, source: &Source, options: &VectorOptions) -> Option<Features> {
    if layer.paths.vertex_count() == 0 {
        return None;
    }
    layer.crs = layer.crs.or(options.crs.clone());
    layer.notes.extend(source.notes.iter().cloned().chain(take_warnings()));
    Some(layer)
}

pub(crate) fn read_layer(layer: &mut impl LayerAccess) -> Result<Features, Cause> {
    let mut reader = LayerReader::new(layer);
    let all = reader.read_all(layer.features().map(Row::from))?;
    reader.finish(layer, all)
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
