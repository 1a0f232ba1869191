//! Finds the *solids* of a map: the features that are 3D objects or parts of them, such as buildings.
//!
//! The rest of this crate looks at a map from above. Seen that way, a wall has no area and a roof overlaps its floor.
//! Those are not faults, so the checker skips solids, and the cleaner and the simplifier leave them unchanged.

use std::borrow::Cow;

use geo::{Intersects, Polygon};
use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::box_tree::{BoxTree, pack};
use crate::geo_types::to_polygon;
use crate::ground::GroundScale;
use crate::paths::{Path, Paths, parts_of};
use crate::plane::{Bounds, position_key, segment_key};

/// Seen from above, an upright wall has at most this fraction of its area from the side, and of its length squared.
const MAX_UPRIGHT_PLAN_FRACTION: f64 = 0.01;
/// The limit on the same fraction for a wall that leans, by up to about 6°. Such a wall must also be flat.
const MAX_LEANING_PLAN_FRACTION: f64 = 0.1;
/// The limit on the same fraction for a wall that turns corners, whose top must follow its base closely.
const MAX_BENT_PLAN_FRACTION: f64 = 1e-4;
/// The vertices of a leaning wall are no further from one plane than this fraction of the wall's overhang.
const MAX_WARP_FRACTION: f64 = 0.1;
/// A smaller area is only a rounding error.
const MIN_WALL_AREA_M2: f64 = 1e-6;

/// The features that have a wall, that share an edge with a wall, or whose polygons are the faces of one 3D surface.
pub(crate) fn find_solids(map: &Paths, scale: &GroundScale) -> FxHashSet<u32> {
    if !map.has_heights() {
        return FxHashSet::default();
    }
    let rings = || map.paths.par_iter().filter(|path| path.is_ring());
    let walls: Vec<&Path> = rings().filter(|ring| !ring.is_hole() && is_wall(map, ring, scale)).collect();
    let mut solids: FxHashSet<u32> = walls.iter().map(|wall| wall.feature).collect();

    // A building's roofs and floors may be features of their own.
    let vertex_key = |index: usize| (position_key(map.coords[index]), (map.height(index) + 0.0).to_bits());
    let wall_vertices: FxHashSet<_> = walls.iter().flat_map(|wall| wall.range()).map(vertex_key).collect();
    let adjoins_wall = |ring: &&Path| {
        let is_on_wall = |index: usize| wall_vertices.contains(&vertex_key(index));
        ring.range().skip(1).any(|end| is_on_wall(end - 1) && is_on_wall(end))
    };
    solids.par_extend(rings().filter(adjoins_wall).map(|ring| ring.feature));

    let features = map.paths.par_chunk_by(|a, b| a.feature == b.feature);
    let undecided = features.filter(|paths| !solids.contains(&paths[0].feature));
    let surfaces: Vec<u32> = undecided.filter(|paths| is_surface(map, paths)).map(|paths| paths[0].feature).collect();
    solids.extend(surfaces);
    solids
}

/// Returns `map` with the rings of its solids marked as fixed.
pub(crate) fn with_solids_fixed<'a>(map: &'a Paths, scale: &GroundScale) -> Cow<'a, Paths> {
    let solids = find_solids(map, scale);
    if solids.is_empty() {
        return Cow::Borrowed(map);
    }
    let mut map = map.clone();
    for path in &mut map.paths {
        path.fixed |= path.is_ring() && solids.contains(&path.feature);
    }
    Cow::Owned(map)
}

