//! Each pass is timed under its own kind, and so goes to its own column of a capture.

use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{Extrusion, Layer, OverlayMethod, Style, Width};
use drape_render::PassKind::*;
use drape_render::{PassKind, PassTimer};

use crate::rig::*;

/// Shows one layer, and returns the kinds of the passes of a frame, in the order in which they were recorded.
fn passes_for(rig: &mut Rig, mode: DrawMode, layer: Layer, style: Style) -> Vec<PassKind> {
    rig.show_only(layer, style);
    rig.render(mode, pose([2000., 1200., 2900.], [2000., 2000., 2000.]));
    record_frame(rig)
}

fn record_frame(rig: &mut Rig) -> Vec<PassKind> {
    let timer = PassTimer::running(rig.gpu());
    rig.world_mut().insert_resource(timer.clone());
    rig.draw().unwrap();
    rig.world_mut().insert_resource(PassTimer::default());
    let (passes, _draw_calls) = timer.read(rig.gpu()).unwrap();
    let mut kinds: Vec<_> = passes.iter().map(|pass| pass.kind).collect();
    kinds.dedup();
    kinds
}

fn field() -> Layer {
    Layer::new([polygon(&[&square(1900.0, 1900.0, 200.0)])])
}

#[test]
fn each_kind_of_feature_is_timed_under_its_own_passes() {
    let rig = &mut Rig::new(terrain(hills));
    assert_eq!(passes_for(rig, DrawMode::Volumes, field(), filled(RED)), [Terrain, FillVolumes, Composite]);
    assert_eq!(passes_for(rig, DrawMode::Deferred, field(), filled(RED)), [Terrain, Search, Composite]);

    let road = Layer::new([line(&[(1800.0, 2000.0), (2200.0, 2000.0)])]);
    assert_eq!(
        passes_for(rig, DrawMode::Volumes, road, stroked(Width::Pixels(3.0))),
        [Terrain, Lines, Paint, Composite]
    );

    let summit = Layer::new([Point::new(2000.0, 2000.0)]);
    assert_eq!(passes_for(rig, DrawMode::Hybrid, summit, Style::default()), [Terrain, Markers]);

    // Under MSAA, the ground's depth has to be resolved before anything is painted.
    let camera = rig.camera();
    rig.world_mut().entity_mut(camera).insert(Msaa::Sample4);
    rig.show_only(field(), filled(RED));
    rig.settings().overlay = OverlayMethod::Volumes;
    rig.picture().unwrap();
    assert_eq!(record_frame(rig), [Terrain, GroundDepth, FillVolumes, Composite]);
}

#[test]
fn shadows_come_first_and_are_not_timed_under_the_buildings_that_cast_them() {
    let rig = &mut Rig::lit(terrain(hills));
    rig.settings().legend = false;
    let mut style = filled(RED);
    style.extrude = Some(Extrusion::Metres(100.0));
    // A building's footprint is painted on the ground too.
    assert_eq!(passes_for(rig, DrawMode::Hybrid, field(), style), [Terrain, Paint, Composite, Buildings, Smoothing]);

    // The shadow map is drawn again only when the sun or the camera has moved.
    rig.set_sun(120.0, 30.0);
    assert_eq!(record_frame(rig), [Shadows, Terrain, Paint, Composite, Buildings, Smoothing]);
}
