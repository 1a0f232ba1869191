//! Divides a map into tiles with a k-d tree, and clips geometry to those tiles.

use drape_geometry::paths::PathKind;
use drape_geometry::plane::signed_area;

use super::shapes::{GridPoint, GridRect, PathHeader, Shapes, split_at_seams, to_dvec2};

/// A k-d tree whose leaves are the tiles of a map.
pub(crate) struct Partition {
    root: Node,
    /// The rectangle of each tile. Neighbours in this list are mostly neighbours on the map.
    pub tiles: Vec<GridRect>,
}

impl Partition {
    /// Divides `rect` into tiles that each have at most `max_samples` of `samples`, unless those coincide.
    pub fn new(samples: &mut [GridPoint], rect: GridRect, max_samples: usize) -> Self {
        let mut tiles = Vec::new();
        Self { root: Node::new(samples, rect, max_samples, &mut tiles), tiles }
    }

    /// Returns the index of the tile that contains `position`.
    pub fn tile_at(&self, position: GridPoint) -> usize {
        let mut node = &self.root;
        loop {
            match node {
                Node::Leaf(tile) => return *tile,
                Node::Branch(split, children) => node = &children[split.side_of(position)],
            }
        }
    }

    /// Clips one line or polygon to the tiles. Calls `visit` with the index of each tile it reaches, and its part there.
    pub fn distribute(&self, part: &Shapes, mut visit: impl FnMut(usize, &Shapes)) {
        self.root.distribute(part, &mut visit);
    }
}

enum Node {
    /// The index of a tile.
    Leaf(usize),
    /// A line, and the subtrees below and above it.
    Branch(Split, Box<[Node; 2]>),
}

impl Node {
    /// Builds the subtree for `rect`, and appends its leaves to `tiles`.
    fn new(samples: &mut [GridPoint], rect: GridRect, max_samples: usize, tiles: &mut Vec<GridRect>) -> Self {
        if samples.len() > max_samples
            && let Some((split, lower_count)) = Split::at_median(samples)
        {
            let (lower_samples, upper_samples) = samples.split_at_mut(lower_count);
            let [lower_rect, upper_rect] = split.divide(rect);
            let lower = Self::new(lower_samples, lower_rect, max_samples, tiles);
            let upper = Self::new(upper_samples, upper_rect, max_samples, tiles);
            return Self::Branch(split, Box::new([lower, upper]));
        }
        tiles.push(rect);
        Self::Leaf(tiles.len() - 1)
    }

    fn distribute(&self, part: &Shapes, visit: &mut impl FnMut(usize, &Shapes)) {
        let [min, max] = part.bounding_rect();
        let mut node = self;
        loop {
            match node {
                Self::Leaf(tile) => return visit(*tile, part),
                Self::Branch(split, children) if split.side_of(min) == split.side_of(max) => {
                    node = &children[split.side_of(min)];
                }
                Self::Branch(split, children) => {
                    for (side, child) in children.iter().enumerate() {
                        let clipped = split.clip(part, side);
                        if !clipped.headers.is_empty() {
                            child.distribute(&clipped, visit);
                        }
                    }
                    return;
                }
            }
        }
    }
}

/// An axis-aligned line that divides a node of the tree. Side 0 is below it, and side 1 is above.
#[derive(Clone, Copy)]
struct Split {
    /// 0 if the line has a constant X, and 1 if it has a constant Y.
    axis: usize,
    /// The line's coordinate on that axis. It is even, so no vertex of the map lies on the line.
    position: i32,
}

impl Split {
    /// Sorts `samples` along their longer axis, and returns a split beside their median with the count below it.
    ///
    /// Returns `None` if the samples all coincide.
    fn at_median(samples: &mut [GridPoint]) -> Option<(Self, usize)> {
        let extent = |axis: usize| {
            let coordinates = || samples.iter().map(|sample| sample[axis]);
            coordinates().max().unwrap_or(0) - coordinates().min().unwrap_or(0)
        };
        let axis = usize::from(extent(1) > extent(0));
        samples.sort_unstable_by_key(|sample| sample[axis]);
        let median = samples[samples.len() / 2][axis];
        // If most samples share the median's coordinate, only one side of it may have any others.
        [median - 1, median + 1].into_iter().find_map(|position| {
            let lower_count = samples.partition_point(|sample| sample[axis] < position);
            (1..samples.len()).contains(&lower_count).then_some((Self { axis, position }, lower_count))
        })
    }

