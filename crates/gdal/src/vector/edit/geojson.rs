//! Edits GeoJSON: its coordinates, its boxes, and the values that belong to its vertices.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::UTF_8;

use super::bounding_box::BoundingBox;
use super::row_change::{PendingRows, RowChange, parse_positions};
use super::text::edit_text;
use crate::error::Cause;
use crate::vector::changes::{ChangedGeometry, Nesting, Splices, WorkingCopy};
use crate::vector::ogr::Field;
use crate::vector::read::Source;
use crate::vector::read::part_modes::PART_MODES_FIELD;
use crate::{address, encoding, json};

/// Arrays and collections are followed to this depth, which is deeper than GDAL reads.
const MAX_DEPTH: usize = 64;
const STANDARD_MEMBERS: [&str; 8] =
    ["type", "id", "crs", "bbox", "properties", "geometry", "geometries", "coordinates"];

/// Returns the edited file. It becomes UTF-8, since no other GeoJSON is valid, unless it replaces a source whose
/// encoding is only a guess.
pub(super) fn edited(
    source: &Source,
    layer: &WorkingCopy,
    is_in_place: bool,
    notes: &mut Vec<String>,
) -> Result<Vec<u8>, Cause> {
    let bytes = address::read(&source.address)?;
    let bom_encoding = encoding_rs::Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let text = encoding::decode(&bytes, source.named_encoding, &mut Vec::new())?;
    let is_utf8 = bom_encoding.is_none_or(|bom_encoding| bom_encoding == UTF_8) && std::str::from_utf8(&bytes).is_ok();
    if !is_utf8 {
        let is_guess = bom_encoding.is_none() && source.named_encoding.is_none();
        // A guess may be wrong, so the only copy keeps its bytes as they are.
        if is_guess && is_in_place {
            return edit_text(&bytes, |text| apply_changes(text, layer));
        }
        notes.push("is in UTF-8, as GeoJSON must be, although its source is not".into());
    }
    Ok(apply_changes(&text, layer)?.into_bytes())
}

fn apply_changes(text: &str, layer: &WorkingCopy) -> Result<String, Cause> {
    if layer.is_unchanged() {
        return Ok(text.to_owned());
    }
    let mut editor = Editor { layer, pending: PendingRows::new(layer), splices: Splices::new(text) };
    for object in json::values(text).map(Object::new) {
        match object.member("features") {
            Some(features) => {
                for feature in json::items(features) {
                    editor.edit_feature(&Object::new(feature))?;
                }
                editor.update_collection_box(&object);
            }
            None => editor.edit_feature(&object)?,
        }
    }
    editor.pending.finish()?;
    Ok(editor.splices.finish())
}

/// The names and the values of the members of an object.
#[derive(Clone)]
struct Object<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Object<'a> {
    fn new(text: &'a str) -> Self {
        Self(json::members(text).collect())
    }

    /// The value of the member called `wanted`. Like GDAL, this ignores case.
    fn member(&self, wanted: &str) -> Option<&'a str> {
        self.0.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|&(_, value)| value)
    }

    fn is_of_type(&self, wanted: &str) -> bool {
        self.member("type").is_some_and(|name| name.trim_matches('"').eq_ignore_ascii_case(wanted))
    }

    fn foreign_members(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let is_standard = |name: &str| STANDARD_MEMBERS.iter().any(|standard| standard.eq_ignore_ascii_case(name));
        self.0.iter().copied().filter(move |(name, _)| !is_standard(name))
    }

    fn bounding_box(&self) -> Option<BoundingBox<'a>> {
        BoundingBox::new(json::items(self.member("bbox")?))
    }
}

/// A geometry as it is written in the file.
struct GeometryText<'a> {
    object: Object<'a>,
    /// The indices of this geometry's vertices, among all those of its feature.
    vertices: Range<usize>,
    /// The members, if this is a geometry collection.
    members: Vec<GeometryText<'a>>,
}

impl<'a> GeometryText<'a> {
    /// Reads the geometry `object`, and appends the text of each of its vertices to `vertices`.
    fn read(object: Object<'a>, vertices: &mut Vec<&'a str>, depth: usize) -> Self {
        let first = vertices.len();
        let mut members = Vec::new();
        if !object.is_of_type("GeometryCollection") {
            add_vertices(object.member("coordinates").unwrap_or_default(), vertices, depth);
        } else if depth < MAX_DEPTH {
            let objects = json::items(object.member("geometries").unwrap_or_default()).map(Object::new);
            members.extend(objects.map(|member| Self::read(member, vertices, depth + 1)));
        }
        Self { object, vertices: first..vertices.len(), members }
    }
}

/// Appends the text of each position in the nested `array` to `vertices`.
fn add_vertices<'a>(array: &'a str, vertices: &mut Vec<&'a str>, depth: usize) {
    let mut items = json::items(array).peekable();
    if items.peek().is_some_and(|&first| !first.starts_with('[') && first != "null") {
        vertices.push(array);
    } else if depth < MAX_DEPTH {
        for item in items {
            add_vertices(item, vertices, depth + 1);
        }
    }
}

struct Editor<'l, 'a> {
    layer: &'l WorkingCopy,
    pending: PendingRows<'l>,
    splices: Splices<'a>,
}

