//! Finds the feature of one layer at a point of the ground.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::paths::PathKind;
use drape_geometry::plane::{Bounds, is_inside, nearest_fraction};
use drape_render::{Heights, Shared, View};
use drape_style::Symbol;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::style::ResolvedStyle;

/// Lines and points are hit from this many logical pixels away.
pub const PICK_RADIUS_PX: f64 = 6.0;
/// At a grazing angle, a line that is near on screen can be this many times as far away on the ground.
const MAX_STRETCH: f64 = 6.0;
/// Lines are indexed in chunks of this many segments, so that their boxes stay small.
const SEGMENTS_PER_CHUNK: usize = 32;

/// An item of the spatial index.
#[derive(Clone, Copy)]
enum Part {
    /// The index of a point.
    Point(usize),
    LineChunk {
        path: usize,
        first_vertex: usize,
    },
    Polygon {
        /// The index of the path that is the shell. The holes follow it.
        shell: usize,
        ring_count: usize,
    },
}

/// Earlier variants win over later ones.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum HitKind {
    Point,
    Line,
    Polygon,
}

struct Hit {
    kind: HitKind,
    /// Among hits of one kind, the lowest cost wins.
    cost: f64,
    feature: u32,
}

/// A search round one point of the ground.
struct Probe<'a> {
    point: DVec2,
    /// Nothing farther away than this can be hit.
    radius_m: f64,
    /// Measures the distance to a position, in any unit. Returns `None` if the position is out of reach.
    distance_to: &'a dyn Fn(DVec2) -> Option<f64>,
    style: Option<&'a ResolvedStyle>,
    /// The distance from the camera, for symbols that are limited to a range of distances.
    camera_distance_m: Option<f64>,
}

impl Probe<'_> {
    fn area(&self) -> Bounds {
        Bounds::from_points([self.point]).grown(self.radius_m)
    }

    /// Whether the style draws a feature on the ground, at the camera's distance.
    fn is_drawn(&self, feature: u32) -> bool {
        let is_visible = |symbol: &Symbol| {
            !symbol.elevation.is_elevated()
                && self.camera_distance_m.is_none_or(|metres| symbol.distances.contains(metres))
        };
        self.style.is_none_or(|style| style.symbology.symbols(feature).iter().any(is_visible))
    }
}

/// A spatial index of one layer.
///
/// A search returns the index of a feature: the nearest point in reach, or else the nearest line, or else the polygon
/// that is on top. If it is given a style, features that the style does not draw are ignored.
///
/// A streamed layer has its tiles instead of an index, and each search reads those near it.
///
/// ```
/// use bevy::math::DVec2;
/// use drape_geometry::geo::{Geometry, Point, Rect};
/// use drape_vector::Layer;
/// use drape_vector::picking::Picker;
///
/// let field = Geometry::from(Rect::new((0.0, 0.0), (100.0, 100.0)));
/// let well = Geometry::from(Point::new(50.0, 50.0));
/// let picker = Picker::new(Layer::new([field, well]).features().clone());
///
/// assert_eq!(picker.pick_within(DVec2::new(52.0, 50.0), 5.0, None), Some(1));
/// assert_eq!(picker.pick_within(DVec2::new(80.0, 50.0), 5.0, None), Some(0));
/// assert_eq!(picker.pick_within(DVec2::new(200.0, 50.0), 5.0, None), None);
/// ```
pub struct Picker {
    features: Shared<Features>,
    parts: RTree<GeomWithData<Rectangle<[f64; 2]>, Part>>,
}

impl Picker {
    /// Indexes the features that are in memory.
    pub fn new(features: Shared<Features>) -> Self {
        let paths = &features.paths;
        let mut parts = Vec::new();
        let mut add = |points: &[DVec2], part| {
            let bounds = Bounds::from_points(points.iter().copied());
            if !bounds.is_empty() {
                parts.push(GeomWithData::new(Rectangle::from_corners(bounds.min.into(), bounds.max.into()), part));
            }
        };
        for (index, &(point, _)) in paths.points.iter().enumerate() {
            add(&[point], Part::Point(index));
        }
        let mut path = 0;
        for rings in paths.parts() {
            let vertices = paths.coords_of(&rings[0]);
            if rings[0].kind == PathKind::Line {
                for first_vertex in (0..vertices.len()).step_by(SEGMENTS_PER_CHUNK) {
                    add(line_chunk(vertices, first_vertex), Part::LineChunk { path, first_vertex });
                }
            } else {
                add(vertices, Part::Polygon { shell: path, ring_count: rings.len() });
            }
            path += rings.len();
        }
        Self { parts: RTree::bulk_load(parts), features }
    }

