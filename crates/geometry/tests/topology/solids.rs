//! 3D buildings are not faults, and neither cleaning nor simplifying damages them.

use drape_geometry::check::{find_changes, find_faults};
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::simplify::select_vertices;
use drape_geometry::{Cleaner, FaultKind, Simplifier};
use glam::DVec3;

/// The vertices of one polygon, without the closing one.
type Face = Vec<[f64; 3]>;
/// The polygons of one feature.
type Feature = Vec<Face>;

/// The footprint of the test buildings. Its second corner would go at almost any tolerance.
const CORNERS: [[f64; 2]; 5] = [[0., 0.], [5., -0.2], [10., 0.], [10., 8.], [0., 8.]];

fn map_of(features: &[Feature]) -> Paths {
    let mut map = Paths::default();
    for (feature, faces) in (0..).zip(features) {
        for face in faces {
            let ring = || face.iter().chain(face.first()).map(|&vertex| DVec3::from(vertex));
            let first = map.coords.len();
            map.push(PathKind::Shell, feature, ring().map(DVec3::truncate));
            map.set_heights(first, ring().map(|vertex| vertex.z));
        }
    }
    map
}

fn slab_at(z: f64) -> Face {
    CORNERS.iter().map(|&[x, y]| [x, y, z]).collect()
}

/// The footprint at the height `z`, moved 1 m along each axis.
fn offset_slab_at(z: f64) -> Face {
    CORNERS.iter().map(|&[x, y]| [x + 1.0, y + 1.0, z]).collect()
}

/// One face for each side of the footprint, built from that side's two corners.
fn on_each_side(face: impl Fn([f64; 2], [f64; 2]) -> Face) -> Vec<Face> {
    (0..CORNERS.len()).map(|side| face(CORNERS[side], CORNERS[(side + 1) % CORNERS.len()])).collect()
}

fn buildings() -> Vec<(&'static str, Vec<Feature>)> {
    let walls = on_each_side(|[x0, y0], [x1, y1]| vec![[x0, y0, 400.], [x1, y1, 400.], [x1, y1, 406.], [x0, y0, 406.]]);
    let house = [vec![slab_at(400.), slab_at(406.)], walls].concat();
    let pyramid = on_each_side(|[x0, y0], [x1, y1]| vec![[x0, y0, 406.], [x1, y1, 406.], [5., 4., 407.]]);
    let gable = vec![[0., 0., 406.], [3., 1., 406.], [1.5, 0.5, 409.]];
    let fence = slab_at(400.).into_iter().chain(slab_at(402.).into_iter().rev()).collect();
    let leaning_wall = vec![[0., 0., 400.], [10., 0., 400.], [10., 0.3, 409.], [0., 0.3, 409.]];
    let floor = vec![[0., 0., 400.], [10., 0., 400.], [10., 8., 400.], [0., 8., 400.]];
    vec![
        ("a house", vec![house.clone()]),
        ("a house with a feature for each face", house.into_iter().map(|face| vec![face]).collect()),
        ("a roof alone", vec![pyramid]),
        ("a canopy over a floor", vec![vec![slab_at(400.), offset_slab_at(404.)]]),
        ("a gable", vec![vec![gable]]),
        ("a fence round corners", vec![vec![fence]]),
        ("a leaning wall and a floor, as two features", vec![vec![leaning_wall], vec![floor]]),
    ]
}

#[test]
fn a_building_has_no_faults_and_stays_whole() {
    let scale = GroundScale::default();
    for (name, features) in buildings() {
        let map = map_of(&features);
        assert_eq!(find_faults(&map, &scale), [], "{name}");
        assert_eq!(find_changes(&map, &map, &[], &scale, Some(0.0)).faults, [], "{name}");

        let cleaned = Cleaner::new(1.0).remove_all_overlaps(true).clean_paths(&map).unwrap();
        assert_eq!(cleaned.changed, [], "{name}");
        assert_eq!(cleaned.repairs.skipped.len(), features.len(), "{name}");

        let selection = select_vertices(&map, &Simplifier::new().epsilon(50.0), &CpuCompliance).unwrap();
        assert_eq!(selection.vertices, map.vertex_count(), "{name}");
    }
}

#[test]
fn polygons_that_merely_have_heights_are_still_repaired() {
    let figure_of_eight = vec![vec![[0., 0., 0.], [10., 10., 20.], [10., 0., 3.], [0., 10., 7.]]];
    let overlapping_parts = vec![slab_at(400.), offset_slab_at(400.)];
    for feature in [figure_of_eight, overlapping_parts] {
        let map = map_of(&[feature]);
        assert!(find_faults(&map, &GroundScale::default()).iter().any(|fault| fault.kind == FaultKind::InvalidRing));
        assert_eq!(Cleaner::new(0.0).clean_paths(&map).unwrap().changed.len(), 1);
    }
}

#[test]
fn a_thin_parcel_with_one_wrong_height_is_not_a_wall() {
    let parcel = vec![[0., 0., 0.], [100., 0., 500.], [100., 8., 500.], [0., 8., 500.]];
    let cleaned = Cleaner::new(1.0).clean_paths(&map_of(&[vec![parcel]])).unwrap();
    assert_eq!(cleaned.repairs.skipped, []);
}
