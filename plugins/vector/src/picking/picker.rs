//! Finds the feature at a point of the ground, on the original geometry.

use crate::Styled;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::paths::PathKind;
use drape_geometry::plane::{Bounds, is_inside, nearest_fraction};
use drape_render::{Heights, Shared, View};
use drape_style::Symbol;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

/// Lines and points are hit from this near.
pub const REACH_PX: f64 = 6.0;
/// At a graze, a line that is near on screen is this many times as far on the ground.
const MOST_STRETCH: f64 = 6.0;
const SEGMENTS_PER_RUN: usize = 32;

#[derive(Clone, Copy)]
enum Part {
    Point(usize),
    /// Some segments of a line, from its vertex `first` on.
    Run {
        path: usize,
        first: usize,
    },
    /// So many paths, from its shell on.
    Polygon {
        shell: usize,
        rings: usize,
    },
}

/// The first wins over the others.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    Point,
    Line,
    Polygon,
}

struct Candidate {
    tier: Tier,
    /// Within its tier, the least wins.
    cost: f64,
    feature: u32,
}

/// What is sought round one point of the ground.
struct Question<'a> {
    at: DVec2,
    /// Nothing is in reach that is further away.
    radius_m: f64,
    /// How far away a place counts as. None if it is out of reach.
    distance: &'a dyn Fn(DVec2) -> Option<f64>,
    styled: Option<&'a Styled>,
    from_camera_m: Option<f64>,
}

impl Question<'_> {
    fn area(&self) -> Bounds {
        Bounds::from_points([self.at]).grown(self.radius_m)
    }

    /// Whether the style draws a feature on the ground, from where the camera is.
    fn is_drawn(&self, feature: u32) -> bool {
        let shows = |symbol: &Symbol| {
            !symbol.elevation.is_elevated() && self.from_camera_m.is_none_or(|metres| symbol.distances.contains(metres))
        };
        self.styled.is_none_or(|styled| styled.symbology.symbols(feature).iter().any(shows))
    }
}

/// An index of one layer. A streamed one has its tiles for that, and those near each question are read.
pub struct Picker {
    features: Shared<Features>,
    parts: RTree<GeomWithData<Rectangle<[f64; 2]>, Part>>,
}

impl Picker {
    /// Indexes `features`.
    pub fn new(features: Shared<Features>) -> Self {
        let (map, mut parts, mut path) = (&features.paths, Vec::new(), 0);
        let mut add = |points: &[DVec2], part| {
            let bounds = Bounds::from_points(points.iter().copied());
            if !bounds.is_empty() {
                parts.push(GeomWithData::new(Rectangle::from_corners(bounds.min.into(), bounds.max.into()), part));
            }
        };
        map.points.iter().enumerate().for_each(|(index, &(point, _))| add(&[point], Part::Point(index)));
        for rings in map.parts() {
            let chain = map.coords_of(&rings[0]);
            match rings[0].kind {
                PathKind::Line => (0..chain.len())
                    .step_by(SEGMENTS_PER_RUN)
                    .for_each(|first| add(run(chain, first), Part::Run { path, first })),
                _ => add(chain, Part::Polygon { shell: path, rings: rings.len() }),
            }
            path += rings.len();
        }
        Self { parts: RTree::bulk_load(parts), features }
    }

    /// The feature at the ground point `at`, with lines and points in reach for a few pixels of `view`.
    pub fn pick(&self, at: DVec3, view: &View, ground: &dyn Heights, styled: Option<&Styled>) -> Option<u32> {
        let (p, pixel) = (at.truncate(), view.project(at)?);
        let reach = styled.map(Styled::reach).unwrap_or_default();
        let reach_px = reach.pixels.max(REACH_PX) * view.pixel_scale;
        let distance_px = |q: DVec2| {
            let height_m = if ground.has_known_heights() { ground.height_m(q)? } else { at.z };
            let seen = view.project(q.extend(height_m))?.distance(pixel);
            (seen <= reach_px || q.distance(p) <= reach.metres).then_some(seen)
        };
        let radius_m = reach_px * MOST_STRETCH * view.pixel_m(at) + reach.metres;
        let from_camera_m = Some(view.pixel_m(at) * view.focal_px);
        self.best(&Question { at: p, radius_m, distance: &distance_px, styled, from_camera_m })
    }

    /// The feature at `p`, with lines and points in reach for `reach_m` beyond their width on the ground.
    pub fn pick_within(&self, p: DVec2, reach_m: f64, styled: Option<&Styled>) -> Option<u32> {
        let reach_m = reach_m.max(0.0) + styled.map_or(0.0, |styled| styled.reach().metres);
        let distance = |q: DVec2| Some(q.distance(p)).filter(|&distance_m| distance_m <= reach_m);
        self.best(&Question { at: p, radius_m: reach_m, distance: &distance, styled, from_camera_m: None })
    }

    /// The nearest point, else the nearest line, else the polygon that shows. What the style leaves out does not count.
    fn best(&self, question: &Question) -> Option<u32> {
        let area = question.area();
        if let Some(tiles) = self.features.tiles() {
            let nearby = Features { paths: tiles.around(area), ..default() };
            return Self::new(nearby.into()).best(question);
        }
        let parts = self.parts.locate_in_envelope_intersecting(AABB::from_corners(area.min.into(), area.max.into()));
        let hits = parts.filter_map(|part| self.hit(part.data, question)).filter(|hit| question.is_drawn(hit.feature));
        let best =
            hits.min_by(|a, b| a.tier.cmp(&b.tier).then(a.cost.total_cmp(&b.cost)).then(b.feature.cmp(&a.feature)));
        best.map(|best| best.feature)
    }

    fn hit(&self, part: Part, question: &Question) -> Option<Candidate> {
        let (map, at, area) = (&self.features.paths, question.at, question.area());
        let distance = |place: DVec2| (question.distance)(place).filter(|_| area.contains(place));
        match part {
            Part::Point(index) => {
                let (point, feature) = map.points[index];
                Some(Candidate { tier: Tier::Point, cost: distance(point)?, feature })
            }
            Part::Run { path, first } => {
                let edges = run(map.coords_of(&map.paths[path]), first).windows(2);
                let nearest = edges.map(|edge| edge[0].lerp(edge[1], nearest_fraction(at, edge[0], edge[1])));
                let cost = nearest.filter_map(distance).min_by(f64::total_cmp)?;
                Some(Candidate { tier: Tier::Line, cost, feature: map.paths[path].feature })
            }
            Part::Polygon { shell, rings } => {
                let (shell, holes) = map.paths[shell..shell + rings].split_first()?;
                let holds = is_inside([map.coords_of(shell)], at)
                    && !holes.iter().any(|hole| is_inside([map.coords_of(hole)], at));
                let rank = question.styled.and_then(|styled| styled.fill_rank(shell.feature)).map_or(-1.0, f64::from);
                holds.then_some(Candidate { tier: Tier::Polygon, cost: -rank, feature: shell.feature })
            }
        }
    }
}

fn run(chain: &[DVec2], first: usize) -> &[DVec2] {
    &chain[first..chain.len().min(first + SEGMENTS_PER_RUN + 1)]
}
