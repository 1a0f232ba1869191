//! Finds the geometry elements of KML, and the text of their vertices.

use drape_data::xml::Element;

/// The children of a `Polygon` that hold its outer ring and its holes.
pub(crate) const BOUNDARIES: [&str; 2] = ["outerBoundaryIs", "innerBoundaryIs"];

/// Whether `element` is one of the geometries that drape reads. A `Model` is not.
pub(crate) fn is_geometry(element: &Element) -> bool {
    is_collection(element) || ["Point", "LineString", "LinearRing", "Polygon", "Track"].contains(&element.name)
}

/// Whether `element` is a geometry that consists of other geometries.
pub(crate) fn is_collection(element: &Element) -> bool {
    ["MultiGeometry", "MultiTrack"].contains(&element.name)
}

/// The geometries that are direct children of `parent`.
pub(crate) fn members<'t, 'a>(parent: &'t Element<'a>) -> impl Iterator<Item = &'t Element<'a>> {
    parent.children.iter().filter(|child| is_geometry(child))
}

/// The element that holds the geometry of `placemark`.
pub(crate) fn geometry_of<'t, 'a>(placemark: &'t Element<'a>) -> Option<&'t Element<'a>> {
    members(placemark).next()
}

/// The `LinearRing` elements of `polygon`, the outer one first.
pub(crate) fn rings<'t, 'a>(polygon: &'t Element<'a>) -> impl Iterator<Item = &'t Element<'a>> {
    let boundaries = BOUNDARIES.into_iter().flat_map(|name| polygon.children_named(name));
    boundaries.flat_map(|boundary| boundary.children_named("LinearRing"))
}

/// The source text of each vertex of a point, line, ring or track.
pub(crate) fn vertex_texts<'a>(geometry: &Element<'a>) -> Vec<&'a str> {
    match geometry.child("coordinates") {
        Some(coordinates) => tuples(coordinates),
        // A track may have a time with an empty position.
        None => {
            geometry.children_named("coord").map(|coord| coord.inner).filter(|text| !text.trim().is_empty()).collect()
        }
    }
}

/// Splits a `coordinates` element into the text of each vertex.
///
/// White space separates vertices, but people also put spaces round the commas within one.
pub(super) fn tuples<'a>(coordinates: &Element<'a>) -> Vec<&'a str> {
    let mut tuples = Vec::new();
    let mut rest = coordinates.inner;
    loop {
        rest = rest.trim_start_matches(|character: char| character.is_whitespace() || character == ',');
        if rest.is_empty() {
            return tuples;
        }
        if let Some(after_markup) = skip_markup(rest) {
            rest = after_markup;
        } else {
            let tuple;
            (tuple, rest) = rest.split_at(tuple_length(rest));
            tuples.push(tuple);
        }
    }
}

/// The rest of `text`, if it starts with a CDATA delimiter, a comment, an entity or a tag.
fn skip_markup(text: &str) -> Option<&str> {
    if let Some(rest) = text.strip_prefix("<![CDATA[").or(text.strip_prefix("]]>")) {
        return Some(rest);
    }
    let terminator = match text.as_bytes() {
        [b'<', b'!', b'-', b'-', ..] => "-->",
        [b'&', ..] => ";",
        [b'<' | b']', ..] => ">",
        _ => return None,
    };
    Some(text.split_once(terminator).map_or("", |(_, rest)| rest))
}

/// The length of the vertex that `text` starts with: a longitude, and up to two more numbers after commas.
fn tuple_length(text: &str) -> usize {
    let ends_number = |character: char| character.is_whitespace() || matches!(character, ',' | '<' | '&' | ']');
    let number_end = |start: usize| text[start..].find(ends_number).map_or(text.len(), |length| start + length);
    let mut end = number_end(0);
    for _ in ["latitude", "altitude"] {
        let Some(next) = text[end..].trim_start().strip_prefix(',').map(str::trim_start) else { break };
        let start = text.len() - next.len();
        // A comma after the latitude may also end the vertex, as in `9,47, 10,48`.
        let is_longitude =
            text[number_end(start)..].strip_prefix(',').is_some_and(|rest| !rest.starts_with(ends_number));
        let starts_next_vertex = text[..end].contains(',') && start > end + 1 && is_longitude;
        if next.is_empty() || next.starts_with(ends_number) || starts_next_vertex {
            break;
        }
        end = number_end(start);
    }
    end
}

/// Parses the numbers of one vertex. A word that is not a number gives `None`.
pub(crate) fn numbers(tuple: &str) -> impl Iterator<Item = Option<f64>> {
    let words = tuple.split(|character: char| character == ',' || character.is_whitespace());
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
