//! The built-in landscapes, as a source.

use std::ops::RangeInclusive;
use std::path::Path;

use drape_data::FileError;
use drape_data::source::{AddressKind, Landscape, Source, TerrainRequest};

use crate::derived::{Island, alps};

const SEED_RANGE: RangeInclusive<f64> = 0.0..=u32::MAX as f64;
const CELLS_RANGE: RangeInclusive<f64> = 17.0..=4097.0;
const VERTICES_RANGE: RangeInclusive<f64> = 1000.0..=50e6;

/// The source of `demo:alps` and `demo:island`.
///
/// The island takes options after commas, as in `demo:island,seed=7,cells=513,vertices=2M,layers=landcover+streams`.
#[derive(Clone, Copy)]
pub struct DemoSource {
    /// The bytes of the GeoTIFF that `demo:alps` has as its terrain.
    pub alps_dem: &'static [u8],
    /// The bytes of the GeoJSON file with the towns of `demo:alps`.
    pub alps_towns: &'static [u8],
}

impl Source for DemoSource {
    fn accepts(&self, address: &Path) -> bool {
        address.as_os_str().as_encoded_bytes().starts_with(b"demo:")
    }

    fn address_kind(&self, _address: &Path) -> AddressKind {
        AddressKind::Landscape
    }

    fn read_terrain(&self, request: &TerrainRequest) -> Result<Landscape, FileError> {
        let address = request.addresses.first().cloned().unwrap_or_default();
        let text = address.to_string_lossy();
        let words: Vec<&str> = text.split(',').collect();
        match words[..] {
            ["demo:alps"] => alps(self.alps_dem, self.alps_towns),
            ["demo:island", ref options @ ..] => {
                parse_island(options).map_err(|cause| FileError::new(&address, cause))?.generate()
            }
            _ => Err(FileError::new(&address, "there is no such demo; the demos are demo:alps and demo:island")),
        }
    }
}

/// Parses options of the form `key=value`.
fn parse_island(options: &[&str]) -> Result<Island, String> {
    let mut island = Island::default();
    for option in options {
        let (key, value) = option.split_once('=').unwrap_or((option, ""));
        match key {
            "seed" => island.seed = parse_number(key, value, SEED_RANGE)? as u32,
            "cells" => island.cells = parse_number(key, value, CELLS_RANGE)? as u32,
            "vertices" => island.vertices = parse_number(key, value, VERTICES_RANGE)? as usize,
            "layers" => {
                let names: Vec<&str> = value.split('+').collect();
                if let Some(unknown) = names.iter().find(|name| !Island::LAYERS.contains(name)) {
                    return Err(format!("has no layer `{unknown}`; its layers are {}", Island::LAYERS.join(", ")));
                }
                island.layers.retain(|layer| names.contains(layer));
            }
            _ => return Err(format!("has no option `{key}`; its options are seed, cells, vertices and layers")),
        }
    }
    Ok(island)
}

/// Parses a number that may end in `k` for thousands or `M` for millions.
fn parse_number(key: &str, value: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    match value.replace('k', "e3").replace('M', "e6").parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        _ => Err(format!("`{key}` must be from {} to {}", range.start(), range.end())),
    }
}
