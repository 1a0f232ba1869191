//! The built-in scenes, by name.

use std::path::Path;

use bevy::prelude::*;
use drape_data::FileError;
use drape_gdal::{Island, Landscape, alps};

const MOST_CELLS: f64 = 4097.0;
const MOST_VERTICES: f64 = 50e6;

/// The files that are built in.
#[derive(Resource, Clone, Copy)]
pub struct Embedded {
    /// The GeoTIFF of `demo:alps`.
    pub dem: &'static [u8],
    /// Its GeoJSON.
    pub towns: &'static [u8],
    /// The style for OpenStreetMap.
    pub osm_style: &'static str,
}

/// Whether a source names a built-in scene.
pub fn is_demo(source: &Path) -> bool {
    source.to_string_lossy().starts_with("demo:")
}

/// Builds `demo:alps`, or `demo:island` with any of `,seed=`, `,cells=`, `,vertices=` and `,layers=`.
pub fn build(source: &Path, embedded: Embedded) -> Result<Landscape, FileError> {
    let name = source.to_string_lossy();
    match name.split(',').collect::<Vec<_>>()[..] {
        ["demo:alps"] => alps(embedded.dem, embedded.towns),
        ["demo:island", ref options @ ..] => island(options).map_err(|cause| FileError::new(source, cause))?.generate(),
        _ => Err(FileError::new(source, "no such demo; there are demo:alps and demo:island")),
    }
}

fn island(options: &[&str]) -> Result<Island, String> {
    let mut island = Island::default();
    for option in options {
        let (key, value) = option.split_once('=').unwrap_or((option, ""));
        let number = |low: f64, high: f64| {
            let number = value.replace('k', "e3").replace('M', "e6").parse::<f64>().ok();
            number.filter(|number| (low..=high).contains(number)).ok_or(format!("`{key}` must be from {low} to {high}"))
        };
        match key {
            "seed" => island.seed = number(0.0, u32::MAX.into())? as u32,
            "cells" => island.cells = number(17.0, MOST_CELLS)? as u32,
            "vertices" => island.vertices = number(1000.0, MOST_VERTICES)? as usize,
            "layers" => {
                if let Some(wrong) = value.split('+').find(|name| !Island::LAYERS.contains(name)) {
                    return Err(format!("has no layer `{wrong}`; it has {}", Island::LAYERS.join(", ")));
                }
                island.layers.retain(|own| value.split('+').any(|name| name == *own));
            }
            _ => return Err(format!("has no option `{key}`; it has seed, cells, vertices and layers")),
        }
    }
    Ok(island)
}
