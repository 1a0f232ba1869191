//! Compares a map with its simplification, whichever tool made that. Features are paired by their order.

use glam::DVec2;
use rayon::prelude::*;

use super::pairing::pair_up;
use super::side_changes::SideTest;
use super::survey::{Survey, changed_junctions, new_faults};
use super::{Fault, FaultKind, growth, sort};
use crate::Metric;
use crate::network::weld;
use crate::paths::{Path, Paths};
use crate::plane::segment_distance;

/// What [`changes`] finds.
pub struct Changes {
    /// The faults that the original did not have.
    pub faults: Vec<Fault>,
    /// The largest distance from an original vertex to its simplified path.
    pub deviation_m: f64,
}

/// What changed in one layer.
pub fn changes(before: &Paths, after: &Paths, control: &[DVec2], metric: Metric, epsilon_m: Option<f64>) -> Changes {
    let (pairs, mut faults) = pair_up(before, after);
    let (old, new) = (Survey::new(before), Survey::new(after));
    let bounds = before.bounds();
    faults.extend(new_faults(&old, &new, 1e-9 * bounds.size().max_element()));

    let sides = SideTest::new(before, after, control, 2.0 * weld::tolerance(bounds));
    let compare = |&(old, new): &(&Path, &Path)| {
        let mut faults = sides.faults(old, new);
        let (deviation_m, at) = deviation(before.of(old), after.of(new), metric);
        if epsilon_m.is_some_and(|epsilon_m| deviation_m > epsilon_m * (1.0 + 1e-9)) {
            faults.push(Fault::new(FaultKind::TooFar, at, old.feature, old.feature));
        }
        (faults, deviation_m)
    };
    let (found, deviations_m): (Vec<_>, Vec<_>) = pairs.par_iter().map(compare).unzip();
    faults.extend(found.concat());
    let deviation_m = deviations_m.into_iter().fold(0.0, f64::max);

    let least_scale =
        [bounds.min.y, bounds.max.y].map(|y| metric.scale_at(y).min_element()).into_iter().fold(f64::MAX, f64::min);
    faults.extend(changed_junctions(&old, &new, (1.0 + 1e-9) * deviation_m / least_scale));
    let change = growth::Change { before, after, bounds, pairs: &pairs, metric, deviation_m };
    faults.extend(change.grown(&old.noded, &old.faults, &new.faults));
    sort(&mut faults);
    Changes { faults, deviation_m }
}

/// The vertex of `old` that is furthest from `new`, and how far.
fn deviation(old: &[DVec2], new: &[DVec2], metric: Metric) -> (f64, DVec2) {
    let (mut worst_m, mut worst_at) = (0.0, old[0]);
    let (mut nearest, segments) = (0, (new.len() - 1).max(1));
    for &p in old {
        let (scale, mut least) = (metric.scale_at(p.y), f64::INFINITY);
        // The search starts by the last vertex's segment, and ends at any that is near enough not to matter.
        let first = nearest + segments - 1;
        for segment in (first..first + segments).map(|i| i % segments) {
            let [a, b] = [new[segment], new[(segment + 1).min(new.len() - 1)]].map(|end| (end - p) * scale);
            let distance = segment_distance(DVec2::ZERO, a, b);
            if distance < least {
                (least, nearest) = (distance, segment);
            }
            if least <= worst_m {
                break;
            }
        }
        if least > worst_m {
            (worst_m, worst_at) = (least, p);
        }
    }
    (worst_m, worst_at)
}
