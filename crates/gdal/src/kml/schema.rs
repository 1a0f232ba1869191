//! The types of KML's fields.
//!
//! A schema can declare a field to be a number, but every value is written as text, and need not match that type. So a
//! declared type is used only if it leaves all values unchanged.

use std::collections::HashMap;

use drape_data::xml::Element;

/// The type of a field, from the narrowest to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FieldType {
    Integer,
    Integer64,
    Real,
    Text,
}

impl FieldType {
    /// The narrowest type, starting from this one, that holds all of `texts` unchanged.
    pub fn widened_for<'a>(self, texts: impl Iterator<Item = &'a str> + Clone) -> Self {
        let candidates = [Self::Integer, Self::Integer64, Self::Real].into_iter();
        let mut candidates = candidates.filter(|&candidate| candidate >= self);
        candidates.find(|candidate| texts.clone().all(|text| candidate.holds(text))).unwrap_or(Self::Text)
    }

    fn holds(self, text: &str) -> bool {
        match self {
            Self::Text => true,
            _ if has_leading_zero(text) => false,
            Self::Integer => text.parse::<i32>().is_ok(),
            Self::Integer64 => text.parse::<i64>().is_ok(),
            Self::Real => is_exact_as_double(text),
        }
    }
}

/// Whether `text` is a code such as `007`, whose zeros a number would lose.
fn has_leading_zero(text: &str) -> bool {
    matches!(text.trim_start_matches(['+', '-']).as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// The digits of a decimal number, from the first that is not zero to the last.
fn significant_digits(number: &str) -> String {
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    mantissa.replace(['+', '-', '.'], "").trim_matches('0').to_owned()
}

/// Whether every digit of `text` can be recovered from the nearest `f64`.
fn is_exact_as_double(text: &str) -> bool {
    const MAX_DIGITS: usize = 100;
    let Some(number) = text.parse::<f64>().ok().filter(|number| number.is_finite()) else { return false };
    let digits = significant_digits(text);
    // Writers print either the shortest digits that read back, or a fixed count of them.
    let decimals = digits.len().clamp(1, MAX_DIGITS) - 1;
    digits == significant_digits(&format!("{number:e}"))
        || digits == significant_digits(&format!("{number:.decimals$e}"))
}

/// The declared type of each field of one schema, by its name.
pub(crate) type Schema = HashMap<String, FieldType>;

/// The schemas of a file, by their ids.
pub(crate) struct Schemas(HashMap<String, Schema>);

impl Schemas {
    pub fn new(root: &Element) -> Self {
        let mut schemas = HashMap::new();
        for schema in root.descendants().filter(|element| element.name == "Schema") {
            let id = schema.attribute("id").or_else(|| schema.attribute("name")).unwrap_or_default();
            schemas.insert(id, schema.children_named("SimpleField").filter_map(declared_field).collect());
        }
        Self(schemas)
    }

    /// The schema that a `SchemaData` element names. If it names none, that is the file's only schema.
    pub fn for_data(&self, data: &Element) -> Option<&Schema> {
        match data.attribute("schemaUrl") {
            Some(url) => self.0.get(url.trim().rsplit('#').next()?),
            None if self.0.len() == 1 => self.0.values().next(),
            None => None,
        }
    }
}

fn declared_field(field: &Element) -> Option<(String, FieldType)> {
    let field_type = match field.attribute("type")?.trim_start_matches("xsd:") {
        "int" | "uint" | "short" | "ushort" => FieldType::Integer64,
        "float" | "double" => FieldType::Real,
        _ => FieldType::Text,
    };
    Some((field.attribute("name")?, field_type))
}
