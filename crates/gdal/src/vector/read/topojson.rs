//! Reads TopoJSON by rewriting each layer as GeoJSON.
//!
//! GDAL's own reader drops rows with no geometry, geometry collections, Z and the `crs` member, and makes text of ids.

use drape_data::Crs;
use serde_json::json;

use crate::error::Cause;
use crate::json;
use crate::vector::ogr::row::exact;

/// The layer of the objects that are no collections. It is the name that GDAL gives it.
const LOOSE_OBJECTS: &str = "\"TopoJSON\"";
/// Geometry collections within each other.
const MAX_DEPTH: usize = 32;
/// The members of a geometry object that are not passed on to its feature.
pub(crate) const GEOMETRY_MEMBERS: [&str; 6] = ["type", "arcs", "coordinates", "geometries", "geometry", "bbox"];

/// X, Y, and Z if there is one.
type Position = (f64, f64, Option<f64>);

/// A feature collection for each layer. `named_crs` is for a file that names none.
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
    let mut loose = Vec::new();
    for (name, object) in named.chain(json::items(objects).map(|object| (None, object))) {
        match member(object, "geometries") {
            Some(geometries) => {
                let features = json::items(geometries).map(|geometry| topology.feature(geometry, None));
                layers.push(collection(name.as_deref().unwrap_or(LOOSE_OBJECTS), features.collect::<Result<_, _>>()?));
            }
            None => loose.push(topology.feature(object, name.as_deref())?),
        }
    }
    if !loose.is_empty() {
        layers.push(collection(LOOSE_OBJECTS, loose));
    }
    Ok(layers)
}

fn member<'a>(object: &'a str, wanted: &str) -> Option<&'a str> {
    json::members(object).find(|(name, _)| *name == wanted).map(|(_, value)| value)
}

fn position(text: &str) -> Result<Position, Cause> {
    let mut numbers = json::items(text).map(|number| number.parse::<f64>().ok().filter(|number| number.is_finite()));
    match (numbers.next().flatten(), numbers.next().flatten()) {
        (Some(x), Some(y)) => Ok((x, y, numbers.next().flatten())),
        _ => Err("is corrupt: a position is not two numbers".into()),
    }
}

fn position_text(&(x, y, z): &Position) -> String {
    let numbers: Vec<String> = [x, y].into_iter().chain(z).map(exact).collect();
    format!("[{}]", numbers.join(","))
}

/// Applies `leaf` to what is `depth` arrays deep in `array`.
fn map_nested(array: &str, depth: usize, leaf: &impl Fn(&str) -> Result<String, Cause>) -> Result<String, Cause> {
    if depth == 0 {
        return leaf(array);
    }
    let items = json::items(array).map(|item| map_nested(item, depth - 1, leaf));
    Ok(format!("[{}]", items.collect::<Result<Vec<_>, _>>()?.join(",")))
}

struct Topology {
    /// The scale and the translation, if positions are steps on a grid.
    transform: Option<[Position; 2]>,
    arcs: Vec<Vec<Position>>,
}

impl Topology {
    fn new(transform: Option<&str>, arcs: &str) -> Result<Self, Cause> {
        let parts = transform.and_then(|transform| member(transform, "scale").zip(member(transform, "translate")));
        let transform = match parts {
            Some((scale, translate)) => Some([position(scale)?, position(translate)?]),
            None => None,
        };
        let mut topology = Self { transform, arcs: Vec::new() };
        for arc in json::items(arcs) {
            let mut positions = Vec::new();
            let mut previous = (0.0, 0.0);
            for text in json::items(arc) {
                let (x, y, z) = position(text)?;
                previous = if transform.is_some() { (previous.0 + x, previous.1 + y) } else { (x, y) };
                positions.push(topology.decoded((previous.0, previous.1, z)));
            }
            topology.arcs.push(positions);
        }
        Ok(topology)
    }

    fn decoded(&self, (x, y, z): Position) -> Position {
        match self.transform {
            Some([scale, translate]) => (x * scale.0 + translate.0, y * scale.1 + translate.1, z),
            None => (x, y, z),
        }
    }

    /// `default_id` is JSON text, for an object that has no `id`.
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
            let point = |text: &str| Ok(position_text(&self.decoded(position(text)?)));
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

    /// The positions of the arcs with these `indices`. Each arc starts where the one before it ends.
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
        Ok(format!("[{}]", positions.iter().map(position_text).collect::<Vec<_>>().join(",")))
    }
}
