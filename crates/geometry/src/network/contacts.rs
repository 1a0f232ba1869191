//! Finds where segments cross or touch without sharing a vertex.

use std::sync::{Mutex, PoisonError};

use glam::DVec2;
use rayon::prelude::*;

use crate::box_tree::Probe;
use crate::plane::{Bounds, cross, segment_distance};
use crate::segment_index::{Run, RunIndex};

/// Segments are named by their first point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Contact {
    Crossing([u32; 2]),
    Touch { segment: u32, point: u32 },
}

/// Calls `found` with every contact, from many threads. A crossing is reported once.
pub(super) fn for_each(points: &[DVec2], index: &RunIndex, tolerance: f64, found: impl Fn(Contact) + Sync) {
    index.runs.par_iter().enumerate().with_min_len(256).for_each(|(i, &run)| {
        let chain = run.of(points);
        let probe = Probe::around(chain, tolerance);
        index.tree.for_each(&probe, |j| {
            let other = index.runs[j];
            let apart = j < i || if j == i { is_monotone(chain) } else { probe.clears(other.of(points)) };
            if !apart {
                between(points, run, other, index.tree.leaf(j), tolerance, &found);
            }
        });
    });
}

/// The contacts that pass `counts`, in any order.
pub(crate) fn find(
    points: &[DVec2],
    index: &RunIndex,
    tolerance: f64,
    counts: impl Fn(Contact) -> bool + Sync,
) -> Vec<Contact> {
    let found = Mutex::new(Vec::new());
    for_each(points, index, tolerance, |contact| {
        if counts(contact) {
            found.lock().unwrap_or_else(PoisonError::into_inner).push(contact);
        }
    });
    found.into_inner().unwrap_or_else(PoisonError::into_inner)
}

fn is_monotone(chain: &[DVec2]) -> bool {
    let chord = chain[chain.len() - 1] - chain[0];
    chain.windows(2).all(|edge| (edge[1] - edge[0]).dot(chord) > 0.0)
}

fn between(points: &[DVec2], one: Run, other: Run, other_bounds: Bounds, tolerance: f64, found: &impl Fn(Contact)) {
    let ends = |segment: u32| [points[segment as usize], points[segment as usize + 1]];
    for s in one.first..one.last {
        let [a, b] = ends(s);
        let bounds = Bounds::from_points([a, b]).grown(tolerance);
        if !bounds.intersects(other_bounds) {
            continue;
        }
        for t in if one == other { s + 1 } else { other.first }..other.last {
            let [c, d] = ends(t);
            if !bounds.intersects(Bounds::from_points([c, d])) {
                continue;
            }
            let mut touches = false;
            for (segment, point) in [(s, t), (s, t + 1), (t, s), (t, s + 1)] {
                let ([from, to], p) = (ends(segment), points[point as usize]);
                let is_near = p != from && p != to && Bounds::from_points([from, to]).grown(tolerance).contains(p);
                if is_near && segment_distance(p, from, to) <= tolerance {
                    touches = true;
                    found(Contact::Touch { segment, point });
                }
            }
            let joined = a == c || a == d || b == c || b == d;
            if !touches && !joined && cross([a, b], [c, d]) {
                found(Contact::Crossing([s, t]));
            }
        }
    }
}
