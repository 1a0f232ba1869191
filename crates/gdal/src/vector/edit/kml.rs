//! Edits the geometries of KML.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use drape_data::xml::{self, Element};
use rustc_hash::FxHashSet;

use crate::error::Cause;
use crate::vector::changes::interpolate::between;
use crate::vector::changes::lineage::{Descent, Origin};
use crate::vector::changes::splice::{Splices, edit_text};
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::edit::change::{Change, PendingRows, positions};
use crate::vector::edit::kml_extract as kml_layer;
use crate::{json, kml};

const BOUNDARIES: [&str; 2] = ["outerBoundaryIs", "innerBoundaryIs"];

/// Unless it `keeps_others`, the result has nothing but `layers` and what they use.
pub(crate) fn edited(bytes: &[u8], layers: &[&LoadedLayer], keeps_others: bool) -> Result<Vec<u8>, Cause> {
    edit_text(bytes, |text| {
        let root = xml::parse(text)?;
        let folders = kml::folders(&root, "");
        let mut splices = Splices::new(text);
        for layer in layers.iter().filter(|layer| !layer.is_unchanged()) {
            let mut pending = PendingRows::new(layer);
            for element in folders.get(layer.index).into_iter().flat_map(|folder| &folder.placemarks) {
                let placemark = Placemark::read(element);
                if let Some(change) = pending.claim(positions(&placemark.vertices))? {
                    placemark.edit_geometry(&change, &mut splices);
                    placemark.update_data(layer, &change, &mut splices);
                }
            }
            pending.finish()?;
        }
        let edited = splices.finish();
        if keeps_others {
            return Ok(edited);
        }
        kml_layer::only_folders(&edited, &layers.iter().map(|layer| layer.index).collect::<Vec<_>>())
    })
}

/// The times (`when`), the `angles` and the named readings of the tracks of a placemark. Each has an item for every
/// vertex of the placemark, which is the text of its value if it has one.
pub(crate) fn track_values(element: &Element) -> BTreeMap<String, Vec<Option<String>>> {
    let mut values: BTreeMap<String, Vec<Option<String>>> = BTreeMap::new();
    let placemark = Placemark::read(element);
    for track in placemark.parts.iter().filter(|part| part.element.name == "Track") {
        let filled = filled_places(track.element);
        for (name, items) in placemark.lists_of_track(track) {
            let list = values.entry(name).or_insert_with(|| vec![None; placemark.vertices.len()]);
            for (number, &place) in track.vertices.clone().zip(&filled) {
                list[number] = items.get(place).map(|item| item.text()).filter(|text| !text.is_empty());
            }
        }
    }
    values
}

/// A point, line, ring, track or polygon.
struct Part<'t, 'a> {
    element: &'t Element<'a>,
    /// The numbers of its vertices, among those of its placemark.
    vertices: Range<usize>,
}

/// The geometry of a placemark, in the order in which it is read.
struct Placemark<'t, 'a> {
    element: &'t Element<'a>,
    /// The text of each vertex.
    vertices: Vec<&'a str>,
    parts: Vec<Part<'t, 'a>>,
    /// The rings of all its polygons.
    rings: Vec<Part<'t, 'a>>,
}

impl<'t, 'a> Placemark<'t, 'a> {
    fn read(element: &'t Element<'a>) -> Self {
        let mut placemark = Self { element, vertices: Vec::new(), parts: Vec::new(), rings: Vec::new() };
        if let Some(geometry) = kml::geometry_of(element) {
            placemark.add_geometry(geometry);
        }
        placemark
    }

    fn add_geometry(&mut self, element: &'t Element<'a>) {
        let first = self.vertices.len();
        match element.name {
            "MultiGeometry" | "MultiTrack" => {
                for member in element.children.iter().filter(|child| kml::GEOMETRIES.contains(&child.name)) {
                    self.add_geometry(member);
                }
                return;
            }
            "Polygon" => {
                let boundaries = BOUNDARIES.into_iter().flat_map(|name| element.children_named(name));
                for ring in boundaries.flat_map(|boundary| boundary.children_named("LinearRing")) {
                    let first = self.vertices.len();
                    self.vertices.extend(vertices_of(ring));
                    self.rings.push(Part { element: ring, vertices: first..self.vertices.len() });
                }
            }
            "Point" => self.vertices.extend(vertices_of(element).pop()),
            _ => self.vertices.extend(vertices_of(element)),
        }
        self.parts.push(Part { element, vertices: first..self.vertices.len() });
    }

    fn edit_geometry(&self, change: &Change, splices: &mut Splices<'a>) {
        let mut written_ids = FxHashSet::default();
        for part in &self.parts {
            match part.element.name {
                "Polygon" if change.lineage.is_repaired => {
                    self.replace_polygon(part, change, &mut written_ids, splices)
                }
                "Track" if part.element.child("coordinates").is_none() => self.edit_track(part, change, splices),
                _ => change.edit_lists(&self.vertices, part.vertices.clone(), " ", splices),
            }
        }
    }

