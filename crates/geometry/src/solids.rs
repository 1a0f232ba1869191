//! Finds the features that are 3D objects, such as buildings.
//!
//! All else in this crate looks at a map from above. Seen so, a wall has no area and a roof overlaps its floor. Those are
//! no faults, so `check` passes over such features, and `clean` and `simplify` leave them as they are.

use std::borrow::Cow;

use geo::{Intersects, Polygon};
use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::box_tree::{BoxTree, pack};
use crate::footprints;
use crate::ground::GroundScale;
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, key};

/// Seen from above, a wall has at most this fraction of the area that it has from the side, and of its length squared.
const MAX_PLAN_FRACTION: f64 = 0.01;
/// The same for a wall that leans, by up to about 6°. It must also be flat.
const MAX_LEANING_PLAN_FRACTION: f64 = 0.1;
/// The vertices of a leaning wall are within this fraction of its overhang from one plane.
const MAX_WARP_FRACTION: f64 = 0.1;
/// As [`MAX_PLAN_FRACTION`], for a wall that turns corners, whose top must follow its foot closely.
const MAX_BENT_PLAN_FRACTION: f64 = 1e-4;
/// Less area than this is rounding.
const MIN_WALL_AREA_M2: f64 = 1e-6;

/// The features that have a wall, that meet a wall along an edge, or whose polygons are the faces of one surface.
pub(crate) fn features(map: &Paths, scale: &GroundScale) -> FxHashSet<u32> {
    if !map.has_heights() {
        return FxHashSet::default();
    }
    let rings = || map.paths.par_iter().filter(|path| path.is_ring());
    let walls: Vec<&Path> = rings().filter(|ring| !ring.is_hole() && is_upright(map, ring, scale)).collect();
    let mut solids: FxHashSet<u32> = walls.iter().map(|wall| wall.feature).collect();

    // Roofs and floors may be rows of their own.
    let vertex = |index: usize| (key(map.coords[index]), (map.height(index) + 0.0).to_bits());
    let on_walls: FxHashSet<_> = walls.iter().flat_map(|wall| wall.range()).map(vertex).collect();
    let meets_a_wall = |ring: &&Path| {
        let is_on_wall = |index: usize| on_walls.contains(&vertex(index));
        ring.range().skip(1).any(|end| is_on_wall(end - 1) && is_on_wall(end))
    };
    solids.par_extend(rings().filter(meets_a_wall).map(|ring| ring.feature));

    let features = map.paths.par_chunk_by(|a, b| a.feature == b.feature);
    let undecided = features.filter(|paths| !solids.contains(&paths[0].feature));
    let surfaces: Vec<u32> = undecided.filter(|paths| is_surface(map, paths)).map(|paths| paths[0].feature).collect();
    solids.extend(surfaces);
    solids
}

/// `map`, with the rings of its solids fixed.
pub(crate) fn with_solids_fixed<'a>(map: &'a Paths, scale: &GroundScale) -> Cow<'a, Paths> {
    let solids = features(map, scale);
    if solids.is_empty() {
        return Cow::Borrowed(map);
    }
    let mut map = map.clone();
    for path in &mut map.paths {
        path.fixed |= path.is_ring() && solids.contains(&path.feature);
    }
    Cow::Owned(map)
}

