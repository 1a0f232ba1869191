//! The appearance of the terrain: its side walls, voids, colour schemes and contour lines.

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_drape::{Layer, Ramp, Style, Terrain, TerrainColours, TerrainStyle};

use crate::rig::*;

/// Applies `change` to the style of the terrain.
fn restyle(rig: &mut Rig, change: impl FnOnce(&mut TerrainStyle)) {
    let world = rig.world_mut();
    change(&mut world.query::<&mut TerrainStyle>().single_mut(world).unwrap());
}

fn from_above(rig: &mut Rig) -> Shot {
    rig.render(DrawMode::Hybrid, pose([2000.0, 1990.0, 8000.0], [2000.0, 2000.0, 0.0]))
}

/// Returns whether a colour is the dark, nearly neutral one of the terrain's side walls.
fn is_wall_colour([red, green, blue]: [u8; 3]) -> bool {
    red < 170 && red.abs_diff(green) < 25 && green.abs_diff(blue) < 25
}

/// The height of a round DEM. It is void outside a radius of 1,800 m, and also within 150 m of its centre.
fn disc(x: f64, y: f64) -> f64 {
    if (150.0..1800.0).contains(&(x - 2000.0).hypot(y - 2000.0)) { hills(x, y) - 1000.0 + y / 4.0 } else { f64::NAN }
}

#[test]
fn side_walls_close_the_terrain_without_gaps_and_are_not_painted() {
    // One terrain is square and the other is round. Each comes with the y of its southern edge.
    let square_dem = |x: f64, y: f64| if y > 3000.0 { 0.0 } else { hills(x, y) };
    let round_dem = |x: f64, y: f64| disc(x, y) + square_dem(x, y);
    let square_dem: &(dyn Fn(f64, f64) -> f64 + Sync) = &square_dem;
    for (heights, south_m) in [(square_dem, 0.0), (&round_dem, 200.0)] {
        let mut rig = Rig::lit(terrain(heights));
        rig.show_only(Layer::new([polygon(&[&square(-100.0, -100.0, 4200.0)])]), filled(RED));
        let top_m = heights(2000.0, south_m + 30.0);
        for distance_m in [150.0, 1500.0] {
            let view = pose([2100.0, south_m - distance_m, top_m + 0.6 * distance_m], [2000.0, south_m, top_m]);
            let shot = rig.render(DrawMode::Hybrid, view);
            let on_wall = shot.pixel_index([2000.0, south_m, top_m - 0.3 * distance_m].into());
            assert!(is_wall_colour(shot.pixels[on_wall]), "{:?}", shot.pixels[on_wall]);
            assert!(shot.ground[on_wall].is_none());
            // Only the sky has much blue, so a pale pixel here would be a gap between the wall and the surface.
            let lower_middle =
                (SIZE.y / 2 - 10..SIZE.y * 3 / 4).flat_map(|y| (130..190).map(move |x| (y * SIZE.x + x) as usize));
            assert!(lower_middle.map(|index| shot.pixels[index]).all(|pixel| pixel[2] < 150), "{}", shot.description);
        }
        restyle(&mut rig, |style| style.sides = false);
        let shot = rig.render(DrawMode::Hybrid, pose([2100.0, -1500.0, top_m + 900.0], [2000.0, south_m, top_m]));
        assert!(!is_wall_colour(shot.colour_at([2000.0, south_m, top_m - 500.0])));
    }
}

#[test]
fn voids_that_reach_the_edge_are_cut_away_and_others_are_filled() {
    let mut rig = Rig::new(terrain(disc));
    rig.show_only(Layer::new([polygon(&[&square(0.0, 0.0, 4000.0)])]), filled(RED));
    let shot = from_above(&mut rig);
    let radii_m: Vec<f64> =
        shot.ground.iter().flatten().map(|position| position.truncate().distance(DVec2::splat(2000.0))).collect();
    assert!(radii_m.iter().all(|&radius_m| radius_m < 1815.0));
    assert!(radii_m.iter().any(|&radius_m| radius_m > 1790.0));
    assert!(shot.assert_colours(|_| RED) > 10_000);
    assert_eq!(shot.colour_at([2000.0, 2000.0, 1500.0]), RED, "the central void should be filled");
}

