//! Camera positions as files store them: the first view of a scene, its bookmarks, and flights.

use drape_data::Frame;
use glam::{DVec2, DVec3};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::parse::{ParseError, VERSION, parse_versioned};

/// The largest coordinate that a position may have.
const MAX_COORDINATE: f64 = 1e12;

/// A view, with X and Y in the CRS of the scene and Z in metres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Camera {
    /// The position of the camera.
    #[serde(deserialize_with = "deserialize_position")]
    pub eye: [f64; 3],
    /// The point that the camera looks at.
    #[serde(deserialize_with = "deserialize_position")]
    pub target: [f64; 3],
}

impl Camera {
    /// Converts two positions in `frame`. They are rounded to about a millimetre, so that files stay easy to read.
    pub fn from_local(eye: DVec3, target: DVec3, frame: &Frame) -> Self {
        let is_in_degrees = frame.crs.as_ref().is_some_and(|crs| crs.is_geographic());
        let steps_per_unit = DVec2::splat(if is_in_degrees { 1e8 } else { 1e3 }).extend(1e3);
        let convert = |local: DVec3| {
            let position = frame.to_crs(local.truncate()).extend(local.z);
            ((position * steps_per_unit).round() / steps_per_unit).to_array()
        };
        Self { eye: convert(eye), target: convert(target) }
    }

    /// Returns the eye and the target as positions in `frame`.
    pub fn to_local(self, frame: &Frame) -> [DVec3; 2] {
        [self.eye, self.target].map(|[x, y, z]| frame.place(DVec2::new(x, y)).extend(z))
    }
}

/// A named view, with the coordinates of a [`Camera`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bookmark {
    /// The name that the window lists.
    #[serde(default)]
    pub name: String,
    /// The position of the camera.
    #[serde(deserialize_with = "deserialize_position")]
    pub eye: [f64; 3],
    /// The point that the camera looks at.
    #[serde(deserialize_with = "deserialize_position")]
    pub target: [f64; 3],
}

impl Bookmark {
    /// Returns the view without its name.
    pub fn camera(&self) -> Camera {
        Camera { eye: self.eye, target: self.target }
    }
}

/// The contents of a flight file: the views that a smooth camera path passes through.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlightFile {
    #[serde(default)]
    version: u32,
    /// The views, in the order of the flight.
    #[serde(default, rename = "view")]
    pub views: Vec<Bookmark>,
}

impl FlightFile {
    /// Creates a flight through `views`.
    pub fn new(views: Vec<Bookmark>) -> Self {
        Self { version: VERSION, views }
    }

    /// Parses the text of a flight file, which must have at least one view.
    pub fn from_toml(text: &str) -> Result<Self, ParseError> {
        let flight: Self = parse_versioned(text)?;
        if flight.views.is_empty() {
            return Err(ParseError::NoViews);
        }
        Ok(flight)
    }

    /// Returns the flight as TOML.
    pub fn to_toml(&self) -> Result<String, toml::ser::Error> {
        toml::to_string(self)
    }
}

fn deserialize_position<'de, D: Deserializer<'de>>(deserializer: D) -> Result<[f64; 3], D::Error> {
    match <[f64; 3]>::try_from(Vec::deserialize(deserializer)?) {
        Ok(position) if position.iter().all(|coordinate| coordinate.abs() < MAX_COORDINATE) => Ok(position),
        _ => Err(D::Error::custom("a position is three finite numbers: [X, Y, Z]")),
    }
}
