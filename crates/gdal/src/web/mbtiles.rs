//! Reads MBTiles through GDAL's SQLite driver. GDAL's own driver for them would blend the colours that encode heights.

use std::path::Path;
use std::sync::Arc;

use drape_geometry::plane::Bounds;
use drape_web::{TileId, TileMetadata, TileSet, TileStore};
use gdal::vector::sql::Dialect;
use gdal::vector::{Feature, LayerAccess};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use parking_lot::Mutex;
use serde_json::{Map, Value};

use crate::error::Cause;
use crate::library::{self, quietly, take_failure};

/// Opens the MBTiles file at `path`, and reads its metadata.
pub(super) fn open(path: &Path) -> Result<TileSet, Cause> {
    library::start();
    let options = DatasetOptions {
        open_flags: GdalOpenFlags::GDAL_OF_VECTOR,
        allowed_drivers: Some(&["SQLite"]),
        ..Default::default()
    };
    let database = quietly(|| Dataset::open_ex(format!("SQLITE:{}", path.display()), options));
    let file = MbTiles(Mutex::new(database.map_err(|_| "is not an MBTiles file")?));
    let metadata = file.metadata()?;
    Ok(TileSet { store: Arc::new(file), metadata, is_remote: false })
}

/// An open MBTiles database.
struct MbTiles(Mutex<Dataset>);

impl MbTiles {
    fn metadata(&self) -> Result<TileMetadata, Cause> {
        let read_entry =
            |row: &Feature| Some((row.field_as_string(0).ok()??, Value::from(row.field_as_string(1).ok()??)));
        let mut entries: Map<_, _> = self.query("SELECT name, value FROM metadata", read_entry)?.into_iter().collect();
        // The zooms in the metadata are optional, and may be wrong. Those of the tiles themselves are not.
        let zooms = "SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles)";
        let [min_zoom, max_zoom] = self.query_integers(zooms)?.ok_or("has no tiles")?;
        entries.insert("minzoom".into(), min_zoom.into());
        entries.insert("maxzoom".into(), max_zoom.into());

        let mut metadata = TileMetadata::from_json(&entries.into());
        if let (None, Some(max_zoom)) = (metadata.area, metadata.max_zoom) {
            let mut areas = Vec::new();
            for zoom in metadata.min_zoom..=max_zoom {
                if let Some(area) = self.area_of_zoom(zoom)? {
                    areas.push((zoom, area));
                }
            }
            metadata.area = TileMetadata::area_of_zooms(areas);
        }
        Ok(metadata)
    }

    /// The bounding box of the tiles at `zoom` in world coordinates, or `None` if there are none.
    fn area_of_zoom(&self, zoom: u8) -> Result<Option<Bounds>, Cause> {
        let statement = format!(
            "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) FROM tiles WHERE zoom_level = {zoom}"
        );
        let Some([west, south, east, north]) = self.query_integers(&statement)? else { return Ok(None) };
        let last_row = (1_u32 << zoom) - 1;
        let tile_area = |x, row_from_south: u32| TileId { zoom, x, y: last_row.saturating_sub(row_from_south) }.area();
        Ok(Some(tile_area(west, south).union(tile_area(east, north))))
    }

    /// Runs an SQL query, and converts each row with `read_row`. Rows for which that returns `None` are skipped.
    fn query<T>(&self, statement: &str, read_row: impl Fn(&Feature) -> Option<T>) -> Result<Vec<T>, Cause> {
        let database = self.0.lock();
        let result = quietly(|| {
            let rows = match database.execute_sql(statement, None, Dialect::DEFAULT)? {
                Some(mut rows) => rows.features().filter_map(|row| read_row(&row)).collect(),
                None => Vec::new(),
            };
            // An error in the middle of the rows is only logged.
            match take_failure() {
                Some(failure) => Err(Cause(failure)),
                None => Ok(rows),
            }
        });
        result.map_err(|cause| format!("cannot be read as MBTiles: {cause}").into())
    }

    /// Runs a query that gives one row of `N` integers. Returns `None` if any is null or negative.
    fn query_integers<const N: usize>(&self, statement: &str) -> Result<Option<[u32; N]>, Cause> {
        let read_row = |row: &Feature| {
            let integer = |index| u32::try_from(row.field_as_integer64(index).ok()??).ok();
            (0..N).map(integer).collect::<Option<Vec<_>>>()?.try_into().ok()
        };
        Ok(self.query(statement, read_row)?.pop())
    }
}

impl TileStore for MbTiles {
    fn tile(&self, tile: TileId) -> Result<Option<Vec<u8>>, String> {
        let statement = format!(
            "SELECT tile_data FROM tiles WHERE zoom_level = {} AND tile_column = {} AND tile_row = {}",
            tile.zoom,
            tile.x,
            tile.row_from_south()
        );
        Ok(self.query(&statement, read_blob).map_err(|cause| cause.to_string())?.pop())
    }
}

/// The bytes in the first column of `row`.
fn read_blob(row: &Feature) -> Option<Vec<u8>> {
    let mut length = 0;
    // SAFETY: the row is alive and has a field. GDAL owns `length` bytes at the pointer, and they are copied at once.
    unsafe {
        let bytes = gdal_sys::OGR_F_GetFieldAsBinary(row.c_feature(), 0, &raw mut length);
        if bytes.is_null() { None } else { Some(std::slice::from_raw_parts(bytes, length as usize).to_vec()) }
    }
}
