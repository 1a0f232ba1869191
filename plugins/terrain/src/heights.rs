//! Answers the layers' and the camera's questions about the ground.

use std::collections::HashSet;

use bevy::math::{DVec2, UVec2, Vec4};
use drape_data::side_by_side;
use drape_geometry::internal::Bounds;
use drape_view::{Heights, ProfileSample};

use crate::field::Window;
use crate::relief::{PAGE_QUADS, Relief};

/// A range is read from the level at which its box spans no more squares than this.
const MOST_SQUARES: f64 = 4.0;
/// One question may read no more places than this, and from a server no more tiles of about this side.
const MOST_PLACES_READ: usize = 20_000;
const MOST_TILES_FETCHED: usize = 64;
const TILE_SAMPLES: u32 = 256;

impl Relief {
    /// From the frame to the overview's samples.
    fn sample(&self, at: DVec2) -> DVec2 {
        self.lattice_from_frame.transform_point2(at) / f64::from(self.dem.stride)
    }

    /// From the four samples round a place that are `stride` apart. Where those cannot be had, from what is in memory.
    fn read_height_m(&self, at: DVec2, stride: u32) -> Option<f64> {
        let known_m = self.height_m(at)?;
        let place = self.lattice_from_frame.transform_point2(at) / f64::from(stride);
        let square = self.dem.read(place.as_uvec2() * stride, stride, UVec2::splat(2)).ok();
        let read_m = square.map(|square| square.bilinear(place.fract()));
        Some(read_m.filter(|height_m| !height_m.is_nan()).unwrap_or(known_m))
    }

    /// The finest stride at which some places may be read, if any is finer than the overview's.
    fn stride_for(&self, places: &[DVec2]) -> Option<u32> {
        let source = self.dem.source.as_ref().filter(|_| places.len() <= MOST_PLACES_READ)?;
        let tile_count = |stride: u32| {
            let tile = |&at: &DVec2| {
                (self.lattice_from_frame.transform_point2(at) / f64::from(TILE_SAMPLES * stride)).as_uvec2()
            };
            places.iter().map(tile).collect::<HashSet<_>>().len()
        };
        (0..self.dem.stride.ilog2())
            .map(|level| 1 << level)
            .find(|&stride| !source.is_remote() || tile_count(stride) <= MOST_TILES_FETCHED)
    }
}

impl Heights for Relief {
    fn finest_spacing_m(&self) -> Option<f64> {
        self.dem.source.as_ref().map(|_| self.dem.cell_m().min_element())
    }

    fn finest_heights_m(&self, places: &[DVec2]) -> Vec<Option<f64>> {
        const READERS: usize = 4;
        let Some(stride) = self.stride_for(places).filter(|_| !places.is_empty()) else {
            return places.iter().map(|&at| self.height_m(at)).collect();
        };
        // Neighbours are read one after another, while their tile is at hand.
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by_cached_key(|&index| {
            (self.lattice_from_frame.transform_point2(places[index]).as_uvec2() / TILE_SAMPLES).to_array()
        });
        let read = |some: &[usize]| {
            some.iter().map(|&index| (index, self.read_height_m(places[index], stride))).collect::<Vec<_>>()
        };
        let mut heights_m = vec![None; places.len()];
        for (index, height_m) in side_by_side(order.chunks(places.len().div_ceil(READERS)), read).concat() {
            heights_m[index] = height_m;
        }
        heights_m
    }

    fn finest_height_at_once_m(&self, at: DVec2) -> Option<f64> {
        let known_m = self.height_m(at)?;
        let Some(source) = &self.dem.source else { return Some(known_m) };
        let window = Window {
            first: self.lattice_from_frame.transform_point2(at).as_uvec2() / PAGE_QUADS * PAGE_QUADS,
            stride: 1,
        };
        match self.pages.read().ok()?.contains_key(&window) {
            true => {}
            false if source.is_remote() => *self.asked_for.lock().ok()? = Some(window),
            false => return self.read_height_m(at, 1),
        }
        Some(known_m)
    }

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
        let lattice = self.lattice_from_frame.transform_point2(at);
        if !self.dem.footprint().grown(1e-6).holds(lattice) || self.is_cut(self.sample(at)) {
            return None;
        }
        let finest = (0..self.dem.stride.ilog2()).find_map(|level| {
            let (stride, side) = (1 << level, PAGE_QUADS << level);
            let window = Window { first: lattice.as_uvec2() / side * side, stride };
            let pages = self.pages.read().ok()?;
            let page = pages.get(&window)?;
            Some(page.field.heights.bilinear((lattice - window.first.as_dvec2()) / f64::from(stride)))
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
        let within_cell = start - start.as_ivec2().as_dvec2();
        let to_last_line = DVec2::select(within_cell.cmpgt(DVec2::ZERO), within_cell, DVec2::ONE);
        let to_line = DVec2::select(step.cmpgt(DVec2::ZERO), 1.0 - within_cell, to_last_line);
        let mut next_lines = to_line * between_lines + share;
        into.push(ProfileSample { share, height_m: heights.bilinear(start), slack_m: 0.0 });
        while share < last || into.len() < 2 {
            let next = next_lines.min_element().min(last);
            let cell = a.lerp(b, share.midpoint(next)).as_ivec2();
            let [p, q, r, s] = Vec4::from(heights.square(cell.x, cell.y)).as_dvec4().to_array();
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
