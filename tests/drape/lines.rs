//! Lines and point markers draped on the terrain.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_drape::geo::Point;
use bevy_drape::{Layer, Pose, Style, Width};
use drape_geometry::plane::segment_distance;

use crate::rig::*;

const ABOVE: Pose = Pose { eye: DVec3::new(2000., 2000., 3000.), target: DVec3::new(2000., 2000., 0.) };

#[test]
fn a_line_along_a_cliff_keeps_its_width() {
    let rise = 80_f64.to_radians().tan();
    let mut rig = Rig::new(terrain(|_, y| (y - 1910.0).clamp(0.0, 200.0) * rise));
    rig.show_only(Layer::new([line(&[(0., 2010.), (4000., 2010.)])]), stroked(Width::Pixels(4.0)));
    for mode in ALL_MODES {
        // The camera faces the 80° cliff squarely.
        let shot = rig.render(mode, pose([2000., 1010., 100. * rise + 176.], [2000., 2010., 100. * rise]));
        for column in 0..SIZE.x as usize {
            let width_px = shot.red_height_px(column);
            assert!((width_px - 4.0).abs() <= 0.5, "{}: {width_px} px in column {column}", shot.description);
        }
    }
}

#[test]
fn a_line_over_a_trench_and_a_peak_is_unbroken() {
    let mut rig = Rig::new(terrain(trench_and_peak));
    rig.show_only(Layer::new([line(&[(0., 2010.), (4000., 2010.)])]), stroked(Width::Pixels(3.0)));
    for (exaggeration, error_px) in [(0.1, 2.0), (1.0, 2.0), (10.0, 2.0), (1.0, 100.0)] {
        rig.settings().exaggeration = exaggeration;
        rig.settings().terrain_error_px = error_px;
        for mode in NEAR_MODES {
            let shot = rig.render(mode, pose([1550., -1500., 4000. / exaggeration], [1800., 2000., 0.]));
            assert!(shot.assert_line_unbroken(|p| p.y - 2010.0) > 100);
        }
    }
}

#[test]
fn a_far_line_of_two_vertices_climbs_a_ridge_and_is_hidden_behind_it() {
    let height = |y: f64| (500.0 - (y - 2010.0).abs()).max(0.0);
    let mut rig = Rig::new(terrain(|_, y| height(y)));
    rig.show_only(Layer::new([line(&[(1000., 10.), (3000., 3990.)])]), stroked(Width::Pixels(2.0)));
    let side = |p: DVec2| (p - DVec2::new(1000., 10.)).perp_dot(DVec2::new(2000., 3980.).normalize());
    for mode in ALL_MODES {
        let shot = rig.render(mode, pose([2000., -3000., 900.], [2000., 2000., 200.]));
        assert!(shot.assert_line_unbroken(side) > 40);
        // Every painted pixel must be close to a part of the line that is in front of the crest.
        for index in (0..shot.pixels.len()).filter(|&index| shot.pixels[index][0] > 64) {
            let offsets_m: Vec<f64> = neighbourhood(index, 3)
                .filter_map(|other| shot.ground[other])
                .filter(|position| position.y < 2020.0)
                .map(|position| side(position.truncate()))
                .collect();
            let is_near_line =
                offsets_m.iter().any(|&offset| offset < 20.0) && offsets_m.iter().any(|&offset| offset > -20.0);
            assert!(is_near_line, "{}: paint at {:?}", shot.description, shot.ground[index]);
        }
    }
}

#[test]
fn wide_translucent_lines_have_round_joins_that_are_not_blended_twice() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    // A line of zero length, a line with repeated vertices, and then turns from straight on to a full reversal.
    let mut chains = vec![
        vec![(2000., 2000.); 2],
        vec![(1500., 1500.), (1500., 1500.), (2000., 2300.), (2000., 2300.), (2500., 1500.)],
    ];
    for degrees in [0.0, 0.001, 90.0, 179.0, 180.0_f64] {
        let end = DVec2::splat(2000.) + DVec2::from_angle(degrees.to_radians()) * 600.;
        chains.push(vec![(1200., 2000.), (2000., 2000.), end.into()]);
    }
    for chain in chains {
        let style = Style::default().with_stroke(Srgba::RED.with_alpha(0.5), Width::Pixels(20.0));
        rig.show_only(Layer::new([line(&chain)]), style);
        let has_length = chain[0] != chain[chain.len() - 1];
        for mode in ALL_MODES {
            let shot = rig.render(mode, ABOVE);
            let half_width_m = 10.0 * 3000.0 / shot.view.focal_px;
            let is_on_line = |p| {
                has_length
                    && chain.windows(2).any(|edge| segment_distance(p, edge[0].into(), edge[1].into()) < half_width_m)
            };
            let painted = shot.assert_colours(|p| if is_on_line(p) { [128, 0, 0] } else { BLACK });
            assert!(painted > 500 || chain.len() == 2);
        }
    }
}

