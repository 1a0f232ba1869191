//! A private copy of a GeoPackage, or of another SQLite database, that is open for changes.

pub(crate) mod extract;
pub(crate) mod geometry;
pub(crate) mod merge;
pub(crate) mod sql;

use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;
use gdal::{Dataset, GdalOpenFlags};
use tempfile::TempDir;

use crate::address;
use crate::error::Cause;
use crate::error::check_status;
use crate::library;
use crate::library::text;
pub(crate) use crate::vector::database::extract::is_spatialite_table;
pub(crate) use crate::vector::database::geometry::GeometryEncoding;
pub(crate) use crate::vector::database::sql::with_multipolygons;
use crate::vector::ogr::row::Field;
use crate::vector::ogr::row::Row;

/// Where QGIS keeps the styles of a database's layers.
pub(crate) const STYLES_TABLE: &str = "layer_styles";

pub(crate) fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub(crate) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// The condition that `column` holds `name`. SQLite's names are the same in any case.
pub(crate) fn holds_name(column: &str, name: &str) -> String {
    format!("lower({column}) = lower({})", literal(name))
}

/// The first column of the answer to `statement`.
pub(crate) fn query(dataset: &Dataset, statement: &str) -> Result<Vec<String>, Cause> {
    Ok(query_rows(dataset, statement)?.into_iter().filter_map(|row| row.into_iter().next()).collect())
}

/// The answer to `statement`, as text.
fn query_rows(dataset: &Dataset, statement: &str) -> Result<Vec<Vec<String>>, Cause> {
    let Some(mut answer) = dataset.execute_sql(statement, None, Dialect::DEFAULT)? else { return Ok(Vec::new()) };
    let fields = Field::all_of(&*answer);
    Ok(answer.features().map(Row::from).map(|row| fields.iter().map(|field| row.text(field)).collect()).collect())
}

/// The columns of a table that are no fields. Either is empty in a format that has no such thing.
pub(crate) struct ColumnNames {
    pub key: String,
    pub geometry: String,
}

pub(crate) fn column_names(layer: &impl LayerAccess) -> ColumnNames {
    // SAFETY: the layer is live, and the names are copied at once.
    unsafe {
        let key = text(gdal_sys::OGR_L_GetFIDColumn(layer.c_layer()));
        ColumnNames { key, geometry: text(gdal_sys::OGR_L_GetGeometryColumn(layer.c_layer())) }
    }
}

/// A table, view, index or trigger.
pub(crate) struct SchemaObject {
    /// `table`, `view`, `index` or `trigger`.
    kind: String,
    pub name: String,
    /// The table that an index or a trigger belongs to.
    table: String,
    /// The statement that creates it.
    pub definition: String,
}

impl SchemaObject {
    /// Whether it is the table or the view that `name` refers to.
    fn is_table_called(&self, name: &str) -> bool {
        matches!(self.kind.as_str(), "table" | "view") && self.name.eq_ignore_ascii_case(name)
    }

    fn is_virtual(&self) -> bool {
        self.definition.starts_with("CREATE VIRTUAL")
    }
}

pub(crate) struct Database {
    pub dataset: Dataset,
    path: PathBuf,
    /// Holds the copy, and is deleted after the dataset has closed.
    folder: TempDir,
}

impl Database {
    /// Copies `from` with its log, which holds the latest changes if a program has it open or has crashed. The copy
    /// lies in a temporary folder beside `destination`, where the result will be saved.
    pub fn copy(from: &Path, destination: &Path) -> Result<Self, Cause> {
        let with_ending = |path: &Path, ending: &str| PathBuf::from(format!("{}{ending}", path.display()));
        let folder = tempfile::tempdir_in(destination.with_file_name(""))?;
        let path = folder.path().join(destination.file_name().unwrap_or_default());
        std::io::copy(&mut address::reader(from)?, &mut std::fs::File::create(&path)?)?;
        for ending in ["-wal", "-journal"] {
            let real = from.canonicalize().unwrap_or(from.to_owned());
            if let Ok(log) = library::quietly(|| address::read(&with_ending(&real, ending))) {
                std::fs::write(with_ending(&path, ending), log)?;
            }
        }
        Self::open(path, folder)
    }

    fn open(path: PathBuf, folder: TempDir) -> Result<Self, Cause> {
        let dataset = crate::dataset::open(&path, GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_UPDATE)?;
        // The copy is thrown away, so it needs no journal, and what is deleted from it need not be wiped.
        for setting in ["journal_mode = OFF", "secure_delete = OFF", "foreign_keys = OFF", "cache_size = -262144"] {
            query(&dataset, &format!("PRAGMA {setting}"))?;
        }
        Ok(Self { dataset, path, folder })
    }

    /// Makes GDAL write what it has held back, and read the list of layers again.
    fn reopened(self) -> Result<Self, Cause> {
        self.dataset.close()?;
        Self::open(self.path, self.folder)
    }

    pub fn is_geopackage(&self) -> bool {
        self.dataset.driver().short_name() == "GPKG"
    }

    /// All objects that a statement created, in the order of their creation.
    fn schema(&self) -> Result<Vec<SchemaObject>, Cause> {
        self.objects_where("sql IS NOT NULL")
    }

