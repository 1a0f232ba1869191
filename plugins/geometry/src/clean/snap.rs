//! Snaps together the borders that were meant to be one.
//!
//! The usual way merges all vertices within the distance, which also coarsens every border that was sound, and flattens
//! narrow polygons. Here only *open* borders take part: those with no polygon on their other side. Each of their
//! vertices goes to the nearest open border of another feature that it can see. The reach starts small and grows. What
//! is snapped is no longer open, so a hairline is closed before anything further away is looked at.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linework::{Edits, Linework};
use crate::ground::GroundScale;
use crate::plane::{Bounds, cross, key, length_of, nearest_share, signed_area};

/// The reach of each round, as a share of the distance. Corners may take several rounds.
const REACHES: [f64; 7] = [1.0 / 64.0, 1.0 / 16.0, 0.25, 1.0, 1.0, 1.0, 1.0];
/// A vertex goes to a border's own vertex if that is within so many times its distance from the border.
const PAIRING_DISTANCES: f64 = 3.0;
/// Borders that leave a node at a wider angle than has this sine form a corner, and no crack.
const MOST_SINE: f64 = 0.5;
/// A vertex moves by at most this share of its polygon's thickness. Beyond that the other border comes to it.
const MOST_SHARE_OF_THICKNESS: f64 = 0.25;

/// What snapping has done so far.
#[derive(Default)]
pub(super) struct Snapped {
    pub vertices: usize,
    /// For each position that a border was taken to, how far that may be from where the border was.
    drifts_m: FxHashMap<[u64; 2], f64>,
}

impl Snapped {
    pub fn furthest_m(&self) -> f64 {
        self.drifts_m.values().copied().fold(0.0, f64::max)
    }

    fn drift_m(&self, p: DVec2) -> f64 {
        self.drifts_m.get(&key(p)).copied().unwrap_or(0.0)
    }
}

/// No border ends up further than `distance_m` from where it was.
pub(super) fn snap(mut linework: Linework, distance_m: f64, scale: &GroundScale) -> (Linework, Snapped) {
    let mut snapped = Snapped::default();
    for share in REACHES.into_iter().filter(|_| distance_m > 0.0) {
        let edits = Round::new(&linework, scale, share * distance_m).edits(distance_m, &mut snapped);
        match edits.is_empty() {
            true if share == 1.0 => break,
            true => {}
            false => linework = linework.edited(edits),
        }
    }
    (linework, snapped)
}

/// An arc, or a node, as a part of polygons.
#[derive(Clone)]
struct Users {
    features: Vec<u32>,
    /// How many more are on an arc's left than on its right.
    balance: i32,
    /// How far a vertex may move, in the map's units.
    leeway: f64,
}

impl Users {
    const NONE: Self = Self { features: Vec::new(), balance: 0, leeway: f64::INFINITY };

    fn add(&mut self, other: &Self) {
        self.features.extend(&other.features);
        self.leeway = self.leeway.min(other.leeway);
    }

    fn are_others_than(&self, other: &Self) -> bool {
        !self.features.iter().any(|feature| other.features.contains(feature))
    }
}

/// A vertex, and the nearest place on another border.
#[derive(Clone, Copy)]
struct Wish {
    point: usize,
    segment: usize,
    share: f64,
    distance_m: f64,
}

struct Round<'a> {
    linework: &'a Linework,
    scale: &'a GroundScale,
    reach_m: f64,
    of_arc: Vec<Users>,
    of_node: FxHashMap<u32, Users>,
}

