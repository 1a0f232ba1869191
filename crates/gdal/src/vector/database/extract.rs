//! Builds a new database from one table of another.
//!
//! Only what is listed here is copied, so that nothing unknown can leak: the table with its indexes and triggers, and
//! the rows about it in the system tables of GeoPackage, SpatiaLite and QGIS. While it is built, the new database is
//! attached as `extracted`.

use std::path::Path;

use super::copy::{Database, SchemaObject};
use super::query::{STYLES_TABLE, name_equals, query, quote_name, quote_text};
use super::sql;
use crate::error::Cause;
use crate::library;

/// An SQL condition on the rows of a table. `$KEPT` stands for the names of the new database's tables, in lower case.
type RowFilter = &'static str;

const ALL_ROWS: RowFilter = "1";
const NO_ROWS: RowFilter = "0";
const BY_TABLE_NAME: RowFilter = "lower(table_name) IN $KEPT";
const BY_F_TABLE_NAME: RowFilter = "lower(f_table_name) IN $KEPT";

/// GeoPackage's system tables, each with the rows to copy. They are filled in this order, so a filter can refer to the
/// tables before it.
const GEOPACKAGE_TABLES: &[(&str, RowFilter)] = &[
    ("gpkg_contents", BY_TABLE_NAME),
    ("gpkg_geometry_columns", BY_TABLE_NAME),
    ("gpkg_ogr_contents", BY_TABLE_NAME),
    ("gpkg_data_columns", BY_TABLE_NAME),
    ("gpkg_data_column_constraints", "constraint_name IN (SELECT constraint_name FROM extracted.gpkg_data_columns)"),
    ("gpkg_metadata_reference", BY_TABLE_NAME),
    ("gpkg_metadata", "id IN (SELECT md_file_id FROM extracted.gpkg_metadata_reference)"),
    (
        "gpkg_spatial_ref_sys",
        "srs_id IN (-1, 0, 4326) \
         OR srs_id IN (SELECT srs_id FROM extracted.gpkg_contents UNION SELECT srs_id FROM extracted.gpkg_geometry_columns)",
    ),
    // Other authors' extensions keep their data in tables of their own, which are left out.
    (
        "gpkg_extensions",
        "(table_name IS NULL OR lower(table_name) IN $KEPT) AND substr(extension_name, 1, 5) IN ('gpkg_', 'gdal_') \
         AND extension_name <> 'gpkg_related_tables'",
    ),
];

/// SpatiaLite's system tables, which must all exist. A plain SQLite database has only `geometry_columns` and
/// `spatial_ref_sys`.
const SPATIALITE_TABLES: &[(&str, RowFilter)] = &[
    ("geometry_columns", BY_F_TABLE_NAME),
    ("geometry_columns_auth", BY_F_TABLE_NAME),
    ("geometry_columns_field_infos", BY_F_TABLE_NAME),
    ("geometry_columns_statistics", BY_F_TABLE_NAME),
    ("geometry_columns_time", BY_F_TABLE_NAME),
    ("layer_statistics", BY_TABLE_NAME),
    ("spatialite_history", BY_TABLE_NAME),
    (
        "spatial_ref_sys",
        "srid <= 0 OR (lower(auth_name) = 'epsg' AND auth_srid = srid) \
         OR srid IN (SELECT srid FROM extracted.geometry_columns)",
    ),
    ("spatial_ref_sys_aux", "srid IN (SELECT srid FROM extracted.spatial_ref_sys)"),
    ("data_licenses", NO_ROWS),
    ("sql_statements_log", NO_ROWS),
    ("views_geometry_columns", NO_ROWS),
    ("views_geometry_columns_auth", NO_ROWS),
    ("views_geometry_columns_field_infos", NO_ROWS),
    ("views_geometry_columns_statistics", NO_ROWS),
    ("virts_geometry_columns", NO_ROWS),
    ("virts_geometry_columns_auth", NO_ROWS),
    ("virts_geometry_columns_field_infos", NO_ROWS),
    ("virts_geometry_columns_statistics", NO_ROWS),
];

/// SpatiaLite's views and virtual tables, which store nothing.
const SPATIALITE_VIEWS: [&str; 10] = [
    "geom_cols_ref_sys",
    "spatial_ref_sys_all",
    "vector_layers",
    "vector_layers_auth",
    "vector_layers_field_infos",
    "vector_layers_statistics",
    "SpatialIndex",
    "ElementaryGeometries",
    "KNN",
    "KNN2",
];

/// The name prefixes of the triggers with which GeoPackage and SpatiaLite check their own tables.
const STANDARD_TRIGGERS: [&str; 8] = ["gpkg_", "geometry_columns_", "gcau_", "gcfi_", "gcs_", "gctm_", "vwgc", "vtgc"];

/// Whether `name` is one of the tables or views that every SpatiaLite database has.
pub(crate) fn is_spatialite_table(name: &str) -> bool {
    let tables = SPATIALITE_TABLES.iter().map(|&(table, _)| table);
    tables.chain(SPATIALITE_VIEWS).any(|table| table.eq_ignore_ascii_case(name))
}

