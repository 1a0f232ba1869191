//! The colours that automatic styles use.

use bevy_color::Srgba;
use drape_style::rgb;

pub const CONTOUR_COLOUR: Srgba = rgb(0x8c5a2b);
pub const CONTOUR_LABEL_COLOUR: Srgba = rgb(0x5c3a1a);
/// For polygons that have no fill, such as boundaries.
pub const OUTLINE_COLOUR: Srgba = rgb(0x6b2f7a);
pub const ROUTE_COLOUR: Srgba = rgb(0xd1176b);
pub const BUILDING_COLOUR: Srgba = rgb(0x9c5744);
pub const WATER_COLOUR: Srgba = Srgba { alpha: 0.9, ..rgb(0x6fa8d6) };
pub const WATER_LABEL_COLOUR: Srgba = rgb(0x1c5688);
/// For the borders between polygons that are coloured by a field.
pub const CLASS_BORDER_COLOUR: Srgba = Srgba::new(0.1, 0.1, 0.1, 0.25);
/// For lines from OpenStreetMap that the built-in style has no rule for.
pub const FAINT_LINE_COLOUR: Srgba = Srgba::new(0.35, 0.33, 0.3, 0.6);
