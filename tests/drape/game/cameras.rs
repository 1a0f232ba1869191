//! Draped layers under the camera settings that games use: fog, HDR, MSAA, viewports and render targets.

use bevy::camera::{Hdr, RenderTarget, ScalingMode, Viewport};
use bevy::core_pipeline::prepass::{DepthPrepass, NormalPrepass};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy_drape::{DrapeCamera, Style};

use super::scene::*;
use crate::rig::{SIZE, colour_difference, pose};

fn orthographic() -> Projection {
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 90.0 };
    OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() }.into()
}

#[test]
fn only_the_ground_is_painted_and_the_paint_is_lit_shadowed_and_fogged() {
    let mut game = Game::new();
    let clear = game.assert_matches_reference();
    let sunny = game.colour_at(&clear, SUNNY);
    let shaded = game.colour_at(&clear, SHADED);
    assert!(is_red(sunny), "{sunny:?}");
    assert!(sunny[0] / 2 > shaded[0], "{sunny:?} in the sun, {shaded:?} in the shade");
    // The foot of the tower is inside the terrain's box, but must not be painted.
    assert!(!is_red(game.colour_at(&clear, [0.0, -4.0, 0.7].into())));

    game.insert_on_camera(DistanceFog {
        color: Color::WHITE,
        falloff: FogFalloff::Linear { start: 60.0, end: 900.0 },
        ..default()
    });
    let foggy = game.assert_matches_reference();
    assert!(game.colour_at(&foggy, SHADED)[2] > shaded[2] + 20);

    let lamp = PointLight { intensity: 4e7, range: 60.0, shadow_maps_enabled: true, ..default() };
    game.world_mut().spawn((lamp, Transform::from_xyz(16.0, 9.0, 6.0)));
    game.insert_on_camera((DepthPrepass, NormalPrepass));
    let lamplit = game.assert_matches_reference();
    assert!(game.colour_at(&lamplit, SHADED)[0] > game.colour_at(&foggy, SHADED)[0] + 20);
}

#[test]
fn paint_matches_a_material_under_hdr_and_every_tonemapping() {
    let mut game = Game::new();
    for tonemapping in [Tonemapping::TonyMcMapface, Tonemapping::AcesFitted, Tonemapping::None] {
        game.insert_on_camera((Hdr, tonemapping));
        game.assert_matches_reference();
    }
}

#[test]
fn msaa_may_change_at_any_time() {
    let mut game = Game::new();
    for msaa in [Msaa::Sample4, Msaa::Off, Msaa::Sample4] {
        game.insert_on_camera(msaa);
        game.assert_matches_reference();
        assert_eq!(game.camera_component::<Msaa>().unwrap(), &msaa);
    }
    game.insert_on_camera(Hdr);
    game.assert_matches_reference();
}

#[test]
fn a_camera_3d_keeps_bevys_defaults() {
    let mut game = Game::new();
    let camera = game.world_mut().spawn((Camera3d::default(), DrapeCamera)).id();
    assert_eq!(game.world().get::<Msaa>(camera), Some(&Msaa::default()));
    assert_eq!(game.world().get::<Tonemapping>(camera), Some(&Tonemapping::default()));
}

#[test]
fn each_of_two_cameras_paints_its_own_view() {
    let mut game = Game::new();
    let half = UVec2::new(SIZE.x / 2, SIZE.y);
    let side = |order: u32| Camera {
        order: order as isize,
        viewport: Some(Viewport { physical_position: UVec2::X * half.x * order, physical_size: half, ..default() }),
        ..default()
    };
    game.insert_on_camera((side(0), Msaa::Sample4));
    let target = game.camera_component::<RenderTarget>().unwrap().clone();
    let from_above = Transform::from_xyz(0.0, 80.0, 0.0).looking_to(Dir3::NEG_Y, Dir3::NEG_Z);
    game.world_mut().spawn((Camera3d::default(), DrapeCamera, side(1), target, orthographic(), from_above));
    let pixels = game.assert_matches_reference();
    for side in 0..2 {
        let rows = pixels.chunks(half.x as usize).skip(side).step_by(2);
        assert!(rows.flatten().filter(|&&pixel| is_red(pixel)).count() > 2000, "side {side}");
    }
}

#[test]
fn a_camera_that_renders_to_a_texture_shows_the_layers() {
    let mut game = Game::new();
    let world = game.world_mut();
    let image = world.add_asset::<Image>(Image::new_target_texture(64, 64, wgpu::TextureFormat::Rgba8UnormSrgb, None));
    let camera = (Camera { order: -1, ..default() }, RenderTarget::from(image.clone()));
    world.spawn((DrapeCamera, camera, pose([-12.0, -12.0, 10.0], [-12.0, -12.0, 0.0])));
    // The second camera looks down on the square, and its image is shown on a screen in the scene.
    let screen = spawn_mesh(world, Rectangle::new(16.0, 16.0), Color::WHITE, vec3(-30.0, 20.0, -10.0));
    let material = world.add_asset(StandardMaterial { base_color_texture: Some(image), unlit: true, ..default() });
    game.insert(screen, MeshMaterial3d::<StandardMaterial>(material));
    let pixels = game.pixels();
    assert!(is_red(game.colour_at(&pixels, [-30.0, 10.0, 20.0].into())));
}

#[test]
fn an_orthographic_camera_is_right_from_the_side_and_from_above() {
    let mut game = Game::new();
    game.insert_on_camera(orthographic());
    game.assert_matches_reference();
    game.look(pose([0.0, 0.0, 80.0], [0.0; 3]));
    let pixels = game.assert_matches_reference();
    assert!(is_green(game.colour_at(&pixels, [-30.0, 30.0, 0.0].into())));
}

#[test]
fn an_unlit_style_has_one_colour_in_sun_and_shade() {
    let mut game = Game::new();
    game.insert_on_camera(Tonemapping::None);
    game.insert(game.square, Style::default().with_fill(SQUARE).with_unlit(true));
    let pixels = game.pixels();
    for place in [SUNNY, SHADED] {
        assert!(colour_difference(game.colour_at(&pixels, place), SQUARE.to_srgba().to_u8_array_no_alpha()) <= 2);
    }
    // The line is still lit, so it goes dark without the sun.
    let [sunny_line, shaded_line] = [-20.0, 20.0].map(|x| game.colour_at(&pixels, [x, -28.0, 0.0].into()));
    game.insert(game.sun, Visibility::Hidden);
    let night = game.pixels();
    assert!(game.colour_at(&night, [-20.0, -28.0, 0.0].into())[2] < sunny_line[2].min(shaded_line[2]) / 2);
}
