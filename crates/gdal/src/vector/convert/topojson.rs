//! Writes TopoJSON, with one object for each layer.
//!
//! Borders are shared as arcs, which are found as the simplifier finds them. A path gets an arc of its own if sharing
//! would change it: if its Z differs from that of another path at the same position, or if it has values for its
//! vertices, whose order and number must stay.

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
use super::winding::is_backwards;
use crate::error::Cause;
use crate::vector::ogr::Shape;
use crate::vector::read::topojson::GEOMETRY_MEMBERS;

/// How many more decimals than were asked for the grid may have. Beyond that, whole numbers would be no shorter than
/// decimals.
const MAX_EXTRA_DECIMALS: i32 = 3;

/// A grid that every vertex is on, so that arcs can be written as small whole steps.
#[derive(Clone, Copy)]
struct Quantization {
    origin: DVec2,
    steps_per_unit: f64,
}

impl Quantization {
    /// The coarsest grid with at least `decimals` that all of `map` is on, if the format can hold it.
    fn find(map: &Paths, decimals: i32) -> Option<Self> {
        let bounds = map.bounds();
        let mut grids = (decimals..=decimals + MAX_EXTRA_DECIMALS).map(|decimals| 10.0_f64.powi(decimals));
        let is_on = |point: DVec2| point.abs_diff_eq(point.round(), 4.0 * f64::EPSILON * point.abs().max_element());
        let steps_per_unit = grids.find(|&steps| map.positions().all(|point| is_on(point * steps)))?;
        let fits_the_format = bounds.size().max_element() * steps_per_unit < f64::from(i32::MAX);
        (fits_the_format && !bounds.is_empty()).then_some(Self { origin: bounds.min, steps_per_unit })
    }

    /// The position of `point` on the grid.
    fn steps(self, point: DVec2) -> [i64; 2] {
        ((point - self.origin) * self.steps_per_unit).round().as_i64vec2().to_array()
    }
}

/// The URN to declare for `crs`. There is none for the Earth's degrees, since readers take those for WGS 84.
pub(super) fn crs_name(crs: &Crs) -> Option<String> {
    if crs.is_geographic() && crs.is_on_earth() { None } else { geojson::crs_name(crs) }
}

/// Writes `tables` as one topology. Returns notes on what the file lacks.
pub(crate) fn write(tables: &[OutputTable], path: &Path) -> Result<Vec<String>, Cause> {
    let mut flat = FlatMap::new(tables)?;
    if flat.map.has_heights() {
        flat.map.heights.resize(flat.map.coords.len(), f64::NAN);
    }
    wind_for_d3(&mut flat.map, flat.crs.and_then(|crs| Wrap::for_metric(crs.metric)));
    let quantization =
        tables.iter().find_map(|table| table.decimals).and_then(|decimals| Quantization::find(&flat.map, decimals));
    let encoder = Encoder::new(&flat.map, tables, quantization);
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
    for (table, comma) in tables.iter().zip(list_separators()) {
        write!(file, "{comma}\n{}:{{\"type\":\"GeometryCollection\",\"geometries\":[", json!(table.name))?;
        for (((index, row), feature), comma) in table.rows.iter().enumerate().zip(&mut features).zip(list_separators())
        {
            let is_single = row.shapes().all(|shape| {
                !matches!(shape.flat_type(), Wkb::wkbMultiPoint | Wkb::wkbMultiLineString | Wkb::wkbMultiPolygon)
            });
            let members = encoder.geometry(&flat.parts(feature), is_single);
            write!(file, "{comma}\n{{{members},{}}}", format_values(table, index, &GEOMETRY_MEMBERS))?;
        }
        write!(file, "]}}")?;
    }
    write!(file, "}},\n\"arcs\":[")?;
    for (arc, comma) in encoder.all_arcs().zip(list_separators()) {
        write!(file, "{comma}\n{arc}")?;
    }
    writeln!(file, "]}}")?;
    file.flush()?;
    Ok(flat.notes)
}

/// Makes outer rings run clockwise, and holes anticlockwise. D3 takes an outer ring that runs the other way for all of
/// the globe outside it.
fn wind_for_d3(map: &mut Paths, wrap: Option<Wrap>) {
    for path in map.paths.iter().filter(|path| path.is_ring()) {
        let ring = &mut map.coords[path.range()];
        if is_backwards(ring.iter().copied(), wrap, path.kind == PathKind::Hole) {
            ring.reverse();
            if let Some(heights) = map.heights.get_mut(path.range()) {
                heights.reverse();
            }
        }
    }
}

fn position_key(point: DVec2) -> [u64; 2] {
    // Adding zero makes 0 of −0.
    (point + 0.0).to_array().map(f64::to_bits)
}

/// The separator before each item of a list.
fn list_separators() -> impl Iterator<Item = &'static str> {
    std::iter::once("").chain(std::iter::repeat(","))
}

/// Appends the Z of each point in `shape` that a flat map has, or NaN for a point that has no Z.
fn collect_point_heights(shape: Shape, heights: &mut Vec<f64>) {
    if shape.flat_type() == Wkb::wkbPoint {
        let vertices =
            shape.vertex_lists().into_iter().flatten().filter(|vertex| Paths::is_valid_position(position(vertex)));
        heights.extend(vertices.map(|vertex| if shape.has_z() { vertex[2] } else { f64::NAN }));
    }
    for part in shape.parts() {
        collect_point_heights(part, heights);
    }
}

