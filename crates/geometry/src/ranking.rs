//! Decides which shortcuts are safe, and from that which points can be removed at each tolerance.
//!
//! A shortcut must be *certified*: an exact test shows that it does not change the map's topology. It may also be
//! required to be [*compliant*](crate::compliance), which keeps lines apart. Neither test depends on the tolerance. So
//! the results can be stored once, as a [`Rank`] for each point, and any level of detail is then a comparison with
//! those ranks.

use rayon::prelude::*;

use crate::Error;
use crate::certificate::Certifier;
use crate::compliance::Compliance;
use crate::network::Network;
use crate::shortcut::{Shortcut, Stretch};
use crate::tree_certifier::TreeCertifier;

/// Pieces are processed in batches of about this many points, which limits the memory for their shortcuts.
const POINTS_PER_BATCH: u32 = 1 << 20;
const SHORTCUTS_PER_TASK: usize = 1024;

/// The smallest tolerances, in metres, at which a point is removed. They are infinite for a point that always stays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank {
    /// The tolerance at which a shortcut that is both certified and compliant removes the point.
    pub compliant_m: f32,
    /// The tolerance at which any certified shortcut removes the point.
    pub certified_m: f32,
}

impl Rank {
    const NEVER: Self = Self { compliant_m: f32::INFINITY, certified_m: f32::INFINITY };

    fn min(self, other: Self) -> Self {
        Self {
            compliant_m: self.compliant_m.min(other.compliant_m),
            certified_m: self.certified_m.min(other.certified_m),
        }
    }
}

/// What a walk through a tree of shortcuts does at a node.
#[derive(Clone, Copy, PartialEq)]
enum Visit {
    CollectAndDescend,
    CollectAndStop,
    SkipAndDescend,
}

/// Tests the shortcuts of a network's pieces.
///
/// ```
/// use drape_geometry::Metric;
/// use drape_geometry::geo::wkt;
/// use drape_geometry::monotone::monotone_pieces;
/// use drape_geometry::network::Network;
/// use drape_geometry::paths::Paths;
/// use drape_geometry::ranking::Ranker;
///
/// let map = Paths::from_geometries(&[wkt!(LINESTRING(0. 0., 50. 8., 100. 0.)).into()]);
/// let network = Network::new(&map, &[], Metric::default());
/// let pieces = monotone_pieces(&network, 128);
/// let ranks = Ranker::new(&network, &pieces, None).ranks()?;
///
/// let kept_at = |tolerance_m: f32| ranks.iter().filter(|rank| rank.certified_m > tolerance_m).count();
/// assert_eq!([kept_at(5.0), kept_at(10.0)], [3, 2]);
/// # Ok::<(), drape_geometry::Error>(())
/// ```
pub struct Ranker<'a> {
    network: &'a Network,
    pieces: &'a [Stretch],
    compliance: Option<&'a dyn Compliance>,
    certifier: Certifier<'a>,
}

impl<'a> Ranker<'a> {
    /// Prepares to test the shortcuts of `pieces`, which must cover all arcs in order.
    ///
    /// Without `compliance`, every certified shortcut counts as compliant.
    pub fn new(network: &'a Network, pieces: &'a [Stretch], compliance: Option<&'a dyn Compliance>) -> Self {
        if compliance.is_some() {
            // Build the index now, or each thread would build it for its first shortcut.
            network.voronoi_segments();
        }
        Self { network, pieces, compliance, certifier: Certifier::new(network) }
    }

    /// The rank of each point of the network.
    ///
    /// Keeping just the points that rank above a tolerance uses only certified shortcuts. That stays true if each piece
    /// has a different tolerance.
    pub fn ranks(&self) -> Result<Vec<Rank>, Error> {
        self.ranks_up_to(f64::INFINITY)
    }

