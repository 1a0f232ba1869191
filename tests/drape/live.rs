//! Layers that change in every frame.

use bevy::math::DVec3;
use bevy_drape::{Layer, OverlayMethod, Width};
use drape_render::View;
use drape_vector::lod::Simplification;

use crate::rig::*;

#[test]
fn a_small_layer_that_changes_shows_in_the_same_frame_and_leaves_the_others_alone() {
    let mut rig = Rig::new(terrain(hills));
    rig.show(Layer::new([polygon(&[&square(0., 0., 4000.)])]), filled(BLUE));
    let route = |x: f64| Layer::new([line(&[(x, 1000.), (x, 2000.), (x, 3000.)])]).with_order(1);
    let entity = rig.world_mut().spawn((route(900.0), stroked(Width::Pixels(4.0)))).id();
    rig.look(pose([2000., 1000., 6000.], [2000., 2000., 2000.]));
    for overlay in [OverlayMethod::Hybrid, OverlayMethod::Volumes, OverlayMethod::Deferred] {
        rig.settings().overlay = overlay;
        rig.picture().unwrap();
        let common = rig.world().resource::<Simplification>().map.clone();
        for x in [1200.0, 1600.0, 2000.0, 2400.0] {
            rig.world_mut().entity_mut(entity).insert(route(x));
            rig.draw().unwrap();
            let (pixels, view) = (rig.last_picture().unwrap().pixels, rig.camera_component::<View>().unwrap());
            let colour_at = |x: f64| {
                let pixel = view.project(DVec3::new(x, 2000.0, hills(x, 2000.0))).unwrap().as_uvec2();
                pixels[(pixel.y * SIZE.x + pixel.x) as usize]
            };
            assert_eq!([colour_at(x), colour_at(x - 400.0)], [RED, BLUE], "{overlay:?} at {x}");
        }
        rig.settle().unwrap();
        assert!(common.is_some() && rig.world().resource::<Simplification>().map == common);
    }
}
