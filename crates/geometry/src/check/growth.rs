//! Finds the gaps and overlaps that became much larger.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Fault, FaultKind, Located};
use crate::box_tree::{BoxTree, pack};
use crate::ground::GroundScale;
use crate::network::Noded;
use crate::network::bundles::borders::{Borders, FRACTION_OF_TOLERANCE, PathBorders};
use crate::network::bundles::slivers::{self, Sliver};
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, nearest_fraction, orient};
use crate::segment_index::RunIndex;

/// So many times as large is much larger.
const LEAST_GROWTH: f64 = 10.0;
/// What is still smaller than a square of this share of the deviation is not worth a report.
const LEAST_SHARE_OF_DEVIATION: f64 = 0.1;

/// A ring of the simplified map.
#[derive(Clone, Copy)]
struct Ring<'a> {
    path: &'a Path,
    fills_left: bool,
}

/// A map and its simplification.
pub(super) struct Change<'a> {
    pub before: &'a Paths,
    pub after: &'a Paths,
    /// The box round the map before.
    pub bounds: Bounds,
    /// Each path with what became of it.
    pub pairs: &'a [(&'a Path, &'a Path)],
    pub scale: &'a GroundScale,
    pub deviation_m: f64,
}

impl Change<'_> {
    /// `noded` is that of the map before. `old` and `new` are the faults of each map alone.
    pub fn grown(&self, noded: &Noded, old: &[Located], new: &[Located]) -> Vec<Fault> {
        let deviation = self.deviation_m / self.scale.at(self.bounds.centre()).largest();
        let least_area = (LEAST_SHARE_OF_DEVIATION * deviation).powi(2);
        let mut found = self.slivers(noded, least_area);
        let has_grown = |before: f64, after: f64| before > 0.0 && after > (LEAST_GROWTH * before).max(least_area);
        let is_known = |gap: &Located| found.iter().any(|sliver| gap.bounds.contains(sliver.at));
        let gaps: Vec<Fault> =
            grown_gaps(old, new, has_grown).filter(|gap| !is_known(gap)).map(|gap| gap.fault).collect();
        found.extend(grown_overlaps(old, new, has_grown));
        // Two features have one fault, however many slivers lie between them.
        found.sort_by_key(|fault| fault.features);
        found.dedup_by_key(|fault| fault.features);
        found.into_iter().chain(gaps).map(|fault| Fault { kind: FaultKind::Grown, ..fault }).collect()
    }

    /// The slivers that grew. Unlike a gap, one may be open at its ends.
    fn slivers(&self, noded: &Noded, least_area: f64) -> Vec<Fault> {
        let (arcs, points) = (&noded.arcs, &self.after.coords);
        // A sliver that is cut off where it widens would seem to grow when its width is evened out.
        let borders = Borders::new(
            &PathBorders::new(self.before, self.scale, |_| self.deviation_m / FRACTION_OF_TOLERANCE),
            arcs,
            &noded.crossed_layers,
        );
        let slivers = slivers::find(arcs, &noded.segments, &borders);
        if slivers.is_empty() {
            return Vec::new();
        }
        let mut rings_of_arc: Vec<Vec<Ring>> = vec![Vec::new(); arcs.count()];
        for &(old, new) in self.pairs.iter().filter(|(old, _)| old.is_ring()) {
            let new = Ring { path: new, fills_left: self.after.fills_left(new) };
            let index = self.before.paths.element_offset(old).into_iter();
            index.flat_map(|index| arcs.of_path(index)).for_each(|used| rings_of_arc[used.arc as usize].push(new));
        }
        let index = RunIndex::of_chains(points, self.after.paths.iter().map(Path::range));
        // The nearest place on a ring, and its segment with the polygon on the left.
        let nearest_on = |ring: Ring, p: DVec2| {
            let reach = 4.0 * self.deviation_m / self.scale.at(p).smallest();
            let segment = index.nearest(points, p, reach, |segment| ring.path.range().contains(&segment))?;
            let (a, b) = (points[segment], points[segment + 1]);
            Some((a.lerp(b, nearest_fraction(p, a, b)), if ring.fills_left { [a, b] } else { [b, a] }))
        };
        // The width of the gap or the overlap near `p`, and its middle. Anything else between the rings has none.
        let across = |from: Ring, to: Ring, p: DVec2| {
            let (start, [a, b]) = nearest_on(from, p)?;
            let (end, [c, d]) = nearest_on(to, start)?;
            let is_in_both_or_neither =
                (orient(a, b, end) > 0.0) == (orient(c, d, start) > 0.0) && (b - a).dot(d - c) < 0.0;
            Some((if is_in_both_or_neither { start.distance(end) } else { 0.0 }, start.midpoint(end)))
        };
        let fault_of = |sliver: &Sliver| {
            let [own, others] = [sliver.follower_arc, sliver.leader_arc].map(|arc| &rings_of_arc[arc as usize]);
            let have_one_ring = own.iter().any(|ring| others.iter().any(|other| std::ptr::eq(ring.path, other.path)));
            let is_thin_polygon = have_one_ring && own.len() + others.len() > 2;
            let (&one, &other) = own.last().zip(others.last()).filter(|_| !is_thin_polygon)?;
            let (mut area, mut widest, mut widest_at) = (0.0, 0.0, DVec2::ZERO);
            for [[a, b], _] in sliver.steps(arcs) {
                let both_ways =
                    [across(one, other, a.midpoint(b)), across(other, one, a.midpoint(b))].into_iter().flatten();
                if let Some((width, middle)) = both_ways.min_by(|(one, _), (other, _)| one.total_cmp(other)) {
                    area += a.distance(b) * width;
                    if width > widest {
                        (widest, widest_at) = (width, middle);
                    }
                }
            }
            let has_grown = area > (LEAST_GROWTH * sliver.mean_width(arcs) * sliver.length(arcs)).max(least_area);
            has_grown.then(|| Fault::new(FaultKind::Grown, widest_at, one.path.feature, other.path.feature))
        };
        slivers.par_iter().filter_map(fault_of).collect()
    }
}

