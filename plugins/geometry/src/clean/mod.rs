//! Repairs a coverage.
//!
//! 1. Open borders that are near each other are snapped together. That closes cracks, even those that reach the outside.
//! 2. All borders get a vertex where they cross, and cut the plane into faces. Each is covered by any number of features.
//! 3. A narrow face that has no feature, or several, goes to the neighbour that it has the longest border with.
//! 4. Each feature becomes the outline of its faces, which is valid whatever its rings were.
//!
//! `geo`'s overlay would round every vertex to a grid of its own for each operation, and neighbours would no longer
//! match. So it only measures here, and a feature that needs no repair stays as it is, bit for bit.

mod faces;
mod linework;
mod merge;
mod outlines;
mod owners;
mod snap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use self::faces::Faces;
use self::linework::Linework;
use self::merge::Ground;
pub use self::outlines::Rings;
use crate::antimeridian::{Shifted, Window};
use crate::ground::GroundScale;
use crate::network::weld;
use crate::paths::{Path, PathKind, Paths};
use crate::plane::{key, signed_area};
use crate::{Error, check};

/// How to clean.
#[derive(Clone, Debug)]
pub struct Cleaner {
    /// How far a border may be snapped, and how wide a gap or an overlap may be that is closed.
    pub snap_m: f64,
    /// Whether wider overlaps go too, each to the smallest of its features.
    pub takes_all_overlaps: bool,
    /// How long the map's units are.
    pub scale: GroundScale,
}

/// What cleaning did, and what it left.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Repairs {
    /// Vertices that were joined to another border.
    pub vertices_snapped: usize,
    /// No border was snapped further than this.
    pub furthest_m: f64,
    /// Gaps that snapping left, and that went to a neighbour.
    pub gaps_closed: usize,
    /// The same for overlaps.
    pub overlaps_removed: usize,
    /// Features that had an invalid ring.
    pub made_valid: usize,
    /// Gaps that are too wide.
    pub gaps_left: usize,
    /// Pairs of features that still overlap.
    pub overlapping_pairs_left: usize,
    /// Features that have no area any more, or never had.
    pub emptied: Vec<u32>,
    /// Features with curves or other fixed rings, which took no part.
    pub passed_over: Vec<u32>,
}

impl Repairs {
    /// Adds those of another layer.
    pub fn add(&mut self, other: Self) {
        self.vertices_snapped += other.vertices_snapped;
        self.furthest_m = self.furthest_m.max(other.furthest_m);
        self.gaps_closed += other.gaps_closed;
        self.overlaps_removed += other.overlaps_removed;
        self.made_valid += other.made_valid;
        self.gaps_left += other.gaps_left;
        self.overlapping_pairs_left += other.overlapping_pairs_left;
        self.emptied.extend(other.emptied);
        self.passed_over.extend(other.passed_over);
    }
}

/// A repaired coverage.
#[derive(Default)]
pub struct Cleaned {
    /// The features that changed, in order, each with all its polygons.
    pub changed: Vec<(u32, Vec<Rings>)>,
    /// What that came to.
    pub repairs: Repairs,
}

impl Cleaner {
    /// Repairs the polygons of `map`, as one coverage. Lines and points take no part.
    pub fn clean(&self, map: &Paths) -> Result<Cleaned, Error> {
        if !(0.0..f64::INFINITY).contains(&self.snap_m) {
            return Err(Error::Tolerance(self.snap_m));
        }
        self.scale.validate()?;
        map.validate()?;
        let Some(window) = Window::if_needed(&[map], self.scale.wrap()) else { return self.clean_in_plane(map) };
        let shifted = Shifted::new(map, window);
        let mut cleaned = self.clean_in_plane(&shifted.map)?;
        for (feature, polygons) in &mut cleaned.changed {
            shifted.restore(*feature, polygons.iter_mut().flatten().flatten());
        }
        Ok(cleaned)
    }

