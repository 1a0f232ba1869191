//! Updates the geometries in a copy of a GeoPackage, or of another SQLite database.

use std::path::Path;

use drape_geometry::internal::Bounds;
use gdal::vector::LayerAccess;

use crate::error::Cause;
use crate::vector::database::{Database, column_names, holds_name, identifier, literal, query};
use crate::vector::loaded_layer::LoadedLayer;
use crate::vector::row::Row;
use crate::vector::shape::Shape;
use crate::vector::source::{Format, Source};

const ROWS_PER_STATEMENT: usize = 64;

/// The name that `layer` has in its own dataset.
fn table_of(source: &Source, layer: &LoadedLayer) -> Result<String, Cause> {
    Ok(source.dataset.layer(layer.index)?.name())
}

fn views(source: &Source) -> Vec<String> {
    query(&source.dataset, "SELECT name FROM sqlite_master WHERE type = 'view'").unwrap_or_default()
}

/// A view has no geometry of its own. It follows its table, if that is simplified too.
pub(super) fn are_only_views(source: &Source, layers: &[&LoadedLayer]) -> bool {
    let views = views(source);
    layers.iter().filter(|layer| layer.has_geometry).all(|layer| views.contains(&layer.name))
}

pub(super) fn write(source: &Source, layers: &[&LoadedLayer], keeps_others: bool, to: &Path) -> Result<(), Cause> {
    let (copy, views) = (Database::copy(&source.address, to)?, views(source));
    let is_geopackage = source.format == Format::GeoPackage;
    copy.in_transaction(|| {
        let triggers = drop_own_triggers(&copy)?;
        for layer in layers {
            let table = table_of(source, layer)?;
            let rows = layer.changed_rows();
            match is_geopackage {
                _ if layer.is_unchanged() || views.contains(&table) => {}
                true => update_geometries(&copy, &table, rows)?,
                false => update_rows(&copy, &table, rows)?,
            }
        }
        triggers.iter().try_for_each(|definition| copy.run(definition))
    })?;
    for layer in layers.iter().filter(|layer| layer.has_outgrown_its_type(source)) {
        declare_multipolygons(&copy, &table_of(source, layer)?)?;
    }
    match layers {
        [layer] if !keeps_others => copy.with_only(&table_of(source, layer)?)?.close(),
        _ => copy.close(),
    }
}

/// A GeoPackage names the type twice. SQLite cannot alter a column's, but no stored byte depends on that name.
fn declare_multipolygons(copy: &Database, table: &str) -> Result<(), Cause> {
    let column = column_names(&copy.dataset.layer_by_name(table)?).geometry.to_ascii_uppercase();
    let own_definition = format!("type = 'table' AND {}", holds_name("name", table));
    for mut definition in query(&copy.dataset, &format!("SELECT sql FROM sqlite_master WHERE {own_definition}"))? {
        let upper = definition.to_ascii_uppercase();
        let follows_column =
            |&at: &usize| upper[..at].trim_end().trim_end_matches(['"', '\'', '`', ']']).ends_with(&column);
        if let Some(at) = upper.match_indices("POLYGON").map(|(at, _)| at).find(follows_column) {
            definition.insert_str(at, "MULTI");
        }
        copy.run("PRAGMA writable_schema = ON")?;
        copy.run(&format!("UPDATE sqlite_master SET sql = {} WHERE {own_definition}", literal(&definition)))?;
        copy.run("PRAGMA writable_schema = OFF")?;
    }
    copy.run(&format!(
        "UPDATE gpkg_geometry_columns SET geometry_type_name = 'MULTIPOLYGON' WHERE {}",
        holds_name("table_name", table)
    ))
}

/// Drops the triggers that users added, which might stamp or log each edit. Returns their definitions.
fn drop_own_triggers(copy: &Database) -> Result<Vec<String>, Cause> {
    const OWN: &str = "FROM sqlite_master WHERE type = 'trigger' AND tbl_name NOT LIKE 'gpkg%' \
        AND name NOT LIKE 'rtree_%' AND name NOT LIKE 'trigger_%_feature_count_%' AND sql NOT LIKE '%idx_%'";
    let definitions = query(&copy.dataset, &format!("SELECT sql {OWN}"))?;
    for name in query(&copy.dataset, &format!("SELECT name {OWN}"))? {
        copy.run(&format!("DROP TRIGGER {}", identifier(&name)))?;
    }
    Ok(definitions)
}

