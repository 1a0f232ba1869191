//! The list of one cell.

use std::cmp::Reverse;

use bevy::prelude::*;
use rustc_hash::FxHashSet;

use super::cell::{Cell, GRID_LEVEL, NO_BATCH, Winding, anchor, is_left};
use super::nodes::{Nodes, Segment, Texel};
use crate::mesh::arcs::{Batch, StrokeTag};

/// The top bit of the windings' word takes the counts of batches that have no field.
const SPARE_BIT: u32 = 31;
/// A longer list of strokes is cleared of those that no pixel could tell apart.
const MOST_STROKES_UNTHINNED: usize = 48;

/// One batch on one side of an arc.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ArcSide {
    arc: u32,
    is_right: bool,
    batch: u32,
}

/// Each arc with a batch on its left and one on its right, as often as it takes to name them all.
pub fn borders(batches: &[Batch]) -> Vec<(u32, [u32; 2])> {
    let mut sides = Vec::new();
    for (batch, Batch { arcs, .. }) in (0..).zip(batches) {
        for &(arc, weight) in arcs {
            let side = ArcSide { arc, is_right: weight < 0, batch };
            sides.extend(std::iter::repeat_n(side, weight.unsigned_abs() as usize));
        }
    }
    sides.sort_unstable();
    let pairs = sides.chunk_by(|a, b| a.arc == b.arc).flat_map(|of_arc| {
        let (left, right) = of_arc.split_at(of_arc.partition_point(|side| !side.is_right));
        let pair = move |i: usize| [left, right].map(|sides| sides.get(i).map_or(NO_BATCH, |side| side.batch));
        (0..left.len().max(right.len())).map(move |i| (of_arc[0].arc, pair(i)))
    });
    pairs.collect()
}

#[derive(Clone, Copy)]
pub enum Content<'a> {
    Strokes,
    /// With the colour of each batch.
    Fills(&'a [[u8; 4]]),
}

/// The bits in which one batch's winding is counted.
struct Field {
    batch: u32,
    colour: u32,
    shift: u32,
    bits: u32,
}

impl Content<'_> {
    pub fn winds(self) -> bool {
        matches!(self, Self::Fills(_))
    }

    /// A line needs cells as wide as it is on screen. A fill can use small ones from any distance.
    pub fn first_level(self) -> u32 {
        if self.winds() { GRID_LEVEL } else { 0 }
    }

    /// Appends the list of `cell`, and returns the colour that shows where nothing on it does.
    pub fn list(self, nodes: &Nodes, cell: &Cell, pixel: f64, texels: &mut Vec<Texel>) -> u32 {
        match self {
            Self::Fills(colours) => list_fills(nodes, cell, colours, texels),
            Self::Strokes => {
                list_strokes(nodes, cell, pixel, texels);
                0
            }
        }
    }
}

fn list_strokes(nodes: &Nodes, cell: &Cell, pixel: f64, texels: &mut Vec<Texel>) {
    let mut segments = cell.segments.clone();
    if segments.len() > MOST_STROKES_UNTHINNED {
        let (mut seen, grain) = (FxHashSet::default(), (pixel / 8.0) as i32 + 1);
        segments.retain(|&segment| {
            nodes.error(segment) > f64::from(grain)
                || seen.insert((nodes.ends(segment).map(|end| end / grain), segment.tags[0]))
        });
    }
    // The largest of a crowd come first, so that a pixel can stop at those that the pyramid has.
    segments.sort_by_key(|segment| (segment.tags[0] >> StrokeTag::CLASS_SHIFT, Reverse(segment.tags[0])));
    texels.extend(segments.into_iter().map(|segment| entry(nodes, segment, segment.tags[0])));
}

fn entry(nodes: &Nodes, segment: Segment, tag: u32) -> Texel {
    let [x, y, ..] = nodes.texels[segment.first as usize];
    [x, y, segment.first, u32::from(segment.length) | u32::from(segment.split) << 8 | tag << 16]
}

/// Appends one group: a header, the segments that border its batches, and the mask and the colour of each field.
fn list_group(nodes: &Nodes, cell: &Cell, fields: &[Field], windings: u32, texels: &mut Vec<Texel>) {
    let header = texels.len();
    texels.push([0; 4]);
    let shift = |batch: u32| fields.iter().find(|field| field.batch == batch).map_or(SPARE_BIT, |field| field.shift);
    for &segment in &cell.segments {
        let [left, right] = segment.tags.map(shift);
        if left != right {
            let has_anchor_on_left = is_left(nodes.ends(segment), anchor(cell.centre, cell.shift));
            texels.push(entry(nodes, segment, left | right << 5 | u32::from(has_anchor_on_left) << 15));
        }
    }
    texels[header] = [(texels.len() - header - 1) as u32, fields.len().div_ceil(2) as u32, windings, 0];
    let words =
        |field: Option<&Field>| field.map_or([0; 2], |field| [((1 << field.bits) - 1) << field.shift, field.colour]);
    texels.extend(fields.chunks(2).map(|pair| bytemuck::cast::<_, Texel>([words(pair.first()), words(pair.get(1))])));
}

/// The batches go from the top down, in groups whose fields fit one word.
fn list_fills(nodes: &Nodes, cell: &Cell, colours: &[[u8; 4]], texels: &mut Vec<Texel>) -> u32 {
    // A batch is here once for each border that it has in the cell, and once more if it winds round the anchor.
    let sides = cell.segments.iter().flat_map(|segment| segment.tags).filter(|&batch| batch != NO_BATCH);
    let mut present: Vec<_> =
        sides.map(|batch| Winding { batch, turns: 0 }).chain(cell.windings.0.iter().copied()).collect();
    present.sort_unstable();
    let (mut fields, mut windings, mut background) = (Vec::<Field>::new(), 0, 0);
    for alike in present.chunk_by(|a, b| a.batch == b.batch).rev() {
        let (batch, winding) = (alike[0].batch, alike.iter().map(|item| item.turns).sum::<i32>());
        let colour = u32::from_le_bytes(colours[batch as usize]);
        let borders = alike.len() as u32 - u32::from(winding != 0);
        if winding.unsigned_abs() > borders {
            background = colour;
            break;
        }
        // A batch has at most 250 polygons over one point.
        let bits = (winding.unsigned_abs() + borders).min(255).ilog2() + 2;
        let mut shift = fields.last().map_or(0, |field| field.shift + field.bits);
        if shift + bits > SPARE_BIT {
            list_group(nodes, cell, &fields, windings, texels);
            fields.clear();
            (shift, windings) = (0, 0);
        }
        windings += (((1 << (bits - 1)) + winding) as u32) << shift;
        fields.push(Field { batch, colour, shift, bits });
    }
    if !fields.is_empty() {
        list_group(nodes, cell, &fields, windings, texels);
    }
    background
}
