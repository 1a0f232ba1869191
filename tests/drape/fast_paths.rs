//! The quick ways to draw give the pictures that the general ones do.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_drape::{
    DrapePlugins, Layer, Pose, Quality, Studio, Style, TerrainColours, TerrainStyle, TopDown, Width, without_pbr,
};
use drape_render::{PassKind, PassTimer};
use drape_vector::ViewPaint;

use crate::rig::*;

const FROM_AFAR: Pose = Pose { eye: DVec3::new(2000., -900., 3600.), target: DVec3::new(2000., 2000., 2000.) };

/// Wavy lines in both directions, which run off the picture.
fn mesh_of_lines() -> Layer {
    let wave = |index: u32| {
        let point = |step: u32| {
            let (along, across) = (f64::from(step) * 20.0, f64::from(index / 2) * 190.0 + 100.0);
            let across = across + 45.0 * (along / 37.0 + f64::from(index)).sin();
            if index.is_multiple_of(2) { (along, across) } else { (across, along) }
        };
        line(&(0..=200).map(point).collect::<Vec<_>>())
    };
    Layer::new((0..40).map(wave))
}

fn passes_of_lines(rig: &mut Rig) -> usize {
    let clock = PassTimer::running(rig.gpu());
    rig.world_mut().insert_resource(clock.clone());
    rig.draw().unwrap();
    rig.world_mut().insert_resource(PassTimer::default());
    clock.read(rig.gpu()).unwrap().0.iter().filter(|pass| pass.kind == PassKind::Lines).count()
}

fn differences<'a>(one: &'a [[u8; 3]], other: &'a [[u8; 3]]) -> impl Iterator<Item = u8> + 'a {
    one.iter().zip(other).map(|(a, b)| (0..3).map(|channel| a[channel].abs_diff(b[channel])).max().unwrap())
}

#[test]
fn far_lines_from_the_compute_shader_are_those_of_triangles() {
    let rig_with = |most_bytes: u64| {
        let limit = |limits: &mut wgpu::Limits| limits.max_storage_buffer_binding_size = most_bytes;
        Rig::of(Studio::with_options(SIZE, DrapePlugins, without_pbr, limit).unwrap(), terrain(hills))
    };
    // The second has no room for a word for each pixel.
    let mut rigs = [rig_with(1 << 27), rig_with(1 << 18)];
    let solid = stroked(Width::Pixels(2.0));
    let mut dashed = stroked(Width::Pixels(5.0));
    dashed.dash = Some([6.0, 4.0]);
    for (style, is_top_down) in [(solid.clone(), false), (dashed, false), (solid, true)] {
        let [(scattered, passes), (triangles, fewer_passes)] = rigs.each_mut().map(|rig| {
            if is_top_down {
                let camera = rig.camera();
                rig.world_mut().entity_mut(camera).insert(TopDown);
            }
            rig.show(mesh_of_lines(), style.clone());
            (rig.shoot(Way::Hybrid, FROM_AFAR).pixels, passes_of_lines(rig))
        });
        assert_eq!((passes, fewer_passes), (2, 1));
        let painted = triangles.iter().filter(|&&pixel| pixel != BLACK).count();
        let unlike = differences(&scattered, &triangles).filter(|&difference| difference > 20).count();
        assert!(painted > 10_000 && unlike * 100 < painted, "{unlike} of {painted} pixels differ");
    }
}

#[test]
fn ground_that_is_shaded_once_a_pixel_looks_as_it_does_under_msaa() {
    for is_top_down in [false, true] {
        let [deferred, forward] = [Msaa::Off, Msaa::Sample4].map(|msaa| {
            let mut rig = Rig::lit(terrain(hills));
            let camera = rig.camera();
            rig.world_mut().entity_mut(camera).insert(msaa);
            if is_top_down {
                rig.world_mut().entity_mut(camera).insert(TopDown);
            }
            rig.sun(250.0, 12.0);
            rig.look(FROM_AFAR);
            rig.picture().unwrap().pixels
        });
        let unlike = differences(&deferred, &forward).filter(|&difference| difference > 6).count();
        assert!(unlike * 100 < deferred.len(), "{unlike} pixels differ");
    }
}

#[test]
fn a_larger_epsilon_simplifies_as_much_later_as_it_does_from_the_start() {
    let vertices_after = |epsilons_m: &[f64]| {
        let mut rig = Rig::new(terrain(|_, _| 2000.0));
        rig.settings().near_m = Some(0.0);
        rig.show(mesh_of_lines(), Style::default());
        for &epsilon_m in epsilons_m {
            rig.settings().epsilon_m = Some(epsilon_m);
            rig.shoot(Way::Hybrid, pose([2000., 1500., 2300.], [2000., 2000., 2000.]));
        }
        rig.camera_component::<ViewPaint>().unwrap().vertices()
    };
    assert_eq!(vertices_after(&[0.1, 40.0]), vertices_after(&[40.0]));
    assert!(vertices_after(&[40.0]) < vertices_after(&[0.1]));
}

#[test]
fn a_ridge_leaves_no_fringe_on_the_slope_behind_it() {
    let ridge = |x: f64, y: f64| (300.0 + 0.1 * (x - 2000.0) - (y - 1010.0).abs()).max(0.0);
    let mut rig = Rig::lit(terrain(|x, y| ridge(x, y) + 1.5 * (400.0 - (y - 1910.0).abs()).max(0.0)));
    rig.settings().quality = Quality::Fast;
    rig.sun(0.0, 30.0);
    let world = rig.world_mut();
    world.query::<&mut TerrainStyle>().single_mut(world).unwrap().colours = TerrainColours::Grey;
    let shot = rig.shoot(Way::Hybrid, pose([2000., -500., 300.], [2000., 1800., 300.]));
    let is_on_slope = |i: usize| shot.ground[i].is_some_and(|p| (1570.0..1850.0).contains(&p.y));
    let is_on_ridge = |i: usize| shot.ground[i].is_some_and(|p| p.y < 1400.0);
    let width = SIZE.x as usize;
    let on_skyline = |&i: &usize| is_on_slope(i) && is_on_slope(i - 2 * width) && is_on_ridge(i + width);
    let fringe: Vec<_> = (2 * width..shot.pixels.len() - width).filter(on_skyline).collect();
    assert!(fringe.len() > 100);
    for i in fringe {
        let (own, above) = (shot.pixels[i], shot.pixels[i - 2 * width]);
        assert!(own[1].abs_diff(above[1]) <= 4, "{own:?} under {above:?} at {:?}", shot.ground[i]);
    }
}