#[test]
fn a_line_with_a_width_in_metres_is_drawn_even_if_its_centre_is_out_of_view() {
    let mut rig = Rig::new(terrain(hills));
    let chain: Vec<_> = (0..2000).map(|i| (2000.0 + f64::from(i % 2), f64::from(2 * i))).collect();
    rig.show_only(Layer::new([line(&chain)]), stroked(Width::Metres(200.0)));
    for mode in ALL_MODES {
        for view in
            [pose([2000., 500., 3200.], [2000., 2000., 2000.]), pose([2080., 2000., 2170.], [2081., 2001., 2000.])]
        {
            let shot = rig.render(mode, view);
            assert!(shot.assert_colours(|p| red_if((p.x - 2000.5).abs() < 100.5)) > 2000);
        }
    }
}

#[test]
fn dashes_and_casings_look_the_same_in_every_mode() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let mut style = stroked(Width::Pixels(4.0));
    style.dash = Some([12.0, 4.0]);
    style.casing = Some(Srgba::BLUE.into());
    rig.show_only(Layer::new([line(&[(2000., 0.), (2000., 4000.)])]), style);
    for mode in ALL_MODES {
        let shot = rig.render(mode, ABOVE);
        let column = |x: usize| shot.pixels.iter().skip(x).step_by(SIZE.x as usize).copied().collect::<Vec<_>>();
        // The dashes cover 12 of every 16 pixels, and the casing shows in the gaps.
        assert!(
            (shot.red_height_px(160) / 240.0 - 0.75).abs() < 0.05,
            "{}: {}",
            shot.description,
            shot.red_height_px(160)
        );
        assert!(column(160).contains(&RED), "{}", shot.description);
        assert!(column(160).contains(&BLUE), "{}", shot.description);
        // The casing is continuous beside the line, and there is nothing beyond it.
        assert!(column(162).iter().all(|pixel| pixel[2] > 200), "{}", shot.description);
        assert!(column(164).iter().all(|&pixel| pixel == BLACK), "{}", shot.description);
    }
}

#[test]
fn a_layer_with_more_colours_than_fit_in_one_pass_shows_them_all() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let place = |i: u32| DVec2::new((i % 45).into(), (i / 45).into()) * 70.0 + DVec2::new(450.0, 850.0);
    let colour = |i: u32| [255, (i % 45 * 5) as u8, (i / 45 * 7) as u8];
    let names: Vec<_> = (0..1500).map(|i| Srgba::from_u8_array_no_alpha(colour(i)).to_hex()).collect();
    let layer = Layer::new((0..1500).map(|i| line(&[place(i).into(), (place(i) + 5.0).into()])));
    rig.show_only(
        layer.with_attribute("stroke", names.iter().map(String::as_str)).with_attribute("stroke-width", [4.0; 1500]),
        Style::default(),
    );
    for mode in ALL_MODES {
        let shot = rig.render(mode, ABOVE);
        for i in 0..1500 {
            assert_eq!(shot.pixels[shot.pixel_index(place(i).extend(0.0))], colour(i), "{}", shot.description);
        }
    }
}

#[test]
fn a_marker_stands_on_the_ground_and_a_ridge_hides_it() {
    let mut rig = Rig::new(terrain(|_, y| (500.0 - (y - 2010.0).abs()).max(0.0)));
    rig.show_only(Layer::new([Point::new(1800., 1800.), Point::new(2300., 2400.)]), filled(RED));
    let shot = rig.render(DrawMode::Hybrid, pose([2000., -500., 600.], [2000., 2000., 200.]));
    assert_eq!(shot.pixels[shot.pixel_index(DVec3::new(1800., 1800., 290.))], RED);
    // The red area is that of one marker, which is 7 pixels across. The other is behind the ridge.
    let area: f64 = shot.pixels.iter().map(|pixel| f64::from(pixel[0]) / 255.0).sum();
    assert!((area - std::f64::consts::PI * 3.5 * 3.5).abs() < 3.0, "{area}");
}