/// Whether `ring` has an area from the side, and next to none from above.
fn is_upright(map: &Paths, ring: &Path, scale: &GroundScale) -> bool {
    let Some(&origin) = map.coords_of(ring).first() else { return false };
    let scale = scale.at(origin);
    let base_m = map.height(ring.range().start);
    let in_metres = |index: usize| ((map.coords[index] - origin) * scale).extend(map.height(index) - base_m);

    // Its length is the ring's area, and its Z the signed area from above.
    let mut normal = DVec3::ZERO;
    // Unlike the signed area, this is not zero for a figure of eight.
    let mut swept_plan_area = 0.0;
    let mut plan_perimeter = 0.0;
    let mut tallest_vertical_edge: f64 = 0.0;
    for end in ring.range().skip(1) {
        let [a, b] = [end - 1, end].map(in_metres);
        let triangle = a.cross(b) / 2.0;
        normal += triangle;
        swept_plan_area += triangle.z.abs();
        plan_perimeter += a.truncate().distance(b.truncate());
        if map.coords[end - 1] == map.coords[end] {
            tallest_vertical_edge = tallest_vertical_edge.max((b.z - a.z).abs());
        }
    }
    let plan_length = plan_perimeter / 2.0;
    let side_area = normal.truncate().length();
    let plan_fraction = swept_plan_area / side_area.min(plan_length.powi(2));
    // A long, thin parcel with one wrong height is as steep as a leaning wall, but it is warped.
    let is_flat = || {
        let max_warp_m = MAX_WARP_FRACTION * swept_plan_area / plan_length;
        ring.range().all(|index| in_metres(index).dot(normal.normalize()).abs() <= max_warp_m)
    };
    let is_straight_wall = side_area > MIN_WALL_AREA_M2
        && (plan_fraction <= MAX_PLAN_FRACTION || (plan_fraction <= MAX_LEANING_PLAN_FRACTION && is_flat()));
    let bent_area = tallest_vertical_edge * plan_length;
    is_straight_wall || (bent_area > MIN_WALL_AREA_M2 && normal.z.abs() <= MAX_BENT_PLAN_FRACTION * bent_area)
}

/// One polygon of a feature.
struct Face<'a> {
    rings: &'a [Path],
    bounds: Bounds,
    lowest_m: f64,
    highest_m: f64,
}

impl<'a> Face<'a> {
    fn new(map: &Paths, rings: &'a [Path]) -> Self {
        let heights = || rings.iter().flat_map(Path::range).map(|index| map.height(index));
        Self {
            rings,
            bounds: Bounds::from_points(map.coords_of(&rings[0]).iter().copied()),
            lowest_m: heights().fold(f64::NAN, f64::min),
            highest_m: heights().fold(f64::NAN, f64::max),
        }
    }

    fn plan(&self, map: &Paths) -> Polygon {
        footprints::polygon(self.rings.iter().map(|ring| map.coords_of(ring)))
    }
}

/// Whether to merge the polygons among the `paths` of one feature would lose heights, as it would lose the ridge of a roof
/// or the floor below it.
fn is_surface(map: &Paths, paths: &[Path]) -> bool {
    let polygons = paths.chunk_by(|_, next| next.is_hole()).filter(|part| part[0].is_ring());
    let mut faces: Vec<Face> = polygons.map(|rings| Face::new(map, rings)).collect();
    let lowest_m = faces.iter().map(|face| face.lowest_m).fold(f64::NAN, f64::min);
    let has_relief = faces.iter().any(|face| face.highest_m > lowest_m);
    faces.len() > 1 && has_relief && (share_an_edge(map, &faces) || lie_over_each_other(map, &mut faces))
}

fn share_an_edge(map: &Paths, faces: &[Face]) -> bool {
    let mut face_of_edge = FxHashMap::default();
    faces.iter().enumerate().any(|(index, face)| {
        let edges = face.rings.iter().flat_map(|ring| map.coords_of(ring).array_windows());
        let mut edges = edges.filter(|[a, b]| a != b).map(|&[a, b]| [key(a).min(key(b)), key(a).max(key(b))]);
        edges.any(|edge| *face_of_edge.entry(edge).or_insert(index) != index)
    })
}

fn lie_over_each_other(map: &Paths, faces: &mut [Face]) -> bool {
    pack(faces, &|face| face.bounds.centre());
    let tree = BoxTree::new(faces.iter().map(|face| face.bounds));
    faces.iter().any(|lower| {
        let is_above = |upper: &Face| upper.lowest_m > lower.highest_m && upper.plan(map).intersects(&lower.plan(map));
        tree.find(&lower.bounds.into(), |leaf| is_above(&faces[leaf]).then_some(())).is_some()
    })
}
