//! The places in one view at which an anchor's label could be.
//!
//! Those along a line are its middle, the middles of its halves, and so on. They are fixed to the ground, so a name
//! stays where it is as the camera moves, and more come between as it nears.

use std::collections::VecDeque;

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_render::{Box3, Heights, View};

use super::anchors::{Anchor, Place};
use super::baseline::Baseline;
use super::tracks::Track;

/// A stretch of line that is longer than this on screen has sites in its halves too.
const LEAST_HALVED_PX: f64 = 70.0;
const MOST_STRETCHES: usize = 160;
/// About the width of a letter, as a share of its size.
const NARROW_LETTER: f32 = 0.4;
const LEAST_AREA_PX: f32 = 28.0;
const SIGHT_SAMPLES: u32 = 28;

#[derive(Clone, Copy)]
pub struct Site {
    pub at: DVec3,
    /// In logical pixels.
    pub point: Vec2,
    /// One, or for a line that of its stretch. Stretch `n` has the halves `2n` and `2n + 1`.
    pub number: u32,
}

/// Where a position is on the sheet.
fn on_sheet(view: &View, at: DVec3) -> Option<Vec2> {
    Some((view.project(at)? / view.pixel_scale).as_vec2())
}

/// The size of a logical pixel.
pub fn point_m(view: &View, at: DVec3) -> f64 {
    view.pixel_m(at) * view.pixel_scale
}

/// A track, or a half of one, or a half of that.
struct Stretch {
    /// How far along the track its middle is.
    middle_m: f64,
    /// Half its length.
    half_m: f64,
}

impl Stretch {
    fn of(track: &Track, number: u32) -> Self {
        let count = 1_u32 << number.ilog2();
        let half_m = track.length_m() / f64::from(2 * count);
        Self { middle_m: f64::from(2 * (number - count) + 1) * half_m, half_m }
    }
}

impl Anchor {
    /// None if `at` is out of view, or at a distance from which the label does not show.
    fn site(&self, view: &View, at: DVec3, number: u32) -> Option<Site> {
        if !self.distances.contains(view.pixel_m(at) * view.focal_px) {
            return None;
        }
        let point = on_sheet(view, at)?;
        let is_inside = point.min_element() > 0.0 && (point.as_dvec2() * view.pixel_scale).cmplt(view.size_px).all();
        is_inside.then_some(Site { at, point, number })
    }

    /// Adds its sites that are in view, the best first.
    pub fn sites(&self, view: &View, sites: &mut Vec<Site>) {
        match &self.place {
            Place::Point { at, marker } if marker.as_ref().is_none_or(|marker| marker.shows_in(view)) => {
                sites.extend(self.site(view, *at, 1));
            }
            Place::Area { at, span_m } if span_m / point_m(view, *at) > LEAST_AREA_PX.into() => {
                sites.extend(self.site(view, *at, 1));
            }
            Place::Line { track, .. } => self.sites_along(track, view, sites),
            _ => {}
        }
    }

    fn sites_along(&self, track: &Track, view: &View, sites: &mut Vec<Site>) {
        let pixels = |length_m: f64, distance_m: f64| length_m * view.focal_px / view.pixel_scale / distance_m;
        let is_near = |distance_m: f64| distance_m < self.distances.furthest_m.into();
        let least_px = || f64::from(self.caption.text.chars().count() as f32 * self.caption.size_px * NARROW_LETTER);
        let distance_m = view.distance_m(view.eye, track.bounds);
        if !is_near(distance_m) || pixels(track.length_m(), distance_m) < least_px() || !view.may_see(track.bounds, 0.0)
        {
            return;
        }
        let mut open = VecDeque::from([1_u32]);
        for _ in 0..MOST_STRETCHES {
            let Some(number) = open.pop_front() else { break };
            let Stretch { middle_m, half_m } = Stretch::of(track, number);
            let at = track.at(middle_m);
            sites.extend(self.site(view, at, number));
            let around = Box3 { min: (at - half_m).max(track.bounds.min), max: (at + half_m).min(track.bounds.max) };
            let distance_m = view.distance_m(view.eye, around);
            let is_long = pixels(2.0 * half_m, distance_m) > LEAST_HALVED_PX && number < 1 << 24;
            if is_long && is_near(distance_m) && view.may_see(around, 0.0) {
                open.extend([2 * number, 2 * number + 1]);
            }
        }
    }
}

impl Site {
    /// Text of this size beside a track, if that is long and straight enough here.
    pub fn baseline_along(self, track: &Track, view: &View, size: Vec2, half_width_px: f32) -> Option<Baseline> {
        const STEP_PX: f32 = 5.0;
        // A line may be this many times longer than it looks.
        const MOST_FORESHORTENING: f32 = 3.0;
        let middle_m = Stretch::of(track, self.number).middle_m;
        let step_m = f64::from(STEP_PX) * point_m(view, self.at);
        // Bends that are smaller than two letters are passed over.
        let edges = (size.x / 2.0 / (1.5 * size.y)).round().max(1.0);
        let edge_px = (size.x / 2.0 / edges).max(STEP_PX);
        let arm = |way: f64| {
            let (mut arm, mut last) = (vec![self.point], self.point);
            for step in 1..=(MOST_FORESHORTENING * edges * edge_px / STEP_PX) as u32 {
                let along_m = middle_m + way * step_m * f64::from(step);
                if !(0.0..=track.length_m()).contains(&along_m) {
                    return None;
                }
                let point = on_sheet(view, track.at(along_m))?;
                if point.distance(last) >= edge_px {
                    last = last.move_towards(point, edge_px);
                    arm.push(last);
                }
                if arm.len() > edges as usize {
                    return Some(arm);
                }
            }
            None
        };
        Baseline::along([arm(-1.0)?, arm(1.0)?], size, half_width_px + size.y / 2.0 + 1.0)
    }

    /// Whether the ground is in the way. The sight line is sampled most densely near the site.
    pub fn is_hidden(self, view: &View, ground: &dyn Heights, highest_m: f64) -> bool {
        let (eye, _) = view.ray(self.point.as_dvec2() * view.pixel_scale);
        let raised = self.at + DVec3::Z * 3.0 * view.pixel_m(self.at) / view.exaggeration;
        let below_summits = ((highest_m - raised.z) / (eye.z - raised.z)).clamp(0.0, 1.0);
        let end = raised.lerp(eye, if eye.z > highest_m { below_summits } else { 1.0 });
        let mut samples =
            (1..=SIGHT_SAMPLES).map(|step| raised.lerp(end, (f64::from(step) / f64::from(SIGHT_SAMPLES)).powi(2)));
        samples.any(|at| ground.height_m(at.xy()).is_some_and(|height_m| height_m > at.z))
    }
}
