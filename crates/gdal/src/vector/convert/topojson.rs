//! Writes TopoJSON, whose arcs are the simplifier's own. Each layer is one object.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use drape_data::Crs;
use drape_geometry::antimeridian::Wrap;
use drape_geometry::network::{ArcUse, Arcs};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::vertices::position;
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::flat::{FeatureParts, FlatMap};
use super::geojson;
use super::geojson::{crs_member, format_values};
use super::table::OutputTable;
use super::vertex_losses::Extra;
use super::winding::is_backwards;
use crate::error::Cause;
use crate::vector::read::topojson::GEOMETRY_MEMBERS;

/// If a few vertices need more than so many decimals beyond the rest, whole numbers for all would be no shorter.
const MAX_EXTRA_DECIMALS: i32 = 3;

/// A grid that every vertex is on, so that arcs can be written as small steps.
#[derive(Clone, Copy)]
struct Quantization {
    origin: DVec2,
    steps_per_unit: f64,
}

impl Quantization {
    fn find(map: &Paths, decimals: i32) -> Option<Self> {
        let bounds = map.bounds();
        let mut grids = (decimals..=decimals + MAX_EXTRA_DECIMALS).map(|decimals| 10.0_f64.powi(decimals));
        let is_on = |point: DVec2| point.abs_diff_eq(point.round(), 4.0 * f64::EPSILON * point.abs().max_element());
        let steps_per_unit = grids.find(|&steps| map.positions().all(|point| is_on(point * steps)))?;
        let fits_the_format = bounds.size().max_element() * steps_per_unit < f64::from(i32::MAX);
        (fits_the_format && !bounds.is_empty()).then_some(Self { origin: bounds.min, steps_per_unit })
    }

    fn steps(self, point: DVec2) -> [i64; 2] {
        ((point - self.origin) * self.steps_per_unit).round().as_i64vec2().to_array()
    }
}

/// The URN of `crs`, if it is one that a file names. Angles must be WGS 84's degrees, which readers take them for.
pub(super) fn crs_name(crs: &Crs) -> Option<String> {
    if crs.is_geographic() && crs.is_on_earth() { None } else { geojson::crs_name(crs) }
}

/// Returns notes of what the file lacks.
pub(crate) fn write(tables: &[OutputTable], path: &Path) -> Result<Vec<String>, Cause> {
    let mut flat = FlatMap::new(tables)?;
    wind_for_d3(&mut flat.map, flat.crs.and_then(|crs| Wrap::for_metric(crs.metric)));
    let heights = heights_by_position(tables).unwrap_or_else(|| {
        let note = Extra::Z.loss_note(tables.iter().flat_map(|table| table.rows.iter()));
        flat.notes.extend(note.map(|note| note + ", as a shared vertex has one height and theirs differ"));
        FxHashMap::default()
    });
    let quantization =
        tables.iter().find_map(|table| table.decimals).and_then(|decimals| Quantization::find(&flat.map, decimals));
    let encoder = Encoder::new(&flat.map, quantization, heights);
    let mut file = BufWriter::new(File::create(path)?);
    write!(file, "{{\"type\":\"Topology\",")?;
    if let Some(crs) = flat.crs
        && let Some(name) = crs_name(crs)
    {
        write!(file, "{},", crs_member(&name))?;
        flat.notes.push(format!("is in {}, and most programs take TopoJSON for degrees or pixels", crs.name));
    }
    if let Some(Quantization { origin, steps_per_unit }) = quantization {
        write!(
            file,
            "\"transform\":{},",
            json!({ "scale": ([1.0 / steps_per_unit; 2]), "translate": origin.to_array() })
        )?;
    }
    write!(file, "\"objects\":{{")?;
    let mut features = 0..;
    for (table, comma) in tables.iter().zip(commas()) {
        write!(file, "{comma}\n{}:{{\"type\":\"GeometryCollection\",\"geometries\":[", json!(table.name))?;
        for (((index, row), feature), comma) in table.rows.iter().enumerate().zip(&mut features).zip(commas()) {
            let is_single = row.shapes().all(|shape| {
                !matches!(shape.flat_type(), Wkb::wkbMultiPoint | Wkb::wkbMultiLineString | Wkb::wkbMultiPolygon)
            });
            let members = encoder.geometry(&flat.map, &flat.parts(feature), is_single);
            write!(file, "{comma}\n{{{members},{}}}", format_values(table, index, &GEOMETRY_MEMBERS))?;
        }
        write!(file, "]}}")?;
    }
    write!(file, "}},\n\"arcs\":[")?;
    let shared = (0..encoder.arcs.count()).map(|arc| &encoder.arcs.points[encoder.arcs.range(arc)]);
    let own_arc_paths = encoder.own_arc_paths.iter().map(|&path| flat.map.coords_of(&flat.map.paths[path]));
    for (points, comma) in shared.chain(own_arc_paths).zip(commas()) {
        write!(file, "{comma}\n{}", encoder.positions(points))?;
    }
    writeln!(file, "]}}")?;
    file.flush()?;
    Ok(flat.notes)
}

