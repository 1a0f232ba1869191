//! Protects the other layers of an output that already exists. Writing one layer is no reason to lose the rest.

use std::io::Read;
use std::path::Path;

use drape_data::output::{CHANGED_MEANWHILE, Output};
use drape_data::sidecars::is_part_of;
use drape_data::source::PartKind;
use gdal::vector::LayerAccess;
use gdal::{Dataset, GdalOpenFlags};

use super::left_out::metadata_keys;
use crate::address::{self, extension};
use crate::contents::Contents;
use crate::error::{Cause, listed};
use crate::output::adopt_shared_prj;
use crate::vector::database::{Database, STYLES_TABLE, is_spatialite_table, query, quote_text};
use crate::vector::ogr::has_geometry_column;
use crate::vector::read::{Format, VectorOptions, list_layers, open_sources};
use crate::{archive, dataset, library};

/// The extensions of the formats that hold one layer and nothing else.
const SINGLE_LAYER_FORMATS: [&str; 8] = ["shp", "csv", "tsv", "txt", "fgb", "geojson", "geojsonl", "geojsons"];

/// The names of everything in a file, including tables that drape could not show.
struct Inventory {
    /// Vector layers and plain tables. For a zip, its members.
    layers: Vec<String>,
    rasters: Vec<String>,
}

impl Inventory {
    /// Lists the file at `path`. One that cannot be read counts as empty.
    fn of(path: &Path) -> Self {
        library::quietly(|| {
            let layers = match extension(path).as_str() {
                "zip" => return Self { layers: zip_members(path), rasters: Vec::new() },
                "kml" | "kmz" | "gpx" => used_layers(path),
                _ => open_with_all_tables(path).map(|dataset| user_tables(&dataset)),
            };
            let parts = Contents::find(path).unwrap_or_default().parts.into_iter();
            let rasters = parts.filter(|part| part.kind != PartKind::Vector).map(|part| part.name).collect();
            Self { layers: layers.unwrap_or_default(), rasters }
        })
    }
}

/// Opens a file so that its layers include the tables of a database that are not registered as layers.
fn open_with_all_tables(path: &Path) -> Result<Dataset, Cause> {
    let options: &[&str] = if is_sqlite(path) { &["LIST_ALL_TABLES=YES"] } else { &[] };
    dataset::open_with(path, GdalOpenFlags::GDAL_OF_VECTOR, options)
}

fn is_sqlite(path: &Path) -> bool {
    let mut header = [0; 15];
    address::reader(path).is_ok_and(|mut file| file.read_exact(&mut header).is_ok()) && &header == b"SQLite format 3"
}

/// The names of the layers of `dataset`, without the tables that SQLite and SpatiaLite keep for themselves.
fn user_tables(dataset: &Dataset) -> Vec<String> {
    let mut layers: Vec<_> = dataset.layers().collect();
    if dataset.driver().short_name() == "SQLite" {
        let mut index_prefixes = Vec::new();
        for layer in &layers {
            for column in layer.defn().geom_fields() {
                index_prefixes.push(format!("idx_{}_{}", layer.name(), column.name()).to_lowercase());
            }
        }
        let is_spatialite = layers.iter().any(|layer| layer.name() == "spatialite_history");
        layers.retain_mut(|layer| {
            let name = layer.name().to_lowercase();
            let is_index = index_prefixes.iter().any(|prefix| name.starts_with(prefix));
            let is_internal = is_index || name.starts_with("sqlite_") || is_spatialite_table(&name);
            // SpatiaLite has many optional tables that are empty, so there an empty table counts only if it is spatial.
            let is_spatial = has_geometry_column(layer);
            !is_internal && (!is_spatialite || is_spatial || layer.features().next().is_some())
        });
    }
    layers.iter().map(LayerAccess::name).collect()
}

/// The files in a zip. A Shapefile counts as one.
fn zip_members(zip: &Path) -> Vec<String> {
    let mut names = archive::names(zip).unwrap_or_default();
    let shapefiles: Vec<_> = names.iter().filter(|name| extension(name) == "shp").cloned().collect();
    names.retain(|name| {
        name.extension().is_some()
            && !name.starts_with("__MACOSX")
            && !shapefiles.iter().any(|shapefile| is_part_of(shapefile, name))
    });
    names.iter().map(|name| name.display().to_string()).collect()
}

/// The names of the layers of a KML or GPX file, without the empty ones that GDAL lists for every GPX file.
fn used_layers(path: &Path) -> Result<Vec<String>, Cause> {
    let sources = open_sources(path, &VectorOptions::default())?;
    let mut names = Vec::new();
    for location in list_layers(&sources, path) {
        let source = &sources[location.source];
        if source.format != Format::Gpx || source.dataset.layer(location.index)?.features().next().is_some() {
            names.push(location.name);
        }
    }
    Ok(names)
}

/// Whether the file at `address` holds more than one layer, table or raster, not counting its table of styles.
pub(super) fn has_several_layers(address: &Path) -> bool {
    if SINGLE_LAYER_FORMATS.contains(&address::format_extension(address).as_str()) {
        return false;
    }
    let Inventory { layers, rasters } = Inventory::of(address);
    layers.iter().filter(|name| *name != STYLES_TABLE).count() + rasters.len() > 1
}