/// Encodes the geometry of a map in terms of arcs.
struct Encoder<'a> {
    map: &'a Paths,
    quantization: Option<Quantization>,
    /// The shared arcs. They have an entry for every path of the map, which is empty for those in `unshared_paths`.
    arcs: Arcs,
    /// The Z at each position of the shared arcs, or NaN. It is empty if the map has no Z.
    shared_heights: FxHashMap<[u64; 2], f64>,
    /// The sorted indices of the paths that are an arc of their own. Those arcs are numbered after the shared ones.
    unshared_paths: Vec<usize>,
    /// The Z of each point of the map, or NaN.
    point_heights: Vec<f64>,
}

impl<'a> Encoder<'a> {
    /// `map` is the geometry of `tables`, and has either no heights or one for every coordinate.
    fn new(map: &'a Paths, tables: &[OutputTable], quantization: Option<Quantization>) -> Self {
        let has_vertex_values: Vec<bool> =
            tables.iter().flat_map(|table| table.has_vertex_values.iter().copied()).collect();
        let mut shared_heights = FxHashMap::default();
        let mut shared = Paths::default();
        for path in &map.paths {
            let coords = map.coords_of(path);
            // The first path to reach a position decides its Z.
            let agrees = |(&point, &z): (&DVec2, &f64)| {
                let shared_z: f64 = *shared_heights.entry(position_key(point)).or_insert(z);
                shared_z == z || (shared_z.is_nan() && z.is_nan())
            };
            let heights = map.heights.get(path.range()).unwrap_or_default();
            let is_shared = !has_vertex_values[path.feature as usize] && coords.iter().zip(heights).all(agrees);
            shared.push(path.kind, path.feature, if is_shared { coords } else { &[] }.iter().copied());
        }
        let arcs = Arcs::of_map(&shared);
        // A path with no length gets no shared arc either.
        let unshared_paths = (0..map.paths.len()).filter(|&path| arcs.of_path(path).is_empty()).collect();
        let mut point_heights = Vec::new();
        if !map.points.is_empty() {
            for shape in tables.iter().flat_map(OutputTable::shapes) {
                collect_point_heights(shape, &mut point_heights);
            }
        }
        Self { map, quantization, arcs, shared_heights, unshared_paths, point_heights }
    }

    /// The positions of every arc, in the order of their numbers.
    fn all_arcs(&self) -> impl Iterator<Item = Value> {
        let shared = (0..self.arcs.count()).map(|arc| {
            let points = &self.arcs.points[self.arcs.range(arc)];
            self.positions(points, |index| self.shared_heights.get(&position_key(points[index])).copied())
        });
        let unshared = self.unshared_paths.iter().map(|&path| {
            let range = self.map.paths[path].range();
            self.positions(&self.map.coords[range.clone()], |index| self.map.heights.get(range.start + index).copied())
        });
        shared.chain(unshared)
    }

    /// Encodes `points`, with the Z that `height` gives for each index. On a grid, the X and Y of each position but the
    /// first are steps from the one before.
    fn positions(&self, points: &[DVec2], height: impl Fn(usize) -> Option<f64>) -> Value {
        let mut previous = [0; 2];
        let encode = |(index, &point): (usize, &DVec2)| {
            let mut numbers = match self.quantization {
                Some(quantization) => {
                    let [x, y] = quantization.steps(point);
                    let [previous_x, previous_y] = std::mem::replace(&mut previous, [x, y]);
                    vec![json!(x - previous_x), json!(y - previous_y)]
                }
                None => vec![json!(point.x), json!(point.y)],
            };
            numbers.extend(height(index).filter(|z| z.is_finite()).map(|z| json!(z)));
            Value::from(numbers)
        };
        points.iter().enumerate().map(encode).collect()
    }

    /// The numbers of the arcs of the path with this index. That of a reversed arc has its bits inverted.
    fn path(&self, path: usize) -> Value {
        if let Ok(index) = self.unshared_paths.binary_search(&path) {
            return json!([self.arcs.count() + index]);
        }
        let number = |used: &ArcUse| if used.reversed { !i64::from(used.arc) } else { i64::from(used.arc) };
        self.arcs.of_path(path).iter().map(number).collect()
    }

    fn point(&self, index: usize) -> Value {
        self.positions(&[self.map.points[index].0], |_| self.point_heights.get(index).copied())[0].take()
    }

    /// The members of the geometry object for one feature. Its type comes first, as streaming readers expect. A single
    /// part is written as a multi-geometry unless the feature `is_single`.
    fn geometry(&self, parts: &FeatureParts, is_single: bool) -> String {
        let polygons = parts.polygons.iter().map(|rings| rings.clone().map(|ring| self.path(ring)).collect());
        let kinds: [(&str, &str, Vec<Value>); 3] = [
            ("Polygon", "arcs", polygons.collect()),
            ("LineString", "arcs", parts.lines.iter().map(|&line| self.path(line)).collect()),
            ("Point", "coordinates", parts.points.clone().map(|point| self.point(point)).collect()),
        ];
        let format_members = |(type_name, key, parts): (&str, &str, Vec<Value>)| match &parts[..] {
            [] => None,
            [part] if is_single => Some(format!("\"type\":\"{type_name}\",\"{key}\":{part}")),
            _ => Some(format!("\"type\":\"Multi{type_name}\",\"{key}\":{}", Value::from(parts))),
        };
        match &kinds.into_iter().filter_map(format_members).collect::<Vec<_>>()[..] {
            [] => "\"type\":null".into(),
            [members] => members.clone(),
            all => format!("\"type\":\"GeometryCollection\",\"geometries\":[{{{}}}]", all.join("},{")),
        }
    }
}
