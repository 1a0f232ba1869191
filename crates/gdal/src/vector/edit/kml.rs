//! Edits the geometries of KML.

use std::borrow::Cow;

use drape_data::xml::{self, Element};
use rustc_hash::FxHashSet;

use super::kml_extract;
use super::row_change::{PendingRows, RowChange, parse_positions};
use super::text::edit_text;
use crate::error::Cause;
use crate::json;
use crate::kml::{self, BOUNDARIES, GeometryPart, Placemark, non_empty_coord_indices};
use crate::vector::changes::{ListOrigin, Origin, Splices, WorkingCopy, interpolate};

/// Returns the edited file. Unless it `keeps_other_layers`, it has nothing but `layers` and the styles and schemas that
/// they use.
pub(super) fn edited(bytes: &[u8], layers: &[&WorkingCopy], keeps_other_layers: bool) -> Result<Vec<u8>, Cause> {
    edit_text(bytes, |text| {
        let root = xml::parse(text)?;
        let folders = kml::folders(&root, "");
        let mut splices = Splices::new(text);
        for layer in layers.iter().filter(|layer| !layer.is_unchanged()) {
            let mut pending = PendingRows::new(layer);
            for element in folders.get(layer.index).into_iter().flat_map(|folder| &folder.placemarks) {
                let placemark = Placemark::new(element);
                if let Some(change) = pending.claim(parse_positions(&placemark.vertices))? {
                    let editor = PlacemarkEditor { placemark };
                    editor.edit_geometry(&change, &mut splices);
                    editor.update_data(layer, &change, &mut splices);
                }
            }
            pending.finish()?;
        }
        let edited = splices.finish();
        if keeps_other_layers {
            return Ok(edited);
        }
        kml_extract::only_folders(&edited, &layers.iter().map(|layer| layer.index).collect::<Vec<_>>())
    })
}

/// Applies a change to the text of one placemark.
struct PlacemarkEditor<'t, 'a> {
    placemark: Placemark<'t, 'a>,
}

impl<'t, 'a> PlacemarkEditor<'t, 'a> {
    fn edit_geometry(&self, change: &RowChange, splices: &mut Splices<'a>) {
        let mut written_ids = FxHashSet::default();
        for part in &self.placemark.parts {
            match part.element.name {
                "Polygon" if change.lineage.is_repaired => {
                    self.replace_polygon(part, change, &mut written_ids, splices)
                }
                "Track" if part.element.child("coordinates").is_none() => self.edit_track(part, change, splices),
                _ => change.edit_lists(&self.placemark.vertices, part.vertices.clone(), " ", splices),
            }
        }
    }

    /// Replaces `polygon` with the repaired polygons that came from it. Each keeps its altitude mode and its other
    /// settings.
    fn replace_polygon(
        &self,
        polygon: &GeometryPart<'t, 'a>,
        change: &RowChange,
        written_ids: &mut FxHashSet<&'a str>,
        splices: &mut Splices<'a>,
    ) {
        let element = polygon.element;
        let prefix = element.prefix();
        let settings =
            element.rewritten_children(|child| (!BOUNDARIES.contains(&child.name)).then(|| child.outer.into()));
        let mut pieces = Vec::new();
        for rings in change.polygons_replacing(polygon.vertices.clone()) {
            let mut inner = settings.clone();
            for ring in rings.clone() {
                let boundary = BOUNDARIES[usize::from(ring != rings.start)];
                inner += &format!(
                    "<{prefix}{boundary}>{}</{prefix}{boundary}>",
                    self.ring_element(ring, change, written_ids)
                );
            }
            pieces.push(copy_with_inner(element, &inner, written_ids));
        }
        let is_in_multigeometry = !self.placemark.element.children.iter().any(|child| std::ptr::eq(child, element));
        if pieces.len() > 1 && !is_in_multigeometry {
            splices
                .replace(element.outer, format!("<{prefix}MultiGeometry>{}</{prefix}MultiGeometry>", pieces.concat()));
        } else {
            splices.replace(element.outer, pieces.concat());
        }
    }

