//! Finds the gaps and overlaps that simplification has made much larger.
//!
//! A *sliver* is the thin space between two borders that run close together. They are called its leader and its
//! follower.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fault::{Fault, FaultKind, FaultRegion};
use super::pairing::PathPair;
use super::survey::Survey;
use crate::box_tree::{BoxTree, pack};
use crate::ground::GroundScale;
use crate::network::bundles::borders::{Borders, MAX_FRACTION_OF_TOLERANCE, PathBorders};
use crate::network::bundles::slivers::{self, Sliver};
use crate::network::{Arcs, NodedMap};
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, nearest_fraction, orient};
use crate::segment_index::SegmentIndex;

/// A gap or an overlap is reported if its area has grown by more than this factor.
const MIN_GROWTH: f64 = 10.0;
/// It must also be larger than a square whose side is this fraction of the map's deviation.
const MIN_SIDE_FRACTION_OF_DEVIATION: f64 = 0.1;

/// Compares the gaps and overlaps of a map with those of its simplification.
pub(super) struct GrowthTest<'a> {
    pub before: &'a Paths,
    pub after: &'a Paths,
    /// The bounding box of `before`.
    pub bounds: Bounds,
    pub pairs: &'a [PathPair<'a>],
    pub scale: &'a GroundScale,
    /// The largest distance from a vertex of `before` to its path in `after`.
    pub deviation_m: f64,
}

impl GrowthTest<'_> {
    /// A fault for each sliver, gap and overlap that has grown. `old` and `new` have the arcs and the
    /// faults of each of the two maps.
    pub fn faults(&self, old: &Survey, new: &Survey) -> Vec<Fault> {
        let deviation = self.deviation_m / self.scale.at(self.bounds.centre()).largest();
        let min_area = (MIN_SIDE_FRACTION_OF_DEVIATION * deviation).powi(2);
        let has_grown = |before: f64, after: f64| before > 0.0 && after > (MIN_GROWTH * before).max(min_area);

        let mut faults = self.grown_slivers(&old.noded, min_area);
        let is_reported_as_sliver = |gap: &FaultRegion| faults.iter().any(|sliver| gap.bounds.contains(sliver.at));
        let gaps = grown_gaps(&old.faults, &new.faults, has_grown).filter(|gap| !is_reported_as_sliver(gap));
        let gaps: Vec<Fault> = gaps.map(|gap| gap.fault).collect();
        faults.extend(grown_overlaps(&old.faults, &new.faults, has_grown));

        // Each pair of features gets one fault, however many slivers lie between them.
        faults.sort_by_key(|fault| fault.features);
        faults.dedup_by_key(|fault| fault.features);
        faults.into_iter().chain(gaps).map(|fault| Fault { kind: FaultKind::Grown, ..fault }).collect()
    }

    /// Finds the slivers of the original, from which `noded` was built, that have grown to more than `min_area`.
    ///
    /// Unlike a gap, a sliver may be open at its ends.
    fn grown_slivers(&self, noded: &NodedMap, min_area: f64) -> Vec<Fault> {
        let arcs = &noded.arcs;
        // Look for slivers that are up to a whole deviation wide. One that was cut off where it widens would seem to
        // have grown when its width has only been evened out.
        let path_borders = PathBorders::new(self.before, self.scale, |_| self.deviation_m / MAX_FRACTION_OF_TOLERANCE);
        let slivers = slivers::find(arcs, &noded.segments, &Borders::new(&path_borders, arcs, &noded.crossed_layers));
        if slivers.is_empty() {
            return Vec::new();
        }

        let mut rings_of_arc: Vec<Vec<SimplifiedRing>> = vec![Vec::new(); arcs.count()];
        for &PathPair { old, new } in self.pairs.iter().filter(|pair| pair.old.is_ring()) {
            let Some(old_index) = self.before.paths.element_offset(old) else { continue };
            let ring = SimplifiedRing { path: new, fills_left: self.after.fills_left(new) };
            for arc_use in arcs.of_path(old_index) {
                rings_of_arc[arc_use.arc as usize].push(ring);
            }
        }
        let segments = SegmentIndex::from_chains(&self.after.coords, self.after.paths.iter().map(Path::range));
        let measurer = SliverMeasurer { test: self, old_arcs: arcs, rings_of_arc, segments };
        slivers.par_iter().filter_map(|sliver| measurer.fault_if_grown(sliver, min_area)).collect()
    }
}

/// A ring of the simplified map.
#[derive(Clone, Copy)]
struct SimplifiedRing<'a> {
    path: &'a Path,
    fills_left: bool,
}

/// Measures what has become of the original's slivers in the simplified map.
struct SliverMeasurer<'a> {
    test: &'a GrowthTest<'a>,
    old_arcs: &'a Arcs,
    /// For each arc of the original, what the rings along it have become.
    rings_of_arc: Vec<Vec<SimplifiedRing<'a>>>,
    /// The segments of the simplified map.
    segments: SegmentIndex,
}

