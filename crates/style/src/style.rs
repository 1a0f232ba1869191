//! A style, as programs and scene files state it.

use std::fmt;
use std::str::FromStr;

use bevy_color::Color;
#[cfg(feature = "bevy")]
use bevy_ecs::reflect::ReflectComponent;
#[cfg(feature = "bevy")]
use bevy_reflect::std_traits::ReflectDefault;
use drape_data::{Distance, deserialize_measure};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Altitude, Extrusion, Ramp, colours, key_formats};

/// How a `Layer` looks, under every overlay method.
///
/// What is set here holds for all its features, unless one of its [`Rules`](crate::Rules) sets it too. What is not
/// comes from a feature's simplestyle attributes, if it has any, and otherwise from [`Style::colour`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component, bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(Component, Default))]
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
    #[serde(deserialize_with = "key_formats::size")]
    pub min_width: Option<f64>,
    /// How far the casing reaches beyond its line on each side, in pixels.
    #[serde(deserialize_with = "key_formats::size")]
    pub casing_width: Option<f64>,
    /// The attribute that sets the width of lines.
    pub width_by: Option<String>,
    /// The widths for its least and its greatest number, in pixels.
    #[serde(deserialize_with = "key_formats::two_sizes")]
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
    #[serde(deserialize_with = "key_formats::two_sizes")]
    pub marker_size_range: Option<[f64; 2]>,
    /// Whether markers give way where they crowd. Unset, they do from 500 points up.
    pub thin: Option<bool>,
    /// The colours of [`Style::colour_by`], for numbers.
    pub ramp: Option<Ramp>,
    /// Whether they run the other way.
    pub ramp_reversed: Option<bool>,
    /// How many classes the [`Scheme`] aims at.
    #[serde(deserialize_with = "key_formats::class_count")]
    pub classes: Option<u32>,
    /// The numbers at which classes meet, in place of a scheme's.
    #[serde(deserialize_with = "key_formats::breaks")]
    pub breaks: Option<Vec<f64>>,
    /// The height of labels, in pixels.
    #[serde(deserialize_with = "key_formats::size")]
    pub label_size: Option<f64>,
    /// Their colour.
    #[serde(with = "colours::written")]
    pub label_colour: Option<Color>,
    /// Where labels compete, the higher wins. Unset, it is zero.
    pub label_priority: Option<i32>,
    /// At one priority, the higher number in this attribute wins. `$height` is that of the ground.
    pub label_rank: Option<String>,
    /// Labels show only within so many metres of the camera.
    #[serde(with = "key_formats::metres")]
    pub label_distance: Option<f64>,
    /// Features show only from so many metres from the camera.
    #[serde(with = "key_formats::metres")]
    pub min_distance: Option<f64>,
    /// Features show only within so many.
    #[serde(with = "key_formats::metres")]
    pub max_distance: Option<f64>,
    /// Whether it has a part in the legend.
    pub legend: Option<bool>,
    /// Raises polygons into blocks with flat roofs, in the colour of their fill.
    pub extrude: Option<Extrusion>,
    /// What that is multiplied by, such as 3 for a count of storeys.
    #[serde(deserialize_with = "key_formats::factor")]
    pub extrude_scale: Option<f64>,
    /// What the Z of the features means. Unset, they lie on the ground, unless KML says otherwise.
    pub altitude: Option<Altitude>,
    /// Whether what hangs at an altitude is joined to the ground: lines by a curtain, points by a stem, and polygons by walls.
    pub curtain: Option<bool>,
}

/// Generates the code that treats all keys alike, from a table of each key's builder.
macro_rules! style_keys {
    ($($key:ident: $builder:ident($value:ty),)*) => {
        impl Style {
            $(
                #[doc = concat!("Sets [`Style::", stringify!($key), "`].")]
                #[must_use]
                pub fn $builder(mut self, $key: $value) -> Self {
                    self.$key = Some($key.into());
                    self
                }
            )*

            /// Returns `base`, overridden by every key that this style sets.
            #[must_use]
            pub fn over(&self, base: &Self) -> Self {
                // A key that is missing from the table makes this literal fail to compile.
                Self { $($key: self.$key.as_ref().or(base.$key.as_ref()).cloned(),)* }
            }

            /// Unsets every key that `other` sets.
            pub fn unset(&mut self, other: &Self) {
                $(if other.$key.is_some() {
                    self.$key = None;
                })*
            }

            /// Unsets every key whose value contains a NaN.
            fn unset_nan_keys(&mut self) {
                $(if !PartialEq::eq(&self.$key, &self.$key) {
                    self.$key = None;
                })*
            }
        }
    };
}

style_keys! {
    colour: with_colour(impl Into<Color>),
    fill: with_fill(impl Into<Color>),
    stroke: with_stroke_colour(impl Into<Color>),
    width: with_width(Width),
    opacity: with_opacity(f64),
    dash: with_dash([f64; 2]),
    casing: with_casing(impl Into<Color>),
    marker_size: with_marker_size(f64),
    colour_by: with_colour_by(impl Into<String>),
    scheme: with_scheme(Scheme),
    label: with_label(impl Into<String>),
    tolerance: with_tolerance(f64),
    unlit: with_unlit(bool),
    min_width: with_min_width(f64),
    casing_width: with_casing_width(f64),
    width_by: with_width_by(impl Into<String>),
    width_range: with_width_range([f64; 2]),
    hatch: with_hatch(Hatch),
    hatch_colour: with_hatch_colour(impl Into<Color>),
    marker: with_marker(Marker),
    marker_outline: with_marker_outline(impl Into<Color>),
    marker_size_by: with_marker_size_by(impl Into<String>),
    marker_size_range: with_marker_size_range([f64; 2]),
    thin: with_thin(bool),
    ramp: with_ramp(Ramp),
    ramp_reversed: with_ramp_reversed(bool),
    classes: with_classes(u32),
    breaks: with_breaks(impl Into<Vec<f64>>),
    label_size: with_label_size(f64),
    label_colour: with_label_colour(impl Into<Color>),
    label_priority: with_label_priority(i32),
    label_rank: with_label_rank(impl Into<String>),
    label_distance: with_label_distance(f64),
    min_distance: with_min_distance(f64),
    max_distance: with_max_distance(f64),
    legend: with_legend(bool),
    extrude: with_extrude(Extrusion),
    extrude_scale: with_extrude_scale(f64),
    altitude: with_altitude(Altitude),
    curtain: with_curtain(bool),
}

impl Style {
    /// Sets [`Style::stroke`] and [`Style::width`] together.
    #[must_use]
    pub fn with_stroke(self, colour: impl Into<Color>, width: Width) -> Self {
        self.with_stroke_colour(colour).with_width(width)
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
        sound.unset_nan_keys();
        sound
    }
}

/// As [`Style::label_rank`], it stands for the height of the ground.
pub const GROUND_HEIGHT: &str = "$height";

/// How an attribute's values become colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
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
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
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
