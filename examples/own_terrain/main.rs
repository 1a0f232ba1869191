//! Drapes layers over ground that a custom render pass draws.
//! drape needs only the depth buffer, and a box around the ground.

mod mesh_pass;

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::{Line, Rect};
use bevy_drape::prelude::*;

use crate::mesh_pass::{MeshPassPlugin, OwnMesh};

fn main() {
    App::new().add_plugins((DefaultPlugins, DrapePlugins, MeshPassPlugin)).add_systems(Startup, spawn_scene).run();
}

fn spawn_scene(mut commands: Commands) {
    let torus = Torus::new(30.0, 100.0).mesh().major_resolution(96).build();
    commands.insert_resource(OwnMesh(torus, LinearRgba::gray(0.7)));
    // The corners of the box are in map coordinates, where z is up.
    commands.spawn(Terrain::external(DVec3::new(-100.0, -100.0, -35.0), DVec3::new(100.0, 100.0, 35.0)));
    commands.spawn((
        Layer::new([Rect::new((-80.0, -90.0), (20.0, -20.0))]),
        Style::default().with_fill(Color::srgba(0.0, 0.6, 0.45, 0.7)),
    ));
    let lines = (-4..=4).map(|index| 20.0 * f64::from(index)).map(|x| Line::new((x, -100.0), (x, 100.0)));
    commands.spawn((
        Layer::new(lines).with_order(1),
        Style::default().with_stroke(Color::srgb(0.8, 0.3, 0.0), Width::Pixels(3.0)),
    ));
    commands.spawn((DrapeCamera, Transform::from_xyz(60.0, 170.0, 220.0).looking_at(Vec3::ZERO, Vec3::Y)));
}
