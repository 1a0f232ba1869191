//! Writes TopoJSON, whose arcs are the simplifier's own. Each layer is one object.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use drape_geometry::internal::{ArcUse, Arcs, Paths};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;
use serde_json::{Value, json};

use super::Table;
use super::flat::{FlatMap, Parts};
use super::geojson::{crs_member, properties};
use crate::crs::Proj;
use crate::error::Cause;
use crate::format_count;

/// If a few vertices need more than so many decimals beyond the rest, whole numbers for all would be no shorter.
const MOST_EXTRA_DECIMALS: i32 = 3;

/// A grid that every vertex is on, so that arcs can be written as small steps.
#[derive(Clone, Copy)]
struct Grid {
    origin: DVec2,
    steps_per_unit: f64,
}

impl Grid {
    fn under(map: &Paths, decimals: i32) -> Option<Self> {
        let (bounds, all) = (map.bounds(), || map.coords.iter().chain(map.points.iter().map(|(point, _)| point)));
        let mut grids = (decimals..=decimals + MOST_EXTRA_DECIMALS).map(|decimals| 10.0_f64.powi(decimals));
        let is_on = |p: DVec2| p.abs_diff_eq(p.round(), 4.0 * f64::EPSILON * p.abs().max_element());
        let steps_per_unit = grids.find(|&steps| all().all(|&p| is_on(p * steps)))?;
        let fits_the_format = bounds.size().max_element() * steps_per_unit < f64::from(i32::MAX);
        (fits_the_format && !bounds.is_empty()).then_some(Self { origin: bounds.min, steps_per_unit })
    }

    fn steps(self, p: DVec2) -> [i64; 2] {
        ((p - self.origin) * self.steps_per_unit).round().as_i64vec2().to_array()
    }
}

/// Returns notes of what the file lacks.
pub(super) fn write(tables: &[Table], path: &Path) -> Result<Vec<String>, Cause> {
    let mut flat = FlatMap::new(tables)?;
    let arcs = Arcs::of_map(&flat.map);
    let grid = tables.iter().find_map(|table| table.decimals).and_then(|decimals| Grid::under(&flat.map, decimals));
    let mut file = BufWriter::new(File::create(path)?);
    write!(file, "{{\"type\":\"Topology\",")?;
    if let Some(crs) = flat.crs.filter(|crs| !crs.is_geographic()) {
        crs.code().into_iter().try_for_each(|code| write!(file, "{},", crs_member(&code)))?;
        flat.notes.push(format!("is in {}, and most programs take TopoJSON for degrees or pixels", crs.name));
    }
    if let Some(Grid { origin, steps_per_unit }) = grid {
        let (scale, translate) = ([1.0 / steps_per_unit; 2], origin.to_array());
        write!(file, "\"transform\":{},", json!({ "scale": scale, "translate": translate }))?;
    }
    write!(file, "\"objects\":{{")?;
    let mut features = 0..;
    for (table, comma) in tables.iter().zip(commas()) {
        write!(file, "{comma}\n{}:{{\"type\":\"GeometryCollection\",\"geometries\":[", json!(table.name))?;
        for ((row, feature), comma) in table.rows.iter().zip(&mut features).zip(commas()) {
            let is_single = row.shapes().all(|shape| {
                !matches!(shape.flat_type(), Wkb::wkbMultiPoint | Wkb::wkbMultiLineString | Wkb::wkbMultiPolygon)
            });
            let members = geometry(&flat.parts(feature), is_single, &arcs, grid);
            write!(file, "{comma}\n{{{members},\"properties\":{}}}", properties(row, &table.fields))?;
        }
        write!(file, "]}}")?;
    }
    write!(file, "}},\n\"arcs\":[")?;
    for (arc, comma) in (0..arcs.count()).zip(commas()) {
        write!(file, "{comma}\n{}", positions(&arcs.points[arcs.range(arc)], grid))?;
    }
    writeln!(file, "]}}")?;
    file.flush()?;
    let dots = (0..flat.map.paths.len()).filter(|&path| arcs.of_path(path).is_empty()).count();
    flat.notes
        .extend((dots > 0).then(|| format!("leaves out {} lines or rings that have no length", format_count(dots))));
    Ok(flat.notes)
}

/// What goes before each item of a list.
fn commas() -> impl Iterator<Item = &'static str> {
    std::iter::once("").chain(std::iter::repeat(","))
}

/// On a grid, each position but the first is a step from the one before.
fn positions(points: &[DVec2], grid: Option<Grid>) -> Value {
    let Some(grid) = grid else { return points.iter().map(|p| json!(p.to_array())).collect() };
    let step = |before: &mut [i64; 2], [x, y]: [i64; 2]| {
        let [from_x, from_y] = std::mem::replace(before, [x, y]);
        Some(json!([x - from_x, y - from_y]))
    };
    points.iter().map(|&p| grid.steps(p)).scan([0; 2], step).collect()
}

/// The members of a geometry's object. Its type comes first, as readers that stream expect.
fn geometry(Parts { polygons, lines, points }: &Parts, is_single: bool, arcs: &Arcs, grid: Option<Grid>) -> String {
    let number = |used: &ArcUse| if used.reversed { !i64::from(used.arc) } else { i64::from(used.arc) };
    let has_length = |&path: &usize| !arcs.of_path(path).is_empty();
    let path = |path: usize| arcs.of_path(path).iter().map(number).collect::<Value>();
    let polygons = polygons.iter().filter(|rings| has_length(&rings.start));
    let kinds: [(&str, &str, Vec<Value>); 3] = [
        ("Polygon", "arcs", polygons.map(|rings| rings.clone().filter(has_length).map(path).collect()).collect()),
        ("LineString", "arcs", lines.iter().copied().filter(has_length).map(path).collect()),
        ("Point", "coordinates", points.iter().map(|&point| positions(&[point], grid)[0].take()).collect()),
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
