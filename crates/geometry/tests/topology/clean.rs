//! What cleaning promises on any map. `geo` is the judge.

use drape_geometry::Metric;
use drape_geometry::clean::{Cleaner, Repairs, Rings};
use drape_geometry::geo::{
    Area, BooleanOps, Buffer, CoordsIter, Distance, Euclidean, Geometry, LineString, MapCoords, MultiLineString,
    MultiPolygon, Point, Polygon, Rect, Translate, coord, unary_union,
};
use drape_geometry::paths::Paths;
use proptest::prelude::*;

use crate::dirty::{stacked_surveys, survey, surveys, tangled_polygons};
use crate::maps::{config, polygon, square};

pub fn snapping(snap_m: f64) -> Cleaner {
    Cleaner::new(snap_m)
}

fn cleaned(cleaner: &Cleaner, map: &[Geometry]) -> (Vec<Geometry>, Repairs) {
    let result = cleaner.clean_paths(&Paths::from_geometries(map)).unwrap();
    let mut map = map.to_vec();
    let polygon = |rings: &Rings| {
        let mut lines = rings.iter().map(|ring| ring.iter().map(|p| p.to_array()).collect::<LineString>());
        Polygon::new(lines.next().unwrap(), lines.collect())
    };
    for (feature, polygons) in &result.changed {
        map[*feature as usize] = polygons.iter().map(polygon).collect::<MultiPolygon>().into();
    }
    (map, result.repairs)
}

fn polygons(shape: &Geometry) -> MultiPolygon {
    match shape {
        Geometry::Polygon(polygon) => polygon.clone().into(),
        _ => shape.clone().try_into().unwrap(),
    }
}

fn border(shape: &Geometry) -> MultiLineString {
    polygons(shape)
        .into_iter()
        .flat_map(|part| [std::slice::from_ref(part.exterior()), part.interiors()].concat())
        .collect()
}

/// The ground that each pair of shapes has in common.
fn overlaps(map: &[Geometry]) -> Vec<MultiPolygon> {
    let shapes: Vec<MultiPolygon> = map.iter().map(polygons).collect();
    let with_earlier =
        |index: usize| shapes[..index].iter().map(|other| other.intersection(&shapes[index])).collect::<Vec<_>>();
    (0..shapes.len()).flat_map(with_earlier).collect()
}

fn assert_once_is_enough(cleaner: &Cleaner, map: &[Geometry]) {
    let (once, _) = cleaned(cleaner, map);
    assert_eq!(cleaner.clean_paths(&Paths::from_geometries(&once)).unwrap().changed, []);
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn cleaning_twice_is_cleaning_once(
        map in prop_oneof![surveys(), stacked_surveys(), tangled_polygons()],
        snap_m in prop_oneof![Just(0.0), Just(1.0), 0.0..0.4, 0.0..4.0],
        takes_all_overlaps: bool,
    ) {
        assert_once_is_enough(&snapping(snap_m).remove_all_overlaps(takes_all_overlaps), &map);
    }
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn so_it_is_in_degrees(map in surveys(), snap_m in 0.0..0.6) {
        let in_degrees = |shape: &Geometry| {
            shape.map_coords(|p| coord! { x: 9.0 + (p.x - 5e5) / 55_800.0, y: 60.0 + (p.y - 5.5e6) / 111_400.0 })
        };
        let cleaner = snapping(snap_m).ground_scale(Metric::Geographic(1.0).into());
        assert_once_is_enough(&cleaner, &map.iter().map(in_degrees).collect::<Vec<_>>());
    }

    #[test]
    fn no_overlap_or_gap_gains_any_ground(map in prop_oneof![surveys(), stacked_surveys()], snap_m in 0.0..1.0) {
        let (before, _) = cleaned(&snapping(0.0), &map);
        let (after, _) = cleaned(&snapping(snap_m), &map);
        for (old, new) in overlaps(&before).iter().zip(overlaps(&after)) {
            prop_assert!(new.difference(old).unsigned_area() < 1e-5);
        }
        let [old, new] = [before, after].map(|map| unary_union(&map.iter().map(polygons).collect::<Vec<_>>()));
        prop_assert!(old.difference(&new).unsigned_area() < 1e-5);
    }

    #[test]
    fn narrow_overlaps_all_go_and_no_border_shifts_further_than_the_distance(map in survey(0.07)) {
        prop_assume!(overlaps(&map).iter().all(|overlap| overlap.buffer(-0.098).0.is_empty()));
        let (after, repairs) = cleaned(&snapping(0.2), &map);
        prop_assert!(overlaps(&after).iter().all(|overlap| overlap.unsigned_area() < 1e-5));
        prop_assert_eq!((repairs.overlapping_pairs_left, repairs.gaps_left), (0, 0));
        for (old, new) in map.iter().zip(&after) {
            for [from, to] in [[old, new], [new, old]] {
                prop_assert!(from.coords_iter().all(|p| Euclidean.distance(&Point::from(p), &border(to)) <= 0.2));
            }
        }
    }
}

