//! Certifies all the shortcuts of a tree, in depth-first order.
//!
//! What a shortcut sweeps lies within its parent's convex hull. So its *suspects*, the points that are near enough to be
//! in its way, are among its parent's and the parent's own. Only a root searches the whole map.

use std::ops::Range;

use crate::box_tree::Probe;
use crate::certificate::Certifier;
use crate::shortcut::Stretch;

/// With more suspects than this, a search that stops at the first in the way is quicker than a list.
const MOST_LISTED: usize = 128;

/// A stretch, and where its suspects are listed.
struct Ancestor {
    stretch: Stretch,
    suspects: Range<usize>,
}

/// The path from a root to the shortcut that was tested last.
pub(crate) struct Descent<'a> {
    certifier: &'a Certifier<'a>,
    ancestors: Vec<Ancestor>,
    /// The lists of all ancestors, one after another.
    suspects: Vec<u32>,
}

impl<'a> Descent<'a> {
    pub fn new(certifier: &'a Certifier<'a>) -> Self {
        Self { certifier, ancestors: Vec::new(), suspects: Vec::new() }
    }

    /// As [`Certifier::is_clear`].
    pub fn is_clear(&mut self, stretch: Stretch) -> bool {
        let (certifier, probe) = (self.certifier, self.certifier.probe(stretch));
        let Some(listed) = self.list_suspects(stretch, &probe) else { return certifier.is_clear(stretch) };
        self.ancestors.push(Ancestor { stretch, suspects: listed.clone() });
        !self.suspects[listed].iter().copied().any(certifier.test_for(stretch))
            && certifier.clears_control(stretch, &probe)
    }

    /// Climbs to the nearest ancestor of `stretch`, and lists its suspects after those. None if a root has too many.
    fn list_suspects(&mut self, stretch: Stretch, probe: &Probe) -> Option<Range<usize>> {
        let is_apart = |other: &mut Ancestor| other.stretch.first > stretch.first || other.stretch.last < stretch.last;
        while self.ancestors.pop_if(is_apart).is_some() {}
        let first = self.ancestors.last().map_or(0, |parent| parent.suspects.end);
        self.suspects.truncate(first);
        let Some(parent) = self.ancestors.last() else {
            let overflow = self.certifier.find_vertex(stretch, probe, |point| {
                self.suspects.push(point);
                self.suspects.len() > MOST_LISTED
            });
            return overflow.is_none().then_some(0..self.suspects.len());
        };
        let is_near = |point: &u32| probe.holds(self.certifier.network.arcs.points[*point as usize]);
        for index in parent.suspects.clone() {
            let point = self.suspects[index];
            if is_near(&point) {
                self.suspects.push(point);
            }
        }
        let of_parent = (parent.stretch.first..stretch.first).chain(stretch.last + 1..=parent.stretch.last);
        self.suspects.extend(of_parent.filter(is_near));
        Some(first..self.suspects.len())
    }
}
