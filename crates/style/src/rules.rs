//! The one model that flags, scenes, the window, imported styles and guesses all become.

#[cfg(feature = "bevy")]
use bevy_ecs::reflect::ReflectComponent;
#[cfg(feature = "bevy")]
use bevy_reflect::std_traits::ReflectDefault;
use drape_data::tiles::GeometryKinds;
use serde::{Deserialize, Serialize};

use crate::{FieldNames, Filter, Style};

/// What a feature is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GeometryKind {
    /// One or several.
    Point,
    /// Likewise.
    Line,
    /// Likewise.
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

/// A style for some features of a layer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(Default))]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    /// What the legend calls it. With none it is not listed.
    pub name: Option<String>,
    /// Which features it is for. With none, all.
    #[serde(rename = "where")]
    pub filter: Option<Filter>,
    /// Only those that have this, in a layer of several kinds.
    pub geometry: Option<GeometryKind>,
    /// Whether they are left out.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub hidden: bool,
    /// Its keys go over those of the layer's style.
    #[serde(skip_serializing_if = "is_unset")]
    pub style: Style,
}

fn is_unset(style: &Style) -> bool {
    *style == Style::default()
}

impl Rule {
    /// Gives `style` to the features that fit `filter`.
    pub fn new(filter: Filter, style: Style) -> Self {
        Self { filter: Some(filter), style, ..Default::default() }
    }

    /// Leaves out all that no earlier rule fits.
    #[doc(hidden)]
    pub fn hide_remaining() -> Self {
        Self { hidden: true, ..Default::default() }
    }

    /// Sets [`Rule::name`].
    #[must_use]
    pub fn with_name(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }
}

/// The rules of a `Layer`. The first that fits a feature styles it, and is drawn over those after it. A feature that
/// fits none has the layer's own [`Style`].
///
/// A rule with [`Style::min_distance`] or [`Style::max_distance`] holds only between those. At other distances its
/// features take the next rule that fits them, and are not drawn if there is none.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component, bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(Component, Default))]
pub struct Rules(pub Vec<Rule>);

/// All that decides how a layer's features look.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Styling {
    /// Only these are drawn.
    #[serde(rename = "where")]
    pub filter: Option<Filter>,
    /// The layer's own.
    pub style: Style,
    /// In order.
    #[serde(rename = "rule")]
    pub rules: Vec<Rule>,
}

impl Styling {
    /// From the components of a layer, without the keys that only a frame reads.
    pub fn from_components(style: &Style, filter: Option<&Filter>, rules: Option<&Rules>) -> Self {
        let rules = rules.into_iter().flat_map(|rules| rules.0.clone());
        Self {
            filter: filter.cloned(),
            style: Style { opacity: None, ..style.clone().sanitised() },
            rules: rules.map(|rule| Rule { style: rule.style.sanitised(), ..rule }).collect(),
        }
    }

    /// The layer's own style, and then those of its rules.
    pub fn styles(&self) -> impl Iterator<Item = &Style> {
        [&self.style].into_iter().chain(self.rules.iter().map(|rule| &rule.style))
    }

    /// Fails if a filter names a field that the layer lacks.
    pub fn check(&self, names: &FieldNames) -> Result<(), String> {
        if let Some(filter) = &self.filter {
            filter.check(names).map_err(|error| error.to_string())?;
        }
        for (number, rule) in (1..).zip(&self.rules) {
            if let Some(filter) = &rule.filter {
                filter.check(names).map_err(|error| format!("rule {number}: {error}"))?;
            }
        }
        Ok(())
    }
}