impl Database {
    /// Writes a new database at `path` that holds `table` and what belongs to it.
    pub fn save_table_as(self, table: &str, path: &Path) -> Result<(), Cause> {
        let schema = self.schema()?;
        let find = |name: &str| schema.iter().find(|object| object.is_table_named(name));
        let wanted = self.related_tables(table)?;
        let tables: Vec<_> = wanted.iter().filter_map(|(name, filter)| Some((find(name)?, *filter))).collect();
        let is_kept = |name: &str| tables.iter().any(|(object, _)| object.is_table_named(name));

        // GDAL's connection may not create files.
        std::fs::File::create(path)?;
        self.run(&format!("ATTACH {} AS extracted", quote_text(&path.to_string_lossy())))?;
        query(&self.dataset, "PRAGMA extracted.journal_mode = OFF")?;
        self.run("PRAGMA extracted.synchronous = OFF")?;
        for setting in ["application_id", "user_version"] {
            let value = query(&self.dataset, &format!("PRAGMA main.{setting}"))?.concat();
            self.run(&format!("PRAGMA extracted.{setting} = {value}"))?;
        }
        self.in_transaction(|| {
            for (object, _) in &tables {
                self.create_in_extracted(&sql::without_foreign_keys(&object.definition, |name| !is_kept(name)))?;
            }
            for (object, filter) in &tables {
                self.copy_rows(object, filter)?;
            }
            self.fix_references(table)?;
            let columns = self.columns(table)?;
            for object in &schema {
                let is_wanted = match object.kind.as_str() {
                    "index" => is_kept(&object.table),
                    // A trigger that uses a table which is left out would make every edit fail.
                    "trigger" if object.table.eq_ignore_ascii_case(table) => {
                        let named = sql::tables_named_by_trigger(&object.definition, &columns);
                        named.iter().all(|name| is_kept(name) || find(name).is_none())
                    }
                    "trigger" => {
                        is_kept(&object.table) && STANDARD_TRIGGERS.iter().any(|prefix| object.name.starts_with(prefix))
                    }
                    _ => false,
                };
                if is_wanted {
                    self.create_in_extracted(&object.definition)?;
                }
            }
            Ok(())
        })?;
        if !self.is_geopackage() && is_kept("spatialite_history") {
            for view in SPATIALITE_VIEWS.into_iter().filter_map(find) {
                // This build of SpatiaLite may lack the module of a virtual table, which no data depends on.
                library::quietly(|| self.create_in_extracted(&view.definition).ok());
            }
        }
        self.run("DETACH extracted")
    }

    /// The names of `table` and of all tables that may have rows about it, each with the filter for those rows.
    fn related_tables(&self, table: &str) -> Result<Vec<(String, RowFilter)>, Cause> {
        let mut tables = vec![(table.to_owned(), ALL_ROWS)];
        for column in self.columns(table)? {
            tables.extend(self.spatial_index(table, &column)?.map(|index| (index.name, ALL_ROWS)));
        }
        let find_style = format!("SELECT 'yes' FROM {STYLES_TABLE} WHERE {}", name_equals("f_table_name", table));
        if library::quietly(|| query(&self.dataset, &find_style)).is_ok_and(|styles| !styles.is_empty()) {
            tables.push((STYLES_TABLE.to_owned(), BY_F_TABLE_NAME));
        }
        let standard_tables = if self.is_geopackage() { GEOPACKAGE_TABLES } else { SPATIALITE_TABLES };
        tables.extend(standard_tables.iter().map(|&(name, filter)| (name.to_owned(), filter)));
        Ok(tables)
    }

    fn create_in_extracted(&self, definition: &str) -> Result<(), Cause> {
        self.create(&sql::in_schema(definition, "extracted"))
    }

    /// Copies the rows of `table` that pass `filter` into the new database.
    fn copy_rows(&self, table: &SchemaObject, filter: RowFilter) -> Result<(), Cause> {
        let mut columns: Vec<String> = self.columns(&table.name)?.iter().map(|column| quote_name(column)).collect();
        // A spatial index refers to rows by their rowid, which need not be one of the columns.
        if sql::has_rowid(&table.definition) && !table.is_virtual() {
            columns.insert(0, "_rowid_".to_owned());
        }
        let columns = columns.join(", ");
        let name = quote_name(&table.name);
        let filter = filter.replace("$KEPT", "(SELECT lower(name) FROM extracted.sqlite_master WHERE type = 'table')");
        self.run(&format!("INSERT INTO extracted.{name} ({columns}) SELECT {columns} FROM main.{name} WHERE {filter}"))
    }

    /// Keeps the ids of deleted rows from being reused, and removes references to metadata and caches that were left
    /// out.
    fn fix_references(&self, table: &str) -> Result<(), Cause> {
        let created = query(&self.dataset, "SELECT name FROM extracted.sqlite_master")?;
        let has = |name: &str| created.iter().any(|created| created == name);
        if has("sqlite_sequence") {
            let is_of_table = name_equals("name", table);
            self.run(&format!(
                "UPDATE extracted.sqlite_sequence SET seq = (SELECT seq FROM main.sqlite_sequence WHERE {is_of_table}) \
                 WHERE {is_of_table}"
            ))?;
        }
        if has("gpkg_metadata_reference") {
            self.run(
                "UPDATE extracted.gpkg_metadata_reference SET md_parent_id = NULL \
                 WHERE md_parent_id NOT IN (SELECT id FROM extracted.gpkg_metadata)",
            )?;
        }
        // The value 2 stands for SpatiaLite's cache of boxes, which is a table of its own.
        if has("geometry_columns") && self.columns("geometry_columns")?.contains(&"spatial_index_enabled".to_owned()) {
            self.run(
                "UPDATE extracted.geometry_columns SET spatial_index_enabled = 0 WHERE spatial_index_enabled = 2",
            )?;
        }
        Ok(())
    }
}
