//! Finds where to cut across the cracks between polygons.
//!
//! A crack may reach the outside, or join others in a network that spans the map. A *bridge* is a short segment from a
//! vertex on one side of it to the other side. Bridges cut cracks into pieces, which are narrow gaps like any other.

use glam::DVec2;
use rayon::prelude::*;

use super::linework::Linework;
use super::overlay::Overlay;
use crate::plane::{Bounds, key, nearest_fraction, segment_distance};

/// No border passes nearer to the middle of a bridge than this fraction of half its length. So the two sides face each
/// other within about 30°, and a bridge cuts off no corner.
const MIN_CLEARANCE: f64 = 0.85;

/// The place on an arc that is nearest to a vertex.
struct Nearest {
    arc: usize,
    segment: usize,
    fraction: f64,
    distance_m: f64,
}

/// The bridges, none longer than the snapping distance, between the borders of different features that face bare ground.
pub(super) fn find(overlay: &Overlay) -> Vec<[DVec2; 2]> {
    if overlay.cleaner.snap_m == 0.0 {
        return Vec::new();
    }
    let arcs = &overlay.linework.arcs;
    let open_owners = |[left, right]: [u32; 2]| match (overlay.owners_of(left), overlay.owners_of(right)) {
        (owners, []) | ([], owners) => owners,
        _ => &[],
    };
    let search = Search { overlay, open_owners: overlay.faces.neighbours().map(open_owners).collect() };
    let open_arcs = (0..arcs.count()).into_par_iter().filter(|&arc| !search.open_owners[arc].is_empty());
    let open_points = open_arcs.flat_map(|arc| arcs.range(arc).into_par_iter().map(move |point| (arc, point)));
    let mut bridges: Vec<[DVec2; 2]> =
        open_points.flat_map_iter(|(arc, point)| search.bridges_from(arc, arcs.points[point])).collect();
    for bridge in &mut bridges {
        bridge.sort_by_key(|&end| key(end));
    }
    bridges.par_sort_unstable_by_key(|bridge| bridge.map(key));
    bridges.dedup();
    bridges
}

struct Search<'a> {
    overlay: &'a Overlay<'a>,
    /// For each arc with bare ground on one side, the features on its other side. The other arcs have none.
    open_owners: Vec<&'a [u32]>,
}

impl Search<'_> {
    /// The bridges from a vertex of `arc`. Each ends at a vertex if one is in the right place.
    fn bridges_from(&self, arc: usize, start: DVec2) -> impl Iterator<Item = [DVec2; 2]> {
        let arcs = &self.overlay.linework.arcs;
        self.nearest_places(arc, start).into_iter().filter_map(move |Nearest { segment, fraction, .. }| {
            let vertex = arcs.points[segment + usize::from(fraction > 0.5)];
            let foot = arcs.position(segment as f64 + fraction);
            [[start, vertex], [start, foot]].into_iter().find(|&bridge| self.spans_a_crack(bridge))
        })
    }

    /// One place on each open arc of other features that is within the snapping distance of `start`.
    fn nearest_places(&self, start_arc: usize, start: DVec2) -> Vec<Nearest> {
        let Linework { arcs, segments, .. } = &self.overlay.linework;
        let snap_m = self.overlay.cleaner.snap_m;
        let scale = self.overlay.cleaner.scale.at(start);
        let around = Bounds { min: start - scale.reach(snap_m), max: start + scale.reach(snap_m) };
        let mut places: Vec<Nearest> = Vec::new();
        segments.tree.for_each(&around.into(), |leaf| {
            let run = segments.runs[leaf];
            let arc = arcs.arc_of(run.first);
            let owners = self.open_owners[arc];
            if owners.is_empty() || owners.iter().any(|owner| self.open_owners[start_arc].contains(owner)) {
                return;
            }
            for segment in run.first as usize..run.last as usize {
                let [a, b] = arcs.segment(segment).map(|end| (end - start) * scale);
                let fraction = nearest_fraction(DVec2::ZERO, a, b);
                let place = Nearest { arc, segment, fraction, distance_m: a.lerp(b, fraction).length() };
                match places.iter_mut().find(|known| known.arc == arc) {
                    Some(known) if place.distance_m < known.distance_m => *known = place,
                    None if place.distance_m <= snap_m => places.push(place),
                    _ => {}
                }
            }
        });
        places
    }

    fn spans_a_crack(&self, [start, end]: [DVec2; 2]) -> bool {
        let Linework { arcs, segments, .. } = &self.overlay.linework;
        let middle = start.midpoint(end);
        let scale = self.overlay.cleaner.scale.at(middle);
        let length_m = ((end - start) * scale).length();
        if length_m == 0.0 || length_m > self.overlay.cleaner.snap_m {
            return false;
        }
        let clearance_m = MIN_CLEARANCE * length_m / 2.0;
        let around = Bounds { min: middle - scale.reach(clearance_m), max: middle + scale.reach(clearance_m) };
        let obstacle = segments.tree.find(&around.into(), |leaf| {
            segments.runs[leaf].of(&arcs.points).array_windows().find(|&&[a, b]| {
                segment_distance(DVec2::ZERO, (a - middle) * scale, (b - middle) * scale) < clearance_m
            })
        });
        obstacle.is_none()
    }
}
