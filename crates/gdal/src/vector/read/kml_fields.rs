//! Turns the attributes of KML placemarks into fields.
//!
//! There are the standard elements such as `name`, the `ExtendedData`, and the resolved style. The fields for the style
//! have the names that GeoJSON's simplestyle convention uses, such as `stroke` and `fill`.

use std::collections::HashMap;

use drape_data::xml::Element;

use super::part_modes::{PART_MODES_FIELD, list_modes};
use crate::kml;
use crate::kml::{FieldType, PartMode, ResolvedStyle, Schemas, Styles};

/// A field that every layer has, as with GDAL's LIBKML driver.
struct StandardField {
    name: &'static str,
    /// The names of the elements that lead to the value, from the placemark or from its geometry.
    path: &'static [&'static str],
    field_type: FieldType,
    default: Option<&'static str>,
}

const fn text_field(name: &'static str, path: &'static [&'static str]) -> StandardField {
    StandardField { name, path, field_type: FieldType::Text, default: None }
}

const fn number_field(path: &'static [&'static str], default: Option<&'static str>) -> StandardField {
    StandardField { name: path[0], path, field_type: FieldType::Integer, default }
}

const STANDARD_FIELDS: [StandardField; 11] = [
    text_field("Name", &["name"]),
    text_field("description", &["description"]),
    text_field("timestamp", &["TimeStamp", "when"]),
    text_field("begin", &["TimeSpan", "begin"]),
    text_field("end", &["TimeSpan", "end"]),
    text_field("altitudeMode", &["altitudeMode"]),
    number_field(&["tessellate"], Some("-1")),
    number_field(&["extrude"], Some("0")),
    number_field(&["visibility"], Some("-1")),
    number_field(&["drawOrder"], None),
    text_field("icon", &["Icon", "href"]),
];

/// One field of a layer of placemarks.
pub(super) struct PlacemarkField {
    pub name: String,
    /// A type that holds every value unchanged.
    pub field_type: FieldType,
    /// The values that are set, each with the index of its placemark, in rising order.
    pub values: Vec<(usize, String)>,
}

/// Builds the fields of a layer while its placemarks are added, one after the other.
#[derive(Default)]
struct FieldCollector {
    fields: Vec<PlacemarkField>,
    index_by_name: HashMap<String, usize>,
    /// The index of the placemark that is being read.
    row: usize,
    /// For each name, how many further values the current placemark has had for it.
    duplicate_counts: HashMap<String, usize>,
}

impl FieldCollector {
    /// The field called `name`, which is added if it is new. Its type becomes at least `declared`.
    fn field(&mut self, name: &str, declared: FieldType) -> &mut PlacemarkField {
        let index = self.index_by_name.get(name).copied().unwrap_or(self.fields.len());
        if index == self.fields.len() {
            self.index_by_name.insert(name.to_owned(), index);
            self.fields.push(PlacemarkField { name: name.to_owned(), field_type: declared, values: Vec::new() });
        }
        let field = &mut self.fields[index];
        field.field_type = field.field_type.max(declared);
        field
    }

    /// The value that the current placemark already has for `name`.
    fn current_value(&self, name: &str) -> Option<&str> {
        let (row, text) = self.fields[*self.index_by_name.get(name)?].values.last()?;
        (*row == self.row).then_some(text)
    }

    /// Sets a value of the current placemark. If that already has a different value for `name`, the new one goes into a
    /// field `name_data`, then `name_data2`, and so on.
    fn set(&mut self, name: &str, declared: FieldType, text: String) {
        let mut free_name = name.to_owned();
        while let Some(known) = self.current_value(&free_name) {
            if known == text {
                return;
            }
            let count = self.duplicate_counts.entry(name.to_owned()).or_default();
            *count += 1;
            free_name = if *count == 1 { format!("{name}_data") } else { format!("{name}_data{count}") };
        }
        let row = self.row;
        self.field(&free_name, declared).values.push((row, text));
    }

    fn set_optional(&mut self, name: &str, declared: FieldType, text: Option<String>) {
        if let Some(text) = text {
            self.set(name, declared, text);
        }
    }

    fn add_placemark(&mut self, placemark: &Element, styles: &Styles, schemas: &Schemas) {
        let geometry = kml::geometry_of(placemark);
        let modes = geometry.map(|geometry| PartMode::of_parts(placemark, geometry)).unwrap_or_default();
        for standard in &STANDARD_FIELDS {
            let text = standard_value(standard, placemark, modes.first());
            self.set_optional(standard.name, standard.field_type, text);
        }
        let snippet = placemark.child("snippet").or(placemark.child("Snippet"));
        self.set_optional("snippet", FieldType::Text, snippet.map(Element::text));
        if let Some(geometry) = geometry {
            self.add_style(&styles.resolve(placemark), geometry);
        }
        self.set_optional(PART_MODES_FIELD, FieldType::Text, list_modes(&modes));
        if let Some(extended) = placemark.child("ExtendedData") {
            self.add_extended_data(extended, schemas);
        }
        for standard in &STANDARD_FIELDS {
            if self.current_value(standard.name).is_none() {
                self.set_optional(standard.name, standard.field_type, standard.default.map(String::from));
            }
        }
        self.row += 1;
        self.duplicate_counts.clear();
    }

