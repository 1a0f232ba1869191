//! Puts shortcuts to the two tests, and turns the verdicts into cuts through the trees.

use rayon::prelude::*;

use crate::Error;
use crate::certificate::Certifier;
use crate::compliance::Compliance;
use crate::network::Network;
use crate::shortcut::{Shortcut, Stretch};
use crate::tree_certifier::Descent;

/// Pieces are taken in batches of about so many points, which bounds the memory for their shortcuts.
const BATCH_POINTS: u32 = 1 << 20;
const SHORTCUTS_PER_TASK: usize = 1024;

/// The least tolerance at which a point goes; infinite if it never does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank {
    /// By a shortcut that is both certified and compliant.
    pub compliant_m: f32,
    /// By any certified shortcut.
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

/// Judges the shortcuts of `pieces`, which cover all arcs in order.
pub struct Ranker<'a> {
    network: &'a Network,
    pieces: &'a [Stretch],
    compliance: Option<&'a dyn Compliance>,
    certifier: Certifier<'a>,
}

impl<'a> Ranker<'a> {
    /// Without `compliance`, the certificate alone decides.
    pub fn new(network: &'a Network, pieces: &'a [Stretch], compliance: Option<&'a dyn Compliance>) -> Self {
        if compliance.is_some() {
            // Otherwise each thread would build it for its first shortcut.
            network.cell_segments();
        }
        Self { network, pieces, compliance, certifier: Certifier::new(network) }
    }

    /// The rank of each point.
    ///
    /// Keeping the points ranked above any tolerance is a cut through certified shortcuts. Each piece
    /// may have a tolerance of its own.
    pub fn ranks(&self) -> Result<Vec<Rank>, Error> {
        self.ranks_up_to(f64::INFINITY)
    }

    /// The same, but [`Rank::compliant_m`] is only good for tolerances up to `most_m`. That spares most tests of compliance.
    pub fn ranks_up_to(&self, most_m: f64) -> Result<Vec<Rank>, Error> {
        let mut ranks = vec![Rank::NEVER; self.network.arcs.points.len()];
        for batch in self.batches() {
            let shortcuts = self
                .descend(batch.par_iter().filter_map(|&piece| Shortcut::across(self.network, piece)), |_| (true, true));
            let certified = self.certified_trees(&shortcuts);
            let compliant =
                self.compliant_among(&shortcuts, |index| certified[index] && shortcuts[index].error_m <= most_m)?;
            for (index, shortcut) in shortcuts.iter().enumerate() {
                // Parents come first, and the later of a stretch's ends is its parent's splitter.
                let [first, last] = [shortcut.stretch.first, shortcut.stretch.last].map(|end| ranks[end as usize]);
                let [compliant_m, certified_m] = [compliant[index], certified[index]]
                    .map(|safe| if safe { (shortcut.error_m as f32).next_up() } else { f32::INFINITY });
                let rank = first.min(last).min(Rank { compliant_m, certified_m });
                ranks[shortcut.splitter as usize] = rank;
                self.network.bundles.opposite_points(shortcut.splitter).for_each(|point| ranks[point as usize] = rank);
            }
        }
        Ok(ranks)
    }

    /// For each point, whether it stays at its arc's tolerance. Judges only the shortcuts it must.
    pub(crate) fn cut(&self, tolerances_m: &[f64]) -> Result<Vec<bool>, Error> {
        let mut kept = vec![true; self.network.arcs.points.len()];
        let topmost = |shortcut: &Shortcut| {
            let fits = shortcut.error_m <= self.network.min_over_bundle(shortcut.stretch, tolerances_m);
            (fits, !fits)
        };
        for batch in self.batches() {
            let mut wave =
                self.descend(batch.par_iter().filter_map(|&piece| Shortcut::across(self.network, piece)), topmost);
            while !wave.is_empty() {
                let mut verdicts = self.verdicts(&wave)?.into_iter();
                wave.retain(|shortcut| {
                    let safe = verdicts.next() == Some(true);
                    if safe {
                        self.network
                            .bundles
                            .together(shortcut.stretch)
                            .for_each(|gone| kept[gone.interior()].fill(false));
                    }
                    !safe
                });
                wave = self.descend(wave.par_iter().flat_map_iter(|refused| refused.children(self.network)), topmost);
            }
        }
        Ok(kept)
    }

    fn batches(&self) -> impl Iterator<Item = &[Stretch]> {
        self.pieces.chunk_by(|a, b| a.first / BATCH_POINTS == b.first / BATCH_POINTS)
    }

