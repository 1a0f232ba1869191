//! Edits GeoJSON: its coordinates, its boxes, and the values that belong to its vertices.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::UTF_8;

use crate::error::Cause;
use crate::vector::changes::lineage::Nesting;
use crate::vector::changes::splice::{Splices, edit_text};
use crate::vector::changes::vertex_values::Subject;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::edit::bounding_box::BoundingBox;
use crate::vector::edit::change::{Change, PendingRows, positions};
use crate::vector::ogr::row::Field;
use crate::vector::read::part_modes::PART_MODES_FIELD;
use crate::vector::read::source::Source;
use crate::{address, encoding, json};

/// Beyond what GDAL reads.
const MAX_DEPTH: usize = 64;
const STANDARD_MEMBERS: [&str; 8] =
    ["type", "id", "crs", "bbox", "properties", "geometry", "geometries", "coordinates"];

/// The edited file. It becomes UTF-8, since no other GeoJSON is valid, unless that could damage its text: if some bytes
/// are no letters, or if the encoding is a guess and the source is to be replaced.
pub(crate) fn edited(source: &Source, layer: &LoadedLayer, notes: &mut Vec<String>) -> Result<Vec<u8>, Cause> {
    let bytes = address::read(&source.address)?;
    let marked = encoding_rs::Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let text = encoding::decode(&bytes, source.named_encoding, &mut Vec::new())?;
    let is_utf8 = marked.is_none_or(|marked| marked == UTF_8) && std::str::from_utf8(&bytes).is_ok();
    if !is_utf8 {
        let is_guess = marked.is_none() && source.named_encoding.is_none();
        // A guess may be wrong, so the bytes are then kept as they are.
        if is_guess {
            return edit_text(&bytes, |text| with_changes(text, layer));
        }
        notes.push("is in UTF-8, as GeoJSON must be, although its source is not".into());
    }
    Ok(with_changes(&text, layer)?.into_bytes())
}

fn with_changes(text: &str, layer: &LoadedLayer) -> Result<String, Cause> {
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

/// A geometry as it is written.
struct Geometry<'a> {
    object: Object<'a>,
    /// The numbers of its vertices, among those of its feature.
    vertices: Range<usize>,
    /// Those of a collection.
    members: Vec<Geometry<'a>>,
}

impl<'a> Geometry<'a> {
    /// Adds the text of each of its vertices to `vertices`.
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
    layer: &'l LoadedLayer,
    pending: PendingRows<'l>,
    splices: Splices<'a>,
}

impl<'a> Editor<'_, 'a> {
    /// `feature` may also be a bare geometry.
    fn edit_feature(&mut self, feature: &Object<'a>) -> Result<(), Cause> {
        let wrapped = feature.member("geometry").map(Object::new);
        let is_feature = wrapped.is_some();
        let mut vertices = Vec::new();
        let geometry = Geometry::read(wrapped.unwrap_or_else(|| feature.clone()), &mut vertices, 0);
        let Some(change) = self.pending.claim(positions(&vertices))? else { return Ok(()) };
        let nesting = self.edit_geometry(&geometry, &vertices, &change);
        if is_feature {
            let subject = Subject { lineage: change.lineage, former: geometry.vertices, nesting: &nesting };
            self.update_members(feature, &subject, &change);
        }
        Ok(())
    }

    /// `vertices` are all those of the feature. Returns the lists that the geometry now has.
    fn edit_geometry(&mut self, geometry: &Geometry<'a>, vertices: &[&'a str], change: &Change) -> Nesting {
        let Geometry { object, vertices: former, members } = geometry;
        let has_polygons = object.is_of_type("Polygon") || object.is_of_type("MultiPolygon");
        let nesting = if !members.is_empty() {
            Nesting::Group(members.iter().map(|member| self.edit_geometry(member, vertices, change)).collect())
        } else if has_polygons && change.lineage.is_repaired {
            self.replace_polygons(geometry, vertices, change)
        } else {
            change.edit_lists(vertices, former.clone(), ",", &mut self.splices);
            let mut lists = change.lists_from(former.clone()).map(|(list, _)| list).peekable();
            match lists.peek() {
                Some(&list) if object.is_of_type("LineString") => Nesting::List(list),
                _ => Nesting::group(lists),
            }
        };
        let subject = Subject { lineage: change.lineage, former: former.clone(), nesting: &nesting };
        self.update_members(object, &subject, change);
        nesting
    }

    fn replace_polygons(&mut self, geometry: &Geometry<'a>, vertices: &[&'a str], change: &Change) -> Nesting {
        let mut polygons: Vec<Nesting> =
            change.polygons_from(geometry.vertices.clone()).into_iter().map(Nesting::group).collect();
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
            let items = |list: usize| change.spelt(list, vertices).collect::<Vec<_>>().join(",");
            self.splices.replace(coordinates, nesting.to_json(&items));
        }
        nesting
    }

    /// Updates the box of a feature or a geometry, and the values that it has for each vertex.
    fn update_members(&mut self, object: &Object<'a>, subject: &Subject, change: &Change) {
        if let Some(mut bounding_box) = object.bounding_box() {
            let has_z = change.row.shapes().any(|shape| shape.has_z());
            for list in subject.nesting.lists() {
                bounding_box.add(change.vertices(list), has_z);
            }
            bounding_box.write(&mut self.splices);
        }
        let properties = json::members(object.member("properties").unwrap_or_default());
        for (name, value) in properties.chain(object.foreign_members()) {
            let name = unescaped(name);
            if !value.starts_with('"') {
                self.layer.vertex_values.follow(&name, value, subject, &mut self.splices);
            } else if let Some(field) = self.layer.vertex_fields().iter().find(|field| field.name == name) {
                self.update_string(field, value, subject, change);
            }
        }
    }

    /// Updates a list that is written within a string, as it is once it has been through a format with no lists.
    fn update_string(&mut self, field: &Field, string: &'a str, subject: &Subject, change: &Change) {
        let Ok(old) = serde_json::from_str::<String>(string) else { return };
        let new = match field.name.as_str() {
            PART_MODES_FIELD if change.lineage.is_repaired => change.row.text(field),
            name => self.layer.vertex_values.followed(name, &old, subject),
        };
        if new != old {
            self.splices.replace(string, serde_json::Value::from(new).to_string());
        }
    }

    fn update_collection_box(&mut self, collection: &Object<'a>) {
        let Some(mut bounding_box) = collection.bounding_box() else { return };
        for shape in self.layer.rows.iter().flat_map(|row| row.shapes()) {
            bounding_box.add(&shape.lists().concat(), shape.has_z());
        }
        bounding_box.write(&mut self.splices);
    }
}

/// The name of a member, as its field has it.
fn unescaped(name: &str) -> Cow<'_, str> {
    if name.contains('\\')
        && let Ok(plain) = serde_json::from_str::<String>(&format!("\"{name}\""))
    {
        return plain.into();
    }
    name.into()
}
