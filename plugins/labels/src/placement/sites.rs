//! Sites: the places in one view at which an anchor's label could go.
//!
//! A point or a polygon has one site. The sites of a line are its middle, then the middles of its halves, and so on.
//! They are fixed to the ground, so a label stays put as the camera moves, and more appear between them as it nears.

use std::collections::VecDeque;

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_render::{Box3, Heights, View};

use super::baseline::Baseline;
use crate::anchor::{Anchor, AnchorShape};
use crate::track::Track;

/// A section of a line that is longer than this on screen has sites in its halves too.
const MIN_SPLIT_LENGTH_PX: f64 = 70.0;
/// How many sections of one line are visited in a frame.
const MAX_SECTIONS: usize = 160;
/// The number of the section that is the whole line. Section `n` has the halves `2n` and `2n + 1`.
const ROOT_SECTION: u32 = 1;
/// Sections from this number up are not split.
const MAX_SPLIT_SECTION: u32 = 1 << 24;
/// A low estimate of the width of a character, as a fraction of the font size.
const NARROW_CHAR_WIDTH: f32 = 0.4;
/// A polygon that is narrower than this on screen has no site.
const MIN_POLYGON_WIDTH_PX: f64 = 28.0;
/// How many points of the line of sight are tested against the terrain.
const SIGHT_SAMPLES: u32 = 28;
/// A line is followed across the screen in steps of about this length.
const WALK_STEP_PX: f32 = 5.0;
/// A line is followed until it is this many times longer on the ground than it looks.
const MAX_FORESHORTENING: f32 = 3.0;

/// A place at which a label could go.
#[derive(Clone, Copy)]
pub struct Site {
    /// Position in map coordinates.
    pub position: DVec3,
    /// Position on screen, in logical pixels.
    pub screen: Vec2,
    /// For a line, the number of the section that this site is the middle of.
    section: u32,
}

/// Returns where `position` is on screen, in logical pixels. `None` if it is behind the camera.
fn to_screen(view: &View, position: DVec3) -> Option<Vec2> {
    Some((view.project(position)? / view.pixel_scale).as_vec2())
}

/// Returns the size of a logical pixel at `position`.
pub fn metres_per_logical_px(view: &View, position: DVec3) -> f64 {
    view.pixel_m(position) * view.pixel_scale
}

/// A whole track, or a half of one, or a half of that.
struct Section {
    /// Distance along the track to the middle of the section.
    middle_m: f64,
    half_length_m: f64,
}

impl Section {
    fn new(track: &Track, number: u32) -> Self {
        let sections_at_depth = 1_u32 << number.ilog2();
        let half_length_m = track.length_m() / f64::from(2 * sections_at_depth);
        Self { middle_m: f64::from(2 * (number - sections_at_depth) + 1) * half_length_m, half_length_m }
    }
}

/// Adds the sites of `anchor` that are in view to `sites`, the best first.
pub fn find_sites(anchor: &Anchor, view: &View, sites: &mut Vec<Site>) {
    match &anchor.shape {
        AnchorShape::Point { position, marker } => {
            if marker.as_ref().is_none_or(|marker| marker.shows_in(view)) {
                sites.extend(Site::new(anchor, view, *position, ROOT_SECTION));
            }
        }
        AnchorShape::Area { position, width_m } => {
            if width_m / metres_per_logical_px(view, *position) > MIN_POLYGON_WIDTH_PX {
                sites.extend(Site::new(anchor, view, *position, ROOT_SECTION));
            }
        }
        AnchorShape::Line { track, .. } => find_line_sites(anchor, track, view, sites),
    }
}

