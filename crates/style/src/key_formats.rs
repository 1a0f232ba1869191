//! The numbers of a style, as a scene file has them.

use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// The most classes that numbers are put in.
pub const MAX_CLASSES: u32 = 32;
const MOST_SIZE_PX: f64 = 512.0;

fn checked_size<E: Error>(pixels: f64) -> Result<f64, E> {
    match (0.0..=MOST_SIZE_PX).contains(&pixels) {
        true => Ok(pixels),
        false => Err(E::custom(format!("{pixels} is not from 0 to {MOST_SIZE_PX} pixels"))),
    }
}

pub fn size<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    checked_size(f64::deserialize(deserializer)?).map(Some)
}

pub fn two_sizes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[f64; 2]>, D::Error> {
    match Vec::<f64>::deserialize(deserializer)?[..] {
        [first, last] => Ok(Some([checked_size(first)?, checked_size(last)?])),
        _ => Err(D::Error::custom("a range is two numbers, like [1, 8]")),
    }
}

pub fn factor<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    match f64::deserialize(deserializer)? {
        factor @ 0.0..=1e9 => Ok(Some(factor)),
        factor => Err(D::Error::custom(format!("{factor} is not a factor, from 0 up"))),
    }
}

pub fn class_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u32>, D::Error> {
    match u32::deserialize(deserializer)? {
        count @ 2..=MAX_CLASSES => Ok(Some(count)),
        count => Err(D::Error::custom(format!("{count} is not from 2 to {MAX_CLASSES}"))),
    }
}

pub fn breaks<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<f64>>, D::Error> {
    let breaks = Vec::<f64>::deserialize(deserializer)?;
    let is_sound = breaks.is_sorted_by(|a, b| a < b) && breaks.iter().all(|number| number.is_finite());
    match is_sound && (1..MAX_CLASSES as usize).contains(&breaks.len()) {
        true => Ok(Some(breaks)),
        false => Err(D::Error::custom(format!("breaks are 1 to {} rising numbers, like [10, 50]", MAX_CLASSES - 1))),
    }
}

/// A length, with or without its unit.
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
            share => Err(D::Error::custom(format!("`{share}` is not a length; write it like \"500m\" or \"2km\""))),
        }
    }
}
