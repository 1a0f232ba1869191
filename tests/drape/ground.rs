//! The DEM's sides, its cut-away voids, its colours and its contour lines.

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape::{Layer, Ramp, Style, Terrain, TerrainColours, TerrainStyle};

use crate::rig::*;

fn restyle(rig: &mut Rig, change: impl FnOnce(&mut TerrainStyle)) {
    let world = rig.world_mut();
    change(&mut world.query::<&mut TerrainStyle>().single_mut(world).unwrap());
}

fn from_above(rig: &mut Rig) -> Shot {
    rig.shoot(Way::Hybrid, pose([2000.0, 1990.0, 8000.0], [2000.0, 2000.0, 0.0]))
}

fn is_earth([red, green, blue]: [u8; 3]) -> bool {
    red < 170 && red.abs_diff(green) < 25 && green.abs_diff(blue) < 25
}

/// Round, with a void in its middle too.
fn disc(x: f64, y: f64) -> f64 {
    if (150.0..1800.0).contains(&(x - 2000.0).hypot(y - 2000.0)) { hills(x, y) - 1000.0 + y / 4.0 } else { f64::NAN }
}

#[test]
fn sides_close_the_block_with_no_gap_and_take_no_paint() {
    let tilted = |x, y| if y > 3000.0 { 0.0 } else { hills(x, y) };
    for (heights, south_m) in
        [(&tilted as &(dyn Fn(f64, f64) -> f64 + Sync), 0.0), (&|x, y| disc(x, y) + tilted(x, y), 200.0)]
    {
        let mut rig = Rig::lit(terrain(heights));
        rig.show(Layer::new([polygon(&[&square(-100.0, -100.0, 4200.0)])]), filled(RED));
        let top_m = heights(2000.0, south_m + 30.0);
        for back_m in [150.0, 1500.0] {
            let shot = rig
                .shoot(Way::Hybrid, pose([2100.0, south_m - back_m, top_m + 0.6 * back_m], [2000.0, south_m, top_m]));
            let below = shot.index([2000.0, south_m, top_m - 0.3 * back_m].into());
            assert!(is_earth(shot.pixels[below]) && shot.ground[below].is_none(), "{:?}", shot.pixels[below]);
            // The sky is the only thing that is pale.
            let lower_middle =
                (SIZE.y / 2 - 10..SIZE.y * 3 / 4).flat_map(|y| (130..190).map(move |x| (y * SIZE.x + x) as usize));
            assert!(lower_middle.map(|index| shot.pixels[index]).all(|pixel| pixel[2] < 150), "{}", shot.what);
        }
        restyle(&mut rig, |style| style.sides = false);
        let shot = rig.shoot(Way::Hybrid, pose([2100.0, -1500.0, top_m + 900.0], [2000.0, south_m, top_m]));
        assert!(!is_earth(shot.at([2000.0, south_m, top_m - 500.0])));
    }
}

#[test]
fn voids_that_reach_the_edge_are_cut_away_and_others_are_filled() {
    let mut rig = Rig::new(terrain(disc));
    rig.show(Layer::new([polygon(&[&square(0.0, 0.0, 4000.0)])]), filled(RED));
    let shot = from_above(&mut rig);
    let radii_m: Vec<f64> =
        shot.ground.iter().flatten().map(|at| at.truncate().distance(DVec2::splat(2000.0))).collect();
    assert!(radii_m.iter().all(|&radius_m| radius_m < 1815.0) && radii_m.iter().any(|&radius_m| radius_m > 1790.0));
    assert!(shot.assert_colours(|_| RED) > 10_000 && shot.at([2000.0, 2000.0, 1500.0]) == RED);
}

