//! Projections, MSAA and multiple cameras, without `bevy_pbr`.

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
    let camera = rig.camera();
    let view = pose([2000., -500., 4500.], [2000., 2000., 2000.]);
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 2600.0 };
    let oblique = OrthographicProjection { scaling_mode, far: 9000.0, ..OrthographicProjection::default_3d() };
    rig.world_mut().entity_mut(camera).insert(Projection::from(oblique));
    for is_top_down in [false, true] {
        if is_top_down {
            rig.world_mut().entity_mut(camera).insert(TopDown);
        }
        rig.show_only(Layer::new([polygon(&[&square(1000., 1000., 1500.)])]), filled(RED));
        for mode in ALL_MODES {
            let expected = |p| red_if(in_square(p, 1000., 1000., 1500.));
            assert!(rig.render(mode, view).assert_colours(expected) > 5000);
        }
        rig.show_only(Layer::new([line(&[(0., 0.), (4000., 4000.)])]), stroked(Width::Pixels(3.0)));
        for mode in ALL_MODES {
            assert!(rig.render(mode, view).assert_line_unbroken(|p| p.x - p.y) > 200);
        }
    }

    // A top-down view has the same scale everywhere, whatever the height of the ground and its exaggeration.
    let shot = rig.render(DrawMode::Hybrid, view);
    let pixel_m = shot.view.pixel_m(view.target);
    rig.settings().exaggeration = 8.0;
    let shot = rig.render(DrawMode::Hybrid, view);
    for (index, position) in shot.ground.iter().enumerate() {
        let from_centre = pixel_coords(index).as_dvec2() + 0.5 - SIZE.as_dvec2() / 2.0;
        let expected = view.target.truncate() + from_centre * DVec2::new(pixel_m, -pixel_m);
        assert!(position.is_none_or(|position| position.truncate().distance(expected) < 0.01));
    }
}

#[test]
fn msaa_changes_only_edges() {
    let mut rig = Rig::new(terrain(hills));
    rig.show_only(Layer::new([polygon(&[&square(1000., 1000., 1500.)])]), filled(RED));
    let camera = rig.camera();
    let view = pose([2000., -500., 4500.], [2000., 2000., 2000.]);
    for mode in ALL_MODES {
        // Compare the pixels of an image with MSAA with the ground positions of an image without it.
        rig.world_mut().entity_mut(camera).insert(Msaa::Off);
        let mut shot = rig.render(mode, view);
        rig.world_mut().entity_mut(camera).insert(Msaa::Sample4);
        shot.pixels = rig.picture().unwrap().pixels;
        assert!(shot.assert_colours(|p| red_if(in_square(p, 1000., 1000., 1500.))) > 5000);
    }
}

#[test]
fn each_camera_has_its_own_levels_of_detail() {
    let mut rig = Rig::new(terrain(hills));
    let wavy: Vec<_> = (0..2000).map(|i| (f64::from(2 * i), 2000.0 + 30.0 * f64::from(i).sin())).collect();
    rig.show_only(Layer::new([line(&wavy)]), stroked(Width::Pixels(2.0)));
    rig.look(pose([2000., 1995., hills(2000., 1995.) + 5.0], [2000., 2000., hills(2000., 2000.)]));
    let target = rig.camera_component::<bevy::camera::RenderTarget>().unwrap().clone();
    let far = (DrapeCamera, Camera { order: 1, ..default() }, target, pose([2000., -4e4, 3e4], [2000., 2000., 2000.]));
    let cameras = [rig.camera(), rig.world_mut().spawn(far).id()];
    rig.picture().unwrap();
    let [near_count, far_count] =
        cameras.map(|camera| rig.world().get::<ViewLevels>(camera).unwrap().counts.0[Level::Full as usize]);
    assert!(near_count > 0, "the near camera should see full detail");
    assert_eq!(far_count, 0, "the far camera should see no full detail");
}

#[test]
fn the_top_down_flag_renders_a_map() {
    let folder = Folder::with_scene();
    folder.run_json("render dem.tif halves.geojson --top-down --frame all --plain --size 200x200 -o map.png");
    let pixels = folder.read_pixels("map.png");
    let painted = |row: usize| pixels[row * 200..][..200].iter().filter(|&&pixel| pixel != BLACK).count();
    // The square is half as wide as the DEM, which is framed with a margin of 6%: 200 / 2 / 1.06 is 94 pixels.
    for row in [60, 100, 140] {
        assert!((93..=96).contains(&painted(row)), "row {row}");
    }
}

#[test]
fn removing_top_down_restores_the_projection_of_the_camera() {
    let mut rig = Rig::new(terrain(hills));
    let camera = rig.camera();
    let narrow = PerspectiveProjection { fov: 0.3, ..default() };
    rig.world_mut().entity_mut(camera).insert((Projection::from(narrow), TopDown));
    rig.picture().unwrap();
    assert!(matches!(rig.camera_component(), Ok(Projection::Orthographic(_))));
    rig.world_mut().entity_mut(camera).remove::<TopDown>();
    rig.picture().unwrap();
    assert!(matches!(rig.camera_component(), Ok(Projection::Perspective(lens)) if lens.fov == 0.3));
}

#[test]
fn a_scene_without_lights_has_the_clear_colour_as_its_background() {
    let mut rig = Rig::new(terrain(hills));
    rig.settings().plain = false;
    rig.world_mut().insert_resource(ClearColor(Color::srgb_u8(128, 64, 200)));
    assert_eq!(rig.picture().unwrap().pixels[0], [128, 64, 200]);
}
