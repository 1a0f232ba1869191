//! The exact test that a shortcut changes no topology.
//!
//! A shortcut and the chain it replaces form a loop. Arcs meet only at their ends, so a segment
//! that crosses the shortcut has an end that the loop winds round. It is therefore enough to show
//! that no other vertex is inside the loop or on it.
//!
//! Two shortcuts that each pass against the *original* vertices cannot cross each other either:
//! their loops would meet exactly once, and closed curves meet an even number of times. That is
//! why any mix of levels is safe with no check per frame.

use glam::DVec2;

use crate::box_tree::{BoxTree, FAN, Probe, pack};
use crate::network::Network;
use crate::plane::{Bounds, segment_distance, winding_step};
use crate::shortcut::Stretch;

/// Stands in for a point's number where the obstacle is a control point.
pub(crate) const CONTROL: u32 = u32::MAX;
/// Longer chains are tested in parts of this many segments, most of which a test can skip.
const PART_SEGMENTS: usize = 64;
/// A shortcut across more than one part is refused once it has had this many vertices to clear. Its
/// children are tried instead, and a spiral does not go quadratic.
const MOST_SUSPECTS: usize = 2048;

/// Numbered points that a shortcut must not sweep over.
pub(crate) struct Obstacles {
    points: Vec<(DVec2, u32)>,
    tree: BoxTree,
}

impl Obstacles {
    pub fn new(mut points: Vec<(DVec2, u32)>) -> Self {
        pack(&mut points, &|point| point.0);
        let tree = BoxTree::new(points.chunks(FAN).map(|leaf| Bounds::from_points(leaf.iter().map(|point| point.0))));
        Self { points, tree }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Drops the points that `keep` refuses, and packs the rest afresh.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.points.retain(|point| keep(point.1));
        *self = Self::new(std::mem::take(&mut self.points));
    }

    /// The first answer that `visit` gives for a point in `probe`.
    #[inline]
    pub fn find<T>(&self, probe: &Probe, mut visit: impl FnMut(DVec2, u32) -> Option<T>) -> Option<T> {
        self.tree.find(probe, |leaf| {
            let leaf = &self.points[leaf * FAN..self.points.len().min((leaf + 1) * FAN)];
            leaf.iter().filter(|point| probe.holds(point.0)).find_map(|&(p, id)| visit(p, id))
        })
    }

    /// Visits every point in `probe`.
    #[inline]
    pub fn for_each(&self, probe: &Probe, mut visit: impl FnMut(DVec2, u32)) {
        self.find(probe, |p, id| {
            visit(p, id);
            None::<()>
        });
    }

    /// A point that `counts`, and that straightening `chain` would sweep over.
    pub fn blocker(&self, chain: &[DVec2], clearance: f64, counts: impl Fn(u32) -> bool) -> Option<u32> {
        let mut swept = Swept::new(chain).with_clearance(clearance);
        self.find(&Probe::around(chain, clearance), |p, id| (counts(id) && swept.holds(p)).then_some(id))
    }
}

/// The region between a chain and its chord, boundary included, less the chord's two ends.
pub(crate) struct Swept<'a> {
    chain: &'a [DVec2],
    parts: Vec<Bounds>,
    clearance: f64,
}

impl<'a> Swept<'a> {
    pub fn new(chain: &'a [DVec2]) -> Self {
        Self { chain, parts: Vec::new(), clearance: 0.0 }
    }

    /// Adds all that is this near to the chord. On gridded data a chord often misses a vertex only by
    /// rounding, and would touch it or cross it after the next reprojection.
    pub fn with_clearance(self, clearance: f64) -> Self {
        Self { clearance, ..self }
    }

    #[inline]
    pub fn holds(&mut self, p: DVec2) -> bool {
        let [a, b] = [self.chain[0], self.chain[self.chain.len() - 1]];
        p != a && p != b && (self.winding(p) != Some(0) || segment_distance(p, a, b) < self.clearance)
    }

    /// How often the loop winds round `p`, or `None` if `p` is on it.
    pub fn winding(&mut self, p: DVec2) -> Option<i32> {
        let chain = self.chain;
        let along = |part: &[DVec2]| part.windows(2).map(|edge| winding_step(edge[0], edge[1], p)).sum::<Option<i32>>();
        let closing = winding_step(chain[chain.len() - 1], chain[0], p)?;
        if chain.len() <= PART_SEGMENTS {
            return Some(closing + along(chain)?);
        }
        let parts =
            (0..chain.len() - 1).step_by(PART_SEGMENTS).map(|i| &chain[i..chain.len().min(i + PART_SEGMENTS + 1)]);
        if self.parts.is_empty() {
            self.parts = parts.clone().map(|part| Bounds::from_points(part.iter().copied())).collect();
        }
        // A part whose box misses the point winds round it as its own chord does.
        let steps = parts.zip(&self.parts).map(|(part, bounds)| match bounds.contains(p) {
            true => along(part),
            false => winding_step(part[0], part[part.len() - 1], p),
        });
        Some(closing + steps.sum::<Option<i32>>()?)
    }
}

/// Judges shortcuts against the original vertices and the control points.
pub(crate) struct Certifier<'a> {
    pub network: &'a Network,
    control: Obstacles,
}

impl<'a> Certifier<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self { network, control: Obstacles::new(network.control.iter().map(|&p| (p, CONTROL)).collect()) }
    }

    /// Whether the swept region of `stretch` is empty, but for the points that go in step with it.
    pub fn is_clear(&self, stretch: Stretch) -> bool {
        let probe = self.probe(stretch);
        let mut is_in_the_way = self.test_for(stretch);
        self.find_vertex(stretch, &probe, &mut is_in_the_way).is_none() && self.clears_control(stretch, &probe)
    }

    pub fn probe(&self, stretch: Stretch) -> Probe {
        Probe::around(stretch.positions(self.network), self.network.clearance())
    }

    fn swept(&self, stretch: Stretch) -> Swept<'a> {
        Swept::new(stretch.positions(self.network)).with_clearance(self.network.clearance())
    }

    /// Tells of each point in the probe of `stretch` whether it keeps that from being straightened.
    pub fn test_for(&self, stretch: Stretch) -> impl FnMut(u32) -> bool {
        let (Network { arcs, bundles, .. }, mut swept) = (self.network, self.swept(stretch));
        let mut patience =
            if stretch.positions(self.network).len() > PART_SEGMENTS { MOST_SUSPECTS } else { usize::MAX };
        move |point| {
            if bundles.goes_with(point, stretch) {
                return false;
            }
            patience = patience.saturating_sub(1);
            patience == 0 || swept.holds(arcs.points[point as usize])
        }
    }

    /// The first point in `probe`, and not of `stretch`, that is wanted.
    #[inline]
    pub fn find_vertex(&self, stretch: Stretch, probe: &Probe, mut is_wanted: impl FnMut(u32) -> bool) -> Option<u32> {
        let Network { arcs, segments, .. } = self.network;
        segments.tree.find(probe, |leaf| {
            let run = segments.runs[leaf];
            let mut others =
                (run.first..(run.last + 1).min(stretch.first)).chain(run.first.max(stretch.last + 1)..run.last + 1);
            others.find(|&point| probe.holds(arcs.points[point as usize]) && is_wanted(point))
        })
    }

    pub fn clears_control(&self, stretch: Stretch, probe: &Probe) -> bool {
        let mut swept = self.swept(stretch);
        self.control.find(probe, |p, _| swept.holds(p).then_some(())).is_none()
    }
}
