//! Layers that change from one frame to the next.

use bevy::math::DVec3;
use bevy::prelude::Srgba;
use bevy_drape::{Activity, Layer, OverlayMethod, Width};
use drape_render::View;
use drape_vector::lod::Simplification;

use crate::rig::*;

#[test]
fn a_small_layer_that_changes_is_drawn_in_the_same_frame_without_rebuilding_the_others() {
    let mut rig = Rig::new(terrain(hills));
    rig.show_only(Layer::new([polygon(&[&square(0., 0., 4000.)])]), filled(BLUE));
    let route = |x: f64| Layer::new([line(&[(x, 1000.), (x, 2000.), (x, 3000.)])]).with_order(1);
    let entity = rig.world_mut().spawn((route(900.0), stroked(Width::Pixels(4.0)))).id();
    rig.look(pose([2000., 1000., 6000.], [2000., 2000., 2000.]));
    for overlay in [OverlayMethod::Hybrid, OverlayMethod::Volumes, OverlayMethod::Deferred] {
        rig.settings().overlay = overlay;
        rig.picture().unwrap();
        let shared_map = rig.world().resource::<Simplification>().map.clone();
        for x in [1200.0, 1600.0, 2000.0, 2400.0] {
            rig.world_mut().entity_mut(entity).insert(route(x));
            rig.draw().unwrap();
            let pixels = rig.last_picture().unwrap().pixels;
            let view = rig.camera_component::<View>().unwrap();
            let colour_at = |x: f64| {
                let pixel = view.project(DVec3::new(x, 2000.0, hills(x, 2000.0))).unwrap().as_uvec2();
                pixels[(pixel.y * SIZE.x + pixel.x) as usize]
            };
            assert_eq!([colour_at(x), colour_at(x - 400.0)], [RED, BLUE], "{overlay:?} at {x}");
        }
        rig.settle().unwrap();
        assert!(shared_map.is_some());
        assert!(rig.world().resource::<Simplification>().map == shared_map);
    }
}

#[test]
fn the_fills_and_outlines_of_a_restyled_layer_change_in_the_same_frame() {
    let style = |[red, green, blue]: [u8; 3]| {
        filled([red, green, blue]).with_stroke(Srgba::rgb_u8(red, green, blue), Width::Pixels(8.0))
    };
    let mut rig = Rig::new(terrain(hills));
    let entity = rig.show_only(Layer::new([polygon(&[&square(1000., 1000., 2000.)])]), style(RED));
    rig.look(pose([2000., 1000., 6000.], [2000., 2000., 2000.]));
    rig.picture().unwrap();

    // Changing the overlay method also rebuilds the geometry that draws the layer.
    for (colour, overlay) in
        [(BLUE, OverlayMethod::Hybrid), (RED, OverlayMethod::Deferred), (BLUE, OverlayMethod::Hybrid)]
    {
        rig.world_mut().entity_mut(entity).insert(style(colour));
        rig.settings().overlay = overlay;
        loop {
            rig.draw().unwrap();
            let pixels = rig.last_picture().unwrap().pixels;
            assert_ne!(pixels.contains(&RED), pixels.contains(&BLUE), "exactly one colour shows under {overlay:?}");
            if rig.world().resource::<Activity>().is_idle() {
                assert!(pixels.contains(&colour), "{overlay:?}");
                break;
            }
        }
    }
}