/// D3 takes a ring that runs anticlockwise for all of the globe outside it.
fn wind_for_d3(map: &mut Paths, wrap: Option<Wrap>) {
    for path in map.paths.iter().filter(|path| path.is_ring()) {
        let ring = &mut map.coords[path.range()];
        if is_backwards(ring.iter().copied(), wrap, path.kind == PathKind::Hole) {
            ring.reverse();
        }
    }
}

fn position_key(point: DVec2) -> [u64; 2] {
    // Adding zero makes 0 of −0.
    (point + 0.0).to_array().map(f64::to_bits)
}

/// The Z at each position that has one. `None` if there are two at one position, as at the top and foot of a wall.
fn heights_by_position(tables: &[OutputTable]) -> Option<FxHashMap<[u64; 2], f64>> {
    let mut heights = FxHashMap::default();
    for shape in tables.iter().flat_map(OutputTable::shapes).filter(|shape| shape.has_z()) {
        let lists = shape.linearized_vertex_lists();
        for vertex in lists.iter().flatten().filter(|vertex| vertex[2].is_finite()) {
            if *heights.entry(position_key(position(vertex))).or_insert(vertex[2]) != vertex[2] {
                return None;
            }
        }
    }
    Some(heights)
}

/// What goes before each item of a list.
fn commas() -> impl Iterator<Item = &'static str> {
    std::iter::once("").chain(std::iter::repeat(","))
}

/// Writes the geometry of a map in terms of its arcs.
struct Encoder {
    arcs: Arcs,
    /// The paths that have no length, in order. Each is an arc of its own, after the shared ones.
    own_arc_paths: Vec<usize>,
    quantization: Option<Quantization>,
    heights: FxHashMap<[u64; 2], f64>,
}

impl Encoder {
    fn new(map: &Paths, quantization: Option<Quantization>, heights: FxHashMap<[u64; 2], f64>) -> Self {
        let arcs = Arcs::of_map(map);
        let own_arc_paths = (0..map.paths.len()).filter(|&path| arcs.of_path(path).is_empty()).collect();
        Self { arcs, own_arc_paths, quantization, heights }
    }

    /// On a grid, the X and Y of each position but the first are a step from the one before.
    fn positions(&self, points: &[DVec2]) -> Value {
        let mut previous = [0; 2];
        let encode = |&point: &DVec2| {
            let mut numbers = match self.quantization {
                Some(quantization) => {
                    let [from_x, from_y] = std::mem::replace(&mut previous, quantization.steps(point));
                    vec![json!(previous[0] - from_x), json!(previous[1] - from_y)]
                }
                None => vec![json!(point.x), json!(point.y)],
            };
            numbers.extend(self.heights.get(&position_key(point)).map(|z| json!(z)));
            Value::from(numbers)
        };
        points.iter().map(encode).collect()
    }

    /// The numbers of the arcs of a path.
    fn path(&self, path: usize) -> Value {
        if let Ok(dot) = self.own_arc_paths.binary_search(&path) {
            return json!([self.arcs.count() + dot]);
        }
        let number = |used: &ArcUse| if used.reversed { !i64::from(used.arc) } else { i64::from(used.arc) };
        self.arcs.of_path(path).iter().map(number).collect()
    }

    /// The members of a geometry's object. Its type comes first, as readers that stream expect.
    fn geometry(
        &self,
        map: &Paths,
        FeatureParts { polygons, lines, points }: &FeatureParts,
        is_single: bool,
    ) -> String {
        let kinds: [(&str, &str, Vec<Value>); 3] = [
            (
                "Polygon",
                "arcs",
                polygons.iter().map(|rings| rings.clone().map(|ring| self.path(ring)).collect()).collect(),
            ),
            ("LineString", "arcs", lines.iter().map(|&line| self.path(line)).collect()),
            (
                "Point",
                "coordinates",
                map.points[points.clone()].iter().map(|&(point, _)| self.positions(&[point])[0].take()).collect(),
            ),
        ];
        let members = |(name, key, parts): (&str, &str, Vec<Value>)| match &parts[..] {
            [] => None,
            [only] if is_single => Some(format!("\"type\":\"{name}\",\"{key}\":{only}")),
            _ => Some(format!("\"type\":\"Multi{name}\",\"{key}\":{}", Value::from(parts))),
        };
        match &kinds.into_iter().filter_map(members).collect::<Vec<_>>()[..] {
            [] => "\"type\":null".into(),
            [only] => only.clone(),
            all => format!("\"type\":\"GeometryCollection\",\"geometries\":[{{{}}}]", all.join("},{")),
        }
    }
}
