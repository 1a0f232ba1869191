//! Parses and formats lengths as people write them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The international foot, in metres.
pub const FOOT_M: f64 = 0.3048;
const US_SURVEY_FOOT_M: f64 = 1200.0 / 3937.0;

/// The upper limit of the number in a [`Distance`].
const MAX_DISTANCE: f64 = 1e12;

/// A length, or a fraction of the map's width. It is written like `500`, `2km`, `30ft`, `0.5%` or `5permille`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Distance {
    /// A length in metres.
    Metres(f64),
    /// A fraction of the map's width, where 1 is the whole width.
    OfWidth(f64),
}

impl Distance {
    /// Returns the distance in metres, on a map that is `width_m` wide.
    pub fn metres(self, width_m: f64) -> f64 {
        match self {
            Self::Metres(metres) => metres,
            Self::OfWidth(fraction) => fraction * width_m,
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let digits = text.trim_end_matches(|letter: char| !letter.is_ascii_digit() && letter != '.');
        let number = digits.parse().ok().filter(|number| (0.0..MAX_DISTANCE).contains(number))?;
        Some(match text[digits.len()..].trim() {
            "" => Self::Metres(number),
            "%" => Self::OfWidth(number / 100.0),
            "permille" | "‰" => Self::OfWidth(number / 1000.0),
            unit => Self::Metres(number * unit_in_metres(unit)?),
        })
    }
}

impl FromStr for Distance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text)
            .ok_or_else(|| format!("`{text}` is not a distance; write it like 500, 500m, 2km, 30ft, 0.5% or 5permille"))
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Metres(metres) => write!(formatter, "{metres}m"),
            Self::OfWidth(fraction) => write!(formatter, "{}%", fraction * 100.0),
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

/// Deserializes a value that may be written as a bare number or as a string with a unit. Both go through [`FromStr`].
pub fn deserialize_measure<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    deserializer: D,
) -> Result<T, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number, or a number and its unit in quotes")]
    enum NumberOrText {
        Number(f64),
        Text(String),
    }
    let text = match NumberOrText::deserialize(deserializer)? {
        NumberOrText::Number(number) => number.to_string(),
        NumberOrText::Text(text) => text,
    };
    text.parse().map_err(serde::de::Error::custom)
}

/// Returns the length in metres of a unit, given any of its usual names. Case, spaces and punctuation are ignored.
pub fn unit_in_metres(name: &str) -> Option<f64> {
    const SYNONYMS: [(&str, &str); 5] =
        [("feet", "ft"), ("foot", "ft"), ("meter", "metre"), ("mètre", "metre"), ("metro", "metre")];
    let mut name = name.to_lowercase();
    name.retain(|letter| !letter.is_whitespace() && !"_-.,'’()[]".contains(letter));
    for (synonym, standard) in SYNONYMS {
        name = name.replace(synonym, standard);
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
        _ => {
            // The kind of foot may come before or after the word, as in `US survey feet` and `Foot_US`.
            let (before, after) = name.split_once("ft")?;
            foot_in_metres(&[before, after].concat())?
        }
    })
}

/// Returns the length of one kind of foot. `kind` is in lower case, with no spaces.
fn foot_in_metres(kind: &str) -> Option<f64> {
    Some(match kind {
        "" | "i" | "int" | "intl" | "international" => FOOT_M,
        "s" | "us" | "survey" | "ussurvey" | "surveyus" => US_SURVEY_FOOT_M,
        "cla" | "clarke" | "clarkes" => 0.304_797_265_4,
        "ind" | "indian" => 0.304_799_510_2,
        "goldcoast" => 0.304_799_710_2,
        "british1936" => 0.304_800_749_1,
        _ => return None,
    })
}

/// Rounds down to 1, 2 or 5 times a power of ten, as for the length of a scale bar.
pub fn round_step(max_step: f64) -> f64 {
    let power_of_ten = 10_f64.powf(max_step.log10().floor());
    [5.0 * power_of_ten, 2.0 * power_of_ten].into_iter().find(|&step| step <= max_step).unwrap_or(power_of_ten)
}

/// Formats a length to three significant figures, in metres or in kilometres.
pub fn format_length(metres: f64) -> String {
    let (value, unit) = if metres.abs() >= 999.5 { (metres / 1000.0, "km") } else { (metres, "m") };
    let decimals = if value == 0.0 { 0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize };
    let digits = format!("{value:.decimals$}");
    let digits = if decimals > 0 { digits.trim_end_matches('0').trim_end_matches('.') } else { &digits };
    format!("{digits} {unit}")
}

/// Formats a count with commas between the thousands.
pub fn format_count(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", format_count(count / 1000), count % 1000) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_parsed_in_every_unit() {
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
    }

    #[test]
    fn invalid_distances_are_rejected() {
        for text in ["", "m", "-1", "nan", "inf", "1,5", "3 parsecs", "1e400"] {
            assert!(text.parse::<Distance>().is_err(), "{text}");
        }
    }

    #[test]
    fn lengths_and_counts_are_formatted_for_reading() {
        assert_eq!(
            [0.0, 0.125, 20.0, 999.7, 12_345.0].map(format_length),
            ["0 m", "0.125 m", "20 m", "1 km", "12.3 km"]
        );
        assert_eq!(format_count(12_005_000), "12,005,000");
    }
}
