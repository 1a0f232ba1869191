//! Finds the gaps and overlaps that became much larger.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Fault, FaultKind, Located};
use crate::Metric;
use crate::box_tree::{BoxTree, pack};
use crate::network::Network;
use crate::network::bundles::borders::{Borders, PathBorders};
use crate::network::bundles::slivers::{self, Sliver};
use crate::paths::{Path, Paths};
use crate::plane::nearest_share;
use crate::runs::RunIndex;

/// So many times as large is much larger.
const LEAST_GROWTH: f64 = 10.0;
/// A sliver has grown if it has over this share of its length. At a few places a border may be mistaken for another.
const LEAST_SHARE_OF_LENGTH: f64 = 0.25;
/// What is still smaller than a square of this share of the deviation is not worth a report.
const LEAST_SHARE_OF_DEVIATION: f64 = 0.1;

/// A map and its simplification.
pub(super) struct Change<'a> {
    pub before: &'a Paths,
    pub after: &'a Paths,
    /// Each path with what became of it.
    pub pairs: &'a [(&'a Path, &'a Path)],
    pub metric: Metric,
    pub deviation_m: f64,
}

impl Change<'_> {
    /// `network` is that of the map before. `old` and `new` are the faults of each map alone.
    pub fn grown(&self, network: &Network, old: &[Located], new: &[Located]) -> Vec<Fault> {
        let deviation = self.deviation_m / self.metric.scale_at(self.before.bounds().centre().y).max_element();
        let least_area = (LEAST_SHARE_OF_DEVIATION * deviation).powi(2);
        let mut found = self.slivers(network, least_area);
        let has_grown = |before: f64, after: f64| before > 0.0 && after > (LEAST_GROWTH * before).max(least_area);
        let is_known = |gap: &Located| found.iter().any(|sliver| gap.bounds.holds(sliver.at));
        let gaps: Vec<Fault> =
            grown_gaps(old, new, has_grown).filter(|gap| !is_known(gap)).map(|gap| gap.fault).collect();
        found.extend(grown_overlaps(old, new, has_grown));
        // Two features have one fault, however many slivers lie between them.
        found.sort_by_key(|fault| fault.features);
        found.dedup_by_key(|fault| fault.features);
        found.into_iter().chain(gaps).map(|fault| Fault { kind: FaultKind::Grown, ..fault }).collect()
    }

    /// The slivers that grew. Unlike a gap, one may be open at its ends.
    fn slivers(&self, network: &Network, least_area: f64) -> Vec<Fault> {
        let (arcs, points) = (&network.arcs, &self.after.coords);
        let borders = Borders::new(&PathBorders::new(self.before, self.metric, |_| self.deviation_m), arcs);
        let slivers = slivers::find(arcs, &network.segments, &borders);
        if slivers.is_empty() {
            return Vec::new();
        }
        let mut ring_of_arc: Vec<Option<&Path>> = vec![None; arcs.count()];
        for &(old, new) in self.pairs.iter().filter(|(old, _)| old.is_ring()) {
            let index = self.before.paths.element_offset(old).into_iter();
            index.flat_map(|index| arcs.of_path(index)).for_each(|used| ring_of_arc[used.arc as usize] = Some(new));
        }
        let index = RunIndex::of_chains(points, self.after.paths.iter().map(Path::range));
        let nearest_on = |ring: &Path, p: DVec2| {
            let reach = 3.0 * self.deviation_m / self.metric.scale_at(p.y).min_element();
            let segment = index.nearest(points, p, reach, |segment| ring.range().contains(&segment))?;
            Some(points[segment].lerp(points[segment + 1], nearest_share(p, points[segment], points[segment + 1])))
        };
        let fault_of = |sliver: &Sliver| {
            let (one, other) =
                ring_of_arc[sliver.follower_arc as usize].zip(ring_of_arc[sliver.leader_arc as usize])?;
            let much_wider = LEAST_GROWTH * sliver.mean_width(arcs);
            let (mut grown_length, mut grown_area, mut widest) = (0.0, 0.0, (0.0, DVec2::ZERO));
            for [[a, b], _] in sliver.steps(arcs) {
                let across = |from: &Path, to: &Path| {
                    let start = nearest_on(from, a.midpoint(b))?;
                    nearest_on(to, start).map(|end| (start.distance(end), start.midpoint(end)))
                };
                let both_ways = [across(one, other), across(other, one)].into_iter().flatten();
                let narrowest = both_ways.min_by(|(one, _), (other, _)| one.total_cmp(other));
                if let Some((width, middle)) = narrowest.filter(|&(width, _)| width > much_wider) {
                    grown_length += a.distance(b);
                    grown_area += a.distance(b) * width;
                    widest = if width > widest.0 { (width, middle) } else { widest };
                }
            }
            let has_grown = grown_length > LEAST_SHARE_OF_LENGTH * sliver.length(arcs) && grown_area > least_area;
            has_grown.then(|| Fault::new(FaultKind::Grown, widest.1, one.feature, other.feature))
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
