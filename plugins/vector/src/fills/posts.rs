//! How tall the prisms of a layer must be at the ends of its pieces.
//!
//! A prism must be taller than all the ground under it, and may span its tile. But one of an *island*, some pieces that
//! touch no others and lie in one tile, cannot leave the island's box. A house then needs walls of metres, not of hills.

use crate::lod::LodMap;
use drape_geometry::plane::Bounds;
use rustc_hash::FxHashMap;

use crate::fills::clipper::{Post, Tiles};

/// The heights under a piece, and so under its sliver.
pub fn span_of(map: &LodMap, tiles: &Tiles, piece: usize) -> [u16; 2] {
    let bounds = map.piece_bounds[piece];
    if bounds.is_empty() { [u16::MAX, 0] } else { tiles.span(map.ground.range_m(bounds)) }
}

struct End {
    /// Leads to the one end that stands for all that are joined to this.
    parent: usize,
    /// Round those, if this is that one.
    joined: Bounds,
    post: Post,
}

fn root(ends: &mut [End], mut end: usize) -> usize {
    while ends[end].parent != end {
        ends[end].parent = ends[ends[end].parent].parent;
        end = ends[end].parent;
    }
    end
}

/// The post at each end of `pieces`, by its welded vertex.
pub fn end_posts(map: &LodMap, tiles: &Tiles, pieces: impl Iterator<Item = usize>) -> FxHashMap<u32, Post> {
    let (arcs, mut ends, mut end_of_vertex) = (&map.topology.network.arcs, Vec::<End>::new(), FxHashMap::default());
    for piece in pieces {
        let (stretch, span) = (map.topology.pieces[piece], span_of(map, tiles, piece));
        let [first, last] = [stretch.first as usize, stretch.last as usize].map(|point| {
            let end = *end_of_vertex.entry(arcs.vertices[point]).or_insert(ends.len());
            if end == ends.len() {
                let position = arcs.points[point];
                ends.push(End {
                    parent: end,
                    joined: Bounds::from_points([position]),
                    post: Post { at: tiles.fix(position), span },
                });
            }
            ends[end].post = ends[end].post.spanning(span);
            root(&mut ends, end)
        });
        ends[last].parent = first;
        ends[first].joined = ends[first].joined.union(ends[last].joined);
    }
    let post = |(vertex, end): (u32, usize)| {
        let root = root(&mut ends, end);
        let (joined, post) = (ends[root].joined, ends[end].post);
        let span =
            if tiles.is_in_one(joined) { tiles.span(map.ground.range_m(joined)) } else { tiles.post(post.at).span };
        (vertex, post.spanning(span))
    };
    end_of_vertex.into_iter().map(post).collect()
}
