//! Lays lines on the ground, adding just the vertices that they need to follow it.

use bevy::math::DVec2;
use bytemuck::{Pod, Zeroable};
use drape_render::{Heights, ProfileSample};

use crate::mesh::{END_OF_STRIP, Lattice, MeshBuilder};

/// Segments are cut to this fraction of the ground. 32-bit floats could not place a longer one precisely up close.
pub const MAX_SEGMENT_FRACTION: f64 = 1.0 / 48.0;

/// Matches `LineVertex` in `strokes.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LineVertex {
    position: [i32; 2],
    height_m: f32,
    /// The bits of a `StrokeTag`.
    tag: u16,
    /// How far the ground may be above or below the segment that starts here, as the upper half of an `f32`.
    /// It is [`LineVertex::NO_SEGMENT`] if none does.
    height_error: u16,
}

impl LineVertex {
    const NO_SEGMENT: u16 = (END_OF_STRIP >> 16) as u16;

    /// Makes this vertex the start of a segment to the next one.
    fn start_segment(&mut self, tag: u16, height_error_m: f64) {
        let rounded_up = ((height_error_m as f32).to_bits() + 0xFFFF) >> 16;
        self.height_error = rounded_up as u16 & !Self::NO_SEGMENT;
        self.tag = tag;
    }
}

/// A point of a line on the map.
#[derive(Clone, Copy)]
struct LinePoint {
    position: DVec2,
    /// The length of the line before it.
    length_m: f32,
}

/// Drapes lines over one ground.
pub struct Draper<'a> {
    ground: &'a dyn Heights,
    lattice: Lattice,
    /// How far a segment may be above or below the ground.
    tolerance_m: f64,
    max_segment_m: f64,
    /// Whether to record the length of the line before each vertex.
    is_dashed: bool,
    /// The ground under the current edge.
    profile: Vec<ProfileSample>,
    /// The indices in `profile` at which the segments that have yet to be added end, the nearest last.
    pending_ends: Vec<usize>,
}

impl<'a> Draper<'a> {
    pub fn new(ground: &'a (dyn Heights + 'static), lattice: Lattice, tolerance_m: f64, is_dashed: bool) -> Self {
        let max_segment_m = ground.span_m() * MAX_SEGMENT_FRACTION;
        Self { ground, lattice, tolerance_m, max_segment_m, is_dashed, profile: Vec::new(), pending_ends: Vec::new() }
    }

    /// Appends a line to `mesh`. Each of its `points` comes with the length of the line before it.
    ///
    /// Returns the index of its first vertex. If the line continues the previous one, that is the last vertex that
    /// `mesh` already had.
    pub fn add_line(
        &mut self,
        points: impl Iterator<Item = (DVec2, f32)>,
        tag: u16,
        mesh: &mut MeshBuilder<LineVertex>,
    ) -> usize {
        let mut first_vertex = None;
        let mut previous = None;
        for (position, length_m) in points {
            let end = LinePoint { position, length_m };
            let Some(start) = previous.replace(end) else { continue };
            self.ground.profile(start.position, end.position, &mut self.profile);
            // The edge lies off the ground.
            if self.profile.len() < 2 {
                continue;
            }
            if !self.continues_mesh(start, mesh) {
                self.push_vertex([start, end], self.profile[0], tag, mesh);
            }
            first_vertex.get_or_insert(mesh.vertices.len() - 1);
            self.add_profile([start, end], tag, mesh);
        }
        first_vertex.unwrap_or(mesh.vertices.len().saturating_sub(1))
    }

    /// Whether the current edge, which begins at `start`, can use the last vertex of the mesh as its first.
    fn continues_mesh(&self, start: LinePoint, mesh: &MeshBuilder<LineVertex>) -> bool {
        self.profile[0].fraction == 0.0
            && mesh.vertices.last().is_some_and(|last| last.position == self.lattice.snap(start.position).to_array())
            && mesh.lengths_m.last().is_none_or(|&length_m| (length_m - start.length_m).abs() <= 1e-5 * start.length_m)
    }

    #[inline]
    fn push_vertex(
        &self,
        [start, end]: [LinePoint; 2],
        sample: ProfileSample,
        tag: u16,
        mesh: &mut MeshBuilder<LineVertex>,
    ) {
        // Interpolation might not hit the end exactly, and the next edge has to start from the same lattice point.
        let position =
            if sample.fraction < 1.0 { start.position.lerp(end.position, sample.fraction) } else { end.position };
        mesh.vertices.push(LineVertex {
            position: self.lattice.snap(position).into(),
            height_m: sample.height_m as f32,
            tag,
            height_error: LineVertex::NO_SEGMENT,
        });
        if self.is_dashed {
            mesh.lengths_m.push(start.length_m + (end.length_m - start.length_m) * sample.fraction as f32);
        }
    }

    /// Simplifies the current profile by Douglas-Peucker, and appends its segments from left to right.
    fn add_profile(&mut self, edge: [LinePoint; 2], tag: u16, mesh: &mut MeshBuilder<LineVertex>) {
        let edge_length_m = edge[0].position.distance(edge[1].position);
        let mut first = 0;
        self.pending_ends.push(self.profile.len() - 1);
        while let Some(&last) = self.pending_ends.last() {
            let fit = ChordFit::new(&self.profile[first..=last]);
            if fit.error_m > self.tolerance_m {
                self.pending_ends.push(first + fit.farthest);
                continue;
            }

            let a = self.profile[first];
            let b = self.profile[last];
            let parts = (edge_length_m * (b.fraction - a.fraction) / self.max_segment_m) as u32 + 1;
            for parts_left in (0..parts).rev() {
                if let Some(start) = mesh.vertices.last_mut() {
                    start.start_segment(tag, fit.error_m + fit.slack_m);
                }
                let towards_a = f64::from(parts_left) / f64::from(parts);
                let fraction = b.fraction + (a.fraction - b.fraction) * towards_a;
                let height_m = b.height_m + (a.height_m - b.height_m) * towards_a;
                self.push_vertex(edge, ProfileSample { fraction, height_m, ..b }, tag, mesh);
            }
            first = last;
            self.pending_ends.pop();
        }
    }
}

/// How well the straight line between the ends of a profile fits the samples in between.
struct ChordFit {
    /// The index of the sample that is farthest above or below the line, and its distance.
    farthest: usize,
    error_m: f64,
    /// The most that the ground may differ from the profile itself.
    slack_m: f64,
}

impl ChordFit {
    /// `samples` must have at least two entries.
    #[inline]
    fn new(samples: &[ProfileSample]) -> Self {
        let last = samples.len() - 1;
        let a = samples[0];
        let b = samples[last];
        let slope = (b.height_m - a.height_m) / (b.fraction - a.fraction).max(f64::MIN_POSITIVE);
        let mut fit = Self { farthest: 0, error_m: 0.0, slack_m: b.slack_m };
        for (index, sample) in samples[..last].iter().enumerate().skip(1) {
            let error_m = (sample.height_m - a.height_m - slope * (sample.fraction - a.fraction)).abs();
            fit.slack_m = fit.slack_m.max(sample.slack_m);
            if error_m > fit.error_m {
                fit.farthest = index;
                fit.error_m = error_m;
            }
        }
        fit
    }
}
