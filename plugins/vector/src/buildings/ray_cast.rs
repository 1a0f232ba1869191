//! Finds the building that a ray hits. It tests the footprints, so no triangles have to be kept on the CPU.
//!
//! A ray is `start + t * step` in map coordinates, and distances along it are values of `t`.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::is_inside;
use drape_render::{Box3, View};

use super::build::Buildings;
use super::heights::Building;

fn ray_hits_box(bounds: Box3, start: DVec3, step: DVec3) -> bool {
    // The margin gives a flat box some thickness.
    let to_min = (bounds.min - 1e-6 - start) / step;
    let to_max = (bounds.max + 1e-6 - start) / step;
    to_min.min(to_max).max_element().max(0.0) <= to_min.max(to_max).min_element()
}

impl Buildings {
    /// The distance along a ray to the first building that it hits, and the index of that building's feature.
    ///
    /// With a `view`, buildings that it does not draw are ignored.
    pub(crate) fn cast_ray(&self, start: DVec3, step: DVec3, view: Option<&View>) -> Option<(f64, u32)> {
        self.batches
            .iter()
            .filter(|batch| ray_hits_box(batch.bounds, start, step))
            .flat_map(|batch| &batch.buildings)
            .filter(|building| ray_hits_box(building.bounds, start, step))
            .filter(|building| view.is_none_or(|view| self.is_drawn_in(building, view)))
            .filter_map(|building| Some((self.distance_to(building, start, step)?, building.feature)))
            .min_by(|(a, _), (b, _)| a.total_cmp(b))
    }

    /// Whether a building is within its range of distances, and is large enough on screen to be drawn.
    fn is_drawn_in(&self, building: &Building, view: &View) -> bool {
        let distance_m = view.distance_m(view.eye, building.bounds);
        building.distances.contains(distance_m)
            && f64::from(building.size_m) * view.focal_px >= self.min_size_px * distance_m
    }

    /// The distance along a ray to a wall, the roof or the underside of a building.
    fn distance_to(&self, building: &Building, start: DVec3, step: DVec3) -> Option<f64> {
        let rings = building.rings(&self.shapes);
        let base_m = building.bounds.min.z;
        let roof_m = building.bounds.max.z;

        let to_wall = |(&a, &b): (&DVec2, &DVec2)| {
            let wall = b - a;
            let offset = a - start.xy();
            let determinant = step.xy().perp_dot(wall);
            let distance = offset.perp_dot(wall) / determinant;
            let along_wall = offset.perp_dot(step.xy()) / determinant;
            let height_m = start.z + distance * step.z;
            ((0.0..=1.0).contains(&along_wall) && (base_m..=roof_m).contains(&height_m)).then_some(distance)
        };
        let to_walls = rings.clone().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))).filter_map(to_wall);
        let to_planes = [base_m, roof_m].map(|height_m| (height_m - start.z) / step.z);
        let to_caps =
            to_planes.into_iter().filter(|&distance| is_inside(rings.clone(), (start + distance * step).xy()));
        to_walls.chain(to_caps).filter(|&distance| distance >= 0.0).min_by(f64::total_cmp)
    }
}
