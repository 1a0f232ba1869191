//! A camera that follows the figure, and a minimap. Each has its own levels of detail.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Hdr, ScalingMode, Viewport};
use bevy::core_pipeline::prepass::NormalPrepass;
use bevy::input::common_conditions::input_just_pressed;
use bevy::prelude::*;
use bevy_drape::prelude::*;

use crate::land::{MINIMAP_LAYER, SIDE_M};
use crate::walker::Walker;

const SKY: Color = Color::srgb(0.68, 0.8, 0.92);

#[derive(Component)]
struct ChaseCamera;

#[derive(Component)]
struct Minimap;

pub fn plugin(app: &mut App) {
    app.insert_resource(ClearColor(SKY)).add_systems(Startup, spawn_cameras).add_systems(
        Update,
        (
            follow_walker,
            place_minimap,
            toggle_render_options,
            send_walker_to_cursor.run_if(input_just_pressed(MouseButton::Left)),
        ),
    );
}

/// Returns a projection whose view is `height_m` tall.
fn orthographic(height_m: f32) -> Projection {
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: height_m };
    OrthographicProjection { scaling_mode, near: -100.0, ..OrthographicProjection::default_3d() }.into()
}

fn spawn_cameras(mut commands: Commands) {
    let fog = DistanceFog { color: SKY, falloff: FogFalloff::Linear { start: 80.0, end: 420.0 }, ..default() };
    // With a `NormalPrepass`, the layers are shaded as smoothly as the mesh under them.
    commands.spawn((ChaseCamera, Camera3d::default(), DrapeCamera, NormalPrepass, fog));
    commands.spawn((
        (Minimap, Camera3d::default(), DrapeCamera, NormalPrepass),
        Camera { order: 1, ..default() },
        orthographic(SIDE_M),
        Transform::from_xyz(SIDE_M / 2.0, 60.0, -SIDE_M / 2.0).looking_to(Dir3::NEG_Y, Dir3::NEG_Z),
        RenderLayers::from_layers(&[0, MINIMAP_LAYER]),
    ));
}

fn follow_walker(
    walker: Single<&Transform, With<Walker>>,
    mut camera: Single<&mut Transform, (With<ChaseCamera>, Without<Walker>)>,
) {
    let eye = walker.translation + vec3(8.0, 26.0, 46.0);
    **camera = Transform::from_translation(eye).looking_at(walker.translation + vec3(0.0, 6.0, -8.0), Dir3::Y);
}

/// Keeps the minimap in the top right corner when the window is resized.
fn place_minimap(window: Single<&Window>, mut minimap: Single<&mut Camera, With<Minimap>>) {
    let side = (window.physical_size().min_element() / 3).max(1);
    let margin = side / 16;
    let corner = UVec2::new(window.physical_width().saturating_sub(side + margin), margin);
    minimap.viewport = Some(Viewport { physical_position: corner, physical_size: UVec2::splat(side), ..default() });
}

/// Toggles MSAA, HDR and the projection. Any of them can change at any time.
fn toggle_render_options(
    keys: Res<ButtonInput<KeyCode>>,
    mut cameras: Query<(Entity, &mut Msaa, Has<Hdr>), With<DrapeCamera>>,
    mut projection: Single<&mut Projection, With<ChaseCamera>>,
    mut commands: Commands,
) {
    for (camera, mut msaa, has_hdr) in &mut cameras {
        if keys.just_pressed(KeyCode::KeyM) {
            *msaa = if *msaa == Msaa::Off { Msaa::Sample4 } else { Msaa::Off };
        }
        if keys.just_pressed(KeyCode::KeyH) {
            if has_hdr {
                commands.entity(camera).remove::<Hdr>();
            } else {
                commands.entity(camera).insert(Hdr);
            }
        }
    }
    if keys.just_pressed(KeyCode::KeyO) {
        **projection = if matches!(**projection, Projection::Perspective(_)) { orthographic(60.0) } else { default() };
    }
}

fn send_walker_to_cursor(
    window: Single<&Window>,
    camera: Single<(&Camera, &GlobalTransform), With<ChaseCamera>>,
    ground: DrapeQuery,
    mut walker: Single<&mut Walker>,
) {
    let (camera, transform) = *camera;
    let ray = window.cursor_position().and_then(|cursor| camera.viewport_to_world(transform, cursor).ok());
    if let Some(point) = ray.and_then(|ray| ground.cast_ray(ray)) {
        walker.goal = point.translation;
    }
}
