//! What lifts a feature off the ground.

use std::fmt;
use std::str::FromStr;

use drape_data::{Distance, FOOT_M, Value, deserialize_measure};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How high polygons rise from the ground.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[non_exhaustive]
pub enum Extrusion {
    /// All of them by so many metres. Zero leaves them flat.
    Metres(f64),
    /// Each by the metres in this attribute.
    Field(String),
}

impl Extrusion {
    /// The metres in a cell, which may be text with a unit, as OpenStreetMap has it.
    #[doc(hidden)]
    pub fn height_from_value(value: &Value) -> Option<f64> {
        let Value::Text(text) = value else { return value.number() };
        let (text, unit_m) = text.trim().strip_suffix('\'').map_or((&**text, 1.0), |feet| (feet, FOOT_M));
        if let Ok(Distance::Metres(number)) = text.parse() { Some(number * unit_m) } else { None }
    }
}

impl FromStr for Extrusion {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_number = text.trim().trim_end_matches(['m', '%']).parse::<f64>().is_ok();
        match text.parse() {
            _ if text.is_empty() => Ok(Self::Metres(0.0)),
            Ok(Distance::Metres(metres)) => Ok(Self::Metres(metres)),
            _ if is_number => Err(format!("`{text}` is not a height; name a field, or write it like \"12m\"")),
            _ => Ok(Self::Field(text.to_owned())),
        }
    }
}

impl fmt::Display for Extrusion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Metres(metres) => write!(f, "{metres}m"),
            Self::Field(name) => f.write_str(name),
        }
    }
}

impl Serialize for Extrusion {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Extrusion {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_measure(deserializer)
    }
}

/// What the Z of a feature's vertices means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Altitude {
    /// Nothing: it lies on the ground.
    #[default]
    Ground,
    /// Its height, as the DEM counts them.
    Absolute,
    /// How far it is above the ground.
    Relative,
}

impl Altitude {
    /// From KML's `altitudeMode`.
    pub(crate) fn of_kml(mode: &Value) -> Self {
        match mode.to_string().trim() {
            "absolute" => Self::Absolute,
            "relativeToGround" | "relativeToSeaFloor" => Self::Relative,
            _ => Self::Ground,
        }
    }

    /// The height of a vertex that has this `z`, over ground of that height.
    #[doc(hidden)]
    pub fn height_m(self, z: f64, ground_m: f64) -> f64 {
        match self {
            Self::Ground => ground_m,
            Self::Absolute => z,
            Self::Relative => ground_m + z,
        }
    }
}

/// How a symbol leaves the ground. The default does not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Elevation {
    /// For its polygons, with what that is multiplied by.
    pub extrusion: Option<(Extrusion, f64)>,
    /// For all of it.
    pub altitude: Altitude,
    /// Whether it is then joined to the ground.
    pub has_curtain: bool,
}

impl Elevation {
    /// Whether it hangs at its own Z, and so leaves no paint on the ground.
    pub fn is_elevated(&self) -> bool {
        self.altitude != Altitude::Ground
    }
}
