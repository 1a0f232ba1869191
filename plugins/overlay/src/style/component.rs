//! A style, as programs and scene files state it.

use std::fmt;
use std::str::FromStr;

use bevy::prelude::*;
use drape_data::{Distance, deserialize_measure};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::colours;

/// How a `Layer` looks, under every overlay method.
///
/// What is set here holds for all its features. What is not comes from a feature's simplestyle
/// attributes, if it has any, and otherwise from [`Style::colour`].
#[derive(Component, Clone, Debug, Default, PartialEq, Serialize, Deserialize, Reflect)]
#[reflect(Component, Default)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Style {
    /// The layer's own colour: that of its lines and markers, and a tint of it for its polygons.
    #[serde(with = "colours::written")]
    pub colour: Option<Color>,
    /// The inside of polygons and markers.
    #[serde(with = "colours::written")]
    pub fill: Option<Color>,
    /// Lines and outlines.
    #[serde(with = "colours::written")]
    pub stroke: Option<Color>,
    /// The width of lines and outlines. Zero hides them.
    pub width: Option<Width>,
    /// The whole layer's opacity, from 0 to 1.
    pub opacity: Option<f64>,
    /// The length of a dash and of the gap after it, in pixels.
    pub dash: Option<[f64; 2]>,
    /// A wider line under each line.
    #[serde(with = "colours::written")]
    pub casing: Option<Color>,
    /// The diameter of markers, in pixels.
    pub marker_size: Option<f64>,
    /// The attribute that colours the features.
    pub colour_by: Option<String>,
    /// How it does so. Unset, numbers with many values get a ramp, and all else gets categories.
    pub scheme: Option<Scheme>,
    /// The attribute that labels points and polygons.
    pub label: Option<String>,
    /// The deferred overlay's screen error for this layer, in pixels.
    pub tolerance: Option<f64>,
    /// Whether the layer keeps its colours in shade and at night, as a route or a selection should. Fog and haze
    /// still cover it.
    pub unlit: Option<bool>,
}

impl Style {
    /// Sets [`Style::fill`].
    #[must_use]
    pub fn with_fill(self, colour: impl Into<Color>) -> Self {
        Self { fill: Some(colour.into()), ..self }
    }

    /// Sets [`Style::stroke`] and [`Style::width`].
    #[must_use]
    pub fn with_stroke(self, colour: impl Into<Color>, width: Width) -> Self {
        Self { stroke: Some(colour.into()), width: Some(width), ..self }
    }

    /// Sets [`Style::unlit`].
    #[must_use]
    pub fn with_unlit(self, unlit: bool) -> Self {
        Self { unlit: Some(unlit), ..self }
    }

    /// What a layer is built from: nothing that only a frame reads, and no value that holds a NaN. Those never
    /// equal themselves, and would be built for ever.
    pub(crate) fn sanitised(self) -> Self {
        fn sound<T: PartialEq>(value: Option<T>) -> Option<T> {
            value.filter(|value| T::eq(value, value))
        }
        Self {
            colour: sound(self.colour),
            fill: sound(self.fill),
            stroke: sound(self.stroke),
            width: sound(self.width),
            opacity: None,
            dash: sound(self.dash),
            casing: sound(self.casing),
            marker_size: sound(self.marker_size),
            label: None,
            tolerance: None,
            unlit: None,
            ..self
        }
    }
}

/// How an attribute's values become colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Reflect)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// A colour for each value.
    Categories,
    /// From dark to light as the number rises.
    Ramp,
}

/// The width of a line.
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
#[non_exhaustive]
pub enum Width {
    /// On screen, at any distance.
    Pixels(f64),
    /// On the ground.
    Metres(f64),
}

impl FromStr for Width {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text.trim().trim_end_matches("px").trim().parse::<f64>(), text.parse()) {
            (Ok(pixels), _) if (0.0..=1e6).contains(&pixels) => Ok(Self::Pixels(pixels)),
            (Err(_), Ok(Distance::Metres(metres))) => Ok(Self::Metres(metres)),
            _ => Err(format!("`{text}` is not a width; write it like 2 for pixels, or \"30m\"")),
        }
    }
}

impl fmt::Display for Width {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Pixels(pixels) => write!(f, "{pixels}px"),
            Self::Metres(metres) => write!(f, "{metres}m"),
        }
    }
}

impl Serialize for Width {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Width {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_measure(deserializer)
    }
}
