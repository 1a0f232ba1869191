//! What a source says about its tiles.
//!
//! Positions and areas are in world coordinates, which run from 0 to 1 eastward and southward over the Mercator square.

use drape_data::source::TileEncoding;
use drape_geometry::plane::Bounds;
use glam::DVec2;
use serde_json::Value;

use crate::mercator::{TileId, world_from_degrees};

/// The finest zoom that is read. Its pixels are a few centimetres wide, and their coordinates still fit in 31 bits.
pub(crate) const MAX_ZOOM: u8 = 21;

/// A longer attribution is cut off after this many characters.
const MAX_CREDIT_LENGTH: usize = 300;

/// What a source says about its tiles. It may leave out any of this.
#[derive(Clone, Debug, Default)]
pub struct TileMetadata {
    /// The coarsest zoom that has tiles.
    pub min_zoom: u8,
    /// The finest zoom that has tiles.
    pub max_zoom: Option<u8>,
    /// The area that has tiles, in world coordinates.
    pub area: Option<Bounds>,
    /// How the pixels encode heights.
    pub encoding: Option<TileEncoding>,
    /// Whether the pixels encode heights with factors of the source's own, which are not supported.
    pub has_custom_encoding: bool,
    /// The attribution, as plain text.
    pub credit: Option<String>,
    /// Whether the tiles hold vector shapes instead of pixels.
    pub are_vectors: bool,
}

impl TileMetadata {
    /// Reads a TileJSON, or the same keys from an archive. An invalid value counts as absent, as TileJSON requires.
    pub fn from_json(json: &Value) -> Self {
        // TileJSON's default of 30 says nothing about the tiles.
        let zoom = |key: &str| {
            parse_number(&json[key]).filter(|zoom| (0.0..30.0).contains(zoom)).map(|zoom| (zoom as u8).min(MAX_ZOOM))
        };
        let min_zoom = zoom("minzoom").unwrap_or(0);
        let format = json["format"].as_str().unwrap_or_default();
        let encoding = json["encoding"].as_str().unwrap_or_default().to_lowercase();
        Self {
            min_zoom,
            max_zoom: zoom("maxzoom").filter(|&max_zoom| max_zoom >= min_zoom),
            area: parse_bounds(&json["bounds"]),
            encoding: encoding.parse().ok(),
            has_custom_encoding: encoding == "custom",
            credit: json["attribution"].as_str().map(plain_text).filter(|text| !text.is_empty()),
            are_vectors: format == "pbf" || format.contains("vector-tile"),
        }
    }

    /// Estimates the area of a source from the bounding box of the tiles at each zoom, given coarsest first.
    ///
    /// A finer zoom gives a tighter box. But it is ignored if it covers much less, as a zoom for one town in a country does.
    pub fn area_of_zooms(zooms: impl IntoIterator<Item = (u8, Bounds)>) -> Option<Bounds> {
        let best = zooms.into_iter().reduce(|(zoom, area), (finer_zoom, finer_area)| {
            let tile_side = 0.5_f64.powi(zoom.into());
            let reach = finer_area.grown(tile_side);
            if reach.contains(area.min) && reach.contains(area.max) { (finer_zoom, finer_area) } else { (zoom, area) }
        });
        best.map(|(_, area)| area)
    }

    /// The part of `wanted` that has tiles, on the same side of 180° as `wanted`. Returns `None` if no part has.
    pub fn covered_part(&self, wanted: Bounds) -> Option<Bounds> {
        let Some(area) = self.area else { return Some(wanted) };
        if self.spans_all_longitudes() {
            let endless_strip = Bounds { min: area.min.with_x(f64::MIN), max: area.max.with_x(f64::MAX) };
            return Some(wanted.intersection(endless_strip)).filter(has_area);
        }
        let shifted =
            [DVec2::ZERO, DVec2::X, DVec2::NEG_X].map(|shift| Bounds { min: area.min + shift, max: area.max + shift });
        shifted.into_iter().map(|area| area.intersection(wanted)).find(has_area)
    }

    /// Whether the source says that its tiles go all the way round the world.
    pub fn spans_all_longitudes(&self) -> bool {
        self.area.is_some_and(|area| area.size().x > 0.999)
    }

    /// Whether `tile` is within the source's zooms and area, and so worth requesting.
    pub(crate) fn may_have(&self, tile: TileId) -> bool {
        let zooms = self.min_zoom..=self.max_zoom.unwrap_or(MAX_ZOOM);
        zooms.contains(&tile.zoom) && self.covered_part(tile.area()).is_some()
    }
}

fn has_area(bounds: &Bounds) -> bool {
    bounds.size().min_element() > 0.0
}

/// Reads a finite number, which may be a string because MBTiles stores every value as text.
fn parse_number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

/// Reads west, south, east and north from an array, or from text with commas between them.
fn parse_bounds(bounds: &Value) -> Option<Bounds> {
    let sides: Vec<Value> = match bounds {
        Value::Array(sides) => sides.clone(),
        Value::String(text) => text.split(',').map(Value::from).collect(),
        _ => return None,
    };
    let degrees: Vec<f64> = sides.iter().map(parse_number).collect::<Option<_>>()?;
    Some(world_from_degrees(degrees.try_into().ok()?)).filter(has_area)
}

/// Converts an attribution, which may be HTML, to one line of text without tags or entities.
fn plain_text(html: &str) -> String {
    let mut pieces = html.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (tag, after_tag) = piece.split_once('>').unwrap_or(("", piece));
        if starts_a_line(tag) {
            text.push(' ');
        }
        text += after_tag;
    }
    let line = html_escape::decode_html_entities(&text).split_whitespace().collect::<Vec<_>>().join(" ");
    line.chars().filter(|character| !character.is_control()).take(MAX_CREDIT_LENGTH).collect()
}

/// Whether an HTML tag, given without its angle brackets, starts a new line.
fn starts_a_line(tag: &str) -> bool {
    let name = tag.split([' ', '/']).next().unwrap_or_default();
    ["br", "p", "div", "li"].iter().any(|block| name.eq_ignore_ascii_case(block))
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
        let metadata = TileMetadata::from_json(
            &json!({ "minzoom": "3", "maxzoom": -1, "bounds": "170,-10,-170,10", "encoding": 5 }),
        );
        assert_eq!((metadata.min_zoom, metadata.max_zoom, metadata.encoding), (3, None, None));
        assert_eq!([0, 4, 7].map(|x| metadata.may_have(TileId { zoom: 3, x, y: 3 })), [true, false, true]);
    }
}
