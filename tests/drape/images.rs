//! Images draped on the terrain.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_drape::Pose;
use drape_data::{Grid, Picture};
use drape_geometry::plane::Bounds;
use drape_vector::Imagery;

use crate::rig::*;

const FROM_ABOVE: Pose = Pose { eye: DVec3::new(2000., 1990., 5500.), target: DVec3::new(2000., 2000., 0.) };

/// Returns an opaque image that covers the whole terrain. `colour` is given the column and the row of each pixel.
fn imagery(size: UVec2, colour: impl Fn(i32, i32) -> [u8; 3] + Sync) -> Imagery {
    let pixels = Grid::from_fn(size, |x, y| {
        let [red, green, blue] = colour(x, y);
        [red, green, blue, 255]
    });
    let bounds = Bounds { min: DVec2::ZERO, max: DVec2::splat(4000.0) };
    Imagery { picture: Picture { bounds, pixels, source: None, notes: Vec::new() }.into(), order: 0, is_crisp: false }
}

#[test]
fn image_rows_stay_in_place_at_every_mip_level() {
    let stripe = |north_m: f64| [RED, BLUE][(north_m / 700.0) as usize % 2];
    for side in [150, 1000, 2100] {
        let mut rig = Rig::new(terrain(|_, _| 0.0));
        let image = imagery(UVec2::splat(side), |_, y| stripe((f64::from(y) + 0.5) * 4000.0 / f64::from(side)));
        rig.world_mut().spawn(image);
        let shot = rig.render(DrawMode::Hybrid, FROM_ABOVE);
        for north_m in (0..6).flat_map(|index| [100.0, 400.0].map(|within| 700.0 * f64::from(index) + within)) {
            assert_eq!(shot.colour_at([2000.0, north_m, 0.0]), stripe(north_m), "{side} rows, at {north_m} m");
        }
    }
}

#[test]
fn a_crisp_image_is_not_interpolated() {
    let mut rig = Rig::new(terrain(|_, _| 0.0));
    let image = rig.world_mut().spawn(imagery(UVec2::splat(2), |x, _| if x == 0 { RED } else { BLUE })).id();
    let near_the_border = |rig: &mut Rig| rig.render(DrawMode::Hybrid, FROM_ABOVE).colour_at([1800.0, 2000.0, 0.0]);
    assert!(near_the_border(&mut rig)[2] > 50);
    rig.world_mut().get_mut::<Imagery>(image).unwrap().is_crisp = true;
    assert_eq!(near_the_border(&mut rig), RED);
}
