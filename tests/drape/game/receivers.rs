//! Which meshes receive paint and count as ground, and which cameras see a layer.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::RunSystemOnce;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{DrapeQuery, Layer, NotPaintReceiver, PaintReceiver, Style, Terrain};

use super::scene::*;

/// The map position of the top of a low crate, which stands on the red square.
const ON_CRATE: DVec3 = DVec3::new(-12.0, -4.0, 0.8);

/// Returns the height of the ground under [`ON_CRATE`].
fn height_of_ground(game: &mut Game) -> f64 {
    let run_query = |query: DrapeQuery| query.ground_at(ON_CRATE.truncate());
    // The first query starts the work that makes a game's own ground queryable, so it may find nothing.
    game.world_mut().run_system_once(run_query).unwrap();
    game.settle().unwrap();
    game.world_mut().run_system_once(run_query).unwrap().unwrap().position.z
}

#[test]
fn receiver_components_select_which_meshes_in_the_terrain_box_are_ground() {
    for msaa in [Msaa::Off, Msaa::Sample4] {
        let mut game = Game::new();
        game.insert_on_camera(msaa);
        let low_crate = spawn_mesh(game.world_mut(), Cuboid::new(6.0, 0.8, 6.0), Color::WHITE, vec3(-12.0, 0.4, 4.0));
        let parent = game.world_mut().spawn((Transform::default(), Visibility::default())).add_child(low_crate).id();
        let assert_crate_is_ground = |game: &mut Game, is_ground: bool| {
            let pixels = game.pixels();
            assert_eq!([ON_CRATE, SUNNY].map(|position| is_red(game.colour_at(&pixels, position))), [is_ground, true]);
            let expected_m = if is_ground { 0.8 } else { 0.0 };
            assert!((height_of_ground(game) - expected_m).abs() < 1e-4);
        };
        assert_crate_is_ground(&mut game, true);
        game.insert(parent, NotPaintReceiver);
        assert_crate_is_ground(&mut game, false);
        game.world_mut().entity_mut(parent).remove::<NotPaintReceiver>();
        // Once any mesh is a `PaintReceiver`, unmarked meshes no longer count as ground.
        game.insert(game.ground, PaintReceiver);
        assert_crate_is_ground(&mut game, false);
        game.insert(parent, PaintReceiver);
        assert_crate_is_ground(&mut game, true);
    }
}

#[test]
fn a_layer_follows_its_parents_visibility_and_its_render_layers() {
    let mut game = Game::new();
    let is_painted = |game: &mut Game| {
        let pixels = game.pixels();
        is_red(game.colour_at(&pixels, SUNNY))
    };
    let square = game.square;
    let parent = game.world_mut().spawn(Visibility::Hidden).add_child(square).id();
    assert!(!is_painted(&mut game));
    game.insert(parent, Visibility::Inherited);
    assert!(is_painted(&mut game));
    game.insert(square, RenderLayers::layer(3));
    assert!(!is_painted(&mut game));
    game.insert_on_camera(RenderLayers::from_layers(&[0, 3]));
    assert!(is_painted(&mut game));
}

#[test]
fn a_ray_finds_the_feature_on_a_games_own_ground() {
    let mut game = Game::new();
    let run_query = |query: DrapeQuery| {
        let down = |x, z| Ray3d::new(vec3(x, 50.0, z), Dir3::NEG_Y);
        let layers = [down(10.0, 10.0), down(30.0, 10.0)].map(|ray| query.feature_under(ray, 0.0).map(|hit| hit.layer));
        (layers, query.ground_at(DVec2::new(60.0, 0.0)))
    };
    game.world_mut().run_system_once(run_query).unwrap();
    game.settle().unwrap();
    assert_eq!(game.world_mut().run_system_once(run_query).unwrap(), ([Some(game.square), None], None));
}

#[test]
fn water_over_the_ground_neither_takes_its_paint_nor_counts_as_ground() {
    let mut game = Game::new();
    let sheet = Plane3d::default().mesh().size(100.0, 100.0);
    let water = spawn_mesh(game.world_mut(), sheet, Color::WHITE.with_alpha(0.02), Vec3::Y * 0.5);
    assert_eq!(height_of_ground(&mut game), 0.0);
    let ground = game.ground;
    game.world_mut().entity_mut(ground).insert(PaintReceiver).add_child(water);
    let pixels = game.pixels();
    assert!(is_red(game.colour_at(&pixels, SUNNY)));
}

#[test]
fn a_marker_stands_on_a_ground_mesh_that_has_no_indices() {
    let mut game = Game::new();
    let flat_shaded = Plane3d::default().mesh().size(100.0, 100.0).build().with_duplicated_vertices();
    let mesh = game.world_mut().add_asset(flat_shaded);
    game.insert(game.ground, Mesh3d(mesh));
    game.insert(game.terrain, Terrain::external(DVec3::new(-50.0, -50.0, -1.0), DVec3::new(50.0, 50.0, 30.0)));
    game.world_mut().spawn((Layer::new([Point::new(-35.0, 0.0)]), Style::default().with_fill(SQUARE)));
    let pixels = game.pixels();
    assert!(is_red(game.colour_at(&pixels, DVec3::new(-35.0, 0.0, 0.0))));
    assert_eq!(height_of_ground(&mut game), 0.0);
}
