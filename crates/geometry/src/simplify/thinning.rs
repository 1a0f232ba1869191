//! The loop that all the sequential methods share: remove a vertex if its triangle contains no other vertex.
//!
//! Unlike a certified shortcut, a removal is tested against the map as it stands. Two close neighbours can therefore
//! make room for each other in turn.
//!
//! The papers repeat whole passes until nothing more can be removed, which takes quadratic time on a spiral. Here a
//! blocked vertex waits for the point that blocks it, and is queued again when that point is removed.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::linked_arcs::{LinkedArcs, Refusal};
use crate::point_index::PointIndex;
use crate::shortcut::Stretch;

/// With [`Order::AsListed`], the key of a point that has been tried at least once.
const ALREADY_TRIED: u32 = 1;

/// The order in which vertices are tried.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// The order of the candidates, in repeated passes. A vertex whose neighbour was removed waits for the next pass.
    InPasses,
    /// The order of the candidates. A vertex that has been tried is tried again as soon as that might succeed.
    AsListed,
    /// The vertex with the smallest triangle comes first.
    SmallestArea,
    /// The vertex whose removal leaves the smallest distance from the original comes first.
    SmallestError,
}

/// A point that is waiting to be tried. Entries sort by their key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The entry is stale unless this is still the point's value in [`Thinning::keys`].
    key: u32,
    point: u32,
}

/// The points that are waiting to be tried. Each order uses only one of the two collections.
#[derive(Default)]
struct Queue {
    by_cost: BinaryHeap<Reverse<Entry>>,
    by_arrival: VecDeque<Entry>,
}

impl Queue {
    fn pop(&mut self) -> Option<Entry> {
        self.by_arrival.pop_front().or_else(|| self.by_cost.pop().map(|Reverse(entry)| entry))
    }
}

/// Removes vertices from a map one at a time, in some [`Order`].
pub(super) struct Thinning<'a> {
    arcs: &'a LinkedArcs<'a>,
    order: Order,
    /// No shortcut may replace more than this many original segments.
    pub max_segments: u32,
    /// The key with which each point was last queued.
    keys: Vec<AtomicU32>,
}

impl<'a> Thinning<'a> {
    pub fn new(arcs: &'a LinkedArcs<'a>, order: Order) -> Self {
        let keys = arcs.network.arcs.points.iter().map(|_| AtomicU32::new(0)).collect();
        Self { arcs, order, max_segments: u32::MAX, keys }
    }

    /// Removes `candidates` anywhere on the map, until `quota` of the input's vertices are gone or no more can go.
    /// Returns how many vertices were removed.
    pub fn run(&self, candidates: impl Iterator<Item = u32> + Send, quota: usize) -> usize {
        self.run_in_slice(candidates, || self.arcs.obstacle_index(), f64::NEG_INFINITY..f64::INFINITY, quota, |_, _| {})
    }

