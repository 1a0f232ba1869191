//! Answers the layers' and the camera's questions about the ground.

use bevy::math::DVec2;
use drape_geometry::internal::Bounds;
use drape_view::{Heights, ProfileSample};

use crate::field::Window;
use crate::relief::{PAGE_QUADS, Relief};

/// A range is read from the level at which its box spans no more squares than this.
const MOST_SQUARES: f64 = 4.0;

impl Relief {
    /// From the frame to the overview's samples.
    fn sample(&self, at: DVec2) -> DVec2 {
        self.lattice_from_frame.transform_point2(at) / f64::from(self.dem.stride)
    }
}

impl Heights for Relief {
    fn extent(&self) -> Bounds {
        self.dem.extent()
    }

    fn range_m(&self, area: Bounds) -> [f64; 2] {
        let whole = self.overview.field.footprint;
        let squares = Bounds::of(area.corners().map(|corner| self.sample(corner).clamp(whole.min, whole.max) / 2.0));
        let level = ((squares.size().max_element() / MOST_SQUARES).ceil() as u32)
            .next_power_of_two()
            .ilog2()
            .min(self.ranges_m.len() as u32 - 1);
        let [first, last] = [squares.min, squares.max].map(|corner| corner.as_ivec2() >> level);
        let ranges =
            (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| self.ranges_m[level as usize].at(x, y)));
        ranges.fold([f32::MAX, f32::MIN], |a, b| [a[0].min(b[0]), a[1].max(b[1])]).map(f64::from)
    }

    fn height_m(&self, at: DVec2) -> Option<f64> {
        let lattice = Some(self.lattice_from_frame.transform_point2(at))
            .filter(|&p| self.dem.footprint().grown(1e-6).holds(p) && !self.is_cut(self.sample(at)))?;
        let finest = (0..self.dem.stride.ilog2()).find_map(|level| {
            let (stride, side) = (1 << level, PAGE_QUADS << level);
            let window = Window { first: lattice.as_uvec2() / side * side, stride };
            Some(
                self.pages
                    .read()
                    .ok()?
                    .get(&window)?
                    .field
                    .heights
                    .bilinear((lattice - window.first.as_dvec2()) / f64::from(stride)),
            )
        });
        Some(finest.unwrap_or_else(|| self.dem.overview.bilinear(self.sample(at))))
    }

    /// One sample where the segment crosses each grid line. Between two, the surface is a parabola.
    fn profile(&self, a: DVec2, b: DVec2, into: &mut Vec<ProfileSample>) {
        into.clear();
        let (a, b, heights) = (self.sample(a), self.sample(b), &self.dem.overview);
        let Some([mut share, last]) = self.overview.field.footprint.clip(a, b) else { return };
        let (step, start) = (b - a, a.lerp(b, share));
        let between_lines = step.abs().max(DVec2::splat(1e-300)).recip();
        let to_line = DVec2::select(step.cmpgt(DVec2::ZERO), start.floor() + 1.0 - start, start + 1.0 - start.ceil());
        let mut next_lines = to_line * between_lines + share;
        into.push(ProfileSample { share, height_m: heights.bilinear(start), slack_m: 0.0 });
        while share < last || into.len() < 2 {
            let next = next_lines.min_element().min(last);
            let cell = a.lerp(b, share.midpoint(next)).as_ivec2();
            let [p, q, r, s] =
                [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| f64::from(heights.at(cell.x + i, cell.y + j)));
            let (end, twist) = (a.lerp(b, next) - cell.as_dvec2(), p - q - r + s);
            let stray_m = self.dem.stray_m.as_ref().map_or(0.0, |strays| strays.at(cell.x, cell.y).into());
            let slack_m = (twist * (step * (next - share)).element_product()).abs() / 4.0 + stray_m;
            into.push(ProfileSample {
                share: next,
                height_m: p + (q - p) * end.x + (r - p + twist * end.x) * end.y,
                slack_m,
            });
            next_lines += DVec2::select(next_lines.cmple(DVec2::splat(next)), between_lines, DVec2::ZERO);
            share = next;
        }
    }
}
