//! Gives narrow gaps and overlaps to a neighbour.

use geo::{Area, Buffer, Coord, Euclidean, Length, LineString, Polygon};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::faces::{Faces, OUTSIDE};
use super::{Cleaner, Repairs, outlines};
use crate::network::Arcs;
use crate::plane::length_of;

/// Faces, of which no two neighbours had the same owners at first.
pub(super) struct Ground<'a> {
    pub arcs: &'a Arcs,
    pub faces: &'a Faces,
    /// The features that cover each face.
    pub owners: Vec<Vec<u32>>,
}

/// A face that no feature covers, or several do.
struct Flaw {
    face: u32,
    is_narrow: bool,
}

impl Ground<'_> {
    /// Changes the owners, and counts that in `repairs`.
    pub fn merge(&mut self, cleaner: &Cleaner, repairs: &mut Repairs) {
        let flawed = (0..self.faces.count() as u32).into_par_iter().filter(|&face| self.is_flawed(face));
        let flaws =
            flawed.map(|face| Flaw { face, is_narrow: is_narrow(&self.in_metres(face, cleaner), cleaner.snap_m) });
        let (gaps, mut overlaps): (Vec<Flaw>, Vec<Flaw>) = flaws.partition(|flaw| self.owners_of(flaw.face).is_empty());
        let narrow: FxHashSet<u32> = overlaps.iter().filter(|flaw| flaw.is_narrow).map(|flaw| flaw.face).collect();
        let lasting = self.real_faces().filter(|face| !narrow.contains(face));
        let has_ground: FxHashSet<u32> = lasting.flat_map(|face| self.owners_of(face)).copied().collect();
        let areas_m2 = if cleaner.takes_all_overlaps { self.areas_m2(cleaner) } else { FxHashMap::default() };

        // A face goes to one with fewer owners, which is then settled already.
        overlaps.sort_by_key(|flaw| self.owners_of(flaw.face).len());
        for Flaw { face, is_narrow } in overlaps {
            let mut owners = self.owners_of(face).to_vec();
            if is_narrow && owners.iter().any(|owner| !has_ground.contains(owner)) {
                // This is all that they have.
                owners.retain(|owner| !has_ground.contains(owner));
            } else if is_narrow {
                let are_fewer =
                    |others: &[u32]| others.len() < owners.len() && others.iter().all(|own| owners.contains(own));
                let beyond = || self.faces.sides(face).iter().map(|&side| self.faces.right(side));
                let is_part_of_wide = beyond().any(|other| self.owners_of(other).len() > 1 && !narrow.contains(&other));
                let any_one = || self.longest_neighbour(face, |others| others.len() == 1 && !is_part_of_wide);
                owners = self.longest_neighbour(face, are_fewer).or_else(any_one).unwrap_or(owners);
            }
            if cleaner.takes_all_overlaps {
                owners = Vec::from_iter(owners.into_iter().min_by(|a, b| areas_m2[a].total_cmp(&areas_m2[b])));
            }
            repairs.overlaps_removed += usize::from(owners != self.owners_of(face));
            self.owners[face as usize] = owners;
        }
        for Flaw { face, is_narrow } in gaps {
            match is_narrow.then(|| self.longest_neighbour(face, |_| true)).flatten() {
                Some(owners) => (self.owners[face as usize], repairs.gaps_closed) = (owners, repairs.gaps_closed + 1),
                None => repairs.gaps_left += 1,
            }
        }
        let pairs = self.real_faces().map(|face| self.owners_of(face)).flat_map(|owners| {
            (0..owners.len())
                .flat_map(move |later| owners[..later].iter().map(move |&earlier| (earlier, owners[later])))
        });
        repairs.overlapping_pairs_left = pairs.collect::<FxHashSet<_>>().len();
    }

    /// The faces of each feature.
    pub fn faces_by_owner(&self) -> FxHashMap<u32, Vec<u32>> {
        let mut faces_of: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
        for face in self.real_faces() {
            self.owners_of(face).iter().for_each(|&owner| faces_of.entry(owner).or_default().push(face));
        }
        faces_of
    }

    /// Snapping can pinch a speck off a polygon. So a feature with more parts than it had gives the smallest to a neighbour.
    pub fn give_away_specks(&mut self, cleaner: &Cleaner, former_parts: impl Fn(u32) -> usize) {
        let mut features: Vec<(u32, Vec<u32>)> =
            self.faces_by_owner().into_iter().filter(|(_, own)| own.len() > 1).collect();
        features.sort_unstable();
        for (feature, own) in features {
            let parts = outlines::groups(self.faces, &own);
            let area_m2 =
                |part: &[u32]| part.iter().map(|&face| self.in_metres(face, cleaner).unsigned_area()).sum::<f64>();
            let excess = parts.len().saturating_sub(former_parts(feature).max(1));
            let mut parts: Vec<(f64, Vec<u32>)> =
                parts.into_iter().filter(|_| excess > 0).map(|part| (area_m2(&part), part)).collect();
            parts.sort_by(|(one, _), (other, _)| one.total_cmp(other));
            let specks = parts.into_iter().take(excess).filter(|(area_m2, _)| *area_m2 < cleaner.snap_m.powi(2));
            for face in specks.flat_map(|(_, part)| part) {
                if let Some(owners) = self.longest_neighbour(face, |others| !others.contains(&feature)) {
                    self.owners[face as usize] = owners;
                }
            }
        }
    }

    fn real_faces(&self) -> impl Iterator<Item = u32> {
        (0..self.faces.count() as u32).filter(|&face| !self.faces.sides(face).is_empty())
    }

    fn owners_of(&self, face: u32) -> &[u32] {
        &self.owners[face as usize]
    }

    /// A hole that has the same polygons all round it is meant to be empty.
    fn is_flawed(&self, face: u32) -> bool {
        let beyond = self.faces.sides(face).iter().map(|&side| self.faces.right(side)).filter(|&other| other != face);
        let mut around = beyond.map(|other| self.owners_of(other));
        match (self.owners_of(face), around.next()) {
            ([], Some(first)) => face != OUTSIDE && around.any(|owners| owners != first),
            ([_, _, ..], Some(_)) => true,
            _ => false,
        }
    }

    /// Of the owners that are `fit`, those who have the longest border with `face`.
    fn longest_neighbour(&self, face: u32, fit: impl Fn(&[u32]) -> bool) -> Option<Vec<u32>> {
        let mut lengths: FxHashMap<&[u32], f64> = FxHashMap::default();
        for &side in self.faces.sides(face) {
            let length = length_of(&self.arcs.points[self.arcs.range(side.arc())]);
            *lengths.entry(self.owners_of(self.faces.right(side))).or_default() += length;
        }
        let fitting = lengths.into_iter().filter(|(owners, _)| !owners.is_empty() && fit(owners));
        let longest =
            fitting.max_by(|(one, length), (other, other_length)| length.total_cmp(other_length).then(other.cmp(one)));
        longest.map(|(owners, _)| owners.to_vec())
    }

    /// A face, in metres from one of its corners.
    fn in_metres(&self, face: u32, cleaner: &Cleaner) -> Polygon {
        let rings = outlines::polygon(self.arcs, self.faces, face);
        let origin = rings.iter().flatten().next().copied().unwrap_or_default();
        let scale = cleaner.scale.at(origin);
        let mut lines =
            rings.iter().map(|ring| ring.iter().map(|&p| Coord::from(((p - origin) * scale).to_array())).collect());
        Polygon::new(lines.next().unwrap_or(LineString::empty()), lines.collect())
    }

    fn areas_m2(&self, cleaner: &Cleaner) -> FxHashMap<u32, f64> {
        let mut areas_m2 = FxHashMap::default();
        for face in self.real_faces().filter(|&face| !self.owners_of(face).is_empty()) {
            let area_m2 = self.in_metres(face, cleaner).unsigned_area();
            self.owners_of(face).iter().for_each(|&owner| *areas_m2.entry(owner).or_default() += area_m2);
        }
        areas_m2
    }
}

/// Whether no disc of diameter `width` fits in `face`.
fn is_narrow(face: &Polygon, width: f64) -> bool {
    let (area, radius) = (face.unsigned_area(), width / 2.0);
    let disc = std::f64::consts::PI * radius * radius;
    let perimeter: f64 = [face.exterior()].into_iter().chain(face.interiors()).map(|ring| Euclidean.length(ring)).sum();
    let most_near_its_rings = perimeter * radius + disc * face.interiors().len() as f64;
    area < disc || (area <= most_near_its_rings && face.buffer(-radius).0.is_empty())
}
