//! Cuts the compliance test into tiles that fit a GPU's buffers and its 32-bit numbers.
//!
//! Each GPU rounds in its own way. So the GPU decides only the shortcuts that pass or fail by more than any rounding
//! error, and the CPU decides the rest. Both back ends therefore give the same results.

use bytemuck::{Pod, Zeroable};
use glam::DVec2;
use rayon::prelude::*;

use super::cpu;
use crate::Error;
use crate::box_tree::{pack, split_spatially};
use crate::network::Network;
use crate::plane::{Bounds, farthest_inner_vertex};
use crate::segment_index::{SegmentIndex, SegmentRun};
use crate::shortcut::Shortcut;

/// This limit keeps each dispatch short, and each tile small enough for its lattice to be fine.
const MAX_SHORTCUTS_PER_TILE: usize = 32_768;
/// The number of lattice steps along the longer side of a tile.
const LATTICE_STEPS: f64 = (1 << 30) as f64;
/// This many neighbouring shortcuts share one search for the segments near them.
const SHORTCUTS_PER_SEARCH: usize = 8;

/// A box of a tile's tree, in the shader's layout. The boxes are in depth-first order, so a traversal needs no stack.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TileNode {
    /// The smallest x and y, followed by the largest.
    bounds: [i32; 4],
    /// The node to continue at if the search misses this one.
    skip: u32,
    /// The range of a leaf's segments. It is empty for an inner node.
    segments: [u32; 2],
    padding: u32,
}

/// A shortcut in the shader's layout. Its numbers are indices into [`ComplianceTile::points`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TileShortcut {
    /// The first and last point of the stretch.
    stretch: [u32; 2],
    /// The first and last point of the piece.
    piece: [u32; 2],
}

const _: () = assert!(size_of::<TileNode>() == 32 && size_of::<TileShortcut>() == 16);

/// The buffers for one dispatch: some shortcuts, and all segments that are near enough to affect them.
pub struct ComplianceTile {
    /// The ends of the segments, as offsets from the tile's centre on a lattice that has 2³⁰ steps across the tile.
    pub points: Vec<[i32; 2]>,
    /// The tree of bounding boxes over the segments.
    pub nodes: Vec<TileNode>,
    /// The shortcuts to test.
    pub shortcuts: Vec<TileShortcut>,
}

/// A shortcut that is waiting to be put into a tile.
#[derive(Clone, Copy)]
struct Pending {
    /// The shortcut's index among all that are being tested.
    index: usize,
    /// A box round all the segments that could affect the shortcut.
    surroundings: Bounds,
}

impl Pending {
    fn centre(&self) -> DVec2 {
        self.surroundings.centre()
    }
}

/// Tests `shortcuts` tile by tile, and returns whether each is compliant. No buffer of a tile exceeds `max_bytes`.
///
/// `test_tile` returns a result for each shortcut of a tile, or `None` where it is too close to call. The CPU decides
/// those.
pub fn test_in_tiles(
    network: &Network,
    shortcuts: &[Shortcut],
    max_bytes: usize,
    mut test_tile: impl FnMut(&ComplianceTile) -> Result<Vec<Option<bool>>, Error>,
) -> Result<Vec<bool>, Error> {
    let to_pending = |(index, shortcut): (usize, &Shortcut)| {
        let chain = shortcut.stretch.positions(network);
        let (_, deviation) = farthest_inner_vertex(chain);
        Pending { index, surroundings: Bounds::from_slice(chain).grown(deviation) }
    };
    let mut pending: Vec<Pending> = shortcuts.par_iter().enumerate().map(to_pending).collect();
    let max_shortcuts = MAX_SHORTCUTS_PER_TILE.min(max_bytes / size_of::<TileShortcut>());

    let mut results = vec![None; shortcuts.len()];
    let mut groups = vec![&mut pending[..]];
    while let Some(group) = groups.pop() {
        if group.is_empty() {
            continue;
        }
        if group.len() <= max_shortcuts
            && let Some(tile) = ComplianceTile::new(network, shortcuts, group, max_bytes)
        {
            for (pending, result) in group.iter().zip(test_tile(&tile)?) {
                results[pending.index] = result;
            }
        } else if group.len() > 1 {
            let (low, high) = split_spatially(group, group.len() / 2, &Pending::centre);
            groups.extend([low, high]);
        }
    }

    // This also covers any shortcut whose surroundings alone overflow a buffer.
    let results = results.into_par_iter().zip(shortcuts);
    Ok(results.map(|(result, shortcut)| result.unwrap_or_else(|| cpu::is_compliant(network, shortcut))).collect())
}

