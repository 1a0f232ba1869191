//! Rules, and [`Styling`]: the one model that flags, scene files, the window, and imported and automatic styles produce.

#[cfg(feature = "bevy")]
use bevy_ecs::reflect::ReflectComponent;
#[cfg(feature = "bevy")]
use bevy_reflect::std_traits::ReflectDefault;
use drape_data::tiles::GeometryKinds;
use serde::{Deserialize, Serialize};

use crate::fields::FieldNames;
use crate::filter::{Filter, FilterError};
use crate::style::Style;

/// A kind of geometry that a [`Rule`] can be limited to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GeometryKind {
    /// Points and multipoints.
    Point,
    /// Lines and multilines.
    Line,
    /// Polygons and multipolygons.
    Polygon,
}

impl GeometryKind {
    pub(crate) fn is_among(self, kinds: GeometryKinds) -> bool {
        match self {
            Self::Point => kinds.has_point(),
            Self::Line => kinds.has_line(),
            Self::Polygon => kinds.has_polygon(),
        }
    }
}

/// A style for some of the features of a layer. See [`Rules`] for an example.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(Default))]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    /// The rule's label in the legend. A rule without a name is not listed.
    pub name: Option<String>,
    /// The condition that features must meet. Without one, the rule matches all features.
    #[serde(rename = "where")]
    pub filter: Option<Filter>,
    /// Limits the rule to features with this kind of geometry, in a layer that mixes several.
    pub geometry: Option<GeometryKind>,
    /// Whether the matching features are left out of the picture.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub hidden: bool,
    /// The keys that override the layer's style for the matching features.
    #[serde(skip_serializing_if = "has_no_keys")]
    pub style: Style,
}

fn has_no_keys(style: &Style) -> bool {
    *style == Style::default()
}

impl Rule {
    /// Creates a rule that gives `style` to the features that match `filter`.
    pub fn new(filter: Filter, style: Style) -> Self {
        Self { filter: Some(filter), style, ..Self::default() }
    }

    /// Creates a rule that hides every feature that no earlier rule matches.
    pub fn hide_remaining() -> Self {
        Self { hidden: true, ..Self::default() }
    }

    /// Sets [`Rule::name`].
    #[must_use]
    pub fn with_name(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }

    /// Sets [`Rule::geometry`].
    #[must_use]
    pub fn with_geometry(self, geometry: GeometryKind) -> Self {
        Self { geometry: Some(geometry), ..self }
    }

    /// Sets [`Rule::hidden`].
    #[must_use]
    pub fn with_hidden(self, hidden: bool) -> Self {
        Self { hidden, ..self }
    }
}

/// The rules of a `Layer`, in order.
///
/// Each feature is styled by the first rule that it matches, and earlier rules are drawn on top of later ones. A
/// feature that matches no rule has the layer's own [`Style`].
///
/// A rule with [`Style::min_distance`] or [`Style::max_distance`] applies only between those distances. At other
/// distances its features take the next rule that they match, and are not drawn if there is none.
///
/// ```
/// use bevy_color::palettes::css::ORANGE;
/// use drape_style::{Filter, Rule, Rules, Style, Width};
///
/// let main_roads = Style::default().with_stroke(ORANGE, Width::Pixels(4.0));
/// let paths = Style::default().with_dash([4.0, 3.0]).with_max_distance(3000.0);
/// let rules = Rules(vec![
///     Rule::new(Filter::new("class IN ('trunk', 'primary')")?, main_roads).with_name("Main roads"),
///     Rule::new(Filter::new("class = 'path'")?, paths),
///     Rule::hide_remaining(),
/// ]);
/// assert_eq!(rules.0[0].name.as_deref(), Some("Main roads"));
/// # Ok::<(), drape_style::FilterError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component, bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(Component, Default))]
pub struct Rules(pub Vec<Rule>);

/// Everything that decides how the features of a layer look.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Styling {
    /// The condition that a feature must meet to be drawn at all.
    #[serde(rename = "where")]
    pub filter: Option<Filter>,
    /// The layer's own style.
    pub style: Style,
    /// The layer's rules, in the order in which they are tried.
    #[serde(rename = "rule")]
    pub rules: Vec<Rule>,
}

impl Styling {
    /// Collects the components of a layer.
    ///
    /// The keys that are read in each frame are left out, so that a change to them does not rebuild the layer. Those
    /// are `tolerance`, `unlit`, and the `opacity` of the layer as a whole.
    pub fn from_components(style: &Style, filter: Option<&Filter>, rules: Option<&Rules>) -> Self {
        let rules = rules.into_iter().flat_map(|rules| rules.0.clone());
        Self {
            filter: filter.cloned(),
            style: Style { opacity: None, ..style.clone().build_keys() },
            rules: rules.map(|rule| Rule { style: rule.style.build_keys(), ..rule }).collect(),
        }
    }

    /// Returns the layer's own style, followed by the style of each rule.
    pub fn styles(&self) -> impl Iterator<Item = &Style> {
        std::iter::once(&self.style).chain(self.rules.iter().map(|rule| &rule.style))
    }

    /// Checks that the layer's filter, and those of its rules, name only fields that are among `names`.
    pub fn check(&self, names: &FieldNames) -> Result<(), FilterError> {
        if let Some(filter) = &self.filter {
            filter.check(names)?;
        }
        for (index, rule) in self.rules.iter().enumerate() {
            if let Some(filter) = &rule.filter {
                filter.check(names).map_err(|error| error.in_rule(index))?;
            }
        }
        Ok(())
    }
}
