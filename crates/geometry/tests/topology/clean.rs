//! The guarantees that the cleaner makes on any map, verified with `geo`'s own algorithms.

use drape_geometry::geo::{
    Area, BooleanOps, Buffer, Coord, CoordsIter, Distance, Euclidean, Geometry, MapCoords, MultiLineString,
    MultiPolygon, Point, Polygon, Rect, Translate, coord, unary_union,
};
use drape_geometry::{Cleaned, Cleaner, Error, Metric};
use proptest::prelude::*;

use crate::maps::{Position, line, polygon, square, stacked_surveys, survey, surveys, tangled_polygons};
use crate::support::seeded;

fn clean(snap_m: f64, map: &[Geometry]) -> Cleaned {
    Cleaner::new(snap_m).clean(map).unwrap()
}

fn to_multi_polygon(geometry: &Geometry) -> MultiPolygon {
    match geometry {
        Geometry::Polygon(polygon) => polygon.clone().into(),
        _ => geometry.clone().try_into().unwrap(),
    }
}

fn border_of(geometry: &Geometry) -> MultiLineString {
    let rings_of = |polygon: Polygon| [std::slice::from_ref(polygon.exterior()), polygon.interiors()].concat();
    to_multi_polygon(geometry).into_iter().flat_map(rings_of).collect()
}

/// The ground that each pair of geometries has in common.
fn pairwise_overlaps(map: &[Geometry]) -> Vec<MultiPolygon> {
    let shapes: Vec<MultiPolygon> = map.iter().map(to_multi_polygon).collect();
    let mut overlaps = Vec::new();
    for (index, shape) in shapes.iter().enumerate() {
        overlaps.extend(shapes[..index].iter().map(|earlier| earlier.intersection(shape)));
    }
    overlaps
}

fn covered_ground(map: &[Geometry]) -> MultiPolygon {
    unary_union(&map.iter().map(to_multi_polygon).collect::<Vec<_>>())
}