fn contains_name(names: &[String], name: &str) -> bool {
    names.iter().any(|other| other.eq_ignore_ascii_case(name))
}

/// Locks `output`, whose draft must be written, and makes sure that finishing it loses no other layer.
///
/// A file with one layer is simply replaced. A GeoPackage with more gets the draft's layers added to its own, and so
/// does one that was saved while this run worked. Any other file that would lose something is refused. Returns notes
/// on a merge.
pub(super) fn preserve_other_layers(output: &mut Output) -> Result<Vec<String>, Cause> {
    Output::lock_all(std::slice::from_mut(output), |_| {});
    adopt_shared_prj(output)?;
    let target = output.target().to_owned();
    let format = extension(&target);
    if !target.exists() || !output.may_overwrite() || SINGLE_LAYER_FORMATS.contains(&format.as_str()) {
        return Ok(Vec::new());
    }
    if format == "gdb" {
        // The files of a geodatabase are numbered, so old ones would pass for tables of the new one.
        output.mark_outdated(|_| true);
    }
    let was_saved_meanwhile = format == "gpkg" && output.refresh();
    let old = Inventory::of(&target);
    if old.layers.is_empty() && old.rasters.is_empty() && is_sqlite(&target) {
        let flags = GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_UPDATE;
        dataset::open(&target, flags).map_err(|cause| {
            format!("cannot be read to see what else it holds; delete it, or write to another file ({cause})")
        })?;
    }
    if old.layers.len() < 2 && old.rasters.is_empty() && !was_saved_meanwhile {
        return Ok(Vec::new());
    }

    let new = Inventory::of(&output.draft());
    let other_layers = old.layers.iter().filter(|name| !contains_name(&new.layers, name));
    let other_rasters = old.rasters.iter().filter(|name| !contains_name(&new.rasters, name));
    let others: Vec<&String> = other_layers.chain(other_rasters).collect();
    if was_saved_meanwhile && (others.is_empty() || was_any_saved_since_start(output, &new.layers)?) {
        return Err(CHANGED_MEANWHILE.into());
    }
    if others.is_empty() {
        return Ok(Vec::new());
    }
    if format != "gpkg" || !new.rasters.is_empty() {
        return Err(format!("also holds {}, which would be lost; write to another file", listed(others)).into());
    }
    if let Some(name) = new.layers.iter().find(|name| contains_name(&old.rasters, name)) {
        return Err(format!("has a raster called `{name}`, as the layer is; write to another file").into());
    }
    let mut notes = vec![format!("keeps what else it held: {}", listed(others))];
    notes.extend(merge(&target, &output.draft(), &old.layers, new.layers)?);
    Ok(notes)
}

/// Whether any of `layers` was saved in the existing GeoPackage after this run began.
fn was_any_saved_since_start(output: &Output, layers: &[String]) -> Result<bool, Cause> {
    let statement = format!(
        "SELECT table_name FROM gpkg_contents WHERE (julianday('now') - julianday(last_change)) * 86400 BETWEEN 0 AND {}",
        output.created().elapsed().unwrap_or_default().as_secs_f64()
    );
    let saved = query(&open_with_all_tables(output.target())?, &statement)?;
    Ok(saved.iter().any(|name| name != STYLES_TABLE && contains_name(layers, name)))
}

/// Turns `draft` into a copy of the GeoPackage `target`, in which the draft's layers replace those of the same name.
/// Returns a note if metadata is left out.
fn merge(
    target: &Path,
    draft: &Path,
    old_layers: &[String],
    mut new_layers: Vec<String>,
) -> Result<Option<String>, Cause> {
    let folder = tempfile::tempdir_in(draft.with_file_name(""))?;
    let moved_draft = folder.path().join("new.gpkg");
    std::fs::rename(draft, &moved_draft)?;
    let additions = open_with_all_tables(&moved_draft)?;
    let both_have_styles = contains_name(old_layers, STYLES_TABLE) && contains_name(&new_layers, STYLES_TABLE);
    if both_have_styles {
        new_layers.retain(|name| name != STYLES_TABLE);
    }
    let cleared = Database::copy(target, draft)?.without_tables(&new_layers)?;
    let mut merged = cleared.with_tables_of(&additions, &moved_draft, &new_layers)?;
    if both_have_styles {
        // A layer that already has a style in the old file keeps it.
        let styled = query(&merged.dataset, &format!("SELECT lower(f_table_name) FROM {STYLES_TABLE}"))?;
        let styled: Vec<String> = styled.iter().map(|name| quote_text(name)).collect();
        let filter = format!("lower(f_table_name) NOT IN ({})", styled.join(", "));
        merged = merged.import(&additions, ["-append", "-unsetFid", "-where", &filter, STYLES_TABLE])?;
    }
    merged.save_as(draft)?;
    Ok(metadata_keys(&additions).map(|keys| format!("leaves out the source's metadata {keys}, and keeps its own")))
}
