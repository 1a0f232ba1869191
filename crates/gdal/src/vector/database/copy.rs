//! A private copy of a GeoPackage, or of another SQLite database, that is open for changes.

use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use gdal::{Dataset, GdalOpenFlags};
use tempfile::TempDir;

use super::query::{name_equals, query, query_rows, quote_name, quote_text};
use crate::error::{Cause, check_status};
use crate::{address, dataset, library};

/// A row of `sqlite_master`: a table, view, index or trigger.
pub(crate) struct SchemaObject {
    /// `table`, `view`, `index` or `trigger`.
    pub(super) kind: String,
    pub name: String,
    /// The table that an index or a trigger belongs to.
    pub(super) table: String,
    /// The `CREATE` statement.
    pub definition: String,
}

impl SchemaObject {
    /// Whether this is the table or the view that `name` refers to.
    pub(super) fn is_table_named(&self, name: &str) -> bool {
        matches!(self.kind.as_str(), "table" | "view") && self.name.eq_ignore_ascii_case(name)
    }

    pub(super) fn is_virtual(&self) -> bool {
        self.definition.starts_with("CREATE VIRTUAL")
    }
}

/// A temporary copy of a database, open for changes. [`Database::save_as`] writes the result.
pub(crate) struct Database {
    pub dataset: Dataset,
    path: PathBuf,
    /// The folder that holds the copy. It is declared last, so that it is deleted after the dataset has closed.
    folder: TempDir,
}

impl Database {
    /// Copies `from` with its journal, which has the latest changes if a program has it open or has crashed. The copy
    /// lies in a temporary folder beside `destination`, where the result will be saved.
    pub fn copy(from: &Path, destination: &Path) -> Result<Self, Cause> {
        let with_suffix = |path: &Path, suffix: &str| PathBuf::from(format!("{}{suffix}", path.display()));
        let folder = tempfile::tempdir_in(destination.with_file_name(""))?;
        let path = folder.path().join(destination.file_name().unwrap_or_default());
        std::io::copy(&mut address::reader(from)?, &mut std::fs::File::create(&path)?)?;
        for suffix in ["-wal", "-journal"] {
            let resolved = from.canonicalize().unwrap_or(from.to_owned());
            if let Ok(log) = library::quietly(|| address::read(&with_suffix(&resolved, suffix))) {
                std::fs::write(with_suffix(&path, suffix), log)?;
            }
        }
        Self::open(path, folder)
    }

    fn open(path: PathBuf, folder: TempDir) -> Result<Self, Cause> {
        let dataset = dataset::open(&path, GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_UPDATE)?;
        // The copy is thrown away, so it needs no journal, and what is deleted from it need not be wiped.
        for setting in ["journal_mode = OFF", "secure_delete = OFF", "foreign_keys = OFF", "cache_size = -262144"] {
            query(&dataset, &format!("PRAGMA {setting}"))?;
        }
        Ok(Self { dataset, path, folder })
    }

    /// Closes and opens the copy, which makes GDAL write its pending changes and list the layers again.
    fn reopened(self) -> Result<Self, Cause> {
        self.dataset.close()?;
        Self::open(self.path, self.folder)
    }

    pub fn is_geopackage(&self) -> bool {
        self.dataset.driver().short_name() == "GPKG"
    }

    /// All objects that were created by a statement, in the order of their creation.
    pub(super) fn schema(&self) -> Result<Vec<SchemaObject>, Cause> {
        self.objects_where("sql IS NOT NULL")
    }

    pub(super) fn objects_where(&self, condition: &str) -> Result<Vec<SchemaObject>, Cause> {
        self.objects_in("main", condition)
    }

    /// The objects that match the SQL `condition`, in the database that is attached as `schema`.
    pub(super) fn objects_in(&self, schema: &str, condition: &str) -> Result<Vec<SchemaObject>, Cause> {
        let statement = format!("SELECT type, name, tbl_name, sql FROM {schema}.sqlite_master WHERE {condition}");
        let rows =
            query_rows(&self.dataset, &statement)?.into_iter().filter_map(|row| <[String; 4]>::try_from(row).ok());
        Ok(rows.map(|[kind, name, table, definition]| SchemaObject { kind, name, table, definition }).collect())
    }

    /// The table called `name`, if there is one.
    pub fn table(&self, name: &str) -> Result<Option<SchemaObject>, Cause> {
        Ok(self.objects_where(&format!("type = 'table' AND {}", name_equals("name", name)))?.pop())
    }

    /// The names of the stored columns of `table`. There are none if it does not exist.
    pub fn columns(&self, table: &str) -> Result<Vec<String>, Cause> {
        query(&self.dataset, &format!("SELECT name FROM pragma_table_info({}, 'main')", quote_text(table)))
    }

    /// The R-tree of a geometry column. Its columns are a row's id, and the minimum and maximum of X and of Y.
    pub fn spatial_index(&self, table: &str, column: &str) -> Result<Option<SchemaObject>, Cause> {
        let prefix = if self.is_geopackage() { "rtree" } else { "idx" };
        Ok(self.table(&format!("{prefix}_{table}_{column}"))?.filter(SchemaObject::is_virtual))
    }

