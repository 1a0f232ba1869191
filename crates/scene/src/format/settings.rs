//! The settings of a scene.
//!
//! This is where the name, the type and the valid range of each setting are defined. A command-line flag sets the key
//! of its own name through serde, and `DrapeSettings` is derived from the result.

use std::ops::RangeInclusive;

use drape_data::Distance;
use drape_style::{OverlayMethod, Quality, Refinement, TerrainColours};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::sun_time::SunTime;

/// How a scene is drawn. A setting that is `None` has its default value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// The method that draws the layers.
    pub overlay: Option<OverlayMethod>,
    /// The simplification tolerance ε at medium distance.
    pub epsilon: Option<Distance>,
    /// The distance within which features have full detail.
    pub near: Option<Distance>,
    /// The distance beyond which features are coarse.
    pub far: Option<Distance>,
    /// The vertical scale, from 0.001 to 1000.
    #[serde(deserialize_with = "deserialize_exaggeration")]
    pub exaggeration: Option<f64>,
    /// The order in which the deferred overlay drops vertices.
    pub refinement: Option<Refinement>,
    /// The screen error of the deferred overlay, from 0 to 100 pixels.
    #[serde(deserialize_with = "deserialize_tolerance")]
    pub tolerance: Option<f64>,
    /// The screen error of the terrain, from 0.1 to 100 pixels.
    #[serde(deserialize_with = "deserialize_terrain_error")]
    pub terrain_error: Option<f64>,
    /// The direction of the sun, in degrees clockwise from the top of the map.
    #[serde(deserialize_with = "deserialize_azimuth")]
    pub sun_azimuth: Option<f64>,
    /// The height of the sun above the horizon, in degrees.
    #[serde(deserialize_with = "deserialize_altitude")]
    pub sun_altitude: Option<f64>,
    /// Whether the legend is drawn.
    pub legend: Option<bool>,
    /// Whether the camera shows an orthographic map from straight above.
    pub top_down: Option<bool>,
    /// What the first view shows, if the scene has no camera.
    pub frame: Option<Framing>,
    /// A date and time to place the sun by. It overrides `sun_azimuth` and `sun_altitude`.
    pub sun_time: Option<SunTime>,
    /// How much work goes into shadows and smooth edges.
    pub quality: Option<Quality>,
    /// What the colours of the terrain show.
    pub terrain_colours: Option<TerrainColours>,
    /// The height between contour lines on the terrain. A percentage is relative to the terrain's range of heights.
    pub contours: Option<Distance>,
    /// Whether the terrain is a solid block with sides, and not a sheet.
    pub sides: Option<bool>,
    /// Whether ground at and below zero is under the sea. By default that is guessed.
    pub sea: Option<bool>,
}

/// What the first view shows, in a scene that has no camera.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum Framing {
    /// Most of the visible features, without far outliers.
    Data,
    /// The whole terrain.
    All,
    /// The layers that have this name.
    Layer(String),
}

impl From<String> for Framing {
    fn from(text: String) -> Self {
        match text.as_str() {
            "data" => Self::Data,
            "all" => Self::All,
            _ => Self::Layer(text),
        }
    }
}

impl From<Framing> for String {
    fn from(framing: Framing) -> Self {
        match framing {
            Framing::Data => "data".into(),
            Framing::All => "all".into(),
            Framing::Layer(name) => name,
        }
    }
}

/// Defines functions for `deserialize_with` that each accept the numbers in one range.
macro_rules! ranged_deserializers {
    ($($name:ident: $range:expr,)*) => {$(
        fn $name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
            deserialize_in_range(deserializer, $range).map(Some)
        }
    )*};
}

ranged_deserializers! {
    deserialize_exaggeration: 0.001..=1000.0,
    deserialize_tolerance: 0.0..=100.0,
    deserialize_terrain_error: 0.1..=100.0,
    deserialize_azimuth: 0.0..=360.0,
    deserialize_altitude: 0.0..=90.0,
}

fn deserialize_in_range<'de, D: Deserializer<'de>>(
    deserializer: D,
    range: RangeInclusive<f64>,
) -> Result<f64, D::Error> {
    let number = f64::deserialize(deserializer)?;
    if range.contains(&number) {
        Ok(number)
    } else {
        Err(D::Error::custom(format!("{number} is not from {} to {}", range.start(), range.end())))
    }
}
