//! The hills, what is painted on them, and what stands on them.

use bevy::camera::visibility::RenderLayers;
use bevy::input::common_conditions::input_just_pressed;
use bevy::light::CascadeShadowConfigBuilder;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::{Line, LineString, Rect};
use bevy_drape::{Layer, NotPaintReceiver, Style, Terrain, Width};

pub const SIDE_M: f32 = 200.0;
/// What only the minimap shows.
pub const MINIMAP: usize = 1;

/// The game's own ground.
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

/// A place on the map, in Bevy's world.
fn on_ground(east_m: f32, north_m: f32) -> Vec3 {
    vec3(east_m, height_m(east_m, north_m), -north_m)
}

fn box_round_meadow() -> Terrain {
    Terrain::external(DVec3::ZERO, DVec3::new(SIDE_M.into(), SIDE_M.into(), 40.0))
}

fn spawn_ground(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let mut mesh = Plane3d::default().mesh().size(SIDE_M, SIDE_M).subdivisions(99).build();
    let flat = mesh.attribute(Mesh::ATTRIBUTE_POSITION).and_then(|positions| positions.as_float3()).unwrap_or_default();
    let raised: Vec<_> = flat.iter().map(|&[x, _, z]| on_ground(x + SIDE_M / 2.0, SIDE_M / 2.0 - z)).collect();
    mesh.insert_attribute(Mesh::ATTRIBUTE_POSITION, raised);
    let grass = StandardMaterial { base_color: Color::srgb(0.38, 0.55, 0.27), perceptual_roughness: 1.0, ..default() };
    commands.spawn((Meadow, Mesh3d(meshes.add(mesh.with_computed_normals())), MeshMaterial3d(materials.add(grass))));
    commands.spawn(box_round_meadow());
}

fn swap_ground(mut terrain: Single<&mut Terrain>, mut meadow: Single<&mut Visibility, With<Meadow>>) {
    meadow.toggle_inherited_hidden();
    **terrain = match **meadow {
        Visibility::Hidden => {
            Terrain::from_fn(UVec2::splat(SIDE_M as u32), 1.0, |x, y| height_m(x as f32 + 0.5, y as f32 + 0.5))
        }
        _ => box_round_meadow(),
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

    let grid = [50.0, 100.0, 150.0].map(|at| [Line::new((at, 0.0), (at, 200.0)), Line::new((0.0, at), (200.0, at))]);
    let faint = Style::default().with_stroke(Color::WHITE.with_alpha(0.5), Width::Pixels(1.0)).with_unlit(true);
    commands.spawn((Layer::new(grid.concat()).with_order(-1), faint, RenderLayers::layer(MINIMAP)));
}

fn spawn_buildings(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let whitewash = materials.add(Color::srgb(0.92, 0.9, 0.85));
    for (size, place) in [(vec3(7.0, 36.0, 7.0), on_ground(104.0, 74.0)), (vec3(12.0, 9.0, 8.0), on_ground(78.0, 72.0))]
    {
        // They stand inside the terrain's box, where a roof would count as ground.
        let building =
            (Mesh3d(meshes.add(Cuboid::from_size(size))), MeshMaterial3d(whitewash.clone()), NotPaintReceiver);
        commands.spawn((building, Transform::from_translation(place)));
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