impl SliverMeasurer<'_> {
    /// A fault at the widest place of `sliver`, if it has grown much, and to more than `min_area`.
    fn fault_if_grown(&self, sliver: &Sliver, min_area: f64) -> Option<Fault> {
        let follower_rings = &self.rings_of_arc[sliver.follower_arc as usize];
        let leader_rings = &self.rings_of_arc[sliver.leader_arc as usize];
        let is_on_both_sides =
            |ring: &SimplifiedRing| leader_rings.iter().any(|other| std::ptr::eq(ring.path, other.path));
        let is_thin_polygon =
            follower_rings.iter().any(is_on_both_sides) && follower_rings.len() + leader_rings.len() > 2;
        if is_thin_polygon {
            return None;
        }
        let one = *follower_rings.last()?;
        let other = *leader_rings.last()?;

        let mut new_area = 0.0;
        let mut max_width = 0.0;
        let mut widest_place = DVec2::ZERO;
        for [[start, end], _] in sliver.segment_pairs(self.old_arcs) {
            let sample = start.midpoint(end);
            let from_each_side = [self.width_near(one, other, sample), self.width_near(other, one, sample)];
            let narrower = from_each_side.into_iter().flatten().min_by(|(a, _), (b, _)| a.total_cmp(b));
            let Some((width, middle)) = narrower else { continue };
            new_area += start.distance(end) * width;
            if width > max_width {
                max_width = width;
                widest_place = middle;
            }
        }
        let max_area = (MIN_GROWTH * sliver.mean_width(self.old_arcs) * sliver.length(self.old_arcs)).max(min_area);
        (new_area > max_area)
            .then(|| Fault::between(FaultKind::Grown, widest_place, one.path.feature, other.path.feature))
    }

    /// The width of the gap or overlap between two rings near `position`, and the point halfway across it.
    ///
    /// The width is zero if the space between the rings is neither a gap nor an overlap.
    fn width_near(&self, from: SimplifiedRing, to: SimplifiedRing, position: DVec2) -> Option<(f64, DVec2)> {
        let (start, [a, b]) = self.nearest_on_ring(from, position)?;
        let (end, [c, d]) = self.nearest_on_ring(to, start)?;
        let is_in_both_or_neither = (orient(a, b, end) > 0.0) == (orient(c, d, start) > 0.0);
        let rings_face_each_other = (b - a).dot(d - c) < 0.0;
        let width = if is_in_both_or_neither && rings_face_each_other { start.distance(end) } else { 0.0 };
        Some((width, start.midpoint(end)))
    }

    /// The point of `ring` that is nearest to `position`, and its segment, directed so that the polygon is on the left.
    fn nearest_on_ring(&self, ring: SimplifiedRing, position: DVec2) -> Option<(DVec2, [DVec2; 2])> {
        let points = &self.test.after.coords;
        let radius = 4.0 * self.test.deviation_m / self.test.scale.at(position).smallest();
        let segment =
            self.segments.nearest(points, position, radius, |segment| ring.path.range().contains(&segment))?;
        let start = points[segment];
        let end = points[segment + 1];
        let nearest = start.lerp(end, nearest_fraction(position, start, end));
        Some((nearest, if ring.fills_left { [start, end] } else { [end, start] }))
    }
}

fn regions_of_kind(regions: &[FaultRegion], kind: FaultKind) -> impl Iterator<Item = &FaultRegion> {
    regions.iter().filter(move |region| region.fault.kind == kind)
}

/// The gaps among the `new` faults that have grown. Each is compared with all the `old` gaps whose boxes it intersects.
fn grown_gaps<'a>(
    old: &[FaultRegion],
    new: &'a [FaultRegion],
    has_grown: impl Fn(f64, f64) -> bool,
) -> impl Iterator<Item = &'a FaultRegion> {
    let mut old_gaps: Vec<FaultRegion> = regions_of_kind(old, FaultKind::Gap).copied().collect();
    pack(&mut old_gaps, &|gap| gap.bounds.centre());
    let tree = BoxTree::new(old_gaps.iter().map(|gap| gap.bounds));
    regions_of_kind(new, FaultKind::Gap).filter(move |gap| {
        let mut old_area = 0.0;
        let mut old_perimeter = 0.0;
        tree.search(&gap.bounds.into(), |leaf| {
            old_area += old_gaps[leaf].area;
            old_perimeter += old_gaps[leaf].perimeter;
        });
        // Borders that weave less often have fewer gaps between them. Those are longer but no wider, which is no fault.
        let is_much_wider = gap.area / gap.perimeter > MIN_GROWTH.sqrt() * old_area / old_perimeter;
        has_grown(old_area, gap.area) && is_much_wider
    })
}

/// The overlaps among the `new` faults that have grown. The total area that two features have in common is compared.
fn grown_overlaps(old: &[FaultRegion], new: &[FaultRegion], has_grown: impl Fn(f64, f64) -> bool) -> Vec<Fault> {
    let [old_areas, new_areas] = [old, new].map(|regions| {
        let mut areas: FxHashMap<_, f64> = FxHashMap::default();
        for overlap in regions_of_kind(regions, FaultKind::Overlap) {
            *areas.entry(overlap.fault.features).or_default() += overlap.area;
        }
        areas
    });
    let pair_has_grown = |fault: &Fault| {
        old_areas.get(&fault.features).is_some_and(|&old_area| has_grown(old_area, new_areas[&fault.features]))
    };
    regions_of_kind(new, FaultKind::Overlap).map(|overlap| overlap.fault).filter(pair_has_grown).collect()
}
