//! Updates the geometries in a copy of a GeoPackage, or of another SQLite database, and all that is derived from them.

use std::path::Path;

use drape_geometry::plane::Bounds;
use gdal::vector::LayerAccess;

use crate::error::Cause;
use crate::vector::changes::WorkingCopy;
use crate::vector::database::{
    Database, GeometryEncoding, name_equals, query, quote_name, quote_text, with_multipolygons,
};
use crate::vector::ogr::{Row, key_column};
use crate::vector::read::Source;

const ROWS_PER_STATEMENT: usize = 64;
/// The SQL for the current time, in the format that GeoPackage requires.
const NOW: &str = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')";

/// The name of the table that `layer` was read from. It may differ from the name of the layer.
fn table_name(source: &Source, layer: &WorkingCopy) -> Result<String, Cause> {
    Ok(source.dataset.layer(layer.index)?.name())
}

fn views(source: &Source) -> Vec<String> {
    query(&source.dataset, "SELECT name FROM sqlite_master WHERE type = 'view'").unwrap_or_default()
}

/// Whether all spatial `layers` are views. A view has no geometry of its own to edit, and only follows its table.
pub(super) fn are_only_views(source: &Source, layers: &[&WorkingCopy]) -> bool {
    let views = views(source);
    let is_view = |layer: &WorkingCopy| {
        table_name(source, layer).is_ok_and(|table| views.iter().any(|view| view.eq_ignore_ascii_case(&table)))
    };
    layers.iter().filter(|layer| layer.has_geometry).all(|layer| is_view(layer))
}

/// Writes an edited copy of the database `source` to `path`. Unless it `keeps_other_layers`, it has only the one layer.
pub(crate) fn write(
    source: &Source,
    layers: &[&WorkingCopy],
    keeps_other_layers: bool,
    path: &Path,
) -> Result<(), Cause> {
    let copy = Database::copy(&source.address, path)?;
    let mut changed_layers = layers.iter().filter(|layer| !layer.is_unchanged());
    copy.in_transaction(|| {
        copy.without_triggers(|| changed_layers.try_for_each(|layer| TableEdit::new(&copy, source, layer)?.apply()))
    })?;
    match layers {
        [layer] if !keeps_other_layers => copy.save_table_as(&table_name(source, layer)?, path),
        _ => copy.save_as(path),
    }
}

/// Writes one changed layer into its table.
struct TableEdit<'a> {
    database: &'a Database,
    layer: &'a WorkingCopy,
    table: String,
    /// The name of the column that identifies rows, or an empty one if there is none.
    key: String,
    geometry_columns: Vec<String>,
    /// Whether the table declares polygons, and cleaning has split one of them into parts.
    needs_multipolygons: bool,
}

impl<'a> TableEdit<'a> {
    fn new(database: &'a Database, source: &Source, layer: &'a WorkingCopy) -> Result<Self, Cause> {
        let stored_layer = source.dataset.layer(layer.index)?;
        Ok(Self {
            database,
            layer,
            table: stored_layer.name(),
            key: key_column(&stored_layer),
            geometry_columns: stored_layer.defn().geom_fields().map(|column| column.name()).collect(),
            needs_multipolygons: layer.needs_multipolygon_type(source),
        })
    }

    fn apply(&self) -> Result<(), Cause> {
        // A view stores no rows, but its extent is registered too.
        let stored_ids = self.database.table(&self.table)?.map(|_| self.row_ids()).transpose()?;
        for (index, column) in self.geometry_columns.iter().enumerate() {
            let boxes: Vec<Option<Bounds>> = self.layer.rows.iter().map(|row| finite_bounds(row, index)).collect();
            if let Some(ids) = &stored_ids {
                self.update_geometries(index, ids)?;
                self.rebuild_index(column, ids, &boxes)?;
            }
            self.update_system_tables(column, boxes.into_iter().flatten().reduce(Bounds::union))?;
        }
        if let Some(ids) = &stored_ids {
            self.update_vertex_fields(ids)?;
        }
        match self.geometry_columns.first() {
            Some(column) if self.needs_multipolygons => self.declare_multipolygons(column),
            _ => Ok(()),
        }
    }

