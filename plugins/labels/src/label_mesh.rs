//! Bends the glyphs of labels along their baselines, and gives them a halo.

use std::f32::consts::TAU;

use bevy::prelude::*;
use epaint::{Color32, Mesh, Vertex};

use crate::placement::{Baseline, Label};
use crate::sheet::{Sheet, to_color32, to_epaint_vec};
use crate::text::GlyphQuad;

const HALO_RADIUS_PX: f32 = 1.1;
const HALO_OPACITY: f32 = 0.7;
/// A halo is made of this many copies of the text, offset in a circle.
const HALO_COPIES: usize = 8;
/// The default font is light. Drawing it twice gives it a medium weight.
const TEXT_COPIES: usize = 2;
/// The two triangles of a glyph, as indices into its four corners.
const QUAD_INDICES: [u32; 6] = [0, 1, 2, 2, 1, 3];

/// Returns one mesh with `labels` and, over them, the shapes of `sheet`.
pub fn annotation_mesh(labels: &[Label], mut sheet: Sheet) -> Mesh {
    let label_corners: Vec<Vec<Vertex>> = labels.iter().map(|label| glyph_corners(label, &mut sheet)).collect();
    let shapes = sheet.tessellate();

    // The mesh is large, so it is allocated once.
    let glyph_count: usize = label_corners.iter().map(|corners| corners.len() / 4).sum();
    let quad_count = glyph_count * (HALO_COPIES + TEXT_COPIES);
    let mut mesh = Mesh::default();
    mesh.vertices.reserve(4 * quad_count + shapes.vertices.len());
    mesh.indices.reserve(QUAD_INDICES.len() * quad_count + shapes.indices.len());

    for (label, corners) in labels.iter().zip(&label_corners) {
        add_label_vertices(label, corners, &mut mesh.vertices);
    }
    mesh.indices.extend((0..quad_count as u32).flat_map(|quad| QUAD_INDICES.map(|corner| 4 * quad + corner)));
    mesh.append_ref(&shapes);
    mesh
}

/// Returns four vertices for each glyph of `label`. Their colour is not set yet.
fn glyph_corners(label: &Label, sheet: &mut Sheet) -> Vec<Vertex> {
    let text = sheet.shape_line(&label.text.string, label.text.size_px);
    let quads = sheet.atlas.quads(&text);
    quads.into_iter().flat_map(|quad| bend_quad(quad, &label.baseline, text.size.y)).collect()
}

/// Places a glyph on `baseline`. Returns its top left, top right, bottom left and bottom right corners.
///
/// The left and right edges each follow the baseline by themselves. Turning the glyph as a whole would open gaps
/// between the joined letters of Arabic or Devanagari at a bend, and move marks away from their letters.
fn bend_quad(quad: GlyphQuad, baseline: &Baseline, text_height: f32) -> [Vertex; 4] {
    let GlyphQuad { rect, texels } = quad;
    let left = baseline.sample(rect.min.x);
    let right = baseline.sample(rect.max.x);
    let corner = |(position, direction): (Vec2, Vec2), y: f32, uv: Vec2| Vertex {
        pos: to_epaint_vec(position + direction.perp() * (y - text_height / 2.0)).to_pos2(),
        uv: to_epaint_vec(uv).to_pos2(),
        color: Color32::PLACEHOLDER,
    };
    [
        corner(left, rect.min.y, texels.min),
        corner(right, rect.min.y, vec2(texels.max.x, texels.min.y)),
        corner(left, rect.max.y, vec2(texels.min.x, texels.max.y)),
        corner(right, rect.max.y, texels.max),
    ]
}

/// Adds copies of `corners`: first for a halo that contrasts with the label's colour, and then for the text itself.
fn add_label_vertices(label: &Label, corners: &[Vertex], vertices: &mut Vec<Vertex>) {
    let mut add_copy = |offset: Vec2, colour: Srgba| {
        let offset = to_epaint_vec(offset);
        let color = to_color32(colour);
        vertices.extend(corners.iter().map(|corner| Vertex { pos: corner.pos + offset, color, ..*corner }));
    };
    let colour = label.text.colour;
    let opacity = label.opacity * colour.alpha;
    let halo = if colour.luminance() > 0.5 { Srgba::BLACK } else { Srgba::WHITE };
    for copy in 0..HALO_COPIES {
        let offset = Vec2::from_angle(TAU * copy as f32 / HALO_COPIES as f32) * HALO_RADIUS_PX;
        // The copies add up, so each must fade faster than the text.
        add_copy(offset, halo.with_alpha(HALO_OPACITY * opacity * opacity));
    }
    for _ in 0..TEXT_COPIES {
        add_copy(Vec2::ZERO, colour.with_alpha(opacity));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glyphs_that_touch_still_touch_at_a_bend() {
        let arms = [-1.0, 1.0].map(|side| vec![vec2(100.0, 100.0), vec2(100.0 + 40.0 * side, 108.0)]);
        let baseline = Baseline::along(arms, vec2(60.0, 15.0), 9.0).unwrap();
        let bend = |left: f32, right: f32| {
            bend_quad(GlyphQuad { rect: Rect::new(left, 2.0, right, 13.0), texels: Rect::EMPTY }, &baseline, 15.0)
        };
        let [top_left, top_right, _, bottom_right] = bend(10.0, 30.0);
        let [next_top_left, next_top_right, next_bottom_left, _] = bend(30.0, 50.0);
        assert_eq!([top_right.pos, bottom_right.pos], [next_top_left.pos, next_bottom_left.pos]);
        // The text rises to the bend, and falls after it.
        assert!(top_right.pos.y < top_left.pos.y - 1.0 && top_right.pos.y < next_top_right.pos.y - 1.0);
    }
}
