//! Gives labels their room on screen, the most important first, and fades them in and out.
//!
//! Three things keep a label at the edge of fitting from flickering. It needs more clearance to come than to stay. It
//! must fit for a few frames on end before it shows. And once it has begun to go, it goes.

use std::cmp::Reverse;
use std::ops::Range;

use bevy::prelude::*;
use drape_render::{Heights, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::anchors::{Anchor, Caption, Place};
use super::baseline::Baseline;
use super::collisions::CollisionGrid;
use super::sites::{Site, point_m};

const MOST_LABELS: usize = 120;
/// How many new sites a frame tries. Of the points and polygons in one square of so many pixels, it tries the first.
const MOST_TRIES: usize = 700;
const SQUARE_PX: f32 = 20.0;
/// The ways from a point to its label, from the best.
const SIDES: [Vec2; 6] =
    [vec2(1.0, 0.0), vec2(-1.0, 0.0), vec2(0.0, -1.0), vec2(0.0, 1.0), vec2(1.0, -1.0), vec2(-1.0, -1.0)];
const GAP_PX: f32 = 2.0;
/// The opacity that a label starts from. It shows once that has risen above zero.
const FIRST_OPACITY: f32 = -0.5;

/// What a label needs in order to fit.
struct Limits {
    /// The clearance from other labels.
    margin: Vec2,
    /// The clearance from markers and the legend.
    obstacle_margin: Vec2,
    /// How far the name of a line or a polygon is from the same name.
    repeat_px: f32,
    /// How much of a text's width its polygon must have.
    least_span: f32,
}

const TO_COME: Limits =
    Limits { margin: vec2(14.0, 8.0), obstacle_margin: Vec2::ONE, repeat_px: 320.0, least_span: 0.7 };
const TO_STAY: Limits =
    Limits { margin: vec2(5.0, 2.0), obstacle_margin: Vec2::ZERO, repeat_px: 240.0, least_span: 0.55 };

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
pub struct Fades(FxHashMap<SiteKey, Fade>);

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

/// The boxes and the names of the labels that have been chosen so far.
struct Claims<'a> {
    boxes: CollisionGrid,
    sites_by_text: FxHashMap<&'a str, Vec<Vec2>>,
}

impl<'a> Claims<'a> {
    fn new(boxes: CollisionGrid) -> Self {
        Self { boxes, sites_by_text: default() }
    }

    fn add(&mut self, candidate: &Candidate<'a>, label: &Label) {
        label.boxes.iter().for_each(|&taken| self.boxes.take(taken));
        self.sites_by_text.entry(&candidate.anchor.caption.text).or_default().push(candidate.site.point);
    }

    /// Whether a candidate's site is covered, or too near its own name. That is known before its text is measured.
    fn rule_out(&self, candidate: &Candidate) -> bool {
        let (anchor, point) = (candidate.anchor, candidate.site.point);
        let is_near = |other: &Vec2| other.distance(point) < candidate.limits().repeat_px;
        let is_repeat = || self.sites_by_text.get(&*anchor.caption.text).is_some_and(|sites| sites.iter().any(is_near));
        let may_repeat = matches!(anchor.place, Place::Point { .. });
        !self.boxes.is_free(Rect::from_center_size(point, Vec2::ONE), Vec2::ZERO) || (!may_repeat && is_repeat())
    }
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
    /// Whether it showed in the last frame.
    fn is_up(&self) -> bool {
        self.last.is_some_and(|last| last.opacity > 0.0)
    }

    fn limits(&self) -> &'static Limits {
        if self.is_up() { &TO_STAY } else { &TO_COME }
    }

    /// Those to try. One that has a side does not jump to another: it fades, and then comes again.
    fn sides(&self) -> Range<usize> {
        if let Some(last) = self.last {
            return last.side..last.side + 1;
        }
        match self.anchor.place {
            Place::Point { marker: Some(_), .. } => 0..SIDES.len(),
            // With no marker, the text is best on the point itself.
            Place::Point { marker: None, .. } => 0..SIDES.len() + 1,
            _ => 0..1,
        }
    }

    fn baseline(&self, view: &View, size: Vec2, side: usize) -> Option<Baseline> {
        let level = |offset: Vec2| {
            let scale = view.pixel_scale as f32;
            let min = ((self.site.point + offset - size / 2.0) * scale).round() / scale;
            Baseline::level(Rect { min, max: min + size })
        };
        let beside = |side: usize, radius_px: f32| level(SIDES[side % SIDES.len()] * (size / 2.0 + radius_px + GAP_PX));
        match &self.anchor.place {
            Place::Point { marker: Some(marker), .. } => Some(beside(side, marker.radius_px)),
            Place::Point { .. } if side > 0 => Some(beside(side - 1, GAP_PX)),
            Place::Point { .. } | Place::Area { .. } => Some(level(Vec2::ZERO)),
            Place::Line { track, half_width_px } => self.site.baseline_along(track, view, size, *half_width_px),
        }
    }

    fn entry(&self, baseline: Baseline, side: usize) -> Entry {
        let opacity = self.last.map_or(FIRST_OPACITY, |last| last.opacity);
        let label =
            Label { caption: self.anchor.caption.clone(), boxes: baseline.boxes().collect(), baseline, opacity };
        Entry { label, key: self.key, side }
    }

    /// On the side that it had in the last frame, if it was there.
    fn entry_as_before(&self, view: &View, size: Vec2) -> Option<Entry> {
        let side = self.last?.side;
        Some(self.entry(self.baseline(view, size, side)?, side))
    }

    fn fits_its_polygon(&self, view: &View, size: Vec2) -> bool {
        let Place::Area { at, span_m } = self.anchor.place else { return true };
        (span_m / point_m(view, at)) as f32 > self.limits().least_span * size.x
    }
}

