//! Keeps what else is in an output that already exists. To write one layer is no reason to lose the others.

use std::io::Read;
use std::path::Path;

use drape_data::output::{CHANGED_MEANWHILE, Output};
use drape_data::sidecars::is_part_of;
use drape_data::source::PartKind;
use gdal::vector::LayerAccess;
use gdal::{Dataset, GdalOpenFlags};

use crate::contents::Contents;
use crate::error::{Cause, listed};
use crate::vector::database::{Database, STYLES_TABLE, is_spatialite_table, literal, query};
use crate::vector::read::source::{Format, Source, VectorOptions};
use crate::vector::save::left_out as unread;
use crate::{address, archive, library};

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
            let layers = match crate::address::extension(path).as_str() {
                "zip" => return Self { layers: members(path), rasters: Vec::new() },
                "kml" | "kmz" | "gpx" => {
                    Source::open_all(path, &VectorOptions::default()).map(|sources| used_layers(&sources, path))
                }
                _ => open_with_all_tables(path).map(|dataset| users_tables(&dataset)),
            };
            let parts = Contents::find(path).unwrap_or_default().parts.into_iter();
            let rasters = parts.filter(|part| part.kind != PartKind::Vector).map(|part| part.name).collect();
            Self { layers: layers.unwrap_or_default(), rasters }
        })
    }
}

/// Opens a file so that its layers include the tables of a database that are in no register.
fn open_with_all_tables(path: &Path) -> Result<Dataset, Cause> {
    let options: &[&str] = if is_sqlite(path) { &["LIST_ALL_TABLES=YES"] } else { &[] };
    crate::dataset::open_with(path, GdalOpenFlags::GDAL_OF_VECTOR, options)
}

fn is_sqlite(path: &Path) -> bool {
    let mut header = [0; 15];
    address::reader(path).is_ok_and(|mut file| file.read_exact(&mut header).is_ok()) && &header == b"SQLite format 3"
}

/// The names of the layers, without the tables that SpatiaLite keeps for itself. Many of those are optional and empty,
/// so in a SpatiaLite database an empty table counts only if it is a map.
fn users_tables(dataset: &Dataset) -> Vec<String> {
    let mut layers: Vec<_> = dataset.layers().collect();
    if dataset.driver().short_name() == "SQLite" {
        let mut index_prefixes = Vec::new();
        for layer in &layers {
            let prefix = |column: String| format!("idx_{}_{column}", layer.name()).to_lowercase();
            index_prefixes.extend(layer.defn().geom_fields().map(|column| prefix(column.name())));
        }
        let is_spatialite = layers.iter().any(|layer| layer.name() == "spatialite_history");
        layers.retain_mut(|layer| {
            let name = layer.name().to_lowercase();
            let is_index = index_prefixes.iter().any(|prefix| name.starts_with(prefix));
            let is_internal = is_index || name.starts_with("sqlite_") || is_spatialite_table(&name);
            let is_map = layer.defn().geom_fields().next().is_some();
            !is_internal && (!is_spatialite || is_map || layer.features().next().is_some())
        });
    }
    layers.iter().map(LayerAccess::name).collect()
}

/// Whether the file at `address` holds more than one layer, table or raster, not counting its styles.
pub(crate) fn has_several(address: &Path) -> bool {
    if SINGLE_LAYERS.contains(&address::format_extension(address).as_str()) {
        return false;
    }
    let Inventory { layers, rasters } = Inventory::of(address);
    layers.iter().filter(|name| *name != STYLES_TABLE).count() + rasters.len() > 1
}

