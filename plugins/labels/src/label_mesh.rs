//! Sets the text of labels, letter by letter along their baselines.

use std::sync::Arc;

use bevy::prelude::*;
use epaint::{Mesh, Vertex};
use rustc_hash::FxHashMap;

use crate::placement::{Caption, Label};
use crate::sheet::{Sheet, colour32};

const HALO_PX: f32 = 1.1;
const HALO_OPACITY: f32 = 0.7;
/// A halo is so many copies of its text.
const HALO_COPIES: usize = 8;
/// The font is light, and twice is a medium weight.
const TEXT_COPIES: usize = 2;
/// The two triangles of a letter, by its corners.
const QUAD: [u32; 6] = [0, 1, 2, 2, 1, 3];
const MOST_SIZES_KEPT: usize = 20_000;

/// All that the size of a text follows from, besides the fonts. The numbers are the bits of floats.
#[derive(PartialEq, Eq, Hash)]
struct SizeKey {
    text: Arc<str>,
    size_px: u32,
    pixel_scale: u32,
}

/// The sizes of the captions that have been measured.
///
/// Most that are measured find no room. epaint keeps a text only while it is set in every frame, so a moving camera would
/// have them shaped again and again.
#[derive(Default)]
pub struct TextSizes(FxHashMap<SizeKey, Vec2>);

impl TextSizes {
    pub fn measure(&mut self, sheet: &mut Sheet, Caption { text, size_px, .. }: &Caption) -> Vec2 {
        if self.0.len() >= MOST_SIZES_KEPT {
            self.0.clear();
        }
        let key = SizeKey { text: text.clone(), size_px: size_px.to_bits(), pixel_scale: sheet.pixel_scale.to_bits() };
        *self.0.entry(key).or_insert_with(|| {
            let size = sheet.set_line(text.to_string(), *size_px).size();
            vec2(size.x, size.y)
        })
    }
}

/// The letters of one label, in their places.
pub struct Lettering {
    /// Four for each letter. Their texture coordinates are in texels, since the atlas may yet grow.
    corners: Vec<Vertex>,
    colour: Srgba,
    opacity: f32,
}

impl Lettering {
    pub fn new(sheet: &mut Sheet, Label { caption, baseline, opacity, .. }: &Label) -> Self {
        let galley = sheet.set_line(caption.text.to_string(), caption.size_px);
        let mut corners = Vec::with_capacity(galley.num_vertices);
        for letter in galley.rows.iter().flat_map(|row| row.visuals.mesh.vertices.chunks_exact(4)) {
            let middle = vec2(letter[0].pos.x.midpoint(letter[3].pos.x), galley.size().y / 2.0);
            let (at, direction) = baseline.at(middle.x);
            let turned = |corner: &Vertex| at + direction.rotate(vec2(corner.pos.x, corner.pos.y) - middle);
            corners.extend(letter.iter().map(|corner| Vertex { pos: turned(corner).to_array().into(), ..*corner }));
        }
        Self { corners, colour: caption.colour, opacity: opacity * caption.colour.alpha }
    }

    /// Adds its corners: first for a halo that stands out from its colour, and then for the text.
    fn write(mut self, atlas_size: epaint::Vec2, vertices: &mut Vec<Vertex>) {
        for corner in &mut self.corners {
            corner.uv = (corner.uv.to_vec2() / atlas_size).to_pos2();
        }
        let mut add_copy = |offset: Vec2, colour: Srgba| {
            let (offset, color) = (epaint::vec2(offset.x, offset.y), colour32(colour));
            vertices.extend(self.corners.iter().map(|corner| Vertex { pos: corner.pos + offset, color, ..*corner }));
        };
        let halo = if self.colour.luminance() > 0.5 { Srgba::BLACK } else { Srgba::WHITE };
        for copy in 0..HALO_COPIES {
            let offset = Vec2::from_angle(std::f32::consts::TAU * copy as f32 / HALO_COPIES as f32) * HALO_PX;
            // The copies add up, so each must fade faster than the text.
            add_copy(offset, halo.with_alpha(HALO_OPACITY * self.opacity * self.opacity));
        }
        (0..TEXT_COPIES).for_each(|_| add_copy(Vec2::ZERO, self.colour.with_alpha(self.opacity)));
    }
}

/// The triangles of some labels, and then those of `over`. The mesh is large, so it is allocated once.
pub fn mesh_under(labels: Vec<Lettering>, over: &Mesh, atlas_size: [usize; 2]) -> Mesh {
    let letters: usize = labels.iter().map(|label| label.corners.len() / 4).sum();
    let quads = letters * (HALO_COPIES + TEXT_COPIES);
    let mut mesh = Mesh::default();
    mesh.vertices.reserve(4 * quads + over.vertices.len());
    mesh.indices.reserve(QUAD.len() * quads + over.indices.len());

    let atlas_size = atlas_size.map(|side| side as f32).into();
    labels.into_iter().for_each(|label| label.write(atlas_size, &mut mesh.vertices));
    mesh.indices.extend((0..quads as u32).flat_map(|quad| QUAD.map(|corner| 4 * quad + corner)));
    mesh.append_ref(over);
    mesh
}
