//! Spawns a layer every second, recolours the older ones, and despawns the oldest.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::time::Duration;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy::time::common_conditions::on_timer;
use bevy_drape::geo::{LineString, Polygon};
use bevy_drape::prelude::*;

const MAX_LAYERS: usize = 5;

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, DrapePlugins))
        .add_systems(Startup, spawn_terrain_and_camera)
        .add_systems(Update, (recolour_layers, add_layer).run_if(on_timer(Duration::from_secs(1))))
        .run();
}

fn spawn_terrain_and_camera(mut commands: Commands) {
    let height_m = |column: u32, row: u32| 300.0 + 150.0 * (column as f32 / 15.0).sin() * (row as f32 / 19.0).cos();
    commands.spawn(Terrain::from_fn(UVec2::splat(200), 20.0, height_m));

    let pose = Pose { eye: DVec3::new(2000.0, -1500.0, 2800.0), target: DVec3::new(2000.0, 1700.0, 0.0) };
    commands.spawn((DrapeCamera, pose));
}

fn recolour_layers(mut styles: Query<&mut Style>) {
    for mut style in &mut styles {
        style.fill = style.fill.map(|fill| fill.rotate_hue(40.0));
    }
}

/// Spawns a pentagon a little further along a circle. `layers` holds the entities, with the oldest first.
fn add_layer(time: Res<Time>, mut layers: Local<VecDeque<Entity>>, mut commands: Commands) {
    let centre = 2000.0 + 1200.0 * DVec2::from_angle(time.elapsed_secs_f64());
    let corner = |index: u32| (centre + 500.0 * DVec2::from_angle(f64::from(index) * TAU / 5.0)).to_array();
    let pentagon = Polygon::new((0..5).map(corner).collect::<LineString>(), Vec::new());
    let style =
        Style::default().with_fill(Color::srgba(0.9, 0.3, 0.1, 0.6)).with_stroke(Color::WHITE, Width::Pixels(2.0));
    layers.push_back(commands.spawn((Layer::new([pentagon]), style)).id());

    if layers.len() > MAX_LAYERS
        && let Some(oldest) = layers.pop_front()
    {
        commands.entity(oldest).despawn();
    }
}
