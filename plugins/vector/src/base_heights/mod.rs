//! The heights that markers and labels stand at, on a game's own ground.

pub(crate) mod meshes;

use std::sync::Arc;

use crate::lod::Layer;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{
    Box3, DrapeSettings, Ground, GroundBox, Heights, ProfileSample, Shared, map_from_world, world_from_map,
};
use drape_style::{Rules, Style};

use crate::base_heights::meshes::GroundMeshes;

/// The heights of an app's own meshes, where it has any. Markers and labels stand on these, and else on the [`Ground`].
#[derive(Resource, Clone, Default)]
pub struct Footing(pub Option<Shared<dyn Heights>>);

/// Enough to tell whether a hill hides a label.
const PROFILE_STEPS: u32 = 24;

/// The heights of a game's meshes, found by casting rays down.
pub struct MeshHeights {
    meshes: GroundMeshes,
    bounds: Box3,
    scale: DVec3,
}

impl Heights for MeshHeights {
    fn extent(&self) -> Bounds {
        self.bounds.footprint()
    }

    fn range_m(&self, _: Bounds) -> [f64; 2] {
        [self.bounds.min.z, self.bounds.max.z]
    }

    /// Where no mesh is, the ground may still be drawn in some other way.
    fn height_m(&self, at: DVec2) -> Option<f64> {
        let above = world_from_map(at.extend(self.bounds.max.z + 1.0) * self.scale).as_vec3();
        let hit = self.meshes.cast(Ray3d::new(above, Dir3::NEG_Y), self.bounds.scaled(self.scale));
        hit.map(|hit| map_from_world(hit.point).z / self.scale.z).or_else(|| GroundBox(self.bounds).height_m(at))
    }

    fn profile(&self, a: DVec2, b: DVec2, into: &mut Vec<ProfileSample>) {
        let shares = (0..=PROFILE_STEPS).map(|step| f64::from(step) / f64::from(PROFILE_STEPS));
        let sample =
            |fraction| Some(ProfileSample { fraction, height_m: self.height_m(a.lerp(b, fraction))?, slack_m: 0.0 });
        into.clear();
        into.extend(shares.filter_map(sample));
    }

    fn has_known_heights(&self) -> bool {
        false
    }
}

pub fn has_markers_or_labels(layers: Query<(&Layer, &Style, Option<&Rules>)>) -> bool {
    let has_labels = |rules: &Rules| rules.0.iter().any(|rule| rule.style.label.is_some());
    layers.iter().any(|(layer, style, rules)| {
        style.label.is_some() || rules.is_some_and(has_labels) || layer.features().has_points()
    })
}

/// A mesh that only moves changes nothing: one unmarked figure would have the layers rebuilt in every frame.
pub fn update_footing(
    meshes: Res<GroundMeshes>,
    ground: Res<Ground>,
    settings: Res<DrapeSettings>,
    mut footing: ResMut<Footing>,
    mut known: Local<Option<Arc<MeshHeights>>>,
) {
    let bounds = ground.0.as_ref().filter(|_| !meshes.is_empty()).map(|ground| ground.bounding_box(ground.extent()));
    *known = bounds.map(|bounds| {
        let scale = settings.scale();
        let still_fits = |known: &Arc<MeshHeights>| {
            (known.bounds, known.scale) == (bounds, scale) && known.meshes.has_same_meshes(&meshes)
        };
        known
            .take()
            .filter(still_fits)
            .unwrap_or_else(|| Arc::new(MeshHeights { meshes: meshes.clone(), bounds, scale }))
    });
    footing.0 = known.clone().map(|heights| Shared(heights as Arc<dyn Heights>));
}