    fn objects_where(&self, condition: &str) -> Result<Vec<SchemaObject>, Cause> {
        self.objects_in("main", condition)
    }

    /// The objects that fit `condition`, in this database or in the one that is attached as `schema`.
    fn objects_in(&self, schema: &str, condition: &str) -> Result<Vec<SchemaObject>, Cause> {
        let question = format!("SELECT type, name, tbl_name, sql FROM {schema}.sqlite_master WHERE {condition}");
        let rows =
            query_rows(&self.dataset, &question)?.into_iter().filter_map(|row| <[String; 4]>::try_from(row).ok());
        Ok(rows.map(|[kind, name, table, definition]| SchemaObject { kind, name, table, definition }).collect())
    }

    /// The table called `name`, if there is one.
    pub fn table(&self, name: &str) -> Result<Option<SchemaObject>, Cause> {
        Ok(self.objects_where(&format!("type = 'table' AND {}", holds_name("name", name)))?.pop())
    }

    /// The names of the stored columns of `table`. There are none if it does not exist.
    pub fn columns(&self, table: &str) -> Result<Vec<String>, Cause> {
        query(&self.dataset, &format!("SELECT name FROM pragma_table_info({}, 'main')", literal(table)))
    }

    /// The R-tree of a geometry column. Its columns are a row's id, and the minimum and maximum of X and of Y.
    pub fn spatial_index(&self, table: &str, column: &str) -> Result<Option<SchemaObject>, Cause> {
        let prefix = if self.is_geopackage() { "rtree" } else { "idx" };
        Ok(self.table(&format!("{prefix}_{table}_{column}"))?.filter(SchemaObject::is_virtual))
    }

    pub fn run(&self, statement: &str) -> Result<(), Cause> {
        query(&self.dataset, statement)?;
        library::take_failure().map_or(Ok(()), |failure| Err(format!("{failure:.200}").into()))
    }

    /// Runs the `CREATE` statement of an object.
    pub fn create(&self, definition: &str) -> Result<(), Cause> {
        // GDAL would open a new virtual table as a layer. It does not recognise the statement with a line break in it.
        self.run(&definition.replacen(' ', "\n", 1))
    }

    pub fn in_transaction(&self, work: impl FnOnce() -> Result<(), Cause>) -> Result<(), Cause> {
        // SAFETY: the dataset is open.
        check_status(unsafe { gdal_sys::GDALDatasetStartTransaction(self.dataset.c_dataset(), 0) })?;
        work()?;
        // SAFETY: the dataset is open, and in a transaction.
        check_status(unsafe { gdal_sys::GDALDatasetCommitTransaction(self.dataset.c_dataset()) })
    }

    /// Runs `work` with no trigger in place, since users' triggers may stamp, log or forbid edits. The format's own
    /// triggers are off too, so `work` must bring the indexes and registers up to date itself.
    pub fn without_triggers(&self, work: impl FnOnce() -> Result<(), Cause>) -> Result<(), Cause> {
        let triggers = self.objects_where("type = 'trigger'")?;
        for trigger in &triggers {
            self.run(&format!("DROP TRIGGER {}", identifier(&trigger.name)))?;
        }
        work()?;
        triggers.iter().try_for_each(|trigger| self.create(&trigger.definition))
    }

    /// Deletes layers or rasters of a GeoPackage, if it has them. An older GDAL cannot delete a raster, nor a layer
    /// of version 1.4.
    pub fn without_tables(self, tables: &[String]) -> Result<Self, Cause> {
        const REGISTERS: [(&str, &str); 10] = [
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
        let is_present = |name: &str| present.iter().any(|own| own == name);
        for table in tables {
            let ask_indexes = format!(
                "SELECT 'rtree_' || table_name || '_' || column_name FROM gpkg_geometry_columns WHERE {}",
                holds_name("table_name", table)
            );
            let indexes =
                if is_present("gpkg_geometry_columns") { query(&self.dataset, &ask_indexes)? } else { Vec::new() };
            for kind in
                query(&self.dataset, &format!("SELECT type FROM sqlite_master WHERE {}", holds_name("name", table)))?
            {
                self.run(&format!("DROP {kind} IF EXISTS {}", identifier(table)))?;
            }
            indexes.iter().try_for_each(|index| self.run(&format!("DROP TABLE IF EXISTS {}", identifier(index))))?;
            for (register, column) in REGISTERS.into_iter().filter(|(register, _)| is_present(register)) {
                self.run(&format!("DELETE FROM {register} WHERE {}", holds_name(column, table)))?;
            }
        }
        self.reopened()
    }

    /// Copies layers of `other` in, as `ogr2ogr` would with these `arguments`.
    pub fn import<'a>(self, other: &Dataset, arguments: impl IntoIterator<Item = &'a str>) -> Result<Self, Cause> {
        let mut arguments = library::Arguments::new(arguments);
        let (to, mut from) = (self.dataset.c_dataset(), other.c_dataset());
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
        self.run(&format!("VACUUM INTO {}", literal(&to.to_string_lossy())))
    }
}
