//! The line on screen that runs through the middle of a label's letters.

use bevy::prelude::*;

/// No text goes round a sharper corner than the one of this cosine.
const LEAST_COSINE: f32 = 0.9;
/// Nor along a line whose ends are nearer than this share of its length.
const LEAST_STRAIGHTNESS: f32 = 0.9;

#[derive(Clone, Debug, PartialEq)]
pub struct Baseline {
    /// In the order of reading.
    points: Vec<Vec2>,
    /// The length before the text starts.
    start_px: f32,
    /// That of the text.
    size: Vec2,
}

fn length_of(points: &[Vec2]) -> f32 {
    points.windows(2).map(|edge| edge[0].distance(edge[1])).sum()
}

impl Baseline {
    /// Text that fills a box.
    pub fn level(room: Rect) -> Self {
        let points = [room.min.x, room.max.x].map(|x| vec2(x, room.center().y)).into();
        Self { points, start_px: 0.0, size: room.size() }
    }

    /// Text of this size, upright and `raise_px` above two arms that start at its middle. None if they bend too much.
    pub fn along([mut before, mut after]: [Vec<Vec2>; 2], size: Vec2, raise_px: f32) -> Option<Self> {
        if before.last()?.x > after.last()?.x {
            std::mem::swap(&mut before, &mut after);
        }
        let middle = before.len() - 1;
        let points: Vec<Vec2> = before.into_iter().rev().chain(after.into_iter().skip(1)).collect();
        let is_gentle =
            |three: &[Vec2]| (three[1] - three[0]).normalize().dot((three[2] - three[1]).normalize()) > LEAST_COSINE;
        let is_straight = points.first()?.distance(*points.last()?) > LEAST_STRAIGHTNESS * length_of(&points);
        if !is_straight || !points.windows(3).all(is_gentle) {
            return None;
        }
        // Letters are spaced along the raised line, or they would crowd inside a bend.
        let raised = |index: usize| {
            let way = points[(index + 1).min(points.len() - 1)] - points[index.saturating_sub(1)];
            points[index] - way.normalize().perp() * raise_px
        };
        let points: Vec<Vec2> = (0..points.len()).map(raised).collect();
        Some(Self { start_px: length_of(&points[..=middle]) - size.x / 2.0, points, size })
    }

    fn point(&self, mut left_px: f32) -> Vec2 {
        let mut edges = self.points.windows(2).peekable();
        while let Some(edge) = edges.next() {
            let length_px = edge[0].distance(edge[1]).max(1e-6);
            if left_px <= length_px || edges.peek().is_none() {
                return edge[0].lerp(edge[1], left_px / length_px);
            }
            left_px -= length_px;
        }
        Vec2::ZERO
    }

    /// The middle of the text so far from its start, and the way that it runs there.
    pub fn at(&self, from_start_px: f32) -> (Vec2, Vec2) {
        let [behind, ahead] = [-0.6, 0.6].map(|side| self.point(self.start_px + from_start_px + side * self.size.y));
        let direction = (ahead - behind).normalize_or(Vec2::X);
        (behind.midpoint(ahead), direction)
    }

    /// Boxes that hold the text between them.
    pub fn boxes(&self) -> impl Iterator<Item = Rect> {
        let count = if self.points.len() == 2 { 1.0 } else { (self.size.x / self.size.y).ceil().max(1.0) };
        let half = vec2(self.size.x / count, self.size.y) / 2.0;
        let piece = move |index: u32| {
            let (middle, direction) = self.at((2.0 * index as f32 + 1.0) * half.x);
            Rect::from_center_half_size(middle, direction.abs() * half.x + direction.perp().abs() * half.y)
        };
        (0..count as u32).map(piece)
    }
}
