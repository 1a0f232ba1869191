//! The line on screen that a label's text is laid along.

use bevy::prelude::*;

/// The cosine of the sharpest corner that text may go around, which is about 26°.
const MIN_CORNER_COSINE: f32 = 0.9;
/// The ends of a baseline must be at least this fraction of its length apart.
const MIN_STRAIGHTNESS: f32 = 0.9;
/// A sample of the baseline is averaged over this many text heights to each side, which rounds its corners.
const SMOOTHING_RADIUS: f32 = 0.6;

/// A polyline that runs through the vertical middle of a label's text, in logical pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct Baseline {
    /// The vertices from left to right, whichever way the script reads.
    points: Vec<Vec2>,
    /// Distance along the polyline to the left edge of the text.
    text_start_px: f32,
    text_size: Vec2,
}

fn polyline_length(points: &[Vec2]) -> f32 {
    points.windows(2).map(|edge| edge[0].distance(edge[1])).sum()
}

impl Baseline {
    /// Returns the baseline of horizontal text that fills `rect`.
    pub fn horizontal(rect: Rect) -> Self {
        let points = [rect.min.x, rect.max.x].map(|x| vec2(x, rect.center().y)).into();
        Self { points, text_start_px: 0.0, text_size: rect.size() }
    }

    /// Returns the baseline of upright text that runs `offset_px` above a line, or `None` if that bends too much.
    ///
    /// The line is given as two halves, which both start at the middle of the text.
    pub fn along([mut left, mut right]: [Vec<Vec2>; 2], text_size: Vec2, offset_px: f32) -> Option<Self> {
        if left.last()?.x > right.last()?.x {
            std::mem::swap(&mut left, &mut right);
        }
        let middle = left.len() - 1;
        let line: Vec<Vec2> = left.into_iter().rev().chain(right.into_iter().skip(1)).collect();

        let is_gentle = |corner: &[Vec2]| {
            (corner[1] - corner[0]).normalize().dot((corner[2] - corner[1]).normalize()) > MIN_CORNER_COSINE
        };
        let is_straight = line.first()?.distance(*line.last()?) > MIN_STRAIGHTNESS * polyline_length(&line);
        if !is_straight || !line.windows(3).all(is_gentle) {
            return None;
        }
        // Glyphs are spaced along the offset line. Spaced along the line itself, they would collide inside a bend.
        let offset_point = |index: usize| {
            let direction = line[(index + 1).min(line.len() - 1)] - line[index.saturating_sub(1)];
            line[index] - direction.normalize().perp() * offset_px
        };
        let points: Vec<Vec2> = (0..line.len()).map(offset_point).collect();
        Some(Self { text_start_px: polyline_length(&points[..=middle]) - text_size.x / 2.0, points, text_size })
    }

    /// Returns the point at `distance_px` along the polyline. Beyond its ends, the first or last edge is extended.
    fn point_at(&self, mut distance_px: f32) -> Vec2 {
        let mut edges = self.points.windows(2).peekable();
        while let Some(edge) = edges.next() {
            let length_px = edge[0].distance(edge[1]).max(1e-6);
            if distance_px <= length_px || edges.peek().is_none() {
                return edge[0].lerp(edge[1], distance_px / length_px);
            }
            distance_px -= length_px;
        }
        Vec2::ZERO
    }

    /// Returns the position and the unit direction of the smoothed baseline, at `x` from the left edge of the text.
    pub fn sample(&self, x: f32) -> (Vec2, Vec2) {
        let radius_px = SMOOTHING_RADIUS * self.text_size.y;
        let behind = self.point_at(self.text_start_px + x - radius_px);
        let ahead = self.point_at(self.text_start_px + x + radius_px);
        (behind.midpoint(ahead), (ahead - behind).normalize_or(Vec2::X))
    }

    /// Returns axis-aligned boxes that together cover the text: one if it is horizontal, and else a row of squares.
    pub fn boxes(&self) -> impl Iterator<Item = Rect> {
        let is_horizontal = self.points.len() == 2;
        let count = if is_horizontal { 1.0 } else { (self.text_size.x / self.text_size.y).ceil().max(1.0) };
        let half_size = vec2(self.text_size.x / count, self.text_size.y) / 2.0;
        (0..count as u32).map(move |index| {
            let (centre, direction) = self.sample((2.0 * index as f32 + 1.0) * half_size.x);
            Rect::from_center_half_size(centre, direction.abs() * half_size.x + direction.perp().abs() * half_size.y)
        })
    }
}
