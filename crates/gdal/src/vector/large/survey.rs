//! Reads the small layers of a file whole, and only enough of the large ones to place them.

use std::path::{Path, PathBuf};

use drape_data::cache::{Cache, Key};
use drape_data::tiles::GeometryCounts;
use drape_data::{Crs, Features, FileError};
use drape_geometry::antimeridian::Wrap;
use drape_geometry::plane::Bounds;
use gdal::vector::LayerAccess;
use glam::DVec2;
use serde::{Deserialize, Serialize};

use super::version::{absolute, cache_key, version_of};
use crate::crs::Proj;
use crate::error::{Cause, in_file};
use crate::library::{quietly, take_warnings};
use crate::vector::ogr::{Row, declared_crs, ensure_complete, has_geometry_column};
use crate::vector::place::{UsedLongitudes, wrap_within};
use crate::vector::read::part_modes::rows_to_draw;
use crate::vector::read::{Batch, BatchReader, VectorOptions, choose_layers, finish_layer, open_sources};

/// A layer with at least this many vertices is tiled and streamed, instead of being held in memory.
pub const MIN_STREAMED_VERTICES: usize = 1_000_000;

/// Whether `batch` has as much of a large layer as is held in memory at once.
pub(super) fn is_batch_full(batch: &Batch) -> bool {
    const MAX_VERTICES: usize = 250_000;
    const MAX_VALUES: usize = 500_000;
    batch.paths.vertex_count() >= MAX_VERTICES || batch.row_count * batch.values.len().max(1) >= MAX_VALUES
}

/// What [`survey_layers`] returns for one layer.
pub enum Surveyed {
    /// A layer that has been read whole.
    Small(Features),
    /// A layer that still has to be tiled.
    Large(LayerSurvey),
}

/// The part of a [`LayerSurvey`] that is stored in the cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Findings {
    pub name: String,
    crs_wkt: Option<String>,
    /// The corners of the extent. Positions are stored as bits, because a frame that is derived from them is part of a
    /// cache key, and must come out exactly the same each time.
    extent: [[u64; 2]; 2],
    centre: [u64; 2],
    pub rows: usize,
    first_rows: GeometryCounts,
    fields: Vec<String>,
}

/// What is known of a large layer before it is tiled.
#[derive(Clone, Debug)]
pub struct LayerSurvey {
    /// The CRS that the layer's coordinates are in.
    pub crs: Option<Crs>,
    pub(super) findings: Findings,
    pub(super) address: PathBuf,
    pub(super) options: VectorOptions,
    /// False for a VRT, which only points to other files. Their changes would go unnoticed.
    pub(super) is_cacheable: bool,
}

fn to_bits(position: DVec2) -> [u64; 2] {
    position.to_array().map(f64::to_bits)
}

fn from_bits(bits: [u64; 2]) -> DVec2 {
    bits.map(f64::from_bits).into()
}

impl LayerSurvey {
    /// The file that has the layer.
    pub fn address(&self) -> &Path {
        &self.address
    }

    /// The layer's name in its file.
    pub fn name(&self) -> &str {
        &self.findings.name
    }

    /// The centre of the layer in its own CRS, as [`layer_centre`](crate::layer_centre) defines it.
    pub fn centre(&self) -> DVec2 {
        from_bits(self.findings.centre)
    }

    /// The bounding box of the layer in its own CRS.
    pub(crate) fn extent(&self) -> Bounds {
        Bounds::from_points(self.findings.extent.map(from_bits))
    }

    /// The counts of points, lines and polygons in the rows that have the first [`MIN_STREAMED_VERTICES`].
    pub fn first_rows(&self) -> GeometryCounts {
        self.findings.first_rows
    }

    /// The names of the layer's fields.
    pub fn fields(&self) -> &[String] {
        &self.findings.fields
    }
}

/// Like [`read_layers_to_draw`](crate::read_layers_to_draw), but large layers are only surveyed.
///
/// If a file has only large layers, its survey is kept in `cache`, since GDAL parses some formats whole just to open
/// them.
pub fn survey_layers(
    address: &Path,
    options: &VectorOptions,
    cache: Option<&Cache>,
) -> Result<Vec<Surveyed>, FileError> {
    in_file(address, || {
        let Some((cache, version)) = cache.and_then(|cache| Some((cache, version_of(address)?))) else {
            return survey_file(address, options);
        };
        let key = cache_key("survey", address, options, version);
        if let Some(layers) = load_survey(cache, &key, address, options) {
            return Ok(layers);
        }
        let layers = survey_file(address, options)?;
        // A cache that cannot be written gets its note when the layer is tiled.
        store_survey(cache, &key, address, &layers);
        Ok(layers)
    })
}

fn load_survey(cache: &Cache, key: &Key, address: &Path, options: &VectorOptions) -> Option<Vec<Surveyed>> {
    let (_, json) = cache.open(key)?;
    let mut layers = Vec::new();
    for findings in serde_json::from_slice::<Vec<Findings>>(&json).ok()? {
        layers.push(Surveyed::Large(LayerSurvey {
            crs: findings.crs_wkt.as_deref().map(Crs::parse).transpose().ok()?,
            findings,
            address: address.to_owned(),
            options: options.clone(),
            is_cacheable: true,
        }));
    }
    Some(layers)
}

