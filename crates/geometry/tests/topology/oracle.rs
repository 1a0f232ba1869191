//! Brute force on whole numbers. It shares no code with the crate.

use std::collections::HashSet;

use drape_geometry::geo::{Geometry, LineString};

pub type Point = (i128, i128);

pub fn is_whole(x: f64, y: f64) -> bool {
    (x.fract(), y.fract()) == (0.0, 0.0)
}

/// Test coordinates are multiples of a quarter.
pub fn exact(x: f64, y: f64) -> Point {
    assert_eq!(((x * 4.0).fract(), (y * 4.0).fract()), (0.0, 0.0), "a vertex was moved");
    ((x * 4.0) as i128, (y * 4.0) as i128)
}

#[derive(Clone, Debug)]
pub struct Chain {
    pub is_ring: bool,
    pub points: Vec<Point>,
}

pub fn chains(map: &[Geometry]) -> Vec<Chain> {
    let chain = |line: &LineString, is_ring| {
        let mut points: Vec<_> = line.0.iter().map(|c| exact(c.x, c.y)).collect();
        points.dedup();
        Chain { is_ring, points }
    };
    let of = |geometry: &Geometry| match geometry {
        Geometry::LineString(line) => vec![chain(line, false)],
        Geometry::Polygon(polygon) => {
            [polygon.exterior()].into_iter().chain(polygon.interiors()).map(|ring| chain(ring, true)).collect()
        }
        other => panic!("the oracle cannot judge {other:?}"),
    };
    map.iter().flat_map(of).collect()
}

fn turn(a: Point, b: Point, p: Point) -> i128 {
    (b.0 - a.0) * (p.1 - a.1) - (b.1 - a.1) * (p.0 - a.0)
}

fn is_on([a, b]: [Point; 2], p: Point) -> bool {
    turn(a, b, p) == 0 && (p.0 - a.0) * (p.0 - b.0) + (p.1 - a.1) * (p.1 - b.1) <= 0
}

fn cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    turn(a, b, c) * turn(a, b, d) < 0 && turn(c, d, a) * turn(c, d, b) < 0
}

impl Chain {
    fn segments(&self) -> impl Iterator<Item = [Point; 2]> + Clone {
        self.points.windows(2).map(|pair| [pair[0], pair[1]])
    }

    fn holds(&self, p: Point) -> bool {
        self.points.contains(&p) || self.segments().any(|segment| is_on(segment, p))
    }

    /// How often it passes through `p`, in halves: one for each segment that ends there.
    fn visits(&self, p: Point) -> usize {
        self.segments()
            .filter(|&segment| is_on(segment, p))
            .map(|segment| if segment.contains(&p) { 1 } else { 2 })
            .sum()
    }

    /// Its crossings of the ray east from `p`. The difference for two chains with the same ends is a winding number.
    fn crossings(&self, p: Point) -> i128 {
        let straddling = self.segments().filter(|[a, b]| (a.1 > p.1) != (b.1 > p.1));
        straddling.filter(|&[a, b]| (turn(a, b, p) > 0) == (b.1 > a.1)).map(|[a, b]| (b.1 - a.1).signum()).sum()
    }

    pub fn area(&self) -> i128 {
        self.segments().map(|[a, b]| turn((0, 0), a, b)).sum()
    }

    pub fn distance(&self, p: Point) -> f64 {
        let to_segment = |[a, b]: [Point; 2]| {
            let [dx, dy, px, py] = [b.0 - a.0, b.1 - a.1, p.0 - a.0, p.1 - a.1].map(|n| n as f64);
            let share = ((px * dx + py * dy) / (dx * dx + dy * dy).max(1e-9)).clamp(0.0, 1.0);
            (px - share * dx).hypot(py - share * dy) / 4.0
        };
        self.segments().chain([[self.points[0]; 2]]).map(to_segment).fold(f64::MAX, f64::min)
    }
}

/// Whether two chains cross between their vertices just where `one` and `other` do.
fn cross_there(chains: [&Chain; 2], one: [Point; 2], other: [Point; 2]) -> bool {
    let in_line = |own: [Point; 2], with: [Point; 2]| with.iter().all(|&p| turn(own[0], own[1], p) == 0);
    let covers = |chain: &Chain, own, across: [Point; 2]| {
        chain
            .segments()
            .any(|s| in_line(own, s) && turn(across[0], across[1], s[0]) * turn(across[0], across[1], s[1]) <= 0)
    };
    covers(chains[0], one, other) && covers(chains[1], other, one)
}

/// Panics unless `after` has the topology of `before`, and is within `epsilon` of it.
pub fn judge(before: &[Chain], after: &[Chain], control: &[Point], epsilon: f64) {
    assert_eq!(before.len(), after.len(), "a path is lost");
    let kept: HashSet<Point> = after.iter().flat_map(|chain| &chain.points).chain(control).copied().collect();
    for (old, new) in before.iter().zip(after) {
        assert!(new.points.iter().all(|&p| old.holds(p)), "a vertex is off its path: {new:?}");
        assert!(old.points.iter().all(|&p| new.distance(p) <= epsilon + 1e-9), "too far: {old:?} to {new:?}");
        if old.is_ring {
            assert!(
                new.points.first() == new.points.last() && new.points.len() >= old.points.len().min(4),
                "collapsed: {new:?}"
            );
        } else {
            assert_eq!((old.points.first(), old.points.last()), (new.points.first(), new.points.last()));
        }
        for &p in &kept {
            assert!(old.holds(p) || !new.holds(p), "{p:?} now touches {new:?}");
            assert!(new.visits(p) <= old.visits(p), "{new:?} now touches itself at {p:?}");
            assert!(old.holds(p) || old.crossings(p) == new.crossings(p), "{p:?} changed sides of {old:?}");
        }
        for p in after.iter().flat_map(|chain| &chain.points).filter(|&&p| old.holds(p)) {
            assert!(new.holds(*p), "{p:?} was torn from {old:?}");
        }
    }
    for (own, other, what) in [(after, before, "a new crossing"), (before, after, "a lost crossing")] {
        for (i, j) in (0..own.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            for (s, t) in own[i].segments().flat_map(|s| own[j].segments().map(move |t| (s, t))) {
                assert!(!cross(s, t) || cross_there([&other[i], &other[j]], s, t), "{what}: {s:?} and {t:?}");
            }
        }
    }
}

/// Panics unless the rings that bordered on each other still do, segment for segment, and all keep their sense.
pub fn judge_coverage(before: &[Chain], after: &[Chain]) {
    let outline = |map: &[Chain]| {
        let all: Vec<_> = map.iter().filter(|chain| chain.is_ring).flat_map(Chain::segments).collect();
        let distinct: HashSet<_> = all.iter().copied().collect();
        assert_eq!(all.len(), distinct.len(), "two borders became one");
        all.into_iter().filter(|&[a, b]| !distinct.contains(&[b, a])).map(|[a, _]| a).collect::<HashSet<_>>()
    };
    assert!(outline(after).is_subset(&outline(before)), "a gap opened");
    assert!(before.iter().zip(after).all(|(old, new)| !old.is_ring || old.area().signum() == new.area().signum()));
}