#[test]
fn of_two_borders_that_weave_the_earlier_stays_exactly_as_it_is() {
    let sway =
        |step: u32, phase: f64| if step.is_multiple_of(50) { 0.0 } else { 0.1 * (f64::from(step) * 1.3 + phase).sin() };
    let side = |phase: f64| (0..=50).map(move |step| (sway(step, phase), f64::from(2 * step)));
    let plot = |phase: f64, far: f64| polygon(&[&side(phase).chain([(far, 100.), (far, 0.)]).collect::<Vec<_>>()]);
    let map = [plot(0.0, -50.0), plot(2.0, 50.0)];
    let (after, repairs) = cleaned(&snapping(0.5), &map);
    assert_eq!(after[0], map[0]);
    assert_eq!((after[1].coords_count(), repairs.overlapping_pairs_left, repairs.gaps_left), (54, 0, 0));
}

#[test]
fn a_polygon_keeps_its_ground_in_whichever_order_its_rings_come() {
    let rings = [
        square(0., 0., 100.),
        square(20., 20., 40.),
        square(30., 30., 10.),
        square(70., 70., 5.),
        square(200., 0., 3.),
    ];
    for first in 0..rings.len() {
        for step in 1..rings.len() {
            let listed: Vec<&[(f64, f64)]> =
                (0..rings.len()).map(|i| &rings[(first + i * step) % rings.len()][..]).collect();
            let (after, _) = cleaned(&snapping(0.0), &[polygon(&listed)]);
            assert_eq!(after[0].unsigned_area(), 10_000.0 - 1600.0 + 100.0 - 25.0 + 9.0, "{listed:?}");
        }
    }
}

#[test]
fn a_ring_that_is_listed_twice_counts_once() {
    let (field, pond) = (square(0., 0., 100.), square(20., 20., 40.));
    let area = |rings: &[&[(f64, f64)]]| cleaned(&snapping(0.0), &[polygon(rings)]).0[0].unsigned_area();
    assert_eq!(area(&[&field, &field]), 10_000.0);
    assert_eq!(area(&[&field, &pond, &pond]), 8400.0);
}

#[test]
fn nested_contours_that_are_closer_than_the_distance_keep_their_ground() {
    let contour =
        |level: u32| polygon(&[&square(-0.3 * f64::from(level), -0.3 * f64::from(level), 0.6 * f64::from(level))]);
    let map: Vec<Geometry> = (1..=20).map(contour).collect();
    assert_eq!(cleaned(&snapping(1.0), &map).0, map);
}

#[test]
fn a_small_polygon_that_lies_mostly_in_another_keeps_its_ground() {
    let map = [polygon(&[&square(0., 0., 100.)]), polygon(&[&square(99.6, 50., 0.5)])];
    let (after, repairs) = cleaned(&snapping(1.0), &map);
    assert_eq!((after[1].unsigned_area(), repairs.overlapping_pairs_left), (0.25, 0));
}

#[test]
fn a_stray_coordinate_does_not_make_the_others_collapse() {
    let plot = |index: u32| polygon(&[&square(0., 0., 1.)]).translate(f64::from(index), 0.0);
    let mut map: Vec<Geometry> = (0..10).map(plot).collect();
    map.push(polygon(&[&[(0., 5.), (1e13, 1e13), (0., 9.)]]));
    assert_eq!(cleaned(&snapping(0.0), &map).0[..10], map[..10]);
}

#[test]
fn a_narrow_polygon_that_is_passed_over_is_no_gap() {
    let strip = Rect::new((10.0, 0.0), (10.2, 10.0));
    let map = [polygon(&[&square(0., 0., 10.)]), strip.into(), polygon(&[&square(10.2, 0., 10.)])];
    let (after, repairs) = cleaned(&snapping(1.0), &map);
    assert_eq!((after, repairs.skipped), (map.to_vec(), vec![1]));
}
