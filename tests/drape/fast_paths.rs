//! The optimised rendering paths give the same images as the general ones.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::{
    DrapePlugins, Layer, Pose, Quality, Studio, Style, TerrainColours, TerrainStyle, TopDown, Width, without_pbr,
};
use drape_render::{PassKind, PassTimer};
use drape_vector::ViewPaint;

use crate::rig::*;

const FROM_AFAR: Pose = Pose { eye: DVec3::new(2000., -900., 3600.), target: DVec3::new(2000., 2000., 2000.) };

/// Returns a grid of wavy lines, which extends beyond the edges of the image.
fn wavy_grid() -> Layer {
    let wave = |index: u32| {
        let point = |step: u32| {
            let along = f64::from(step) * 20.0;
            let centre = f64::from(index / 2) * 190.0 + 100.0;
            let across = centre + 45.0 * (along / 37.0 + f64::from(index)).sin();
            if index.is_multiple_of(2) { (along, across) } else { (across, along) }
        };
        line(&(0..=200).map(point).collect::<Vec<_>>())
    };
    Layer::new((0..40).map(wave))
}

/// Draws a frame, and returns the number of its GPU passes that draw lines.
fn count_line_passes(rig: &mut Rig) -> usize {
    let timer = PassTimer::running(rig.gpu());
    rig.world_mut().insert_resource(timer.clone());
    rig.draw().unwrap();
    rig.world_mut().insert_resource(PassTimer::default());
    timer.read(rig.gpu()).unwrap().0.iter().filter(|pass| pass.kind == PassKind::Lines).count()
}

#[test]
fn far_lines_from_the_compute_shader_match_lines_drawn_as_triangles() {
    let rig_with = |max_bytes: u64| {
        let limit = |limits: &mut wgpu::Limits| limits.max_storage_buffer_binding_size = max_bytes;
        Rig::with_studio(Studio::with_options(SIZE, DrapePlugins, without_pbr, limit).unwrap(), terrain(hills))
    };
    // The compute shader needs four bytes for each pixel. The second adapter has no room for that, so it uses
    // triangles.
    let mut rigs = [rig_with(1 << 27), rig_with(1 << 18)];
    let solid = stroked(Width::Pixels(2.0));
    let mut dashed = stroked(Width::Pixels(5.0));
    dashed.dash = Some([6.0, 4.0]);
    for (style, is_top_down) in [(solid.clone(), false), (dashed, false), (solid, true)] {
        let [(computed, compute_passes), (triangles, triangle_passes)] = rigs.each_mut().map(|rig| {
            if is_top_down {
                let camera = rig.camera();
                rig.world_mut().entity_mut(camera).insert(TopDown);
            }
            rig.show_only(wavy_grid(), style.clone());
            (rig.render(DrawMode::Hybrid, FROM_AFAR).pixels, count_line_passes(rig))
        });
        assert_eq!((compute_passes, triangle_passes), (2, 1));
        let painted = triangles.iter().filter(|&&pixel| pixel != BLACK).count();
        let differing = count_differing(&computed, &triangles, 20);
        assert!(painted > 10_000, "{painted} pixels are painted");
        assert!(differing * 100 < painted, "{differing} of {painted} pixels differ");
    }
}

#[test]
fn deferred_terrain_shading_matches_forward_shading_under_msaa() {
    for is_top_down in [false, true] {
        let [deferred, forward] = [Msaa::Off, Msaa::Sample4].map(|msaa| {
            let mut rig = Rig::lit(terrain(hills));
            let camera = rig.camera();
            rig.world_mut().entity_mut(camera).insert(msaa);
            if is_top_down {
                rig.world_mut().entity_mut(camera).insert(TopDown);
            }
            rig.set_sun(250.0, 12.0);
            rig.look(FROM_AFAR);
            rig.picture().unwrap().pixels
        });
        let differing = count_differing(&deferred, &forward, 6);
        assert!(differing * 100 < deferred.len(), "{differing} pixels differ");
    }
}

#[test]
fn raising_epsilon_gives_the_same_result_as_starting_with_the_larger_value() {
    let vertices_after = |epsilons_m: &[f64]| {
        let mut rig = Rig::new(terrain(|_, _| 2000.0));
        rig.settings().near_m = Some(0.0);
        rig.show_only(wavy_grid(), Style::default());
        for &epsilon_m in epsilons_m {
            rig.settings().epsilon_m = Some(epsilon_m);
            rig.render(DrawMode::Hybrid, pose([2000., 1500., 2300.], [2000., 2000., 2000.]));
        }
        rig.camera_component::<ViewPaint>().unwrap().vertices()
    };
    assert_eq!(vertices_after(&[0.1, 40.0]), vertices_after(&[40.0]));
    assert!(vertices_after(&[40.0]) < vertices_after(&[0.1]));
}

#[test]
fn a_ridge_leaves_no_fringe_on_the_slope_behind_it() {
    // The sun is in the north, so a ridge in front and a steep slope behind it are shaded differently.
    let ridge = |x: f64, y: f64| (300.0 + 0.1 * (x - 2000.0) - (y - 1010.0).abs()).max(0.0);
    let mut rig = Rig::lit(terrain(|x, y| ridge(x, y) + 1.5 * (400.0 - (y - 1910.0).abs()).max(0.0)));
    rig.settings().quality = Quality::Fast;
    rig.set_sun(0.0, 30.0);
    let world = rig.world_mut();
    world.query::<&mut TerrainStyle>().single_mut(world).unwrap().colours = TerrainColours::Grey;
    let shot = rig.render(DrawMode::Hybrid, pose([2000., -500., 300.], [2000., 1800., 300.]));
    let is_on_slope = |index: usize| shot.ground[index].is_some_and(|p| (1570.0..1850.0).contains(&p.y));
    let is_on_ridge = |index: usize| shot.ground[index].is_some_and(|p| p.y < 1400.0);
    let width = SIZE.x as usize;
    let on_skyline =
        |&index: &usize| is_on_slope(index) && is_on_slope(index - 2 * width) && is_on_ridge(index + width);
    let fringe: Vec<_> = (2 * width..shot.pixels.len() - width).filter(on_skyline).collect();
    assert!(fringe.len() > 100);
    // A pixel of the slope just above the ridge's skyline must look like the slope two rows further up.
    for index in fringe {
        let pixel = shot.pixels[index];
        let above = shot.pixels[index - 2 * width];
        assert!(pixel[1].abs_diff(above[1]) <= 4, "{pixel:?} under {above:?} at {:?}", shot.ground[index]);
    }
}