    /// Does the same as [`Thinning::run`], for the candidates whose triangles lie within the range `x_range`.
    ///
    /// It changes no point outside that range, so several slices can run in parallel. `build_obstacles` must index all
    /// obstacles in the slice. `on_removed` is called with each removed point, and the stretch between its neighbours.
    pub fn run_in_slice(
        &self,
        mut candidates: impl Iterator<Item = u32> + Send,
        build_obstacles: impl FnOnce() -> PointIndex + Send,
        x_range: Range<f64>,
        quota: usize,
        mut on_removed: impl FnMut(u32, Stretch),
    ) -> usize {
        let arcs = self.arcs;
        let bundles = &arcs.network.bundles;
        let mut queue = Queue::default();
        let fill_queue = || {
            // With `AsListed`, a candidate is taken only when the queue is empty, so that retries come first.
            if self.order != Order::AsListed {
                for point in candidates.by_ref() {
                    self.enqueue(&mut queue, point);
                }
            }
        };
        let (mut obstacles, ()) = rayon::join(build_obstacles, fill_queue);
        let mut untried = candidates.filter(|&point| !arcs.is_locked(point)).map(|point| {
            self.keys[point as usize].store(ALREADY_TRIED, Relaxed);
            Entry { key: ALREADY_TRIED, point }
        });

        let mut waiting_for: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
        let mut scratch = Vec::new();
        let mut removed = 0;
        let mut stale_obstacles = 0;
        while removed < quota
            && let Some(Entry { key, point }) = queue.pop().or_else(|| untried.next())
        {
            if !arcs.is_kept(point) || self.keys[point as usize].load(Relaxed) != key {
                continue;
            }
            let stretch = arcs.stretch_around(point);
            let ends = bundles.together(stretch).flat_map(|strand| [strand.first, strand.last]);
            let mut affected = ends.chain(bundles.opposite_points(point));
            let is_in_slice = affected.all(|affected| x_range.contains(&arcs.position(affected).x));
            if !is_in_slice || stretch.last - stretch.first > self.max_segments {
                continue;
            }

            match arcs.straighten(stretch, &obstacles, &mut scratch) {
                Ok(vertices) => {
                    removed += vertices;
                    stale_obstacles += bundles.together(stretch).count();
                    on_removed(point, stretch);
                    for (opposite_point, opposite) in bundles.opposite_points(point).zip(bundles.opposite(stretch)) {
                        on_removed(opposite_point, opposite);
                    }
                    self.enqueue(&mut queue, stretch.first);
                    self.enqueue(&mut queue, stretch.last);
                    for unblocked in waiting_for.remove(&point).unwrap_or_default() {
                        self.enqueue(&mut queue, unblocked);
                    }
                }
                Err(Refusal::BlockedBy(blocker)) => waiting_for.entry(blocker).or_default().push(point),
                Err(Refusal::Permanent) => {}
            }
            // Searches slow down once most of the indexed points have been removed.
            if stale_obstacles * 4 > obstacles.len() * 3 {
                obstacles.retain(|point| arcs.is_kept(point));
                stale_obstacles = 0;
            }
        }
        removed
    }

    /// Queues `point` if it could be removed, which makes any earlier entry for it stale.
    fn enqueue(&self, queue: &mut Queue, point: u32) {
        let arcs = self.arcs;
        if arcs.is_locked(point) || !arcs.is_kept(point) {
            return;
        }
        let stored_key = &self.keys[point as usize];
        match self.order {
            Order::InPasses => {
                let key = stored_key.fetch_add(1, Relaxed).wrapping_add(1);
                queue.by_arrival.push_back(Entry { key, point });
            }
            Order::AsListed => {
                if stored_key.load(Relaxed) == ALREADY_TRIED {
                    queue.by_arrival.push_back(Entry { key: ALREADY_TRIED, point });
                }
            }
            Order::SmallestArea => {
                let key = key_for_cost(self.doubled_area_m2(point), point);
                stored_key.store(key, Relaxed);
                queue.by_cost.push(Reverse(Entry { key, point }));
            }
            Order::SmallestError => {
                let stretch = arcs.stretch_around(point);
                let error_m = stretch.deviation_m(arcs.network);
                let key = key_for_cost(error_m, point);
                stored_key.store(key, Relaxed);
                if error_m <= arcs.tolerance_m(stretch) {
                    queue.by_cost.push(Reverse(Entry { key, point }));
                }
            }
        }
    }

    /// Twice the area of the triangle of `point` and its neighbours: the largest of the area in plan, and the areas in
    /// space along each path that has heights here.
    fn doubled_area_m2(&self, point: u32) -> f64 {
        let network = self.arcs.network;
        let stretch = self.arcs.stretch_around(point);
        let corners = [stretch.first, point, stretch.last];
        let [start, apex, end] = corners.map(|corner| self.arcs.position(corner));
        let scale = network.scale.at(apex);
        let mut area_m2 = (apex - start).perp_dot(end - start).abs() * scale.area();
        for profile in network.profiles.of_arc(stretch.arc) {
            let arc_start = network.arcs.range(stretch.arc as usize).start;
            let [start_z, apex_z, end_z] = corners.map(|corner| profile[corner as usize - arc_start].z_m);
            let to_apex = ((apex - start) * scale).extend(apex_z - start_z);
            let to_end = ((end - start) * scale).extend(end_z - start_z);
            area_m2 = area_m2.max(to_apex.cross(to_end).length());
        }
        area_m2
    }
}

/// A key that sorts as `cost` does, which must not be negative.
///
/// The lowest bits are a hash of `point`, which shuffles equal costs. Along a straight line, a single segment would
/// otherwise swallow its neighbours one by one, which takes quadratic time.
fn key_for_cost(cost: f64, point: u32) -> u32 {
    ((cost as f32).to_bits() & !0xFF) | (point.wrapping_mul(0x9E37_79B9) >> 24)
}
