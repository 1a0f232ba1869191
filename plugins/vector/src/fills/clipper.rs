//! Cuts closed outlines into loops that each lie in one tile, and makes a prism of each loop.

use std::ops::Range;

use bevy::prelude::*;

use super::grid::{TileGrid, TileStep};
use super::vertex::{Post, PrismVertex, add_caps};
use crate::mesh::MAX_VERTEX_OFFSET;

/// A directed edge within one tile.
#[derive(Clone, Copy)]
struct Edge {
    tile_index: usize,
    ends: [Post; 2],
}

impl Edge {
    fn start(&self) -> [i32; 2] {
        self.ends[0].position.to_array()
    }

    fn end(&self) -> [i32; 2] {
        self.ends[1].position.to_array()
    }
}

/// A point at which an outline crosses a line of the grid.
#[derive(Clone, Copy)]
struct Crossing {
    /// 0 if the outline moves from one column to the next, and 1 if from one row to the next.
    axis: usize,
    /// The index of the grid line along that axis.
    line: i32,
    /// The index of the tile along the grid line.
    tile_along_line: i32,
    post: Post,
    /// How the winding number changes when the crossing is passed along the grid line.
    winding_change: i32,
}

/// Collects the edges of closed outlines, in any order, and turns them into prisms.
///
/// Every loop gets a prism of its own, so a small polygon's prism stays small.
pub struct Clipper<'a> {
    grid: &'a TileGrid,
    edges: Vec<Edge>,
    crossings: Vec<Crossing>,
}

impl<'a> Clipper<'a> {
    pub fn new(grid: &'a TileGrid) -> Self {
        Self { grid, edges: Vec::new(), crossings: Vec::new() }
    }

    /// Adds one part of a split segment `weight` times. A negative weight reverses it.
    pub fn add(&mut self, step: TileStep, ends: [Post; 2], weight: i32) {
        let TileStep { tile, exit } = step;
        self.add_edge(tile, ends, weight);
        if exit != IVec2::ZERO {
            let axis = usize::from(exit.x == 0);
            self.crossings.push(Crossing {
                axis,
                line: tile[axis] + exit[axis].max(0),
                tile_along_line: tile[1 - axis],
                post: ends[1],
                winding_change: weight * (exit.x - exit.y),
            });
        }
    }

    fn add_edge(&mut self, tile: IVec2, [a, b]: [Post; 2], weight: i32) {
        if a != b {
            let edge = Edge { tile_index: self.grid.tile_index(tile), ends: if weight > 0 { [a, b] } else { [b, a] } };
            self.edges.extend(std::iter::repeat_n(edge, weight.unsigned_abs() as usize));
        }
    }

    /// Closes the outlines in each tile, by adding edges along the parts of the grid's lines that are inside them.
    fn close_tiles(&mut self) {
        let mut crossings = std::mem::take(&mut self.crossings);
        crossings.sort_by_key(|crossing| {
            (crossing.axis, crossing.line, crossing.tile_along_line, crossing.post.position[1 - crossing.axis])
        });
        for on_line in crossings.chunk_by(|a, b| a.axis == b.axis && a.line == b.line) {
            let mut winding = 0;
            for pair in on_line.windows(2) {
                winding += pair[0].winding_change;
                if winding != 0 {
                    self.add_edges_between(pair[0], pair[1], winding);
                }
            }
        }
    }

    /// Adds the grid line between two of its crossings to the tiles on both sides, in opposite directions.
    fn add_edges_between(&mut self, start: Crossing, end: Crossing, winding: i32) {
        let Crossing { axis, line, .. } = start;
        let tile =
            |across: i32, along: i32| if axis == 0 { IVec2::new(across, along) } else { IVec2::new(along, across) };
        let weight = if axis == 0 { winding } else { -winding };
        let mut from = start.post;
        for along in start.tile_along_line..=end.tile_along_line {
            let to = if along == end.tile_along_line {
                end.post
            } else {
                self.grid.post_at(self.grid.tile_corner(tile(line, along + 1)))
            };
            self.add_edge(tile(line - 1, along), [from, to], weight);
            self.add_edge(tile(line, along), [from, to], -weight);
            from = to;
        }
    }

    /// Appends the prisms to `vertices`. Returns the index of each tile that has edges, with its range of vertices.
    pub fn finish(mut self, vertices: &mut Vec<PrismVertex>) -> Vec<(u32, Range<u32>)> {
        self.close_tiles();
        self.edges.sort_by_key(|edge| (edge.tile_index, edge.start()));
        let mut ranges = Vec::new();
        for in_tile in self.edges.chunk_by(|a, b| a.tile_index == b.tile_index) {
            let first = vertices.len() as u32;
            visit_loops(in_tile, |edges| add_prism(edges, vertices));
            ranges.push((in_tile[0].tile_index as u32, first..vertices.len() as u32));
        }
        ranges
    }
}

/// Chains `edges`, which are sorted by their starts, into loops. Loops that enclose nothing are skipped.
fn visit_loops(edges: &[Edge], mut visit: impl FnMut(&[[Post; 2]])) {
    let mut is_used = vec![false; edges.len()];
    let mut chain = Vec::new();
    for first in 0..edges.len() {
        if is_used[first] {
            continue;
        }
        chain.clear();
        let mut next = Some(first);
        while let Some(current) = next {
            is_used[current] = true;
            chain.push(edges[current].ends);
            let end = edges[current].end();
            if end == edges[first].start() {
                break;
            }
            let from_end = edges.partition_point(|edge| edge.start() < end)..edges.len();
            next = from_end.take_while(|&index| edges[index].start() == end).find(|&index| !is_used[index]);
        }
        let is_there_and_back = matches!(chain[..], [[a, b], back] if back == [b, a]);
        if !is_there_and_back {
            visit(&chain);
        }
    }
}

/// Appends the prism of one loop.
///
/// A cap's triangles can only reach [`MAX_VERTEX_OFFSET`] vertices, so a long loop is cut into sectors that all start
/// at its first post.
fn add_prism(edges: &[[Post; 2]], vertices: &mut Vec<PrismVertex>) {
    let [apex, _] = edges[0];
    for sector in edges.chunks(MAX_VERTEX_OFFSET / 2 - 1) {
        let first = vertices.len();
        vertices.push(apex.wall_end());
        for [a, b] in sector {
            // An edge shares a vertex with the previous one, unless their posts differ in height.
            vertices.pop_if(|last| *last == a.wall_end());
            vertices.extend([a.wall_start(), b.wall_end()]);
        }
        add_caps(&mut vertices[first..]);
    }
}