    /// Runs a statement that has no result.
    pub fn run(&self, statement: &str) -> Result<(), Cause> {
        query(&self.dataset, statement)?;
        library::take_failure().map_or(Ok(()), |failure| Err(format!("{failure:.200}").into()))
    }

    /// Runs the `CREATE` statement of an object.
    pub fn create(&self, definition: &str) -> Result<(), Cause> {
        // GDAL spots `CREATE VIRTUAL TABLE`, and would open the new table as a layer. A line break hides it from GDAL.
        self.run(&definition.replacen(' ', "\n", 1))
    }

    /// Runs `work` in a transaction. If it fails, nothing is rolled back, since the copy is then thrown away.
    pub fn in_transaction(&self, work: impl FnOnce() -> Result<(), Cause>) -> Result<(), Cause> {
        // SAFETY: the dataset is open.
        check_status(unsafe { gdal_sys::GDALDatasetStartTransaction(self.dataset.c_dataset(), 0) })?;
        work()?;
        // SAFETY: the dataset is open, and in a transaction.
        check_status(unsafe { gdal_sys::GDALDatasetCommitTransaction(self.dataset.c_dataset()) })
    }

    /// Runs `work` with no trigger in place, since users' triggers may stamp, log or forbid edits. The format's own
    /// triggers are off too, so `work` must bring the indexes and system tables up to date itself.
    pub fn without_triggers(&self, work: impl FnOnce() -> Result<(), Cause>) -> Result<(), Cause> {
        let triggers = self.objects_where("type = 'trigger'")?;
        for trigger in &triggers {
            self.run(&format!("DROP TRIGGER {}", quote_name(&trigger.name)))?;
        }
        work()?;
        for trigger in &triggers {
            self.create(&trigger.definition)?;
        }
        Ok(())
    }

    /// Deletes these layers or rasters from a GeoPackage, if it has them. This uses SQL because an older GDAL cannot
    /// delete a raster, nor a layer of GeoPackage 1.4.
    pub fn without_tables(self, tables: &[String]) -> Result<Self, Cause> {
        /// Each system table, with the column in which it names the table that a row is about.
        const SYSTEM_TABLES: [(&str, &str); 10] = [
            ("gpkg_2d_gridded_tile_ancillary", "tpudt_name"),
            ("gpkg_2d_gridded_coverage_ancillary", "tile_matrix_set_name"),
            ("gpkg_tile_matrix", "table_name"),
            ("gpkg_tile_matrix_set", "table_name"),
            ("gpkg_geometry_columns", "table_name"),
            ("gpkg_data_columns", "table_name"),
            ("gpkg_ogr_contents", "table_name"),
            ("gpkg_metadata_reference", "table_name"),
            ("gpkg_extensions", "table_name"),
            ("gpkg_contents", "table_name"),
        ];
        let present = query(&self.dataset, "SELECT name FROM sqlite_master")?;
        let is_present = |name: &str| present.iter().any(|other| other == name);
        for table in tables {
            let find_indexes = format!(
                "SELECT 'rtree_' || table_name || '_' || column_name FROM gpkg_geometry_columns WHERE {}",
                name_equals("table_name", table)
            );
            let indexes =
                if is_present("gpkg_geometry_columns") { query(&self.dataset, &find_indexes)? } else { Vec::new() };
            for kind in
                query(&self.dataset, &format!("SELECT type FROM sqlite_master WHERE {}", name_equals("name", table)))?
            {
                self.run(&format!("DROP {kind} IF EXISTS {}", quote_name(table)))?;
            }
            for index in &indexes {
                self.run(&format!("DROP TABLE IF EXISTS {}", quote_name(index)))?;
            }
            for (system_table, column) in SYSTEM_TABLES.into_iter().filter(|(system_table, _)| is_present(system_table))
            {
                self.run(&format!("DELETE FROM {system_table} WHERE {}", name_equals(column, table)))?;
            }
        }
        self.reopened()
    }

    /// Copies layers from `other` into this database, as `ogr2ogr` would with these `arguments`.
    pub fn import<'a>(self, other: &Dataset, arguments: impl IntoIterator<Item = &'a str>) -> Result<Self, Cause> {
        let mut arguments = library::Arguments::new(arguments);
        let to = self.dataset.c_dataset();
        let mut from = other.c_dataset();
        // SAFETY: both datasets are open, the list ends in null, and the options are freed after their use.
        unsafe {
            let options = gdal_sys::GDALVectorTranslateOptionsNew(arguments.as_mut_ptr(), null_mut());
            let is_done = !options.is_null()
                && !gdal_sys::GDALVectorTranslate(null(), to, 1, &raw mut from, options, null_mut()).is_null();
            gdal_sys::GDALVectorTranslateOptionsFree(options);
            check_status((!is_done).into())?;
        }
        self.reopened()
    }

    /// Writes the database to `to`, without free pages. Unlike a plain `VACUUM`, this never renumbers rows.
    pub fn save_as(self, to: &Path) -> Result<(), Cause> {
        self.run(&format!("VACUUM INTO {}", quote_text(&to.to_string_lossy())))
    }
}