    /// The rank of each point, where [`Rank::compliant_m`] is valid only for tolerances up to `max_tolerance_m`.
    ///
    /// This saves most of the compliance tests that [`Ranker::ranks`] runs.
    pub fn ranks_up_to(&self, max_tolerance_m: f64) -> Result<Vec<Rank>, Error> {
        let mut ranks = vec![Rank::NEVER; self.network.arcs.points.len()];
        for batch in self.batches() {
            let shortcuts = self.collect_shortcuts(self.roots(batch), |_| Visit::CollectAndDescend);
            let certified = self.certify_trees(&shortcuts);
            let is_worth_testing = |index: usize| certified[index] && shortcuts[index].error_m <= max_tolerance_m;
            let compliant = self.test_compliance_where(&shortcuts, is_worth_testing)?;

            for (index, shortcut) in shortcuts.iter().enumerate() {
                let error_m = (shortcut.error_m as f32).next_up();
                let by_this_shortcut = Rank {
                    compliant_m: if compliant[index] { error_m } else { f32::INFINITY },
                    certified_m: if certified[index] { error_m } else { f32::INFINITY },
                };
                // Any ancestor removes the splitter too. Parents come before their children, and one end of the stretch
                // is the parent's splitter, so that end's rank already covers all ancestors.
                let by_ancestors = ranks[shortcut.stretch.first as usize].min(ranks[shortcut.stretch.last as usize]);
                let rank = by_ancestors.min(by_this_shortcut);
                ranks[shortcut.splitter as usize] = rank;
                for point in self.network.bundles.opposite_points(shortcut.splitter) {
                    ranks[point as usize] = rank;
                }
            }
        }
        Ok(ranks)
    }

    /// For each point, whether it stays at the tolerance of its arc.
    ///
    /// Unlike [`Ranker::ranks`], this tests only the largest shortcuts within the tolerance, and the children of those
    /// that fail.
    pub(crate) fn kept_points(&self, arc_tolerances_m: &[f64]) -> Result<Vec<bool>, Error> {
        let mut is_kept = vec![true; self.network.arcs.points.len()];
        let largest_within_tolerance = |shortcut: &Shortcut| {
            if shortcut.error_m <= self.network.min_over_bundle(shortcut.stretch, arc_tolerances_m) {
                Visit::CollectAndStop
            } else {
                Visit::SkipAndDescend
            }
        };
        for batch in self.batches() {
            let mut pending = self.collect_shortcuts(self.roots(batch), largest_within_tolerance);
            while !pending.is_empty() {
                let mut results = self.test_all(&pending)?.into_iter();
                pending.retain(|shortcut| {
                    let is_safe = results.next() == Some(true);
                    if is_safe {
                        for stretch in self.network.bundles.together(shortcut.stretch) {
                            is_kept[stretch.interior()].fill(false);
                        }
                    }
                    !is_safe
                });
                let children = pending.par_iter().flat_map_iter(|refused| refused.children(self.network));
                pending = self.collect_shortcuts(children, largest_within_tolerance);
            }
        }
        Ok(is_kept)
    }

    fn batches(&self) -> impl Iterator<Item = &[Stretch]> {
        self.pieces.chunk_by(|a, b| a.first / POINTS_PER_BATCH == b.first / POINTS_PER_BATCH)
    }

    fn roots(&self, pieces: &[Stretch]) -> impl ParallelIterator<Item = Shortcut> {
        pieces.par_iter().filter_map(|&piece| Shortcut::across(self.network, piece))
    }

    /// Walks the trees below `roots` depth first, and returns the shortcuts that `visit` collects.
    fn collect_shortcuts(
        &self,
        roots: impl ParallelIterator<Item = Shortcut>,
        visit: impl Fn(&Shortcut) -> Visit + Sync,
    ) -> Vec<Shortcut> {
        // Each task reuses one stack for all its trees.
        let tasks = roots.fold(<(Vec<_>, Vec<_>)>::default, |(mut collected, mut stack), root| {
            stack.push(root);
            while let Some(shortcut) = stack.pop() {
                let action = visit(&shortcut);
                if action != Visit::SkipAndDescend {
                    collected.push(shortcut);
                }
                if action != Visit::CollectAndStop {
                    stack.extend(shortcut.children(self.network));
                }
            }
            (collected, stack)
        });
        tasks.map(|(collected, _)| collected).collect::<Vec<_>>().concat()
    }

    fn test_compliance(&self, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        match self.compliance {
            Some(compliance) => compliance.test(self.network, shortcuts),
            None => Ok(vec![true; shortcuts.len()]),
        }
    }