    /// Walks down from `roots`. `rule` says whether to take a shortcut, and whether to go below it.
    fn descend(
        &self,
        roots: impl ParallelIterator<Item = Shortcut>,
        rule: impl Fn(&Shortcut) -> (bool, bool) + Sync,
    ) -> Vec<Shortcut> {
        let parts = roots.fold(<(Vec<_>, Vec<_>)>::default, |(mut taken, mut stack), root| {
            stack.push(root);
            while let Some(shortcut) = stack.pop() {
                let (take, go_below) = rule(&shortcut);
                if take {
                    taken.push(shortcut);
                }
                if go_below {
                    stack.extend(shortcut.children(self.network));
                }
            }
            (taken, stack)
        });
        parts.map(|part| part.0).collect::<Vec<_>>().concat()
    }

    fn compliant(&self, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        self.compliance
            .map_or_else(|| Ok(vec![true; shortcuts.len()]), |compliance| compliance.test(self.network, shortcuts))
    }

    /// Tests only the shortcuts whose indices are wanted. The others fail.
    fn compliant_among(&self, shortcuts: &[Shortcut], is_wanted: impl Fn(usize) -> bool) -> Result<Vec<bool>, Error> {
        let wanted: Vec<usize> = (0..shortcuts.len()).filter(|&index| is_wanted(index)).collect();
        let tested: Vec<Shortcut> = wanted.iter().map(|&index| shortcuts[index]).collect();
        let mut verdicts = vec![false; shortcuts.len()];
        for (index, verdict) in wanted.into_iter().zip(self.compliant(&tested)?) {
            verdicts[index] = verdict;
        }
        Ok(verdicts)
    }

    /// Whether a shortcut passes all of the certificate, where `is_clear` tests its own stretch.
    fn certifies(&self, shortcut: &Shortcut, is_clear: impl FnOnce(Stretch) -> bool) -> bool {
        let Network { arcs, bundles, .. } = self.network;
        !shortcut.collapses(self.network, || self.loop_middle(shortcut))
            && bundles.keeps_slivers(shortcut.stretch, &arcs.points)
            && is_clear(shortcut.stretch)
            && bundles.opposite(shortcut.stretch).all(|stretch| self.certifier.is_clear(stretch))
    }

    /// The certificate's verdicts on whole trees of shortcuts, each in depth-first order.
    fn certified_trees(&self, shortcuts: &[Shortcut]) -> Vec<bool> {
        let mut verdicts = vec![false; shortcuts.len()];
        let tasks = verdicts.par_chunks_mut(SHORTCUTS_PER_TASK).zip(shortcuts.par_chunks(SHORTCUTS_PER_TASK));
        tasks.for_each(|(verdicts, shortcuts)| {
            let mut descent = Descent::new(&self.certifier);
            for (verdict, shortcut) in verdicts.iter_mut().zip(shortcuts) {
                *verdict = self.certifies(shortcut, |stretch| descent.is_clear(stretch));
            }
        });
        verdicts
    }

    fn verdicts(&self, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        let mut verdicts = self.compliant(shortcuts)?;
        verdicts.par_iter_mut().zip(shortcuts).with_min_len(64).for_each(|(safe, shortcut)| {
            *safe = *safe && self.certifies(shortcut, |stretch| self.certifier.is_clear(stretch))
        });
        Ok(verdicts)
    }

    /// The one point at which the closed arc of `shortcut` could be cut into just two segments.
    fn loop_middle(&self, shortcut: &Shortcut) -> Option<u32> {
        let first = self.pieces[self.pieces.partition_point(|piece| piece.arc < shortcut.stretch.arc)];
        if first == shortcut.piece {
            Shortcut::across(self.network, first).map(|root| root.splitter)
        } else {
            Some(first.last)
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

    /// Waves that lie in each other's hulls without crossing, from a few points apart to hundreds.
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
    fn a_descent_gives_the_verdicts_that_single_searches_do() {
        let network = waves();
        let pieces = monotone_pieces(&network, 128);
        let judge = Ranker::new(&network, &pieces, None);
        let roots = pieces.par_iter().filter_map(|&piece| Shortcut::across(&network, piece));
        let shortcuts = judge.descend(roots, |_| (true, true));
        let searched = judge.verdicts(&shortcuts).unwrap();
        assert!(searched.contains(&true) && searched.contains(&false));
        assert_eq!(judge.certified_trees(&shortcuts), searched);
    }

    #[test]
    fn ranks_up_to_a_tolerance_give_the_same_cuts_within_it() {
        let network = waves();
        let pieces = monotone_pieces(&network, 128);
        let judge = Ranker::new(&network, &pieces, Some(&CpuCompliance));
        let (all, some) = (judge.ranks().unwrap(), judge.ranks_up_to(1.0).unwrap());
        let cut = |ranks: &[Rank], tolerance_m: f32| {
            ranks.iter().map(|rank| (rank.compliant_m > tolerance_m, rank.certified_m)).collect::<Vec<_>>()
        };
        for tolerance_m in [0.1, 0.5, 1.0] {
            assert_eq!(cut(&some, tolerance_m), cut(&all, tolerance_m));
        }
        assert_ne!(cut(&some, 8.0), cut(&all, 8.0));
    }
}
