//! Filled polygons draped on the terrain.

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape::{DrapePlugins, Layer, Studio, Style, Terrain, without_pbr};

use crate::rig::*;

#[test]
fn a_square_stays_filled_as_the_camera_sinks_into_its_volume() {
    let mut rig = Rig::new(terrain(hills));
    rig.show_only(Layer::new([polygon(&[&square(1500., 1500., 1000.)])]), filled(RED));
    for mode in NEAR_MODES {
        for clearance_m in [500.0, 30.0, 0.5] {
            let z = hills(2010.0, 2010.0) + clearance_m;
            for target_rise_m in [-900.0, 0.0, 25.0] {
                let shot = rig.render(mode, pose([2010., 2010., z], [2060., 2110., z + target_rise_m]));
                let painted = shot.assert_colours(|p| red_if(in_square(p, 1500., 1500., 1000.)));
                // A camera that is well above the ground and does not look down may see little of the square.
                let may_miss_square = clearance_m > 1.0 && target_rise_m >= 0.0;
                assert!(painted > 1000 || may_miss_square, "{}", shot.description);
            }
        }
    }
}

#[test]
fn a_trench_and_a_one_cell_peak_are_covered_at_any_exaggeration() {
    let mut rig = Rig::new(terrain(trench_and_peak));
    rig.show_only(Layer::new([polygon(&[&square(1000., 1000., 2000.)])]), filled(RED));
    for (exaggeration, error_px) in [(0.1, 2.0), (1.0, 2.0), (10.0, 2.0), (1.0, 100.0)] {
        rig.settings().exaggeration = exaggeration;
        rig.settings().terrain_error_px = error_px;
        for mode in ALL_MODES {
            let shot = rig.render(mode, pose([1550., -2500., 4000. / exaggeration], [1800., 2000., 0.]));
            assert!(shot.assert_colours(|p| red_if(in_square(p, 1000., 1000., 2000.))) > 2000);
        }
    }
}

#[test]
fn level_ground_has_no_speckle_from_any_distance() {
    let mut rig = Rig::new(Terrain::from_fn(UVec2::splat(50), 1000.0, |_, _| 0.0));
    rig.show_only(Layer::new([polygon(&[&square(10_000., 10_000., 30_000.)])]), filled(RED));
    for mode in NEAR_MODES {
        for distance in [10.0, 300.0, 5000.0, 100_000.0] {
            let shot = rig.render(mode, pose([10_000., 20_000. - distance, distance], [10_000., 20_000., 0.]));
            assert!(shot.assert_colours(|p| red_if(in_square(p, 10_000., 10_000., 30_000.))) > 1000);
        }
    }
}

/// Returns a 2 km square that is cut along its diagonal into a red south-east half and a blue north-west half.
pub fn halves() -> Layer {
    let [a, b, c, d] = square(1000., 1000., 2000.);
    Layer::new([polygon(&[&[a, b, c]]), polygon(&[&[a, c, d]])]).with_attribute("fill", ["#ff0000", "#0000ff"])
}

/// Returns a view of the centre of the hills from one of eight directions, counted anticlockwise from the east.
pub fn view_from_heading(octant: u32) -> bevy_drape::Pose {
    let offset = DVec2::from_angle(f64::from(octant) * std::f64::consts::FRAC_PI_4) * 2200.0;
    pose([2000. + offset.x, 2000. + offset.y, 4200.], [2000., 2000., 2000.])
}

#[test]
fn two_halves_meet_with_no_gap_and_no_double_blend() {
    let mut rig = Rig::new(terrain(hills));
    rig.show_only(halves().with_attribute("fill-opacity", [0.5, 0.5]), Style::default());
    for (mode, octant) in ALL_MODES.into_iter().flat_map(|mode| (0..8).map(move |octant| (mode, octant))) {
        let shot = rig.render(mode, view_from_heading(octant));
        let colour = |p: DVec2| {
            if !in_square(p, 1000., 1000., 2000.) {
                BLACK
            } else if p.x > p.y {
                [128, 0, 0]
            } else {
                [0, 0, 128]
            }
        };
        assert!(shot.assert_colours(colour) > 10_000);
        // `assert_colours` skips the diagonal. A gap there would be darker than half intensity, and an overlap
        // brighter.
        for (&[red, _, blue], ground) in shot.pixels.iter().zip(&shot.ground) {
            if ground.is_some_and(|position| in_square(position.truncate(), 1100., 1100., 1800.)) {
                let intensity = u32::from(red) + u32::from(blue);
                assert!(intensity.abs_diff(128) <= 3, "{}: red {red}, blue {blue}", shot.description);
            }
        }
    }
}