#[test]
fn colours_show_slope_aspect_or_height_and_have_a_legend() {
    // Level in the south, and in the north a roof that falls to the east and to the west.
    let mut rig = Rig::lit(terrain(|x, y| if y < 2000.0 { 10.0 } else { 1210.0 - 0.6 * (x - 2000.0).abs() }));
    rig.sun(0.0, 90.0);
    let (level, west, east, ridge) =
        ([2000.0, 600.0, 10.0], [1000.0, 3000.0, 610.0], [3000.0, 3000.0, 610.0], [2000.0, 3000.0, 1210.0]);
    let mut with = |colours| {
        restyle(&mut rig, |style| style.colours = colours);
        let shot = rig.shoot(Way::Hybrid, pose([2600.0, 1700.0, 9000.0], [2600.0, 1710.0, 0.0]));
        (shot, rig.camera_component::<drape_labels::ViewAnnotations>().unwrap().legend.len())
    };
    let strongest = |pixel: [u8; 3]| (0..3).max_by_key(|&channel| pixel[channel]).unwrap();
    let (slope, rows) = with(TerrainColours::Slope);
    assert!(
        rows == 2 && slope.at(level)[2] > 180 && [west, east].iter().all(|&at| slope.at(at)[0] > slope.at(at)[2] + 70)
    );
    let (aspect, rows) = with(TerrainColours::Aspect);
    assert_eq!((rows, strongest(aspect.at(west)), strongest(aspect.at(east))), (4, 0, 1));
    let (height, _) = with(TerrainColours::Height(Ramp::BlueRed));
    assert_eq!([level, ridge].map(|at| strongest(height.at(at))), [2, 0]);
}

#[test]
fn the_ground_is_neutral_under_a_thematic_map() {
    let mut rig = Rig::lit(terrain(|_, _| 10.0));
    rig.settings().legend = false;
    let halves =
        || Layer::new([0.0, 1000.0].map(|x| polygon(&[&square(x, 0.0, 1000.0)]))).with_attribute("use", ["a", "b"]);
    let mut themed = Style::default();
    themed.colour_by = Some("use".into());
    let colourfulness = [filled(RED), themed].map(|style| {
        rig.show(halves(), style);
        let bare = from_above(&mut rig).at([3000.0, 3000.0, 10.0]);
        bare.iter().max().unwrap() - bare.iter().min().unwrap()
    });
    assert!(colourfulness[0] > 30 && colourfulness[1] < 6, "{colourfulness:?}");
}

#[test]
fn the_sea_gets_darker_with_depth_if_it_is_asked_for() {
    let mut rig = Rig::lit(Terrain::from_fn(UVec2::splat(200), 20.0, |x, _| 2.0 * x as f32 - 300.0));
    let (deep, shallow) = ([300.0, 2000.0, -270.0], [2800.0, 2000.0, -20.0]);
    assert!(from_above(&mut rig).at(deep)[1] > from_above(&mut rig).at(deep)[2]);
    restyle(&mut rig, |style| style.sea = Some(true));
    let shot = from_above(&mut rig);
    assert!([deep, shallow].map(|at| shot.at(at)).iter().all(|[red, green, blue]| blue > green && green > red));
    assert!(shot.brightness(deep) + 20.0 < shot.brightness(shallow) && shot.at([3600.0, 2000.0, 60.0])[2] < 190);
}

#[test]
fn contour_lines_lie_at_their_heights() {
    let mut rig = Rig::lit(terrain(|x, y| 0.1 * x + 0.03 * y));
    let bare = from_above(&mut rig);
    restyle(&mut rig, |style| style.contours_m = Some(50.0));
    let (lined, mut on_lines) = (from_above(&mut rig), 0);
    for (index, at) in lined.ground.iter().enumerate().filter_map(|(index, at)| Some((index, (*at)?))) {
        let (off_m, darkening) =
            (((at.z + 25.0) % 50.0 - 25.0).abs(), bare.pixels[index][1].saturating_sub(lined.pixels[index][1]));
        if in_square(at.truncate(), 100.0, 100.0, 3800.0) {
            assert!((off_m > 0.5 || darkening > 12) && (off_m < 5.0 || darkening < 3), "{darkening} darker at {at}");
            on_lines += usize::from(off_m <= 0.5);
        }
    }
    assert!(on_lines > 100);
}
