//! Projections, sample counts and several cameras, in drape's own light.

use bevy::camera::ScalingMode;
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape::{DrapeCamera, Layer, TopDown, Width};
use drape_vector::{Level, ViewLevels};

use crate::folder::Folder;
use crate::rig::*;

#[test]
fn orthographic_and_top_down_views_draw_fills_and_lines_where_they_are() {
    let mut rig = Rig::new(terrain(hills));
    let (camera, view) = (rig.camera(), pose([2000., -500., 4500.], [2000., 2000., 2000.]));
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 2600.0 };
    let oblique = OrthographicProjection { scaling_mode, far: 9000.0, ..OrthographicProjection::default_3d() };
    rig.world_mut().entity_mut(camera).insert(Projection::from(oblique));
    for is_top_down in [false, true] {
        if is_top_down {
            rig.world_mut().entity_mut(camera).insert(TopDown);
        }
        rig.show(Layer::new([polygon(&[&square(1000., 1000., 1500.)])]), filled(RED));
        for way in EVERY_WAY {
            let expected = |p| if in_square(p, 1000., 1000., 1500.) { RED } else { BLACK };
            assert!(rig.shoot(way, view).assert_colours(expected) > 5000);
        }
        rig.show(Layer::new([line(&[(0., 0.), (4000., 4000.)])]), stroked(Width::Pixels(3.0)));
        for way in EVERY_WAY {
            assert!(rig.shoot(way, view).assert_traced(|p| p.x - p.y) > 200);
        }
    }
    // A map has one scale, whatever the height of the ground and its exaggeration.
    let shot = rig.shoot(Way::Hybrid, view);
    let pixel_m = shot.view.pixel_m(view.target);
    rig.settings().exaggeration = 8.0;
    let shot = rig.shoot(Way::Hybrid, view);
    for (index, position) in shot.ground.iter().enumerate() {
        let from_centre =
            DVec2::new((index as u32 % SIZE.x).into(), (index as u32 / SIZE.x).into()) + 0.5 - SIZE.as_dvec2() / 2.0;
        let expected = view.target.truncate() + from_centre * DVec2::new(pixel_m, -pixel_m);
        assert!(position.is_none_or(|position| position.truncate().distance(expected) < 0.01));
    }
}

#[test]
fn msaa_changes_only_edges() {
    let mut rig = Rig::new(terrain(hills));
    rig.show(Layer::new([polygon(&[&square(1000., 1000., 1500.)])]), filled(RED));
    let (camera, view) = (rig.camera(), pose([2000., -500., 4500.], [2000., 2000., 2000.]));
    for way in EVERY_WAY {
        rig.world_mut().entity_mut(camera).insert(Msaa::Off);
        let mut shot = rig.shoot(way, view);
        rig.world_mut().entity_mut(camera).insert(Msaa::Sample4);
        shot.pixels = rig.picture().unwrap().pixels;
        assert!(shot.assert_colours(|p| if in_square(p, 1000., 1000., 1500.) { RED } else { BLACK }) > 5000);
    }
}

#[test]
fn each_camera_has_its_own_levels_of_detail() {
    let mut rig = Rig::new(terrain(hills));
    let wavy: Vec<_> = (0..2000).map(|i| (f64::from(2 * i), 2000.0 + 30.0 * f64::from(i).sin())).collect();
    rig.show(Layer::new([line(&wavy)]), stroked(Width::Pixels(2.0)));
    rig.look(pose([2000., 1995., hills(2000., 1995.) + 5.0], [2000., 2000., hills(2000., 2000.)]));
    let target = rig.camera_component::<bevy::camera::RenderTarget>().unwrap().clone();
    let far = (DrapeCamera, Camera { order: 1, ..default() }, target, pose([2000., -4e4, 3e4], [2000., 2000., 2000.]));
    let cameras = [rig.camera(), rig.world_mut().spawn(far).id()];
    rig.picture().unwrap();
    let full = cameras.map(|camera| rig.world().get::<ViewLevels>(camera).unwrap().counts.0[Level::Full as usize]);
    assert!(full[0] > 0 && full[1] == 0, "{full:?}");
}

#[test]
fn the_program_draws_a_top_down_map() {
    let folder = Folder::with_scene();
    folder.json("render dem.tif halves.geojson --top-down --frame all --plain --size 200x200 -o map.png");
    let pixels = folder.pixels("map.png");
    let painted = |row: usize| pixels[row * 200..][..200].iter().filter(|&&pixel| pixel != BLACK).count();
    // The square is half as wide as the DEM, which has a margin of 6%.
    assert!([60, 100, 140].into_iter().all(|row| (93..=96).contains(&painted(row))));
}

#[test]
fn a_camera_gets_its_own_projection_back_after_a_map() {
    let mut rig = Rig::new(terrain(hills));
    let (camera, narrow) = (rig.camera(), PerspectiveProjection { fov: 0.3, ..default() });
    rig.world_mut().entity_mut(camera).insert((Projection::from(narrow), TopDown));
    rig.picture().unwrap();
    assert!(matches!(rig.camera_component(), Ok(Projection::Orthographic(_))));
    rig.world_mut().entity_mut(camera).remove::<TopDown>();
    rig.picture().unwrap();
    assert!(matches!(rig.camera_component(), Ok(Projection::Perspective(lens)) if lens.fov == 0.3));
}

#[test]
fn a_map_with_no_lights_has_the_clear_colour_behind_it() {
    let mut rig = Rig::new(terrain(hills));
    rig.settings().plain = false;
    rig.world_mut().insert_resource(ClearColor(Color::srgb_u8(128, 64, 200)));
    assert_eq!(rig.picture().unwrap().pixels[0], [128, 64, 200]);
}
