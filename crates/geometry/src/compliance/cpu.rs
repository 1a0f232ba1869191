//! The CPU twin of `compliance.wgsl`. The two must have the same constants and take the same steps.

use glam::{DVec2, Vec2};
use rayon::prelude::*;

use super::Compliance;
use crate::Error;
use crate::box_tree::SearchRegion;
use crate::network::Network;
use crate::shortcut::Shortcut;

/// A shortcut is divided into equal sections, each of which has this many samples.
const SAMPLES: usize = 8;
/// A shortcut gets one section for this many segments of its stretch.
const SEGMENTS_PER_SECTION: usize = 16;
const MAX_SECTIONS: usize = 4;
/// Neighbouring pieces are equally near at their shared vertex. To break that tie, the squared distance to another
/// piece must be smaller by this factor.
const TIE_SQUARED: f32 = 0.998;

/// The x coordinates and the y coordinates of a section's samples. Separate arrays let the compiler use SIMD.
type Samples = [[f32; SAMPLES]; 2];

/// Runs the compliance test on all cores.
pub struct CpuCompliance;

impl Compliance for CpuCompliance {
    fn test(&self, network: &Network, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error> {
        Ok(shortcuts.par_iter().with_min_len(256).map(|shortcut| is_compliant(network, shortcut)).collect())
    }
}

/// The squared distance from each sample to the segment from `start` to `end`.
#[inline]
fn squared_distances([xs, ys]: &Samples, start: Vec2, end: Vec2) -> [f32; SAMPLES] {
    let edge = end - start;
    let to_fraction = edge / edge.length_squared().max(f32::MIN_POSITIVE);
    std::array::from_fn(|sample| {
        let x = xs[sample] - start.x;
        let y = ys[sample] - start.y;
        let fraction = (x * to_fraction.x + y * to_fraction.y).clamp(0.0, 1.0);
        let offset_x = x - edge.x * fraction;
        let offset_y = y - edge.y * fraction;
        offset_x * offset_x + offset_y * offset_y
    })
}

/// Whether every sample of `shortcut` is nearer to its own stretch than to the segments of other pieces.
pub(super) fn is_compliant(network: &Network, shortcut: &Shortcut) -> bool {
    let segments = network.voronoi_segments();
    let chain = shortcut.stretch.positions(network);
    let origin = chain[0];
    let chord = chain[chain.len() - 1] - origin;
    // Offsets from the shortcut's start are small enough for single precision.
    let to_local = |position: DVec2| (position - origin).as_vec2();
    let sections = (chain.len() - 1).div_ceil(SEGMENTS_PER_SECTION).min(MAX_SECTIONS);

    (0..sections).all(|section| {
        let fraction_at = |sample: usize| ((section * SAMPLES + sample) as f32 + 0.5) / (sections * SAMPLES) as f32;
        let samples: Samples =
            [chord.x, chord.y].map(|extent| std::array::from_fn(|sample| extent as f32 * fraction_at(sample)));

        let mut to_stretch = [f32::MAX; SAMPLES];
        for edge in chain.windows(2) {
            let to_edge = squared_distances(&samples, to_local(edge[0]), to_local(edge[1]));
            to_stretch = std::array::from_fn(|i| if to_edge[i] < to_stretch[i] { to_edge[i] } else { to_stretch[i] });
        }
        let limits = to_stretch.map(|squared| squared * TIE_SQUARED);

        let is_intruder = |segment: u32| {
            let [start, end] = network.arcs.segment(segment as usize).map(to_local);
            // A fold does not branch, unlike `any`.
            let distances = squared_distances(&samples, start, end);
            distances.iter().zip(limits).fold(false, |is_nearer, (&squared, limit)| is_nearer | (squared < limit))
        };
        let radius = limits.into_iter().fold(0.0, f32::max).sqrt();
        let section_ends = [0, SAMPLES - 1].map(|sample| origin + chord * f64::from(fraction_at(sample)));
        !segments.tree.any(&SearchRegion::around(&section_ends, radius.into()), |leaf| {
            let run = segments.runs[leaf];
            let before_piece = run.first..run.last.min(shortcut.piece.first);
            let after_piece = run.first.max(shortcut.piece.last)..run.last;
            before_piece.chain(after_piece).any(is_intruder)
        })
    })
}
