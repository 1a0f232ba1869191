//! Adds the tables of one GeoPackage to another.
//!
//! GDAL's own copy would pass every value through its types, which cuts times and numbers that do not fit them, and
//! would leave out constraints, indexes and triggers. So GDAL only registers each layer, with its CRS, metadata, value
//! domains and spatial index. The table is then created from its own definition, and SQLite copies the rows.
//! For that, the other GeoPackage is attached as `added`.

use std::path::Path;

use gdal::Dataset;

use super::copy::{Database, SchemaObject};
use super::query::{name_equals, query, quote_name, quote_text};
use super::sql;
use crate::error::Cause;
use crate::vector::ogr::key_column;

impl Database {
    /// Adds `tables` from the GeoPackage `source`, whose file is `path`. This database must have none of their names.
    pub fn with_tables_of(mut self, source: &Dataset, path: &Path, tables: &[String]) -> Result<Self, Cause> {
        let registered = query(source, "SELECT lower(table_name) FROM gpkg_contents")?;
        let views = query(source, "SELECT lower(name) FROM sqlite_master WHERE type = 'view'")?;
        let mut keyed = Vec::new();
        let mut keyless = Vec::new();
        for table in tables.iter().filter(|table| registered.contains(&table.to_ascii_lowercase())) {
            let has_key = !key_column(&source.layer_by_name(table)?).is_empty();
            if has_key && !views.contains(&table.to_ascii_lowercase()) {
                keyed.push(table.as_str());
            } else {
                keyless.push(table.as_str());
            }
        }
        // A spatial index refers to rows by their key.
        for (group, option) in [(&keyed, "SPATIAL_INDEX=YES"), (&keyless, "SPATIAL_INDEX=NO")] {
            if !group.is_empty() {
                self = self.import(source, [&["-update", "-limit", "0", "-lco", option], &group[..]].concat())?;
            }
        }

        self.run(&format!("ATTACH {} AS added", quote_text(&path.to_string_lossy())))?;
        let mut objects = self.objects_in("added", "sql IS NOT NULL")?;
        objects.retain(|object| tables.iter().any(|table| table.eq_ignore_ascii_case(&object.table)));
        self.in_transaction(|| {
            for table in &keyless {
                self.run(&format!("DROP TABLE IF EXISTS main.{}", quote_name(table)))?;
                if self.table("gpkg_ogr_contents")?.is_some() {
                    self.run(&format!(
                        "DELETE FROM main.gpkg_ogr_contents WHERE {}",
                        name_equals("table_name", table)
                    ))?;
                }
            }
            for object in &objects {
                match object.kind.as_str() {
                    "view" => self.create(&object.definition)?,
                    "table" if keyed.iter().any(|table| object.is_table_named(table)) => self.replace_table(object)?,
                    // A virtual table creates and fills the tables that it stores its data in.
                    "table" if self.table(&object.name)?.is_some() => {}
                    "table" => {
                        self.create(&object.definition)?;
                        self.copy_added_rows(&object.name)?;
                    }
                    _ => {}
                }
            }
            for table in keyed.iter().chain(&keyless) {
                self.copy_registration(table)?;
            }
            // These come after all rows, so that no trigger of the user's fires.
            for object in objects.iter().filter(|object| is_user_defined(object)) {
                self.create_with_unique_name(object)?;
            }
            Ok(())
        })?;
        self.run("DETACH added")?;
        Ok(self)
    }

    /// Replaces the empty table that GDAL made with `table`, and fills it. GDAL's triggers stay, and index the rows as
    /// they arrive.
    fn replace_table(&self, table: &SchemaObject) -> Result<(), Cause> {
        let triggers = self.objects_where(&format!("type = 'trigger' AND {}", name_equals("tbl_name", &table.name)))?;
        self.run(&format!("DROP TABLE IF EXISTS main.{}", quote_name(&table.name)))?;
        self.create(&table.definition)?;
        for trigger in &triggers {
            self.create(&trigger.definition)?;
        }
        self.copy_added_rows(&table.name)?;
        // GDAL leaves the count of an empty import null, which its trigger cannot add to.
        if self.table("gpkg_ogr_contents")?.is_some() {
            let count = format!("SELECT count(*) FROM main.{}", quote_name(&table.name));
            let row = name_equals("table_name", &table.name);
            self.run(&format!("UPDATE main.gpkg_ogr_contents SET feature_count = ({count}) WHERE {row}"))?;
        }
        Ok(())
    }

