//! Drape's camera markers, and the systems that keep Bevy's camera components in step with them.

use bevy::camera::{Camera3dDepthTextureUsage, CameraMainTextureUsages, ScalingMode};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use wgpu::TextureUsages;

use crate::coordinates::world_from_map;
use crate::ground::Ground;
use crate::pose::{Pose, half_height_per_m};
use crate::settings::DrapeSettings;

/// Marks a camera that drape draws for. Each such camera has its own levels of detail, and shows the layers and the
/// terrain that share one of its `RenderLayers`. See [`Pose`] for an example.
///
/// Any projection, `Msaa`, `Hdr` and `Tonemapping` will do, and may change at any time. Spawned on its own, the camera
/// starts with no MSAA and no tonemapping. After a `Camera3d` in the same bundle, it starts with Bevy's defaults.
#[derive(Component, Clone, Copy, Debug, Default, Reflect, ExtractComponent)]
#[reflect(Component, Default)]
#[require(Camera3d, Tonemapping::None, Msaa::Off)]
pub struct DrapeCamera;

/// Turns a camera that has a [`Pose`] into a map: orthographic, looking straight down on the target, with north up.
///
/// The scale is the one that the target has under a field of view of 45°. Removing the marker restores the camera's
/// previous projection.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
pub struct TopDown;

/// The projection that a camera had before it became [`TopDown`].
#[derive(Component)]
pub(crate) struct SavedProjection(Projection);

/// Lets drape's passes read and copy each camera's colours and depth buffer.
pub(crate) fn add_texture_usages(mut cameras: Query<(&mut Camera3d, &mut CameraMainTextureUsages), With<DrapeCamera>>) {
    let needed = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
    for (mut camera, mut colour_usages) in &mut cameras {
        if !colour_usages.0.contains(needed) {
            colour_usages.0 |= needed;
        }
        let depth_usages = TextureUsages::from(camera.depth_texture_usages);
        if !depth_usages.contains(needed) {
            camera.depth_texture_usages = Camera3dDepthTextureUsage::from(depth_usages | needed);
        }
    }
}

pub(crate) fn save_and_restore_projection(
    newly_top_down: Query<(Entity, &Projection), (With<TopDown>, Without<SavedProjection>)>,
    no_longer_top_down: Query<(Entity, &SavedProjection), Without<TopDown>>,
    mut commands: Commands,
) {
    for (camera, projection) in &newly_top_down {
        commands.entity(camera).insert(SavedProjection(projection.clone()));
    }
    for (camera, SavedProjection(projection)) in &no_longer_top_down {
        commands.entity(camera).remove::<SavedProjection>().insert(projection.clone());
    }
}

/// Sets each camera's `Transform` from its [`Pose`], and also its `Projection` if it is [`TopDown`].
pub(crate) fn follow_pose(
    settings: Res<DrapeSettings>,
    ground: Res<Ground>,
    mut cameras: Query<(&Pose, Has<TopDown>, &mut Transform, &mut Projection), With<DrapeCamera>>,
) {
    let scale = settings.scale();
    let exaggeration = scale.z;
    for (&pose, is_top_down, mut transform, mut projection) in &mut cameras {
        let pose = if is_top_down { pose.top_down(exaggeration) } else { pose };
        let [_, up, forward] = pose.axes(exaggeration).map(|axis| world_from_map(axis).as_vec3());
        let eye = world_from_map(pose.eye * scale).as_vec3();
        transform.set_if_neq(Transform::from_translation(eye).looking_to(forward, up));
        if is_top_down {
            let ground_range_m = match &ground.0 {
                Some(ground) => ground.range_m(ground.extent()),
                None => [pose.target.z; 2],
            };
            *projection = top_down_projection(pose, ground_range_m, exaggeration).into();
        }
    }
}

/// The depth range holds all the ground, wherever the eye is, with a margin for what stands on it.
fn top_down_projection(pose: Pose, [low_m, high_m]: [f64; 2], exaggeration: f64) -> OrthographicProjection {
    let range_m = pose.range_m(exaggeration);
    let margin_m = range_m + 100.0;
    OrthographicProjection {
        near: ((pose.eye.z - high_m) * exaggeration - margin_m) as f32,
        far: ((pose.eye.z - low_m) * exaggeration + margin_m) as f32,
        scaling_mode: ScalingMode::FixedVertical { viewport_height: (2.0 * range_m * half_height_per_m()) as f32 },
        ..OrthographicProjection::default_3d()
    }
}
