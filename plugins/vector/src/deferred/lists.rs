//! Writes the list of one cell, which is what a pixel in that cell searches.
//!
//! A list of strokes is simply their entries. A list of fills has groups of batches, from the top down. The shader
//! counts the winding numbers of a whole group at once, each in a bit field of one word.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::cell::{Cell, GRID_LEVEL, NO_BATCH, Winding, is_left};
use super::nodes::{Nodes, Segment, Texel};
use crate::mesh::arcs::{FillBatch, StrokeTag};

/// The top bit of the word of windings absorbs the counts of the batches that are not in the group.
const SPARE_BIT: u32 = 31;
/// From a longer list of strokes, those that no pixel could tell apart are removed.
const MAX_UNTHINNED_STROKES: usize = 48;

/// An arc, with the tags that its segments get.
pub type TaggedArc = (u32, [u32; 2]);

/// Lists each border with a batch on its left and a batch on its right. An arc that has more batches on a side is
/// listed as often as it takes to include them all.
pub fn borders(batches: &[FillBatch]) -> Vec<TaggedArc> {
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    struct ArcSide {
        arc: u32,
        is_right: bool,
        batch: u32,
    }

    let mut sides = Vec::new();
    for (batch, FillBatch { arcs, .. }) in (0..).zip(batches) {
        for &(arc, weight) in arcs {
            let side = ArcSide { arc, is_right: weight < 0, batch };
            sides.extend(std::iter::repeat_n(side, weight.unsigned_abs() as usize));
        }
    }
    sides.sort_unstable();

    let mut borders = Vec::new();
    for of_arc in sides.chunk_by(|a, b| a.arc == b.arc) {
        let (left, right) = of_arc.split_at(of_arc.partition_point(|side| !side.is_right));
        for index in 0..left.len().max(right.len()) {
            let batches = [left, right].map(|sides| sides.get(index).map_or(NO_BATCH, |side| side.batch));
            borders.push((of_arc[0].arc, batches));
        }
    }
    borders
}

/// What a quadtree indexes.
#[derive(Clone, Copy)]
pub enum Content<'a> {
    Strokes,
    /// Has the colour, or the pattern ID, of each batch.
    Fills(&'a [[u8; 4]]),
}

impl Content<'_> {
    pub fn needs_windings(self) -> bool {
        matches!(self, Self::Fills(_))
    }

    /// The coarsest level whose cells have lists.
    ///
    /// A stroke needs cells that are as wide as it is on screen. A fill can use small cells from any distance.
    pub fn first_level(self) -> u32 {
        match self {
            Self::Strokes => 0,
            Self::Fills(_) => GRID_LEVEL,
        }
    }

    /// Appends the list of a cell that serves pixels of `pixel_steps` lattice steps.
    ///
    /// Returns the cell's background, which is the fill that shows where nothing on the list does.
    pub fn write_list(self, nodes: &Nodes, cell: &Cell, pixel_steps: f64, texels: &mut Vec<Texel>) -> u32 {
        match self {
            Self::Fills(colours) => write_fills(nodes, cell, colours, texels),
            Self::Strokes => {
                write_strokes(nodes, cell, pixel_steps, texels);
                0
            }
        }
    }
}

fn list_entry(nodes: &Nodes, segment: Segment, tag: u32) -> Texel {
    let [x, y, ..] = nodes.texels[segment.first as usize];
    [x, y, segment.first, u32::from(segment.length) | u32::from(segment.splitter_offset) << 8 | tag << 16]
}

fn write_strokes(nodes: &Nodes, cell: &Cell, pixel_steps: f64, texels: &mut Vec<Texel>) {
    let tag_of = |segment: &Segment| segment.tags[0];
    let mut segments = cell.segments.clone();
    if segments.len() > MAX_UNTHINNED_STROKES {
        // Segments count as duplicates if they have the same tag, and agree to within an eighth of a pixel.
        let precision = (pixel_steps / 8.0) as i32 + 1;
        let mut seen = FxHashSet::default();
        segments.retain(|&segment| {
            nodes.error(segment) > f64::from(precision)
                || seen.insert((nodes.ends(segment).map(|end| end / precision), tag_of(&segment)))
        });
    }
    // A dense layer's largest features come first, so that a pixel can stop at the first one that the pyramid draws.
    // Within a size class the last style comes first, so that a pixel can stop once it is fully covered.
    segments.sort_by_key(|segment| (tag_of(segment) >> StrokeTag::CLASS_SHIFT, Reverse(tag_of(segment))));
    texels.extend(segments.iter().map(|segment| list_entry(nodes, *segment, tag_of(segment))));
}

