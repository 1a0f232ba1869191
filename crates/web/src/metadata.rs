//! What a source says of its tiles.

use drape_data::source::TileEncoding;
use drape_geometry::plane::Bounds;
use serde_json::Value;

use crate::{TileId, world_from_degrees};

/// A pixel of it is a few centimetres, and all pixels of the world can be counted in 31 bits.
pub(crate) const LAST_ZOOM: u8 = 21;
const MOST_CREDIT_LETTERS: usize = 300;

/// What a source says of its tiles. Any of it may be left unsaid.
#[derive(Clone, Debug, Default)]
pub struct TileMetadata {
    /// The coarsest zoom.
    pub min_zoom: u8,
    /// The finest.
    pub max_zoom: Option<u8>,
    /// Where on the world they are.
    pub area: Option<Bounds>,
    /// How they hold heights.
    pub encoding: Option<TileEncoding>,
    /// Whom they are from, as plain text.
    pub credit: Option<String>,
    /// Whether they hold shapes, and no pixels.
    pub are_vectors: bool,
}

/// An attribution may be HTML. Its tags go, and its entities become letters.
fn plain_text(html: &str) -> String {
    let between_tags = html.split('<').enumerate().flat_map(|(index, part)| match part.split_once('>') {
        Some((tag, text)) if index > 0 => [if starts_a_line(tag) { " " } else { "" }, text],
        _ => ["", part],
    });
    let text: String = between_tags.collect();
    let words = html_escape::decode_html_entities(&text).split_whitespace().collect::<Vec<_>>().join(" ");
    words.chars().filter(|letter| !letter.is_control()).take(MOST_CREDIT_LETTERS).collect()
}

fn starts_a_line(tag: &str) -> bool {
    let name = tag.split([' ', '/']).next().unwrap_or_default();
    ["br", "p", "div", "li"].iter().any(|own| name.eq_ignore_ascii_case(own))
}

/// MBTiles has every value as text.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

fn area(bounds: &Value) -> Option<Bounds> {
    let listed = || bounds.as_str().map(|text| text.split(',').map(Value::from).collect());
    let sides: Vec<f64> = bounds.as_array().cloned().or_else(listed)?.iter().map(number).collect::<Option<_>>()?;
    Some(world_from_degrees(sides.try_into().ok()?)).filter(|area| area.size().min_element() > 0.0)
}

impl TileMetadata {
    /// From a TileJSON, or from the like keys of an archive. As TileJSON asks, an invalid value counts as absent.
    pub fn of_json(json: &Value) -> Self {
        // TileJSON's default of 30 tells nothing.
        let zoom = |key: &str| {
            number(&json[key]).filter(|zoom| (0.0..30.0).contains(zoom)).map(|zoom| (zoom as u8).min(LAST_ZOOM))
        };
        let min_zoom = zoom("minzoom").unwrap_or(0);
        let format = json["format"].as_str().unwrap_or_default();
        Self {
            min_zoom,
            max_zoom: zoom("maxzoom").filter(|&max_zoom| max_zoom >= min_zoom),
            area: area(&json["bounds"]),
            encoding: json["encoding"].as_str().and_then(|name| name.to_lowercase().parse().ok()),
            credit: json["attribution"].as_str().map(plain_text).filter(|text| !text.is_empty()),
            are_vectors: format == "pbf" || format.contains("vector-tile"),
        }
    }

    /// Where tiles are, from each zoom and the box round its tiles, coarsest first. A finer zoom tells that more closely,
    /// unless it is only for a part.
    pub fn area_of_zooms(zooms: impl IntoIterator<Item = (u8, Bounds)>) -> Option<Bounds> {
        let narrowed = |(zoom, area): (u8, Bounds), (finer_zoom, finer_area): (u8, Bounds)| {
            let reach = finer_area.grown(0.5_f64.powi(zoom.into()));
            if reach.contains(area.min) && reach.contains(area.max) { (finer_zoom, finer_area) } else { (zoom, area) }
        };
        zooms.into_iter().reduce(narrowed).map(|(_, area)| area)
    }

    /// The part of an area that it has tiles for, on whichever side of 180° that area is.
    pub fn part_of(&self, wanted: Bounds) -> Option<Bounds> {
        let Some(own) = self.area else { return Some(wanted) };
        if own.size().x > 0.999 {
            let strip = Bounds { min: own.min.with_x(f64::MIN), max: own.max.with_x(f64::MAX) };
            return Some(wanted.intersection(strip)).filter(|part| part.size().min_element() > 0.0);
        }
        let turned = [0.0, 1.0, -1.0]
            .map(|turn| glam::DVec2::X * turn)
            .map(|turn| Bounds { min: own.min + turn, max: own.max + turn });
        turned.into_iter().map(|own| own.intersection(wanted)).find(|part| part.size().min_element() > 0.0)
    }

    /// Whether it is worth asking for a tile.
    pub(crate) fn may_have(&self, tile: TileId) -> bool {
        (self.min_zoom..=self.max_zoom.unwrap_or(LAST_ZOOM)).contains(&tile.zoom) && self.part_of(tile.area()).is_some()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_attribution_becomes_plain_text() {
        let html = "<a href=\"https://a.example\">&copy; A &amp; B</a><br>R&D &#x00E9; <img src=x onerror=alert(1)>";
        assert_eq!(plain_text(html), "© A & B R&D é");
        assert_eq!(plain_text("<a>G&eacute;o</a>, <b>Open</b>Topo"), "Géo, OpenTopo");
    }

    #[test]
    fn a_zoom_for_one_town_does_not_crop_the_country() {
        let area = |zoom, [first, last]: [u32; 2]| {
            (zoom, TileId { zoom, x: first, y: first }.area().union(TileId { zoom, x: last, y: last }.area()))
        };
        let zooms = [area(0, [0, 0]), area(4, [8, 9]), area(5, [17, 19]), area(6, [36, 36])];
        assert_eq!(TileMetadata::area_of_zooms(zooms), Some(zooms[2].1));
    }

    #[test]
    fn values_may_be_text_and_invalid_ones_are_absent() {
        let metadata = TileMetadata::of_json(
            &json!({ "minzoom": "3", "maxzoom": -1, "bounds": "170,-10,-170,10", "encoding": 5 }),
        );
        assert_eq!((metadata.min_zoom, metadata.max_zoom, metadata.encoding), (3, None, None));
        assert_eq!([0, 4, 7].map(|x| metadata.may_have(TileId { zoom: 3, x, y: 3 })), [true, false, true]);
    }
}
