//! Gives labels their room on screen, the most important first, and fades them in and out.
//!
//! Three things keep a label at the edge of fitting from flickering. It needs more clearance to come than to stay. It
//! must fit for a few frames on end before it shows. And once it has begun to go, it goes.

use std::cmp::Reverse;
use std::ops::Range;

use bevy::prelude::*;
use drape_view::{Heights, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::anchors::{Anchor, Caption, Place};
use super::baseline::Baseline;
use super::collisions::CollisionGrid;
use super::sites::{Site, point_m};

const MOST_LABELS: usize = 120;
/// How many new sites a frame tries. Of the points and polygons in one square of so many pixels, it tries the first.
const MOST_TRIES: usize = 700;
const SQUARE_PX: f32 = 20.0;
/// The clearance from other labels, to come and to stay.
const MARGINS: [Vec2; 2] = [vec2(14.0, 8.0), vec2(5.0, 2.0)];
/// From markers, likewise.
const OBSTACLE_MARGINS: [f32; 2] = [1.0, 0.0];
/// How far a line's name is from the same name, likewise.
const REPEATS_PX: [f32; 2] = [320.0, 240.0];
/// How much of a text's width its polygon must have, likewise.
const LEAST_SPANS: [f32; 2] = [0.7, 0.55];
/// The ways from a point to its label, from the best.
const SIDES: [Vec2; 6] =
    [vec2(1.0, 0.0), vec2(-1.0, 0.0), vec2(0.0, -1.0), vec2(0.0, 1.0), vec2(1.0, -1.0), vec2(-1.0, -1.0)];
const GAP_PX: f32 = 2.0;
/// The opacity that a label starts from. It shows once that has risen above zero.
const FIRST_OPACITY: f32 = -0.5;

pub struct LabelledLayer<'a> {
    pub entity: Entity,
    pub anchors: &'a [Anchor],
}

/// A label on the sheet.
#[derive(Clone, Debug)]
pub struct Label {
    pub caption: Caption,
    pub baseline: Baseline,
    pub boxes: Vec<Rect>,
    pub opacity: f32,
}

/// Tells a site from frame to frame, even if its layer's anchors are found anew.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct SiteKey {
    layer: Entity,
    feature: u32,
    at: [u64; 2],
}

#[derive(Clone, Copy)]
struct Fade {
    opacity: f32,
    /// Which of its possible baselines it has.
    side: usize,
    is_going: bool,
}

/// The labels that one camera had in the last frame.
#[derive(Default)]
pub struct Opacities(FxHashMap<SiteKey, Fade>);

struct Candidate<'a> {
    anchor: &'a Anchor,
    site: Site,
    key: SiteKey,
    last: Option<Fade>,
}

/// A label, with what the next frame needs to know of it.
struct Entry {
    label: Label,
    key: SiteKey,
    side: usize,
}

/// One camera in one frame.
pub struct Placer<'a> {
    pub view: &'a View,
    pub ground: &'a dyn Heights,
    /// With the markers and the legend in it.
    pub obstacles: CollisionGrid,
    /// Gives the size of a text.
    pub measure: &'a mut dyn FnMut(&Caption) -> Vec2,
}

impl Candidate<'_> {
    /// Which of each pair of limits holds for it: 0 to come, and 1 to stay.
    fn stage(&self) -> usize {
        self.last.is_some_and(|last| last.opacity > 0.0).into()
    }

    fn sides(&self) -> Range<usize> {
        match self.anchor.place {
            Place::Point { marker: Some(_), .. } => 0..SIDES.len(),
            // With no marker, the text is best on the point itself.
            Place::Point { marker: None, .. } => 0..SIDES.len() + 1,
            _ => 0..1,
        }
    }

    fn baseline(&self, view: &View, size: Vec2, side: usize) -> Option<Baseline> {
        let level = |offset: Vec2| {
            let min =
                ((self.site.point + offset - size / 2.0) * view.pixel_scale as f32).round() / view.pixel_scale as f32;
            Baseline::level(Rect { min, max: min + size })
        };
        let beside = |side: usize, radius_px: f32| level(SIDES[side % SIDES.len()] * (size / 2.0 + radius_px + GAP_PX));
        match &self.anchor.place {
            Place::Point { marker: Some(marker), .. } => Some(beside(side, marker.radius_px)),
            Place::Point { .. } => Some(side.checked_sub(1).map_or(level(Vec2::ZERO), |side| beside(side, GAP_PX))),
            Place::Area { .. } => Some(level(Vec2::ZERO)),
            Place::Line { track, half_width_px } => self.site.baseline_along(track, view, size, *half_width_px),
        }
    }

    fn entry(&self, view: &View, size: Vec2, side: usize) -> Option<Entry> {
        let (baseline, opacity) =
            (self.baseline(view, size, side)?, self.last.map_or(FIRST_OPACITY, |last| last.opacity));
        let label = Label { caption: self.anchor.caption.clone(), boxes: baseline.boxes(), baseline, opacity };
        Some(Entry { label, key: self.key, side })
    }

    fn fits_its_polygon(&self, view: &View, size: Vec2) -> bool {
        let Place::Area { at, span_m } = self.anchor.place else { return true };
        (span_m / point_m(view, at)) as f32 > LEAST_SPANS[self.stage()] * size.x
    }
}

