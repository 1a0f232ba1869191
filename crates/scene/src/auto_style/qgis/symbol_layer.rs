//! Reads the properties of one layer of a QGIS symbol.

use bevy_color::{Alpha, Color, ColorToPacked, Srgba};
use drape_data::xml::Element;

use super::values::{has_attribute, parse_colour, parse_number};

/// One `<layer>` of a symbol, such as a fill, a line or a marker.
pub(super) struct SymbolLayer<'e, 'a> {
    pub element: &'e Element<'a>,
    /// The opacity of the whole symbol, which applies to all its colours.
    pub symbol_opacity: f32,
}

impl SymbolLayer<'_, '_> {
    /// Returns a property. Newer versions of QGIS write `<Option>` elements, and older ones write `<prop>`.
    pub fn text(&self, key: &str) -> Option<String> {
        let mut options = self.element.child("Option").into_iter().flat_map(|map| &map.children);
        if let Some(option) = options.find(|option| has_attribute(option, "name", key))
            && let Some(value) = option.attribute("value")
        {
            return Some(value);
        }
        self.element.children_named("prop").find(|prop| has_attribute(prop, "k", key))?.attribute("v")
    }

    pub fn has_value(&self, key: &str, value: &str) -> bool {
        self.text(key).is_some_and(|actual| actual == value)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        parse_number(&self.text(key)?)
    }

    /// Returns a colour with the symbol's opacity applied. It is rounded to 8 bits, as a scene file would store it.
    pub fn colour(&self, key: &str) -> Option<Color> {
        let colour = parse_colour(&self.text(key)?)?;
        let faded = colour.with_alpha(colour.alpha * self.symbol_opacity);
        Some(Srgba::from_u8_array(faded.to_u8_array()).into())
    }

    /// Returns the unit of the length that is stored under `key`, or an empty string for the default unit.
    pub fn unit_of(&self, key: &str) -> String {
        self.text(&format!("{key}_unit")).unwrap_or_default()
    }

    /// Returns whether any property is computed from an expression.
    pub fn is_data_defined(&self) -> bool {
        let mut options = self.element.child("data_defined_properties").into_iter().flat_map(Element::descendants);
        options.any(|option| has_attribute(option, "name", "active") && has_attribute(option, "value", "true"))
    }
}
