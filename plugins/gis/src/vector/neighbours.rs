//! Spares what else is in an output that already exists. To write one layer is no reason to lose the others.

use std::path::Path;

use gdal::GdalOpenFlags;
use gdal::vector::LayerAccess;

use super::database::{Database, STYLES_TABLE};
use super::source::{Format, Source, VectorOptions};
use crate::contents::{Contents, PartKind};
use crate::error::{Cause, listed};
use crate::{Output, library};

/// The formats that can hold more than one thing.
const CONTAINERS: [&str; 12] = ["gpkg", "sqlite", "db", "gdb", "zip", "kml", "kmz", "gpx", "gml", "xlsx", "ods", "nc"];

#[derive(Default)]
struct Inventory {
    layers: Vec<String>,
    rasters: Vec<String>,
}

impl Inventory {
    /// A file that does not open holds nothing.
    fn of(path: &Path) -> Self {
        library::quietly(|| {
            let parts = Contents::find(path).unwrap_or_default().parts.into_iter();
            let rasters = parts.filter(|part| part.kind != PartKind::Vector).map(|part| part.name).collect();
            let layers = match library::extension(path).as_str() {
                "xlsx" | "ods" => library::open(path, GdalOpenFlags::GDAL_OF_VECTOR)
                    .map(|workbook| workbook.layers().map(|sheet| sheet.name()).collect()),
                _ => Source::open_all(path, &VectorOptions::default()).map(|sources| used_layers(&sources, path)),
            };
            Self { layers: layers.unwrap_or_default(), rasters }
        })
    }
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
/// layers in among its own. Any other file that would lose something is refused. Returns a note of what was kept.
pub(super) fn spare(output: &mut Output) -> Result<Option<String>, Cause> {
    let (target, draft) = (output.target().to_owned(), output.draft());
    let format = library::extension(&target);
    if !target.exists() || !CONTAINERS.contains(&format.as_str()) {
        return Ok(None);
    }
    // The files of a geodatabase are numbered, so old ones would pass for tables of the new.
    output.outdate(|_| format == "gdb");
    let old = Inventory::of(&target);
    if old.layers.len() < 2 && old.rasters.is_empty() {
        return Ok(None);
    }
    let mut new = Inventory::of(&draft);
    let is_missing = |name: &&String, names: &[String]| !names.iter().any(|other| other.eq_ignore_ascii_case(name));
    let layers = old.layers.iter().filter(|name| is_missing(name, &new.layers));
    let rasters = old.rasters.iter().filter(|name| is_missing(name, &new.rasters));
    let others: Vec<&String> = layers.chain(rasters).collect();
    if others.is_empty() {
        return Ok(None);
    }
    if format != "gpkg" || !new.rasters.is_empty() {
        return Err(format!("also holds {}, which would be lost; write to another file", listed(others)).into());
    }
    let folder = tempfile::tempdir_in(draft.with_file_name(""))?;
    let alone = folder.path().join("new.gpkg");
    std::fs::rename(&draft, &alone)?;
    new.layers.retain(|name| name != STYLES_TABLE || !old.layers.contains(name));
    let merged = Database::copy(&target, &draft)?;
    merged.add_layers(&library::open(&alone, GdalOpenFlags::GDAL_OF_VECTOR)?, &new.layers)?;
    merged.close()?;
    Ok(Some(format!("keeps what else it held: {}", listed(others))))
}
