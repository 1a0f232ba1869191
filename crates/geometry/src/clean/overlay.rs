//! The faces into which all borders cut the plane, together with the features that cover each face.

use geo::{Area, Buffer, Euclidean, Length, LineString, Polygon};
use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::faces::Faces;
use super::linework::Linework;
use super::outlines::{Rings, polygon_of_face, union_of_faces};
use super::{Cleaner, owners};
use crate::geo_types::{to_polygon, to_position};
use crate::paths::{PathKind, Paths};
use crate::plane::{Bounds, signed_area};

/// A border that is at least this fraction of the longest counts as equally long.
const MIN_FRACTION_OF_LONGEST: f64 = 0.8;
/// `geo` computes buffers on a grid. Testing with a slightly larger disc makes sure that a face which is exactly as
/// wide as the snapping distance counts as narrow.
const DISC_MARGIN: f64 = 1.0001;

/// The faces of a coverage and their owners. A repair changes only the owners, so no vertex ever moves.
pub(super) struct Overlay<'a> {
    pub cleaner: &'a Cleaner,
    pub linework: Linework,
    pub faces: Faces,
    /// The features that cover each face, in ascending order.
    pub owners: Vec<Vec<u32>>,
}

impl<'a> Overlay<'a> {
    /// Builds the faces of `linework`, whose arcs must meet only at their ends.
    ///
    /// Neighbouring faces that have the same owners are merged, unless they have no owner and a bridge separates them.
    pub fn new(cleaner: &'a Cleaner, linework: Linework) -> Self {
        let mut faces = Faces::new(&linework);
        let owners = owners::of_faces(&linework, &faces);
        let mut to_merge = Vec::new();
        for (pair, is_bridge) in faces.face_pairs().zip(linework.bridge_flags()) {
            let [left, right] = pair.map(|face| &owners[face as usize]);
            if left == right && !(is_bridge && left.is_empty()) {
                to_merge.push(pair);
            }
        }
        faces.merge(to_merge);
        Self { cleaner, linework, faces, owners }
    }

    /// The numbers of all faces, without those that have been merged into others.
    pub fn all_faces(&self) -> impl Iterator<Item = u32> {
        (0..self.faces.count() as u32).filter(|&face| !self.faces.edges(face).is_empty())
    }

    pub fn owners_of(&self, face: u32) -> &[u32] {
        &self.owners[face as usize]
    }

    /// The faces that border on `face`. Each appears once for every arc between the two.
    pub fn neighbours_of(&self, face: u32) -> impl Iterator<Item = u32> {
        self.faces.edges(face).iter().map(|&edge| self.faces.right(edge)).filter(move |&other| other != face)
    }

    /// Each feature that covers any face, with the faces that it covers. Both are in ascending order.
    pub fn faces_by_owner(&self) -> Vec<(u32, Vec<u32>)> {
        let mut faces_of_owner: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
        for face in self.all_faces() {
            for &owner in self.owners_of(face) {
                faces_of_owner.entry(owner).or_default().push(face);
            }
        }
        let mut features = Vec::from_iter(faces_of_owner);
        features.sort_unstable();
        features
    }

    pub fn polygon_of(&self, face: u32) -> Rings {
        polygon_of_face(&self.linework.arcs, &self.faces, face)
    }

    /// A map in which each feature is the outline of its faces. That is valid whatever the feature's rings were.
    pub fn outlines(&self) -> Paths {
        let features = self.faces_by_owner();
        let polygons: Vec<Vec<Rings>> =
            features.par_iter().map(|(_, faces)| union_of_faces(&self.linework.arcs, &self.faces, faces)).collect();
        let mut map = Paths::default();
        for (&(feature, _), polygons) in features.iter().zip(polygons) {
            for (index, ring) in polygons.into_iter().flat_map(|rings| rings.into_iter().enumerate()) {
                map.push(if index == 0 { PathKind::Shell } else { PathKind::Hole }, feature, ring);
            }
        }
        map
    }

    /// Groups the covered neighbours of `face` by their owners, and returns the sets of owners that have about the
    /// longest border with it. Only the sets that `is_eligible` accepts are considered.
    pub fn longest_neighbours(&self, face: u32, is_eligible: impl Fn(&[u32]) -> bool) -> impl Iterator<Item = &[u32]> {
        let mut lengths_m: FxHashMap<&[u32], f64> = FxHashMap::default();
        for &edge in self.faces.edges(face) {
            let owners = self.owners_of(self.faces.right(edge));
            if !owners.is_empty() && is_eligible(owners) {
                let positions = self.linework.arcs.positions(edge.arc());
                let scale = self.cleaner.scale.at(positions[0]);
                let length_m: f64 =
                    positions.array_windows().map(|&[start, end]| ((end - start) * scale).length()).sum();
                *lengths_m.entry(owners).or_default() += length_m;
            }
        }
        let min_length_m = MIN_FRACTION_OF_LONGEST * lengths_m.values().copied().fold(0.0, f64::max);
        lengths_m.into_iter().filter(move |&(_, length_m)| length_m >= min_length_m).map(|(owners, _)| owners)
    }

    pub fn area_m2(&self, face: u32) -> f64 {
        let rings = self.polygon_of(face);
        let Some(shell) = rings.first() else { return 0.0 };
        rings.iter().map(|ring| signed_area(ring)).sum::<f64>() * self.cleaner.scale.at(shell[0]).area()
    }

    /// Whether the union of `faces` is *narrow*: no disc whose diameter is the snapping distance fits in it.
    pub fn is_narrow(&self, faces: &[u32]) -> bool {
        let radius_m = DISC_MARGIN * self.cleaner.snap_m / 2.0;
        let polygons = union_of_faces(&self.linework.arcs, &self.faces, faces);
        !polygons.into_iter().any(|rings| fits_disc(&self.to_metres(rings), radius_m))
    }

    /// Converts a polygon to metres from its own centre.
    fn to_metres(&self, mut rings: Rings) -> Polygon {
        let centre = Bounds::from_points(rings.iter().flatten().copied()).centre();
        let scale = self.cleaner.scale.at(centre);
        for position in rings.iter_mut().flatten() {
            *position = (*position - centre) * scale;
        }
        to_polygon(rings.iter().map(Vec::as_slice))
    }
}

/// Whether a disc of this `radius` fits inside `polygon`. Cheap tests decide most cases, so that few need a buffer.
fn fits_disc(polygon: &Polygon, radius: f64) -> bool {
    let area = polygon.unsigned_area();
    let disc_area = std::f64::consts::PI * radius * radius;
    if area < disc_area || width_across_longest_edge(polygon.exterior()) < 2.0 * radius {
        return false;
    }
    let rings = [polygon.exterior()].into_iter().chain(polygon.interiors());
    let perimeter: f64 = rings.map(|ring| Euclidean.length(ring)).sum();
    // No more of the polygon than this can be within `radius` of its rings.
    let max_area_near_rings = perimeter * radius + disc_area * polygon.interiors().len() as f64;
    area > max_area_near_rings || !polygon.buffer(-radius).0.is_empty()
}

/// The width of the narrowest strip that contains `ring` and is parallel to its longest edge.
fn width_across_longest_edge(ring: &LineString) -> f64 {
    let edges = ring.lines().map(|edge| to_position(edge.delta()));
    let longest = edges.max_by(|a, b| a.length_squared().total_cmp(&b.length_squared())).unwrap_or(DVec2::X);
    let direction = longest.normalize_or(DVec2::X);
    let offsets = ring.coords().map(|&coord| direction.perp_dot(to_position(coord)));
    Bounds::from_points(offsets.map(DVec2::splat)).size().x
}