fn assert_second_run_changes_nothing(cleaner: &Cleaner, map: &[Geometry]) {
    let once = cleaner.clean(map).unwrap().geometries;
    assert_eq!(cleaner.clean(&once).unwrap().changed, []);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn cleaning_twice_is_cleaning_once(
        map in prop_oneof![surveys(), stacked_surveys(), tangled_polygons()],
        snap_m in prop_oneof![Just(0.0), Just(1.0), 0.0..0.4, 0.0..4.0],
        removes_all_overlaps: bool,
    ) {
        assert_second_run_changes_nothing(&Cleaner::new(snap_m).remove_all_overlaps(removes_all_overlaps), &map);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn cleaning_twice_is_cleaning_once_in_degrees(map in surveys(), snap_m in 0.0..0.6) {
        let to_degrees =
            |utm: Coord| coord! { x: 9.0 + (utm.x - 5e5) / 55_800.0, y: 60.0 + (utm.y - 5.5e6) / 111_400.0 };
        let map: Vec<Geometry> = map.iter().map(|geometry| geometry.map_coords(to_degrees)).collect();
        assert_second_run_changes_nothing(&Cleaner::new(snap_m).metric(Metric::Geographic(1.0)), &map);
    }

    #[test]
    fn no_overlap_or_gap_gains_any_ground(map in prop_oneof![surveys(), stacked_surveys()], snap_m in 0.0..1.0) {
        let only_valid = clean(0.0, &map).geometries;
        let snapped = clean(snap_m, &map).geometries;
        for (old, new) in pairwise_overlaps(&only_valid).iter().zip(pairwise_overlaps(&snapped)) {
            prop_assert!(new.difference(old).unsigned_area() < 1e-5);
        }
        prop_assert!(covered_ground(&only_valid).difference(&covered_ground(&snapped)).unsigned_area() < 1e-5);
    }

    #[test]
    fn all_narrow_overlaps_go_and_no_border_shifts_beyond_the_snapping_distance(map in survey(0.07)) {
        prop_assume!(pairwise_overlaps(&map).iter().all(|overlap| overlap.buffer(-0.098).0.is_empty()));
        let Cleaned { geometries, repairs, .. } = clean(0.2, &map);
        prop_assert!(pairwise_overlaps(&geometries).iter().all(|overlap| overlap.unsigned_area() < 1e-5));
        prop_assert_eq!((repairs.overlapping_pairs_left, repairs.gaps_left), (0, 0));
        for (old, new) in map.iter().zip(&geometries) {
            for [from, to] in [[old, new], [new, old]] {
                let border = border_of(to);
                prop_assert!(from.coords_iter().all(|vertex| Euclidean.distance(&Point::from(vertex), &border) <= 0.2));
            }
        }
    }
}

#[test]
fn of_two_borders_that_weave_the_earlier_stays_exactly_as_it_is() {
    let plot = |phase: f64, far_side: f64| {
        let sway = |step: u32| if step.is_multiple_of(50) { 0.0 } else { 0.1 * (f64::from(step) * 1.3 + phase).sin() };
        let mut ring: Vec<Position> = (0..=50).map(|step| (sway(step), f64::from(2 * step))).collect();
        ring.extend([(far_side, 100.), (far_side, 0.)]);
        polygon(&[&ring])
    };
    let map = [plot(0.0, -50.0), plot(2.0, 50.0)];
    let Cleaned { geometries, repairs, .. } = clean(0.5, &map);
    assert_eq!(geometries[0], map[0]);
    assert_eq!(geometries[1].coords_count(), 54);
    assert_eq!((repairs.overlapping_pairs_left, repairs.gaps_left), (0, 0));
}

fn area_after_cleaning(rings: &[&[Position]]) -> f64 {
    clean(0.0, &[polygon(rings)]).geometries[0].unsigned_area()
}

#[test]
fn a_polygon_keeps_its_ground_in_whichever_order_its_rings_come() {
    let field = square(0., 0., 100.);
    let pond = square(20., 20., 40.);
    let island_in_pond = square(30., 30., 10.);
    let well = square(70., 70., 5.);
    let exclave = square(200., 0., 3.);
    let rings = [field, pond, island_in_pond, well, exclave];
    for first in 0..rings.len() {
        for stride in 1..rings.len() {
            let shuffled: Vec<&[Position]> =
                (0..rings.len()).map(|index| &rings[(first + index * stride) % rings.len()][..]).collect();
            assert_eq!(area_after_cleaning(&shuffled), 10_000.0 - 1600.0 + 100.0 - 25.0 + 9.0, "{shuffled:?}");
        }
    }
}

#[test]
fn a_ring_that_is_listed_twice_counts_once() {
    let field = square(0., 0., 100.);
    let pond = square(20., 20., 40.);
    assert_eq!(area_after_cleaning(&[&field, &field]), 10_000.0);
    assert_eq!(area_after_cleaning(&[&field, &pond, &pond]), 8400.0);
}

#[test]
fn nested_contours_that_are_closer_than_the_snapping_distance_keep_their_ground() {
    let contour = |level: f64| polygon(&[&square(-0.3 * level, -0.3 * level, 0.6 * level)]);
    let map: Vec<Geometry> = (1..=20).map(f64::from).map(contour).collect();
    assert_eq!(clean(1.0, &map).geometries, map);
}

#[test]
fn a_small_polygon_that_lies_mostly_in_another_keeps_its_ground() {
    let cleaned = clean(1.0, &[polygon(&[&square(0., 0., 100.)]), polygon(&[&square(99.6, 50., 0.5)])]);
    assert_eq!(cleaned.geometries[1].unsigned_area(), 0.25);
    assert_eq!(cleaned.repairs.overlapping_pairs_left, 0);
}

#[test]
fn a_stray_coordinate_does_not_make_the_others_collapse() {
    let plot = |index: u32| polygon(&[&square(0., 0., 1.)]).translate(f64::from(index), 0.0);
    let mut map: Vec<Geometry> = (0..10).map(plot).collect();
    map.push(polygon(&[&[(0., 5.), (1e13, 1e13), (0., 9.)]]));
    assert_eq!(clean(0.0, &map).geometries[..10], map[..10]);
}

#[test]
fn a_narrow_polygon_that_is_skipped_is_not_a_gap() {
    let strip = Rect::new((10.0, 0.0), (10.2, 10.0));
    let map = [polygon(&[&square(0., 0., 10.)]), strip.into(), polygon(&[&square(10.2, 0., 10.)])];
    let cleaned = clean(1.0, &map);
    assert_eq!(cleaned.geometries, map);
    assert_eq!(cleaned.repairs.skipped, [1]);
}

#[test]
fn a_geometry_changes_its_type_only_if_it_falls_into_parts() {
    let figure_of_eight = |x: f64| polygon(&[&[(x, 0.), (x + 2., 2.), (x + 2., 0.), (x, 2.)]]);
    let road = line(&[(0., 9.), (9., 9.)]);
    let map = [
        polygon(&[&[(0., 0.), (1., 0.), (5., 0.), (1., 0.), (1., 1.)]]),
        polygon(&[&[(10., 0.), (11., 0.)]]),
        figure_of_eight(20.),
        Geometry::GeometryCollection(vec![road.clone(), figure_of_eight(30.)].into()),
    ];
    let Cleaned { geometries, changed, repairs, .. } = clean(0.0, &map);
    assert_eq!(changed, [0, 1, 2, 3]);
    assert!(matches!(&geometries[0], Geometry::Polygon(without_spike) if without_spike.coords_count() == 4));
    assert_eq!(geometries[1], Polygon::empty().into());
    assert_eq!(repairs.emptied, [1]);
    assert!(matches!(&geometries[2], Geometry::MultiPolygon(lobes) if lobes.0.len() == 2));
    assert!(
        matches!(&geometries[3], Geometry::GeometryCollection(members) if members.len() == 3 && members[2] == road)
    );
}

#[test]
fn bad_settings_and_coordinates_are_errors() {
    let with_nan = [polygon(&[&[(0., 0.), (f64::NAN, 1.), (1., 1.)]])];
    assert_eq!(Cleaner::new(1.0).clean(&with_nan).unwrap_err(), Error::NotFinite);
    assert_eq!(Cleaner::new(-1.0).clean(&[]).unwrap_err(), Error::Tolerance(-1.0));
    assert_eq!(clean(1.0, &[]).geometries, []);
}