    /// Finds the feature at a point of the ground. Lines and points are in reach within a few pixels of it in `view`.
    pub fn pick(
        &self,
        ground_point: DVec3,
        view: &View,
        ground: &dyn Heights,
        style: Option<&ResolvedStyle>,
    ) -> Option<u32> {
        let point = ground_point.truncate();
        let pixel = view.project(ground_point)?;
        let pixel_m = view.pixel_m(ground_point);
        let stroke_reach = style.map(ResolvedStyle::stroke_reach).unwrap_or_default();
        let reach_px = stroke_reach.pixels.max(PICK_RADIUS_PX) * view.pixel_scale;
        let distance_px = |position: DVec2| {
            let height_m = if ground.has_known_heights() { ground.height_m(position)? } else { ground_point.z };
            let on_screen_px = view.project(position.extend(height_m))?.distance(pixel);
            (on_screen_px <= reach_px || position.distance(point) <= stroke_reach.metres).then_some(on_screen_px)
        };
        self.best_hit(&Probe {
            point,
            radius_m: reach_px * MAX_STRETCH * pixel_m + stroke_reach.metres,
            distance_to: &distance_px,
            style,
            camera_distance_m: Some(pixel_m * view.focal_px),
        })
    }

    /// Finds the feature at a point of the map. Lines and points are in reach within `reach_m`, plus the style's widest
    /// half width on the ground.
    pub fn pick_within(&self, point: DVec2, reach_m: f64, style: Option<&ResolvedStyle>) -> Option<u32> {
        let radius_m = reach_m.max(0.0) + style.map_or(0.0, |style| style.stroke_reach().metres);
        let distance_m = |position: DVec2| {
            let distance_m = position.distance(point);
            (distance_m <= radius_m).then_some(distance_m)
        };
        self.best_hit(&Probe { point, radius_m, distance_to: &distance_m, style, camera_distance_m: None })
    }

    fn best_hit(&self, probe: &Probe) -> Option<u32> {
        let area = probe.area();
        if let Some(tiles) = self.features.tiles() {
            let nearby = Features { paths: tiles.around(area), ..default() };
            return Self::new(nearby.into()).best_hit(probe);
        }
        self.parts
            .locate_in_envelope_intersecting(AABB::from_corners(area.min.into(), area.max.into()))
            .filter_map(|part| self.test_part(part.data, probe))
            .filter(|hit| probe.is_drawn(hit.feature))
            // A tie goes to the later feature.
            .min_by(|a, b| a.kind.cmp(&b.kind).then(a.cost.total_cmp(&b.cost)).then(b.feature.cmp(&a.feature)))
            .map(|hit| hit.feature)
    }

    fn test_part(&self, part: Part, probe: &Probe) -> Option<Hit> {
        let paths = &self.features.paths;
        let area = probe.area();
        let distance_to = |position: DVec2| if area.contains(position) { (probe.distance_to)(position) } else { None };
        match part {
            Part::Point(index) => {
                let (position, feature) = paths.points[index];
                Some(Hit { kind: HitKind::Point, cost: distance_to(position)?, feature })
            }
            Part::LineChunk { path, first_vertex } => {
                let line = &paths.paths[path];
                let edges = line_chunk(paths.coords_of(line), first_vertex).windows(2);
                let nearest = edges.map(|edge| edge[0].lerp(edge[1], nearest_fraction(probe.point, edge[0], edge[1])));
                let cost = nearest.filter_map(distance_to).min_by(f64::total_cmp)?;
                Some(Hit { kind: HitKind::Line, cost, feature: line.feature })
            }
            Part::Polygon { shell, ring_count } => {
                let (shell, holes) = paths.paths[shell..shell + ring_count].split_first()?;
                let encloses_point = |ring| is_inside([paths.coords_of(ring)], probe.point);
                if !encloses_point(shell) || holes.iter().any(encloses_point) {
                    return None;
                }
                // A polygon without a fill ranks below every filled one.
                let rank = probe.style.and_then(|style| style.fill_rank(shell.feature)).map_or(-1.0, f64::from);
                Some(Hit { kind: HitKind::Polygon, cost: -rank, feature: shell.feature })
            }
        }
    }
}

fn line_chunk(vertices: &[DVec2], first_vertex: usize) -> &[DVec2] {
    &vertices[first_vertex..vertices.len().min(first_vertex + SEGMENTS_PER_CHUNK + 1)]
}
