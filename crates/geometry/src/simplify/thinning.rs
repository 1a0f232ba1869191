//! The one loop of the sequential methods: remove a vertex if its triangle is empty.
//!
//! Unlike independent shortcuts, this looks at the map as it stands, so neighbours give way
//! together. The papers repeat whole passes until nothing more can go, which is quadratic on a
//! spiral. Here a blocked vertex waits on the point that blocks it, and is woken when that goes.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::linked_arcs::{Chains, Refusal};
use crate::certificate::Obstacles;
use crate::shortcut::Stretch;

const HAS_HAD_TURN: u32 = 1;

/// Which vertex is tried next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// In the order given. A vertex whose neighbour has gone waits for the next pass.
    Passes,
    /// The smallest triangle first.
    Area,
    /// The smallest distance from the original first.
    Error,
    /// In the order given. A vertex that has had its turn is tried again as soon as that may help.
    Listed,
}

pub(super) struct Thinning<'a> {
    chains: &'a Chains<'a>,
    order: Order,
    /// No shortcut spans more points than this.
    pub longest: u32,
    /// Each point's key when it was last queued. An entry with another key is stale.
    keys: Vec<AtomicU32>,
}

#[derive(Default)]
struct Queue {
    sorted: BinaryHeap<Reverse<(u32, u32)>>,
    in_turn: VecDeque<(u32, u32)>,
}

impl<'a> Thinning<'a> {
    pub fn new(chains: &'a Chains<'a>, order: Order) -> Self {
        let keys = chains.network.pinned.iter().map(|_| AtomicU32::new(0)).collect();
        Self { chains, order, longest: u32::MAX, keys }
    }

    /// Thins `candidates` anywhere on the map, until `quota` of the file's vertices are gone or none can go.
    pub fn among(&self, candidates: impl Iterator<Item = u32> + Send, quota: usize) -> usize {
        self.run(candidates, || self.chains.obstacles(), f64::NEG_INFINITY..f64::INFINITY, quota, |_, _| {})
    }

    /// Thins those `candidates` whose triangles lie within the eastings of `slice`. It reads and
    /// writes no point outside, so slices can run side by side. Returns how many vertices went.
    pub fn run(
        &self,
        mut candidates: impl Iterator<Item = u32> + Send,
        obstacles: impl FnOnce() -> Obstacles + Send,
        slice: Range<f64>,
        quota: usize,
        mut gone: impl FnMut(u32, Stretch),
    ) -> usize {
        let chains = self.chains;
        let mut queue = Queue::default();
        let offer_all = || {
            if self.order != Order::Listed {
                candidates.by_ref().for_each(|point| self.offer(&mut queue, point));
            }
        };
        let (mut obstacles, ()) = rayon::join(obstacles, offer_all);
        let mut listed = candidates.filter(|&point| !chains.is_pinned(point)).map(|point| {
            self.keys[point as usize].store(HAS_HAD_TURN, Relaxed);
            (HAS_HAD_TURN, point)
        });
        let mut chain = Vec::new();
        let mut waiting: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
        let (mut removed, mut stale_obstacles) = (0, 0);
        while removed < quota {
            let Some((key, point)) =
                queue.in_turn.pop_front().or_else(|| queue.sorted.pop().map(|entry| entry.0)).or_else(|| listed.next())
            else {
                break;
            };
            if !chains.is_kept(point) || self.keys[point as usize].load(Relaxed) != key {
                continue;
            }
            let stretch = chains.round(point);
            let bundles = &chains.network.bundles;
            let ends = bundles.together(stretch).flat_map(|own| [own.first, own.last]);
            let is_inside =
                ends.chain(bundles.opposite_points(point)).all(|own| slice.contains(&chains.position(own).x));
            if !is_inside || stretch.last - stretch.first > self.longest {
                continue;
            }
            match chains.straighten(stretch, &obstacles, &mut chain) {
                Ok(weight) => {
                    gone(point, stretch);
                    bundles
                        .opposite_points(point)
                        .zip(bundles.opposite(stretch))
                        .for_each(|(own, round)| gone(own, round));
                    removed += weight;
                    stale_obstacles += bundles.together(stretch).count();
                    let woken = waiting.remove(&point).unwrap_or_default();
                    [stretch.first, stretch.last]
                        .into_iter()
                        .chain(woken)
                        .for_each(|point| self.offer(&mut queue, point));
                }
                Err(Refusal::Blocked(by)) => waiting.entry(by).or_default().push(point),
                Err(Refusal::Final) => {}
            }
            if stale_obstacles * 4 > obstacles.len() * 3 {
                obstacles.retain(|point| chains.is_kept(point));
                stale_obstacles = 0;
            }
        }
        removed
    }

    fn offer(&self, queue: &mut Queue, point: u32) {
        let chains = self.chains;
        if chains.is_pinned(point) || !chains.is_kept(point) {
            return;
        }
        let (key, stretch) = (&self.keys[point as usize], chains.round(point));
        let cost = match self.order {
            Order::Passes => return queue.in_turn.push_back((key.fetch_add(1, Relaxed).wrapping_add(1), point)),
            Order::Listed if key.load(Relaxed) == HAS_HAD_TURN => {
                return queue.in_turn.push_back((HAS_HAD_TURN, point));
            }
            Order::Listed => return,
            Order::Area => self.area_m2(stretch, point),
            Order::Error => stretch.deviation_m(chains.network),
        };
        // Costs are not negative, so their bits sort as they do. Equal costs, as along a straight
        // line, are shuffled by the low bits, or one segment would swallow its neighbours one by one.
        let bits = (cost as f32).to_bits() & !0xFF | point.wrapping_mul(0x9E37_79B9) >> 24;
        key.store(bits, Relaxed);
        if self.order == Order::Area || cost <= chains.tolerance_m(stretch) {
            queue.sorted.push(Reverse((bits, point)));
        }
    }

    /// Twice the area of the triangle that would go with `point`: in plan, or along any path that has heights.
    fn area_m2(&self, stretch: Stretch, point: u32) -> f64 {
        let network = self.chains.network;
        let corners = [stretch.first, point, stretch.last];
        let [a, p, b] = corners.map(|corner| self.chains.position(corner));
        let scale = network.scale.at(p);
        let in_space = network.profiles.of_arc(stretch.arc).iter().map(|profile| {
            let arc_start = network.arcs.range(stretch.arc as usize).start;
            let [a_z, p_z, b_z] = corners.map(|corner| profile[corner as usize - arc_start].z_m);
            ((p - a) * scale).extend(p_z - a_z).cross(((b - a) * scale).extend(b_z - a_z)).length()
        });
        in_space.fold((p - a).perp_dot(b - a).abs() * scale.area(), f64::max)
    }
}
