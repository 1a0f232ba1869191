//! Simplifies the lines and rings of one tile into coarser and coarser levels of detail.
//!
//! Every vertex is ranked once, with the tolerance at which it can be removed without changing the topology. A level
//! then keeps the vertices whose rank is above its tolerance. All lengths here are in steps of the quantiser.

use drape_geometry::Metric;
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::{Bounds, line_length, signed_area};
use drape_geometry::ranking::{Rank, Ranker};
use glam::DVec2;

use super::shapes::{GridPoint, GridRect, PathHeader, Shapes, split_at_seams, to_dvec2};

const MAX_PIECE_POINTS: usize = 128;
/// A level is stored only if it keeps at most this fraction of the previous level's vertices. So all levels together
/// are at most 2.5 times as large as the exact one.
const MAX_KEPT_FRACTION: f64 = 0.6;
/// The tolerances start at this fraction of the tile's size, and double from there.
const MIN_TOLERANCE_FRACTION: f64 = 1.0 / 16384.0;
const MAX_TOLERANCE_FRACTION: f64 = 1.0 / 16.0;
/// No ring is moved by more than this fraction of its size. That preserves its area, and so the tint of a far town.
const MAX_RING_ERROR_FRACTION: f64 = 1.0 / 16.0;
/// The size of a ring with at most this many vertices is taken to be its thickness. For a ragged ring such as a
/// coastline, that would be far too small.
const MAX_SIMPLE_RING_VERTICES: usize = 64;
/// A ring with at most this many vertices is taken for a building.
const MAX_BUILDING_VERTICES: usize = 12;

/// Returns the levels after the exact one, from fine to coarse, each with its error.
///
/// `whole_size` gives the size of the whole line or ring that a path in `shapes` has been clipped from.
pub(crate) fn coarser_levels(
    shapes: &Shapes,
    tile_rect: GridRect,
    whole_size: impl Fn(&PathHeader) -> f64,
) -> Vec<(f64, Shapes)> {
    let Some(paths) = RankingInput::new(shapes, tile_rect, whole_size).rank() else { return Vec::new() };
    let ranks = || paths.iter().flatten().map(|vertex| f64::from(vertex.rank));
    let tile_size = Bounds::from_points(shapes.bounding_rect().map(to_dvec2)).size().max_element().max(1.0);

    let mut levels = Vec::new();
    let mut previous_count = shapes.coords.len();
    let mut tolerance = MIN_TOLERANCE_FRACTION * tile_size;
    while tolerance <= MAX_TOLERANCE_FRACTION * tile_size {
        let kept_count = ranks().filter(|&rank| rank > tolerance).count();
        if kept_count as f64 <= MAX_KEPT_FRACTION * previous_count as f64 && kept_count < previous_count {
            let mut level = Shapes::default();
            for (&header, vertices) in shapes.headers.iter().zip(&paths) {
                let kept = vertices.iter().filter(|vertex| f64::from(vertex.rank) > tolerance);
                level.push(header, kept.map(|vertex| vertex.position));
            }
            let error = ranks().filter(|&rank| rank <= tolerance).fold(0.0, f64::max);
            levels.push((error, level));
            previous_count = kept_count;
        }
        tolerance *= 2.0;
    }
    levels
}

#[derive(Clone, Copy)]
struct RankedVertex {
    position: GridPoint,
    /// The smallest tolerance at which the vertex is removed.
    rank: f32,
}

/// A part of one of the tile's paths, between two seams.
enum Section {
    /// A part that can be simplified, by its index in [`RankingInput::map`].
    Path(usize),
    /// A single vertex, such as a corner of the tile, which is always kept.
    Fixed(GridPoint),
}

/// A tile's lines and rings with their seams taken out, as a map for the simplifier.
#[derive(Default)]
struct RankingInput {
    map: Paths,
    /// For each path of `map`, the greatest error that it may be given.
    max_errors: Vec<f64>,
    /// For each of the tile's paths, the sections that it consists of.
    sections_of_path: Vec<Vec<Section>>,
}

/// Returns the greatest error for a ring that lies wholly within the tile.
fn max_ring_error(ring: &[GridPoint], size: f64) -> f64 {
    if ring.len() > MAX_SIMPLE_RING_VERTICES {
        return size * MAX_RING_ERROR_FRACTION;
    }
    let closed: Vec<DVec2> = ring.iter().chain(ring.first()).copied().map(to_dvec2).collect();
    // This is the side of a square, or about twice the width of a thin strip.
    let thickness = 4.0 * signed_area(&closed).abs() / line_length(&closed).max(1.0);
    thickness * MAX_RING_ERROR_FRACTION
}

