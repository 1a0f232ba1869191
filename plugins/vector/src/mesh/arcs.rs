//! Which paints lie along each arc of a layer.

use crate::lod::Topology;
use drape_data::Features;
use drape_geometry::paths::{Path, PathKind};
use drape_geometry::plane::{Bounds, cumulative_lengths, signed_area};
use drape_render::Shared;
use rstar::primitives::Rectangle;
use rstar::{RTree, RTreeObject};
use rustc_hash::FxHashSet;

use crate::style::paint::Palette;

/// Seven bits of the stencil count up to this many overlapping polygons.
const MOST_OVERLAPS: usize = 120;

/// A stroke along an arc.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct StrokeTag {
    pub paint: u16,
    /// The size of its line or ring, in a crowd. Else zero.
    pub class: u8,
}

impl StrokeTag {
    /// `layer.wgsl` has it too.
    pub const CLASS_SHIFT: u32 = 12;

    /// As shaders read it.
    pub fn bits(self) -> u16 {
        self.paint | u16::from(self.class) << Self::CLASS_SHIFT
    }
}

/// The arcs that have a stroke, each with every paint that runs along it. `tags_of` is given each path with its number
/// in the layer.
pub fn stroked<Tags: Iterator<Item = StrokeTag>>(
    topology: &Topology,
    layer: &Shared<Features>,
    tags_of: impl Fn(usize, &Path) -> Tags,
) -> Vec<(u32, StrokeTag)> {
    let mut arcs = Vec::new();
    for (own_index, (index, path)) in topology.paths_of(layer).into_iter().flatten().enumerate() {
        for tag in tags_of(own_index, path) {
            arcs.extend(topology.network.arcs.of_path(index).iter().map(|used| (used.arc, tag)));
        }
    }
    arcs.sort_unstable();
    // A border lasts as long as the larger of its two sides.
    arcs.dedup_by_key(|(arc, tag)| (*arc, tag.paint));
    arcs
}

/// Polygons of one paint, as a signed sum of arcs. A point is filled if that sum winds round it.
///
/// Borders between them cancel. Where batches overlap, the later one alone shows.
pub struct Batch {
    pub paint: u16,
    /// Each arc, with how many more of the polygons lie to its left than to its right.
    pub arcs: Vec<(u32, i32)>,
}

impl Batch {
    /// Leaves one entry for each arc, and none for those that cancel.
    fn sum_weights(&mut self) {
        self.arcs.sort_unstable();
        let sums = self.arcs.chunk_by(|(a, _), (b, _)| a == b).map(|uses| {
            let (arc, _) = uses[0];
            (arc, uses.iter().map(|&(_, weight)| weight).sum::<i32>())
        });
        self.arcs = sums.filter(|&(_, weight)| weight != 0).collect();
    }
}

struct Polygon<'a> {
    paint: u16,
    shell: &'a Path,
    /// The shell and its holes, each with its number in the network.
    rings: &'a [(usize, &'a Path)],
}

/// Sorts a layer's polygons into batches, in the order of their paints.
pub fn filled(topology: &Topology, layer: &Shared<Features>, fills: &Palette) -> Vec<Batch> {
    let paths: Vec<_> = topology.paths_of(layer).into_iter().flatten().collect();
    let (arcs, mut seen, mut polygons) = (&topology.network.arcs, FxHashSet::default(), Vec::new());
    for rings in paths.chunk_by(|_, (_, next)| next.kind == PathKind::Hole) {
        let (_, shell) = rings[0];
        let Some(paint) = fills.index(shell.feature).filter(|_| shell.is_ring()) else { continue };
        let arcs_of_rings: Vec<_> = rings.iter().map(|&(index, _)| arcs.of_path(index)).collect();
        if seen.insert((paint, arcs_of_rings)) {
            polygons.push(Polygon { paint, shell, rings });
        }
    }
    polygons.sort_by_key(|polygon| polygon.paint);

    let mut batches = Vec::new();
    for alike in polygons.chunk_by(|a, b| a.paint == b.paint) {
        let (first, mut boxes) = (batches.len(), Vec::<RTree<Rectangle<[f64; 2]>>>::new());
        for &Polygon { paint, shell, rings } in alike {
            let bounds = Bounds::from_points(layer.paths.coords_of(shell).iter().copied());
            if bounds.is_empty() {
                continue;
            }
            let own = Rectangle::from_corners(bounds.min.into(), bounds.max.into());
            let has_room = |&batch: &usize| {
                let overlaps = boxes.get(batch).map(|tree| tree.locate_in_envelope_intersecting(own.envelope()));
                overlaps.is_some_and(|mut overlaps| overlaps.nth(MOST_OVERLAPS).is_none())
            };
            let batch = [0, boxes.len().saturating_sub(1)].into_iter().find(has_room).unwrap_or(boxes.len());
            if batch == boxes.len() {
                boxes.push(RTree::new());
                batches.push(Batch { paint, arcs: Vec::new() });
            }
            if alike.len() > MOST_OVERLAPS {
                boxes[batch].insert(own);
            }
            for &(index, ring) in rings {
                let fills_left = (signed_area(layer.paths.coords_of(ring)) >= 0.0) == (ring.kind == PathKind::Shell);
                let uses = arcs.of_path(index).iter();
                batches[first + batch]
                    .arcs
                    .extend(uses.map(|used| (used.arc, if fills_left != used.reversed { 1 } else { -1 })));
            }
        }
    }
    batches.iter_mut().for_each(Batch::sum_weights);
    batches
}

/// The length of its arc before each of a network's points.
pub fn alongs_m(topology: &Topology) -> Vec<f32> {
    let arcs = &topology.network.arcs;
    let of_arc = |arc: usize| cumulative_lengths(arcs.points[arcs.range(arc)].iter().copied());
    (0..arcs.count()).flat_map(of_arc).map(|along_m| along_m as f32).collect()
}
