//! Reads the small layers of a file whole, and only enough of the large ones to place them.

use std::path::{Path, PathBuf};

use drape_data::cache::Cache;
use drape_data::tiles::GeometryCounts;
use drape_data::{Crs, Features, FileError};
use drape_geometry::plane::Bounds;
use gdal::vector::LayerAccess;
use glam::DVec2;
use serde::{Deserialize, Serialize};

use crate::crs::Proj;
use crate::error::{Cause, in_file};
use crate::library::{quietly, take_warnings};
use crate::vector::large::version::{absolute, key, version_of};
use crate::vector::large::{MIN_STREAMED_VERTICES, is_full};
use crate::vector::ogr::row::Row;
use crate::vector::place::centre::Sectors;
use crate::vector::place::chains::{Wrap, wrap_within};
use crate::vector::read::batches::LayerReader;
use crate::vector::read::part_modes::rows_to_draw;
use crate::vector::read::source::{Source, declared_crs};
use crate::vector::{VectorOptions, completed, is_whole};

/// One layer of a file.
pub enum Surveyed {
    /// It has been read.
    Small(Features),
    /// It has yet to be prepared.
    Large(LayerSurvey),
}

/// What a survey finds of a large layer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub name: String,
    crs_wkt: Option<String>,
    /// As bits, since a frame that follows from them must come out the same each time.
    extent: [[u64; 2]; 2],
    centre: [u64; 2],
    pub rows: usize,
    first_rows: GeometryCounts,
    fields: Vec<String>,
}

/// A layer that is too large to hold.
#[derive(Clone, Debug)]
pub struct LayerSurvey {
    /// Its own CRS.
    pub crs: Option<Crs>,
    pub(crate) found: Findings,
    pub(crate) address: PathBuf,
    pub(crate) options: VectorOptions,
    /// False for a file that only points to others, whose changes would go unseen.
    pub(crate) is_self_contained: bool,
}

fn to_bits(position: DVec2) -> [u64; 2] {
    position.to_array().map(f64::to_bits)
}

fn from_bits(bits: [u64; 2]) -> DVec2 {
    bits.map(f64::from_bits).into()
}

impl LayerSurvey {
    fn new(
        found: Findings,
        crs: Option<Crs>,
        address: &Path,
        options: &VectorOptions,
        is_self_contained: bool,
    ) -> Self {
        Self { crs, found, address: address.to_owned(), options: options.clone(), is_self_contained }
    }

    /// Its file.
    pub fn address(&self) -> &Path {
        &self.address
    }

    /// Its name in its file.
    pub fn name(&self) -> &str {
        &self.found.name
    }

    /// As [`layer_centre`](crate::layer_centre).
    pub fn centre(&self) -> DVec2 {
        from_bits(self.found.centre)
    }

    pub(crate) fn extent(&self) -> Bounds {
        Bounds::from_points(self.found.extent.map(from_bits))
    }

    /// What its first million vertices are part of.
    pub fn first_rows(&self) -> GeometryCounts {
        self.found.first_rows
    }

    /// The names of its attributes.
    pub fn fields(&self) -> &[String] {
        &self.found.fields
    }
}

/// Where a layer is, and how long.
struct Size {
    extent: Bounds,
    centre: DVec2,
    rows: usize,
}

/// The size in a layer's header, if it has one and `seen` does not belie it.
fn declared_size(layer: &impl LayerAccess, seen: Bounds) -> Option<Size> {
    let envelope = quietly(|| layer.try_get_extent()).ok().flatten()?;
    let extent =
        Bounds { min: DVec2::new(envelope.MinX, envelope.MinY), max: DVec2::new(envelope.MaxX, envelope.MaxY) };
    let rounded_up = extent.grown(extent.size().max_element() * 1e-3);
    let is_credible = extent.size().is_finite() && rounded_up.contains(seen.min) && rounded_up.contains(seen.max);
    let (extent, rows) = (extent.union(seen), layer.try_feature_count()? as usize);
    is_credible.then(|| Size { extent, centre: extent.centre(), rows })
}

