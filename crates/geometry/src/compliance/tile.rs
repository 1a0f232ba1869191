//! Cuts the compliance test into tiles that fit a GPU's buffers and its 32-bit numbers.
//!
//! A GPU rounds in its own way. So it decides only what is clear by more than any rounding, and the CPU decides the rest:
//! the two back ends give the same verdicts.

use bytemuck::{Pod, Zeroable};
use glam::DVec2;
use rayon::prelude::*;

use crate::Error;
use crate::box_tree::split_spatially;
use crate::network::Network;
use crate::plane::Bounds;
use crate::segment_index::{Run, RunIndex};
use crate::shortcut::{Shortcut, farthest};

/// Keeps one dispatch short, and a tile small enough for its lattice to be fine.
const MOST_SHORTCUTS: usize = 32_768;

/// A box of a tile's tree. Boxes are in depth-first order, so a walk needs no stack.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TileNode {
    bounds: [i32; 4],
    /// The next node, if this one is missed.
    skip: u32,
    /// The segments of a leaf; empty otherwise.
    segments: [u32; 2],
    padding: u32,
}

/// A shortcut, in a tile's own point numbers.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TileShortcut {
    stretch: [u32; 2],
    piece: [u32; 2],
}

const _: () = assert!(size_of::<TileNode>() == 32 && size_of::<TileShortcut>() == 16);

/// Some shortcuts, with all segments near enough to matter.
pub struct ComplianceTile {
    /// Offsets from the tile's centre, in steps of a lattice that has 2³⁰ across it.
    pub points: Vec<[i32; 2]>,
    /// The tree over the segments.
    pub nodes: Vec<TileNode>,
    /// What to judge.
    pub shortcuts: Vec<TileShortcut>,
}

/// Has `judge` decide each tile, none of whose buffers exceeds `most_bytes`, and gathers the verdicts. Its
/// verdict is none for a shortcut that is too close to call.
pub fn test_in_tiles(
    network: &Network,
    shortcuts: &[Shortcut],
    most_bytes: usize,
    mut judge: impl FnMut(&ComplianceTile) -> Result<Vec<Option<bool>>, Error>,
) -> Result<Vec<bool>, Error> {
    let reach = |(i, shortcut): (usize, &Shortcut)| {
        let chain = shortcut.stretch.positions(network);
        (Bounds::from_points(chain.iter().copied()).grown(farthest(chain, 1..chain.len() - 1, DVec2::ONE).1), i)
    };
    let mut reaches: Vec<_> = shortcuts.par_iter().enumerate().map(reach).collect();
    let mut verdicts = vec![None; shortcuts.len()];
    let mut open = vec![&mut reaches[..]];
    while let Some(group) = open.pop() {
        let fits = group.len() <= MOST_SHORTCUTS.min(most_bytes / size_of::<TileShortcut>());
        match (fits.then(|| ComplianceTile::new(network, shortcuts, group, most_bytes)).flatten(), group.len()) {
            (_, 0) => {}
            (Some(tile), _) => {
                group.iter().zip(judge(&tile)?).for_each(|(&(_, index), verdict)| verdicts[index] = verdict)
            }
            // Its surroundings alone overflow a buffer.
            (None, 1) => {}
            (None, count) => open.extend(<[_; 2]>::from(split_spatially(group, count / 2, &|item| item.0.centre()))),
        }
    }
    let settle =
        |(verdict, shortcut): (Option<bool>, _)| verdict.unwrap_or_else(|| super::cpu::is_compliant(network, shortcut));
    Ok(verdicts.into_par_iter().zip(shortcuts).map(settle).collect())
}

impl ComplianceTile {
    fn new(
        network: &Network,
        shortcuts: &[Shortcut],
        group: &mut [(Bounds, usize)],
        most_bytes: usize,
    ) -> Option<Self> {
        // Invocations run in lockstep, so those side by side should be alike in size and in place.
        crate::box_tree::pack(group, &|item| item.0.centre());
        let (mut leaves, mut is_taken) = (Vec::new(), vec![false; network.cell_segments().runs.len()]);
        for near in group.chunks(8) {
            let bounds = near.iter().fold(Bounds::EMPTY, |all, item| all.union(item.0));
            network.cell_segments().tree.for_each(&bounds.into(), |leaf| {
                if !std::mem::replace(&mut is_taken[leaf], true) {
                    leaves.push(network.cell_segments().runs[leaf]);
                }
            });
        }
        group.sort_by_key(|item| shortcuts[item.1].stretch.interior().len().ilog2());
        leaves.sort_unstable();

        // Points keep their order, so a stretch and a piece are still ranges.
        let (mut points, mut runs) = (Vec::new(), Vec::with_capacity(leaves.len()));
        for (i, run) in leaves.iter().enumerate() {
            if i > 0 && leaves[i - 1].last == run.first {
                points.pop();
            }
            runs.push(Run { first: points.len() as u32, last: points.len() as u32 + run.last - run.first });
            points.extend(run.of(&network.arcs.points));
        }
        if (points.len() * size_of::<[f32; 2]>()).max(runs.len() * 2 * size_of::<TileNode>()) > most_bytes {
            return None;
        }
        let renumber = |point: u32| match leaves.partition_point(|run| run.first <= point).checked_sub(1) {
            Some(i) => runs[i].first + point.min(leaves[i].last) - leaves[i].first,
            None => 0,
        };
        let whole = Bounds::from_points(points.iter().copied());
        let (centre, steps_per_unit) = (whole.centre(), f64::from(1 << 30) / whole.size().max_element().max(1e-200));
        let local = |p: DVec2| ((p - centre) * steps_per_unit).round().as_ivec2().to_array();
        let index = RunIndex::new(&points, runs.iter().copied());
        let nodes = index.tree.flatten().into_iter().map(|(bounds, skip, leaf)| TileNode {
            bounds: bytemuck::cast([local(bounds.min), local(bounds.max)]),
            skip: skip as u32,
            segments: leaf.map_or([0; 2], |leaf| [index.runs[leaf].first, index.runs[leaf].last]),
            padding: 0,
        });
        let shortcuts = group.par_iter().map(|item| {
            let Shortcut { stretch, piece, .. } = shortcuts[item.1];
            TileShortcut {
                stretch: [stretch.first, stretch.last].map(renumber),
                piece: [piece.first, piece.last].map(renumber),
            }
        });
        Some(Self {
            points: points.iter().map(|&p| local(p)).collect(),
            nodes: nodes.collect(),
            shortcuts: shortcuts.collect(),
        })
    }
}
