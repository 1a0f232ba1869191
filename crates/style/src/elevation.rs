//! The two ways in which a feature leaves the ground: by being extruded, and by being drawn at its own Z.

use std::fmt;
use std::str::FromStr;

use drape_data::{Distance, FOOT_M, Value, deserialize_measure};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How high polygons are extruded from the ground. It is parsed from a distance such as `12m`, or a field's name.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[non_exhaustive]
pub enum Extrusion {
    /// All polygons have this height. Zero leaves them flat.
    Metres(f64),
    /// Each polygon has the height in this attribute, in metres.
    Field(String),
}

impl Extrusion {
    /// Reads a height in metres from an attribute. It may be text with a unit, as is common in OpenStreetMap.
    ///
    /// ```
    /// use drape_style::Extrusion;
    ///
    /// assert_eq!(Extrusion::height_from_value(&"12 m".into()), Some(12.0));
    /// assert_eq!(Extrusion::height_from_value(&"100'".into()), Some(30.48));
    /// assert_eq!(Extrusion::height_from_value(&"tall".into()), None);
    /// ```
    pub fn height_from_value(value: &Value) -> Option<f64> {
        let Value::Text(text) = value else { return value.number() };
        let (text, factor) = match text.trim().strip_suffix('\'') {
            Some(feet) => (feet, FOOT_M),
            None => (&**text, 1.0),
        };
        match text.parse() {
            Ok(Distance::Metres(number)) => Some(number * factor),
            _ => None,
        }
    }
}

/// The error for text that looks like a number, but is not a valid height for an [`Extrusion`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a height; name a field, or write it like \"12m\"")]
pub struct ParseExtrusionError(String);

impl FromStr for Extrusion {
    type Err = ParseExtrusionError;

    fn from_str(text: &str) -> Result<Self, ParseExtrusionError> {
        if text.is_empty() {
            return Ok(Self::Metres(0.0));
        }
        if let Ok(Distance::Metres(metres)) = text.parse() {
            return Ok(Self::Metres(metres));
        }
        // Text such as `-3` or `5%` is a bad height, and not the name of a field.
        if text.trim().trim_end_matches(['m', '%']).parse::<f64>().is_ok() {
            return Err(ParseExtrusionError(text.to_owned()));
        }
        Ok(Self::Field(text.to_owned()))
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

/// What the Z coordinate of a feature's vertices means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Altitude {
    /// Z is ignored, and the feature is draped over the ground.
    #[default]
    Ground,
    /// Z is a height above the same datum as the DEM's heights.
    Absolute,
    /// Z is a height above the ground.
    Relative,
}

impl Altitude {
    /// Converts the value of KML's `altitudeMode`.
    pub(crate) fn from_kml(mode: &Value) -> Self {
        match mode.to_string().trim() {
            "absolute" => Self::Absolute,
            "relativeToGround" | "relativeToSeaFloor" => Self::Relative,
            _ => Self::Ground,
        }
    }

    /// Returns the height at which a vertex with this `z` is drawn, where the ground is at `ground_m`.
    pub fn height_m(self, z: f64, ground_m: f64) -> f64 {
        match self {
            Self::Ground => ground_m,
            Self::Absolute => z,
            Self::Relative => ground_m + z,
        }
    }
}

/// How a symbol leaves the ground. The default lies flat on it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Elevation {
    /// The height that polygons are extruded to, and the factor that it is multiplied by.
    pub extrusion: Option<(Extrusion, f64)>,
    /// What the Z of the feature's vertices means.
    pub altitude: Altitude,
    /// Whether an elevated feature is joined to the ground by a curtain, a stem or walls.
    pub has_curtain: bool,
}

impl Elevation {
    /// Returns whether the feature is drawn at its own Z, and so is not draped over the ground.
    pub fn is_elevated(&self) -> bool {
        self.altitude != Altitude::Ground
    }
}
