//! A layer's *footprint*: a few boxes that hold all the ground that it paints.
//!
//! Each frame projects these boxes, to limit per-pixel work to the part of the screen that the layer can touch. A layer
//! with few shapes gets tight boxes. Any other gets a coarse grid over its bounds.

use bevy::math::UVec2;
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_geometry::plane::{Bounds, line_length};
use drape_render::Box3;

use crate::lod::LayerGeometry;

/// Each box costs a little in every frame, so a layer with more paths or vertices than these gets the grid.
const MAX_PATHS: usize = 96;
const MAX_VERTICES: usize = 20_000;
const GRID_SIDE: u32 = 10;
/// Lines are not cut into stretches that are shorter than this fraction of the ground.
const MIN_STRETCH_FRACTION: f64 = 1.0 / 48.0;

/// Computes the footprints of one layer.
pub struct Footprints<'a> {
    pub geometry: &'a LayerGeometry,
    /// The boxes are clipped to this area.
    pub area: Bounds,
    /// The part of the ground that the layer can paint.
    pub bounds: Bounds,
}

impl Footprints<'_> {
    /// The footprint of the layer's fills.
    pub fn of_fills(&self) -> Vec<Box3> {
        let Some(paths) = self.few_paths() else { return self.grid() };
        // Holes are included, because the hole of an invalid polygon may stick out of its shell, and is then filled.
        let rings = paths.paths.iter().filter(|path| path.kind != PathKind::Line);
        self.on_ground(rings.map(|ring| path_bounds(paths, ring)), 0.0)
    }

    /// The footprint of strokes that reach `reach_m` from their lines.
    ///
    /// `max_error_m` is how far a simplified line can be from the original. If that is unknown, each path gets one box,
    /// which no simplification of it can leave.
    pub fn of_strokes(&self, reach_m: f64, max_error_m: Option<f64>) -> Vec<Box3> {
        let Some(paths) = self.few_paths() else { return self.grid() };
        match max_error_m {
            Some(error_m) => self.on_ground(self.stretches(paths), reach_m + error_m),
            None => self.on_ground(paths.paths.iter().map(|path| path_bounds(paths, path)), reach_m),
        }
    }

    /// The layer's paths, if they are few enough for tight boxes.
    fn few_paths(&self) -> Option<&Paths> {
        let paths = &self.geometry.features.paths;
        let are_few = paths.paths.len() <= MAX_PATHS && paths.coords.len() <= MAX_VERTICES;
        (are_few && self.geometry.working_set.is_none()).then_some(paths)
    }

    fn on_ground(&self, areas: impl IntoIterator<Item = Bounds>, margin_m: f64) -> Vec<Box3> {
        let clipped = areas.into_iter().map(|area| area.grown(margin_m).intersection(self.area));
        clipped.filter(|area| !area.is_empty()).map(|area| self.geometry.ground().bounding_box(area)).collect()
    }

    fn grid(&self) -> Vec<Box3> {
        let cell_size = self.bounds.size() / f64::from(GRID_SIDE);
        let cell = |index: u32| {
            let min = self.bounds.min + cell_size * UVec2::new(index % GRID_SIDE, index / GRID_SIDE).as_dvec2();
            self.geometry.ground().bounding_box(Bounds { min, max: min + cell_size })
        };
        (0..GRID_SIDE * GRID_SIDE).map(cell).collect()
    }

    /// The boxes round short stretches of every line and ring.
    fn stretches(&self, paths: &Paths) -> Vec<Bounds> {
        let total_m: f64 = paths.paths.iter().map(|path| line_length(paths.coords_of(path))).sum();
        let box_size_m = (total_m / MAX_PATHS as f64).max(self.area.size().max_element() * MIN_STRETCH_FRACTION);
        let mut boxes = Vec::new();
        for line in paths.paths.iter().map(|path| paths.coords_of(path)) {
            let mut current = Bounds::from_points(line.first().copied());
            for edge in line.windows(2) {
                let steps = (2.0 * edge[0].distance(edge[1]) / box_size_m).ceil().max(1.0);
                for step in 1..=steps as u32 {
                    let point = Bounds::from_points([edge[0].lerp(edge[1], f64::from(step) / steps)]);
                    current = current.union(point);
                    if current.size().max_element() >= box_size_m {
                        boxes.push(current);
                        current = point;
                    }
                }
            }
            boxes.push(current);
        }
        boxes
    }
}

fn path_bounds(paths: &Paths, path: &Path) -> Bounds {
    Bounds::from_points(paths.coords_of(path).iter().copied())
}
