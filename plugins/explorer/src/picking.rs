//! Finds the feature under a pixel, on the original geometry.

use std::sync::Arc;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::internal::{Bounds, PathKind, nearest_share};
use drape_gis::Features;
use drape_lod::Layer;
use drape_overlay::Styled;
use drape_view::{Activity, Heights, Job, Shared, View};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

/// Lines and points are hit from this near.
const REACH_PX: f64 = 6.0;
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

/// An index of one layer.
pub struct Picker {
    features: Shared<Features>,
    parts: RTree<GeomWithData<Rectangle<[f64; 2]>, Part>>,
}

fn is_inside(ring: &[DVec2], p: DVec2) -> bool {
    let edges = ring.iter().zip(ring.iter().cycle().skip(1));
    edges.filter(|&(a, b)| (a.y > p.y) != (b.y > p.y) && ((*b - *a).perp_dot(p - *a) > 0.0) == (b.y > a.y)).count() % 2
        == 1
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
        map.points.iter().enumerate().for_each(|(index, point)| add(&[point.0], Part::Point(index)));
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

    /// The feature at the ground point `at`: the nearest point, else the nearest line, else the polygon that shows.
    pub fn pick(&self, at: DVec3, view: &View, ground: &dyn Heights, styled: Option<&Styled>) -> Option<u32> {
        let (map, p, pixel) = (&self.features.paths, at.truncate(), view.project(at)?);
        let (reach_px, reach_m) = styled.map_or((0.0, 0.0), Styled::reach);
        let reach_px = reach_px.max(REACH_PX) * view.pixel_scale;
        let area = Bounds::of([p]).grown(reach_px * MOST_STRETCH * view.pixel_m(at) + reach_m);
        let distance_px = |q: DVec2| {
            let seen = view.project(q.extend(ground.height_m(q)?))?.distance(pixel);
            (area.holds(q) && (seen <= reach_px || q.distance(p) <= reach_m)).then_some(seen)
        };
        let found = self.parts.locate_in_envelope_intersecting(AABB::from_corners(area.min.into(), area.max.into()));
        let hits = found.filter_map(|part| match part.data {
            Part::Point(index) => Some((0, distance_px(map.points[index].0)?, map.points[index].1)),
            Part::Run(path, first) => {
                let nearest = run(map.of(&map.paths[path]), first)
                    .windows(2)
                    .map(|edge| edge[0].lerp(edge[1], nearest_share(p, edge[0], edge[1])));
                Some((1, nearest.filter_map(distance_px).min_by(f64::total_cmp)?, map.paths[path].feature))
            }
            Part::Polygon(path, rings) => {
                let (rings, feature) = (&map.paths[path..path + rings], map.paths[path].feature);
                let holds =
                    is_inside(map.of(&rings[0]), p) && !rings[1..].iter().any(|hole| is_inside(map.of(hole), p));
                let paint = styled.and_then(|styled| styled.fills.index(feature)).map_or(-1.0, f64::from);
                holds.then_some((2, -paint, feature))
            }
        });
        hits.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(b.2.cmp(&a.2))).map(|hit| hit.2)
    }
}

fn run(chain: &[DVec2], first: usize) -> &[DVec2] {
    &chain[first..chain.len().min(first + SEGMENTS_PER_RUN + 1)]
}

#[derive(Component, Default)]
pub(crate) struct Pickable {
    job: Job<Shared<Features>, Picker>,
    pub picker: Option<Arc<Picker>>,
}

pub(crate) fn index(
    mut layers: Query<(&Layer, &mut Pickable)>,
    mut redraw: MessageWriter<bevy::window::RequestRedraw>,
) {
    // No picture waits for this, so it is not among the scene's own activity.
    let mut activity = Activity::default();
    for (layer, mut pickable) in &mut layers {
        if let Some(picker) = pickable.job.run(&mut activity, "Indexing", layer.features().clone(), Picker::new) {
            pickable.picker = Some(Arc::new(picker));
        }
    }
    if !activity.is_idle() {
        redraw.write(bevy::window::RequestRedraw);
    }
}
