//! Finds the block that a ray meets, on the footprints and not on the triangles.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::is_inside;
use drape_render::{Box3, View};

use crate::buildings::Buildings;
use crate::buildings::heights::Solid;

/// Whether a ray goes through a box.
fn meets(bounds: Box3, start: DVec3, step: DVec3) -> bool {
    let (to_min, to_max) = ((bounds.min - 1e-6 - start) / step, (bounds.max + 1e-6 - start) / step);
    to_min.min(to_max).max_element().max(0.0) <= to_min.max(to_max).min_element()
}

impl Buildings {
    /// How many steps from its start a ray meets a wall or the roof of a block.
    fn hit(&self, solid: &Solid, start: DVec3, step: DVec3) -> Option<f64> {
        let (rings, heights_m) = (solid.rings(&self.shapes), solid.bounds.min.z..=solid.bounds.max.z);
        let on_wall = |(a, b): (&DVec2, &DVec2)| {
            let (edge, offset) = (*b - *a, *a - start.xy());
            let across = step.xy().perp_dot(edge);
            let (steps, share) = (offset.perp_dot(edge) / across, offset.perp_dot(step.xy()) / across);
            ((0.0..=1.0).contains(&share) && heights_m.contains(&(start.z + steps * step.z))).then_some(steps)
        };
        let on_walls = rings.clone().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))).filter_map(on_wall);
        let to_levels = [heights_m.start(), heights_m.end()].map(|level_m| (level_m - start.z) / step.z);
        let on_levels = to_levels.into_iter().filter(|&steps| is_inside(rings.clone(), (start + steps * step).xy()));
        on_walls.chain(on_levels).filter(|&steps| steps >= 0.0).min_by(f64::total_cmp)
    }

    /// Whether a block shows from where a camera is, and has not sunk.
    fn stands_in(&self, solid: &Solid, view: &View) -> bool {
        let distance_m = view.distance_m(view.eye, solid.bounds);
        solid.distances.contains(distance_m) && f64::from(solid.size_m) * view.focal_px >= self.least_px * distance_m
    }

    /// The first block that a ray of the map meets, as how many steps away that is and its feature. With a `view`, only
    /// those count that stand in it.
    pub fn cast(&self, start: DVec3, step: DVec3, view: Option<&View>) -> Option<(f64, u32)> {
        let batches = self.batches.iter().filter(|batch| meets(batch.bounds, start, step));
        let solids = batches.flat_map(|batch| &batch.solids).filter(|solid| meets(solid.bounds, start, step));
        let standing = solids.filter(|solid| view.is_none_or(|view| self.stands_in(solid, view)));
        let hits = standing.filter_map(|solid| Some((self.hit(solid, start, step)?, solid.feature)));
        hits.min_by(|(a, _), (b, _)| a.total_cmp(b))
    }
}
