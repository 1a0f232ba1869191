//! Turns a choice of terrain colours into shader inputs and a legend.

use bevy::prelude::*;
use drape_data::format_length;
use drape_style::{Legend, LegendPart, LegendRow, TerrainColours, rgb};

use crate::palette::Palette;

const NEUTRAL: Srgba = Srgba::rgb(0.95, 0.95, 0.94);
const SLOPE_COLOURS: [u32; 5] = [0xf6f4e8, 0xf7dc7c, 0xf0973f, 0xcf4442, 0x63286f];
const ASPECT_COLOURS: [(&str, u32); 4] =
    [("north", 0x5b8fd6), ("east", 0x7cc47f), ("south", 0xf5cf5b), ("west", 0xd9719b)];

/// The five evenly spaced colours that the shader interpolates between.
pub fn colour_stops(colours: TerrainColours) -> [Srgba; 5] {
    match colours {
        TerrainColours::Slope => SLOPE_COLOURS.map(rgb),
        TerrainColours::Aspect => [0, 1, 2, 3, 0].map(|quarter| rgb(ASPECT_COLOURS[quarter].1)),
        TerrainColours::Height(ramp) => [0.0, 0.25, 0.5, 0.75, 1.0].map(|fraction| ramp.colour(fraction)),
        _ => [NEUTRAL; 5],
    }
}

/// The value of `COLOUR_MODE` in `terrain_colours.wgsl`.
pub fn shader_colour_mode(colours: TerrainColours) -> u32 {
    match colours {
        TerrainColours::Grey => 1,
        TerrainColours::Height(_) => 2,
        TerrainColours::Slope => 3,
        TerrainColours::Aspect => 4,
        _ => 0,
    }
}

/// The legend of the terrain's colours. It is empty for natural and grey ones, which show no values.
pub fn legend(colours: TerrainColours, palette: &Palette) -> Legend {
    let stops = colour_stops(colours);
    let colour_at = |fraction: f32| {
        let lower = ((4.0 * fraction) as usize).min(3);
        stops[lower].mix(&stops[lower + 1], 4.0 * fraction - lower as f32)
    };
    let part = match colours {
        TerrainColours::Height(_) => {
            LegendPart::from_ramp(Some("Height".into()), palette.tint_range_m.map(format_height), colour_at)
        }
        TerrainColours::Slope => {
            let ends = ["0°".into(), format!("{}°", palette.max_slope_deg())];
            LegendPart::from_ramp(Some("Slope".into()), ends, colour_at)
        }
        TerrainColours::Aspect => {
            let rows = ASPECT_COLOURS.map(|(name, colour)| LegendRow::from_colour(name.into(), rgb(colour)));
            LegendPart { field: Some("Aspect".into()), rows: rows.into(), ..default() }
        }
        _ => return Legend::default(),
    };
    Legend(vec![part])
}

/// Formats a height, never in kilometres.
fn format_height(metres: f32) -> String {
    if metres.abs() < 100.0 { format_length(metres.into()) } else { format!("{metres:.0} m") }
}
