//! Runs the steps of cleaning again and again, until they change nothing.

use rustc_hash::{FxHashMap, FxHashSet};

use super::comparison::{changed_features, vertex_shifts_m};
use super::linework::Linework;
use super::overlay::Overlay;
use super::straighten::without_needless_vertices;
use super::{Cleaner, Repairs, Rings, bridges, gaps, overlaps, specks};
use crate::Error;
use crate::antimeridian::{Halves, LongitudeWindow, ShiftedMap};
use crate::check::features_with_invalid_rings;
use crate::footprints::Footprints;
use crate::network::weld;
use crate::paths::{PathKind, Paths, parts_of};
use crate::plane::signed_area;
use crate::solids::with_solids_fixed;

/// Most maps are clean after one pass, and a second pass confirms that.
const MAX_PASSES: usize = 32;

/// The result of [`Cleaner::clean_paths`].
#[derive(Default)]
pub struct CleanedPaths {
    /// The index of each feature that changed, with all the polygons that it now has. They are in ascending order.
    pub changed: Vec<(u32, Vec<Rings>)>,
    /// What was repaired, and what was left.
    pub repairs: Repairs,
}

impl Cleaner {
    /// Does the work of [`Cleaner::clean`] on flat arrays, and returns only the features that changed.
    ///
    /// Lines and points are ignored. Features that have a fixed ring, and 3D objects, are skipped.
    pub fn clean_paths(&self, map: &Paths) -> Result<CleanedPaths, Error> {
        if !(0.0..f64::INFINITY).contains(&self.snap_m) {
            return Err(Error::Tolerance(self.snap_m));
        }
        self.scale.validate()?;
        map.validate()?;
        match LongitudeWindow::if_needed(&[map], self.scale.wrap()) {
            Some(window) => self.clean_in_window(map, window),
            None => self.clean_in_plane(map),
        }
    }

    /// Cleans a map that crosses the antimeridian, by shifting its longitudes into a `window` where they are
    /// continuous.
    ///
    /// A feature that its file has cut at 180° is cleaned as separate [`Halves`], which are then put together again.
    fn clean_in_window(&self, map: &Paths, window: LongitudeWindow) -> Result<CleanedPaths, Error> {
        let halves = Halves::new(map, window);
        let shifted = ShiftedMap::new(&halves.map, window);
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

        repairs.emptied = emptied_features(&changed);
        for half in &mut repairs.skipped {
            *half = halves.original_features[*half as usize];
        }
        repairs.skipped.dedup();
        Ok(CleanedPaths { changed, repairs })
    }

    /// Cleans a map whose coordinates do not wrap round.
    fn clean_in_plane(&self, map: &Paths) -> Result<CleanedPaths, Error> {
        let (original, skipped) = split_off_fixed_features(&with_solids_fixed(map, &self.scale));
        let skipped_footprints = Footprints::new(map, |feature| skipped.binary_search(&feature).is_ok());
        let made_valid = features_with_invalid_rings(&original).len();
        let mut repairs = Repairs { made_valid, skipped, ..Repairs::default() };
        let mut current = original.clone();
        for _ in 0..MAX_PASSES {
            let repaired = self.run_pass(&current, &skipped_footprints, &mut repairs)?;
            if changed_features(&current, &repaired).is_empty() {
                return Ok(self.describe_changes(&original, &current, repairs));
            }
            current = repaired;
        }
        Err(Error::Tangled)
    }

