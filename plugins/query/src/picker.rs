//! Finds the feature at a point of the ground, on the original geometry.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::internal::{Bounds, PathKind, is_inside, nearest_share};
use drape_overlay::Styled;
use drape_style::Symbol;
use drape_view::{Heights, Shared, View};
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
    /// A path, and where in it the run starts.
    Run(usize, usize),
    /// A shell, and how many rings follow from it on.
    Polygon(usize, usize),
}

struct Candidate {
    /// Points, lines, polygons.
    tier: u8,
    /// Within its tier, the least wins.
    cost: f64,
    feature: u32,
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
            let bounds = Some(Bounds::of(points.iter().copied())).filter(|bounds| !bounds.is_empty());
            parts.extend(
                bounds.map(|own| GeomWithData::new(Rectangle::from_corners(own.min.into(), own.max.into()), part)),
            );
        };
        map.points.iter().enumerate().for_each(|(index, &(point, _))| add(&[point], Part::Point(index)));
        for rings in map.parts() {
            let chain = map.of(&rings[0]);
            match rings[0].kind {
                PathKind::Line => (0..chain.len())
                    .step_by(SEGMENTS_PER_RUN)
                    .for_each(|first| add(run(chain, first), Part::Run(path, first))),
                _ => add(chain, Part::Polygon(path, rings.len())),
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
            let height_m = if ground.is_surveyed() { ground.height_m(q)? } else { at.z };
            let seen = view.project(q.extend(height_m))?.distance(pixel);
            (seen <= reach_px || q.distance(p) <= reach.metres).then_some(seen)
        };
        let radius_m = reach_px * MOST_STRETCH * view.pixel_m(at) + reach.metres;
        self.best(p, radius_m, &distance_px, styled, Some(view.pixel_m(at) * view.focal_px))
    }

    /// The feature at `p`, with lines and points in reach for `reach_m` beyond their width on the ground.
    pub fn pick_within(&self, p: DVec2, reach_m: f64, styled: Option<&Styled>) -> Option<u32> {
        let reach_m = reach_m.max(0.0) + styled.map_or(0.0, |styled| styled.reach().metres);
        self.best(p, reach_m, &|q| Some(q.distance(p)).filter(|&distance_m| distance_m <= reach_m), styled, None)
    }

    /// The nearest point, else the nearest line, else the polygon that shows. `distance` is none out of reach.
    /// Features that the style leaves out do not count.
    fn best(
        &self,
        p: DVec2,
        radius_m: f64,
        distance: &dyn Fn(DVec2) -> Option<f64>,
        styled: Option<&Styled>,
        from_camera_m: Option<f64>,
    ) -> Option<u32> {
        let (map, area) = (&self.features.paths, Bounds::of([p]).grown(radius_m));
        if let Some(tiles) = self.features.tiles() {
            return Self::new(Features { paths: tiles.around(area), ..default() }.into()).best(
                p,
                radius_m,
                distance,
                styled,
                from_camera_m,
            );
        }
        let distance = |q: DVec2| distance(q).filter(|_| area.holds(q));
        let found = self.parts.locate_in_envelope_intersecting(AABB::from_corners(area.min.into(), area.max.into()));
        let hits = found.filter_map(|part| match part.data {
            Part::Point(index) => {
                let (point, feature) = map.points[index];
                Some(Candidate { tier: 0, cost: distance(point)?, feature })
            }
            Part::Run(path, first) => {
                let nearest = run(map.of(&map.paths[path]), first)
                    .windows(2)
                    .map(|edge| edge[0].lerp(edge[1], nearest_share(p, edge[0], edge[1])));
                let cost = nearest.filter_map(distance).min_by(f64::total_cmp)?;
                Some(Candidate { tier: 1, cost, feature: map.paths[path].feature })
            }
            Part::Polygon(path, rings) => {
                let (rings, feature) = (&map.paths[path..path + rings], map.paths[path].feature);
                let holds =
                    is_inside([map.of(&rings[0])], p) && !rings[1..].iter().any(|hole| is_inside([map.of(hole)], p));
                let paint = styled.and_then(|styled| styled.fill_rank(feature)).map_or(-1.0, f64::from);
                holds.then_some(Candidate { tier: 2, cost: -paint, feature })
            }
        });
        let is_drawn = |hit: &Candidate| {
            let is_in_reach = |symbol: &Symbol| {
                !symbol.raising.is_aloft() && from_camera_m.is_none_or(|metres| symbol.distances.holds(metres))
            };
            styled.is_none_or(|styled| styled.symbology.symbols(hit.feature).iter().any(is_in_reach))
        };
        let best = hits
            .filter(is_drawn)
            .min_by(|a, b| a.tier.cmp(&b.tier).then(a.cost.total_cmp(&b.cost)).then(b.feature.cmp(&a.feature)));
        best.map(|best| best.feature)
    }
}

fn run(chain: &[DVec2], first: usize) -> &[DVec2] {
    &chain[first..chain.len().min(first + SEGMENTS_PER_RUN + 1)]
}
