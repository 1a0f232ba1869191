//! Drape leaves a game's background unchanged: its clear colour, its skybox and the alpha channel.

use bevy::asset::RenderAssetUsages;
use bevy::camera::{ManualTextureViewHandle, RenderTarget};
use bevy::core_pipeline::Skybox;
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy::render::texture::{ManualTextureView, ManualTextureViews};
use bevy_drape::{DrapeCamera, Terrain};
use wgpu::{Extent3d, TextureDimension, TextureFormat, TextureUsages, TextureViewDescriptor, TextureViewDimension};

use super::scene::*;
use crate::rig::{SIZE, colour_difference, pose};

const MAGENTA: [u8; 3] = [255, 0, 255];

/// Runs `check` three times: on the game's own ground, on a DEM, and on the DEM with no light in the scene.
fn in_every_setup(check: impl Fn(&mut Game)) {
    let mut game = Game::new();
    game.insert_on_camera(Tonemapping::None);
    game.look(pose([10.0, -75.0, 20.0], [0.0, -5.0, 10.0]));
    check(&mut game);
    game.insert(game.ground, Visibility::Hidden);
    game.insert(game.terrain, Terrain::from_fn(UVec2::splat(50), 1.0, |x, _| x as f32 / 10.0));
    check(&mut game);
    let sun = game.sun;
    game.world_mut().despawn(sun);
    check(&mut game);
}

#[test]
fn the_clear_colour_is_left_alone() {
    in_every_setup(|game| {
        game.world_mut().insert_resource(ClearColor(Srgba::from_u8_array_no_alpha(MAGENTA).into()));
        assert!(colour_difference(game.pixels()[0], MAGENTA) <= 1);
    });
}

#[test]
fn a_skybox_is_left_alone() {
    in_every_setup(|game| {
        let size = Extent3d { width: 1, height: 1, depth_or_array_layers: 6 };
        let format = TextureFormat::Rgba8UnormSrgb;
        let mut cube =
            Image::new_fill(size, TextureDimension::D2, &[255, 0, 255, 255], format, RenderAssetUsages::all());
        cube.texture_view_descriptor =
            Some(TextureViewDescriptor { dimension: Some(TextureViewDimension::Cube), ..default() });
        let image = Some(game.world_mut().add_asset(cube));
        game.insert_on_camera(Skybox { image, brightness: 2000.0, ..default() });
        assert!(colour_difference(game.pixels()[0], MAGENTA) <= 1);
    });
}

#[test]
fn a_transparent_clear_colour_stays_transparent_and_the_ground_is_opaque() {
    in_every_setup(|game| {
        let handle = ManualTextureViewHandle(7);
        let view_format = TextureFormat::Rgba8UnormSrgb;
        let texture =
            game.gpu().texture(SIZE, view_format, TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC, 1);
        let view = ManualTextureView { texture_view: texture.create_view(&default()).into(), size: SIZE, view_format };
        let world = game.world_mut();
        world.resource_mut::<ManualTextureViews>().insert(handle, view);
        let camera = Camera { clear_color: Color::NONE.into(), order: 1, ..default() };
        let camera_pose = pose([10.0, -75.0, 20.0], [0.0, -5.0, 10.0]);
        let camera = world.spawn((DrapeCamera, camera, RenderTarget::TextureView(handle), camera_pose)).id();
        game.pixels();
        let texels: Vec<[u8; 4]> = game.gpu().read_texture(&texture).unwrap();
        // Only the anti-aliased edge of the ground may be partly transparent.
        let is_beside_sky = |index: usize| {
            let row = SIZE.x as usize;
            let neighbours = [index.saturating_sub(1), index + 1, index.saturating_sub(row), index + row];
            neighbours.iter().any(|&other| texels.get(other).is_some_and(|texel| texel[3] < 255))
        };
        let partial: Vec<usize> = (0..texels.len()).filter(|&i| texels[i][3] < 255 && texels[i] != [0; 4]).collect();
        assert!(partial.len() < 4 * SIZE.x as usize);
        assert!(partial.into_iter().all(is_beside_sky));
        assert_eq!(texels[0], [0; 4]);
        assert!(texels.iter().any(|&[r, g, b, a]| a == 255 && is_red([r, g, b])));
        game.world_mut().despawn(camera);
    });
}
