//! Finds features that do not lie on the ground: buildings, and elevated lines and points.

use bevy::math::{DVec2, DVec3};
use drape_geometry::plane::nearest_fraction;
use drape_render::View;

use super::picker::PICK_RADIUS_PX;
use crate::drawn::DrawnLayer;

/// A hit on a feature that does not lie on the ground.
#[derive(Clone, Copy)]
pub struct RaisedHit {
    pub feature: u32,
    /// Where the feature was hit, in map coordinates.
    pub position: DVec3,
    /// The distance along the ray, in multiples of its step. It is zero for a buried feature, which nothing hides.
    pub ray_distance: f64,
}

/// The first building along the ray from `start`. With a `view`, buildings that it does not draw are ignored.
pub fn pick_building(layer: &DrawnLayer, start: DVec3, step: DVec3, view: Option<&View>) -> Option<RaisedHit> {
    let (ray_distance, feature) = layer.buildings.as_ref()?.cast_ray(start, step, view)?;
    Some(RaisedHit { feature, position: start + ray_distance * step, ray_distance })
}

/// The elevated point that is nearest to a pixel and within reach of it, or else the nearest such line.
///
/// Anything farther along the pixel's ray than `max_ray_distance` is hidden.
pub fn pick_elevated(layer: &DrawnLayer, view: &View, pixel: DVec2, max_ray_distance: f64) -> Option<RaisedHit> {
    let (start, _) = view.ray(pixel);
    let [_, _, forward] = view.axes;
    let reach_px = PICK_RADIUS_PX * view.pixel_scale;
    let test = |feature: u32, position: DVec3, is_buried: bool| {
        let distance_px = view.project(position)?.distance(pixel);
        let ray_distance = if is_buried { 0.0 } else { ((position - start) * view.scale()).dot(forward) };
        let is_unhidden = ray_distance - reach_px * view.pixel_m(position) < max_ray_distance;
        (distance_px <= reach_px && is_unhidden).then_some((distance_px, RaisedHit { feature, position, ray_distance }))
    };

    let markers = layer.markers.iter().flat_map(|markers| markers.shown_in(view)).filter(|marker| marker.is_elevated);
    let on_markers = markers.filter_map(|marker| test(marker.feature, marker.position, marker.is_buried));

    let lines = layer.elevated_lines.iter().flat_map(|lines| lines.lines());
    let edges = lines.flat_map(|line| line.vertices.windows(2).map(move |edge| (line, edge)));
    let on_lines = edges.filter_map(|(line, edge)| {
        let position = nearest_on_edge(view, pixel, edge[0], edge[1])?;
        let is_visible = line.distances.contains(view.pixel_m(position) * view.focal_px);
        if is_visible { test(line.feature, position, line.is_buried) } else { None }
    });
    nearest_on_screen(on_markers).or_else(|| nearest_on_screen(on_lines))
}

/// Returns the hit that is nearest to the pixel. Each hit comes with its distance in pixels.
fn nearest_on_screen(hits: impl Iterator<Item = (f64, RaisedHit)>) -> Option<RaisedHit> {
    hits.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, hit)| hit)
}

/// The point of an edge that is nearest to a pixel on screen.
fn nearest_on_edge(view: &View, pixel: DVec2, from: DVec3, to: DVec3) -> Option<DVec3> {
    let on_screen = nearest_fraction(pixel, view.project(from)?, view.project(to)?);
    // This corrects for perspective, under which the nearer half of an edge takes more of the screen.
    let towards_end = on_screen * view.pixel_m(from);
    let towards_start = (1.0 - on_screen) * view.pixel_m(to);
    Some(from.lerp(to, towards_end / (towards_end + towards_start)))
}