    /// Takes each step once, and returns the repaired rings.
    ///
    /// The counts of what was repaired are added to `repairs`. The counts of what is left replace the earlier ones.
    fn run_pass(&self, map: &Paths, skipped_footprints: &Footprints, repairs: &mut Repairs) -> Result<Paths, Error> {
        let tolerance = weld::tolerance(&map.coords);
        let linework = Linework::new(map.clone(), tolerance).with_touches_joined();
        let mut overlay = Overlay::new(self, linework.with_all_contacts_joined()?);
        let bridges = bridges::find(&overlay);
        if !bridges.is_empty() {
            overlay = Overlay::new(self, overlay.linework.with_bridges(&bridges).with_all_contacts_joined()?);
        }

        let original_faces = overlay.faces_by_owner().into_iter().collect();
        repairs.overlaps_removed += overlaps::remove(&mut overlay);
        repairs.gaps_closed += gaps::close(&mut overlay, skipped_footprints);
        specks::give_away(&mut overlay, &original_faces);
        repairs.overlapping_pairs_left = overlaps::count_pairs(&overlay);
        repairs.gaps_left = gaps::count_remaining(&mut overlay, skipped_footprints);
        Ok(without_needless_vertices(overlay.outlines(), map, tolerance))
    }

    /// Collects the features that differ between `original` and `repaired`, and completes `repairs`.
    fn describe_changes(&self, original: &Paths, repaired: &Paths, mut repairs: Repairs) -> CleanedPaths {
        let features = changed_features(original, repaired);
        let rounding = weld::tolerance(&original.coords);
        for [from, to] in [[original, repaired], [repaired, original]] {
            let shifts_m = vertex_shifts_m(self, from, to, &features, rounding);
            repairs.vertices_snapped += shifts_m.len();
            repairs.furthest_m = shifts_m.into_iter().fold(repairs.furthest_m, f64::max);
        }
        let changed: Vec<_> =
            features.into_iter().map(|feature| (feature, wound_as_before(original, repaired, feature))).collect();
        repairs.emptied = emptied_features(&changed);
        CleanedPaths { changed, repairs }
    }
}

fn emptied_features(changed: &[(u32, Vec<Rings>)]) -> Vec<u32> {
    changed.iter().filter(|(_, polygons)| polygons.is_empty()).map(|&(feature, _)| feature).collect()
}

/// The polygons of one feature of a map that has only rings.
fn polygons_of(map: &Paths, feature: u32) -> Vec<Rings> {
    let polygons = parts_of(map.paths_of_feature(feature));
    polygons.map(|rings| rings.iter().map(|ring| map.coords_of(ring).to_vec()).collect()).collect()
}

/// The polygons of `feature` in `repaired`, with their shells running the way that its largest ring ran in `original`.
fn wound_as_before(original: &Paths, repaired: &Paths, feature: u32) -> Vec<Rings> {
    let areas = original.paths_of_feature(feature).iter().map(|ring| signed_area(original.coords_of(ring)));
    let was_clockwise = areas.max_by(|a, b| a.abs().total_cmp(&b.abs())).is_some_and(|area| area < 0.0);
    let mut polygons = polygons_of(repaired, feature);
    if was_clockwise {
        for ring in polygons.iter_mut().flatten() {
            ring.reverse();
        }
    }
    polygons
}

/// Returns the rings of the features that may be cleaned, and the sorted indices of the features that have a fixed
/// ring.
fn split_off_fixed_features(map: &Paths) -> (Paths, Vec<u32>) {
    let rings = || map.paths.iter().filter(|path| path.is_ring() && !path.range().is_empty());
    let mut fixed_features: Vec<u32> = rings().filter(|ring| ring.fixed).map(|ring| ring.feature).collect();
    fixed_features.dedup();
    let fixed_set: FxHashSet<u32> = fixed_features.iter().copied().collect();

    let mut free = Paths::default();
    for ring in rings().filter(|ring| !fixed_set.contains(&ring.feature)) {
        // If a feature's shell is empty, its first hole must not become a hole of the feature before.
        let starts_feature = free.paths.last().is_none_or(|last| last.feature != ring.feature);
        let kind = if starts_feature { PathKind::Shell } else { ring.kind };
        free.push(kind, ring.feature, map.coords_of(ring).iter().copied());
    }
    (free, fixed_features)
}
