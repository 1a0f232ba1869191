//! Lengths as people write them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The international foot.
pub const FOOT_M: f64 = 0.3048;
const US_FOOT_M: f64 = 1200.0 / 3937.0;

/// A length, or a share of the map's width.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Distance {
    /// So many metres.
    Metres(f64),
    /// This share of the map's width, where 1 is all of it.
    OfWidth(f64),
}

impl Distance {
    /// In metres, on a map that is `width_m` wide.
    pub fn metres(self, width_m: f64) -> f64 {
        match self {
            Self::Metres(metres) => metres,
            Self::OfWidth(share) => share * width_m,
        }
    }
}

impl FromStr for Distance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let number = lower.trim_end_matches(|c: char| !c.is_ascii_digit() && c != '.');
        let distance = number.parse::<f64>().ok().filter(|value| (0.0..1e12).contains(value)).and_then(|value| {
            match lower[number.len()..].trim() {
                "" => Some(Self::Metres(value)),
                "%" => Some(Self::OfWidth(value / 100.0)),
                "permille" | "‰" => Some(Self::OfWidth(value / 1000.0)),
                unit => unit_in_metres(unit).map(|metres| Self::Metres(value * metres)),
            }
        });
        distance
            .ok_or_else(|| format!("`{text}` is not a distance; write it like 500, 500m, 2km, 30ft, 0.5% or 5permille"))
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Metres(metres) => write!(f, "{metres}m"),
            Self::OfWidth(share) => write!(f, "{}%", share * 100.0),
        }
    }
}

impl Serialize for Distance {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Distance {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_measure(deserializer)
    }
}

/// Reads a value that a file may give as a bare number, or as text with a unit.
pub fn deserialize_measure<'de, D: Deserializer<'de>, T: FromStr<Err = String>>(
    deserializer: D,
) -> Result<T, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number, or a number and its unit in quotes")]
    enum Written {
        Number(f64),
        Text(String),
    }
    let text = match Written::deserialize(deserializer)? {
        Written::Number(number) => number.to_string(),
        Written::Text(text) => text,
    };
    text.parse().map_err(serde::de::Error::custom)
}

/// The metres in a unit of length, by any of its usual names. Case, spaces and punctuation are ignored.
pub fn unit_in_metres(name: &str) -> Option<f64> {
    const SPELLINGS: [(&str, &str); 5] =
        [("feet", "ft"), ("foot", "ft"), ("meter", "metre"), ("mètre", "metre"), ("metro", "metre")];
    let mut name = name.to_lowercase();
    name.retain(|letter| !letter.is_whitespace() && !"_-.,'’()[]".contains(letter));
    for (variant, usual) in SPELLINGS {
        name = name.replace(variant, usual);
    }
    Some(match name.as_str() {
        "m" | "metre" | "metres" => 1.0,
        "km" | "kilometre" | "kilometres" => 1000.0,
        "dam" | "decametre" | "decametres" => 10.0,
        "dm" | "decimetre" | "decimetres" => 0.1,
        "cm" | "centimetre" | "centimetres" => 0.01,
        "mm" | "millimetre" | "millimetres" => 0.001,
        "in" | "inch" | "inches" => FOOT_M / 12.0,
        "yd" | "yds" | "yard" | "yards" => 3.0 * FOOT_M,
        "fm" | "fms" | "ftm" | "fath" | "fathom" | "fathoms" => 6.0 * FOOT_M,
        "mi" | "mile" | "miles" => 5280.0 * FOOT_M,
        // The kind of foot may come before or after the word, as in `US survey feet` and `Foot_US`.
        _ => {
            let (before, after) = name.split_once("ft")?;
            match [before, after].concat().as_str() {
                "" | "i" | "int" | "intl" | "international" => FOOT_M,
                "s" | "us" | "survey" | "ussurvey" | "surveyus" => US_FOOT_M,
                "cla" | "clarke" | "clarkes" => 0.304_797_265_4,
                "ind" | "indian" => 0.304_799_510_2,
                "goldcoast" => 0.304_799_710_2,
                "british1936" => 0.304_800_749_1,
                _ => return None,
            }
        }
    })
}

/// The greatest of 1, 2 and 5 times a power of ten that is no more than `most`.
pub fn round_step(most: f64) -> f64 {
    let decade = 10_f64.powf(most.log10().floor());
    [5.0 * decade, 2.0 * decade].into_iter().find(|&step| step <= most).unwrap_or(decade)
}

/// A length to three figures, in metres or kilometres.
pub fn format_length(metres: f64) -> String {
    let (value, unit) = if metres.abs() >= 999.5 { (metres / 1000.0, "km") } else { (metres, "m") };
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() }.clamp(0.0, 6.0) as usize;
    let digits = format!("{value:.decimals$}");
    format!("{} {unit}", if decimals > 0 { digits.trim_end_matches('0').trim_end_matches('.') } else { &digits })
}

/// A count with its thousands set apart.
pub fn format_count(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", format_count(count / 1000), count % 1000) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_read_in_every_unit() {
        for (text, metres) in [
            ("500", 500.0),
            ("500m", 500.0),
            (" 2 KM", 2000.0),
            ("30ft", 9.144),
            ("0.5%", 50.0),
            ("5permille", 50.0),
            ("5‰", 50.0),
            ("1e2", 100.0),
        ] {
            assert!((text.parse::<Distance>().unwrap().metres(10_000.0) - metres).abs() < 1e-9, "{text}");
        }
        for text in ["", "m", "-1", "nan", "inf", "1,5", "3 parsecs", "1e400"] {
            assert!(text.parse::<Distance>().is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_are_written_for_people() {
        assert_eq!(
            [0.0, 0.125, 20.0, 999.7, 12_345.0].map(format_length),
            ["0 m", "0.125 m", "20 m", "1 km", "12.3 km"]
        );
        assert_eq!(format_count(12_005_000), "12,005,000");
    }
}
