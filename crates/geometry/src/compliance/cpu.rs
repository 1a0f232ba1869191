//! The CPU twin of `compliance.wgsl`. Keep the constants and the steps alike.

use glam::{DVec2, Vec2};
use rayon::prelude::*;

use super::Compliance;
use crate::Error;
use crate::box_tree::Probe;
use crate::network::Network;
use crate::shortcut::Shortcut;

const SAMPLES: usize = 8;
/// A shortcut gets one section of samples for so many segments of its stretch.
const SEGMENTS_PER_SECTION: usize = 16;
const MOST_SECTIONS: usize = 4;
/// Neighbouring pieces tie at their shared vertex, so another piece must be nearer by this factor.
const TIE_SQUARED: f32 = 0.998;

/// Runs the compliance test on all cores.
pub struct CpuCompliance;

impl Compliance for CpuCompliance {
    fn test(&self, network: &Network, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        Ok(shortcuts.par_iter().with_min_len(256).map(|shortcut| is_compliant(network, shortcut)).collect())
    }
}

/// Squared distances from each sample to segment `a`–`b`.
#[inline]
fn distances([xs, ys]: &[[f32; SAMPLES]; 2], a: Vec2, b: Vec2) -> [f32; SAMPLES] {
    let edge = b - a;
    let along = edge / edge.length_squared().max(f32::MIN_POSITIVE);
    std::array::from_fn(|i| {
        let (x, y) = (xs[i] - a.x, ys[i] - a.y);
        let share = (x * along.x + y * along.y).clamp(0.0, 1.0);
        let (x, y) = (x - edge.x * share, y - edge.y * share);
        x * x + y * y
    })
}

pub(super) fn is_compliant(network: &Network, shortcut: &Shortcut) -> bool {
    let (arcs, segments) = (&network.arcs, network.cell_segments());
    let chain = shortcut.stretch.positions(network);
    let (origin, chord) = (chain[0], chain[chain.len() - 1] - chain[0]);
    let local = |p: DVec2| (p - origin).as_vec2();
    let sections = (chain.len() - 1).div_ceil(SEGMENTS_PER_SECTION).min(MOST_SECTIONS);
    (0..sections).all(|section| {
        let share = |i: usize| ((section * SAMPLES + i) as f32 + 0.5) / (sections * SAMPLES) as f32;
        let samples = [chord.x, chord.y].map(|axis| std::array::from_fn(|i| axis as f32 * share(i)));
        let mut own = [f32::MAX; SAMPLES];
        for edge in chain.windows(2) {
            let next = distances(&samples, local(edge[0]), local(edge[1]));
            own = std::array::from_fn(|i| if next[i] < own[i] { next[i] } else { own[i] });
        }
        let own = own.map(|squared| squared * TIE_SQUARED);
        let reach = own.into_iter().fold(0.0, f32::max).sqrt();
        let probe = Probe::around(&[0, SAMPLES - 1].map(|i| origin + chord * f64::from(share(i))), reach.into());
        let intruder = segments.tree.find(&probe, |leaf| {
            let (run, piece) = (segments.runs[leaf], shortcut.piece);
            (run.first..run.last.min(piece.first)).chain(run.first.max(piece.last)..run.last).find(|&segment| {
                let [a, b] = [segment, segment + 1].map(|point| local(arcs.points[point as usize]));
                distances(&samples, a, b).iter().zip(own).fold(false, |nearer, (&other, own)| nearer | (other < own))
            })
        });
        intruder.is_none()
    })
}