impl<'a> Round<'a> {
    fn new(linework: &'a Linework, scale: &'a GroundScale, reach_m: f64) -> Self {
        let Linework { rings, arcs, .. } = linework;
        let mut of_arc = vec![Users::NONE; arcs.count()];
        for (index, path) in rings.paths.iter().enumerate() {
            let perimeter = length_of(rings.of(path));
            let leeway = MOST_SHARE_OF_THICKNESS * 2.0 * signed_area(rings.of(path)).abs() / perimeter;
            let own = Users { features: vec![path.feature], balance: 0, leeway };
            let fills_left = rings.fills_left(path);
            for used in arcs.of_path(index) {
                of_arc[used.arc as usize].add(&own);
                of_arc[used.arc as usize].balance += used.balance(fills_left);
            }
        }
        let mut of_node: FxHashMap<u32, Users> = FxHashMap::default();
        for (arc, users) in of_arc.iter().enumerate() {
            arcs.ends(arc).into_iter().for_each(|node| of_node.entry(node).or_insert(Users::NONE).add(users));
        }
        Self { linework, scale, reach_m, of_arc, of_node }
    }

    fn users(&self, point: usize) -> &Users {
        let arcs = &self.linework.arcs;
        self.of_node.get(&arcs.vertices[point]).unwrap_or_else(|| &self.of_arc[arcs.arc_of(point as u32)])
    }

    fn distance_m(&self, p: DVec2, q: DVec2) -> f64 {
        ((p - q) * self.scale.at(p)).length()
    }

    /// The wishes of all vertices on open borders, the nearest first.
    fn wishes(&self) -> Vec<Wish> {
        let arcs = &self.linework.arcs;
        let open = (0..arcs.count()).into_par_iter().filter(|&arc| self.of_arc[arc].balance != 0);
        let mut wishes: Vec<Wish> = open.flat_map(|arc| arcs.range(arc)).filter_map(|point| self.wish(point)).collect();
        wishes.sort_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
        wishes
    }

    fn wish(&self, point: usize) -> Option<Wish> {
        let Linework { arcs, segments, .. } = self.linework;
        let (p, own_arc, users) = (arcs.points[point], arcs.arc_of(point as u32), self.users(point));
        let scale = self.scale.at(p);
        let around = Bounds { min: p - scale.reach(self.reach_m), max: p + scale.reach(self.reach_m) };
        let mut nearest: Option<Wish> = None;
        segments.tree.for_each(&around.into(), |leaf| {
            let run = segments.runs[leaf];
            let arc = arcs.arc_of(run.first);
            if self.of_arc[arc].balance == 0 || !self.of_arc[arc].are_others_than(users) {
                return;
            }
            let ends = [arcs.range(arc).start, arcs.range(arc).end - 1].into_iter();
            let shared_nodes = ends.filter(|&end| arcs.ends(own_arc).contains(&arcs.vertices[end]));
            let reach_m =
                shared_nodes.map(|end| MOST_SINE * self.distance_m(p, arcs.points[end])).fold(self.reach_m, f64::min);
            for segment in run.first as usize..run.last as usize {
                let [a, b] = arcs.segment(segment).map(|end| (end - p) * scale);
                let share = nearest_share(DVec2::ZERO, a, b);
                let distance_m = a.lerp(b, share).length();
                if distance_m <= reach_m && nearest.is_none_or(|known| distance_m < known.distance_m) {
                    nearest = Some(Wish { point, segment, share, distance_m });
                }
            }
        });
        nearest.filter(|wish| {
            let (sight, mut is_hidden) = ([p, arcs.position(wish.segment as f64 + wish.share)], false);
            segments.for_each_segment(&Bounds::of(sight).into(), |segment| {
                is_hidden |= segment != wish.segment && cross(sight, arcs.segment(segment));
            });
            !is_hidden
        })
    }

    fn edits(&self, most_m: f64, snapped: &mut Snapped) -> Edits {
        let mut plan = Plan::new(self, snapped, most_m);
        let wishes = self.wishes();
        let unpaired: Vec<Wish> = wishes.into_iter().filter(|&wish| !plan.pair(wish)).collect();
        unpaired.into_iter().for_each(|wish| plan.insert(wish));
        let Plan { edits, drifts_m, .. } = plan;
        snapped.vertices += drifts_m.len();
        for (at, drift_m) in drifts_m {
            snapped.drifts_m.insert(key(at), drift_m.max(snapped.drift_m(at)));
        }
        edits
    }
}

