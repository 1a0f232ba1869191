//! Tracks: lines that have been draped over the ground, for labels to follow.

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_geometry::plane::cumulative_lengths;
use drape_render::{Box3, Heights};

/// No edge of a track is longer than this fraction of the terrain's size, so that it follows the relief.
const MAX_EDGE_FRACTION: f64 = 1.0 / 1000.0;

/// A line with a ground height at each of its two or more vertices.
#[derive(Clone)]
pub struct Track {
    points: Vec<DVec3>,
    /// Horizontal distance from the start of the track to each point.
    distances_m: Vec<f64>,
    pub bounds: Box3,
}

impl Track {
    fn new(points: Vec<DVec3>) -> Self {
        let distances_m = cumulative_lengths(points.iter().map(|point| point.xy())).collect();
        let bounds = points.iter().map(|&point| Box3 { min: point, max: point }).fold(Box3::EMPTY, Box3::union);
        Self { points, distances_m, bounds }
    }

    /// Drapes `line` over `ground`. Returns one track for each part of it that lies within the terrain.
    pub fn drape(line: &[DVec2], ground: &(dyn Heights + 'static)) -> Vec<Self> {
        let extent = ground.extent();
        let max_edge_m = ground.span_m() * MAX_EDGE_FRACTION;
        let mut parts: Vec<Vec<DVec3>> = Vec::new();
        for edge in line.windows(2) {
            let Some(fractions) = extent.clip(edge[0], edge[1]) else { continue };
            let [start, end] = fractions.map(|fraction| edge[0].lerp(edge[1], fraction));
            let continues_last_part = fractions[0] == 0.0 && !parts.is_empty();
            if !continues_last_part {
                parts.push(Vec::new());
            }
            let Some(part) = parts.last_mut() else { continue };

            // A part that continues already ends with the start of this edge.
            let first_step = u32::from(continues_last_part);
            let step_count = (start.distance(end) / max_edge_m) as u32 + 1;
            for step in first_step..=step_count {
                let position = start.lerp(end, f64::from(step) / f64::from(step_count));
                part.extend(ground.height_m(position).map(|height_m| position.extend(height_m)));
            }
        }
        parts.into_iter().filter(|points| points.len() > 1).map(Self::new).collect()
    }

    /// Returns the horizontal length of the track.
    pub fn length_m(&self) -> f64 {
        self.distances_m.last().copied().unwrap_or(0.0)
    }

    /// Returns the point that is `distance_m` along the track, clamped to its ends.
    pub fn point_at(&self, distance_m: f64) -> DVec3 {
        let end = self.distances_m.partition_point(|&before_m| before_m < distance_m).clamp(1, self.points.len() - 1);
        let start_m = self.distances_m[end - 1];
        let edge_m = (self.distances_m[end] - start_m).max(1e-12);
        self.points[end - 1].lerp(self.points[end], ((distance_m - start_m) / edge_m).clamp(0.0, 1.0))
    }
}