impl<'a> Editor<'_, 'a> {
    /// Applies the change of the row that was read from `feature`, which may also be a bare geometry.
    fn edit_feature(&mut self, feature: &Object<'a>) -> Result<(), Cause> {
        let inner_geometry = feature.member("geometry").map(Object::new);
        let is_feature = inner_geometry.is_some();
        let mut vertices = Vec::new();
        let geometry = GeometryText::read(inner_geometry.unwrap_or_else(|| feature.clone()), &mut vertices, 0);
        let Some(change) = self.pending.claim(parse_positions(&vertices))? else { return Ok(()) };
        let nesting = self.edit_geometry(&geometry, &vertices, &change);
        if is_feature {
            let changed =
                ChangedGeometry { lineage: change.lineage, old_vertices: geometry.vertices, nesting: &nesting };
            self.update_members(feature, &changed, &change);
        }
        Ok(())
    }

    /// Edits `geometry` and its members. `vertices` are all those of the feature. Returns how the geometry's
    /// vertex lists are now nested.
    fn edit_geometry(&mut self, geometry: &GeometryText<'a>, vertices: &[&'a str], change: &RowChange) -> Nesting {
        let GeometryText { object, vertices: old, members } = geometry;
        let has_polygons = object.is_of_type("Polygon") || object.is_of_type("MultiPolygon");
        let nesting = if !members.is_empty() {
            Nesting::Group(members.iter().map(|member| self.edit_geometry(member, vertices, change)).collect())
        } else if has_polygons && change.lineage.is_repaired {
            self.replace_polygons(geometry, vertices, change)
        } else {
            change.edit_lists(vertices, old.clone(), ",", &mut self.splices);
            let mut lists = change.lists_replacing(old.clone()).map(|(list, _)| list).peekable();
            match lists.peek() {
                Some(&list) if object.is_of_type("LineString") => Nesting::List(list),
                _ => Nesting::group(lists),
            }
        };
        let changed = ChangedGeometry { lineage: change.lineage, old_vertices: old.clone(), nesting: &nesting };
        self.update_members(object, &changed, change);
        nesting
    }

    /// Writes the coordinates of a repaired `Polygon` or `MultiPolygon` anew. Returns how its rings are now nested.
    fn replace_polygons(&mut self, geometry: &GeometryText<'a>, vertices: &[&'a str], change: &RowChange) -> Nesting {
        let mut polygons: Vec<Nesting> =
            change.polygons_replacing(geometry.vertices.clone()).into_iter().map(Nesting::group).collect();
        let was_single = geometry.object.is_of_type("Polygon");
        let nesting = if was_single && polygons.len() == 1 {
            polygons.remove(0)
        } else {
            if polygons.len() > 1
                && let Some(type_name) = geometry.object.member("type")
            {
                self.splices.replace(type_name, "\"MultiPolygon\"".into());
            }
            Nesting::Group(polygons)
        };
        if let Some(coordinates) = geometry.object.member("coordinates") {
            let items = |list: usize| change.vertex_texts(list, vertices).collect::<Vec<_>>().join(",");
            self.splices.replace(coordinates, nesting.to_json(&items));
        }
        nesting
    }

    /// Updates the box of a feature or a geometry, and the values that it has for each vertex.
    fn update_members(&mut self, object: &Object<'a>, changed: &ChangedGeometry, change: &RowChange) {
        if let Some(mut bounding_box) = object.bounding_box() {
            let has_z = change.row.shapes().any(|shape| shape.has_z());
            for list in changed.nesting.lists() {
                bounding_box.add(change.vertices(list), has_z);
            }
            bounding_box.write(&mut self.splices);
        }
        let properties = json::members(object.member("properties").unwrap_or_default());
        for (name, value) in properties.chain(object.foreign_members()) {
            let name = unescaped(name);
            if !value.starts_with('"') {
                self.layer.vertex_values.update_value(&name, value, changed, &mut self.splices);
            } else if let Some(field) = self.layer.vertex_fields().iter().find(|field| field.name == name) {
                self.update_array_in_string(field, value, changed, change);
            }
        }
    }

    /// Updates an array that is written inside a string, as arrays are once they have been through a format with no
    /// lists.
    fn update_array_in_string(
        &mut self,
        field: &Field,
        string: &'a str,
        changed: &ChangedGeometry,
        change: &RowChange,
    ) {
        let Ok(old) = serde_json::from_str::<String>(string) else { return };
        let new = match field.name.as_str() {
            PART_MODES_FIELD if change.lineage.is_repaired => change.row.text(field),
            name => self.layer.vertex_values.updated_value(name, &old, changed),
        };
        if new != old {
            self.splices.replace(string, serde_json::Value::from(new).to_string());
        }
    }

    fn update_collection_box(&mut self, collection: &Object<'a>) {
        let Some(mut bounding_box) = collection.bounding_box() else { return };
        for shape in self.layer.rows.iter().flat_map(|row| row.shapes()) {
            bounding_box.add(&shape.vertex_lists().concat(), shape.has_z());
        }
        bounding_box.write(&mut self.splices);
    }
}

/// Unescapes the name of a member, so that it matches the name of its field.
fn unescaped(name: &str) -> Cow<'_, str> {
    if name.contains('\\')
        && let Ok(plain) = serde_json::from_str::<String>(&format!("\"{name}\""))
    {
        return plain.into();
    }
    name.into()
}
