//! Spawns a layer every second, recolours the older ones, and despawns the oldest.

use std::collections::VecDeque;
use std::time::Duration;

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::time::common_conditions::on_timer;
use bevy_drape::geo::{LineString, Polygon};
use bevy_drape::{DrapeCamera, DrapePlugins, Layer, Pose, Style, Terrain, Width};

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, DrapePlugins))
        .add_systems(Startup, spawn)
        .add_systems(Update, change.run_if(on_timer(Duration::from_secs(1))))
        .run();
}

fn spawn(mut commands: Commands) {
    commands.spawn(Terrain::from_fn(UVec2::splat(200), 20.0, |x, y| {
        300.0 + 150.0 * (x as f32 / 15.0).sin() * (y as f32 / 19.0).cos()
    }));
    commands.spawn((
        DrapeCamera,
        Pose { eye: DVec3::new(2000.0, -1500.0, 2800.0), target: DVec3::new(2000.0, 1700.0, 0.0) },
    ));
}

fn change(
    time: Res<Time>,
    mut styles: Query<&mut Style>,
    mut spawned: Local<VecDeque<Entity>>,
    mut commands: Commands,
) {
    for mut style in &mut styles {
        style.fill = style.fill.map(|fill| fill.rotate_hue(40.0));
    }
    let (sin, cos) = time.elapsed_secs_f64().sin_cos();
    let corner = |i: u32| {
        (
            2000.0 + 1200.0 * cos + 500.0 * (f64::from(i) * 1.257).cos(),
            2000.0 + 1200.0 * sin + 500.0 * (f64::from(i) * 1.257).sin(),
        )
    };
    let pentagon = Polygon::new((0..5).map(corner).collect::<LineString>(), Vec::new());
    let style =
        Style::default().with_fill(Color::srgba(0.9, 0.3, 0.1, 0.6)).with_stroke(Color::WHITE, Width::Pixels(2.0));
    spawned.push_back(commands.spawn((Layer::new([pentagon]), style)).id());
    if spawned.len() > 5 {
        spawned.pop_front().into_iter().for_each(|oldest| commands.entity(oldest).despawn());
    }
}
