//! The unit and direction of heights, as users and files spell them.

use std::str::FromStr;

use drape_data::unit_in_metres;

/// The acceleration that converts geopotential to height, in m/s².
const STANDARD_GRAVITY: f64 = 9.806_65;

/// How the text after a unit may start, if it names a datum that heights are measured up from.
const UPWARD_DATUMS: &str = "above asl amsl msl relative wrt navd ngvd cgvd egm wgs nap nn nhn ngf ahd aod odn üm ünn \
    über snm slm mllw mlw mhw ellipsoid geoid orthometric height elevation altitude";

/// How the text after a unit may start, if it says that the values are depths.
const DOWNWARD_DATUMS: &str = "below bsl bmsl depth";

/// The unit of a DEM's values or of a CRS's vertical axis, and whether they count up or down.
///
/// ```
/// let unit: drape_gdal::HeightUnit = "ft-down".parse()?;
/// assert_eq!((unit.metres, unit.is_down), (0.3048, Some(true)));
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeightUnit {
    /// The length of the unit in metres.
    pub metres: f64,
    /// Whether the values are depths. `None` if the direction is not given.
    pub is_down: Option<bool>,
}

impl FromStr for HeightUnit {
    type Err = String;

    /// Parses a unit as the user writes it: `m`, `us-ft`, or `m-down`.
    fn from_str(text: &str) -> Result<Self, String> {
        let (name, is_down) = match text.trim().rsplit_once('-') {
            Some((name, "down")) => (name, Some(true)),
            Some((name, "up")) => (name, Some(false)),
            _ => (text, None),
        };
        match unit_in_metres(name) {
            Some(metres) => Ok(Self { metres, is_down }),
            None => Err(format!("`{text}` is not a unit of height; try m, ft or us-ft, or m-down for depths")),
        }
    }
}

impl HeightUnit {
    /// Parses a unit as files write it: `ftUS`, `0.1 m`, `metres above sea level` or `m2 s-2`.
    pub(crate) fn from_label(label: &str) -> Option<Self> {
        let label = label.trim().to_lowercase();
        let name = label.trim_start_matches(|character: char| character.is_ascii_digit() || character == '.');
        let factor = match &label[..label.len() - name.len()] {
            "" => 1.0,
            number => number.parse().ok().filter(|&factor: &f64| factor > 0.0)?,
        };
        let metres = match name.replace(['*', '^', ' ', '.', '[', ']'], "").as_str() {
            // Weather models give the ground as geopotential, or in geopotential metres.
            "m2s-2" | "m2/s2" => Some(1.0 / STANDARD_GRAVITY),
            "gpm" => Some(1.0),
            _ => unit_in_metres(name),
        };
        let unit = match metres {
            Some(metres) => Self { metres, is_down: None },
            None => Self::from_unit_and_datum(name)?,
        };
        Some(Self { metres: factor * unit.metres, ..unit })
    }

    /// Parses a unit that is followed by a datum, such as `masl` or `feet below sea level`.
    ///
    /// Nothing else may follow the unit, since `m s-1` and `mm per day` are not lengths.
    fn from_unit_and_datum(label: &str) -> Option<Self> {
        // The longest unit is tried first.
        label.char_indices().rev().find_map(|(unit_length, _)| {
            let (unit, datum) = label.split_at(unit_length);
            let metres = unit_in_metres(unit)?;
            let datum: String = datum.chars().filter(|character| character.is_alphanumeric()).collect();
            let starts_with_any = |words: &str| words.split_whitespace().any(|word| datum.starts_with(word));
            if starts_with_any(DOWNWARD_DATUMS) {
                Some(Self { metres, is_down: Some(true) })
            } else if starts_with_any(UPWARD_DATUMS) {
                Some(Self { metres, is_down: None })
            } else {
                None
            }
        })
    }
}
