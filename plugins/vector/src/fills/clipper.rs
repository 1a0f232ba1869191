//! A grid over the ground, which keeps the volumes of large polygons low and lets them be culled.

use std::ops::Range;

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{Box3, Heights};

use crate::fills::tile_groups::TileGroups;
use crate::fills::vertex::add_caps;
use crate::mesh::lattice::Lattice;
use crate::mesh::vertices::{BREAK, MOST_OFFSET, Record};

/// A vertex of a prism, with its bottom and top as shares of the ground's whole range.
#[derive(Clone, Copy, PartialEq)]
pub struct Post {
    pub at: IVec2,
    pub span: [u16; 2],
}

impl Post {
    /// This post, tall enough for `span` too.
    pub fn spanning(self, span: [u16; 2]) -> Self {
        Self { span: [self.span[0].min(span[0]), self.span[1].max(span[1])], ..self }
    }

    pub fn record(self, word: u32) -> Record {
        Record { at: self.at.into(), third: bytemuck::cast(self.span), word }
    }
}

pub struct Tiles {
    lattice: Lattice,
    /// All geometry is pressed into this box.
    area: Bounds,
    corner: IVec2,
    side: i32,
    count: IVec2,
    /// The foot and the span of all heights.
    pub heights_m: [f64; 2],
    pub boxes: Vec<Box3>,
    pub groups: TileGroups,
}

impl Tiles {
    pub fn new(ground: &(dyn Heights + 'static), area: Bounds, lattice: Lattice, per_side: i32) -> Self {
        let corner = lattice.fix(area.min) - 1;
        let size = lattice.fix(area.max) - corner;
        let side = (size.max_element() / per_side + 2) & !1;
        let (count, [low, high]) = (size / side + 1, ground.range_m(ground.extent()));
        let enclose = |tile: i32| {
            let min = corner + IVec2::new(tile % count.x, tile / count.x) * side;
            ground.bounding_box(Bounds { min: lattice.metres(min), max: lattice.metres(min + side) })
        };
        let boxes: Vec<Box3> = (0..count.element_product()).map(enclose).collect();
        let groups = TileGroups::new(count.as_uvec2(), &boxes);
        Self { lattice, area, corner, side, count, heights_m: [low, (high - low).max(1e-3)], boxes, groups }
    }

    pub fn side_m(&self) -> f64 {
        self.lattice.metres(self.corner + self.side).x - self.lattice.metres(self.corner).x
    }

    /// A range of heights, as a post has it.
    pub fn span(&self, range_m: [f64; 2]) -> [u16; 2] {
        let [low, high] = range_m.map(|height| (height - self.heights_m[0]) / self.heights_m[1] * 65535.0);
        [low.floor() as u16, high.ceil() as u16]
    }

    fn index(&self, tile: IVec2) -> usize {
        let tile = tile.clamp(IVec2::ZERO, self.count - 1);
        (tile.y * self.count.x + tile.x) as usize
    }

    /// A post that is tall enough for every tile that it touches.
    pub fn post(&self, at: IVec2) -> Post {
        let [low, high] = [at - 1, at].map(|p| (p - self.corner) / self.side);
        [low, high, low.with_x(high.x), high.with_x(low.x)].into_iter().fold(
            Post { at, span: [u16::MAX, 0] },
            |post, tile| {
                let Box3 { min, max } = self.boxes[self.index(tile)];
                post.spanning(self.span([min.z, max.z]))
            },
        )
    }

    /// Whether an area lies within one tile.
    pub fn is_in_one(&self, area: Bounds) -> bool {
        let [low, high] = [area.min, area.max].map(|corner| (self.fix(corner) - self.corner) / self.side);
        low == high
    }

    pub fn fix(&self, p: DVec2) -> IVec2 {
        self.lattice.fix(p.clamp(self.area.min, self.area.max))
    }

    /// The positions after `a` of the segment to `b`, pressed into the grid. No winding inside it changes.
    pub fn press(&self, a: DVec2, b: DVec2, mut visit: impl FnMut(IVec2)) {
        if !(self.area.contains(a) && self.area.contains(b)) {
            let [low, high] = [self.area.min, self.area.max].map(|edge| (edge - a) / (b - a));
            let mut shares = [low.x, low.y, high.x, high.y];
            shares.sort_by(f64::total_cmp);
            shares
                .into_iter()
                .filter(|&share| share > 0.0 && share < 1.0)
                .for_each(|share| visit(self.fix(a.lerp(b, share))));
        }
        visit(self.fix(b));
    }

    /// The points after `a` at which the segment to `b` leaves a tile, and then `b`. Each comes with
    /// that tile, and the step to the next.
    pub fn cross(&self, a: IVec2, b: IVec2, mut visit: impl FnMut(IVec2, IVec2, IVec2)) {
        let [mut tile, last] = [a, b].map(|p| (p - self.corner) / self.side);
        while tile != last {
            let (low, heading) = (self.corner + tile * self.side, (last - tile).signum());
            let lines = low + heading.max(IVec2::ZERO) * self.side;
            let shares = (lines - a).as_dvec2() / (b - a).as_dvec2();
            let axis = usize::from(heading.x == 0 || (heading.y != 0 && shares.y < shares.x));
            let mut at = a.as_dvec2().lerp(b.as_dvec2(), shares[axis]).round().as_ivec2().clamp(low, low + self.side);
            at[axis] = lines[axis];
            visit(at, tile, heading * IVec2::AXES[axis]);
            tile[axis] += heading[axis];
        }
        visit(b, last, IVec2::ZERO);
    }
}

/// An edge of an outline, within one tile.
#[derive(Clone, Copy)]
struct Edge {
    tile: usize,
    ends: [Post; 2],
}

impl Edge {
    fn start(&self) -> [i32; 2] {
        self.ends[0].at.to_array()
    }
}

/// Where an outline crosses a line of the grid.
#[derive(Clone, Copy)]
struct Crossing {
    /// The axis that it steps along, and the number of the line on that.
    axis: usize,
    line: i32,
    /// The number of the tile along the line.
    along: i32,
    post: Post,
    winding_change: i32,
}

/// Closed outlines, cut into loops that each lie in one tile. Each loop is a prism of its own, so a small one stays small.
pub struct Clipper<'a> {
    tiles: &'a Tiles,
    edges: Vec<Edge>,
    crossings: Vec<Crossing>,
}

