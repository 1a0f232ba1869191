//! Connects cameras to the views that a scene stores.

use bevy::prelude::*;
use drape_data::Frame;
use drape_render::{DrapeCamera, Pose, TopDown};
use drape_scene::{Camera, Document};

/// Marks a [`DrapeCamera`] that the scene controls. Other cameras, such as a minimap, are left alone.
///
/// The camera follows the scene's `top-down` setting. If it has no [`Pose`], it gets the first view of the
/// [`SceneFile`](super::SceneFile). Remove its `Pose` to return to that view.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
#[require(DrapeCamera, Transform = WAITING_TRANSFORM)]
pub struct SceneCamera;

/// Where a [`SceneCamera`] is until it has a [`Pose`]. It is far above any ground, so that no detail is loaded for it. At
/// the origin, it would fetch the finest tiles around the centre of the scene.
const WAITING_TRANSFORM: Transform = Transform::from_xyz(0.0, 1e8, 0.0);

/// Converts a view that a scene or a flight stores into a pose in `frame`.
pub fn pose_of(camera: Camera, frame: &Frame) -> Pose {
    let [eye, target] = camera.to_local(frame);
    Pose { eye, target }
}

/// Converts a pose in `frame` into a view that a scene or a flight can store.
pub fn camera_at(pose: Pose, frame: &Frame) -> Camera {
    Camera::from_local(pose.eye, pose.target, frame)
}

pub(super) fn apply_top_down(
    cameras: Query<(Entity, Ref<SceneCamera>, Has<TopDown>)>,
    document: Res<Document>,
    mut commands: Commands,
) {
    let wants_top_down = document.settings.top_down == Some(true);
    for (camera, marker, is_top_down) in &cameras {
        if is_top_down == wants_top_down || !(document.is_changed() || marker.is_added()) {
            continue;
        }
        if wants_top_down {
            commands.entity(camera).insert(TopDown);
        } else {
            commands.entity(camera).remove::<TopDown>();
        }
    }
}