/// The size of a layer, from reading all of it.
fn scan(layer: &mut impl LayerAccess, crs: Option<&Crs>) -> Result<Size, Cause> {
    let (mut reader, mut extent) = (LayerReader::new(layer), Bounds::EMPTY);
    let mut sectors = crs.and_then(Wrap::for_metric).map(Sectors::new);
    let mut rows = layer.features().map(Row::from).peekable();
    while rows.peek().is_some() {
        let batch = reader.read(&mut rows, is_full);
        extent = extent.union(batch.paths.bounds());
        sectors.iter_mut().for_each(|sectors| sectors.add(&batch.paths));
    }
    drop(rows);
    is_whole(layer, reader.count)?;
    let sectors = sectors.filter(|_| wrap_within(crs, extent).is_some());
    let centre = sectors.map_or(extent.centre(), |sectors| sectors.centre(extent));
    Ok(Size { extent, centre, rows: reader.count })
}

fn survey_files(address: &Path, options: &VectorOptions) -> Result<Vec<Surveyed>, Cause> {
    take_warnings();
    let (sources, mut layers) = (Source::open_all(address, options)?, Vec::new());
    for chosen in Source::chosen_layers(&sources, address, options.layer.as_deref())? {
        let source = &sources[chosen.source];
        let mut layer = source.dataset.layer(chosen.index)?;
        let mut reader = LayerReader::new(&layer);
        let first =
            reader.read(&mut rows_to_draw(&mut layer), |batch| batch.paths.vertex_count() >= MIN_STREAMED_VERTICES);
        if first.paths.vertex_count() < MIN_STREAMED_VERTICES {
            let whole = Features { name: chosen.name, ..reader.finish(&layer, first)? };
            layers.extend(completed(whole, source, options).map(Surveyed::Small));
            continue;
        }
        let crs_within = |layer: &_, bounds| declared_crs(layer, bounds).or(options.crs.clone());
        let likely_crs = crs_within(&layer, first.paths.bounds());
        let Size { extent, centre, rows } = match declared_size(&layer, first.paths.bounds()) {
            Some(size) if wrap_within(likely_crs.as_ref(), size.extent).is_none() => size,
            _ => scan(&mut layer, likely_crs.as_ref())?,
        };
        let crs = crs_within(&layer, extent);
        let found = Findings {
            name: chosen.name,
            crs_wkt: crs.as_ref().map(|crs| crs.wkt.to_string()),
            extent: [extent.min, extent.max].map(to_bits),
            centre: to_bits(centre),
            rows,
            first_rows: GeometryCounts::of(&first.paths),
            fields: reader.field_names().map(str::to_owned).collect(),
        };
        // Preparing it meets the same ones again.
        take_warnings();
        let is_self_contained = source.dataset.driver().short_name() != "OGR_VRT";
        layers.push(Surveyed::Large(LayerSurvey::new(found, crs, address, options, is_self_contained)));
    }
    Ok(layers)
}

/// As [`read_layers_to_draw`](crate::read_layers_to_draw), but for those that are large.
///
/// The survey of a file that has only large layers is kept in `cache`, since GDAL parses all of some formats to open them.
pub fn survey_layers(
    address: &Path,
    options: &VectorOptions,
    cache: Option<&Cache>,
) -> Result<Vec<Surveyed>, FileError> {
    in_file(address, || {
        let kept = cache.and_then(|cache| Some((cache, key("survey", address, options, version_of(address)?))));
        let revive = |found: Findings| {
            let crs = found.crs_wkt.as_deref().map(Crs::parse).transpose().ok()?;
            Some(Surveyed::Large(LayerSurvey::new(found, crs, address, options, true)))
        };
        let entry = kept.as_ref().and_then(|(cache, key)| cache.open(key));
        let known = entry.and_then(|(_, root)| serde_json::from_slice::<Vec<Findings>>(&root).ok());
        if let Some(layers) = known.and_then(|all| all.into_iter().map(revive).collect()) {
            return Ok(layers);
        }

        let layers = survey_files(address, options)?;
        let findings = layers.iter().map(|layer| match layer {
            Surveyed::Large(large) if large.is_self_contained => Some(&large.found),
            _ => None,
        });
        let Some(findings) = findings.collect::<Option<Vec<_>>>().filter(|all| !all.is_empty()) else {
            return Ok(layers);
        };
        let root = serde_json::to_vec(&findings).map_err(|error| error.to_string())?;
        if let Some((cache, key)) = kept.filter(|(_, key)| version_of(address).as_ref() == Some(&key.version)) {
            // A cache that cannot be written gets its note when the layer is prepared.
            let label = format!("{}, its list of layers", absolute(address).display());
            cache.draft().and_then(|draft| draft.keep(&key, &label, root)).ok();
        }
        Ok(layers)
    })
}