    /// The key of each row. In a table that has no key column, GDAL's ids only count the rows, so SQLite's `rowid` is
    /// read.
    fn row_ids(&self) -> Result<Vec<i64>, Cause> {
        if !self.key.is_empty() {
            return Ok(self.layer.rows.iter().map(Row::id).collect());
        }
        let statement = format!("SELECT _rowid_ || '' FROM {} ORDER BY _rowid_", quote_name(&self.table));
        Ok(query(&self.database.dataset, &statement)?.iter().filter_map(|id| id.parse().ok()).collect())
    }

    /// The changed rows, each with its key among `ids`.
    fn changed_rows(&self, ids: &[i64]) -> Vec<(i64, &'a Row)> {
        let rows = ids.iter().copied().zip(&self.layer.rows).zip(&self.layer.is_changed);
        rows.filter(|(_, is_changed)| **is_changed).map(|(row, _)| row).collect()
    }

    fn update_geometries(&self, column_index: usize, ids: &[i64]) -> Result<(), Cause> {
        let rows = self.changed_rows(ids).into_iter();
        let shapes: Vec<_> = rows.filter_map(|(id, row)| Some((id, row.shape_at(column_index)?))).collect();
        if shapes.is_empty() {
            return Ok(());
        }
        let column = &self.geometry_columns[column_index];
        let encoding = GeometryEncoding::detect(self.database, &self.table, column)?;
        self.update_column(column, &shapes, |&shape| encoding.to_sql(shape))
    }

    /// Writes the fields that have a value for each vertex, such as the times of a track.
    fn update_vertex_fields(&self, ids: &[i64]) -> Result<(), Cause> {
        for field in self.layer.vertex_fields() {
            let rows = self.changed_rows(ids).into_iter();
            let values: Vec<_> = rows.filter_map(|(id, row)| Some((id, row.exact_text(field)?))).collect();
            self.update_column(&field.name, &values, |text| Ok(quote_text(text)))?;
        }
        Ok(())
    }

    /// Sets `column` in the rows whose keys are in `values`. GDAL's own update would write every other column again,
    /// and so reformat dates.
    fn update_column<T>(
        &self,
        column: &str,
        values: &[(i64, T)],
        to_sql: impl Fn(&T) -> Result<String, Cause>,
    ) -> Result<(), Cause> {
        self.database.run("CREATE TEMP TABLE drape_edits (id INTEGER PRIMARY KEY, value)")?;
        self.insert("temp.drape_edits", values, to_sql)?;
        let key = if self.key.is_empty() { "_rowid_".to_owned() } else { quote_name(&self.key) };
        let table = quote_name(&self.table);
        self.database.run(&format!(
            "UPDATE main.{table} SET {} = (SELECT value FROM temp.drape_edits WHERE drape_edits.id = {table}.{key}) \
             WHERE {key} IN (SELECT id FROM temp.drape_edits)",
            quote_name(column)
        ))?;
        self.database.run("DROP TABLE IF EXISTS temp.drape_edits")
    }

    /// Adds `rows` to `table`. `to_sql` gives the values that follow a row's id.
    fn insert<T>(
        &self,
        table: &str,
        rows: &[(i64, T)],
        to_sql: impl Fn(&T) -> Result<String, Cause>,
    ) -> Result<(), Cause> {
        for batch in rows.chunks(ROWS_PER_STATEMENT) {
            let values = batch.iter().map(|(id, value)| Ok(format!("({id}, {})", to_sql(value)?)));
            let values = values.collect::<Result<Vec<_>, Cause>>()?.join(",");
            self.database.run(&format!("INSERT INTO {table} VALUES {values}"))?;
        }
        Ok(())
    }

    /// Rebuilds the spatial index of `column`, if it has one. That is faster than changing most entries of the old
    /// index, and also repairs one that was out of date.
    fn rebuild_index(&self, column: &str, ids: &[i64], boxes: &[Option<Bounds>]) -> Result<(), Cause> {
        let Some(index) = self.database.spatial_index(&self.table, column)? else { return Ok(()) };
        let name = quote_name(&index.name);
        self.database.run(&format!("DROP TABLE IF EXISTS {name}"))?;
        self.database.create(&index.definition)?;
        let entries: Vec<_> = ids.iter().zip(boxes).filter_map(|(&id, &bounds)| Some((id, bounds?))).collect();
        self.insert(&name, &entries, |Bounds { min, max }| {
            Ok(format!("{:e}, {:e}, {:e}, {:e}", min.x, max.x, min.y, max.y))
        })
    }

