//! Certifies all the shortcuts of a Douglas-Peucker tree with a single search of the map.
//!
//! A shortcut's *candidates* are the points that are near enough to block it. The region that a shortcut sweeps lies
//! within its parent's convex hull, so its candidates are among the parent's candidates and the parent's own points. If
//! shortcuts are tested in depth-first order, only the root has to search the whole map.

use std::ops::Range;

use crate::box_tree::SearchRegion;
use crate::certificate::Certifier;
use crate::shortcut::Stretch;

/// With more candidates than this, a search that stops at the first blocker is faster than listing them.
const MAX_CANDIDATES: usize = 128;

struct Ancestor {
    stretch: Stretch,
    /// The ancestor's part of [`TreeCertifier::candidates`].
    candidates: Range<usize>,
}

/// A [`Certifier`] that reuses the candidates of the shortcuts that it tested before.
pub(crate) struct TreeCertifier<'a> {
    certifier: &'a Certifier<'a>,
    /// The path from a root down to the shortcut that was tested last.
    ancestors: Vec<Ancestor>,
    /// The candidates of all ancestors, one list after another.
    candidates: Vec<u32>,
}

impl<'a> TreeCertifier<'a> {
    pub fn new(certifier: &'a Certifier<'a>) -> Self {
        Self { certifier, ancestors: Vec::new(), candidates: Vec::new() }
    }

    /// Gives the same answer as [`Certifier::is_clear`].
    pub fn is_clear(&mut self, stretch: Stretch) -> bool {
        let region = self.certifier.search_region(stretch);
        let Some(candidates) = self.list_candidates(stretch, &region) else {
            return self.certifier.is_clear(stretch);
        };
        self.ancestors.push(Ancestor { stretch, candidates: candidates.clone() });
        let is_blocked = self.candidates[candidates].iter().copied().any(self.certifier.blocker_test(stretch));
        !is_blocked && self.certifier.avoids_control_points(stretch, &region)
    }

    /// Climbs to the nearest ancestor of `stretch`, and lists the stretch's candidates after that ancestor's.
    ///
    /// Returns `None` if the stretch has no ancestor and too many candidates.
    fn list_candidates(&mut self, stretch: Stretch, region: &SearchRegion) -> Option<Range<usize>> {
        let is_unrelated =
            |other: &mut Ancestor| other.stretch.first > stretch.first || other.stretch.last < stretch.last;
        while self.ancestors.pop_if(is_unrelated).is_some() {}
        let first = self.ancestors.last().map_or(0, |parent| parent.candidates.end);
        self.candidates.truncate(first);

        let Some(parent) = self.ancestors.last() else {
            let one_too_many = self.certifier.find_other_point(stretch, region, |point| {
                self.candidates.push(point);
                self.candidates.len() > MAX_CANDIDATES
            });
            return one_too_many.is_none().then_some(0..self.candidates.len());
        };

        let is_near = |point: &u32| region.contains(self.certifier.network.arcs.points[*point as usize]);
        for index in parent.candidates.clone() {
            let point = self.candidates[index];
            if is_near(&point) {
                self.candidates.push(point);
            }
        }
        let rest_of_parent = (parent.stretch.first..stretch.first).chain(stretch.last + 1..=parent.stretch.last);
        self.candidates.extend(rest_of_parent.filter(is_near));
        Some(first..self.candidates.len())
    }
}
