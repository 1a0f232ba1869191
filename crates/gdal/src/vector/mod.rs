//! Layers of lines, polygons and points.

pub(crate) mod changes;
pub(crate) mod convert;
pub(crate) mod database;
pub(crate) mod edit;
pub(crate) mod excerpt;
pub(crate) mod large;
pub(crate) mod map_file;
pub(crate) mod measuring;
pub(crate) mod ogr;
pub(crate) mod place;
pub(crate) mod read;
pub(crate) mod save;
use std::path::Path;

use drape_data::{Features, FileError, Value, format_count};
use drape_geometry::paths::Paths;
use gdal::vector::{Layer, LayerAccess};

use crate::error::Cause;
use crate::error::in_file;
use crate::library::take_failure;
use crate::library::take_warnings;
pub use crate::vector::excerpt::Excerpt;
pub use crate::vector::excerpt::write_excerpts;
pub use crate::vector::large::LayerSurvey;
pub use crate::vector::large::MIN_STREAMED_VERTICES;
pub use crate::vector::large::Progress;
pub use crate::vector::large::Surveyed;
pub use crate::vector::large::TilingPlan;
pub use crate::vector::large::survey_layers;
pub use crate::vector::map_file::LayerSummary;
pub use crate::vector::map_file::MapFile;
use crate::vector::ogr::row::Row;
pub use crate::vector::place::centre::layer_centre;
pub use crate::vector::place::project::place_layer;
use crate::vector::read::batches::LayerReader;
use crate::vector::read::part_modes;
pub use crate::vector::read::qgis_style::QgisStyle;
pub use crate::vector::read::qgis_style::qgis_style;
use crate::vector::read::source::Source;
pub use crate::vector::read::source::VectorOptions;
pub(crate) use crate::vector::read::spreadsheet::is_table;
pub use crate::vector::save::features::write_layers;
pub use crate::vector::save::prepare::OutputShift;

const NO_GEOMETRY: &str = "has no geometry";

/// The most vertices that a file may have, if it is read whole.
pub const MAX_VERTICES: usize = 200_000_000;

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
    if map.vertex_count() > MAX_VERTICES {
        Err(format!("has more than the limit of {} vertices", format_count(MAX_VERTICES)).into())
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
