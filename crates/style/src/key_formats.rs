//! Serde helpers that read the keys of a style from a scene file, and reject values that are out of range.

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::breaks::MAX_CLASSES;

const MAX_SIZE_PX: f64 = 512.0;
const MAX_FACTOR: f64 = 1e9;

fn check_size<E: Error>(pixels: f64) -> Result<f64, E> {
    if !(0.0..=MAX_SIZE_PX).contains(&pixels) {
        return Err(E::custom(format!("{pixels} is not from 0 to {MAX_SIZE_PX} pixels")));
    }
    Ok(pixels)
}

/// Reads a size in pixels.
pub fn size<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    check_size(f64::deserialize(deserializer)?).map(Some)
}

/// Reads a list of two sizes in pixels.
pub fn size_range<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[f64; 2]>, D::Error> {
    match Vec::<f64>::deserialize(deserializer)?[..] {
        [first, last] => Ok(Some([check_size(first)?, check_size(last)?])),
        _ => Err(D::Error::custom("a range is two numbers, like [1, 8]")),
    }
}

/// Reads a multiplier that is not negative.
pub fn factor<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    let factor = f64::deserialize(deserializer)?;
    if !(0.0..=MAX_FACTOR).contains(&factor) {
        return Err(D::Error::custom(format!("{factor} is not a factor from 0 to {MAX_FACTOR}")));
    }
    Ok(Some(factor))
}

/// Reads a number of classes.
pub fn class_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u32>, D::Error> {
    let count = u32::deserialize(deserializer)?;
    if !(2..=MAX_CLASSES).contains(&count) {
        return Err(D::Error::custom(format!("{count} is not from 2 to {MAX_CLASSES}")));
    }
    Ok(Some(count))
}

/// Reads a strictly rising list of class boundaries.
pub fn breaks<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<f64>>, D::Error> {
    let breaks = Vec::<f64>::deserialize(deserializer)?;
    let max_breaks = MAX_CLASSES as usize - 1;
    let is_rising = breaks.is_sorted_by(|a, b| a < b) && breaks.iter().all(|number| number.is_finite());
    if !is_rising || !(1..=max_breaks).contains(&breaks.len()) {
        return Err(D::Error::custom(format!("breaks are 1 to {max_breaks} rising numbers, like [10, 50]")));
    }
    Ok(Some(breaks))
}

/// A length in metres. It may be written with a unit, as in `"2km"`.
pub mod metres {
    use drape_data::Distance;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(metres: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
        metres.map(Distance::Metres).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
        match Distance::deserialize(deserializer)? {
            Distance::Metres(metres) => Ok(Some(metres)),
            other => Err(D::Error::custom(format!("`{other}` is not a length; write it like \"500m\" or \"2km\""))),
        }
    }
}

/// A colour. It is written in hexadecimal, and read in any form that CSS allows.
pub mod colour {
    use bevy_color::Color;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::colours::parse_colour;

    pub fn serialize<S: Serializer>(colour: &Option<Color>, serializer: S) -> Result<S::Ok, S::Error> {
        colour.map(|colour| colour.to_srgba().to_hex().to_lowercase()).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Color>, D::Error> {
        let text = String::deserialize(deserializer)?;
        match parse_colour(&text) {
            Some(colour) => Ok(Some(colour.into())),
            None => Err(D::Error::custom(format!("`{text}` is not a colour; write it like \"#0072b2\" or \"none\""))),
        }
    }
}
