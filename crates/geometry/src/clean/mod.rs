//! Repairs a coverage.
//!
//! 1. All borders get a vertex where they cross, and cut the plane into faces. Each is covered by any number of features.
//! 2. Short bridges cut the cracks between polygons into faces too, even those that reach the outside.
//! 3. A narrow face that has no feature, or several, goes to a neighbour.
//! 4. Each feature becomes the outline of its faces, which is valid whatever its rings were.
//!
//! These steps are repeated until they change nothing, so a second run changes nothing either. The usual way to close
//! cracks moves vertices to each other. That can widen an overlap elsewhere, and each repetition could carry a vertex
//! further. Here no vertex moves: gaps and overlaps only ever shrink, which is also why the repetition ends.
//!
//! `geo`'s overlay would round every vertex to a grid of its own for each operation, and neighbours would no longer
//! match. So it only measures here, and a feature that needs no repair stays as it is, bit for bit.

mod bridges;
mod comparison;
mod faces;
mod gaps;
mod linework;
mod outlines;
mod overlaps;
mod overlay;
mod owners;
mod specks;
mod straighten;

use rustc_hash::{FxHashMap, FxHashSet};

use self::comparison::{changed_features, rings_of, shifts_m};
use self::linework::Linework;
pub use self::outlines::Rings;
use self::overlay::Overlay;
use crate::antimeridian::{Halves, Shifted, Window};
use crate::footprints::Footprints;
use crate::ground::GroundScale;
use crate::network::weld;
use crate::paths::{PathKind, Paths};
use crate::plane::signed_area;
use crate::{Error, check, solids};

/// Most maps are done after one pass, which a second confirms.
const MAX_PASSES: usize = 32;

/// How to clean.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cleaner {
    /// How wide a crack, a gap or an overlap may be that is closed.
    snap_m: f64,
    /// Whether wider overlaps go too, each to the smallest of its features.
    takes_all_overlaps: bool,
    /// How long the map's units are.
    scale: GroundScale,
}

/// What cleaning did, and what it left.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Repairs {
    /// Vertices that a border left or came to, within the snapping distance.
    pub vertices_snapped: usize,
    /// The furthest of those from the border's other course.
    pub furthest_m: f64,
    /// Gaps and cracks that went to a neighbour.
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
    /// Solids, and features with curves or other fixed rings, which took no part.
    pub skipped: Vec<u32>,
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
        self.skipped.extend(other.skipped);
    }
}

/// A repaired coverage.
#[derive(Default)]
pub struct CleanedPaths {
    /// The features that changed, in order, each with all its polygons.
    pub changed: Vec<(u32, Vec<Rings>)>,
    /// What that came to.
    pub repairs: Repairs,
}

impl Cleaner {
    /// Closes cracks, gaps and overlaps up to `snap_m` metres wide. Coordinates are taken to be metres.
    pub fn new(snap_m: f64) -> Self {
        Self { snap_m, takes_all_overlaps: false, scale: GroundScale::default() }
    }

    /// Whether wider overlaps are removed too. Each goes to the smallest of its features.
    pub fn remove_all_overlaps(self, takes_all_overlaps: bool) -> Self {
        Self { takes_all_overlaps, ..self }
    }

    /// Sets the length of the map's units on the ground.
    pub fn ground_scale(self, scale: GroundScale) -> Self {
        Self { scale, ..self }
    }

    /// The length of the map's units on the ground.
    pub fn scale(&self) -> &GroundScale {
        &self.scale
    }

    /// Repairs the polygons of `map`, as one coverage. Lines and points take no part.
    pub fn clean_paths(&self, map: &Paths) -> Result<CleanedPaths, Error> {
        if !(0.0..f64::INFINITY).contains(&self.snap_m) {
            return Err(Error::Tolerance(self.snap_m));
        }
        self.scale.validate()?;
        map.validate()?;
        match Window::if_needed(&[map], self.scale.wrap()) {
            Some(window) => self.clean_in_window(map, window),
            None => self.clean_in_plane(map),
        }
    }

    /// Cleans a map that must first be laid out so that it does not jump across the antimeridian.
    fn clean_in_window(&self, map: &Paths, window: Window) -> Result<CleanedPaths, Error> {
        let halves = Halves::new(map, window);
        let shifted = Shifted::new(&halves.map, window);
        let CleanedPaths { changed, mut repairs } = self.clean_in_plane(&shifted.map)?;
        let mut changed_halves: FxHashMap<u32, Vec<Rings>> = changed.into_iter().collect();
        for (&half, polygons) in &mut changed_halves {
            shifted.restore(half, polygons.iter_mut().flatten().flatten());
        }

        let mut changed = Vec::new();
        let mut first_half = 0;
        for features in halves.original_features.chunk_by(u32::eq) {
            let halves_of_feature = first_half..first_half + features.len() as u32;
            first_half = halves_of_feature.end;
            if !halves_of_feature.clone().any(|half| changed_halves.contains_key(&half)) {
                continue;
            }
            let mut polygons = Vec::new();
            for half in halves_of_feature {
                polygons.extend(changed_halves.remove(&half).unwrap_or_else(|| polygons_of(&halves.map, half)));
            }
            changed.push((features[0], polygons));
        }

        let emptied = changed.iter().filter(|(_, polygons)| polygons.is_empty());
        repairs.emptied = emptied.map(|&(feature, _)| feature).collect();
        for half in &mut repairs.skipped {
            *half = halves.original_features[*half as usize];
        }
        repairs.skipped.dedup();
        Ok(CleanedPaths { changed, repairs })
    }

