//! How high a style extrudes each feature.

use drape_data::tiles::ExtrusionHeights;
use drape_data::{Features, ROWS_PER_PAGE, Value};
use drape_style::{Elevation, Extrusion, Field, Symbol, Symbology, page_count};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// No block is taller than this.
pub const MAX_HEIGHT_M: f64 = 1e6;

/// The height of a block, or None if it stays flat. `value_of` gives its feature's value of a field.
pub fn extrusion_m<'a>(raising: &'a Elevation, value_of: impl FnOnce(&'a str) -> Option<Value>) -> Option<f64> {
    let (extrusion, scale) = raising.extrusion.as_ref()?;
    let metres = match extrusion {
        Extrusion::Field(name) => Extrusion::height_from_value(&value_of(name)?)?,
        Extrusion::Metres(metres) => *metres,
        _ => return None,
    };
    let height_m = metres * scale;
    (height_m > 0.0).then(|| height_m.min(MAX_HEIGHT_M))
}

fn stands_on_ground(symbol: &&Symbol) -> bool {
    symbol.fill.is_some() && symbol.elevation.extrusion.is_some() && !symbol.elevation.is_elevated()
}

/// The heights of the blocks that stand on the ground. None unless the layer is streamed and its style has any.
pub fn block_heights(features: &Features, symbology: &Symbology) -> Option<ExtrusionHeights> {
    let tiles = features.tiles()?;
    symbology.looks.iter().flatten().find(stands_on_ground)?;
    let of_page = |page: usize| {
        // Whole pages are read and let go, since asking for single values would keep the column in memory.
        let mut values_by_field = FxHashMap::default();
        let first = page * ROWS_PER_PAGE;
        (first..features.count.min(first + ROWS_PER_PAGE)).map(move |feature| {
            let blocks = symbology.symbols(feature as u32).iter().filter(stands_on_ground);
            let heights_m = blocks.filter_map(|symbol| {
                extrusion_m(&symbol.elevation, |name| {
                    let read = || Field::find(features, name).map(|field| field.page(page)).unwrap_or_default();
                    values_by_field.entry(name).or_insert_with(read).get(feature - first).cloned()
                })
            });
            heights_m.reduce(f64::max)
        })
    };
    Some(ExtrusionHeights::new(tiles, (0..page_count(features)).into_par_iter().flat_map_iter(of_page)))
}