/// Stores the survey if all `layers` are large and cacheable, and the file has not changed since `key` was made.
fn store_survey(cache: &Cache, key: &Key, address: &Path, layers: &[Surveyed]) -> Option<()> {
    let mut all_findings = Vec::new();
    for layer in layers {
        match layer {
            Surveyed::Large(survey) if survey.is_cacheable => all_findings.push(&survey.findings),
            _ => return None,
        }
    }
    if all_findings.is_empty() || version_of(address)? != key.version {
        return None;
    }
    let label = format!("{}, its list of layers", absolute(address).display());
    cache.draft().ok()?.keep(key, &label, serde_json::to_vec(&all_findings).ok()?).ok()
}

fn survey_file(address: &Path, options: &VectorOptions) -> Result<Vec<Surveyed>, Cause> {
    take_warnings();
    let sources = open_sources(address, options)?;
    let mut layers = Vec::new();
    for location in choose_layers(&sources, address, options.layer.as_deref())? {
        let source = &sources[location.source];
        let mut layer = source.dataset.layer(location.index)?;
        if !has_geometry_column(&layer) {
            continue;
        }
        let mut reader = BatchReader::new(&layer);
        let is_large = |batch: &Batch| batch.paths.vertex_count() >= MIN_STREAMED_VERTICES;
        let first_batch = reader.read(&mut rows_to_draw(&mut layer), is_large);
        if !is_large(&first_batch) {
            let features = Features { name: location.name, ..reader.into_features(&layer, first_batch)? };
            layers.extend(finish_layer(features, source, options).map(Surveyed::Small));
            continue;
        }

        let crs_for = |layer: &_, bounds| declared_crs(layer, bounds).or(options.crs.clone());
        let likely_crs = crs_for(&layer, first_batch.paths.bounds());
        let size = match declared_size(&layer, first_batch.paths.bounds()) {
            // The centre of a layer that may cross 180° does not follow from its extent.
            Some(size) if wrap_within(likely_crs.as_ref(), size.extent).is_none() => size,
            _ => measure(&mut layer, likely_crs.as_ref())?,
        };
        let crs = crs_for(&layer, size.extent);
        let findings = Findings {
            name: location.name,
            crs_wkt: crs.as_ref().map(|crs| crs.wkt.to_string()),
            extent: [size.extent.min, size.extent.max].map(to_bits),
            centre: to_bits(size.centre),
            rows: size.rows,
            first_rows: GeometryCounts::of(&first_batch.paths),
            fields: reader.field_names().map(str::to_owned).collect(),
        };
        // Tiling will meet the same warnings again, and report them.
        take_warnings();
        layers.push(Surveyed::Large(LayerSurvey {
            crs,
            findings,
            address: address.to_owned(),
            options: options.clone(),
            is_cacheable: source.driver_name() != "OGR_VRT",
        }));
    }
    Ok(layers)
}

/// Where a layer is, and how many rows it has.
struct Size {
    extent: Bounds,
    centre: DVec2,
    rows: usize,
}

/// The size that the file's header gives for `layer`, if it has one that agrees with the geometry `seen` so far.
fn declared_size(layer: &impl LayerAccess, seen: Bounds) -> Option<Size> {
    let envelope = quietly(|| layer.try_get_extent()).ok().flatten()?;
    let declared =
        Bounds { min: DVec2::new(envelope.MinX, envelope.MinY), max: DVec2::new(envelope.MaxX, envelope.MaxY) };
    // A header may have rounded its numbers.
    let with_margin = declared.grown(declared.size().max_element() * 1e-3);
    if !(declared.size().is_finite() && with_margin.contains(seen.min) && with_margin.contains(seen.max)) {
        return None;
    }
    let extent = declared.union(seen);
    Some(Size { extent, centre: extent.centre(), rows: layer.try_feature_count()? as usize })
}

/// Finds the size of `layer` by reading all of it.
fn measure(layer: &mut impl LayerAccess, crs: Option<&Crs>) -> Result<Size, Cause> {
    let mut reader = BatchReader::new(layer);
    let mut extent = Bounds::EMPTY;
    let mut longitudes = crs.and_then(Wrap::for_metric).map(UsedLongitudes::new);
    let mut rows = layer.features().map(Row::from).peekable();
    while rows.peek().is_some() {
        let batch = reader.read(&mut rows, is_batch_full);
        extent = extent.union(batch.paths.bounds());
        if let Some(longitudes) = &mut longitudes {
            longitudes.add(&batch.paths);
        }
    }
    drop(rows);
    ensure_complete(layer, reader.rows_read)?;
    let centre = match longitudes {
        Some(longitudes) if wrap_within(crs, extent).is_some() => longitudes.centre(extent),
        _ => extent.centre(),
    };
    Ok(Size { extent, centre, rows: reader.rows_read })
}
