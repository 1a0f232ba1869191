//! The hills, the layers that are draped over them, two buildings and the sun.

use bevy::camera::visibility::RenderLayers;
use bevy::input::common_conditions::input_just_pressed;
use bevy::light::CascadeShadowConfigBuilder;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::{Line, LineString, Rect};
use bevy_drape::prelude::*;

/// The width and the depth of the land.
pub const SIDE_M: f32 = 200.0;
/// The render layer of things that only the minimap shows.
pub const MINIMAP_LAYER: usize = 1;

/// Marks the mesh that is the game's own ground.
#[derive(Component)]
struct Meadow;

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, (spawn_ground, spawn_layers, spawn_buildings, spawn_sun))
        .add_systems(Update, swap_ground.run_if(input_just_pressed(KeyCode::KeyG)));
}

fn height_m(east_m: f32, north_m: f32) -> f32 {
    let hill = 26.0 * (-vec2(east_m - 55.0, north_m - 150.0).length_squared() / 900.0).exp();
    6.0 + hill + 4.0 * (east_m / 21.0).sin() * (north_m / 27.0).cos()
}

/// Converts a position on the map to the point of the ground there, in Bevy's world.
fn on_ground(east_m: f32, north_m: f32) -> Vec3 {
    vec3(east_m, height_m(east_m, north_m), -north_m)
}

/// Tells drape to paint on whatever the game draws inside a box around the meadow.
fn meadow_terrain() -> Terrain {
    Terrain::external(DVec3::ZERO, DVec3::new(SIDE_M.into(), SIDE_M.into(), 40.0))
}

fn spawn_ground(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let mut mesh = Plane3d::default().mesh().size(SIDE_M, SIDE_M).subdivisions(99).build();
    let flat_positions =
        mesh.attribute(Mesh::ATTRIBUTE_POSITION).and_then(|positions| positions.as_float3()).unwrap_or_default();
    let positions: Vec<_> =
        flat_positions.iter().map(|&[x, _, z]| on_ground(x + SIDE_M / 2.0, SIDE_M / 2.0 - z)).collect();
    mesh.insert_attribute(Mesh::ATTRIBUTE_POSITION, positions);
    let grass = StandardMaterial { base_color: Color::srgb(0.38, 0.55, 0.27), perceptual_roughness: 1.0, ..default() };
    commands.spawn((Meadow, Mesh3d(meshes.add(mesh.with_computed_normals())), MeshMaterial3d(materials.add(grass))));
    commands.spawn(meadow_terrain());
}

/// Switches between the game's mesh and a DEM of the same hills that drape draws.
fn swap_ground(mut terrain: Single<&mut Terrain>, mut meadow: Single<&mut Visibility, With<Meadow>>) {
    meadow.toggle_inherited_hidden();
    **terrain = if **meadow == Visibility::Hidden {
        let cell_centre_height_m = |column: u32, row: u32| height_m(column as f32 + 0.5, row as f32 + 0.5);
        Terrain::from_fn(UVec2::splat(SIDE_M as u32), 1.0, cell_centre_height_m)
    } else {
        meadow_terrain()
    };
}

fn spawn_layers(mut commands: Commands) {
    for (name, field, colour) in [
        ("the barley", Rect::new((50.0, 45.0), (95.0, 85.0)), Color::srgb(0.85, 0.7, 0.25)),
        ("the poppies", Rect::new((100.0, 45.0), (145.0, 85.0)), Color::srgb(0.75, 0.16, 0.12)),
        ("the lavender", Rect::new((60.0, 115.0), (115.0, 160.0)), Color::srgb(0.5, 0.38, 0.72)),
    ] {
        let style = Style::default().with_fill(colour).with_stroke(Color::srgb(0.3, 0.22, 0.12), Width::Metres(0.6));
        commands.spawn((Layer::new([field]).with_attribute("name", [name]), style));
    }
    let road: LineString = (0..=200).map(f64::from).map(|x| (x, 100.0 + 7.0 * (x / 24.0).sin())).collect();
    let paved = Style::default().with_stroke(Color::srgb(0.6, 0.58, 0.55), Width::Metres(4.0));
    commands.spawn((Layer::new([road]).with_attribute("name", ["the road"]).with_order(1), paved));

    // A grid that only the minimap shows.
    let grid = [50.0, 100.0, 150.0]
        .map(|offset| [Line::new((offset, 0.0), (offset, 200.0)), Line::new((0.0, offset), (200.0, offset))]);
    let faint = Style::default().with_stroke(Color::WHITE.with_alpha(0.5), Width::Pixels(1.0)).with_unlit(true);
    commands.spawn((Layer::new(grid.concat()).with_order(-1), faint, RenderLayers::layer(MINIMAP_LAYER)));
}

fn spawn_buildings(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let whitewash = materials.add(Color::srgb(0.92, 0.9, 0.85));
    let tower = (vec3(7.0, 36.0, 7.0), on_ground(104.0, 74.0));
    let barn = (vec3(12.0, 9.0, 8.0), on_ground(78.0, 72.0));
    for (size, position) in [tower, barn] {
        commands.spawn((
            Mesh3d(meshes.add(Cuboid::from_size(size))),
            MeshMaterial3d(whitewash.clone()),
            Transform::from_translation(position),
            // The buildings are inside the terrain's box, so their roofs would otherwise be painted as ground.
            NotPaintReceiver,
        ));
    }
}

fn spawn_sun(mut commands: Commands) {
    commands.insert_resource(GlobalAmbientLight { brightness: 300.0, ..default() });
    commands.spawn((
        DirectionalLight { illuminance: 6000.0, shadow_maps_enabled: true, ..default() },
        CascadeShadowConfigBuilder {
            num_cascades: 2,
            first_cascade_far_bound: 90.0,
            maximum_distance: 300.0,
            ..default()
        }
        .build(),
        Transform::default().looking_to(vec3(1.0, -0.6, -0.4), Dir3::Y),
    ));
}