    /// Adds the parts of a style that apply to the kinds of shape in `geometry`.
    fn add_style(&mut self, resolved: &ResolvedStyle, geometry: &Element) {
        use FieldType::{Real, Text};
        let has = |names: &[&str]| geometry.descendants().any(|part| names.contains(&part.name));
        let has_polygons = has(&["Polygon"]);
        let has_lines = has(&["LineString", "Track"]) || geometry.name == "LinearRing";
        if has_polygons && resolved.is_filled == Some(false) {
            self.set("fill", Text, "none".into());
        } else if has_polygons {
            self.set_optional("fill", Text, resolved.fill.map(|colour| colour.hex()));
            self.set_optional("fill-opacity", Real, resolved.fill.map(|colour| colour.opacity().to_string()));
        }
        if has_polygons && !has_lines && resolved.is_outlined == Some(false) {
            self.set("stroke", Text, "none".into());
        } else if has_polygons || has_lines {
            // A line whose style has a colour and no width is one pixel wide.
            let width = resolved.width.or(resolved.line.map(|_| 1.0));
            self.set_optional("stroke", Text, resolved.line.map(|colour| colour.hex()));
            self.set_optional("stroke-opacity", Real, resolved.line.map(|colour| colour.opacity().to_string()));
            self.set_optional("stroke-width", Real, width.map(|width| width.to_string()));
        }
        if has(&["Point"]) {
            self.set_optional("marker-color", Text, resolved.icon.map(|colour| colour.hex()));
        }
    }

    /// Adds the custom fields. `Data` has no type, so it is text. `SimpleData` has the type that its schema declares.
    fn add_extended_data(&mut self, extended: &Element, schemas: &Schemas) {
        for parent in extended.descendants() {
            let schema = if parent.name == "SchemaData" { schemas.for_data(parent) } else { None };
            for data in &parent.children {
                let Some(name) = data.attribute("name") else { continue };
                let (name, declared, text) = match data.name {
                    "Data" => (name.replace(' ', "_"), FieldType::Text, data.text_at(&["value"])),
                    "SimpleData" => {
                        let declared = schema.and_then(|schema| schema.get(&name)).copied();
                        (name, declared.unwrap_or(FieldType::Text), Some(data.text()))
                    }
                    _ => continue,
                };
                let name = name.replace('\0', "");
                match text {
                    Some(text) if declared == FieldType::Text || !text.is_empty() => self.set(&name, declared, text),
                    _ if self.index_by_name.contains_key(&name) => {}
                    // A field exists even if no placemark has a value for it.
                    _ => {
                        self.field(&name, declared);
                    }
                }
            }
        }
    }

    /// Adds the placemarks' ids as `id`, or as `placemark_id` if their data has a field of that name.
    fn add_ids(&mut self, placemarks: &[&Element]) {
        let ids = placemarks.iter().enumerate().filter_map(|(row, placemark)| Some((row, placemark.attribute("id")?)));
        let values: Vec<(usize, String)> = ids.collect();
        if values.is_empty() {
            return;
        }
        let mut name = "id".to_owned();
        while let Some(known) = self.fields.iter().find(|field| field.name.eq_ignore_ascii_case(&name)) {
            if known.values == values {
                return;
            }
            name = format!("placemark_{name}");
        }
        self.fields.push(PlacemarkField { name, field_type: FieldType::Text, values });
    }
}

/// The value that `placemark` has for a standard field. In a `MultiGeometry`, the first part that has one gives it.
fn standard_value(standard: &StandardField, placemark: &Element, first_part: Option<&PartMode>) -> Option<String> {
    let text = match (standard.name, first_part) {
        ("altitudeMode", Some(part)) => part.altitude_mode.clone(),
        ("extrude", Some(part)) => part.extrude.clone(),
        _ => placemark.text_at(standard.path).or_else(|| {
            let mut parts = kml::geometry_of(placemark)?.descendants().filter(|part| kml::is_geometry(part));
            parts.find_map(|part| part.text_at(standard.path))
        }),
    }?;
    match (standard.field_type, text.as_str()) {
        (FieldType::Integer, "") => None,
        (FieldType::Integer, "true") => Some("1".into()),
        (FieldType::Integer, "false") => Some("0".into()),
        _ => Some(text),
    }
}

/// The fields of one layer, with the values of all its placemarks.
pub(super) fn collect_fields(placemarks: &[&Element], styles: &Styles, schemas: &Schemas) -> Vec<PlacemarkField> {
    let mut collector = FieldCollector::default();
    for standard in &STANDARD_FIELDS {
        collector.field(standard.name, standard.field_type);
    }
    for placemark in placemarks {
        collector.add_placemark(placemark, styles, schemas);
    }
    collector.add_ids(placemarks);
    for field in &mut collector.fields {
        field.field_type = field.field_type.widened_for(field.values.iter().map(|(_, text)| text.as_str()));
    }
    collector.fields
}
