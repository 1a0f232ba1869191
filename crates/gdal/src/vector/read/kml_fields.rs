//! The attributes of KML's placemarks. Their styles become the fields that GeoJSON uses for that.

use std::collections::HashMap;

use drape_data::xml::Element;

use crate::kml;
use crate::kml::{FieldType, GEOMETRIES, PartMode, ResolvedStyle, Schemas, Styles};
use crate::vector::read::part_modes::{PART_MODES_FIELD, list_modes};

/// A field that every layer has, as with GDAL's LIBKML driver.
struct UsualField {
    name: &'static str,
    /// The elements that lead to it, from the placemark or from its geometry.
    path: &'static [&'static str],
    field_type: FieldType,
    default: Option<&'static str>,
}

const fn text_field(name: &'static str, path: &'static [&'static str]) -> UsualField {
    UsualField { name, path, field_type: FieldType::Text, default: None }
}

const fn number_field(path: &'static [&'static str], default: Option<&'static str>) -> UsualField {
    UsualField { name: path[0], path, field_type: FieldType::Integer, default }
}

const USUAL_FIELDS: [UsualField; 11] = [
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
pub(crate) struct PlacemarkField {
    pub name: String,
    /// A type that holds every value unchanged.
    pub field_type: FieldType,
    /// The values that are set, each after the index of its placemark, in that order.
    pub values: Vec<(usize, String)>,
}

/// The fields of a layer while its placemarks are read, one after the other.
#[derive(Default)]
struct Table {
    fields: Vec<PlacemarkField>,
    index_by_name: HashMap<String, usize>,
    /// The index of the placemark that is being read.
    row: usize,
    /// For each name, how many other fields that placemark's values have spilled into.
    spill_counts: HashMap<String, usize>,
}

impl Table {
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
    fn current(&self, name: &str) -> Option<&str> {
        let (row, text) = self.fields[*self.index_by_name.get(name)?].values.last()?;
        (*row == self.row).then_some(text)
    }

    /// Sets a value of the current placemark. If that has another under `name`, this one goes into `name_data`.
    fn set(&mut self, name: &str, declared: FieldType, text: String) {
        let mut free_name = name.to_owned();
        while let Some(known) = self.current(&free_name) {
            if known == text {
                return;
            }
            let count = self.spill_counts.entry(name.to_owned()).or_default();
            *count += 1;
            free_name = if *count == 1 { format!("{name}_data") } else { format!("{name}_data{count}") };
        }
        let row = self.row;
        self.field(&free_name, declared).values.push((row, text));
    }

    fn set_some(&mut self, name: &str, declared: FieldType, text: Option<String>) {
        if let Some(text) = text {
            self.set(name, declared, text);
        }
    }

    fn add_placemark(&mut self, placemark: &Element, styles: &Styles, schemas: &Schemas) {
        let geometry = kml::geometry_of(placemark);
        let modes = geometry.map(|geometry| PartMode::of_parts(placemark, geometry)).unwrap_or_default();
        for usual in &USUAL_FIELDS {
            let text = usual_text(usual, placemark, modes.first());
            self.set_some(usual.name, usual.field_type, text);
        }
        let snippet = placemark.child("snippet").or(placemark.child("Snippet"));
        self.set_some("snippet", FieldType::Text, snippet.map(Element::text));
        if let Some(geometry) = geometry {
            self.add_style(&styles.resolve(placemark), geometry);
        }
        self.set_some(PART_MODES_FIELD, FieldType::Text, list_modes(&modes));
        if let Some(extended) = placemark.child("ExtendedData") {
            self.add_extended_data(extended, schemas);
        }
        for usual in &USUAL_FIELDS {
            if self.current(usual.name).is_none() {
                self.set_some(usual.name, usual.field_type, usual.default.map(String::from));
            }
        }
        self.row += 1;
        self.spill_counts.clear();
    }

    fn add_style(&mut self, resolved: &ResolvedStyle, geometry: &Element) {
        use FieldType::{Real, Text};
        let has = |names: &[&str]| geometry.descendants().any(|part| names.contains(&part.name));
        let has_polygons = has(&["Polygon"]);
        let has_lines = has(&["LineString", "Track"]) || geometry.name == "LinearRing";
        if has_polygons && resolved.is_filled == Some(false) {
            self.set("fill", Text, "none".into());
        } else if has_polygons {
            self.set_some("fill", Text, resolved.fill.map(|colour| colour.hex()));
            self.set_some("fill-opacity", Real, resolved.fill.map(|colour| colour.opacity().to_string()));
        }
        if has_polygons && !has_lines && resolved.is_outlined == Some(false) {
            self.set("stroke", Text, "none".into());
        } else if has_polygons || has_lines {
            // A line whose style has a colour and no width is one pixel wide.
            let width = resolved.width.or(resolved.line.map(|_| 1.0));
            self.set_some("stroke", Text, resolved.line.map(|colour| colour.hex()));
            self.set_some("stroke-opacity", Real, resolved.line.map(|colour| colour.opacity().to_string()));
            self.set_some("stroke-width", Real, width.map(|width| width.to_string()));
        }
        if has(&["Point"]) {
            self.set_some("marker-color", Text, resolved.icon.map(|colour| colour.hex()));
        }
    }

    /// `Data` has no type, so it is text. `SimpleData` has the type that the schema of its parent declares.
    fn add_extended_data(&mut self, extended: &Element, schemas: &Schemas) {
        for parent in extended.descendants() {
            let schema = if parent.name == "SchemaData" { schemas.of_data(parent) } else { None };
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
                    _ => _ = self.field(&name, declared),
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

/// The value that a placemark gives a usual field. Of the parts of a MultiGeometry, the first stands for the row.
fn usual_text(usual: &UsualField, placemark: &Element, first_part: Option<&PartMode>) -> Option<String> {
    let text = match (usual.name, first_part) {
        ("altitudeMode", Some(part)) => part.altitude_mode.clone(),
        ("extrude", Some(part)) => part.extrude.clone(),
        _ => placemark.text_at(usual.path).or_else(|| {
            let mut parts = kml::geometry_of(placemark)?.descendants().filter(|part| GEOMETRIES.contains(&part.name));
            parts.find_map(|part| part.text_at(usual.path))
        }),
    }?;
    match (usual.field_type, text.as_str()) {
        (FieldType::Integer, "") => None,
        (FieldType::Integer, "true") => Some("1".into()),
        (FieldType::Integer, "false") => Some("0".into()),
        _ => Some(text),
    }
}

/// The fields of one layer, with the values of all its placemarks.
pub(crate) fn fields_of(placemarks: &[&Element], styles: &Styles, schemas: &Schemas) -> Vec<PlacemarkField> {
    let mut table = Table::default();
    for usual in &USUAL_FIELDS {
        table.field(usual.name, usual.field_type);
    }
    for placemark in placemarks {
        table.add_placemark(placemark, styles, schemas);
    }
    table.add_ids(placemarks);
    for field in &mut table.fields {
        field.field_type = field.field_type.widened_for(field.values.iter().map(|(_, text)| text.as_str()));
    }
    table.fields
}
