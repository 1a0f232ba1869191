//! Polygons as shadow volumes, at any mix of levels and with no triangulation.
//!
//! Stencil counts are signed, so a polygon is a sum: its *outline* through the ends of its pieces, and for
//! each piece the *sliver* between that chord and the piece as it is drawn. Each term is a prism.
//! A post has one bottom and one top wherever it appears, so walls that cancel do so to the last pixel.
//!
//! The outline, and any sliver that is long, is cut into tiles. A long thin triangle that leaves the view may be given
//! the wrong facing by a rasteriser's rounding, which would leave a row of holes.

use std::ops::Range;
use std::sync::Arc;

use crate::lod::{LodMap, Tolerance};
use bevy::math::DVec2;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{Gpu, Shared};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::fills::clipper::{Clipper, Post, Tiles};
use crate::fills::posts::{end_posts, span_of};
use crate::fills::vertex::add_caps;
use crate::mesh::arcs::Batch;
use crate::mesh::lattice::Lattice;
use crate::mesh::lod_mesh::{Item, Ladder, Mesh};
use crate::mesh::vertices::{BREAK, Record, Records};

/// A sliver that is no longer than this stays one prism.
const MOST_TILES_PER_PRISM: f64 = 3.0;

/// The chords of a layer's pieces.
struct Chords {
    map: Shared<LodMap>,
    tiles: Arc<Tiles>,
    /// The post at each end of a piece, by its welded vertex.
    ends: FxHashMap<u32, Post>,
}

impl Chords {
    fn end(&self, point: u32) -> Post {
        self.ends[&self.map.topology.network.arcs.vertices[point as usize]]
    }

    /// Visits the edges of a line from one end of a piece to the other, each with its tile and the step out of that.
    fn walk(
        &self,
        piece: usize,
        line: impl Iterator<Item = DVec2> + Clone,
        mut visit: impl FnMut(IVec2, IVec2, [Post; 2]),
    ) {
        let (stretch, span) = (self.map.topology.pieces[piece], span_of(&self.map, &self.tiles, piece));
        let (mut from, last) = (self.end(stretch.first), self.end(stretch.last));
        for (a, b) in line.clone().zip(line.skip(1)) {
            self.tiles.press(a, b, |corner| {
                self.tiles.cross(from.at, corner, |at, tile, step| {
                    let to = if at == last.at { last } else { self.tiles.post(at).spanning(span) };
                    visit(tile, step, [std::mem::replace(&mut from, to), to]);
                });
            });
        }
    }

    fn walk_chord(&self, piece: usize, visit: impl FnMut(IVec2, IVec2, [Post; 2])) {
        let (stretch, points) = (self.map.topology.pieces[piece], &self.map.topology.network.arcs.points);
        self.walk(piece, [stretch.first, stretch.last].map(|end| points[end as usize]).into_iter(), visit);
    }

    /// Adds the sliver between a piece's chord and the `line` that is drawn for it, `weight` times.
    fn add_sliver(
        &self,
        piece: usize,
        line: impl Iterator<Item = DVec2> + Clone,
        weight: i32,
        ring: &mut Vec<Post>,
        records: &mut Vec<Record>,
    ) {
        if self.map.piece_bounds[piece].size().max_element() > MOST_TILES_PER_PRISM * self.tiles.side_m() {
            let mut clipper = Clipper::new(&self.tiles);
            self.walk(piece, line, |tile, step, ends| clipper.add(tile, step, ends, weight));
            self.walk_chord(piece, |tile, step, ends| clipper.add(tile, step, ends, -weight));
            clipper.finish(records);
            return;
        }
        let (span, first) = (span_of(&self.map, &self.tiles, piece), self.end(self.map.topology.pieces[piece].first));
        ring.clear();
        ring.push(first);
        for (a, b) in line.clone().zip(line.skip(1)) {
            self.tiles.press(a, b, |at| ring.push(Post { at, span }));
        }
        ring.pop();
        let turn = ring.len();
        ring.push(first);
        self.walk_chord(piece, |_, _, [_, to]| ring.push(to));
        ring[turn..].reverse();
        if weight < 0 {
            ring.reverse();
        }
        for _ in 0..weight.abs() {
            let first = records.len();
            records.extend(
                ring.iter().enumerate().map(|(i, post)| post.record(if i + 1 == ring.len() { BREAK } else { 0 })),
            );
            add_caps(&mut records[first..]);
        }
    }
}

/// The outline of one batch.
pub struct Outline {
    pub paint: u16,
    /// Each tile that it has, in ascending order, with its records.
    pub tiles: Vec<(u32, Range<u32>)>,
}

#[derive(Clone)]
pub struct Prisms {
    pub tiles: Arc<Tiles>,
    pub outlines: Arc<[Outline]>,
    pub records: Arc<Records>,
    pub slivers: Ladder,
}

impl Prisms {
    pub fn new(gpu: &Gpu, map: &Shared<LodMap>, area: Bounds, lattice: Lattice, batches: &[Batch]) -> Self {
        let topology = &map.topology;
        let pieces = || batches.iter().flat_map(|batch| &batch.arcs).flat_map(|&(arc, _)| topology.pieces_of(arc));
        let per_side = (pieces().count() / 4).isqrt().clamp(32, 128) as i32;
        let tiles = Arc::new(Tiles::new(&*map.ground.0, area, lattice, per_side));
        let chords = Chords { map: map.clone(), tiles: tiles.clone(), ends: end_posts(map, &tiles, pieces()) };

        let clip = |batch: &Batch| {
            let mut clipper = Clipper::new(&tiles);
            for &(arc, weight) in &batch.arcs {
                for piece in topology.pieces_of(arc) {
                    chords.walk_chord(piece, |tile, step, ends| clipper.add(tile, step, ends, weight));
                }
            }
            let mut records = Vec::new();
            let ranges = clipper.finish(&mut records);
            (records, ranges)
        };
        let (mut records, mut outlines) = (Vec::new(), Vec::new());
        for (batch, (own, ranges)) in batches.iter().zip(batches.par_iter().map(clip).collect::<Vec<_>>()) {
            let before = records.len() as u32;
            let tiles = ranges.into_iter().map(|(tile, range)| (tile, before + range.start..before + range.end));
            outlines.push(Outline { paint: batch.paint, tiles: tiles.collect() });
            records.extend(own);
        }

        let mesher = move |items: &[Item], tolerance: Tolerance, mesh: &mut Mesh, begin: &mut dyn FnMut(usize)| {
            let mut ring = Vec::new();
            for item in items {
                begin(mesh.records.len());
                let line = chords.map.kept(item.piece, tolerance).map(|(_, point)| point);
                // A piece that is its own chord has none.
                if line.clone().nth(2).is_some() {
                    chords.add_sliver(item.piece as usize, line, item.tag, &mut ring, &mut mesh.records);
                }
            }
        };
        let arcs = (0..)
            .zip(batches)
            .flat_map(|(index, batch)| batch.arcs.iter().map(move |&(arc, weight)| (arc, index, weight)));
        let slivers = Ladder::new(map, arcs, Arc::new(mesher));
        Self { tiles, outlines: outlines.into(), records: Records::new(gpu, &records, &[]), slivers }
    }
}
