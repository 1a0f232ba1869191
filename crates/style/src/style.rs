//! [`Style`]: the keys that programs, flags and scene files set to change how a layer looks.

use bevy_color::Color;
#[cfg(feature = "bevy")]
use bevy_ecs::reflect::ReflectComponent;
#[cfg(feature = "bevy")]
use bevy_reflect::std_traits::ReflectDefault;
use serde::{Deserialize, Serialize};

use crate::elevation::{Altitude, Extrusion};
use crate::key_formats;
use crate::ramp::Ramp;
use crate::values::{Hatch, Marker, Scheme, Width};

/// The value of [`Style::label_rank`] that ranks labels by the height of the ground, in place of an attribute.
pub const GROUND_HEIGHT: &str = "$height";

/// How a `Layer` looks, under every overlay method.
///
/// Every key is optional. A key that is set applies to all the layer's features, unless one of the layer's
/// [`Rules`](crate::Rules) overrides it. Colours and widths that are not set come from a feature's simplestyle
/// attributes if it has any, and otherwise from [`Style::colour`]. Sizes are in logical pixels.
///
/// Each key has a builder method:
///
/// ```
/// use bevy_color::palettes::css::{BLACK, ORANGE};
/// use drape_style::{Ramp, Scheme, Style, Width};
///
/// let roads = Style::default().with_stroke(ORANGE, Width::Pixels(4.0)).with_casing(BLACK).with_label("name");
/// assert_eq!(roads.label.as_deref(), Some("name"));
///
/// let parcels = Style::default().with_colour_by("value").with_scheme(Scheme::Quantiles).with_ramp(Ramp::Heat);
///
/// // A scene file has the same keys, with hyphens.
/// let from_file: Style = toml::from_str("colour-by = 'value'\nscheme = 'quantiles'\nramp = 'heat'")?;
/// assert_eq!(from_file, parcels);
/// # Ok::<(), toml::de::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component, bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(Component, Default))]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Style {
    /// The layer's base colour. Lines and markers are drawn in it, and polygons are filled with a tint of it.
    #[serde(with = "key_formats::colour")]
    pub colour: Option<Color>,
    /// The colour of the inside of polygons and markers.
    #[serde(with = "key_formats::colour")]
    pub fill: Option<Color>,
    /// The colour of lines, and of the outlines of polygons.
    #[serde(with = "key_formats::colour")]
    pub stroke: Option<Color>,
    /// The width of lines and outlines. Zero hides them.
    pub width: Option<Width>,
    /// The opacity of the whole layer, or of a rule's features, from 0 to 1.
    pub opacity: Option<f64>,
    /// Makes lines dashed: the length of a dash and of the gap after it, in pixels.
    pub dash: Option<[f64; 2]>,
    /// The colour of a casing, which is a wider line drawn under each line.
    #[serde(with = "key_formats::colour")]
    pub casing: Option<Color>,
    /// The diameter of markers, in pixels.
    pub marker_size: Option<f64>,
    /// The attribute that decides the colour of each feature.
    pub colour_by: Option<String>,
    /// How [`Style::colour_by`] maps values to colours. By default, numbers with more than 12 distinct values get a
    /// ramp, and all else gets categories.
    pub scheme: Option<Scheme>,
    /// The attribute that has the text of each feature's label. An empty name turns labels off.
    pub label: Option<String>,
    /// The screen error that the deferred overlay allows for this layer, in pixels.
    pub tolerance: Option<f64>,
    /// Whether the layer keeps its colours in shade and at night, as a route or a selection should. Fog and haze
    /// still cover it.
    pub unlit: Option<bool>,
    /// The narrowest that a line with a width in metres is drawn, in pixels.
    #[serde(deserialize_with = "key_formats::size")]
    pub min_width: Option<f64>,
    /// How far the casing extends beyond its line on each side, in pixels.
    #[serde(deserialize_with = "key_formats::size")]
    pub casing_width: Option<f64>,
    /// The attribute that decides the width of each line.
    pub width_by: Option<String>,
    /// The widths for the lowest and the highest number of [`Style::width_by`], in pixels. The default is `[1, 8]`.
    #[serde(deserialize_with = "key_formats::size_range")]
    pub width_range: Option<[f64; 2]>,
    /// The pattern of lines that is drawn over the fill of polygons.
    pub hatch: Option<Hatch>,
    /// The colour of the lines of [`Style::hatch`].
    #[serde(with = "key_formats::colour")]
    pub hatch_colour: Option<Color>,
    /// The shape of markers.
    pub marker: Option<Marker>,
    /// The colour of the rim of markers.
    #[serde(with = "key_formats::colour")]
    pub marker_outline: Option<Color>,
    /// The attribute that decides the area of each marker.
    pub marker_size_by: Option<String>,
    /// The diameters for the lowest and the highest number of [`Style::marker_size_by`], in pixels. The default is
    /// `[4, 24]`.
    #[serde(deserialize_with = "key_formats::size_range")]
    pub marker_size_range: Option<[f64; 2]>,
    /// Whether some markers are left out where they are dense. By default, that is done in layers of 500 or more points.
    pub thin: Option<bool>,
    /// The colour ramp that [`Style::colour_by`] takes its colours from.
    pub ramp: Option<Ramp>,
    /// Whether [`Style::ramp`] runs from its last colour to its first.
    pub ramp_reversed: Option<bool>,
    /// How many classes [`Style::scheme`] aims for. The default is 5.
    #[serde(deserialize_with = "key_formats::class_count")]
    pub classes: Option<u32>,
    /// The boundaries between classes, in rising order. They replace those that [`Style::scheme`] would compute.
    #[serde(deserialize_with = "key_formats::breaks")]
    pub breaks: Option<Vec<f64>>,
    /// The font size of labels, in pixels.
    #[serde(deserialize_with = "key_formats::size")]
    pub label_size: Option<f64>,
    /// The colour of the text of labels.
    #[serde(with = "key_formats::colour")]
    pub label_colour: Option<Color>,
    /// Decides between labels that compete for room, across all layers. The higher wins, and the default is zero.
    pub label_priority: Option<i32>,
    /// The attribute that decides between labels of equal priority, where the higher number wins. The default is
    /// `population`, and `$height` ranks by the height of the ground.
    pub label_rank: Option<String>,
    /// The greatest distance from the camera at which labels show, in metres.
    #[serde(with = "key_formats::metres")]
    pub label_distance: Option<f64>,
    /// The least distance from the camera at which features show, in metres.
    #[serde(with = "key_formats::metres")]
    pub min_distance: Option<f64>,
    /// The greatest distance from the camera at which features show, in metres.
    #[serde(with = "key_formats::metres")]
    pub max_distance: Option<f64>,
    /// Whether the layer, or the rule, is listed in the legend.
    pub legend: Option<bool>,
    /// Raises polygons into blocks with flat roofs, in the colour of their fill.
    pub extrude: Option<Extrusion>,
    /// The factor that the heights of [`Style::extrude`] are multiplied by, such as 3 for a count of storeys.
    #[serde(deserialize_with = "key_formats::factor")]
    pub extrude_scale: Option<f64>,
    /// What the Z coordinates of the features mean. By default features lie on the ground, unless KML says otherwise.
    pub altitude: Option<Altitude>,
    /// Whether elevated features are joined to the ground: lines by a curtain, points by a stem, and polygons by walls.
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

    /// Returns each key that names an attribute, as a scene file spells it, with the name of that attribute.
    ///
    /// ```
    /// let style = drape_style::Style::default().with_colour_by("use").with_label("name");
    /// assert!(style.attributes().eq([("colour-by", "use"), ("label", "name")]));
    /// ```
    pub fn attributes(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let extrude = match &self.extrude {
            Some(Extrusion::Field(name)) => Some(name.as_str()),
            _ => None,
        };
        let keys = [
            ("colour-by", self.colour_by.as_deref()),
            ("width-by", self.width_by.as_deref()),
            ("marker-size-by", self.marker_size_by.as_deref()),
            ("label", self.label.as_deref()),
            ("label-rank", self.label_rank.as_deref()),
            ("extrude", extrude),
        ];
        let set_keys = keys.into_iter().filter_map(|(key, name)| Some((key, name?)));
        set_keys.filter(|&(_, name)| !name.is_empty() && name != GROUND_HEIGHT)
    }

    /// Returns only the keys that a layer must be rebuilt for when they change.
    ///
    /// `tolerance` and `unlit` are read in each frame instead. A key with a NaN is dropped too: it never equals itself,
    /// so the layer would be rebuilt forever.
    pub(crate) fn build_keys(mut self) -> Self {
        self.tolerance = None;
        self.unlit = None;
        self.unset_nan_keys();
        self
    }
}