    /// Puts the polygons that came from `polygon` in its place. Each has its altitude mode and its other settings.
    fn replace_polygon(
        &self,
        polygon: &Part<'t, 'a>,
        change: &Change,
        written_ids: &mut FxHashSet<&'a str>,
        splices: &mut Splices<'a>,
    ) {
        let element = polygon.element;
        let prefix = element.prefix();
        let settings =
            element.rewritten_children(|child| (!BOUNDARIES.contains(&child.name)).then(|| child.outer.into()));
        let mut pieces = Vec::new();
        for rings in change.polygons_from(polygon.vertices.clone()) {
            let mut inner = settings.clone();
            for ring in rings.clone() {
                let boundary = BOUNDARIES[usize::from(ring != rings.start)];
                inner += &format!("<{prefix}{boundary}>{}</{prefix}{boundary}>", self.ring(ring, change, written_ids));
            }
            pieces.push(copy_with_inner(element, &inner, written_ids));
        }
        let is_member = !self.element.children.iter().any(|child| std::ptr::eq(child, element));
        if pieces.len() > 1 && !is_member {
            splices
                .replace(element.outer, format!("<{prefix}MultiGeometry>{}</{prefix}MultiGeometry>", pieces.concat()));
        } else {
            splices.replace(element.outer, pieces.concat());
        }
    }

    /// The element for a list, modelled on the ring that most of it came from.
    fn ring(&self, list: usize, change: &Change, written_ids: &mut FxHashSet<&'a str>) -> String {
        let typical = change.lineage.lists[list].typical_former_vertex();
        let index = self.rings.partition_point(|ring| ring.vertices.end <= typical);
        let Some(Part { element: model, .. }) = self.rings.get(index).or(self.rings.last()) else {
            return String::new();
        };
        let tuples = change.spelt(list, &self.vertices).collect::<Vec<_>>().join(" ");
        let inner = model.rewritten_children(|child| {
            Some(if child.name == "coordinates" { child.with_inner(&tuples) } else { child.outer.to_owned() })
        });
        copy_with_inner(model, &inner, written_ids)
    }

    /// A track has lists of times, angles and readings, which must stay in step with its places.
    fn edit_track(&self, track: &Part<'t, 'a>, change: &Change, splices: &mut Splices<'a>) {
        let Some((list, former)) = change.lists_from(track.vertices.clone()).next() else { return };
        let keeps_all_vertices = matches!(change.lineage.lists[list], Descent::Whole(_));
        if keeps_all_vertices {
            return change.edit_lists(&self.vertices, former, " ", splices);
        }
        let places: Vec<&Element> = track.element.children_named("coord").collect();
        let filled = filled_places(track.element);
        let among_places = |origin: Origin| Origin {
            from: filled[origin.from - former.start],
            to: filled[origin.to - former.start],
            ..origin
        };
        let origins: Vec<Origin> = change.lineage.lists[list].origins().into_iter().map(among_places).collect();

        let new_places = origins.iter().zip(change.spelt(list, &self.vertices));
        let new_places = new_places.map(|(origin, tuple)| places[origin.from].with_inner(&tuple).into());
        splices.replace_list(&outer_texts(&places), new_places, "");

        for (_, items) in self.lists_of_track(track) {
            if items.len() == places.len() {
                splices.replace_list(&outer_texts(&items), origins.iter().map(|&origin| item_at(&items, origin)), "");
            }
        }
    }

    /// The name and the items of each list that a track has beside its places.
    fn lists_of_track(&self, track: &Part<'t, 'a>) -> Vec<(String, Vec<&'t Element<'a>>)> {
        let mut lists: Vec<(String, Vec<&Element>)> = Vec::new();
        for name in ["when", "angles"] {
            lists.push((name.to_owned(), track.element.children_named(name).collect()));
        }
        // The readings of a lone track may also be in the data of its placemark.
        let owner = if self.parts.len() == 1 { self.element } else { track.element };
        for array in owner.descendants().filter(|element| element.name == "SimpleArrayData") {
            lists.push((array.attribute("name").unwrap_or_default(), array.children_named("value").collect()));
        }
        lists.retain(|(_, items)| !items.is_empty());
        lists
    }

    /// Rewrites the data that are lists with a value for each vertex.
    fn update_data(&self, layer: &LoadedLayer, change: &Change, splices: &mut Splices<'a>) {
        let Some(all_data) = self.element.child("ExtendedData") else { return };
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
                    splices.replace(value.inner, quick_xml::escape::partial_escape(json::in_ascii(&list)).into_owned());
                }
            }
        }
    }
}

/// The text of each vertex of a point, line, ring or track.
fn vertices_of<'a>(element: &Element<'a>) -> Vec<&'a str> {
    match element.child("coordinates") {
        Some(coordinates) => kml::tuples(coordinates),
        None => {
            element.children_named("coord").map(|place| place.inner).filter(|text| !text.trim().is_empty()).collect()
        }
    }
}

/// The index of each vertex of a track among its places. A place may be empty, and is then no vertex.
fn filled_places(track: &Element) -> Vec<usize> {
    let places = track.children_named("coord").enumerate();
    places.filter(|(_, place)| !place.inner.trim().is_empty()).map(|(index, _)| index).collect()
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
    let inserted = between(&items[origin.from].text(), &items[origin.to].text(), origin.fraction);
    inserted.map_or(nearest.outer.into(), |text| nearest.with_inner(&text).into())
}

/// A copy of `model` with other content. Ids must be unique, so only the first copy has that of the model.
fn copy_with_inner<'a>(model: &Element<'a>, inner: &str, written_ids: &mut FxHashSet<&'a str>) -> String {
    let mut tag = Splices::new(model.tag);
    if let Some(id) = model.raw_attribute("id")
        && !written_ids.insert(id.value)
    {
        tag.remove(id.outer);
    }
    format!("<{}>{inner}</{}>", tag.finish(), model.full_name())
}
