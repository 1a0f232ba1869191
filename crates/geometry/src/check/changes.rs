//! Compares a map with its simplification, whichever tool made that. Features are paired by their indices.

use glam::DVec2;
use rayon::prelude::*;

use super::fault::{Fault, FaultKind, restore_longitudes, sort_faults};
use super::growth::GrowthTest;
use super::pairing::{PathPair, pair_paths};
use super::side_changes::SideTest;
use super::survey::{Survey, changed_junctions, new_faults};
use crate::antimeridian::{LongitudeWindow, UnrolledMap, move_near_map};
use crate::ground::GroundScale;
use crate::network::weld;
use crate::paths::Paths;

/// Lengths that differ by less than this fraction are equal but for rounding.
const RELATIVE_ROUNDING: f64 = 1e-9;

/// The result of comparing a map with its simplification.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Changes {
    /// The faults that the original did not have, sorted by kind and then by feature.
    pub faults: Vec<Fault>,
    /// The largest distance in metres from an original vertex to its simplified path.
    pub deviation_m: f64,
}

/// Compares one layer `before` and `after` simplification. Both must pass [`Paths::validate`].
///
/// A `control` point that has changed sides is a fault, and so is a path that has moved by more than `epsilon_m`.
/// Distances count Z where both maps have heights.
pub fn find_changes(
    before: &Paths,
    after: &Paths,
    control: &[DVec2],
    scale: &GroundScale,
    epsilon_m: Option<f64>,
) -> Changes {
    let Some(window) = LongitudeWindow::if_needed(&[before, after], scale.wrap()) else {
        let mut control = control.to_vec();
        move_near_map(&mut control, before, scale.wrap());
        return Comparison { before, after, scale, window: None }.run(&control, epsilon_m);
    };
    let [before, after] = &[before, after].map(|map| UnrolledMap::new(map, window).map);
    let control: Vec<DVec2> = control.iter().map(|&point| window.move_inside(point)).collect();
    let changes = Comparison { before, after, scale, window: Some(window) }.run(&control, epsilon_m);
    Changes { faults: restore_longitudes(changes.faults, window), ..changes }
}

/// Two versions of a map, both of which can be treated as lying in the plane.
struct Comparison<'a> {
    before: &'a Paths,
    after: &'a Paths,
    scale: &'a GroundScale,
    /// The window that the maps were unrolled into, if they were. Vertices outside it are copies, and are not measured.
    window: Option<LongitudeWindow>,
}

impl Comparison<'_> {
    fn run(&self, control: &[DVec2], epsilon_m: Option<f64>) -> Changes {
        let &Self { before, after, scale, .. } = self;
        let (pairs, mut faults) = pair_paths(before, after);
        let (old_survey, new_survey) = rayon::join(|| Survey::new(before), || Survey::new(after));
        let bounds = before.bounds();
        faults.extend(new_faults(&old_survey, &new_survey, RELATIVE_ROUNDING * bounds.size().max_element()));

        let side_test = SideTest::new(before, after, control, 2.0 * weld::tolerance(&before.coords));
        let compare_pair = |&pair: &PathPair| {
            let mut faults = side_test.faults(pair);
            let (deviation_m, farthest) = self.deviation(pair);
            if epsilon_m.is_some_and(|epsilon_m| deviation_m > epsilon_m * (1.0 + RELATIVE_ROUNDING)) {
                faults.push(Fault::of_feature(FaultKind::TooFar, farthest, pair.old.feature));
            }
            (faults, deviation_m)
        };
        let (pair_faults, deviations_m): (Vec<_>, Vec<_>) = pairs.par_iter().map(compare_pair).unzip();
        faults.extend(pair_faults.concat());
        let deviation_m = deviations_m.into_iter().fold(0.0, f64::max);

        let min_scale = bounds.corners().map(|corner| scale.at(corner).smallest()).into_iter().fold(f64::MAX, f64::min);
        let max_junction_shift = (1.0 + RELATIVE_ROUNDING) * deviation_m / min_scale;
        faults.extend(changed_junctions(&old_survey, &new_survey, max_junction_shift));

        let growth_test = GrowthTest { before, after, bounds, pairs: &pairs, scale, deviation_m };
        faults.extend(growth_test.faults(&old_survey, &new_survey));
        sort_faults(&mut faults);
        Changes { faults, deviation_m }
    }

    /// The largest distance in metres from a vertex of the pair's old path to its new path, and the position of that
    /// vertex.
    fn deviation(&self, PathPair { old, new }: PathPair) -> (f64, DVec2) {
        let new_range = new.range();
        // A path of one vertex counts as one segment of no length.
        let segment_count = (new_range.len() - 1).max(1);
        let mut deviation_m = 0.0;
        let mut farthest = self.before.coords_of(old)[0];
        let mut nearest_segment = 0;
        for coord in old.range() {
            let position = self.before.coords[coord];
            if self.window.is_some_and(|window| !window.contains(position)) {
                continue;
            }
            // The search starts just before the previous vertex's segment. It stops at any segment that is so near that
            // this vertex cannot be the farthest.
            let first = nearest_segment + segment_count - 1;
            let mut min_distance_m = f64::INFINITY;
            for segment in (first..first + segment_count).map(|index| index % segment_count) {
                let ends = [segment, segment + 1].map(|end| (new_range.start + end).min(new_range.end - 1));
                let distance_m = self.distance_m(coord, ends);
                if distance_m < min_distance_m {
                    min_distance_m = distance_m;
                    nearest_segment = segment;
                }
                if min_distance_m <= deviation_m {
                    break;
                }
            }
            if min_distance_m > deviation_m {
                deviation_m = min_distance_m;
                farthest = position;
            }
        }
        (deviation_m, farthest)
    }

    /// The distance from the old coordinate `coord` to the segment between the new coordinates `ends`.
    fn distance_m(&self, coord: usize, ends: [usize; 2]) -> f64 {
        let mut rises = ends.map(|end| self.after.height(end) - self.before.height(coord));
        if self.scale.ignores_heights() || rises.iter().any(|rise| rise.is_nan()) {
            rises = [0.0; 2];
        }
        let segment = [0, 1].map(|end| self.after.coords[ends[end]].extend(rises[end]));
        self.scale.segment_distance_m(self.before.coords[coord].extend(0.0), segment)
    }
}
