//! Lays lines on the ground. The same records serve as volumes and as raised polylines.

use std::sync::Arc;

use crate::lod::{LodMap, Tolerance, rung_m};
use bevy::math::DVec2;
use drape_render::{Heights, ProfileSample, Shared};
use drape_style::DistanceRange;

use crate::mesh::arcs::StrokeTag;
use crate::mesh::lattice::Lattice;
use crate::mesh::lod_mesh::{Item, Ladder, Mesh};
use crate::mesh::vertices::{BREAK, Record};
use crate::style::resolved::STYLES_PER_PASS;

/// Segments are cut to this fraction of the ground, or 32-bit floats could not place them up close.
pub const LONGEST_SHARE: f64 = 1.0 / 48.0;
/// The bits of a stroke record's word that hold its slack, as the top of a float.
const SLACK: u32 = 0x7FFF_0000;

/// Adds to segments just the vertices that they need to follow the ground.
pub struct Draper<'a> {
    ground: &'a dyn Heights,
    lattice: Lattice,
    tolerance_m: f64,
    longest_m: f64,
    is_dashed: bool,
    profile: Vec<ProfileSample>,
    open: Vec<usize>,
}

impl<'a> Draper<'a> {
    /// Its segments keep within `tolerance_m` of the ground, and record how far they do stray.
    pub fn new(ground: &'a (dyn Heights + 'static), lattice: Lattice, tolerance_m: f64, is_dashed: bool) -> Self {
        let longest_m = ground.span_m() * LONGEST_SHARE;
        Self { ground, lattice, tolerance_m, longest_m, is_dashed, profile: Vec::new(), open: Vec::new() }
    }

    /// Adds a chain of positions, each with the length of line before it. Returns its first record, which
    /// is the last one of `mesh` if the chain goes on from there.
    pub fn add(&mut self, chain: impl Iterator<Item = (DVec2, f32)>, paint: u16, mesh: &mut Mesh) -> usize {
        let (mut first, mut last) = (None, None);
        for end in chain {
            let Some(start) = last.replace(end) else { continue };
            self.ground.profile(start.0, end.0, &mut self.profile);
            if self.profile.len() < 2 {
                continue;
            }
            let length_m = start.0.distance(end.0);
            let push = |mesh: &mut Mesh, sample: ProfileSample| {
                let at =
                    self.lattice.fix(if sample.fraction < 1.0 { start.0.lerp(end.0, sample.fraction) } else { end.0 });
                mesh.records.push(Record {
                    at: at.into(),
                    third: (sample.height_m as f32).to_bits(),
                    word: BREAK | u32::from(paint),
                });
                if self.is_dashed {
                    mesh.alongs_m.push(start.1 + (end.1 - start.1) * sample.fraction as f32);
                }
            };
            let goes_on = self.profile[0].fraction == 0.0
                && mesh.records.last().is_some_and(|last| last.at == self.lattice.fix(start.0).to_array())
                && mesh.alongs_m.last().is_none_or(|&along_m| (along_m - start.1).abs() <= 1e-5 * start.1);
            if !goes_on {
                push(mesh, self.profile[0]);
            }
            first.get_or_insert(mesh.records.len() - 1);

            // Douglas-Peucker on the profile, from the left.
            let mut from = 0;
            self.open.push(self.profile.len() - 1);
            while let Some(&to) = self.open.last() {
                let (a, b) = (self.profile[from], self.profile[to]);
                let rise = (b.height_m - a.height_m) / (b.fraction - a.fraction).max(f64::MIN_POSITIVE);
                let (mut worst, mut error_m, mut slack_m) = (from, 0.0, b.slack_m);
                for (i, sample) in self.profile.iter().enumerate().take(to).skip(from + 1) {
                    let off_m = (sample.height_m - a.height_m - rise * (sample.fraction - a.fraction)).abs();
                    slack_m = slack_m.max(sample.slack_m);
                    if off_m > error_m {
                        (worst, error_m) = (i, off_m);
                    }
                }
                if error_m > self.tolerance_m {
                    self.open.push(worst);
                    continue;
                }
                let word = (((error_m + slack_m) as f32).to_bits() + 0xFFFF) & SLACK | u32::from(paint);
                let parts = (length_m * (b.fraction - a.fraction) / self.longest_m) as u32 + 1;
                for part in (0..parts).rev().map(|left| f64::from(left) / f64::from(parts)) {
                    mesh.records.last_mut().into_iter().for_each(|record| record.word = word);
                    let (fraction, height_m) =
                        (b.fraction + (a.fraction - b.fraction) * part, b.height_m + (a.height_m - b.height_m) * part);
                    push(mesh, ProfileSample { fraction, height_m, ..b });
                }
                from = to;
                self.open.pop();
            }
        }
        first.unwrap_or(mesh.records.len().saturating_sub(1))
    }
}

/// What a ladder of strokes is built from, besides its map.
#[derive(Clone, PartialEq)]
pub struct StrokePlan {
    pub arcs: Vec<(u32, StrokeTag)>,
    /// Of each paint. Those that differ in these are in different batches.
    pub distances: Vec<DistanceRange>,
    /// So many classes of size fraction a batch, which has the number of the largest.
    pub classes_per_batch: u8,
    pub is_dashed: bool,
    /// Gives each piece a paint of its own instead, as far as one pass has paints.
    pub by_piece: bool,
    /// The most exaggeration that heights must be good for.
    pub exaggeration: f64,
}

impl StrokePlan {
    /// The largest class in a batch, and the distances at which it shows.
    pub fn batch(&self, number: u32) -> (u8, DistanceRange) {
        (number as u8, self.distances[(number >> u8::BITS) as usize])
    }

    pub fn ladder(&self, map: &Shared<LodMap>, lattice: Lattice) -> Ladder {
        let (&Self { is_dashed, by_piece, exaggeration, .. }, shared) = (self, map.clone());
        let alongs_m = if is_dashed { crate::mesh::arcs::alongs_m(&map.topology) } else { Vec::new() };
        let mesher = move |items: &[Item], tolerance: Tolerance, mesh: &mut Mesh, begin: &mut dyn FnMut(usize)| {
            let (map, span_m) = (&shared, shared.ground.span_m());
            // A rung is drawn from where it is a pixel. ε may be drawn from anywhere.
            let height_error_m =
                if let Tolerance::Rung(metres) = tolerance { metres } else { rung_m(span_m, 0) } / exaggeration;
            let mut draper = Draper::new(&*map.ground.0, lattice, height_error_m, is_dashed);
            for item in items {
                let along = |(point, p): (usize, DVec2)| (p, alongs_m.get(point).copied().unwrap_or(0.0));
                let paint = if by_piece { item.piece % STYLES_PER_PASS } else { item.tag as u32 };
                begin(draper.add(map.kept(item.piece, tolerance).map(along), paint as u16, mesh));
            }
        };
        let first_alike =
            |own: &DistanceRange| self.distances.iter().position(|other| other == own).unwrap_or(0) as u32;
        let firsts_alike: Vec<u32> = self.distances.iter().map(first_alike).collect();
        let batch_of = |StrokeTag { paint, class }: StrokeTag| {
            firsts_alike[usize::from(paint)] << u8::BITS
                | u32::from(class - class.saturating_sub(1) % self.classes_per_batch)
        };
        let arcs = self.arcs.iter().map(|&(arc, tag)| (arc, batch_of(tag), tag.bits().into()));
        Ladder::new(map, arcs, Arc::new(mesher))
    }
}
