//! Compares a map with its simplification, whichever tool made that. Features are paired by their order.

use glam::DVec2;
use rayon::prelude::*;

use super::pairing::pair_up;
use super::side_changes::SideTest;
use super::survey::{Survey, changed_junctions, new_faults};
use super::{Fault, FaultKind, growth, sort, within};
use crate::antimeridian::{Unrolled, Window, bring_near};
use crate::ground::GroundScale;
use crate::network::weld;
use crate::paths::{Path, Paths};

/// What [`find_changes`] finds.
pub struct Changes {
    /// The faults that the original did not have.
    pub faults: Vec<Fault>,
    /// The largest distance from an original vertex to its simplified path.
    pub deviation_m: f64,
}

/// What changed in one layer. The deviation counts Z where both maps have heights.
pub fn find_changes(
    before: &Paths,
    after: &Paths,
    control: &[DVec2],
    scale: &GroundScale,
    epsilon_m: Option<f64>,
) -> Changes {
    let Some(window) = Window::if_needed(&[before, after], scale.wrap()) else {
        let mut control = control.to_vec();
        bring_near(&mut control, before, scale.wrap());
        return changes_in_plane(before, after, &control, scale, epsilon_m, None);
    };
    let [before, after] = [before, after].map(|map| Unrolled::new(map, window).map);
    let control: Vec<DVec2> = control.iter().map(|&point| window.place(point)).collect();
    let changes = changes_in_plane(&before, &after, &control, scale, epsilon_m, Some(window));
    Changes { faults: within(window, changes.faults), ..changes }
}

/// Vertices outside `window` are copies of others, and are not measured.
fn changes_in_plane(
    before: &Paths,
    after: &Paths,
    control: &[DVec2],
    scale: &GroundScale,
    epsilon_m: Option<f64>,
    window: Option<Window>,
) -> Changes {
    let (pairs, mut faults) = pair_up(before, after);
    let (old, new) = (Survey::new(before), Survey::new(after));
    let bounds = before.bounds();
    faults.extend(new_faults(&old, &new, 1e-9 * bounds.size().max_element()));

    let sides = SideTest::new(before, after, control, 2.0 * weld::tolerance(&before.coords));
    let compare = |&(old, new): &(&Path, &Path)| {
        let mut faults = sides.faults(old, new);
        let (deviation_m, at) = deviation((before, old), (after, new), scale, window);
        if epsilon_m.is_some_and(|epsilon_m| deviation_m > epsilon_m * (1.0 + 1e-9)) {
            faults.push(Fault::new(FaultKind::TooFar, at, old.feature, old.feature));
        }
        (faults, deviation_m)
    };
    let (found, deviations_m): (Vec<_>, Vec<_>) = pairs.par_iter().map(compare).unzip();
    faults.extend(found.concat());
    let deviation_m = deviations_m.into_iter().fold(0.0, f64::max);

    let least_scale = bounds.corners().map(|corner| scale.at(corner).smallest()).into_iter().fold(f64::MAX, f64::min);
    faults.extend(changed_junctions(&old, &new, (1.0 + 1e-9) * deviation_m / least_scale));
    let change = growth::Change { before, after, bounds, pairs: &pairs, scale, deviation_m };
    faults.extend(change.grown(&old.noded, &old.faults, &new.faults));
    sort(&mut faults);
    Changes { faults, deviation_m }
}

/// How far the vertices of the `old` path are from the `new` one at most, and which is that far.
fn deviation(
    (before, old): (&Paths, &Path),
    (after, new): (&Paths, &Path),
    scale: &GroundScale,
    window: Option<Window>,
) -> (f64, DVec2) {
    let new_range = new.range();
    let segments = (new_range.len() - 1).max(1);
    let mut worst = (0.0, before.coords_of(old)[0]);
    let mut nearest = 0;
    for index in old.range() {
        let position = before.coords[index];
        if window.is_some_and(|window| !window.contains(position)) {
            continue;
        }
        let distance_m = |segment: usize| {
            let ends = [segment, segment + 1].map(|end| (new_range.start + end).min(new_range.end - 1));
            let rises = ends.map(|end| after.height(end) - before.height(index));
            let rises =
                if scale.ignores_heights() || rises.iter().any(|rise| rise.is_nan()) { [0.0; 2] } else { rises };
            scale.segment_distance_m(position.extend(0.0), [0, 1].map(|i| after.coords[ends[i]].extend(rises[i])))
        };
        // The search starts by the last vertex's segment, and ends at any that is near enough not to matter.
        let first = nearest + segments - 1;
        let mut least_m = f64::INFINITY;
        for segment in (first..first + segments).map(|i| i % segments) {
            let distance_m = distance_m(segment);
            if distance_m < least_m {
                least_m = distance_m;
                nearest = segment;
            }
            if least_m <= worst.0 {
                break;
            }
        }
        if least_m > worst.0 {
            worst = (least_m, position);
        }
    }
    worst
}