/// The wishes of one round that are granted.
struct Plan<'a> {
    round: &'a Round<'a>,
    most_m: f64,
    before: &'a Snapped,
    edits: Edits,
    /// The vertices that others have come to, each with all the polygons that it now has.
    hosts: FxHashMap<u32, Users>,
    inserted: FxHashSet<u32>,
    drifts_m: Vec<(DVec2, f64)>,
}

impl<'a> Plan<'a> {
    fn new(round: &'a Round, before: &'a Snapped, most_m: f64) -> Self {
        let (edits, hosts, inserted, drifts_m) = Default::default();
        Self { round, most_m, before, edits, hosts, inserted, drifts_m }
    }

    fn vertex(&self, point: usize) -> u32 {
        self.round.linework.arcs.vertices[point]
    }

    fn has_moved(&self, point: usize) -> bool {
        self.edits.moves.contains_key(&self.vertex(point))
    }

    fn users(&self, point: usize) -> &Users {
        self.hosts.get(&self.vertex(point)).unwrap_or_else(|| self.round.users(point))
    }

    /// Moves a vertex to `target`, if it may go there.
    fn try_move(&mut self, point: usize, target: DVec2, target_drift_m: f64) -> bool {
        let p = self.round.linework.arcs.points[point];
        let drift_m = self.before.drift_m(p) + self.round.distance_m(p, target);
        let may_move = !self.hosts.contains_key(&self.vertex(point))
            && p.distance(target) <= self.users(point).leeway
            && drift_m <= self.most_m;
        if may_move {
            self.edits.moves.insert(self.vertex(point), target);
            self.drifts_m.push((target, drift_m.max(target_drift_m)));
        }
        may_move
    }

    /// Makes the vertex one with the other border's own. Returns whether the wish is dealt with.
    fn pair(&mut self, Wish { point, segment, share, distance_m }: Wish) -> bool {
        let (points, other) = (&self.round.linework.arcs.points, segment + usize::from(share > 0.5));
        if self.round.distance_m(points[point], points[other]) > self.round.reach_m.min(PAIRING_DISTANCES * distance_m)
        {
            return false;
        }
        // The next round sees where they went.
        if self.has_moved(point) || self.has_moved(other) {
            return true;
        }
        // No ring may come to have one vertex twice.
        if !self.users(point).are_others_than(self.users(other)) {
            return false;
        }
        let [earlier, later] = if self.vertex(point) < self.vertex(other) { [point, other] } else { [other, point] };
        [(later, earlier), (earlier, later)].into_iter().any(|(guest, host)| {
            let has_come = self.try_move(guest, points[host], 0.0);
            if has_come {
                let mut users = self.users(host).clone();
                users.add(self.users(guest));
                self.hosts.insert(self.vertex(host), users);
            }
            has_come
        })
    }

    /// Puts the vertex into the other border's segment. The earlier border keeps its course, if it can.
    fn insert(&mut self, Wish { point, segment, share, distance_m }: Wish) {
        let arcs = &self.round.linework.arcs;
        let is_free = !self.has_moved(point)
            && self.users(point).are_others_than(&self.round.of_arc[arcs.arc_of(segment as u32)]);
        if !is_free || share == 0.0 || share == 1.0 || !self.inserted.insert(self.vertex(point)) {
            return;
        }
        let [start_m, end_m] = arcs.segment(segment).map(|end| self.before.drift_m(end));
        let (foot, foot_drift_m) = (arcs.position(segment as f64 + share), start_m + (end_m - start_m) * share);
        let at = if point > segment && self.try_move(point, foot, foot_drift_m) {
            foot
        } else if foot_drift_m + distance_m <= self.most_m {
            self.drifts_m.push((arcs.points[point], foot_drift_m + distance_m));
            arcs.points[point]
        } else {
            return;
        };
        self.edits.insertions.entry(segment).or_default().push(at);
    }
}
