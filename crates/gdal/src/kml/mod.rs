//! KML, which we read ourselves: GDAL's drivers give no resolved styles, differ from each other, and cannot say where
//! in the text a line is.

mod altitude;
mod link;
mod overlay;
mod schema;
mod style;

use std::path::Path;

pub(crate) use self::altitude::PartMode;
pub(crate) use self::link::resolve;
pub(crate) use self::overlay::GroundOverlay;
pub(crate) use self::schema::{FieldType, Schemas};
pub(crate) use self::style::{ResolvedStyle, Styles};
use crate::address;
use crate::names::UniqueNames;
use drape_data::xml::Element;

/// The elements that are read as geometry.
pub(crate) const GEOMETRIES: [&str; 7] =
    ["Point", "LineString", "LinearRing", "Polygon", "MultiGeometry", "Track", "MultiTrack"];

/// The element that holds a placemark's geometry.
pub(crate) fn geometry_of<'t, 'a>(placemark: &'t Element<'a>) -> Option<&'t Element<'a>> {
    placemark.children.iter().find(|child| GEOMETRIES.contains(&child.name))
}

/// A document or a folder, with the placemarks directly in it. It is one layer.
pub(crate) struct Folder<'t, 'a> {
    pub name: String,
    pub element: &'t Element<'a>,
    pub placemarks: Vec<&'t Element<'a>>,
}

/// The folders of a file called `stem` that have placemarks. They are named as GDAL's LIBKML driver names them, since
/// scenes and scripts refer to layers by name.
pub(crate) fn folders<'t, 'a>(root: &'t Element<'a>, stem: &str) -> Vec<Folder<'t, 'a>> {
    fn visit<'t, 'a>(
        container: &'t Element<'a>,
        fallback_name: &str,
        names: &mut UniqueNames,
        found: &mut Vec<Folder<'t, 'a>>,
    ) {
        let name = container.text_at(&["name"]).filter(|name| !name.is_empty()).unwrap_or(fallback_name.to_owned());
        let placemarks: Vec<_> = container.children_named("Placemark").collect();
        // The outermost document is a layer only if it has placemarks.
        if !placemarks.is_empty() || container.name == "Folder" {
            let name = names.take(&name);
            found.extend((!placemarks.is_empty()).then_some(Folder { name, element: container, placemarks }));
        }
        let is_feature = |child: &&Element| {
            ["Document", "Folder", "Placemark", "NetworkLink"].contains(&child.name) || child.name.ends_with("Overlay")
        };
        for (index, child) in container.children.iter().filter(is_feature).enumerate() {
            if ["Document", "Folder"].contains(&child.name) {
                let numbered = format!("Layer{index}");
                visit(child, if container.name == "kml" { fallback_name } else { &numbered }, names, found);
            }
        }
    }
    let mut found = Vec::new();
    match root.name {
        "Placemark" => found.push(Folder { name: stem.to_owned(), element: root, placemarks: vec![root] }),
        _ => visit(root, stem, &mut UniqueNames::default(), &mut found),
    }
    found
}

/// What the layer of a file's own placemarks is called if the file gives it no name.
pub(crate) fn default_name(address: &Path) -> String {
    address::stem(address.parent().filter(|parent| address::format_extension(parent) == "kmz").unwrap_or(address))
}

/// The text of each vertex of a `coordinates` element. Vertices are apart by white space, but people also put spaces
/// round the commas within one.
pub(crate) fn tuples<'a>(coordinates: &Element<'a>) -> Vec<&'a str> {
    let mut tuples = Vec::new();
    let mut rest = coordinates.inner;
    loop {
        rest = rest.trim_start_matches(|letter: char| letter.is_whitespace() || letter == ',');
        if let Some(after) = rest.strip_prefix("<![CDATA[").or(rest.strip_prefix("]]>")) {
            rest = after;
        } else if rest.starts_with(['<', '&', ']']) {
            let closer = if rest.starts_with("<!--") {
                "-->"
            } else if rest.starts_with('&') {
                ";"
            } else {
                ">"
            };
            rest = rest.split_once(closer).map_or("", |(_, after)| after);
        } else if rest.is_empty() {
            return tuples;
        } else {
            let tuple;
            (tuple, rest) = rest.split_at(tuple_length(rest));
            tuples.push(tuple);
        }
    }
}

fn tuple_length(text: &str) -> usize {
    let is_end = |letter: char| letter.is_whitespace() || matches!(letter, ',' | '<' | '&' | ']');
    let number_end = |start: usize| text[start..].find(is_end).map_or(text.len(), |length| start + length);
    let mut end = number_end(0);
    for _ in ["latitude", "altitude"] {
        let Some(next) = text[end..].trim_start().strip_prefix(',').map(str::trim_start) else { break };
        let start = text.len() - next.len();
        // A comma after the latitude may also end the vertex, as in `9,47, 10,48`.
        let is_longitude = text[number_end(start)..].strip_prefix(',').is_some_and(|rest| !rest.starts_with(is_end));
        let starts_next_vertex = text[..end].contains(',') && start > end + 1 && is_longitude;
        if next.is_empty() || next.starts_with(is_end) || starts_next_vertex {
            break;
        }
        end = number_end(start);
    }
    end
}

/// The numbers of one vertex.
pub(crate) fn numbers(tuple: &str) -> impl Iterator<Item = Option<f64>> {
    let words = tuple.split(|letter: char| letter == ',' || letter.is_whitespace());
    words.filter(|word| !word.is_empty()).map(|word| word.parse().ok())
}

#[cfg(test)]
mod tests {
    #[test]
    fn vertices_are_told_apart_however_they_are_spaced() {
        let tuples = |text: &str| {
            let source = format!("<coordinates>{text}</coordinates>");
            super::tuples(&drape_data::xml::parse(&source).unwrap()).join("|")
        };
        assert_eq!(tuples("\n 9,47,1\t10,48,2 "), "9,47,1|10,48,2");
        assert_eq!(tuples("9, 47, 1 10 , 48"), "9, 47, 1|10 , 48");
        assert_eq!(tuples("9,47, 0 10,48, 0"), "9,47, 0|10,48, 0");
        assert_eq!(tuples("9,47, 10,48,"), "9,47|10,48");
        assert_eq!(tuples("<![CDATA[9,47]]><!-- 1,2 -->&#10;10,48"), "9,47|10,48");
    }
}