fn of_kind(faults: &[Located], kind: FaultKind) -> impl Iterator<Item = &Located> {
    faults.iter().filter(move |found| found.fault.kind == kind)
}

/// Each new gap is compared with all the old ones that it may have been.
fn grown_gaps<'a>(
    old: &[Located],
    new: &'a [Located],
    has_grown: impl Fn(f64, f64) -> bool,
) -> impl Iterator<Item = &'a Located> {
    let mut old: Vec<Located> = of_kind(old, FaultKind::Gap).copied().collect();
    pack(&mut old, &|gap| gap.bounds.centre());
    let tree = BoxTree::new(old.iter().map(|gap| gap.bounds));
    of_kind(new, FaultKind::Gap).filter(move |gap| {
        let (mut area, mut perimeter) = (0.0, 0.0);
        tree.for_each(&gap.bounds.into(), |leaf| {
            (area, perimeter) = (area + old[leaf].area, perimeter + old[leaf].perimeter)
        });
        // Borders that weave less have fewer gaps between them, which are longer but no wider.
        has_grown(area, gap.area) && gap.area / gap.perimeter > LEAST_GROWTH.sqrt() * area / perimeter
    })
}

/// All that two features share is compared.
fn grown_overlaps(old: &[Located], new: &[Located], has_grown: impl Fn(f64, f64) -> bool) -> Vec<Fault> {
    let [before, after] = [old, new].map(|faults| {
        let mut areas: FxHashMap<_, f64> = FxHashMap::default();
        of_kind(faults, FaultKind::Overlap)
            .for_each(|part| *areas.entry(part.fault.features).or_default() += part.area);
        areas
    });
    let faults = of_kind(new, FaultKind::Overlap).map(|part| part.fault);
    faults
        .filter(|fault| before.get(&fault.features).is_some_and(|&area| has_grown(area, after[&fault.features])))
        .collect()
}