    fn clean_in_plane(&self, map: &Paths) -> Result<Cleaned, Error> {
        let (original, passed_over) = free_rings(map);
        let made_valid = check::with_invalid_rings(&original).len();
        let linework = Linework::new(original.clone(), weld::tolerance(original.bounds())).with_touches_joined();
        let (linework, snapped) = snap::snap(linework, self.snap_m, &self.scale);
        let linework = linework.noded().ok_or(Error::Tangled)?;
        let (vertices_snapped, furthest_m) = (snapped.vertices, snapped.furthest_m());
        let mut repairs = Repairs { vertices_snapped, furthest_m, made_valid, passed_over, ..Repairs::default() };

        let mut faces = Faces::new(&linework);
        let owners = owners::of_faces(&linework, &faces);
        let alike: Vec<_> = faces.neighbours().filter(|&[a, b]| owners[a as usize] == owners[b as usize]).collect();
        faces.join(alike);
        let mut ground = Ground { arcs: &linework.arcs, faces: &faces, owners };
        ground.merge(self, &mut repairs);
        let former_parts = |feature: u32| {
            let rings = original.paths[original.range_of_feature(feature)].iter();
            rings.filter(|ring| ring.kind == PathKind::Shell).count()
        };
        ground.give_away_specks(self, former_parts);

        let faces_of = ground.faces_by_owner();
        let repaired = |rings: &[Path]| {
            let own_faces = faces_of.get(&rings[0].feature).map_or(&[][..], Vec::as_slice);
            let mut polygons = outlines::polygons(&linework.arcs, &faces, own_faces);
            if signed_area(original.of(&rings[0])) < 0.0 {
                polygons.iter_mut().flatten().for_each(|ring| ring.reverse());
            }
            (!is_same(&original, rings, &polygons)).then_some((rings[0].feature, polygons))
        };
        let changed: Vec<_> = original.paths.par_chunk_by(|a, b| a.feature == b.feature).filter_map(repaired).collect();
        repairs.emptied.extend(changed.iter().filter(|(_, polygons)| polygons.is_empty()).map(|&(feature, _)| feature));
        Ok(Cleaned { changed, repairs })
    }
}

/// The rings that may change, and the features whose rings may not.
fn free_rings(map: &Paths) -> (Paths, Vec<u32>) {
    let rings = || map.paths.iter().filter(|path| path.is_ring() && !path.range().is_empty());
    let mut fixed: Vec<u32> = rings().filter(|ring| ring.fixed).map(|ring| ring.feature).collect();
    fixed.dedup();
    let (is_fixed, mut free): (FxHashSet<u32>, _) = (fixed.iter().copied().collect(), Paths::default());
    for ring in rings().filter(|ring| !is_fixed.contains(&ring.feature)) {
        let is_first = free.paths.last().is_none_or(|last| last.feature != ring.feature);
        free.push(if is_first { PathKind::Shell } else { ring.kind }, ring.feature, map.of(ring).iter().copied());
    }
    (free, fixed)
}

/// Whether `polygons` are `rings` again, but for where each starts and which way it runs.
fn is_same(map: &Paths, rings: &[Path], polygons: &[Rings]) -> bool {
    type Segments = Vec<[[u64; 2]; 2]>;
    fn segments(ring: &[glam::DVec2]) -> Segments {
        let ends = ring.array_windows().map(|&[a, b]| [key(a).min(key(b)), key(a).max(key(b))]);
        let mut segments: Segments = ends.filter(|[a, b]| a != b).collect();
        segments.sort_unstable();
        segments
    }
    let sorted = |mut polygons: Vec<Vec<Segments>>| {
        polygons.iter_mut().for_each(|rings| rings[1..].sort_unstable());
        polygons.sort_unstable();
        polygons
    };
    let parts = rings.chunk_by(|_, next| next.kind == PathKind::Hole);
    let old = parts.map(|part| part.iter().map(|ring| segments(map.of(ring))).collect()).collect();
    sorted(old) == sorted(polygons.iter().map(|rings| rings.iter().map(|ring| segments(ring)).collect()).collect())
}