    /// The `LinearRing` element for the vertex list with this index, modelled on the old ring that most of it came
    /// from.
    fn ring_element(&self, list: usize, change: &RowChange, written_ids: &mut FxHashSet<&'a str>) -> String {
        let old_vertex = change.lineage.lists[list].median_old_vertex();
        let index = self.placemark.rings.partition_point(|ring| ring.vertices.end <= old_vertex);
        let Some(GeometryPart { element: template, .. }) =
            self.placemark.rings.get(index).or(self.placemark.rings.last())
        else {
            return String::new();
        };
        let tuples = change.vertex_texts(list, &self.placemark.vertices).collect::<Vec<_>>().join(" ");
        let inner = template.rewritten_children(|child| {
            Some(if child.name == "coordinates" { child.with_inner(&tuples) } else { child.outer.to_owned() })
        });
        copy_with_inner(template, &inner, written_ids)
    }

    /// Edits the positions of a track, and keeps its lists of times, angles and readings in step with them.
    fn edit_track(&self, track: &GeometryPart<'t, 'a>, change: &RowChange, splices: &mut Splices<'a>) {
        let Some((list, old)) = change.lists_replacing(track.vertices.clone()).next() else { return };
        let keeps_all_vertices = matches!(change.lineage.lists[list], ListOrigin::Unchanged(_));
        if keeps_all_vertices {
            return change.edit_lists(&self.placemark.vertices, old, " ", splices);
        }
        let coords: Vec<&Element> = track.element.children_named("coord").collect();
        let coord_indices = non_empty_coord_indices(track.element);
        let to_coord_indices = |origin: Origin| Origin {
            from: coord_indices[origin.from - old.start],
            to: coord_indices[origin.to - old.start],
            ..origin
        };
        let origins: Vec<Origin> = change.lineage.lists[list].origins().into_iter().map(to_coord_indices).collect();

        let new_coords = origins.iter().zip(change.vertex_texts(list, &self.placemark.vertices));
        let new_coords = new_coords.map(|(origin, tuple)| coords[origin.from].with_inner(&tuple).into());
        splices.replace_list(&outer_texts(&coords), new_coords, "");

        for (_, items) in self.placemark.per_point_lists(track) {
            if items.len() == coords.len() {
                splices.replace_list(&outer_texts(&items), origins.iter().map(|&origin| item_at(&items, origin)), "");
            }
        }
    }

    /// Rewrites the values in `ExtendedData` that are arrays with an item for each vertex.
    fn update_data(&self, layer: &WorkingCopy, change: &RowChange, splices: &mut Splices<'a>) {
        let Some(all_data) = self.placemark.element.child("ExtendedData") else { return };
        for field in layer.vertex_fields() {
            let is_field = |data: &&Element| {
                let name = data.attribute("name").unwrap_or_default();
                data.name.ends_with("Data") && name.replace(' ', "_") == field.name.replace(' ', "_")
            };
            for data in all_data.descendants().filter(is_field) {
                let value = data.child("value").unwrap_or(data);
                if let Some(list) = change.row.exact_text(field)
                    && list != value.text()
                {
                    splices.replace(value.inner, quick_xml::escape::partial_escape(json::to_ascii(&list)).into_owned());
                }
            }
        }
    }
}

fn outer_texts<'a>(elements: &[&Element<'a>]) -> Vec<&'a str> {
    elements.iter().map(|element| element.outer).collect()
}

/// The item of one of a track's lists for the vertex at `origin`.
fn item_at<'a>(items: &[&Element<'a>], origin: Origin) -> Cow<'a, str> {
    let nearest = items[origin.nearest()];
    if origin.is_vertex() {
        return nearest.outer.into();
    }
    let inserted = interpolate(&items[origin.from].text(), &items[origin.to].text(), origin.fraction);
    inserted.map_or(nearest.outer.into(), |text| nearest.with_inner(&text).into())
}

/// A copy of `template` with other content. Ids must be unique, so only the first copy keeps its id.
fn copy_with_inner<'a>(template: &Element<'a>, inner: &str, written_ids: &mut FxHashSet<&'a str>) -> String {
    let mut tag = Splices::new(template.tag);
    if let Some(id) = template.raw_attribute("id")
        && !written_ids.insert(id.value)
    {
        tag.remove(id.outer);
    }
    format!("<{}>{inner}</{}>", tag.finish(), template.full_name())
}
