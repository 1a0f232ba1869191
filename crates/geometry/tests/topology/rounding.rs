//! Rounding coordinates keeps the topology.

use drape_geometry::Simplifier;
use drape_geometry::check::find_changes;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::rounding::round;
use glam::DVec2;
use proptest::prelude::*;

use crate::maps::{coverage, line};
use crate::support::seeded;

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_grid_as_coarse_as_the_map_adds_no_crossing_gap_or_overlap(map in coverage()) {
        let before = Paths::from_geometries(&Simplifier::new().epsilon(3.0).simplify(&map).unwrap().geometries);
        let mut after = before.clone();
        let finer_count = round(&mut after, &[], -1);
        // No vertex moves by more than half the diagonal of a cell of 10 m.
        prop_assert_eq!(find_changes(&before, &after, &[], &GroundScale::default(), Some(7.1)).faults, []);

        let on_grid_count = after.coords.iter().filter(|&&coord| coord % 10.0 == DVec2::ZERO).count();
        prop_assert!(on_grid_count * 2 > after.coords.len());
        prop_assert!(finer_count > 0);
        prop_assert!(on_grid_count + finer_count <= after.coords.len());
    }
}

#[test]
fn a_vertex_keeps_the_digits_that_it_needs_and_no_more() {
    let mut map = Paths::from_geometries(&[line(&[(0.04, 0.04), (5.0, 0.337), (10.04, 0.04)])]);
    assert_eq!(round(&mut map, &[DVec2::new(5.0, 0.2)], 0), 1);
    assert_eq!(map.coords, [(0.0, 0.0), (5.0, 0.3), (10.0, 0.0)].map(DVec2::from));
}

#[test]
fn a_map_that_is_far_finer_than_the_grid_keeps_the_decimals_that_it_needs() {
    let zigzag: Vec<_> = (0..3000).map(|step| (f64::from(step) * 1.01e-4, f64::from(step % 2) * 1.01e-4)).collect();
    let before = Paths::from_geometries(&[line(&zigzag)]);
    let mut after = before.clone();
    assert!(round(&mut after, &[], 0) > 2900);
    assert_eq!(find_changes(&before, &after, &[], &GroundScale::default(), None).faults, []);
}
