//! Polygons as shadow volumes, at any mix of levels and with no triangulation.
//!
//! Stencil counts are signed, so a polygon is a sum: its *outline* through the ends of its pieces, and for
//! each piece the *sliver* between that chord and the piece as it is drawn. Each term is a fan of prisms.
//! A post has one bottom and one top wherever it appears, so walls that cancel do so to the last pixel.

use std::ops::Range;
use std::sync::Arc;

use bevy::prelude::*;
use drape_geometry::internal::Bounds;
use drape_lod::{LodMap, Tolerance};
use drape_view::{Gpu, Shared};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::ladder::{Item, Ladder, Mesh};
use super::tiles::{Clipper, Post, Tiles};
use crate::arc_paints::Batch;
use crate::lattice::Lattice;
use crate::records::{BREAK, Records};

/// The chords of a layer's pieces.
struct Chords {
    map: Shared<LodMap>,
    tiles: Arc<Tiles>,
    /// The post at each end of a piece, by its welded vertex.
    ends: FxHashMap<u32, Post>,
}

impl Chords {
    /// The heights under a piece, and so under its sliver.
    fn span(&self, piece: usize) -> [u16; 2] {
        let bounds = self.map.piece_bounds[piece];
        if bounds.is_empty() { [u16::MAX, 0] } else { self.tiles.span(self.map.ground.range_m(bounds)) }
    }

    fn end(&self, point: u32) -> Post {
        self.ends[&self.map.topology.network.arcs.vertices[point as usize]]
    }

    /// Visits the edges of a chord, each with its tile and the step out of that.
    fn walk(&self, piece: usize, span: [u16; 2], mut visit: impl FnMut(IVec2, IVec2, [Post; 2])) {
        let (stretch, points) = (self.map.topology.pieces[piece], &self.map.topology.network.arcs.points);
        let (mut from, last) = (self.end(stretch.first), self.end(stretch.last));
        self.tiles.press(points[stretch.first as usize], points[stretch.last as usize], |corner| {
            self.tiles.cross(from.at, corner, |at, tile, step| {
                let to = if at == last.at { last } else { self.tiles.post(at).spanning(span) };
                visit(tile, step, [std::mem::replace(&mut from, to), to]);
            });
        });
    }

    /// Fills `ring` with the sliver of a piece, or with nothing if the piece is its own chord.
    fn sliver(&self, piece: u32, tolerance: Tolerance, ring: &mut Vec<Post>) {
        ring.clear();
        let (stretch, kept) = (self.map.topology.pieces[piece as usize], self.map.kept(piece, tolerance));
        if kept.clone().nth(2).is_none() {
            return;
        }
        let (span, first) = (self.span(piece as usize), self.end(stretch.first));
        ring.push(first);
        for (a, b) in kept.clone().zip(kept.skip(1)) {
            self.tiles.press(a.1, b.1, |at| ring.push(Post { at, span }));
        }
        ring.pop();
        let turn = ring.len();
        ring.push(first);
        self.walk(piece as usize, span, |_, _, [_, to]| ring.push(to));
        ring[turn..].reverse();
    }
}

/// The outline of one batch.
pub struct Outline {
    pub paint: u16,
    /// Each tile that it has, with its records.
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
        let mut chords = Chords { map: map.clone(), tiles: tiles.clone(), ends: FxHashMap::default() };
        for piece in pieces() {
            let (span, arcs) = (chords.span(piece), &topology.network.arcs);
            for point in [topology.pieces[piece].first as usize, topology.pieces[piece].last as usize] {
                let post = chords
                    .ends
                    .entry(arcs.vertices[point])
                    .or_insert_with(|| tiles.post(tiles.fix(arcs.points[point])));
                *post = post.spanning(span);
            }
        }

        let clip = |batch: &Batch| {
            let mut clipper = Clipper::new(&tiles);
            for &(arc, weight) in &batch.arcs {
                for piece in topology.pieces_of(arc) {
                    chords.walk(piece, chords.span(piece), |tile, step, ends| clipper.add(tile, step, ends, weight));
                }
            }
            clipper.finish()
        };
        let (mut records, mut outlines) = (Vec::new(), Vec::new());
        for (batch, (own, starts)) in batches.iter().zip(batches.par_iter().map(clip).collect::<Vec<_>>()) {
            let ends = starts.iter().skip(1).map(|start| start.1).chain([own.len() as u32]);
            let before = records.len() as u32;
            let tiles = starts.iter().zip(ends).map(|(&(tile, start), end)| (tile, before + start..before + end));
            outlines.push(Outline { paint: batch.paint, tiles: tiles.collect() });
            records.extend(own);
        }

        let mesher = move |items: &[Item], tolerance: Tolerance, mesh: &mut Mesh, begin: &mut dyn FnMut(usize)| {
            let mut ring = Vec::new();
            for item in items {
                begin(mesh.records.len());
                chords.sliver(item.piece, tolerance, &mut ring);
                if item.tag < 0 {
                    ring.reverse();
                }
                for _ in 0..item.tag.abs() {
                    let word = |i: usize| if i + 1 == ring.len() { BREAK } else { i as u32 };
                    mesh.records.extend(ring.iter().enumerate().map(|(i, post)| post.record(word(i))));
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
