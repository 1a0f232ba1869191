//! Parses the numbers, colours, lengths and scales in a QGIS style.

use bevy_color::Srgba;
use drape_data::xml::Element;
use drape_style::Style;

/// The resolution that QGIS assumes for a screen.
const PIXELS_PER_INCH: f64 = 96.0;
const PIXELS_PER_MM: f64 = PIXELS_PER_INCH / 25.4;
/// The upper limit of any converted length.
const MAX_LENGTH_PX: f64 = 512.0;

/// The focal length of a picture that has 720 rows and a field of view of 45°.
const FOCAL_LENGTH_PX: f64 = 869.0;
/// The distance from which that picture has the scale 1:1. It has the scale 1:N from N times as far.
const METRES_PER_SCALE: f64 = FOCAL_LENGTH_PX / PIXELS_PER_MM / 1000.0;
const MAX_DISTANCE_M: f64 = 1e11;

/// Parses a finite number.
pub(super) fn parse_number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

pub(super) fn number_attribute(element: &Element, name: &str) -> Option<f64> {
    parse_number(&element.attribute(name)?)
}

pub(super) fn has_attribute(element: &Element, name: &str, value: &str) -> bool {
    element.attribute(name).is_some_and(|actual| actual == value)
}

/// Parses a colour such as `255,127,0,255`. Newer versions of QGIS add more after these four, which is ignored.
pub(super) fn parse_colour(text: &str) -> Option<Srgba> {
    let mut channels = text.split(',').map(|channel| channel.trim().parse::<u8>().ok());
    let red = channels.next()??;
    let green = channels.next()??;
    let blue = channels.next()??;
    let alpha = channels.next().flatten().unwrap_or(u8::MAX);
    Some(Srgba::rgba_u8(red, green, blue, alpha))
}

/// Converts a length to pixels, rounded to a hundredth. Returns `None` if `unit` is one on the ground.
pub(super) fn to_pixels(length: f64, unit: &str) -> Option<f64> {
    let pixels_per_unit = match unit {
        "MM" | "" => PIXELS_PER_MM,
        "Point" => PIXELS_PER_INCH / 72.0,
        "Pixel" => 1.0,
        "Inch" => PIXELS_PER_INCH,
        _ => return None,
    };
    Some(round_to_hundredths(length * pixels_per_unit).clamp(0.0, MAX_LENGTH_PX))
}

/// Rounds a length so that it is short to write in a scene file.
pub(super) fn round_to_hundredths(length: f64) -> f64 {
    (length * 100.0).round() / 100.0
}

/// The distances from the camera between which something is shown. They take the place of QGIS's map scales.
#[derive(Clone, Copy, Default)]
pub(super) struct DistanceRange {
    pub min_m: Option<f64>,
    pub max_m: Option<f64>,
}

impl DistanceRange {
    /// Reads two attributes that hold the denominators of scales. Zero means that there is no limit.
    pub fn from_scales(element: &Element, near_attribute: &str, far_attribute: &str) -> Self {
        let distance_m = |attribute| {
            let denominator = number_attribute(element, attribute).filter(|&denominator| denominator > 0.0)?;
            Some((denominator * METRES_PER_SCALE).round().min(MAX_DISTANCE_M))
        };
        Self { min_m: distance_m(near_attribute), max_m: distance_m(far_attribute) }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self {
            min_m: self.min_m.into_iter().chain(other.min_m).reduce(f64::max),
            max_m: self.max_m.into_iter().chain(other.max_m).reduce(f64::min),
        }
    }

    /// Narrows the distances at which `style` is shown to those within this range.
    pub fn restrict(self, style: &mut Style) {
        let range = self.intersection(Self { min_m: style.min_distance, max_m: style.max_distance });
        style.min_distance = range.min_m;
        style.max_distance = range.max_m;
    }
}