impl RankingInput {
    fn new(shapes: &Shapes, tile_rect: GridRect, whole_size: impl Fn(&PathHeader) -> f64) -> Self {
        let mut input = Self::default();
        for (header, coords) in shapes.paths() {
            let sections = if header.kind() == PathKind::Line {
                vec![input.add_section(PathKind::Line, coords, f64::INFINITY)]
            } else if let Some(stretches) = split_at_seams(coords) {
                let max_error = whole_size(&header) * MAX_RING_ERROR_FRACTION;
                stretches.iter().map(|stretch| input.add_section(PathKind::Line, stretch, max_error)).collect()
            } else {
                vec![input.add_section(PathKind::Shell, coords, max_ring_error(coords, whole_size(&header)))]
            };
            input.sections_of_path.push(sections);
        }
        // The tile's outline is an obstacle. Without it a stretch could collapse onto a side, where a stretch of the
        // neighbouring tile might collapse too.
        let outline = input.map.push(PathKind::Shell, 0, Bounds::from_points(tile_rect.map(to_dvec2)).corners());
        outline.fixed = true;
        outline.is_border = false;
        input.map.points.extend(shapes.points.iter().map(|point| (to_dvec2(point.position), 0)));
        input
    }

    /// Adds a section to the map. `max_error` is finite for a part of a polygon, and infinite for a line.
    fn add_section(&mut self, kind: PathKind, vertices: &[GridPoint], max_error: f64) -> Section {
        if let &[vertex] = vertices {
            return Section::Fixed(vertex);
        }
        // Borders are searched for slivers. Buildings are too many for that, and too simple to gain from it.
        let is_building = kind == PathKind::Shell && vertices.len() <= MAX_BUILDING_VERTICES;
        let path = self.map.push(kind, 0, vertices.iter().copied().map(to_dvec2));
        path.is_border = max_error.is_finite() && !is_building;
        self.max_errors.push(max_error);
        Section::Path(self.max_errors.len() - 1)
    }

    /// Returns the ranked vertices of each of the tile's paths, or `None` if the simplifier cannot rank them.
    fn rank(&self) -> Option<Vec<Vec<RankedVertex>>> {
        let network = Network::new(&self.map, &[], Metric::default());
        let ranks = Ranker::new(&network, &monotone_pieces(&network, MAX_PIECE_POINTS), None).ranks().ok()?;
        let ranks = self.limit_ranks(&network, &ranks);

        let mut paths = Vec::with_capacity(self.sections_of_path.len());
        for sections in &self.sections_of_path {
            let mut vertices = Vec::new();
            for section in sections {
                match *section {
                    Section::Path(path) => self.trace_path(&network, &ranks, path, &mut vertices),
                    Section::Fixed(position) => vertices.push(RankedVertex { position, rank: f32::INFINITY }),
                }
            }
            paths.push(vertices);
        }
        Some(paths)
    }

    /// Returns the certified rank of each point of `network`, or infinity where that exceeds a path's greatest error.
    fn limit_ranks(&self, network: &Network, ranks: &[Rank]) -> Vec<f32> {
        let arcs = &network.arcs;
        let mut max_error_of_arc = vec![f64::INFINITY; arcs.count()];
        for (path, &max_error) in self.max_errors.iter().enumerate() {
            for arc_use in arcs.of_path(path) {
                let arc = arc_use.arc as usize;
                max_error_of_arc[arc] = max_error.min(max_error_of_arc[arc]);
            }
        }
        let mut limited = vec![f32::INFINITY; ranks.len()];
        for span in network.spans() {
            let max_error = network.min_over_bundle(span, &max_error_of_arc);
            for point in span.interior() {
                let rank = ranks[point].certified_m;
                limited[point] = if f64::from(rank) <= max_error { rank } else { f32::INFINITY };
            }
        }
        limited
    }

    /// Appends the vertices of one path of the map to `vertices`, by following its arcs through `network`.
    fn trace_path(&self, network: &Network, ranks: &[f32], path: usize, vertices: &mut Vec<RankedVertex>) {
        let arcs = &network.arcs;
        let ranked =
            |point: usize| RankedVertex { position: arcs.points[point].round().as_ivec2().into(), rank: ranks[point] };
        let arc_uses = arcs.of_path(path);
        for (index, arc_use) in arc_uses.iter().enumerate() {
            // Each arc starts with the point that the previous one ended with.
            if index > 0 {
                vertices.pop();
            }
            let first = vertices.len();
            vertices.extend(arcs.range(arc_use.arc as usize).map(ranked));
            if arc_use.reversed {
                vertices[first..].reverse();
            }
        }
        // A stored ring does not repeat its start.
        if self.map.paths[path].is_ring() && !arc_uses.is_empty() {
            vertices.pop();
        }
    }
}