impl<'a> Clipper<'a> {
    pub fn new(tiles: &'a Tiles) -> Self {
        Self { tiles, edges: Vec::new(), crossings: Vec::new() }
    }

    fn edge(&mut self, tile: IVec2, [a, b]: [Post; 2], weight: i32) {
        let edge = Edge { tile: self.tiles.index(tile), ends: if weight > 0 { [a, b] } else { [b, a] } };
        self.edges.extend(std::iter::repeat_n(edge, weight.unsigned_abs() as usize).filter(|_| a != b));
    }

    /// Adds an edge within `tile`, whose end takes `step` into the next.
    pub fn add(&mut self, tile: IVec2, step: IVec2, ends: [Post; 2], weight: i32) {
        self.edge(tile, ends, weight);
        if step != IVec2::ZERO {
            let axis = usize::from(step.x == 0);
            self.crossings.push(Crossing {
                axis,
                line: tile[axis] + step[axis].max(0),
                along: tile[1 - axis],
                post: ends[1],
                winding_change: weight * (step.x - step.y),
            });
        }
    }

    /// Adds the edges along the grid lines that close the outlines of each tile.
    fn close_tiles(&mut self) {
        let (tiles, mut crossings) = (self.tiles, std::mem::take(&mut self.crossings));
        crossings.sort_by_key(|&Crossing { axis, line, along, post, .. }| (axis, line, along, post.at[1 - axis]));
        for on_line in crossings.chunk_by(|a, b| (a.axis, a.line) == (b.axis, b.line)) {
            let (axis, line, mut winding) = (on_line[0].axis, on_line[0].line, 0);
            let tile =
                |line: i32, along: i32| if axis == 0 { IVec2::new(line, along) } else { IVec2::new(along, line) };
            for pair in on_line.windows(2) {
                let (start, end) = (pair[0], pair[1]);
                winding += start.winding_change;
                let mut from = start.post;
                for along in (start.along..=end.along).take_while(|_| winding != 0) {
                    let corner = || tiles.post(tiles.corner + tile(line, along + 1) * tiles.side);
                    let to = if along == end.along { end.post } else { corner() };
                    let weight = if axis == 0 { winding } else { -winding };
                    self.edge(tile(line - 1, along), [from, to], weight);
                    self.edge(tile(line, along), [from, to], -weight);
                    from = to;
                }
            }
        }
    }

    /// Adds the prisms to `records`. Returns each tile that has edges, with the range of its records.
    pub fn finish(mut self, records: &mut Vec<Record>) -> Vec<(u32, Range<u32>)> {
        self.close_tiles();
        self.edges.sort_by_key(|edge| (edge.tile, edge.start()));
        let mut ranges = Vec::new();
        for in_tile in self.edges.chunk_by(|a, b| a.tile == b.tile) {
            let first = records.len() as u32;
            for_each_loop(in_tile, |edges| add_prism(edges, records));
            ranges.push((in_tile[0].tile as u32, first..records.len() as u32));
        }
        ranges
    }
}

/// Strings `edges`, which are sorted by their starts, into loops.
fn for_each_loop(edges: &[Edge], mut visit: impl FnMut(&[[Post; 2]])) {
    let (mut is_used, mut open) = (vec![false; edges.len()], Vec::new());
    for first in 0..edges.len() {
        let mut next = Some(first).filter(|&first| !is_used[first]);
        while let Some(edge) = next {
            is_used[edge] = true;
            let end = edges[edge].ends[1].at.to_array();
            open.push(edges[edge].ends);
            if end == edges[first].start() {
                break;
            }
            let onward = edges.partition_point(|edge| edge.start() < end)..edges.len();
            next = onward.take_while(|&edge| edges[edge].start() == end).find(|&edge| !is_used[edge]);
        }
        match open[..] {
            [] => {}
            // There and back again.
            [[a, b], back] if back == [b, a] => {}
            _ => visit(&open),
        }
        open.clear();
    }
}

/// A loop that is too long for one ring of records is cut into sectors round its first post.
fn add_prism(edges: &[[Post; 2]], records: &mut Vec<Record>) {
    for sector in edges.chunks(MOST_OFFSET / 2 - 1) {
        let first = records.len();
        records.push(edges[0][0].record(BREAK));
        for [a, b] in sector {
            records.pop_if(|last| *last == a.record(BREAK));
            records.extend([a.record(0), b.record(BREAK)]);
        }
        add_caps(&mut records[first..]);
    }
}
