//! Finds the buildings, and the lines and points aloft, that a camera shows at a pixel.

use crate::LayerResources;
use bevy::math::{DVec2, DVec3};
use drape_geometry::plane::nearest_fraction;
use drape_render::View;

use crate::picking::picker::REACH_PX;

/// A feature that does not lie on the ground.
#[derive(Clone, Copy)]
pub struct RaisedHit {
    pub feature: u32,
    /// Where it is hit.
    pub at: DVec3,
    /// How many steps along the ray that is. Zero for what shows through the ground.
    pub steps: f64,
}

pub fn building_under(layer: &LayerResources, start: DVec3, step: DVec3, view: Option<&View>) -> Option<RaisedHit> {
    let (steps, feature) = layer.buildings.cast(start, step, view)?;
    Some(RaisedHit { feature, at: start + steps * step, steps })
}

/// The point of an edge that is nearest to a pixel on screen.
fn nearest_on_edge(view: &View, pixel: DVec2, from: DVec3, to: DVec3) -> Option<DVec3> {
    let on_screen = nearest_fraction(pixel, view.project(from)?, view.project(to)?);
    // The nearer end of an edge takes more of the screen.
    let (from_m, to_m) = (view.pixel_m(from), view.pixel_m(to));
    Some(from.lerp(to, on_screen * from_m / (on_screen * from_m + (1.0 - on_screen) * to_m)))
}

/// Of some hits with their distances, the nearest.
fn nearest(hits: impl Iterator<Item = (f64, RaisedHit)>) -> Option<RaisedHit> {
    hits.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, hit)| hit)
}

/// The nearest point in reach of a pixel, or else the nearest line. Nothing shows beyond `most_steps` along its ray.
pub fn aloft_near(layer: &LayerResources, view: &View, pixel: DVec2, most_steps: f64) -> Option<RaisedHit> {
    let (start, _) = view.ray(pixel);
    let reach_px = REACH_PX * view.pixel_scale;
    let in_reach = |feature: u32, at: DVec3, is_buried: bool| {
        let distance_px = Some(view.project(at)?.distance(pixel)).filter(|&own| own <= reach_px)?;
        let steps = if is_buried { 0.0 } else { ((at - start) * view.scale()).dot(view.axes[2]) };
        (steps - reach_px * view.pixel_m(at) < most_steps).then_some((distance_px, RaisedHit { feature, at, steps }))
    };
    let points = layer.markers.shown_in(view).filter(|marker| marker.is_aloft);
    let on_points = points.filter_map(|marker| in_reach(marker.feature, marker.at, marker.is_buried));
    let lines = layer.aloft.iter().flat_map(|aloft| aloft.lines());
    let edges = lines.flat_map(|line| line.vertices.windows(2).map(move |edge| (line, edge)));
    let on_edges = edges.filter_map(|(line, edge)| {
        let at = nearest_on_edge(view, pixel, edge[0], edge[1])?;
        in_reach(line.feature, at, line.is_buried).filter(|_| line.distances.contains(view.pixel_m(at) * view.focal_px))
    });
    nearest(on_points).or_else(|| nearest(on_edges))
}