/// The files in a zip, with a Shapefile as one.
fn members(zip: &Path) -> Vec<String> {
    let mut names = archive::names(zip).unwrap_or_default();
    let shapefiles: Vec<_> = names.iter().filter(|name| crate::address::extension(name) == "shp").cloned().collect();
    names.retain(|name| {
        name.extension().is_some()
            && !name.starts_with("__MACOSX")
            && !shapefiles.iter().any(|main| is_part_of(main, name))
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

fn contains(names: &[String], name: &str) -> bool {
    names.iter().any(|other| other.eq_ignore_ascii_case(name))
}

/// Call it once the draft is written. A file of one layer is simply replaced. A GeoPackage of more takes the draft's
/// layers in among its own, and so does one that was saved while this run worked. Any other file that would lose
/// something is refused. Returns notes of a merge.
pub(crate) fn keep(output: &mut Output) -> Result<Vec<String>, Cause> {
    Output::lock_all(std::slice::from_mut(output), |_| {});
    crate::output::adopt_shared_prj(output)?;
    let target = output.target().to_owned();
    let format = crate::address::extension(&target);
    if !target.exists() || !output.may_overwrite() || SINGLE_LAYERS.contains(&format.as_str()) {
        return Ok(Vec::new());
    }
    // The files of a geodatabase are numbered, so old ones would pass for tables of the new.
    output.mark_outdated(|_| format == "gdb");
    let was_saved_meanwhile = format == "gpkg" && output.refresh();
    let old = Inventory::of(&target);
    if old.layers.is_empty() && old.rasters.is_empty() && is_sqlite(&target) {
        let flags = GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_UPDATE;
        crate::dataset::open(&target, flags).map_err(|cause| {
            format!("cannot be read to see what else it holds; delete it, or write to another file ({cause})")
        })?;
    }
    if old.layers.len() < 2 && old.rasters.is_empty() && !was_saved_meanwhile {
        return Ok(Vec::new());
    }
    let new = Inventory::of(&output.draft());
    let layers = old.layers.iter().filter(|name| !contains(&new.layers, name));
    let rasters = old.rasters.iter().filter(|name| !contains(&new.rasters, name));
    let others: Vec<&String> = layers.chain(rasters).collect();
    if was_saved_meanwhile && (others.is_empty() || has_newer_namesake(output, &new.layers)?) {
        return Err(CHANGED_MEANWHILE.into());
    }
    if others.is_empty() {
        return Ok(Vec::new());
    }
    if format != "gpkg" || !new.rasters.is_empty() {
        return Err(format!("also holds {}, which would be lost; write to another file", listed(others)).into());
    }
    if let Some(name) = new.layers.iter().find(|name| contains(&old.rasters, name)) {
        return Err(format!("has a raster called `{name}`, as the layer is; write to another file").into());
    }
    let mut notes = vec![format!("keeps what else it held: {}", listed(others))];
    notes.extend(merge(&target, &output.draft(), &old.layers, new.layers)?);
    Ok(notes)
}

/// Whether one of `layers` was saved in the existing GeoPackage after this run began.
fn has_newer_namesake(output: &Output, layers: &[String]) -> Result<bool, Cause> {
    let question = format!(
        "SELECT table_name FROM gpkg_contents WHERE (julianday('now') - julianday(last_change)) * 86400 BETWEEN 0 AND {}",
        output.created().elapsed().unwrap_or_default().as_secs_f64()
    );
    let saved = query(&open_with_all_tables(output.target())?, &question)?;
    Ok(saved.iter().any(|name| name != STYLES_TABLE && contains(layers, name)))
}

/// Turns `draft` into a copy of the GeoPackage `target`, with the draft's layers in place of their namesakes.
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
    let do_both_have_styles = contains(old_layers, STYLES_TABLE) && contains(&new_layers, STYLES_TABLE);
    if do_both_have_styles {
        new_layers.retain(|name| name != STYLES_TABLE);
    }
    let cleared = Database::copy(target, draft)?.without_tables(&new_layers)?;
    let mut merged = cleared.with_tables_of(&additions, &moved_draft, &new_layers)?;
    if do_both_have_styles {
        // A layer that already has a style in the old file keeps it.
        let styled = query(&merged.dataset, &format!("SELECT lower(f_table_name) FROM {STYLES_TABLE}"))?;
        let styled: Vec<String> = styled.iter().map(|name| literal(name)).collect();
        let filter = format!("lower(f_table_name) NOT IN ({})", styled.join(", "));
        merged = merged.import(&additions, ["-append", "-unsetFid", "-where", &filter, STYLES_TABLE])?;
    }
    merged.save_as(draft)?;
    Ok(unread::metadata(&additions).map(|keys| format!("leaves out the source's metadata {keys}, and keeps its own")))
}