    /// Copies the rows of `table` from the attached database.
    fn copy_added_rows(&self, table: &str) -> Result<(), Cause> {
        let mut names = Vec::new();
        let mut values = Vec::new();
        for column in self.columns(table)? {
            let name = quote_name(&column);
            values.push(match self.registered_srs_id(table, &column)? {
                Some(srs_id) => with_srs_id(&name, srs_id),
                None => name.clone(),
            });
            names.push(name);
        }
        let table = quote_name(table);
        self.run(&format!(
            "INSERT INTO main.{table} ({}) SELECT {} FROM added.{table}",
            names.join(", "),
            values.join(", ")
        ))
    }

    /// This database's id for the CRS of `column`, if that is a geometry column.
    fn registered_srs_id(&self, table: &str, column: &str) -> Result<Option<i32>, Cause> {
        if self.table("gpkg_geometry_columns")?.is_none() {
            return Ok(None);
        }
        let row = format!("{} AND {}", name_equals("table_name", table), name_equals("column_name", column));
        let result = query(&self.dataset, &format!("SELECT srs_id || '' FROM main.gpkg_geometry_columns WHERE {row}"))?;
        Ok(result.concat().parse().ok())
    }

    /// Copies what GDAL would have registered had it seen the rows: the extent, and the types and axes of the geometry.
    fn copy_registration(&self, table: &str) -> Result<(), Cause> {
        let row = name_equals("table_name", table);
        let find_added =
            |system_table| self.objects_in("added", &name_equals("name", system_table)).map(|mut found| found.pop());
        for (system_table, columns) in
            [("gpkg_contents", "min_x, min_y, max_x, max_y"), ("gpkg_geometry_columns", "geometry_type_name, z, m")]
        {
            if find_added(system_table)?.is_some() && self.table(system_table)?.is_some() {
                let values = format!("SELECT {columns} FROM added.{system_table} WHERE {row}");
                self.run(&format!("UPDATE main.{system_table} SET ({columns}) = ({values}) WHERE {row}"))?;
            }
        }
        let Some(extensions) = find_added("gpkg_extensions")? else { return Ok(()) };
        if self.table(&extensions.name)?.is_none() {
            self.create(&extensions.definition)?;
        }
        let columns = "table_name, column_name, extension_name, definition, scope";
        self.run(&format!(
            "INSERT OR IGNORE INTO main.gpkg_extensions ({columns}) SELECT {columns} FROM added.gpkg_extensions \
             WHERE {row} AND extension_name GLOB 'gpkg_geom_*'"
        ))
    }

    /// Creates an index or a trigger. If its name is taken, it is prefixed with its table's.
    fn create_with_unique_name(&self, object: &SchemaObject) -> Result<(), Cause> {
        if self.objects_where(&name_equals("name", &object.name))?.is_empty() {
            return self.create(&object.definition);
        }
        self.create(&sql::renamed(&object.definition, &quote_name(&format!("{}_{}", object.table, object.name))))
    }
}

/// Whether `object` is an index or a trigger, other than those that maintain a spatial index or a count of rows.
fn is_user_defined(object: &SchemaObject) -> bool {
    let is_derived = |table: &String| table.starts_with("rtree_") || table == "gpkg_ogr_contents";
    match object.kind.as_str() {
        "index" => true,
        "trigger" => !sql::tables_named_by_trigger(&object.definition, &[]).iter().any(is_derived),
        _ => false,
    }
}

/// An SQL expression for the geometry in `column`, with `srs_id` in its header. Two files may give one CRS different
/// numbers.
fn with_srs_id(column: &str, srs_id: i32) -> String {
    // The lowest bit of the fourth byte gives the byte order, and the next four bytes are the id.
    let is_little_endian = format!("hex(substr({column}, 4, 1)) GLOB '?[13579BDF]'");
    let bytes = format!("CASE WHEN {is_little_endian} THEN X'{:08x}' ELSE X'{srs_id:08x}' END", srs_id.swap_bytes());
    format!("CAST(substr({column}, 1, 4) || {bytes} || substr({column}, 9) AS BLOB)")
}
