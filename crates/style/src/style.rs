//! A style, as programs and scene files state it.

use std::fmt;
use std::str::FromStr;

use bevy::prelude::*;
use drape_data::{Distance, deserialize_measure};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Altitude, Extrusion, Ramp, colours, numbers};

/// How a `Layer` looks, under every overlay method.
///
/// What is set here holds for all its features, unless one of its [`Rules`](crate::Rules) sets it too. What is not
/// comes from a feature's simplestyle attributes, if it has any, and otherwise from [`Style::colour`].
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
    /// The attribute that labels the features. Empty text turns labels off.
    pub label: Option<String>,
    /// The deferred overlay's screen error for this layer, in pixels.
    pub tolerance: Option<f64>,
    /// Whether the layer keeps its colours in shade and at night, as a route or a selection should. Fog and haze
    /// still cover it.
    pub unlit: Option<bool>,
    /// A width on the ground is never under so many pixels.
    #[serde(deserialize_with = "numbers::size")]
    pub min_width: Option<f64>,
    /// How far the casing reaches beyond its line on each side, in pixels.
    #[serde(deserialize_with = "numbers::size")]
    pub casing_width: Option<f64>,
    /// The attribute that sets the width of lines.
    pub width_by: Option<String>,
    /// The widths for its least and its greatest number, in pixels.
    #[serde(deserialize_with = "numbers::two_sizes")]
    pub width_range: Option<[f64; 2]>,
    /// Lines across the inside of polygons.
    pub hatch: Option<Hatch>,
    /// Their colour.
    #[serde(with = "colours::written")]
    pub hatch_colour: Option<Color>,
    /// The shape of markers.
    pub marker: Option<Marker>,
    /// The rim of markers.
    #[serde(with = "colours::written")]
    pub marker_outline: Option<Color>,
    /// The attribute that sets the area of markers.
    pub marker_size_by: Option<String>,
    /// The diameters for its least and its greatest number, in pixels.
    #[serde(deserialize_with = "numbers::two_sizes")]
    pub marker_size_range: Option<[f64; 2]>,
    /// Whether markers give way where they crowd. Unset, they do from 500 points up.
    pub thin: Option<bool>,
    /// The colours of [`Style::colour_by`], for numbers.
    pub ramp: Option<Ramp>,
    /// Whether they run the other way.
    pub ramp_reversed: Option<bool>,
    /// How many classes the [`Scheme`] aims at.
    #[serde(deserialize_with = "numbers::class_count")]
    pub classes: Option<u32>,
    /// The numbers at which classes meet, in place of a scheme's.
    #[serde(deserialize_with = "numbers::breaks")]
    pub breaks: Option<Vec<f64>>,
    /// The height of labels, in pixels.
    #[serde(deserialize_with = "numbers::size")]
    pub label_size: Option<f64>,
    /// Their colour.
    #[serde(with = "colours::written")]
    pub label_colour: Option<Color>,
    /// Where labels compete, the higher wins. Unset, it is zero.
    pub label_priority: Option<i32>,
    /// At one priority, the higher number in this attribute wins. `$height` is that of the ground.
    pub label_rank: Option<String>,
    /// Labels show only within so many metres of the camera.
    #[serde(with = "numbers::metres")]
    pub label_distance: Option<f64>,
    /// Features show only from so many metres from the camera.
    #[serde(with = "numbers::metres")]
    pub min_distance: Option<f64>,
    /// Features show only within so many.
    #[serde(with = "numbers::metres")]
    pub max_distance: Option<f64>,
    /// Whether it has a part in the legend.
    pub legend: Option<bool>,
    /// Raises polygons into blocks with flat roofs, in the colour of their fill.
    pub extrude: Option<Extrusion>,
    /// What that is multiplied by, such as 3 for a count of storeys.
    #[serde(deserialize_with = "numbers::factor")]
    pub extrude_scale: Option<f64>,
    /// What the Z of the features means. Unset, they lie on the ground, unless KML says otherwise.
    pub altitude: Option<Altitude>,
    /// Whether what hangs at an altitude is joined to the ground: lines by a curtain, points by a stem, and polygons by walls.
    pub curtain: Option<bool>,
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

    /// Its keys over those of `base`.
    #[doc(hidden)]
    #[must_use]
    pub fn over(&self, base: &Self) -> Self {
        let mut merged = base.clone();
        for (index, key) in self.iter_fields().map(|(_, key)| key).enumerate().filter(|&(_, key)| is_set(key)) {
            if let Some(own) = merged.field_at_mut(index) {
                own.apply(key);
            }
        }
        merged
    }

    /// Unsets the keys that `other` sets.
    #[doc(hidden)]
    pub fn unset(&mut self, other: &Self) {
        for (index, (_, key)) in other.iter_fields().enumerate() {
            if is_set(key) {
                self.unset_at(index);
            }
        }
    }

    fn unset_at(&mut self, index: usize) {
        if let Some((own, unset)) = self.field_at_mut(index).zip(Self::default().field_at(index)) {
            own.apply(unset);
        }
    }

    /// The attributes that it names, each with its key.
    #[doc(hidden)]
    pub fn attributes(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let keys = [
            ("colour-by", &self.colour_by),
            ("width-by", &self.width_by),
            ("marker-size-by", &self.marker_size_by),
            ("label", &self.label),
            ("label-rank", &self.label_rank),
        ];
        let named = keys.into_iter().filter_map(|(key, name)| Some((key, name.as_deref()?)));
        let of_extrusion =
            if let Some(Extrusion::Field(name)) = &self.extrude { Some(("extrude", &**name)) } else { None };
        named.chain(of_extrusion).filter(|&(_, name)| !name.is_empty() && name != GROUND_HEIGHT)
    }

    /// What a layer is built from: nothing that only a frame reads, and no value that holds a NaN. Those never
    /// equal themselves, and would be built for ever.
    pub(crate) fn sanitised(self) -> Self {
        let mut sound = Self { tolerance: None, unlit: None, ..self };
        if !Self::eq(&sound, &sound) {
            let has_nan = |key: &dyn PartialReflect| key.reflect_partial_eq(key) == Some(false);
            let unsound: Vec<bool> = sound.iter_fields().map(|(_, key)| has_nan(key)).collect();
            (0..unsound.len()).filter(|&index| unsound[index]).for_each(|index| sound.unset_at(index));
        }
        sound
    }
}

/// As [`Style::label_rank`], it stands for the height of the ground.
pub const GROUND_HEIGHT: &str = "$height";

/// Every key of a style is an `Option`.
fn is_set(key: &dyn PartialReflect) -> bool {
    key.reflect_ref().as_enum().is_ok_and(|option| option.variant_name() == "Some")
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
    /// Classes with about as many features in each.
    Quantiles,
    /// Classes of one width.
    EqualSteps,
    /// Classes that part where the numbers leave gaps.
    NaturalBreaks,
}

/// The shape of a marker.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Reflect)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Marker {
    /// ●
    #[default]
    Circle,
    /// ■
    Square,
    /// ◆
    Diamond,
    /// ▲
    Triangle,
    /// ✚
    Cross,
    /// ★
    Star,
}

/// The way that the lines of a hatched fill run on the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Reflect)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Hatch {
    /// There are none.
    None,
    /// From west to east.
    Horizontal,
    /// From south to north.
    Vertical,
    /// Both of those.
    Cross,
    /// From south-west to north-east.
    Diagonal,
    /// From north-west to south-east.
    BackDiagonal,
    /// Both of those.
    DiagonalCross,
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
