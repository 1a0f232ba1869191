//! Finds where to cut across the cracks between polygons.
//!
//! A crack may reach the outside, or join other cracks in a network that spans the map. A *bridge* is a short segment
//! from a vertex on one side of a crack to the other side. Bridges cut cracks into pieces, which are narrow gaps like
//! any other.

use glam::DVec2;
use rayon::prelude::*;

use super::linework::Linework;
use super::overlay::Overlay;
use crate::box_tree::SearchRegion;
use crate::ground::LocalScale;
use crate::network::Place;
use crate::plane::{Bounds, nearest_fraction, position_key, segment_distance};

/// No border may pass nearer to the middle of a bridge than this fraction of half its length. The two sides then face
/// each other to within about 30°, so a bridge never cuts off a corner.
const MIN_CLEARANCE_FRACTION: f64 = 0.85;

/// The bridges between the borders of different features that face uncovered ground. None is longer than the snapping
/// distance.
pub(super) fn find(overlay: &Overlay) -> Vec<[DVec2; 2]> {
    if overlay.cleaner.snap_m == 0.0 {
        return Vec::new();
    }
    let arcs = &overlay.linework.arcs;
    let exposed_owners = |[left, right]: [u32; 2]| match (overlay.owners_of(left), overlay.owners_of(right)) {
        (owners, []) | ([], owners) => owners,
        _ => &[],
    };
    let search = BridgeSearch { overlay, exposed_owners: overlay.faces.face_pairs().map(exposed_owners).collect() };
    let exposed_arcs = (0..arcs.count()).into_par_iter().filter(|&arc| !search.exposed_owners[arc].is_empty());
    let exposed_points = exposed_arcs.flat_map(|arc| arcs.range(arc).into_par_iter().map(move |point| (arc, point)));
    let mut bridges: Vec<[DVec2; 2]> =
        exposed_points.flat_map_iter(|(arc, point)| search.bridges_from(arc, arcs.points[point])).collect();

    // A bridge between two vertices is found from both of them.
    for bridge in &mut bridges {
        bridge.sort_by_key(|&end| position_key(end));
    }
    bridges.par_sort_unstable_by_key(|bridge| bridge.map(position_key));
    bridges.dedup();
    bridges
}

/// The place on one arc that is nearest to a vertex.
struct NearestPlace {
    arc: usize,
    segment: usize,
    /// How far along the segment the place is, from 0 to 1.
    fraction: f64,
    distance_m: f64,
}

struct BridgeSearch<'a> {
    overlay: &'a Overlay<'a>,
    /// An arc is *exposed* if it has uncovered ground on just one side. This lists the features on the other side of
    /// each exposed arc, and none for any other arc.
    exposed_owners: Vec<&'a [u32]>,
}

impl BridgeSearch<'_> {
    /// The bridges from `start`, which is a vertex of `arc`. Each ends at an existing vertex if one is in a suitable
    /// place.
    fn bridges_from(&self, arc: usize, start: DVec2) -> impl Iterator<Item = [DVec2; 2]> {
        let arcs = &self.overlay.linework.arcs;
        self.nearest_places(arc, start).into_iter().filter_map(move |NearestPlace { segment, fraction, .. }| {
            let nearer_vertex = arcs.points[segment + usize::from(fraction > 0.5)];
            let foot = arcs.position(segment as Place + fraction);
            [[start, nearer_vertex], [start, foot]].into_iter().find(|&bridge| self.spans_crack(bridge))
        })
    }

    /// The nearest place on each exposed arc that is within the snapping distance of `start`, and has no owner in
    /// common with `start_arc`.
    fn nearest_places(&self, start_arc: usize, start: DVec2) -> Vec<NearestPlace> {
        let Linework { arcs, segments, .. } = &self.overlay.linework;
        let snap_m = self.overlay.cleaner.snap_m;
        let scale = self.overlay.cleaner.scale.at(start);
        let mut places: Vec<NearestPlace> = Vec::new();
        segments.tree.search(&region_around(start, snap_m, scale), |leaf| {
            let run = segments.runs[leaf];
            let arc = arcs.arc_of(run.first);
            let owners = self.exposed_owners[arc];
            if owners.is_empty() || owners.iter().any(|owner| self.exposed_owners[start_arc].contains(owner)) {
                return;
            }
            for segment in run.segments() {
                let [from, to] = arcs.segment(segment).map(|end| (end - start) * scale);
                let fraction = nearest_fraction(DVec2::ZERO, from, to);
                let place = NearestPlace { arc, segment, fraction, distance_m: from.lerp(to, fraction).length() };
                match places.iter_mut().find(|known| known.arc == arc) {
                    Some(known) if place.distance_m < known.distance_m => *known = place,
                    None if place.distance_m <= snap_m => places.push(place),
                    _ => {}
                }
            }
        });
        places
    }

    /// Whether a candidate bridge is short enough, and has free space round its middle.
    fn spans_crack(&self, [start, end]: [DVec2; 2]) -> bool {
        let Linework { arcs, segments, .. } = &self.overlay.linework;
        let middle = start.midpoint(end);
        let scale = self.overlay.cleaner.scale.at(middle);
        let length_m = ((end - start) * scale).length();
        if length_m == 0.0 || length_m > self.overlay.cleaner.snap_m {
            return false;
        }
        let clearance_m = MIN_CLEARANCE_FRACTION * length_m / 2.0;
        let is_too_near = |&[from, to]: &[DVec2; 2]| {
            segment_distance(DVec2::ZERO, (from - middle) * scale, (to - middle) * scale) < clearance_m
        };
        !segments.tree.any(&region_around(middle, clearance_m, scale), |leaf| {
            segments.runs[leaf].positions(&arcs.points).array_windows().any(is_too_near)
        })
    }
}

/// A region that contains everything within `radius_m` of `centre` on the ground.
fn region_around(centre: DVec2, radius_m: f64, scale: LocalScale) -> SearchRegion {
    let reach = scale.reach(radius_m);
    Bounds { min: centre - reach, max: centre + reach }.into()
}