impl Placer<'_> {
    /// The most important first.
    fn candidates<'l>(&self, layers: &[LabelledLayer<'l>], last: &Fades) -> Vec<Candidate<'l>> {
        let (mut all, mut sites) = (Vec::new(), Vec::new());
        for layer in layers {
            let mut squares = FxHashSet::default();
            for anchor in layer.anchors {
                anchor.sites(self.view, &mut sites);
                if sites.is_empty() {
                    continue;
                }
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

    /// A candidate's label on the first side that is clear of `claims` and of the obstacles.
    fn fit(&self, candidate: &Candidate, size: Vec2, claims: &Claims) -> Option<Entry> {
        if !candidate.fits_its_polygon(self.view, size) {
            return None;
        }
        let limits = candidate.limits();
        let is_free = |wanted: Rect| {
            claims.boxes.is_free(wanted, limits.margin) && self.obstacles.is_free(wanted, limits.obstacle_margin)
        };
        candidate.sides().find_map(|side| {
            let baseline = candidate.baseline(self.view, size, side)?;
            let fits = baseline.boxes().all(is_free);
            fits.then(|| candidate.entry(baseline, side))
        })
    }

    /// The labels that have room, and those that had and are fading.
    fn choose(&mut self, candidates: &[Candidate], change: f32) -> (Vec<Entry>, Vec<Entry>) {
        let (view, [_, highest_m]) = (self.view, self.ground.range_m(self.ground.extent()));
        let (mut chosen, mut fading, mut tries) = (Vec::<Entry>::new(), Vec::new(), 0);
        // One that is still proving itself keeps other newcomers away, but drives out none that is up.
        let (mut of_all, mut of_shown) = (Claims::new(self.empty_grid()), Claims::new(self.empty_grid()));
        for candidate in candidates {
            let claims = if candidate.is_up() { &of_shown } else { &of_all };
            let is_new = candidate.last.is_none();
            let may_try = candidate.last.map_or(tries < MOST_TRIES, |last| !last.is_going);
            let has_chance = may_try && chosen.len() < MOST_LABELS && !claims.rule_out(candidate);
            if is_new && !has_chance {
                continue;
            }
            tries += usize::from(is_new);
            let size = (self.measure)(&candidate.anchor.caption);
            let fitted = if has_chance { self.fit(candidate, size, claims) } else { None };
            match fitted.filter(|_| !candidate.site.is_hidden(view, self.ground, highest_m)) {
                Some(entry) => {
                    of_all.add(candidate, &entry.label);
                    if entry.label.opacity + change > 0.0 {
                        of_shown.add(candidate, &entry.label);
                    }
                    chosen.push(entry);
                }
                None => fading.extend(candidate.entry_as_before(view, size)),
            }
        }
        (chosen, fading)
    }

    fn empty_grid(&self) -> CollisionGrid {
        CollisionGrid::new((self.view.size_px / self.view.pixel_scale).as_vec2())
    }

    /// The labels of this frame, each `change` nearer to being whole or gone. Also tells whether they are at rest.
    pub fn place(mut self, layers: &[LabelledLayer], fades: &mut Fades, change: f32) -> (Vec<Label>, bool) {
        let candidates = self.candidates(layers, fades);
        let (mut chosen, mut fading) = self.choose(&candidates, change);
        let is_at_rest = fading.is_empty() && chosen.iter().all(|entry| entry.label.opacity + change >= 1.0);
        fading.iter_mut().for_each(|entry| entry.label.opacity -= change);
        fading.retain(|entry| entry.label.opacity > 0.0);

        // A new one waits until those in its place have gone.
        let mut vacated = self.empty_grid();
        fading.iter().flat_map(|entry| &entry.label.boxes).for_each(|&own| vacated.take(own));
        for Entry { label, .. } in &mut chosen {
            let opacity = (label.opacity + change).min(1.0);
            let must_wait = label.opacity <= 0.0 && label.boxes.iter().any(|&own| !vacated.is_free(own, Vec2::ZERO));
            label.opacity = if must_wait { opacity.min(0.0) } else { opacity };
        }

        fades.0.clear();
        for (entries, is_going) in [(&chosen, false), (&fading, true)] {
            for Entry { label, key, side } in entries {
                fades.0.insert(*key, Fade { opacity: label.opacity, side: *side, is_going });
            }
        }
        let labels = chosen.into_iter().chain(fading).map(|entry| entry.label);
        (labels.filter(|label| label.opacity > 0.0).collect(), is_at_rest)
    }
}