/// GDAL's own update writes every field again, and so respells dates.
fn update_geometries<'a>(copy: &Database, table: &str, rows: impl Iterator<Item = &'a Row>) -> Result<(), Cause> {
    let names = column_names(&copy.dataset.layer_by_name(table)?);
    let key = if names.key.is_empty() { "rowid".to_owned() } else { identifier(&names.key) };
    let ask_crs = format!("SELECT srs_id FROM gpkg_geometry_columns WHERE {}", holds_name("table_name", table));
    let crs_id = query(&copy.dataset, &ask_crs)?.first().and_then(|id| id.parse().ok()).unwrap_or(0);
    // Each UPDATE compiles the index's triggers anew, so there is only one.
    copy.run("CREATE TEMP TABLE simplified (id INTEGER PRIMARY KEY, shape BLOB)")?;
    let rows: Vec<(i64, Shape)> = rows.filter_map(|row| Some((row.id(), row.shapes().next()?))).collect();
    for some in rows.chunks(ROWS_PER_STATEMENT) {
        let digits = |byte: u8| [byte >> 4, byte & 15].map(|value| b"0123456789abcdef"[usize::from(value)]);
        let hex = |shape: Shape| blob(shape, crs_id).into_iter().map(digits).collect::<Vec<_>>().into_flattened();
        let values = some.iter().map(|&(id, shape)| format!("({id}, X'{}')", String::from_utf8_lossy(&hex(shape))));
        copy.run(&format!("INSERT INTO temp.simplified VALUES {}", values.collect::<Vec<_>>().join(",")))?;
    }
    let (table, geometry) = (identifier(table), identifier(&names.geometry));
    copy.run(&format!(
        "UPDATE main.{table} SET {geometry} = (SELECT new.shape FROM temp.simplified AS new WHERE new.id = {table}.{key}) \
         WHERE {key} IN (SELECT id FROM temp.simplified)"
    ))?;
    copy.run("DROP TABLE IF EXISTS temp.simplified")
}

/// A geometry as a GeoPackage stores it: a header with its box, and then WKB.
fn blob(shape: Shape, crs_id: i32) -> Vec<u8> {
    const LITTLE_ENDIAN_WITH_BOX: u8 = 0b11;
    const LITTLE_ENDIAN_AND_EMPTY: u8 = 0b1_0001;
    let Bounds { min, max } = shape.bounds();
    let mut bytes =
        vec![b'G', b'P', 0, if shape.is_empty() { LITTLE_ENDIAN_AND_EMPTY } else { LITTLE_ENDIAN_WITH_BOX }];
    bytes.extend(crs_id.to_le_bytes());
    bytes.extend([min.x, max.x, min.y, max.y].into_iter().filter(|_| !shape.is_empty()).flat_map(f64::to_le_bytes));
    bytes.extend(shape.to_wkb());
    bytes
}

/// Other databases store geometry in several ways, which only GDAL knows.
fn update_rows<'a>(copy: &Database, table: &str, rows: impl Iterator<Item = &'a Row>) -> Result<(), Cause> {
    let layer = copy.dataset.layer_by_name(table)?;
    for row in rows {
        let stored = Row::from(layer.feature(row.id() as u64).ok_or("its source changed while it was read")?);
        // SAFETY: the layer and both rows are live, and the rows have the same columns. GDAL copies the geometries.
        let status = unsafe {
            for column in 0..gdal_sys::OGR_F_GetGeomFieldCount(row.handle()) {
                let geometry = gdal_sys::OGR_F_GetGeomFieldRef(row.handle(), column);
                gdal_sys::OGR_F_SetGeomField(stored.handle(), column, geometry);
            }
            gdal_sys::OGR_L_SetFeature(layer.c_layer(), stored.handle())
        };
        crate::library::succeeded(status)?;
    }
    Ok(())
}
