//! 3D buildings are no faults, and neither cleaning nor simplifying damages them.

use drape_geometry::Simplifier;
use drape_geometry::check::{FaultKind, find_changes, find_faults};
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::simplify::select_vertices;
use glam::DVec3;

use crate::clean::snapping;

type Face = Vec<[f64; 3]>;

const CORNERS: [[f64; 2]; 5] = [[0., 0.], [5., -0.2], [10., 0.], [10., 8.], [0., 8.]];

/// Each row is a feature with these polygons.
fn map_of(rows: &[Vec<Face>]) -> Paths {
    let mut map = Paths::default();
    for (feature, faces) in (0..).zip(rows) {
        for face in faces {
            let ring = || face.iter().chain(face.first()).map(|&vertex| DVec3::from(vertex));
            let first = map.coords.len();
            map.push(PathKind::Shell, feature, ring().map(DVec3::truncate));
            map.set_heights(first, ring().map(|vertex| vertex.z));
        }
    }
    map
}

fn level(z: f64) -> Face {
    CORNERS.iter().map(|&[x, y]| [x, y, z]).collect()
}

fn on_each_side(face: impl Fn([f64; 2], [f64; 2]) -> Face) -> Vec<Face> {
    (0..CORNERS.len()).map(|side| face(CORNERS[side], CORNERS[(side + 1) % CORNERS.len()])).collect()
}

fn buildings() -> Vec<(&'static str, Vec<Vec<Face>>)> {
    let walls = on_each_side(|[x, y], [u, v]| vec![[x, y, 400.], [u, v, 400.], [u, v, 406.], [x, y, 406.]]);
    let house = [vec![level(400.), level(406.)], walls].concat();
    let pyramid = on_each_side(|[x, y], [u, v]| vec![[x, y, 406.], [u, v, 406.], [5., 4., 407.]]);
    let canopy = level(404.).iter().map(|&[x, y, z]| [x + 1.0, y + 1.0, z]).collect();
    let fence = level(400.).into_iter().chain(level(402.).into_iter().rev()).collect();
    let leaning_wall = vec![[0., 0., 400.], [10., 0., 400.], [10., 0.3, 409.], [0., 0.3, 409.]];
    let floor = vec![[0., 0., 400.], [10., 0., 400.], [10., 8., 400.], [0., 8., 400.]];
    vec![
        ("a leaning wall on a floor, each in its own row", vec![vec![leaning_wall], vec![floor]]),
        ("a house", vec![house.clone()]),
        ("a face in each row", house.into_iter().map(|face| vec![face]).collect()),
        ("a roof alone", vec![pyramid]),
        ("a canopy over a floor", vec![vec![level(400.), canopy]]),
        ("a gable", vec![vec![vec![[0., 0., 406.], [3., 1., 406.], [1.5, 0.5, 409.]]]]),
        ("a fence round corners", vec![vec![fence]]),
    ]
}

#[test]
fn a_building_is_sound_and_stays_whole() {
    for (name, rows) in buildings() {
        let map = map_of(&rows);
        assert_eq!(find_faults(&map, &GroundScale::default()), [], "{name}");
        let unchanged = find_changes(&map, &map, &[], &GroundScale::default(), Some(0.0));
        assert_eq!(unchanged.faults, [], "{name}");
        let cleaned = snapping(1.0).remove_all_overlaps(true).clean_paths(&map).unwrap();
        assert_eq!((cleaned.changed, cleaned.repairs.skipped.len()), (vec![], rows.len()), "{name}");
        let selection = select_vertices(&map, &Simplifier::new().epsilon(50.0), &CpuCompliance).unwrap();
        assert_eq!(selection.vertices, map.vertex_count(), "{name}");
    }
}

#[test]
fn polygons_that_only_have_heights_are_still_repaired() {
    let eight = vec![[0., 0., 0.], [10., 10., 20.], [10., 0., 3.], [0., 10., 7.]];
    let overlapping = vec![level(400.), level(400.).iter().map(|&[x, y, z]| [x + 1.0, y + 1.0, z]).collect()];
    for faces in [vec![eight], overlapping] {
        let map = map_of(&[faces]);
        assert!(find_faults(&map, &GroundScale::default()).iter().any(|fault| fault.kind == FaultKind::InvalidRing));
        assert_eq!(snapping(0.0).clean_paths(&map).unwrap().changed.len(), 1);
    }
}

#[test]
fn a_thin_parcel_with_one_wrong_height_is_no_wall() {
    let parcel = vec![[0., 0., 0.], [100., 0., 500.], [100., 8., 500.], [0., 8., 500.]];
    let cleaned = snapping(1.0).clean_paths(&map_of(&[vec![parcel]])).unwrap();
    assert_eq!(cleaned.repairs.skipped, []);
}
