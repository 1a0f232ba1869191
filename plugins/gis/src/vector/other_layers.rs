//! Keeps what else is in an output that already exists. To write one layer is no reason to lose the others.

use std::path::Path;

use gdal::GdalOpenFlags;
use gdal::vector::LayerAccess;

use super::database::{Database, STYLES_TABLE};
use super::source::{Format, Source, VectorOptions};
use super::unread;
use crate::contents::{Contents, PartKind};
use crate::error::{Cause, listed};
use crate::output::is_sidecar_of;
use crate::{Output, archive, library};

/// The formats that hold one layer and nothing else.
const SINGLE_LAYERS: [&str; 8] = ["shp", "csv", "tsv", "txt", "fgb", "geojson", "geojsonl", "geojsons"];

struct Inventory {
    layers: Vec<String>,
    rasters: Vec<String>,
}

impl Inventory {
    /// What a file holds, whether or not we could show it. One that is no such file at all holds nothing.
    fn of(path: &Path) -> Self {
        library::quietly(|| {
            let layers = match library::extension(path).as_str() {
                "zip" => return Self { layers: members(path), rasters: Vec::new() },
                "kml" | "kmz" | "gpx" => {
                    Source::open_all(path, &VectorOptions::default()).map(|sources| used_layers(&sources, path))
                }
                _ => library::open(path, GdalOpenFlags::GDAL_OF_VECTOR)
                    .map(|dataset| dataset.layers().map(|layer| layer.name()).collect()),
            };
            let parts = Contents::find(path).unwrap_or_default().parts.into_iter();
            let rasters = parts.filter(|part| part.kind != PartKind::Vector).map(|part| part.name).collect();
            Self { layers: layers.unwrap_or_default(), rasters }
        })
    }
}

/// The files in a zip, with a Shapefile as one.
fn members(zip: &Path) -> Vec<String> {
    let mut names = archive::names(zip).unwrap_or_default();
    let shapefiles: Vec<_> = names.iter().filter(|name| library::extension(name) == "shp").cloned().collect();
    names.retain(|name| {
        name.extension().is_some()
            && !name.starts_with("__MACOSX")
            && !shapefiles.iter().any(|main| is_sidecar_of(main, name))
    });
    names.iter().map(|name| name.display().to_string()).collect()
}

fn used_layers(sources: &[Source], path: &Path) -> Vec<String> {
    let mut layers = Source::layers(sources, path);
    layers.retain(|layer| {
        let Source { format, dataset, .. } = &sources[layer.source];
        *format != Format::Gpx || dataset.layer(layer.index).is_ok_and(|mut own| own.features().next().is_some())
    });
    layers.into_iter().map(|layer| layer.name).collect()
}

/// Call it once the draft is written. A file of one layer is simply replaced. A GeoPackage of more takes the draft's
/// layers in among its own. Any other file that would lose something is refused. Returns notes of a merge.
pub(super) fn keep(output: &mut Output) -> Result<Vec<String>, Cause> {
    let (target, draft) = (output.target().to_owned(), output.draft());
    let format = library::extension(&target);
    if !target.exists() || SINGLE_LAYERS.contains(&format.as_str()) {
        return Ok(Vec::new());
    }
    // The files of a geodatabase are numbered, so old ones would pass for tables of the new.
    output.outdate(|_| format == "gdb");
    let old = Inventory::of(&target);
    if old.layers.len() < 2 && old.rasters.is_empty() {
        return Ok(Vec::new());
    }
    let mut new = Inventory::of(&draft);
    let is_missing = |name: &&String, names: &[String]| !names.iter().any(|other| other.eq_ignore_ascii_case(name));
    let layers = old.layers.iter().filter(|name| is_missing(name, &new.layers));
    let rasters = old.rasters.iter().filter(|name| is_missing(name, &new.rasters));
    let others: Vec<&String> = layers.chain(rasters).collect();
    if others.is_empty() {
        return Ok(Vec::new());
    }
    if format != "gpkg" || !new.rasters.is_empty() {
        return Err(format!("also holds {}, which would be lost; write to another file", listed(others)).into());
    }
    let folder = tempfile::tempdir_in(draft.with_file_name(""))?;
    let alone = folder.path().join("new.gpkg");
    std::fs::rename(&draft, &alone)?;
    new.layers.retain(|name| name != STYLES_TABLE || !old.layers.contains(name));
    if let Some(name) = new.layers.iter().find(|name| !is_missing(name, &old.rasters)) {
        return Err(format!("has a raster called `{name}`, as the layer is; write to another file").into());
    }
    let (alone, merged) = (library::open(&alone, GdalOpenFlags::GDAL_OF_VECTOR)?, Database::copy(&target, &draft)?);
    let merged = merged.without_tables(&new.layers)?;
    merged.add_layers(&alone, &new.layers)?;
    merged.close()?;
    let metadata =
        unread::metadata(&alone).map(|keys| format!("leaves out the source's metadata {keys}, and keeps its own"));
    Ok([format!("keeps what else it held: {}", listed(others))].into_iter().chain(metadata).collect())
}
