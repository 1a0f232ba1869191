//! A static tree of boxes, packed by median cuts.
//!
//! The papers use uniform grids, which crowd on shorelines and sit empty on oceans. Median cuts
//! adapt to any spread, and a packed tree needs no pointers: node `n` has children `8n..8n + 8`.
//! Unlike an R-tree crate it also prunes by a slanted strip, so a long diagonal shortcut does not
//! visit all that its box holds.

use glam::DVec2;

use crate::plane::Bounds;

pub(crate) const FAN: usize = 8;

/// Reorders `items` so that each aligned group of 8, 64, 512, … of them is compact.
pub(crate) fn pack<T: Send>(items: &mut [T], centre: &(impl Fn(&T) -> DVec2 + Sync)) {
    if items.len() <= FAN {
        return;
    }
    let group = FAN.pow((items.len() - 1).ilog(FAN));
    let middle = items.len().div_ceil(group) / 2 * group;
    let (low, high) = split_spatially(items, middle, centre);
    if middle > 4096 {
        rayon::join(|| pack(low, centre), || pack(high, centre));
    } else {
        pack(low, centre);
        pack(high, centre);
    }
}

/// Splits `items` at `middle`, across the longer side of their box.
pub fn split_spatially<'a, T>(
    items: &'a mut [T],
    middle: usize,
    centre: &impl Fn(&T) -> DVec2,
) -> (&'a mut [T], &'a mut [T]) {
    let size = Bounds::from_points(items.iter().step_by(items.len() / 64 + 1).map(centre)).size();
    if size.x > size.y {
        items.select_nth_unstable_by(middle, |a, b| centre(a).x.total_cmp(&centre(b).x));
    } else {
        items.select_nth_unstable_by(middle, |a, b| centre(a).y.total_cmp(&centre(b).y));
    }
    items.split_at_mut(middle)
}

/// The region a search looks at: a box, cut down to a strip.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    bounds: Bounds,
    origin: DVec2,
    normal: DVec2,
    offsets: [f64; 2],
}

impl Probe {
    /// Holds all within `margin` of the convex hull of `chain`, and hugs its chord.
    #[inline]
    pub fn around(chain: &[DVec2], margin: f64) -> Self {
        let origin = chain[0];
        let normal = (chain[chain.len() - 1] - origin).perp().normalize_or_zero();
        let (mut bounds, mut low, mut high) = (Bounds::EMPTY, 0.0_f64, 0.0_f64);
        for &p in chain {
            let offset = (p - origin).dot(normal);
            low = if offset < low { offset } else { low };
            high = if offset > high { offset } else { high };
            bounds = bounds.union(Bounds { min: p, max: p });
        }
        let rounding = 1e-12 * (bounds.size() + origin.abs()).element_sum();
        let offsets = [low - margin - rounding, high + margin + rounding];
        Self { bounds: bounds.grown(margin), origin, normal, offsets }
    }

    #[inline]
    pub fn holds(&self, p: DVec2) -> bool {
        let offset = (p - self.origin).dot(self.normal);
        self.bounds.contains(p) & (offset >= self.offsets[0]) & (offset <= self.offsets[1])
    }

    /// Whether `chain` lies wholly to one side of the strip.
    #[inline]
    pub fn clears(&self, chain: &[DVec2]) -> bool {
        let mut offsets = chain.iter().map(|&p| (p - self.origin).dot(self.normal));
        offsets.clone().all(|o| o < self.offsets[0]) || offsets.all(|o| o > self.offsets[1])
    }

    #[inline]
    fn strip_meets(&self, bounds: Bounds) -> bool {
        let (a, b) = ((bounds.min - self.origin) * self.normal, (bounds.max - self.origin) * self.normal);
        a.min(b).element_sum() <= self.offsets[1] && a.max(b).element_sum() >= self.offsets[0]
    }
}

impl From<Bounds> for Probe {
    fn from(bounds: Bounds) -> Self {
        Self { bounds, origin: DVec2::ZERO, normal: DVec2::ZERO, offsets: [-1.0, 1.0] }
    }
}

/// Leaves are numbered in the order given, which should come from [`pack`].
pub(crate) struct BoxTree {
    /// The leaves' boxes first; each further level has one box for eight below. Padded with empty boxes.
    levels: Vec<Vec<[Bounds; FAN]>>,
}

impl BoxTree {
    pub fn new(leaves: impl Iterator<Item = Bounds>) -> Self {
        fn group(boxes: impl Iterator<Item = Bounds>) -> Vec<[Bounds; FAN]> {
            let mut nodes = Vec::with_capacity(boxes.size_hint().0.div_ceil(FAN));
            for (i, bounds) in boxes.enumerate() {
                if i % FAN == 0 {
                    nodes.push([Bounds::EMPTY; FAN]);
                }
                nodes[i / FAN][i % FAN] = bounds;
            }
            nodes
        }
        let mut levels = vec![group(leaves)];
        while let Some(below) = levels.last().filter(|level| level.len() > 1) {
            levels.push(group(below.iter().map(|node| node.iter().copied().fold(Bounds::EMPTY, Bounds::union))));
        }
        Self { levels }
    }

    /// The box round all leaves.
    pub fn bounds(&self) -> Bounds {
        self.levels.last().into_iter().flatten().flatten().copied().fold(Bounds::EMPTY, Bounds::union)
    }

    pub fn leaf(&self, leaf: usize) -> Bounds {
        self.levels[0][leaf / FAN][leaf % FAN]
    }

    /// The first answer that `visit` gives for a leaf that may meet `probe`.
    #[inline]
    pub fn find<T>(&self, probe: &Probe, mut visit: impl FnMut(usize) -> Option<T>) -> Option<T> {
        self.descend(self.levels.len() - 1, 0, probe, &mut visit)
    }

    /// Visits every leaf that may meet `probe`.
    pub fn for_each(&self, probe: &Probe, mut visit: impl FnMut(usize)) {
        self.find(probe, |leaf| {
            visit(leaf);
            None::<()>
        });
    }

    fn descend<T>(
        &self,
        level: usize,
        node: usize,
        probe: &Probe,
        visit: &mut impl FnMut(usize) -> Option<T>,
    ) -> Option<T> {
        let children = self.levels[level].get(node)?;
        let mut hits =
            children.iter().enumerate().fold(0_u32, |hits, (i, b)| hits | u32::from(b.intersects(probe.bounds)) << i);
        while hits != 0 {
            let i = hits.trailing_zeros() as usize % FAN;
            hits &= hits - 1;
            if !probe.strip_meets(children[i]) {
                continue;
            }
            let child = node * FAN + i;
            let found = if level == 0 { visit(child) } else { self.descend(level - 1, child, probe, visit) };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// All boxes depth first, each with the position just past its subtree and, for a leaf, its number.
    pub fn flatten(&self) -> Vec<(Bounds, usize, Option<usize>)> {
        fn walk(tree: &BoxTree, level: usize, node: usize, flat: &mut Vec<(Bounds, usize, Option<usize>)>) {
            let children = tree.levels[level].get(node).into_iter().flatten();
            for (i, &bounds) in children.enumerate().filter(|(_, bounds)| !bounds.is_empty()) {
                let at = flat.len();
                flat.push((bounds, 0, (level == 0).then_some(node * FAN + i)));
                if level > 0 {
                    walk(tree, level - 1, node * FAN + i, flat);
                }
                flat[at].1 = flat.len();
            }
        }
        let mut flat = Vec::new();
        walk(self, self.levels.len() - 1, 0, &mut flat);
        flat
    }
}