/// Whether `ring` has an area when seen from the side, and next to none when seen from above.
fn is_wall(map: &Paths, ring: &Path, scale: &GroundScale) -> bool {
    let Some(&origin) = map.coords_of(ring).first() else { return false };
    let scale = scale.at(origin);
    let base_m = map.height(ring.range().start);
    let offset_m = |index: usize| ((map.coords[index] - origin) * scale).extend(map.height(index) - base_m);

    // The normal's length is the ring's area, and its Z is the signed area from above.
    let mut normal = DVec3::ZERO;
    // Unlike the signed area, this is not zero for a figure of eight.
    let mut unsigned_plan_area = 0.0;
    let mut plan_perimeter = 0.0;
    let mut tallest_vertical_edge: f64 = 0.0;
    for index in ring.range().skip(1) {
        let [start, end] = [index - 1, index].map(offset_m);
        let triangle = start.cross(end) / 2.0;
        normal += triangle;
        unsigned_plan_area += triangle.z.abs();
        plan_perimeter += start.truncate().distance(end.truncate());
        if map.coords[index - 1] == map.coords[index] {
            tallest_vertical_edge = tallest_vertical_edge.max((end.z - start.z).abs());
        }
    }

    let plan_length = plan_perimeter / 2.0;
    let side_area = normal.truncate().length();
    let plan_fraction = unsigned_plan_area / side_area.min(plan_length.powi(2));
    // A long, thin parcel with one wrong height is as steep as a leaning wall, but it is warped.
    let is_flat = || {
        let max_warp_m = MAX_WARP_FRACTION * unsigned_plan_area / plan_length;
        ring.range().all(|index| offset_m(index).dot(normal.normalize()).abs() <= max_warp_m)
    };
    let is_straight_wall = side_area > MIN_WALL_AREA_M2
        && (plan_fraction <= MAX_UPRIGHT_PLAN_FRACTION || (plan_fraction <= MAX_LEANING_PLAN_FRACTION && is_flat()));

    let unfolded_area = tallest_vertical_edge * plan_length;
    let is_bent_wall = unfolded_area > MIN_WALL_AREA_M2 && normal.z.abs() <= MAX_BENT_PLAN_FRACTION * unfolded_area;
    is_straight_wall || is_bent_wall
}

/// One polygon of a feature that has heights.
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
            bounds: map.bounds_of(&rings[0]),
            lowest_m: heights().fold(f64::NAN, f64::min),
            highest_m: heights().fold(f64::NAN, f64::max),
        }
    }

    /// The face as seen from above.
    fn plan(&self, map: &Paths) -> Polygon {
        to_polygon(self.rings.iter().map(|ring| map.coords_of(ring)))
    }
}

/// Whether merging the polygons among one feature's `paths` would lose heights, such as the ridge of a roof or the
/// floor below it.
fn is_surface(map: &Paths, paths: &[Path]) -> bool {
    let polygons = parts_of(paths).filter(|part| part[0].is_ring());
    let mut faces: Vec<Face> = polygons.map(|rings| Face::new(map, rings)).collect();
    let lowest_m = faces.iter().map(|face| face.lowest_m).fold(f64::NAN, f64::min);
    let has_relief = faces.iter().any(|face| face.highest_m > lowest_m);
    faces.len() > 1 && has_relief && (any_share_an_edge(map, &faces) || any_are_stacked(map, &mut faces))
}

fn any_share_an_edge(map: &Paths, faces: &[Face]) -> bool {
    let mut face_of_edge = FxHashMap::default();
    for (index, face) in faces.iter().enumerate() {
        for &[start, end] in face.rings.iter().flat_map(|ring| map.coords_of(ring).array_windows()) {
            if start != end && *face_of_edge.entry(segment_key(start, end)).or_insert(index) != index {
                return true;
            }
        }
    }
    false
}

/// Whether any of `faces` lies wholly above another, and overlaps it in plan. This reorders the faces.
fn any_are_stacked(map: &Paths, faces: &mut [Face]) -> bool {
    pack(faces, &|face| face.bounds.centre());
    let tree = BoxTree::new(faces.iter().map(|face| face.bounds));
    faces.iter().any(|lower| {
        tree.any(&lower.bounds.into(), |leaf| {
            let upper = &faces[leaf];
            upper.lowest_m > lower.highest_m && upper.plan(map).intersects(&lower.plan(map))
        })
    })
}