    fn clean_in_plane(&self, map: &Paths) -> Result<CleanedPaths, Error> {
        let (original, passed_over) = free_rings(&solids::with_solids_fixed(map, &self.scale));
        let footprints = Footprints::new(map, |feature| passed_over.binary_search(&feature).is_ok());
        let made_valid = check::with_invalid_rings(&original).len();
        let mut repairs = Repairs { made_valid, skipped: passed_over, ..Repairs::default() };
        let mut current = original.clone();
        for _ in 0..MAX_PASSES {
            let repaired = self.pass(&current, &footprints, &mut repairs)?;
            if changed_features(&current, &repaired).is_empty() {
                return Ok(self.result(&original, &current, repairs));
            }
            current = repaired;
        }
        Err(Error::Tangled)
    }

    /// Takes each step once. What it repairs is added to `repairs`, and what it leaves replaces the earlier counts.
    fn pass(&self, map: &Paths, passed_over: &Footprints, repairs: &mut Repairs) -> Result<Paths, Error> {
        let tolerance = weld::tolerance(&map.coords);
        let overlay_of = |linework: Linework| Ok(Overlay::new(self, linework.noded().ok_or(Error::Tangled)?));
        let mut overlay = overlay_of(Linework::new(map.clone(), tolerance).with_touches_joined())?;
        let bridges = bridges::find(&overlay);
        if !bridges.is_empty() {
            overlay = overlay_of(overlay.linework.with_bridges(&bridges))?;
        }

        let former_faces = overlay.faces_by_owner().into_iter().collect();
        repairs.overlaps_removed += overlaps::remove(&mut overlay);
        repairs.gaps_closed += gaps::close(&mut overlay, passed_over);
        specks::give_away(&mut overlay, &former_faces);
        repairs.overlapping_pairs_left = overlaps::count_pairs(&overlay);
        repairs.gaps_left = gaps::count_remaining(&mut overlay, passed_over);
        Ok(straighten::without_needless_vertices(overlay.outlines(), map, tolerance))
    }

    fn result(&self, original: &Paths, repaired: &Paths, mut repairs: Repairs) -> CleanedPaths {
        let features = changed_features(original, repaired);
        let rounding = weld::tolerance(&original.coords);
        for maps in [[original, repaired], [repaired, original]] {
            let shifts_m = shifts_m(self, maps, &features, rounding);
            repairs.vertices_snapped += shifts_m.len();
            repairs.furthest_m = shifts_m.into_iter().fold(repairs.furthest_m, f64::max);
        }
        repairs.emptied.extend(features.iter().filter(|&&feature| rings_of(repaired, feature).is_empty()));
        let changed = features.into_iter().map(|feature| (feature, wound_as_before(original, repaired, feature)));
        CleanedPaths { changed: changed.collect(), repairs }
    }
}

/// The polygons of one feature of a map that has only rings.
fn polygons_of(map: &Paths, feature: u32) -> Vec<Rings> {
    let polygons = rings_of(map, feature).chunk_by(|_, next| next.is_hole());
    polygons.map(|rings| rings.iter().map(|ring| map.coords_of(ring).to_vec()).collect()).collect()
}

/// The polygons of `feature` in `repaired`, whose shells run the way that its largest ring did in `original`.
fn wound_as_before(original: &Paths, repaired: &Paths, feature: u32) -> Vec<Rings> {
    let areas = rings_of(original, feature).iter().map(|ring| signed_area(original.coords_of(ring)));
    let was_clockwise = areas.max_by(|a, b| a.abs().total_cmp(&b.abs())).is_some_and(|area| area < 0.0);
    let mut polygons = polygons_of(repaired, feature);
    if was_clockwise {
        for ring in polygons.iter_mut().flatten() {
            ring.reverse();
        }
    }
    polygons
}

/// The rings that may change, and the features whose rings may not.
fn free_rings(map: &Paths) -> (Paths, Vec<u32>) {
    let rings = || map.paths.iter().filter(|path| path.is_ring() && !path.range().is_empty());
    let mut fixed: Vec<u32> = rings().filter(|ring| ring.fixed).map(|ring| ring.feature).collect();
    fixed.dedup();
    let (is_fixed, mut free): (FxHashSet<u32>, _) = (fixed.iter().copied().collect(), Paths::default());
    for ring in rings().filter(|ring| !is_fixed.contains(&ring.feature)) {
        let is_first = free.paths.last().is_none_or(|last| last.feature != ring.feature);
        free.push(
            if is_first { PathKind::Shell } else { ring.kind },
            ring.feature,
            map.coords_of(ring).iter().copied(),
        );
    }
    (free, fixed)
}
