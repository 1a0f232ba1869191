//! Locates the vertices of a placemark in the text, and the values that its tracks have for them.

use std::collections::BTreeMap;
use std::ops::Range;

use drape_data::xml::Element;

use super::geometry::{geometry_of, is_collection, members, rings, vertex_texts};

/// A point, line, ring, track or polygon of a [`Placemark`].
pub(crate) struct GeometryPart<'t, 'a> {
    pub element: &'t Element<'a>,
    /// The range of its vertices in [`Placemark::vertices`].
    pub vertices: Range<usize>,
}

/// The geometry of a placemark, in the same order as in the row that is read from it.
pub(crate) struct Placemark<'t, 'a> {
    pub element: &'t Element<'a>,
    /// The source text of each vertex.
    pub vertices: Vec<&'a str>,
    /// The points, lines, tracks and polygons.
    pub parts: Vec<GeometryPart<'t, 'a>>,
    /// The rings of all the polygons.
    pub rings: Vec<GeometryPart<'t, 'a>>,
}

impl<'t, 'a> Placemark<'t, 'a> {
    pub fn new(element: &'t Element<'a>) -> Self {
        let mut placemark = Self { element, vertices: Vec::new(), parts: Vec::new(), rings: Vec::new() };
        if let Some(geometry) = geometry_of(element) {
            placemark.add_geometry(geometry);
        }
        placemark
    }

    fn add_geometry(&mut self, element: &'t Element<'a>) {
        if is_collection(element) {
            for member in members(element) {
                self.add_geometry(member);
            }
            return;
        }
        let first_vertex = self.vertices.len();
        match element.name {
            "Polygon" => {
                for ring in rings(element) {
                    let first_vertex = self.vertices.len();
                    self.vertices.extend(vertex_texts(ring));
                    self.rings.push(GeometryPart { element: ring, vertices: first_vertex..self.vertices.len() });
                }
            }
            // If a point has several vertices, GDAL keeps the last.
            "Point" => self.vertices.extend(vertex_texts(element).pop()),
            _ => self.vertices.extend(vertex_texts(element)),
        }
        self.parts.push(GeometryPart { element, vertices: first_vertex..self.vertices.len() });
    }

    /// The name and the items of each list that `track` has beside its positions: `when`, `angles`, and
    /// sensor readings such as a heart rate.
    pub fn per_point_lists(&self, track: &GeometryPart<'t, 'a>) -> Vec<(String, Vec<&'t Element<'a>>)> {
        let mut lists: Vec<(String, Vec<&Element>)> = Vec::new();
        for name in ["when", "angles"] {
            lists.push((name.to_owned(), track.element.children_named(name).collect()));
        }
        // The readings of a single track may also be in the data of its placemark.
        let owner = if self.parts.len() == 1 { self.element } else { track.element };
        for array in owner.descendants().filter(|element| element.name == "SimpleArrayData") {
            lists.push((array.attribute("name").unwrap_or_default(), array.children_named("value").collect()));
        }
        lists.retain(|(_, items)| !items.is_empty());
        lists
    }

    /// The lists of all tracks, by name. Each has an entry for every vertex of the placemark, with its value if it has
    /// one.
    pub fn track_values(&self) -> BTreeMap<String, Vec<Option<String>>> {
        let mut values: BTreeMap<String, Vec<Option<String>>> = BTreeMap::new();
        for track in self.parts.iter().filter(|part| part.element.name == "Track") {
            let coord_indices = non_empty_coord_indices(track.element);
            for (name, items) in self.per_point_lists(track) {
                let list = values.entry(name).or_insert_with(|| vec![None; self.vertices.len()]);
                for (vertex, &index) in track.vertices.clone().zip(&coord_indices) {
                    list[vertex] = items.get(index).map(|item| item.text()).filter(|text| !text.is_empty());
                }
            }
        }
        values
    }
}

/// The indices of the `coord` elements of `track` that are vertices. An empty one is not, but still has a time.
pub(crate) fn non_empty_coord_indices(track: &Element) -> Vec<usize> {
    let coords = track.children_named("coord").enumerate();
    coords.filter(|(_, coord)| !coord.inner.trim().is_empty()).map(|(index, _)| index).collect()
}
