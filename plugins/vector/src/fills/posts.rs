//! Works out how tall the posts at the ends of pieces must be.
//!
//! A prism must be taller than all the ground under it, and in general it may span its whole tile. But pieces that
//! touch no others and lie within one tile form an *island*, whose prisms cannot leave the island's box. The walls of a
//! house then need to be only metres tall, rather than as tall as the hills round it.

use drape_geometry::plane::Bounds;
use rustc_hash::FxHashMap;

use super::grid::TileGrid;
use super::vertex::{HeightRange, NO_HEIGHTS, Post};
use crate::lod::LodMap;

/// The heights of the ground under a piece, and so under its sliver.
pub fn heights_under_piece(map: &LodMap, grid: &TileGrid, piece: usize) -> HeightRange {
    let bounds = map.piece_bounds[piece];
    if bounds.is_empty() { NO_HEIGHTS } else { grid.pack_heights(map.ground.range_m(bounds)) }
}

/// The end of one or more pieces, as a node of a union-find forest of connected components.
struct PieceEnd {
    parent: usize,
    /// The bounds of the ends in the connected component. Valid only on its root.
    component_bounds: Bounds,
    post: Post,
}

fn find_root(ends: &mut [PieceEnd], mut index: usize) -> usize {
    while ends[index].parent != index {
        ends[index].parent = ends[ends[index].parent].parent;
        index = ends[index].parent;
    }
    index
}

/// The post at each end of `pieces`, keyed by the network's vertex there.
pub fn end_posts(map: &LodMap, grid: &TileGrid, pieces: impl Iterator<Item = usize>) -> FxHashMap<u32, Post> {
    let arcs = &map.topology.network.arcs;
    let mut ends: Vec<PieceEnd> = Vec::new();
    let mut end_by_vertex = FxHashMap::default();
    for piece in pieces {
        let stretch = map.topology.pieces[piece];
        let height_range = heights_under_piece(map, grid, piece);
        let [first_root, last_root] = [stretch.first as usize, stretch.last as usize].map(|point| {
            let index = *end_by_vertex.entry(arcs.vertices[point]).or_insert_with(|| {
                let position = arcs.points[point];
                let post = Post { position: grid.snap(position), height_range };
                ends.push(PieceEnd { parent: ends.len(), component_bounds: Bounds::from_points([position]), post });
                ends.len() - 1
            });
            ends[index].post = ends[index].post.extended(height_range);
            find_root(&mut ends, index)
        });
        ends[last_root].parent = first_root;
        ends[first_root].component_bounds = ends[first_root].component_bounds.union(ends[last_root].component_bounds);
    }

    let finish_post = |(vertex, index): (u32, usize)| {
        let root = find_root(&mut ends, index);
        let component = ends[root].component_bounds;
        let post = ends[index].post;
        let surroundings = if grid.is_within_one_tile(component) {
            grid.pack_heights(map.ground.range_m(component))
        } else {
            grid.post_at(post.position).height_range
        };
        (vertex, post.extended(surroundings))
    };
    end_by_vertex.into_iter().map(finish_post).collect()
}
