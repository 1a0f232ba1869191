//! Divides a map into tiles, and clips its geometry to them.

use drape_geometry::paths::PathKind;
use drape_geometry::plane::signed_area;

use crate::tiles::shapes::{Fixed, PathHead, Shapes, between_seams, steps};

/// The lowest and the highest corner of a tile.
pub(crate) type Sides = [Fixed; 2];

/// A line of the tree, at an even coordinate.
#[derive(Clone, Copy)]
struct Divide {
    axis: usize,
    at: i32,
}

enum Node {
    Tile(usize),
    Fork(Divide, Box<[Node; 2]>),
}

/// A tree of median cuts.
pub(crate) struct Partition {
    root: Node,
    /// Neighbours in this list are mostly neighbours on the map.
    pub tiles: Vec<Sides>,
}

impl Node {
    fn new(samples: &mut [Fixed], sides @ [low, high]: Sides, most_samples: usize, tiles: &mut Vec<Sides>) -> Self {
        if samples.len() > most_samples {
            let spread = |axis: usize| {
                let along = || samples.iter().map(|sample| sample[axis]);
                along().max().unwrap_or(0) - along().min().unwrap_or(0)
            };
            let axis = usize::from(spread(1) > spread(0));
            samples.sort_unstable_by_key(|sample| sample[axis]);
            let median = samples[samples.len() / 2][axis];
            // Where most samples share their coordinate, the line goes on whichever side of them parts any.
            let divides = [median - 1, median + 1].map(|at| (at, samples.partition_point(|sample| sample[axis] < at)));
            if let Some((at, count)) = divides.into_iter().find(|&(_, count)| 0 < count && count < samples.len()) {
                let (mut lower_end, mut upper_start) = (high, low);
                (lower_end[axis], upper_start[axis]) = (at, at);
                let (lower, upper) = samples.split_at_mut(count);
                let lower = Self::new(lower, [low, lower_end], most_samples, tiles);
                let upper = Self::new(upper, [upper_start, high], most_samples, tiles);
                return Self::Fork(Divide { axis, at }, Box::new([lower, upper]));
            }
        }
        tiles.push(sides);
        Self::Tile(tiles.len() - 1)
    }

    fn distribute(&self, part: &Shapes, visit: &mut impl FnMut(usize, &Shapes)) {
        let [low, high] = part.corners();
        let mut node = self;
        loop {
            match node {
                Self::Tile(tile) => return visit(*tile, part),
                Self::Fork(divide, halves) if divide.side_of(low) == divide.side_of(high) => {
                    node = &halves[divide.side_of(low)];
                }
                Self::Fork(divide, halves) => {
                    for (side, half) in halves.iter().enumerate() {
                        let own = divide.clip(part, side);
                        if !own.heads.is_empty() {
                            half.distribute(&own, visit);
                        }
                    }
                    return;
                }
            }
        }
    }
}

impl Divide {
    fn side_of(self, position: Fixed) -> usize {
        usize::from(position[self.axis] > self.at)
    }

    /// Where an edge crosses the line. It is the same whichever way the edge runs, and odd along the line unless the
    /// edge is a seam.
    fn crossing(self, a: Fixed, b: Fixed) -> Fixed {
        let (along, from, to) = (1 - self.axis, a.min(b), a.max(b));
        let (least, most) = (a[along].min(b[along]), a[along].max(b[along]));
        let mut crossing = from;
        crossing[self.axis] = self.at;
        if least < most {
            let share = f64::from(self.at - from[self.axis]) / f64::from(to[self.axis] - from[self.axis]);
            let exact = steps(from).lerp(steps(to), share)[along];
            crossing[along] = (exact.floor() as i32 | 1).clamp(least | 1, (most - 1) | 1);
        }
        crossing
    }

    /// What lies on one side, of some lines or of one polygon.
    fn clip(self, part: &Shapes, side: usize) -> Shapes {
        let mut own = Shapes::default();
        for (head, coords) in part.paths() {
            match head.kind() {
                PathKind::Line => self.clip_line(head, coords, side, &mut own),
                kind => match self.clip_ring(coords, side) {
                    Some(ring) => own.push(head, ring),
                    None if kind == PathKind::Shell => break,
                    None => {}
                },
            }
        }
        own
    }

    fn clip_line(self, head: PathHead, line: &[Fixed], side: usize, into: &mut Shapes) {
        let mut first = 0;
        for run in line.chunk_by(|&a, &b| self.side_of(a) == self.side_of(b)) {
            let end = first + run.len();
            if self.side_of(run[0]) == side {
                let entry = first.checked_sub(1).map(|before| self.crossing(line[before], run[0]));
                let exit = line.get(end).map(|&after| self.crossing(line[end - 1], after));
                into.push(head, entry.into_iter().chain(run.iter().copied()).chain(exit));
            }
            first = end;
        }
    }

    fn clip_ring(self, ring: &[Fixed], side: usize) -> Option<Vec<Fixed>> {
        let mut own = Vec::new();
        for (&a, &b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            own.extend((self.side_of(a) == side).then_some(a));
            own.extend((self.side_of(a) != self.side_of(b)).then(|| self.crossing(a, b)));
        }
        own.dedup();
        // A ring that only bends round a tile leaves seams there that enclose nothing.
        let is_all_seams = between_seams(&own).is_some_and(|stretches| stretches.len() == own.len());
        let is_void = is_all_seams && signed_area(&own.iter().copied().map(steps).collect::<Vec<_>>()) == 0.0;
        (!own.is_empty() && !is_void).then_some(own)
    }
}

impl Partition {
    /// Tiles over `sides`, each with no more than so many of `samples`, unless those coincide.
    pub fn new(samples: &mut [Fixed], sides: Sides, most_samples: usize) -> Self {
        let mut tiles = Vec::new();
        Self { root: Node::new(samples, sides, most_samples, &mut tiles), tiles }
    }

    /// The index of the tile that holds `position`.
    pub fn tile_at(&self, position: Fixed) -> usize {
        let mut node = &self.root;
        loop {
            match node {
                Node::Tile(tile) => return *tile,
                Node::Fork(divide, halves) => node = &halves[divide.side_of(position)],
            }
        }
    }

    /// Visits each tile of one point, line or polygon, with what lies in that tile.
    pub fn distribute(&self, part: &Shapes, mut visit: impl FnMut(usize, &Shapes)) {
        self.root.distribute(part, &mut visit);
    }
}
