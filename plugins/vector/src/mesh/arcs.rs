//! Works out which strokes and fills lie along each arc of a layer. Both draw methods start from this.

use drape_data::tiles::{SizeClasses, size_m};
use drape_geometry::paths::{Path, PathKind, Paths};
use drape_geometry::plane::{Bounds, cumulative_lengths, signed_area};
use rstar::primitives::Rectangle;
use rstar::{RTree, RTreeObject};
use rustc_hash::FxHashSet;

use crate::lod::{LayerGeometry, Topology};
use crate::style::Palette;

/// The most polygons of one batch that may overlap. The stencil counts them in seven bits.
const MAX_OVERLAPS: usize = 120;

/// One stroke along an arc.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct StrokeTag {
    /// The index in the palette of strokes.
    pub paint: u16,
    /// In a dense layer, the size class of the stroke's line or ring. Larger ones have lower classes. Otherwise 0.
    pub class: u8,
}

impl StrokeTag {
    /// Must match `layer.wgsl`.
    pub const CLASS_SHIFT: u32 = 12;

    /// The tag as shaders read it.
    pub fn to_bits(self) -> u16 {
        self.paint | u16::from(self.class) << Self::CLASS_SHIFT
    }
}

/// Lists each stroked arc once for every paint that runs along it, sorted by arc.
///
/// `paints_of` returns the paints of a feature. `classes` are the size classes of a dense layer.
pub fn stroked_arcs<'a>(
    geometry: &LayerGeometry,
    classes: Option<&SizeClasses>,
    paints_of: impl Fn(u32) -> &'a [u16],
) -> Vec<(u32, StrokeTag)> {
    let topology = &geometry.map.topology;
    let shapes = geometry.shapes();
    let mut arcs = Vec::new();
    for (index_in_layer, (index_in_network, path)) in topology.paths_of(shapes).enumerate() {
        // A ring that the tiles have cut is not stroked. Its true outline is loaded as separate lines.
        let path_info = geometry.working_set.as_ref().map(|working_set| working_set.path_info[index_in_layer]);
        let paints = paints_of(path.feature);
        if paints.is_empty() || path_info.is_some_and(|path_info| !path_info.is_stroked) {
            continue;
        }
        let class = match (classes, path_info) {
            (None, _) => 0,
            (Some(_), Some(path_info)) => path_info.class,
            (Some(classes), None) => classes.class_of(size_m(shapes.paths.coords_of(path))),
        };
        for &paint in paints {
            let uses = topology.network.arcs.of_path(index_in_network);
            arcs.extend(uses.iter().map(|arc_use| (arc_use.arc, StrokeTag { paint, class })));
        }
    }
    arcs.sort_unstable();
    // A shared border keeps the class of the larger of its two polygons, so it stays visible for as long as that does.
    arcs.dedup_by_key(|(arc, tag)| (*arc, tag.paint));
    arcs
}

/// Polygons of one paint, as a signed sum of arcs. A point is filled if the sum winds round it.
///
/// Borders between the polygons cancel out. Where several batches overlap, only the last one is visible.
pub struct FillBatch {
    pub paint: u16,
    /// Each arc with its weight: how many more of the polygons lie to its left than to its right.
    pub arcs: Vec<(u32, i32)>,
}

impl FillBatch {
    /// Leaves one entry for each arc, and none for arcs that cancel out.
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
    /// The shell and then its holes, each with its index in the network.
    rings: &'a [(usize, &'a Path)],
}

/// Sorts the polygons of a layer that `palette` fills into batches, in drawing order.
pub fn fill_batches(geometry: &LayerGeometry, palette: &Palette) -> Vec<FillBatch> {
    let topology = &geometry.map.topology;
    let shapes = geometry.shapes();
    let paths: Vec<_> = topology.paths_of(shapes).collect();

    let mut seen = FxHashSet::default();
    let mut polygons = Vec::new();
    for rings in paths.chunk_by(|_, (_, next)| next.kind == PathKind::Hole) {
        let (_, shell) = rings[0];
        if shell.is_ring()
            && let Some(paint) = palette.first_index(shell.feature)
        {
            // Exact duplicates would only add to the stencil count.
            let arcs_of_rings: Vec<_> = rings.iter().map(|&(index, _)| topology.network.arcs.of_path(index)).collect();
            if seen.insert((paint, arcs_of_rings)) {
                polygons.push(Polygon { paint, rings });
            }
        }
    }
    polygons.sort_by_key(|polygon| polygon.paint);

    let by_paint = polygons.chunk_by(|a, b| a.paint == b.paint);
    by_paint.flat_map(|polygons| batches_of_one_paint(topology, &shapes.paths, polygons)).collect()
}

/// Usually returns one batch. More are started where too many of the polygons' boxes overlap.
fn batches_of_one_paint(topology: &Topology, paths: &Paths, polygons: &[Polygon]) -> Vec<FillBatch> {
    let mut batches = Vec::new();
    let mut boxes_by_batch: Vec<RTree<Rectangle<[f64; 2]>>> = Vec::new();
    for &Polygon { paint, rings } in polygons {
        let (_, shell) = rings[0];
        let bounds = Bounds::from_points(paths.coords_of(shell).iter().copied());
        if bounds.is_empty() {
            continue;
        }
        let rectangle = Rectangle::from_corners(bounds.min.into(), bounds.max.into());
        let has_room = |&index: &usize| {
            boxes_by_batch.get(index).is_some_and(|boxes| {
                boxes.locate_in_envelope_intersecting(rectangle.envelope()).nth(MAX_OVERLAPS).is_none()
            })
        };
        // Only the first and the last batch are tried, which keeps a deep pile of polygons from taking quadratic time.
        let index = [0, batches.len().saturating_sub(1)].into_iter().find(has_room).unwrap_or(batches.len());
        if index == batches.len() {
            boxes_by_batch.push(RTree::new());
            batches.push(FillBatch { paint, arcs: Vec::new() });
        }
        if polygons.len() > MAX_OVERLAPS {
            boxes_by_batch[index].insert(rectangle);
        }

        for &(path_index, ring) in rings {
            let fills_left = (signed_area(paths.coords_of(ring)) >= 0.0) == (ring.kind == PathKind::Shell);
            for arc_use in topology.network.arcs.of_path(path_index) {
                let weight = if fills_left != arc_use.reversed { 1 } else { -1 };
                batches[index].arcs.push((arc_use.arc, weight));
            }
        }
    }
    for batch in &mut batches {
        batch.sum_weights();
    }
    batches
}

/// For each point of a network, the length of its arc up to that point.
pub fn arc_lengths_m(topology: &Topology) -> Vec<f32> {
    let arcs = &topology.network.arcs;
    let lengths_of = |arc: usize| cumulative_lengths(arcs.points[arcs.range(arc)].iter().copied());
    (0..arcs.count()).flat_map(lengths_of).map(|length_m| length_m as f32).collect()
}