#[test]
fn colours_show_slope_aspect_or_height_and_have_a_legend() {
    // The southern half is level. The northern half is a ridge that slopes down to the east and to the west.
    let mut rig = Rig::lit(terrain(|x, y| if y < 2000.0 { 10.0 } else { 1210.0 - 0.6 * (x - 2000.0).abs() }));
    rig.set_sun(0.0, 90.0);
    let level = [2000.0, 600.0, 10.0];
    let west = [1000.0, 3000.0, 610.0];
    let east = [3000.0, 3000.0, 610.0];
    let ridge = [2000.0, 3000.0, 1210.0];
    // Returns the image and the number of entries in its legend.
    let mut render_with = |colours| {
        restyle(&mut rig, |style| style.colours = colours);
        let shot = rig.render(DrawMode::Hybrid, pose([2600.0, 1700.0, 9000.0], [2600.0, 1710.0, 0.0]));
        (shot, rig.camera_component::<drape_labels::ViewAnnotations>().unwrap().legend.len())
    };
    let strongest_channel = |pixel: [u8; 3]| (0..3).max_by_key(|&channel| pixel[channel]).unwrap();

    let (slope, legend_rows) = render_with(TerrainColours::Slope);
    assert_eq!(legend_rows, 2);
    assert!(slope.colour_at(level)[2] > 180);
    for position in [west, east] {
        let [red, _, blue] = slope.colour_at(position);
        assert!(red > blue + 70);
    }

    let (aspect, legend_rows) = render_with(TerrainColours::Aspect);
    assert_eq!(legend_rows, 4);
    assert_eq!([west, east].map(|position| strongest_channel(aspect.colour_at(position))), [0, 1]);

    let (height, _) = render_with(TerrainColours::Height(Ramp::BlueRed));
    assert_eq!([level, ridge].map(|position| strongest_channel(height.colour_at(position))), [2, 0]);
}

#[test]
fn the_ground_is_neutral_under_a_thematic_map() {
    let mut rig = Rig::lit(terrain(|_, _| 10.0));
    rig.settings().legend = false;
    let halves =
        || Layer::new([0.0, 1000.0].map(|x| polygon(&[&square(x, 0.0, 1000.0)]))).with_attribute("use", ["a", "b"]);
    let mut themed = Style::default();
    themed.colour_by = Some("use".into());
    let [plain_chroma, themed_chroma] = [filled(RED), themed].map(|style| {
        rig.show_only(halves(), style);
        let bare = from_above(&mut rig).colour_at([3000.0, 3000.0, 10.0]);
        bare.iter().max().unwrap() - bare.iter().min().unwrap()
    });
    assert!(plain_chroma > 30, "{plain_chroma}");
    assert!(themed_chroma < 6, "{themed_chroma}");
}

#[test]
fn the_optional_sea_is_blue_and_gets_darker_with_depth() {
    let mut rig = Rig::lit(Terrain::from_fn(UVec2::splat(200), 20.0, |x, _| 2.0 * x as f32 - 300.0));
    let deep = [300.0, 2000.0, -270.0];
    let shallow = [2800.0, 2000.0, -20.0];
    // By default, ground below zero is coloured as land.
    assert!(from_above(&mut rig).colour_at(deep)[1] > from_above(&mut rig).colour_at(deep)[2]);
    restyle(&mut rig, |style| style.sea = Some(true));
    let shot = from_above(&mut rig);
    for [red, green, blue] in [shot.colour_at(deep), shot.colour_at(shallow)] {
        assert!(blue > green && green > red);
    }
    assert!(shot.brightness(deep) + 20.0 < shot.brightness(shallow));
    assert!(shot.colour_at([3600.0, 2000.0, 60.0])[2] < 190, "ground above zero should stay land");
}

#[test]
fn contour_lines_lie_at_their_heights() {
    let mut rig = Rig::lit(terrain(|x, y| 0.1 * x + 0.03 * y));
    let bare = from_above(&mut rig);
    restyle(&mut rig, |style| style.contours_m = Some(50.0));
    let lined = from_above(&mut rig);
    let mut pixels_on_contours = 0;
    for (index, ground) in lined.ground.iter().enumerate() {
        let Some(position) = ground.filter(|position| in_square(position.truncate(), 100.0, 100.0, 3800.0)) else {
            continue;
        };
        let height_from_contour_m = ((position.z + 25.0) % 50.0 - 25.0).abs();
        let darkening = bare.pixels[index][1].saturating_sub(lined.pixels[index][1]);
        if height_from_contour_m <= 0.5 {
            assert!(darkening > 12, "{darkening} darker at {position}");
            pixels_on_contours += 1;
        } else if height_from_contour_m >= 5.0 {
            assert!(darkening < 3, "{darkening} darker at {position}");
        }
    }
    assert!(pixels_on_contours > 100);
}
