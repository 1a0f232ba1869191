//! Reads TopoJSON by rewriting each layer as GeoJSON.
//!
//! GDAL's own reader drops rows with no geometry, geometry collections, Z and the `crs` member, and makes text of ids.

use drape_data::Crs;
use glam::DVec2;
use serde_json::json;

use crate::error::Cause;
use crate::json::{self, member};
use crate::vector::ogr::format_exact;

/// The name, as JSON, of the layer for top-level objects that are not collections. GDAL's reader uses the same name.
const UNGROUPED_LAYER_NAME: &str = "\"TopoJSON\"";
/// How deeply geometry collections may be nested.
const MAX_DEPTH: usize = 32;
/// The members of a geometry object that are not passed on to its feature.
pub(crate) const GEOMETRY_MEMBERS: [&str; 6] = ["type", "arcs", "coordinates", "geometries", "geometry", "bbox"];

#[derive(Clone, Copy)]
struct Position {
    xy: DVec2,
    z: Option<f64>,
}

/// Converts a topology to one GeoJSON feature collection for each layer. `named_crs` is the user's CRS, for a file that
/// has none.
pub(crate) fn to_geojson(text: &str, named_crs: Option<&Crs>) -> Result<Vec<String>, Cause> {
    let members: Vec<_> = json::members(json::values(text).next().unwrap_or_default()).collect();
    let find = |wanted: &str| members.iter().find(|(name, _)| *name == wanted).map(|&(_, value)| value);
    let topology = Topology::new(find("transform"), find("arcs").unwrap_or_default())?;
    let named_crs = named_crs.map(|crs| json!({ "type": "name", "properties": { "name": &*crs.wkt } }).to_string());
    let crs = find("crs").or(named_crs.as_deref()).map(|crs| format!("\"crs\":{crs},")).unwrap_or_default();
    let collection = |name: &str, features: Vec<String>| {
        format!("{{\"type\":\"FeatureCollection\",\"name\":{name},{crs}\"features\":[\n{}]}}", features.join(",\n"))
    };

    let objects = find("objects").unwrap_or_default();
    let named = json::members(objects).map(|(name, object)| (Some(format!("\"{name}\"")), object));
    let mut layers = Vec::new();
    let mut ungrouped = Vec::new();
    for (name, object) in named.chain(json::items(objects).map(|object| (None, object))) {
        match member(object, "geometries") {
            Some(geometries) => {
                let features = json::items(geometries).map(|geometry| topology.feature(geometry, None));
                layers.push(collection(
                    name.as_deref().unwrap_or(UNGROUPED_LAYER_NAME),
                    features.collect::<Result<_, _>>()?,
                ));
            }
            None => ungrouped.push(topology.feature(object, name.as_deref())?),
        }
    }
    if !ungrouped.is_empty() {
        layers.push(collection(UNGROUPED_LAYER_NAME, ungrouped));
    }
    Ok(layers)
}

fn parse_position(text: &str) -> Result<Position, Cause> {
    let mut numbers = json::items(text).map(|number| number.parse::<f64>().ok().filter(|number| number.is_finite()));
    match (numbers.next().flatten(), numbers.next().flatten()) {
        (Some(x), Some(y)) => Ok(Position { xy: DVec2::new(x, y), z: numbers.next().flatten() }),
        _ => Err("is corrupt: a position is not two numbers".into()),
    }
}

fn format_position(position: &Position) -> String {
    let numbers: Vec<String> = position.xy.to_array().into_iter().chain(position.z).map(format_exact).collect();
    format!("[{}]", numbers.join(","))
}

/// Rewrites nested JSON arrays, by applying `leaf` to the values that are `depth` levels down.
fn map_nested(array: &str, depth: usize, leaf: &impl Fn(&str) -> Result<String, Cause>) -> Result<String, Cause> {
    if depth == 0 {
        return leaf(array);
    }
    let items = json::items(array).map(|item| map_nested(item, depth - 1, leaf));
    Ok(format!("[{}]", items.collect::<Result<Vec<_>, _>>()?.join(",")))
}

/// The arcs of a file, decoded to absolute coordinates.
struct Topology {
    /// The scale and the translation, if positions are steps on a grid.
    transform: Option<[Position; 2]>,
    arcs: Vec<Vec<Position>>,
}