#[test]
fn overlaps_do_not_add_up_and_the_later_colour_wins() {
    let mut rig = Rig::new(terrain(hills));
    // Stacks of identical or slightly shifted squares, deep enough to overflow an 8-bit stencil count.
    for (count, step) in [(256, 0.0), (2000, 0.0), (256, 0.001), (520, 0.001)] {
        let squares =
            (0..count).map(|i| polygon(&[&square(1000. + step * f64::from(i), 1000. + step * f64::from(i), 1500.)]));
        let colours = std::iter::repeat_n("#ff000080", count as usize).chain(["#0000ff80"]);
        let shapes = squares.chain([polygon(&[&square(2000., 2000., 1000.)])]);
        rig.show_only(Layer::new(shapes).with_attribute("fill", colours), Style::default());
        for mode in ALL_MODES {
            let colour = |p| {
                if in_square(p, 2000., 2000., 1000.) {
                    [0, 0, 128]
                } else if in_square(p, 1001., 1001., 1500.) {
                    [128, 0, 0]
                } else {
                    BLACK
                }
            };
            assert!(rig.render(mode, view_from_heading(6)).assert_colours(colour) > 10_000);
        }
    }
}

#[test]
fn winding_does_not_matter_to_holes_and_islands() {
    let mut rig = Rig::new(terrain(hills));
    // An outer ring, a hole, and an island in the hole. Each bit of `winding` reverses one of them.
    let squares = [(1000., 2000.), (1400., 1200.), (1800., 400.)];
    for winding in 0..8 {
        let mut rings = squares.map(|(corner, side)| square(corner, corner, side));
        for (bit, ring) in rings.iter_mut().enumerate() {
            if winding >> bit & 1 == 1 {
                ring.reverse();
            }
        }
        rig.show_only(Layer::new([polygon(&[&rings[0], &rings[1]]), polygon(&[&rings[2]])]), filled(RED));
        for mode in ALL_MODES {
            let depth = |p| squares.iter().filter(|&&(corner, side)| in_square(p, corner, corner, side)).count();
            assert!(rig.render(mode, view_from_heading(1)).assert_colours(|p| red_if(depth(p) % 2 == 1)) > 5000);
        }
    }
}

#[test]
fn a_bow_tie_paints_its_two_wings_and_nothing_else() {
    let mut rig = Rig::new(terrain(hills));
    rig.show_only(
        Layer::new([polygon(&[&[(1000., 1000.), (3000., 3000.), (3000., 1000.), (1000., 3000.)]])]),
        filled(RED),
    );
    for mode in ALL_MODES {
        let is_wing = |p: DVec2| (p.y - 2000.).abs() < (p.x - 2000.).abs() && (p.x - 2000.).abs() < 1000.;
        assert!(rig.render(mode, view_from_heading(6)).assert_colours(|p| red_if(is_wing(p))) > 5000);
    }
}

#[test]
fn a_polygon_far_larger_than_the_ground_has_its_border_in_the_right_place() {
    let mut rig = Rig::new(terrain(hills));
    rig.show_only(Layer::new([polygon(&[&[(-1e6, -1e6 + 500.), (1e6, 1e6 + 500.), (1e6, -2e6)]])]), filled(RED));
    for mode in ALL_MODES {
        assert!(rig.render(mode, view_from_heading(5)).assert_colours(|p| red_if(p.y < p.x + 500.)) > 10_000);
    }
}

#[test]
fn many_vertices_and_colours_fit_an_adapter_with_small_limits() {
    let lower_limits = |limits: &mut wgpu::Limits| {
        limits.max_storage_buffer_binding_size = 1 << 20;
        limits.max_texture_dimension_2d = 2048;
    };
    let studio = Studio::with_options(SIZE, DrapePlugins, without_pbr, lower_limits).unwrap();
    let mut rig = Rig::with_studio(studio, terrain(hills));
    // A grid of 8 × 8 discs, each with 1,500 vertices and a colour of its own.
    let disc = |i: u32| {
        let centre = DVec2::new((i % 8).into(), (i / 8).into()) * 400.0 + 600.0;
        let vertex = |k: i32| centre + DVec2::from_angle(f64::from(k) * std::f64::consts::TAU / 1500.0) * 180.0;
        let ring: Vec<(f64, f64)> = (0..1500).map(|k| vertex(k).into()).collect();
        polygon(&[&ring])
    };
    let colours: Vec<_> = (0..64).map(|i| format!("rgb(255, {}, {})", i % 8 * 36, i / 8 * 36)).collect();
    rig.show_only(
        Layer::new((0..64).map(disc)).with_attribute("fill", colours.iter().map(String::as_str)),
        Style::default(),
    );
    rig.settings().backend = bevy_drape::Backend::Gpu;
    let colour = |p: DVec2| {
        let cell = ((p - 600.0) / 400.0).round().clamp(DVec2::ZERO, DVec2::splat(7.0));
        if p.distance(cell * 400.0 + 600.0) < 180.0 { [255, cell.x as u8 * 36, cell.y as u8 * 36] } else { BLACK }
    };
    for mode in ALL_MODES {
        assert!(rig.render(mode, pose([2000., 1000., 6000.], [2000., 2000., 2000.])).assert_colours(colour) > 10_000);
    }
}
