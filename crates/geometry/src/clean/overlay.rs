//! The faces into which all borders cut the plane, and the features that cover each.

use geo::{Area, Buffer, Coord, Euclidean, Length, LineString, Polygon};
use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::faces::Faces;
use super::linework::Linework;
use super::{Cleaner, outlines, owners};
use crate::paths::{PathKind, Paths};
use crate::plane::{Bounds, signed_area};

/// A border that is at least this fraction of the longest counts as equally long.
const MIN_FRACTION_OF_LONGEST: f64 = 0.8;
/// `geo` buffers on a grid. This much wider a disc decides a face that is exactly as wide as the snapping distance.
const DISC_MARGIN: f64 = 1.0001;

/// Faces and their owners. A repair changes only the owners, so no vertex ever moves.
pub(super) struct Overlay<'a> {
    pub cleaner: &'a Cleaner,
    pub linework: Linework,
    pub faces: Faces,
    /// The features that cover each face, in order.
    pub owners: Vec<Vec<u32>>,
}

impl<'a> Overlay<'a> {
    /// The arcs of `linework` meet only at their ends. Neighbouring faces have different owners, unless they are bare
    /// and a bridge parts them.
    pub fn new(cleaner: &'a Cleaner, linework: Linework) -> Self {
        let mut faces = Faces::new(&linework);
        let owners = owners::of_faces(&linework, &faces);
        let mut alike = Vec::new();
        for (pair, is_bridge) in faces.neighbours().zip(linework.bridge_flags()) {
            let [left, right] = pair.map(|face| &owners[face as usize]);
            if left == right && !(is_bridge && left.is_empty()) {
                alike.push(pair);
            }
        }
        faces.join(alike);
        Self { cleaner, linework, faces, owners }
    }

    /// The numbers that are those of faces.
    pub fn all_faces(&self) -> impl Iterator<Item = u32> {
        (0..self.faces.count() as u32).filter(|&face| !self.faces.sides(face).is_empty())
    }

    pub fn owners_of(&self, face: u32) -> &[u32] {
        &self.owners[face as usize]
    }

    /// The other faces along `face`, once for each arc between them.
    pub fn neighbours_of(&self, face: u32) -> impl Iterator<Item = u32> {
        self.faces.sides(face).iter().map(|&side| self.faces.right(side)).filter(move |&other| other != face)
    }

    /// The faces of each feature, in the order of the features.
    pub fn faces_by_owner(&self) -> Vec<(u32, Vec<u32>)> {
        let mut faces_of: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
        for face in self.all_faces() {
            for &owner in self.owners_of(face) {
                faces_of.entry(owner).or_default().push(face);
            }
        }
        let mut features = Vec::from_iter(faces_of);
        features.sort_unstable();
        features
    }

    /// Each feature as the outline of its faces, which is valid whatever its rings were.
    pub fn outlines(&self) -> Paths {
        let features = self.faces_by_owner();
        let polygons: Vec<_> =
            features.par_iter().map(|(_, faces)| outlines::polygons(&self.linework.arcs, &self.faces, faces)).collect();
        let mut map = Paths::default();
        for (&(feature, _), polygons) in features.iter().zip(polygons) {
            for (index, ring) in polygons.into_iter().flat_map(|rings| rings.into_iter().enumerate()) {
                map.push(if index == 0 { PathKind::Shell } else { PathKind::Hole }, feature, ring);
            }
        }
        map
    }

    /// Of the sets of owners that `is_eligible` accepts, those that have about the longest border with `face`.
    pub fn longest_neighbours(&self, face: u32, is_eligible: impl Fn(&[u32]) -> bool) -> impl Iterator<Item = &[u32]> {
        let arcs = &self.linework.arcs;
        let mut lengths_m: FxHashMap<&[u32], f64> = FxHashMap::default();
        for &side in self.faces.sides(face) {
            let owners = self.owners_of(self.faces.right(side));
            if !owners.is_empty() && is_eligible(owners) {
                let points = &arcs.points[arcs.range(side.arc())];
                let scale = self.cleaner.scale.at(points[0]);
                let length_m: f64 = points.array_windows().map(|&[a, b]| ((b - a) * scale).length()).sum();
                *lengths_m.entry(owners).or_default() += length_m;
            }
        }
        let min_length_m = MIN_FRACTION_OF_LONGEST * lengths_m.values().copied().fold(0.0, f64::max);
        lengths_m.into_iter().filter(move |&(_, length_m)| length_m >= min_length_m).map(|(owners, _)| owners)
    }

    pub fn area_m2(&self, face: u32) -> f64 {
        let rings = outlines::polygon(&self.linework.arcs, &self.faces, face);
        rings.first().map_or(0.0, |shell| {
            rings.iter().map(|ring| signed_area(ring)).sum::<f64>() * self.cleaner.scale.at(shell[0]).area()
        })
    }

    /// Whether no disc as wide as the snapping distance fits in the union of `faces`.
    pub fn is_narrow(&self, faces: &[u32]) -> bool {
        let in_metres = |rings: &outlines::Rings| {
            let origin = Bounds::from_points(rings.iter().flatten().copied()).centre();
            let scale = self.cleaner.scale.at(origin);
            let coordinate = |&p: &DVec2| Coord::from(((p - origin) * scale).to_array());
            let mut lines = rings.iter().map(|ring| ring.iter().map(coordinate).collect());
            Polygon::new(lines.next().unwrap_or(LineString::empty()), lines.collect())
        };
        let radius_m = DISC_MARGIN * self.cleaner.snap_m / 2.0;
        let polygons = outlines::polygons(&self.linework.arcs, &self.faces, faces);
        !polygons.iter().any(|rings| holds_disc(&in_metres(rings), radius_m))
    }
}

fn holds_disc(polygon: &Polygon, radius: f64) -> bool {
    let area = polygon.unsigned_area();
    let disc_area = std::f64::consts::PI * radius * radius;
    if area < disc_area || width_across_longest_edge(polygon.exterior()) < 2.0 * radius {
        return false;
    }
    let rings = [polygon.exterior()].into_iter().chain(polygon.interiors());
    let perimeter: f64 = rings.map(|ring| Euclidean.length(ring)).sum();
    let max_area_near_rings = perimeter * radius + disc_area * polygon.interiors().len() as f64;
    area > max_area_near_rings || !polygon.buffer(-radius).0.is_empty()
}

/// The width of the strip that holds `ring` and runs along its longest edge. That spares most slivers a buffer.
fn width_across_longest_edge(ring: &LineString) -> f64 {
    let vector = |coordinate: Coord| DVec2::new(coordinate.x, coordinate.y);
    let edges = ring.lines().map(|edge| vector(edge.delta()));
    let longest = edges.max_by(|a, b| a.length_squared().total_cmp(&b.length_squared())).unwrap_or(DVec2::X);
    let along = longest.normalize_or(DVec2::X);
    Bounds::from_points(ring.coords().map(|&coordinate| DVec2::splat(along.perp_dot(vector(coordinate))))).size().x
}
