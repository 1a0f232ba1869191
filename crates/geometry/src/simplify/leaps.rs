//! Shortcuts over several vertices at once, for where no single one can go.
//!
//! An S-bend can have a control point in each of its triangles and still be straightened whole, as
//! long as the chord passes each on the same side as the bend did.

use super::linked_arcs::Chains;

const MOST_LEAPT: usize = 6;

/// One pass over the map. Returns how many of the file's vertices went.
pub(super) fn take(chains: &Chains, quota: usize) -> usize {
    let (obstacles, mut chain, mut removed) = (chains.obstacles(), Vec::new(), 0);
    for span in chains.network.leading_spans() {
        let mut first = span.first;
        while first < span.last && removed < quota {
            let ends: Vec<u32> = chains.within(chains.stretch(first, span.last)).skip(3).take(MOST_LEAPT - 1).collect();
            let leap = |&last: &u32| chains.straighten(chains.stretch(first, last), &obstacles, &mut chain).ok();
            removed += ends.iter().rev().find_map(leap).unwrap_or(0);
            first = chains.next(first);
        }
    }
    removed
}
