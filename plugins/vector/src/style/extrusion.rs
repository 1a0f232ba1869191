//! The height to which a style extrudes each feature.

use drape_data::tiles::ExtrusionHeights;
use drape_data::{Features, ROWS_PER_PAGE, Value};
use drape_style::{Elevation, Extrusion, Field, Symbol, Symbology, page_count};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Extrusions are clamped to this height.
pub const MAX_HEIGHT_M: f64 = 1e6;

/// The height of one feature's extrusion, or `None` if it stays flat. `value_of` looks up a field of that feature.
pub fn extrusion_m<'a>(elevation: &'a Elevation, value_of: impl FnOnce(&'a str) -> Option<Value>) -> Option<f64> {
    let (extrusion, scale) = elevation.extrusion.as_ref()?;
    let metres = match extrusion {
        Extrusion::Field(name) => Extrusion::height_from_value(&value_of(name)?)?,
        Extrusion::Metres(metres) => *metres,
        _ => return None,
    };
    let height_m = metres * scale;
    (height_m > 0.0).then(|| height_m.min(MAX_HEIGHT_M))
}

fn is_extruded_from_ground(symbol: &Symbol) -> bool {
    symbol.fill.is_some() && symbol.elevation.extrusion.is_some() && !symbol.elevation.is_elevated()
}

/// The height of every building of a streamed layer, so that tall ones can be loaded from further away.
///
/// Returns `None` if the layer is not streamed, or if its style extrudes nothing from the ground.
pub fn streamed_building_heights(features: &Features, symbology: &Symbology) -> Option<ExtrusionHeights> {
    let tiles = features.tiles()?;
    if !symbology.looks.iter().flatten().any(is_extruded_from_ground) {
        return None;
    }
    let heights_of_page = |page: usize| {
        // Whole pages are read and then dropped. Reading single values would keep the whole column in memory.
        let mut values_by_field = FxHashMap::default();
        let first = page * ROWS_PER_PAGE;
        (first..features.count.min(first + ROWS_PER_PAGE)).map(move |feature| {
            let extruded = symbology.symbols(feature as u32).iter().filter(|symbol| is_extruded_from_ground(symbol));
            let heights_m = extruded.filter_map(|symbol| {
                extrusion_m(&symbol.elevation, |name| {
                    let read_page = || Field::find(features, name).map(|field| field.page(page)).unwrap_or_default();
                    values_by_field.entry(name).or_insert_with(read_page).get(feature - first).cloned()
                })
            });
            heights_m.reduce(f64::max)
        })
    };
    Some(ExtrusionHeights::new(tiles, (0..page_count(features)).into_par_iter().flat_map_iter(heights_of_page)))
}