    /// Tests the compliance of the shortcuts whose indices `is_wanted` accepts. All others count as not compliant.
    fn test_compliance_where(
        &self,
        shortcuts: &[Shortcut],
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<Vec<bool>, Error> {
        let indices: Vec<usize> = (0..shortcuts.len()).filter(|&index| is_wanted(index)).collect();
        let wanted: Vec<Shortcut> = indices.iter().map(|&index| shortcuts[index]).collect();
        let mut results = vec![false; shortcuts.len()];
        for (index, is_compliant) in indices.into_iter().zip(self.test_compliance(&wanted)?) {
            results[index] = is_compliant;
        }
        Ok(results)
    }

    /// Whether `shortcut` passes every part of the certificate. `is_clear` tests the region that its own stretch
    /// sweeps.
    fn is_certified(&self, shortcut: &Shortcut, is_clear: impl FnOnce(Stretch) -> bool) -> bool {
        let Network { arcs, bundles, .. } = self.network;
        !shortcut.collapses(self.network, || self.loop_middle(shortcut))
            && bundles.keeps_slivers(shortcut.stretch, &arcs.points)
            && is_clear(shortcut.stretch)
            && bundles.opposite(shortcut.stretch).all(|stretch| self.certifier.is_clear(stretch))
    }

    /// Whether each of `shortcuts` is certified. They must be whole trees in depth-first order.
    fn certify_trees(&self, shortcuts: &[Shortcut]) -> Vec<bool> {
        let mut results = vec![false; shortcuts.len()];
        let tasks = results.par_chunks_mut(SHORTCUTS_PER_TASK).zip(shortcuts.par_chunks(SHORTCUTS_PER_TASK));
        tasks.for_each(|(results, shortcuts)| {
            let mut certifier = TreeCertifier::new(&self.certifier);
            for (result, shortcut) in results.iter_mut().zip(shortcuts) {
                *result = self.is_certified(shortcut, |stretch| certifier.is_clear(stretch));
            }
        });
        results
    }

    /// Whether each of `shortcuts` is both compliant and certified. They may be in any order.
    fn test_all(&self, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        let mut results = self.test_compliance(shortcuts)?;
        results.par_iter_mut().zip(shortcuts).with_min_len(64).for_each(|(is_safe, shortcut)| {
            *is_safe = *is_safe && self.is_certified(shortcut, |stretch| self.certifier.is_clear(stretch));
        });
        Ok(results)
    }

    /// The only point at which the closed arc of `shortcut` could be cut into just two segments.
    fn loop_middle(&self, shortcut: &Shortcut) -> Option<u32> {
        let first_piece = self.pieces[self.pieces.partition_point(|piece| piece.arc < shortcut.stretch.arc)];
        if first_piece == shortcut.piece {
            Shortcut::across(self.network, first_piece).map(|root| root.splitter)
        } else {
            Some(first_piece.last)
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec2;

    use super::*;
    use crate::Metric;
    use crate::compliance::CpuCompliance;
    use crate::monotone::monotone_pieces;
    use crate::paths::{PathKind, Paths};

    /// Wavy lines that lie in each other's convex hulls without crossing. Their spacing grows from line to line.
    fn waves() -> Network {
        let mut map = Paths::default();
        for line in 0..40 {
            let point = |x: f64| {
                let ripple = 0.3 * (x * 1.7 + f64::from(line)).sin();
                DVec2::new(x, 9.0 * (x / 23.0).sin() + 2.0 * (x / 3.0).sin() + f64::from(line).powf(1.4) + ripple)
            };
            map.push(PathKind::Line, line, (0..300).map(f64::from).map(point));
        }
        Network::new(&map, &[DVec2::new(150.3, 60.1)], Metric::default())
    }

    #[test]
    fn certifying_whole_trees_agrees_with_certifying_each_shortcut_alone() {
        let network = waves();
        let pieces = monotone_pieces(&network, 128);
        let ranker = Ranker::new(&network, &pieces, None);
        let shortcuts = ranker.collect_shortcuts(ranker.roots(&pieces), |_| Visit::CollectAndDescend);
        let one_by_one = ranker.test_all(&shortcuts).unwrap();
        assert!(one_by_one.contains(&true) && one_by_one.contains(&false));
        assert_eq!(ranker.certify_trees(&shortcuts), one_by_one);
    }

    #[test]
    fn limited_ranks_agree_with_full_ranks_up_to_their_limit() {
        let network = waves();
        let pieces = monotone_pieces(&network, 128);
        let ranker = Ranker::new(&network, &pieces, Some(&CpuCompliance));
        let full = ranker.ranks().unwrap();
        let limited = ranker.ranks_up_to(1.0).unwrap();
        let cut = |ranks: &[Rank], tolerance_m: f32| {
            ranks.iter().map(|rank| (rank.compliant_m > tolerance_m, rank.certified_m)).collect::<Vec<_>>()
        };
        for tolerance_m in [0.1, 0.5, 1.0] {
            assert_eq!(cut(&limited, tolerance_m), cut(&full, tolerance_m));
        }
        assert_ne!(cut(&limited, 8.0), cut(&full, 8.0));
    }
}
