//! The heights that markers, buildings and labels stand on when the ground is an app's own meshes.
//!
//! A `Terrain::external` gives drape only a bounding box. That is enough for paint, which needs nothing but the
//! depth buffer. What stands up from the ground needs real heights, so those are found by casting rays at the meshes.

mod meshes;

use std::sync::Arc;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{
    Box3, DrapeSettings, DrapeSystems, Ground, GroundBox, Heights, ProfileSample, Shared, map_from_world,
    world_from_map,
};
use drape_style::{Rules, Style};

pub use self::meshes::GroundMeshes;
use crate::layer::Layer;

/// The number of steps in a profile. This is enough to tell whether a hill hides a label.
const PROFILE_STEPS: u32 = 24;

/// Keeps [`BaseHeights`] up to date.
pub struct BaseHeightsPlugin;

impl Plugin for BaseHeightsPlugin {
    fn build(&self, app: &mut App) {
        let systems = (meshes::gather_meshes, update_base_heights)
            .chain()
            .run_if(resource_exists::<Assets<Mesh>>)
            .run_if(resource_exists::<RayCastsRequested>.or_else(has_markers_or_labels));
        app.init_resource::<BaseHeights>()
            .init_resource::<GroundMeshes>()
            .add_systems(PostUpdate, systems.in_set(DrapeSystems::Simplify));
    }
}

/// The heights of the app's own ground meshes, if it has any. Otherwise things stand on the [`Ground`].
#[derive(Resource, Clone, Default)]
pub struct BaseHeights(pub Option<Shared<dyn Heights>>);

/// While this resource exists, [`GroundMeshes`] is kept up to date even if no layer has markers or labels.
#[derive(Resource, Default)]
pub struct RayCastsRequested;

/// Finds heights by casting rays straight down at meshes.
struct MeshHeights {
    meshes: GroundMeshes,
    /// The terrain's box, before exaggeration.
    bounds: Box3,
    /// The exaggeration, as a scale for each axis.
    scale: DVec3,
}

impl Heights for MeshHeights {
    fn extent(&self) -> Bounds {
        self.bounds.footprint()
    }

    fn range_m(&self, _area: Bounds) -> [f64; 2] {
        [self.bounds.min.z, self.bounds.max.z]
    }

    fn height_m(&self, point: DVec2) -> Option<f64> {
        let above = world_from_map(point.extend(self.bounds.max.z + 1.0) * self.scale).as_vec3();
        match self.meshes.cast_ray(Ray3d::new(above, Dir3::NEG_Y), self.bounds.scaled(self.scale)) {
            Some(hit) => Some(map_from_world(hit.point).z / self.scale.z),
            // Where there is no mesh, the app may still draw ground in some other way.
            None => GroundBox(self.bounds).height_m(point),
        }
    }

    fn profile(&self, start: DVec2, end: DVec2, samples: &mut Vec<ProfileSample>) {
        samples.clear();
        for step in 0..=PROFILE_STEPS {
            let fraction = f64::from(step) / f64::from(PROFILE_STEPS);
            if let Some(height_m) = self.height_m(start.lerp(end, fraction)) {
                samples.push(ProfileSample { fraction, height_m, slack_m: 0.0 });
            }
        }
    }

    fn has_known_heights(&self) -> bool {
        false
    }
}

fn has_markers_or_labels(layers: Query<(&Layer, &Style, Option<&Rules>)>) -> bool {
    let has_labels = |rules: &Rules| rules.0.iter().any(|rule| rule.style.label.is_some());
    layers.iter().any(|(layer, style, rules)| {
        style.label.is_some() || rules.is_some_and(has_labels) || layer.features().has_points()
    })
}

/// Replaces the heights when meshes are added, removed or edited.
///
/// A mesh that merely moves is ignored. Otherwise one walking figure would have the layers rebuilt in every frame.
fn update_base_heights(
    meshes: Res<GroundMeshes>,
    ground: Res<Ground>,
    settings: Res<DrapeSettings>,
    mut base_heights: ResMut<BaseHeights>,
    mut current: Local<Option<Arc<MeshHeights>>>,
) {
    *current = match &ground.0 {
        Some(ground) if !meshes.is_empty() => {
            let bounds = ground.bounding_box(ground.extent());
            let scale = settings.scale();
            let unchanged = current.take().filter(|heights| {
                heights.bounds == bounds && heights.scale == scale && heights.meshes.has_same_meshes(&meshes)
            });
            unchanged.or_else(|| Some(Arc::new(MeshHeights { meshes: meshes.clone(), bounds, scale })))
        }
        _ => None,
    };
    base_heights.0 = current.clone().map(|heights| Shared(heights as Arc<dyn Heights>));
}