/// The runs of segments that can affect any shortcut in `group`, in the order of their points.
fn runs_near(network: &Network, group: &[Pending]) -> Vec<SegmentRun> {
    let segments = network.voronoi_segments();
    let mut runs = Vec::new();
    let mut is_listed = vec![false; segments.runs.len()];
    for neighbours in group.chunks(SHORTCUTS_PER_SEARCH) {
        let bounds = neighbours.iter().fold(Bounds::EMPTY, |bounds, pending| bounds.union(pending.surroundings));
        segments.tree.search(&bounds.into(), |leaf| {
            if !std::mem::replace(&mut is_listed[leaf], true) {
                runs.push(segments.runs[leaf]);
            }
        });
    }
    runs.sort_unstable();
    runs
}

impl ComplianceTile {
    /// Builds the tile for `group`, and sorts the group into the tile's order. Returns `None` if a buffer would exceed
    /// `max_bytes`.
    fn new(network: &Network, shortcuts: &[Shortcut], group: &mut [Pending], max_bytes: usize) -> Option<Self> {
        // A GPU's invocations run in lockstep, so neighbouring shortcuts should be alike in place and in length.
        pack(group, &Pending::centre);
        let network_runs = runs_near(network, group);
        group.sort_by_key(|pending| shortcuts[pending.index].stretch.interior().len().ilog2());

        // The points keep their order, so each stretch and each piece is still a range of them.
        let mut points = Vec::new();
        let mut tile_runs = Vec::with_capacity(network_runs.len());
        for (index, run) in network_runs.iter().enumerate() {
            let continues_previous = index > 0 && network_runs[index - 1].last == run.first;
            if continues_previous {
                points.pop();
            }
            let first = points.len() as u32;
            tile_runs.push(SegmentRun { first, last: first + run.last - run.first });
            points.extend(run.positions(&network.arcs.points));
        }
        let point_bytes = points.len() * size_of::<[i32; 2]>();
        let max_node_bytes = 2 * tile_runs.len() * size_of::<TileNode>();
        if point_bytes.max(max_node_bytes) > max_bytes {
            return None;
        }

        // A piece may reach outside the tile. Its end then becomes the last point of the tile that comes before it.
        let to_tile_point = |point: u32| match network_runs.partition_point(|run| run.first <= point).checked_sub(1) {
            Some(run) => tile_runs[run].first + point.min(network_runs[run].last) - network_runs[run].first,
            None => 0,
        };
        let tile_shortcuts = group.par_iter().map(|pending| {
            let Shortcut { stretch, piece, .. } = shortcuts[pending.index];
            TileShortcut {
                stretch: [stretch.first, stretch.last].map(to_tile_point),
                piece: [piece.first, piece.last].map(to_tile_point),
            }
        });

        let bounds = Bounds::from_slice(&points);
        let centre = bounds.centre();
        let steps_per_unit = LATTICE_STEPS / bounds.size().max_element().max(1e-200);
        let to_lattice = |position: DVec2| ((position - centre) * steps_per_unit).round().as_ivec2().to_array();
        let index = SegmentIndex::from_runs(&points, tile_runs.iter().copied());
        let nodes = index.tree.flatten().into_iter().map(|node| TileNode {
            bounds: bytemuck::cast([to_lattice(node.bounds.min), to_lattice(node.bounds.max)]),
            skip: node.subtree_end as u32,
            segments: node.leaf.map_or([0; 2], |leaf| [index.runs[leaf].first, index.runs[leaf].last]),
            padding: 0,
        });

        Some(Self {
            points: points.iter().copied().map(to_lattice).collect(),
            nodes: nodes.collect(),
            shortcuts: tile_shortcuts.collect(),
        })
    }
}