impl Topology {
    fn new(transform: Option<&str>, arcs: &str) -> Result<Self, Cause> {
        let parts = transform.and_then(|transform| member(transform, "scale").zip(member(transform, "translate")));
        let transform = match parts {
            Some((scale, translate)) => Some([parse_position(scale)?, parse_position(translate)?]),
            None => None,
        };
        let mut topology = Self { transform, arcs: Vec::new() };
        for arc in json::items(arcs) {
            let mut positions = Vec::new();
            // With a transform, each position of an arc is a step from the one before.
            let mut previous = DVec2::ZERO;
            for text in json::items(arc) {
                let mut position = parse_position(text)?;
                if transform.is_some() {
                    position.xy += previous;
                    previous = position.xy;
                }
                positions.push(topology.decode(position));
            }
            topology.arcs.push(positions);
        }
        Ok(topology)
    }

    /// Applies the transform, if there is one.
    fn decode(&self, position: Position) -> Position {
        match self.transform {
            Some([scale, translate]) => Position { xy: position.xy * scale.xy + translate.xy, ..position },
            None => position,
        }
    }

    /// Converts a geometry object to a GeoJSON feature. `default_id` is JSON text, for an object that has no `id`.
    fn feature(&self, object: &str, default_id: Option<&str>) -> Result<String, Cause> {
        let mut members = vec!["\"type\":\"Feature\"".to_owned()];
        let passed_on = json::members(object).filter(|(name, _)| !GEOMETRY_MEMBERS.contains(name));
        members.extend(passed_on.map(|(name, value)| format!("\"{name}\":{value}")));
        if let (None, Some(id)) = (member(object, "id"), default_id) {
            members.push(format!("\"id\":{id}"));
        }
        members.push(format!("\"geometry\":{}", self.geometry(object, 0)?));
        Ok(format!("{{{}}}", members.join(",")))
    }

    fn geometry(&self, object: &str, depth: usize) -> Result<String, Cause> {
        let kind = member(object, "type").unwrap_or_default().trim_matches('"');
        let points = |nesting: usize| {
            let point = |text: &str| Ok(format_position(&self.decode(parse_position(text)?)));
            map_nested(member(object, "coordinates").unwrap_or_default(), nesting, &point)
        };
        let lines = |nesting: usize| {
            map_nested(member(object, "arcs").unwrap_or_default(), nesting, &|indices| self.line(indices))
        };
        let coordinates = match kind {
            "Point" => points(0)?,
            "MultiPoint" => points(1)?,
            "LineString" => lines(0)?,
            "MultiLineString" | "Polygon" => lines(1)?,
            "MultiPolygon" => lines(2)?,
            "GeometryCollection" if depth == MAX_DEPTH => return Err("has collections nested too deeply".into()),
            "GeometryCollection" => {
                let part = |part: &str| self.geometry(part, depth + 1);
                let parts = map_nested(member(object, "geometries").unwrap_or_default(), 1, &part)?;
                return Ok(format!("{{\"type\":\"{kind}\",\"geometries\":{parts}}}"));
            }
            _ => return Ok("null".into()),
        };
        Ok(format!("{{\"type\":\"{kind}\",\"coordinates\":{coordinates}}}"))
    }

    /// Joins the arcs in the JSON array `indices` into an array of positions. Each arc starts where the one before it
    /// ends. A negative index `i` means the arc `!i`, reversed.
    fn line(&self, indices: &str) -> Result<String, Cause> {
        let mut positions: Vec<Position> = Vec::new();
        for text in json::items(indices) {
            let missing = || format!("is corrupt: it has no arc {text}");
            let index: i64 = text.parse().map_err(|_| missing())?;
            let arc = self.arcs.get(index.max(!index) as usize).ok_or_else(missing)?;
            let skipped = usize::from(!positions.is_empty());
            if index < 0 {
                positions.extend(arc.iter().rev().skip(skipped));
            } else {
                positions.extend(arc.iter().skip(skipped));
            }
        }
        Ok(format!("[{}]", positions.iter().map(format_position).collect::<Vec<_>>().join(",")))
    }
}
