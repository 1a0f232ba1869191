//! Boxes that hold all the ground that a layer paints. Those of a layer with few shapes are tight.

use bevy::math::UVec2;
use drape_geometry::paths::{Path, PathKind};
use drape_geometry::plane::{Bounds, line_length};
use drape_render::Box3;

use crate::build::snapshot::LayerResources;

/// Each box costs a little in every frame. A layer that would need more has a grid of them over all of it.
const MOST_BOXES: usize = 96;
const GRID_SIDE: u32 = 10;
const MOST_VERTICES: usize = 20_000;
/// No line is cut into stretches that are shorter than this share of the ground.
const LEAST_SHARE: f64 = 1.0 / 48.0;

pub struct Footprint {
    pub fills: Vec<Box3>,
    pub strokes: Vec<Box3>,
}

impl Footprint {
    /// `stray_m` is how far a line may be drawn from its place, if that is known. It never leaves its own box.
    pub fn new(layer: &LayerResources, stray_m: Option<f64>) -> Self {
        let (paths, ground) = (&layer.source.mapped.features.paths, &layer.source.mapped.map.ground);
        let is_streamed = layer.source.mapped.working_set.is_some();
        if is_streamed || paths.paths.len() > MOST_BOXES || paths.coords.len() > MOST_VERTICES {
            let boxes = grid(layer);
            return Self { fills: boxes.clone(), strokes: boxes };
        }
        let on_ground = |areas: Vec<Bounds>, margin_m: f64| {
            let clipped = areas.into_iter().map(|area| area.grown(margin_m).intersection(layer.area));
            clipped.filter(|area| !area.is_empty()).map(|area| ground.bounding_box(area)).collect()
        };
        let own_box = |path: &Path| Bounds::from_points(paths.coords_of(path).iter().copied());
        let reach_m = layer.styled.reach().metres;
        let strokes = match stray_m {
            Some(stray_m) => on_ground(stretches(layer), reach_m + stray_m),
            None => on_ground(paths.paths.iter().map(own_box).collect(), reach_m),
        };
        // The hole of an invalid polygon may stick out of its shell, and is then filled.
        let rings = paths.paths.iter().filter(|path| path.kind != PathKind::Line);
        Self { fills: on_ground(rings.map(own_box).collect(), 0.0), strokes }
    }
}

fn grid(layer: &LayerResources) -> Vec<Box3> {
    let area = layer.bounds.footprint();
    let size = area.size() / f64::from(GRID_SIDE);
    let cell = |index: u32| {
        let min = area.min + size * UVec2::new(index % GRID_SIDE, index / GRID_SIDE).as_dvec2();
        layer.source.mapped.map.ground.bounding_box(Bounds { min, max: min + size })
    };
    (0..GRID_SIDE * GRID_SIDE).map(cell).collect()
}

/// The boxes of short stretches of a layer's lines and rings.
fn stretches(layer: &LayerResources) -> Vec<Bounds> {
    let paths = &layer.source.mapped.features.paths;
    let total_m: f64 = paths.paths.iter().map(|path| line_length(paths.coords_of(path))).sum();
    let longest_m = (total_m / MOST_BOXES as f64).max(layer.area.size().max_element() * LEAST_SHARE);
    let mut boxes = Vec::new();
    for line in paths.paths.iter().map(|path| paths.coords_of(path)) {
        let mut open = Bounds::from_points(line.first().copied());
        for edge in line.windows(2) {
            let parts = (2.0 * edge[0].distance(edge[1]) / longest_m).ceil().max(1.0);
            for point in (1..=parts as u32).map(|part| edge[0].lerp(edge[1], f64::from(part) / parts)) {
                open = open.union(Bounds::from_points([point]));
                if open.size().max_element() >= longest_m {
                    boxes.push(std::mem::replace(&mut open, Bounds::from_points([point])));
                }
            }
        }
        boxes.push(open);
    }
    boxes
}
