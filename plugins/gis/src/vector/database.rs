//! A private copy of a GeoPackage, or of another SQLite database, that is open for changes.

use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;
use gdal::{Dataset, GdalOpenFlags};

use super::row::{Field, Row};
use crate::address;
use crate::error::Cause;
use crate::library::{self, succeeded, text};

/// Where QGIS keeps the styles of a database's layers.
pub(super) const STYLES_TABLE: &str = "layer_styles";

pub(super) fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub(super) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// The condition that `column` holds `name`. SQLite's names are the same in any case.
pub(super) fn holds_name(column: &str, name: &str) -> String {
    format!("lower({column}) = lower({})", literal(name))
}

/// The first column of the answer to `statement`.
pub(super) fn query(dataset: &Dataset, statement: &str) -> Result<Vec<String>, Cause> {
    let Some(mut answer) = dataset.execute_sql(statement, None, Dialect::DEFAULT)? else { return Ok(Vec::new()) };
    let fields = Field::all_of(&*answer);
    Ok(answer.features().map(Row::from).filter_map(|row| Some(row.text(fields.first()?))).collect())
}

/// The columns of a table that are no fields. Either is empty in a format that has no such thing.
pub(super) struct ColumnNames {
    pub key: String,
    pub geometry: String,
}

pub(super) fn column_names(layer: &impl LayerAccess) -> ColumnNames {
    // SAFETY: the layer is live, and the names are copied at once.
    unsafe {
        let key = text(gdal_sys::OGR_L_GetFIDColumn(layer.c_layer()));
        ColumnNames { key, geometry: text(gdal_sys::OGR_L_GetGeometryColumn(layer.c_layer())) }
    }
}

pub(super) struct Database {
    pub dataset: Dataset,
    path: PathBuf,
}

impl Database {
    /// Copies `from` with its log, which holds the latest changes if a program has it open or has crashed.
    pub fn copy(from: &Path, to: &Path) -> Result<Self, Cause> {
        let with_ending = |path: &Path, ending: &str| PathBuf::from(format!("{}{ending}", path.display()));
        std::io::copy(&mut address::reader(from)?, &mut std::fs::File::create(to)?)?;
        for ending in ["-wal", "-journal"] {
            let real = from.canonicalize().unwrap_or(from.to_owned());
            if let Ok(log) = library::quietly(|| address::read(&with_ending(&real, ending))) {
                std::fs::write(with_ending(to, ending), log)?;
            }
        }
        Self::open(to.to_owned())
    }

    fn open(path: PathBuf) -> Result<Self, Cause> {
        let dataset = library::open(&path, GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_UPDATE)?;
        // A copy that fails is thrown away, so it needs no journal. Closing it wipes what was deleted.
        for setting in ["journal_mode = OFF", "secure_delete = OFF", "cache_size = -262144"] {
            query(&dataset, &format!("PRAGMA {setting}"))?;
        }
        Ok(Self { dataset, path })
    }

    pub fn run(&self, statement: &str) -> Result<(), Cause> {
        query(&self.dataset, statement)?;
        library::take_failure().map_or(Ok(()), |failure| Err(format!("{failure:.200}").into()))
    }

    pub fn in_transaction(&self, work: impl FnOnce() -> Result<(), Cause>) -> Result<(), Cause> {
        // SAFETY: the dataset is open.
        succeeded(unsafe { gdal_sys::GDALDatasetStartTransaction(self.dataset.c_dataset(), 0) })?;
        work()?;
        // SAFETY: the dataset is open, and in a transaction.
        succeeded(unsafe { gdal_sys::GDALDatasetCommitTransaction(self.dataset.c_dataset()) })
    }

    /// Deletes every layer and raster but `table`, and keeps its styles.
    pub fn with_only(self, table: &str) -> Result<Self, Cause> {
        let mut others: Vec<String> = self.dataset.layers().map(|layer| layer.name()).collect();
        if others.iter().any(|name| name == STYLES_TABLE) {
            self.run(&format!("DELETE FROM {STYLES_TABLE} WHERE f_table_name <> {}", literal(table)))?;
        }
        let is_other = |name: &String| name != table && name != STYLES_TABLE;
        if self.dataset.driver().short_name() == "GPKG" {
            others.extend(query(&self.dataset, "SELECT table_name FROM gpkg_contents")?);
            others.retain(is_other);
            return self.without_tables(&others);
        }
        for (index, _) in others.iter().enumerate().rev().filter(|(_, name)| is_other(name)) {
            // SAFETY: the dataset is open and has this layer, to which nothing of ours refers.
            succeeded(unsafe { gdal_sys::GDALDatasetDeleteLayer(self.dataset.c_dataset(), index as i32) })?;
        }
        Ok(self)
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
        // GDAL still has the old list of layers.
        self.dataset.close()?;
        Self::open(self.path)
    }

    /// Copies the `layers` of `other` in.
    pub fn add_layers(&self, other: &Dataset, layers: &[String]) -> Result<(), Cause> {
        let options = ["-update", "-preserve_fid"].into_iter();
        let mut arguments = library::Arguments::new(options.chain(layers.iter().map(String::as_str)));
        let (to, mut from) = (self.dataset.c_dataset(), other.c_dataset());
        // SAFETY: both datasets are open, the list ends in null, and the options are freed after their use.
        unsafe {
            let options = gdal_sys::GDALVectorTranslateOptionsNew(arguments.as_mut_ptr(), null_mut());
            let is_done = !options.is_null()
                && !gdal_sys::GDALVectorTranslate(null(), to, 1, &raw mut from, options, null_mut()).is_null();
            gdal_sys::GDALVectorTranslateOptionsFree(options);
            succeeded((!is_done).into())
        }
    }

    /// Gives back the room that is free.
    pub fn close(self) -> Result<(), Cause> {
        self.run("VACUUM")?;
        Ok(self.dataset.close()?)
    }
}