impl Placer<'_> {
    /// The most important first.
    fn candidates<'l>(&self, layers: &[LabelledLayer<'l>], last: &Opacities) -> Vec<Candidate<'l>> {
        let (mut all, mut sites) = (Vec::new(), Vec::new());
        for layer in layers {
            let mut squares = FxHashSet::default();
            for anchor in layer.anchors {
                anchor.sites(self.view, &mut sites);
                let (first, is_line) = (all.len(), matches!(anchor.place, Place::Line { .. }));
                for site in sites.drain(..) {
                    let at = site.at.xy().to_array().map(f64::to_bits);
                    let key = SiteKey { layer: layer.entity, feature: anchor.feature, at };
                    let last = last.0.get(&key).copied();
                    if squares.insert((is_line, (site.point / SQUARE_PX).as_ivec2())) || last.is_some() {
                        all.push(Candidate { anchor, site, key, last });
                    }
                }
                // A line keeps the sites that it has.
                all[first..].sort_by_key(|candidate| candidate.last.is_none());
            }
        }
        all.sort_by_key(|candidate| (Reverse(candidate.anchor.priority), candidate.anchor.tier()));
        all
    }

    /// The labels that have room, and those that had and are fading.
    fn choose(&mut self, candidates: &[Candidate], change: f32) -> (Vec<Entry>, Vec<Entry>) {
        let (view, highest_m) = (self.view, self.ground.range_m(self.ground.extent())[1]);
        let (mut chosen, mut fading, mut tries) = (Vec::<Entry>::new(), Vec::new(), 0);
        // One that is still proving itself keeps other newcomers away, but drives out none that is up.
        let mut rooms = [self.empty_room(), self.empty_room()];
        let mut named = [0, 1].map(|_| FxHashMap::<&str, Vec<Vec2>>::default());
        for candidate in candidates {
            let (Candidate { anchor, site, last, .. }, stage) = (candidate, candidate.stage());
            let room = &rooms[stage];
            let is_repeat =
                |others: &Vec<Vec2>| others.iter().any(|other| other.distance(site.point) < REPEATS_PX[stage]);
            let has_chance = chosen.len() < MOST_LABELS
                && last.is_none_or(|last| !last.is_going)
                && room.is_free(Rect::from_center_size(site.point, Vec2::ONE), Vec2::ZERO)
                && !(anchor.tier() > 0 && named[stage].get(&*anchor.caption.text).is_some_and(is_repeat));
            if last.is_none() && (!has_chance || tries == MOST_TRIES) {
                continue;
            }
            tries += usize::from(last.is_none());
            let size = (self.measure)(&anchor.caption);
            let is_free = |own: &Rect| {
                room.is_free(*own, MARGINS[stage]) && self.obstacles.is_free(*own, Vec2::splat(OBSTACLE_MARGINS[stage]))
            };
            // One that is up does not jump to another side. It fades, and then comes again.
            let sides = last.map_or(candidate.sides(), |last| last.side..last.side + 1);
            let entries = sides.filter(|_| has_chance && candidate.fits_its_polygon(view, size));
            let found = entries
                .filter_map(|side| candidate.entry(view, size, side))
                .find(|own| own.label.boxes.iter().all(is_free));
            match found.filter(|_| !site.is_hidden(view, self.ground, highest_m)) {
                Some(entry) => {
                    for stage in 0..=usize::from(entry.label.opacity + change > 0.0) {
                        entry.label.boxes.iter().for_each(|&own| rooms[stage].take(own));
                        named[stage].entry(&anchor.caption.text).or_default().push(site.point);
                    }
                    chosen.push(entry);
                }
                None => fading.extend(last.and_then(|last| candidate.entry(view, size, last.side))),
            }
        }
        (chosen, fading)
    }

    fn empty_room(&self) -> CollisionGrid {
        CollisionGrid::new((self.view.size_px / self.view.pixel_scale).as_vec2())
    }

    /// The labels of this frame, each `change` nearer to being whole or gone. Also tells whether they are at rest.
    pub fn place(mut self, layers: &[LabelledLayer], opacities: &mut Opacities, change: f32) -> (Vec<Label>, bool) {
        let candidates = self.candidates(layers, opacities);
        let (mut chosen, mut fading) = self.choose(&candidates, change);
        let is_at_rest = fading.is_empty() && chosen.iter().all(|entry| entry.label.opacity + change >= 1.0);
        fading.iter_mut().for_each(|entry| entry.label.opacity -= change);
        fading.retain(|entry| entry.label.opacity > 0.0);

        // A new one waits until those in its place have gone.
        let mut vacated = self.empty_room();
        fading.iter().flat_map(|entry| &entry.label.boxes).for_each(|&own| vacated.take(own));
        for Entry { label, .. } in &mut chosen {
            let opacity = (label.opacity + change).min(1.0);
            let must_wait = label.opacity <= 0.0 && label.boxes.iter().any(|&own| !vacated.is_free(own, Vec2::ZERO));
            label.opacity = if must_wait { opacity.min(0.0) } else { opacity };
        }

        let remembered =
            |own: &Entry, is_going| (own.key, Fade { opacity: own.label.opacity, side: own.side, is_going });
        opacities.0 = chosen
            .iter()
            .map(|own| remembered(own, false))
            .chain(fading.iter().map(|own| remembered(own, true)))
            .collect();
        let labels = chosen.into_iter().chain(fading).map(|entry| entry.label);
        (labels.filter(|label| label.opacity > 0.0).collect(), is_at_rest)
    }
}