    /// Records the table's extent, its number of rows and the time of the change, in each system table that exists.
    fn update_system_tables(&self, column: &str, extent: Option<Bounds>) -> Result<(), Cause> {
        let extent = match extent {
            // SQLite needs more than the shortest digits to read a number back exactly.
            Some(Bounds { min, max }) => format!("({:.17e}, {:.17e}, {:.17e}, {:.17e})", min.x, min.y, max.x, max.y),
            None => "(NULL, NULL, NULL, NULL)".to_owned(),
        };
        let count = self.layer.rows.len();
        if self.database.is_geopackage() {
            let row = name_equals("table_name", &self.table);
            self.update_if_present(
                "gpkg_contents",
                &format!("(min_x, min_y, max_x, max_y) = {extent}, last_change = {NOW}"),
                &row,
            )?;
            return self.update_if_present("gpkg_ogr_contents", &format!("feature_count = {count}"), &row);
        }
        let matching = |table_key: &str, column_key: &str| {
            format!("{} AND {}", name_equals(table_key, &self.table), name_equals(column_key, column))
        };
        let statistics =
            format!("(extent_min_x, extent_min_y, extent_max_x, extent_max_y) = {extent}, row_count = {count}");
        let verified = format!("{statistics}, last_verified = {NOW}");
        let row = matching("f_table_name", "f_geometry_column");
        self.update_if_present("geometry_columns_time", &format!("last_update = {NOW}"), &row)?;
        self.update_if_present("geometry_columns_statistics", &verified, &row)?;
        self.update_if_present(
            "views_geometry_columns_statistics",
            &verified,
            &matching("view_name", "view_geometry"),
        )?;
        // SpatiaLite kept them here before version 4.
        self.update_if_present("layer_statistics", &statistics, &matching("table_name", "geometry_column"))
    }

    /// Runs an `UPDATE` on `system_table`, if the database has it.
    fn update_if_present(&self, system_table: &str, assignments: &str, condition: &str) -> Result<(), Cause> {
        match self.database.table(system_table)? {
            Some(_) => self.database.run(&format!("UPDATE {system_table} SET {assignments} WHERE {condition}")),
            None => Ok(()),
        }
    }

    /// Changes the declared type of `column` to `MULTIPOLYGON`, both in the system table and in the table's definition.
    /// SQLite cannot alter a column's type, but no stored byte depends on its name, so the schema is edited directly.
    fn declare_multipolygons(&self, column: &str) -> Result<(), Cause> {
        if let Some(table) = self.database.table(&self.table)? {
            let definition = quote_text(&with_multipolygons(&table.definition, column));
            self.database.run("PRAGMA writable_schema = ON")?;
            self.database.run(&format!(
                "UPDATE sqlite_master SET sql = {definition} WHERE type = 'table' AND name = {}",
                quote_text(&table.name)
            ))?;
            self.database.run("PRAGMA writable_schema = OFF")?;
        }
        if self.database.is_geopackage() {
            let row = name_equals("table_name", &self.table);
            return self.update_if_present("gpkg_geometry_columns", "geometry_type_name = 'MULTIPOLYGON'", &row);
        }
        // The code of a multi-geometry is that of its parts plus 3. Before version 4, SpatiaLite had names.
        let has_codes = self.database.columns("geometry_columns")?.iter().any(|name| name == "geometry_type");
        let assignment = if has_codes { "geometry_type = geometry_type + 3" } else { "type = 'MULTIPOLYGON'" };
        let row =
            format!("{} AND {}", name_equals("f_table_name", &self.table), name_equals("f_geometry_column", column));
        self.update_if_present("geometry_columns", assignment, &row)
    }
}

/// The bounding box of the geometry in one column of `row`, unless it is empty or not finite.
fn finite_bounds(row: &Row, column_index: usize) -> Option<Bounds> {
    let bounds = row.shape_at(column_index).filter(|shape| !shape.is_empty())?.bounds();
    (bounds.min.is_finite() && bounds.max.is_finite()).then_some(bounds)
}