/// Visits the sections of `track` breadth first, and splits those that are in view and long on screen.
fn find_line_sites(anchor: &Anchor, track: &Track, view: &View, sites: &mut Vec<Site>) {
    let length_px = |length_m: f64, distance_m: f64| length_m * view.focal_px / view.pixel_scale / distance_m;
    let is_in_range = |distance_m: f64| distance_m < anchor.distances.furthest_m.into();
    let min_text_width_px = || anchor.text.string.chars().count() as f32 * anchor.text.size_px * NARROW_CHAR_WIDTH;

    let distance_m = view.distance_m(view.eye, track.bounds);
    if !is_in_range(distance_m)
        || length_px(track.length_m(), distance_m) < min_text_width_px().into()
        || !view.may_see(track.bounds, 0.0)
    {
        return;
    }
    let mut queue = VecDeque::from([ROOT_SECTION]);
    for _ in 0..MAX_SECTIONS {
        let Some(number) = queue.pop_front() else { break };
        let Section { middle_m, half_length_m } = Section::new(track, number);
        let middle = track.point_at(middle_m);
        sites.extend(Site::new(anchor, view, middle, number));

        let bounds = Box3 {
            min: (middle - half_length_m).max(track.bounds.min),
            max: (middle + half_length_m).min(track.bounds.max),
        };
        let distance_m = view.distance_m(view.eye, bounds);
        let is_long = length_px(2.0 * half_length_m, distance_m) > MIN_SPLIT_LENGTH_PX;
        if is_long && number < MAX_SPLIT_SECTION && is_in_range(distance_m) && view.may_see(bounds, 0.0) {
            queue.extend([2 * number, 2 * number + 1]);
        }
    }
}

impl Site {
    /// Returns `None` if `position` is off screen, or at a distance from which the anchor's label does not show.
    fn new(anchor: &Anchor, view: &View, position: DVec3, section: u32) -> Option<Self> {
        if !anchor.distances.contains(view.pixel_m(position) * view.focal_px) {
            return None;
        }
        let screen = to_screen(view, position)?;
        let is_inside = screen.min_element() > 0.0 && (screen.as_dvec2() * view.pixel_scale).cmplt(view.size_px).all();
        is_inside.then_some(Self { position, screen, section })
    }

    /// Returns the baseline for a text of `size` beside `track`, if that is long and straight enough at this site.
    pub fn baseline_along(self, track: &Track, view: &View, size: Vec2, half_width_px: f32) -> Option<Baseline> {
        let middle_m = Section::new(track, self.section).middle_m;
        let step_m = f64::from(WALK_STEP_PX) * metres_per_logical_px(view, self.position);
        // Each edge of the baseline is about two characters long, which smooths away smaller bends.
        let edge_count = (size.x / 2.0 / (1.5 * size.y)).round().max(1.0);
        let edge_px = (size.x / 2.0 / edge_count).max(WALK_STEP_PX);
        let max_steps = (MAX_FORESHORTENING * edge_count * edge_px / WALK_STEP_PX) as u32;

        // Follows the track from the site, backwards or forwards, for half the width of the text.
        let walk = |direction: f64| {
            let mut points = vec![self.screen];
            let mut last = self.screen;
            for step in 1..=max_steps {
                let distance_m = middle_m + direction * step_m * f64::from(step);
                if !(0.0..=track.length_m()).contains(&distance_m) {
                    return None;
                }
                let point = to_screen(view, track.point_at(distance_m))?;
                if point.distance(last) >= edge_px {
                    last = last.move_towards(point, edge_px);
                    points.push(last);
                }
                if points.len() > edge_count as usize {
                    return Some(points);
                }
            }
            None
        };
        Baseline::along([walk(-1.0)?, walk(1.0)?], size, half_width_px + size.y / 2.0 + 1.0)
    }

    /// Returns whether the terrain, whose highest point is `summit_m`, lies between the camera and this site.
    pub fn is_hidden_by_terrain(self, view: &View, ground: &dyn Heights, summit_m: f64) -> bool {
        let (eye, _) = view.ray(self.screen.as_dvec2() * view.pixel_scale);
        // Start three pixels up, so that the ground at the site itself does not count.
        let start = self.position + DVec3::Z * 3.0 * view.pixel_m(self.position) / view.exaggeration;
        let fraction_below_summit =
            if eye.z > summit_m { ((summit_m - start.z) / (eye.z - start.z)).clamp(0.0, 1.0) } else { 1.0 };
        let end = start.lerp(eye, fraction_below_summit);
        (1..=SIGHT_SAMPLES).any(|step| {
            // Squaring puts most samples near the site.
            let sample = start.lerp(end, (f64::from(step) / f64::from(SIGHT_SAMPLES)).powi(2));
            ground.height_m(sample.xy()).is_some_and(|height_m| height_m > sample.z)
        })
    }
}