/// The bits of the word of windings in which one batch is counted. Half the field's range stands for zero.
struct BitField {
    batch: u32,
    colour: u32,
    shift: u32,
    width: u32,
}

/// Batches whose bit fields fit in one word.
#[derive(Default)]
struct Group {
    fields: Vec<BitField>,
    /// The winding numbers at the cell's anchor.
    windings: u32,
}

impl Group {
    fn used_bits(&self) -> u32 {
        self.fields.last().map_or(0, |field| field.shift + field.width)
    }

    fn add(&mut self, winding: Winding, colour: u32, width: u32) {
        let shift = self.used_bits();
        self.windings += (((1 << (width - 1)) + winding.turns) as u32) << shift;
        self.fields.push(BitField { batch: winding.batch, colour, shift, width });
    }

    /// Appends a header, an entry for each segment that borders one of the batches, and the fields' masks and colours.
    fn write(&self, nodes: &Nodes, cell: &Cell, texels: &mut Vec<Texel>) {
        let header = texels.len();
        texels.push([0; 4]);
        let shift_of =
            |batch: u32| self.fields.iter().find(|field| field.batch == batch).map_or(SPARE_BIT, |field| field.shift);
        for &segment in &cell.segments {
            let [left_shift, right_shift] = segment.tags.map(shift_of);
            if left_shift != right_shift {
                let is_anchor_left = is_left(nodes.ends(segment), cell.anchor());
                texels.push(list_entry(
                    nodes,
                    segment,
                    left_shift | right_shift << 5 | u32::from(is_anchor_left) << 15,
                ));
            }
        }
        let entry_count = texels.len() - header - 1;
        texels[header] = [entry_count as u32, self.fields.len().div_ceil(2) as u32, self.windings, 0];

        let mask_and_colour = |field: &BitField| [((1 << field.width) - 1) << field.shift, field.colour];
        for pair in self.fields.chunks(2) {
            let [upper_mask, upper_colour] = mask_and_colour(&pair[0]);
            let [lower_mask, lower_colour] = pair.get(1).map_or([0; 2], mask_and_colour);
            texels.push([upper_mask, upper_colour, lower_mask, lower_colour]);
        }
    }
}

/// Appends the groups of a cell, and returns its background.
fn write_fills(nodes: &Nodes, cell: &Cell, colours: &[[u8; 4]], texels: &mut Vec<Texel>) -> u32 {
    // A batch is mentioned once for each border that it has in the cell, and once more if it winds round the anchor.
    let border_sides = cell.segments.iter().flat_map(|segment| segment.tags).filter(|&batch| batch != NO_BATCH);
    let mut mentions: Vec<_> =
        border_sides.map(|batch| Winding { batch, turns: 0 }).chain(cell.windings.0.iter().copied()).collect();
    mentions.sort_unstable();

    let mut group = Group::default();
    let mut background = 0;
    for of_batch in mentions.chunk_by(|a, b| a.batch == b.batch).rev() {
        let batch = of_batch[0].batch;
        let turns: i32 = of_batch.iter().map(|mention| mention.turns).sum();
        let colour = u32::from_le_bytes(colours[batch as usize]);
        let border_count = of_batch.len() as u32 - u32::from(turns != 0);
        // Its borders cannot bring its winding number down to zero, so it fills the cell and hides all lower batches.
        if turns.unsigned_abs() > border_count {
            background = colour;
            break;
        }
        // A batch has at most 250 polygons over any one point.
        let width = (turns.unsigned_abs() + border_count).min(255).ilog2() + 2;
        if group.used_bits() + width > SPARE_BIT {
            group.write(nodes, cell, texels);
            group.fields.clear();
            group.windings = 0;
        }
        group.add(Winding { batch, turns }, colour, width);
    }
    if !group.fields.is_empty() {
        group.write(nodes, cell, texels);
    }
    background
}
