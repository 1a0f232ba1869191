//! MBTiles, through GDAL's SQLite. Its own driver for them would blend the colours that hold heights.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use drape_web::{TileId, TileMetadata, TileSet, TileStore};
use gdal::vector::sql::Dialect;
use gdal::vector::{Feature, LayerAccess};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use serde_json::{Map, Value};

use crate::error::Cause;
use crate::library;

struct MbTiles(Mutex<Dataset>);

impl MbTiles {
    /// What `read` makes of each row of the answer.
    fn query<T>(&self, statement: &str, read: impl Fn(&Feature) -> Option<T>) -> Result<Vec<T>, Cause> {
        let database = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let rows = library::quietly(|| {
            let answer = database.execute_sql(statement, None, Dialect::DEFAULT)?;
            let rows = answer.map(|mut answer| answer.features().filter_map(|row| read(&row)).collect());
            library::take_failure().map_or(Ok(rows), |failure| Err(Cause::from(failure)))
        });
        Ok(rows.map_err(|cause| format!("cannot be read as MBTiles: {cause}"))?.unwrap_or_default())
    }

    fn numbers<const N: usize>(&self, statement: &str) -> Result<Option<[u32; N]>, Cause> {
        let numbers = |row: &Feature| {
            let number = |index| u32::try_from(row.field_as_integer64(index).ok()??).ok();
            (0..N).map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
        };
        Ok(self.query(statement, numbers)?.pop())
    }
}

fn blob(row: &Feature) -> Option<Vec<u8>> {
    let mut length = 0;
    // SAFETY: the row is live and has one field, whose bytes are copied at once.
    unsafe {
        let bytes = gdal_sys::OGR_F_GetFieldAsBinary(row.c_feature(), 0, &raw mut length);
        (!bytes.is_null()).then(|| std::slice::from_raw_parts(bytes, length as usize).to_vec())
    }
}

impl TileStore for MbTiles {
    fn tile(&self, tile: TileId) -> Result<Option<Vec<u8>>, String> {
        let (zoom, column, row) = (tile.zoom, tile.x, tile.row_from_south());
        let statement = format!(
            "SELECT tile_data FROM tiles WHERE zoom_level = {zoom} AND tile_column = {column} AND tile_row = {row}"
        );
        Ok(self.query(&statement, blob).map_err(|cause| cause.to_string())?.pop())
    }
}

pub(super) fn open(path: &Path) -> Result<TileSet, Cause> {
    library::start();
    let options = DatasetOptions {
        open_flags: GdalOpenFlags::GDAL_OF_VECTOR,
        allowed_drivers: Some(&["SQLite"]),
        ..Default::default()
    };
    let opened = library::quietly(|| Dataset::open_ex(format!("SQLITE:{}", path.display()), options));
    let file = MbTiles(Mutex::new(opened.map_err(|_| "is no MBTiles file")?));
    let pair = |row: &Feature| Some((row.field_as_string(0).ok()??, Value::from(row.field_as_string(1).ok()??)));
    let mut keys: Map<_, _> = file.query("SELECT name, value FROM metadata", pair)?.into_iter().collect();
    // The metadata need not have the zooms or the bounds, and the tiles know best.
    let zooms = "SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles)";
    let [min_zoom, max_zoom] = file.numbers(zooms)?.ok_or("has no tiles")?;
    keys.extend([("minzoom".into(), min_zoom.into()), ("maxzoom".into(), max_zoom.into())]);
    let mut metadata = TileMetadata::of_json(&keys.into());
    if let (None, Some(max_zoom)) = (metadata.area, metadata.max_zoom) {
        let mut areas = Vec::new();
        for zoom in metadata.min_zoom..=max_zoom {
            let ends = format!(
                "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) FROM tiles WHERE zoom_level = {zoom}"
            );
            let area = |x, row: u32| TileId { zoom, x, y: ((1_u32 << zoom) - 1).saturating_sub(row) }.area();
            areas.extend(
                file.numbers(&ends)?
                    .map(|[west, south, east, north]| (zoom, area(west, south).union(area(east, north)))),
            );
        }
        metadata.area = TileMetadata::area_of_zooms(areas);
    }
    Ok(TileSet { store: Arc::new(file), metadata, is_remote: false })
}
