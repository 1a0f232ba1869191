//! Gives each point of a layer its height, its paint and its spacing.

use std::cmp::Reverse;

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_data::tiles::spacings_in_3d_m;
use drape_render::View;
use drape_style::DistanceRange;

use crate::build::LayerSnapshot;

/// A layer with fewer points is not thinned, unless its style asks for that.
const MIN_POINTS_TO_THIN: usize = 500;
/// A marker is hidden when its spacing is no more than this many of its radii. Must match `markers.wgsl`.
pub const MIN_SPACING_RADII: f64 = 2.6;
/// Must match `markers.wgsl`.
const RIM_PX: f32 = 1.3;
/// The spacing of a marker that is never hidden.
const NEVER_THINNED_M: f32 = 1e20;

/// One point of a layer, with one of its symbols.
#[derive(Clone, Copy)]
pub struct PlacedMarker {
    /// The marker's centre in map coordinates, before exaggeration.
    pub position: DVec3,
    /// The index of the source feature.
    pub feature: u32,
    /// The range of camera distances in which the marker is visible.
    pub distances: DistanceRange,
    /// In logical pixels, including the rim.
    pub radius_px: f32,
    /// Whether the marker is at its own Z, rather than on the ground.
    pub is_elevated: bool,
    /// Whether the marker is under the ground, through which it then shows faintly.
    pub is_buried: bool,
    /// The distance to the marker that represents this one when it is thinned out.
    pub spacing_m: f32,
    pub(super) paint_index: u16,
    pub(super) rule: usize,
    pub(super) is_thinned: bool,
}

impl PlacedMarker {
    /// Whether a camera draws the marker, provided that it is in view and nothing hides it.
    pub fn shows_in(&self, view: &View) -> bool {
        let pixel_m = view.pixel_m(self.position);
        let min_spacing_m = MIN_SPACING_RADII * f64::from(self.radius_px) * view.pixel_scale * pixel_m;
        f64::from(self.spacing_m) > min_spacing_m && self.distances.contains(pixel_m * view.focal_px)
    }
}

/// A point as the layer has it. A layer with Z lists each point twice, and its symbols choose between the two.
struct SourcePoint {
    /// In map coordinates. Z is zero unless `is_elevated`.
    position: DVec3,
    feature: u32,
    spacing_m: f32,
    is_elevated: bool,
}

/// The markers of all the points that have a symbol and ground under them, in drawing order.
pub fn place_markers(layer: &LayerSnapshot) -> Vec<PlacedMarker> {
    let shapes = layer.shapes();
    let palette = &layer.style.markers;
    let on_ground = shapes.paths.points.iter().enumerate().map(|(index, &(position, feature))| SourcePoint {
        position: position.extend(0.0),
        feature,
        spacing_m: layer.working_set.as_ref().map_or(NEVER_THINNED_M, |working_set| working_set.spacings_m[index]),
        is_elevated: false,
    });
    let elevated = shapes
        .altitudes
        .iter()
        .flat_map(|altitudes| altitudes.points())
        .map(|(position, feature)| SourcePoint { position, feature, spacing_m: NEVER_THINNED_M, is_elevated: true });
    let symbols_of = |&SourcePoint { feature, is_elevated, .. }: &SourcePoint| {
        palette.indices_with_symbols(feature).filter(move |(_, symbol)| symbol.elevation.is_elevated() == is_elevated)
    };
    let points: Vec<_> = on_ground.chain(elevated).filter(|point| symbols_of(point).next().is_some()).collect();
    if points.is_empty() {
        return Vec::new();
    }

    let thins_by_default = layer.features.counts().points >= MIN_POINTS_TO_THIN;
    let positions: Vec<_> = points.iter().map(|point| point.position.xy()).collect();
    let mut markers = Vec::new();
    for (point, ground_m) in points.iter().zip(layer.finest_base_heights_m(&positions)) {
        let Some(ground_m) = ground_m else { continue };
        for (paint_index, symbol) in symbols_of(point) {
            let height_m = symbol.elevation.altitude.height_m(point.position.z, ground_m);
            let is_thinned = symbol.marker.and_then(|marker| marker.thin).unwrap_or(thins_by_default);
            markers.push(PlacedMarker {
                position: point.position.with_z(height_m),
                feature: point.feature,
                distances: symbol.distances,
                radius_px: palette.paints[usize::from(paint_index)].half_width + RIM_PX,
                is_elevated: point.is_elevated,
                is_buried: height_m < ground_m,
                spacing_m: point.spacing_m,
                paint_index,
                rule: symbol.rule,
                is_thinned: is_thinned && !layer.is_exact,
            });
        }
    }
    // Earlier rules are drawn over later ones, and small markers over large ones.
    markers.sort_by_key(|marker| Reverse((marker.rule, marker.radius_px.to_bits())));
    for of_rule in markers.chunk_by_mut(|a, b| a.rule == b.rule) {
        assign_spacings(layer, of_rule);
    }
    markers
}

/// Sets the spacings of the markers of one rule. Larger markers represent smaller ones.
fn assign_spacings(layer: &LayerSnapshot, markers: &mut [PlacedMarker]) {
    if !markers[0].is_thinned {
        for marker in markers {
            marker.spacing_m = NEVER_THINNED_M;
        }
        return;
    }
    // A working set has spacings that stay the same when it is replaced. But they assume that all its points are drawn.
    let has_elevated = markers.iter().any(|marker| marker.is_elevated);
    let draws_whole_set = layer.working_set.as_ref().is_some_and(|set| set.spacings_m.len() == markers.len());
    if draws_whole_set && !has_elevated {
        return;
    }

    markers.sort_by(|a, b| a.radius_px.total_cmp(&b.radius_px));
    // Markers on the ground are spaced on the map. Elevated ones may be directly above each other.
    let positions: Vec<DVec3> =
        markers.iter().map(|marker| if has_elevated { marker.position } else { marker.position.with_z(0.0) }).collect();
    for (marker, spacing_m) in markers.iter_mut().zip(spacings_in_3d_m(positions.len(), |index| positions[index])) {
        marker.spacing_m = spacing_m;
    }
}