    /// Returns the parts of `rect` below and above the line.
    fn divide(self, [min, max]: GridRect) -> [GridRect; 2] {
        let mut lower_max = max;
        let mut upper_min = min;
        lower_max[self.axis] = self.position;
        upper_min[self.axis] = self.position;
        [[min, lower_max], [upper_min, max]]
    }

    fn side_of(self, point: GridPoint) -> usize {
        usize::from(point[self.axis] > self.position)
    }

    /// Returns the point at which the edge from `a` to `b` crosses the line.
    ///
    /// The result is the same whichever way the edge runs, so two polygons that share the edge still meet. Its
    /// coordinate along the line is odd, unless the edge is itself a seam.
    fn crossing(self, a: GridPoint, b: GridPoint) -> GridPoint {
        let other_axis = 1 - self.axis;
        let from = a.min(b);
        let to = a.max(b);
        let mut crossing = from;
        crossing[self.axis] = self.position;

        let low = a[other_axis].min(b[other_axis]);
        let high = a[other_axis].max(b[other_axis]);
        if low < high {
            let fraction = f64::from(self.position - from[self.axis]) / f64::from(to[self.axis] - from[self.axis]);
            let exact = to_dvec2(from).lerp(to_dvec2(to), fraction)[other_axis];
            crossing[other_axis] = (exact.floor() as i32 | 1).clamp(low | 1, (high - 1) | 1);
        }
        crossing
    }

    /// Returns what lies on one side of the line. `part` is either some lines, or one polygon.
    fn clip(self, part: &Shapes, side: usize) -> Shapes {
        let mut clipped = Shapes::default();
        for (header, coords) in part.paths() {
            if header.kind() == PathKind::Line {
                self.clip_line(header, coords, side, &mut clipped);
            } else if let Some(ring) = self.clip_ring(coords, side) {
                clipped.push(header, ring);
            } else if header.kind() == PathKind::Shell {
                // Without the shell, its holes mean nothing.
                break;
            }
        }
        clipped
    }

    /// Adds each run of `line` that lies on `side` to `clipped`, extended to the points where it crosses the split.
    fn clip_line(self, header: PathHeader, line: &[GridPoint], side: usize, clipped: &mut Shapes) {
        let mut start = 0;
        for run in line.chunk_by(|&a, &b| self.side_of(a) == self.side_of(b)) {
            let end = start + run.len();
            if self.side_of(run[0]) == side {
                let entry = start.checked_sub(1).map(|before| self.crossing(line[before], run[0]));
                let exit = line.get(end).map(|&after| self.crossing(line[end - 1], after));
                clipped.push(header, entry.into_iter().chain(run.iter().copied()).chain(exit));
            }
            start = end;
        }
    }

    /// Clips `ring` to `side` by the Sutherland–Hodgman method. Returns `None` if nothing of it is there.
    fn clip_ring(self, ring: &[GridPoint], side: usize) -> Option<Vec<GridPoint>> {
        let mut clipped = Vec::new();
        for (&a, &b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            if self.side_of(a) == side {
                clipped.push(a);
            }
            if self.side_of(a) != self.side_of(b) {
                clipped.push(self.crossing(a, b));
            }
        }
        clipped.dedup();
        // A ring that only bends around a tile leaves seams along its sides that enclose nothing.
        let has_only_seams = split_at_seams(&clipped).is_some_and(|stretches| stretches.len() == clipped.len());
        let encloses_nothing =
            has_only_seams && signed_area(&clipped.iter().copied().map(to_dvec2).collect::<Vec<_>>()) == 0.0;
        (!clipped.is_empty() && !encloses_nothing).then_some(clipped)
    }
}
