//! A DEM that drape draws itself, lit by the game's lights.

use bevy::light::NotShadowCaster;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::geo::Rect;
use bevy_drape::{DrapePlugins, Extrusion, Layer, Studio, Style, Terrain};
use drape_render::View;

use super::scene::*;
use crate::rig::{SIZE, colour_difference, pose};

/// Creates a level DEM, 100 m wide, with a ridge 20 m high along x = 20 and a sun 45° high in the west.
///
/// A red rectangle is draped on it, and a white tower and a low slab stand on it. Also returns the terrain's entity.
fn ridge_scene(msaa: Msaa) -> (Studio, Entity) {
    let mut studio = Studio::new(SIZE, DrapePlugins).unwrap();
    let camera = studio.camera();
    let world = studio.world_mut();
    world.entity_mut(camera).insert(msaa);
    let terrain = Terrain::from_fn(UVec2::splat(100), 1.0, |x, _| (20.0 - 4.0 * (x as f32 - 20.0).abs()).max(0.0));
    let terrain = world.spawn(terrain).id();
    let sun = DirectionalLight { illuminance: 3000.0, shadow_maps_enabled: true, ..default() };
    world.spawn((sun, Transform::default().looking_to(vec3(1.0, -1.0, 0.0), Dir3::Y)));
    world.spawn((Layer::new([Rect::new((26.0, 20.0), (95.0, 50.0))]), Style::default().with_fill(SQUARE)));
    spawn_mesh(world, Cuboid::new(6.0, 24.0, 24.0), Color::WHITE, vec3(60.0, 12.0, -50.0));
    spawn_mesh(world, Cuboid::new(22.0, 0.6, 8.0), Color::WHITE, vec3(40.0, 0.3, -30.0));
    studio.look(pose([70.0, -10.0, 90.0], [55.0, 45.0, 0.0]));
    (studio, terrain)
}

/// Renders an image, and returns its colours at the given map positions.
fn colours_at<const N: usize>(studio: &mut Studio, positions: [[f64; 3]; N]) -> [[u8; 3]; N] {
    let pixels = studio.picture().unwrap().pixels;
    let view = studio.camera_component::<View>().unwrap();
    let pixel = |position: [f64; 3]| view.project(DVec3::from(position)).unwrap().as_uvec2();
    positions.map(pixel).map(|pixel| pixels[(pixel.y * SIZE.x + pixel.x) as usize])
}

/// Returns whether `shaded` is less than half as bright as `sunny`, judged by the red channel.
fn is_shadow_of(shaded: [u8; 3], sunny: [u8; 3]) -> bool {
    shaded[0] < sunny[0] / 2
}

#[test]
fn the_dem_and_its_paint_receive_shadows_and_the_dem_casts_its_own() {
    for msaa in [Msaa::Off, Msaa::Sample4] {
        let (mut studio, terrain) = ridge_scene(msaa);
        let [bare, by_tower, by_ridge] = colours_at(&mut studio, [[75., 75., 0.], [75., 56., 0.], [32., 70., 0.]]);
        assert!(is_shadow_of(by_tower, bare), "{bare:?} {by_tower:?}");
        assert!(is_shadow_of(by_ridge, bare), "{bare:?} {by_ridge:?}");
        let [paint, shaded_paint] = colours_at(&mut studio, [[75., 28., 0.], [75., 44., 0.]]);
        assert!(is_red(paint), "{paint:?}");
        assert!(is_shadow_of(shaded_paint, paint), "{paint:?} {shaded_paint:?}");

        // A low slab lies on the paint, half in the ridge's shadow.
        let on_slab = [[48., 30., 0.6], [33., 30., 0.6]];
        let [slab, shaded_slab] = colours_at(&mut studio, on_slab);
        assert!(!is_red(slab), "{slab:?}");
        assert!(is_shadow_of(shaded_slab, slab), "{slab:?} {shaded_slab:?}");
        studio.world_mut().entity_mut(terrain).insert(NotShadowCaster);
        let [slab, unshaded_slab] = colours_at(&mut studio, on_slab);
        assert!(colour_difference(slab, unshaded_slab) < 8);
    }
}

#[test]
fn paint_on_the_dem_matches_a_material_of_the_same_colour() {
    let (mut studio, _) = ridge_scene(Msaa::Off);
    let [paint] = colours_at(&mut studio, [[80., 28., 0.]]);
    let reference =
        spawn_mesh(studio.world_mut(), Plane3d::default().mesh().size(8.0, 8.0), SQUARE, vec3(80.0, 0.05, -28.0));
    studio.world_mut().entity_mut(reference).insert(NotShadowCaster);
    let [material] = colours_at(&mut studio, [[80., 28., 0.]]);
    assert!(colour_difference(paint, material) <= 3, "got {paint:?}, expected {material:?}");
}

#[test]
fn buildings_are_lit_and_cast_shadows_but_are_not_painted() {
    for msaa in [Msaa::Off, Msaa::Sample4] {
        let (mut studio, _) = ridge_scene(msaa);
        let mut style = Style::default().with_fill(Color::srgb(0.2, 0.6, 0.2));
        style.extrude = Some(Extrusion::Metres(10.0));
        let blocks = [Rect::new((72.0, 22.0), (78.0, 32.0)), Rect::new((66.0, 44.0), (72.0, 50.0))];
        studio.world_mut().spawn((Layer::new(blocks).with_order(-1), style));
        let [roof, shaded_roof, behind, beyond] =
            colours_at(&mut studio, [[75., 27., 10.], [69., 47., 10.], [84., 27., 0.], [92., 27., 0.]]);
        assert!(is_green(roof), "{roof:?}");
        assert!(shaded_roof[1] < roof[1] / 2, "{roof:?} {shaded_roof:?}");
        assert!(is_red(beyond), "{beyond:?}");
        assert!(is_shadow_of(behind, beyond), "{behind:?} {beyond:?}");
    }
}
