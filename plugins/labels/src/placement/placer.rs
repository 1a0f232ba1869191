//! Chooses among the candidates of one camera, and fades their labels in and out.

use std::cmp::Reverse;

use bevy::prelude::*;
use drape_render::{Heights, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::candidate::{Candidate, Fade, Label, SiteKey, TrackedLabel};
use super::collisions::CollisionGrid;
use super::sites::find_sites;
use crate::anchor::{Anchor, AnchorShape, LabelText};

const MAX_LABELS: usize = 120;
/// How many sites that had no label in the previous frame are measured and tried in one frame.
const MAX_NEW_ATTEMPTS: usize = 700;
/// In each square of this size, a layer offers only its best new site for a line, and its best other one.
const THINNING_CELL_PX: f32 = 20.0;

/// The anchors of one layer, the most important first.
pub struct LayerAnchors<'a> {
    pub entity: Entity,
    pub anchors: &'a [Anchor],
}

/// The state of one camera's labels in the previous frame.
#[derive(Component, Default)]
pub struct LabelFades(FxHashMap<SiteKey, Fade>);

/// The labels that one camera shows in one frame.
pub struct Placement {
    /// The labels that have room, the most important first, followed by those that are fading out.
    pub labels: Vec<Label>,
    /// Whether any label will have another opacity in the next frame.
    pub is_fading: bool,
}

/// The room that some labels have taken.
struct Occupancy<'a> {
    boxes: CollisionGrid,
    /// Screen positions of the labels' sites.
    sites_by_text: FxHashMap<&'a str, Vec<Vec2>>,
}

impl<'a> Occupancy<'a> {
    fn new(boxes: CollisionGrid) -> Self {
        Self { boxes, sites_by_text: FxHashMap::default() }
    }

    fn add(&mut self, candidate: &Candidate<'a>, label: &Label) {
        for &rect in &label.boxes {
            self.boxes.insert(rect);
        }
        self.sites_by_text.entry(&candidate.anchor.text.string).or_default().push(candidate.site.screen);
    }

    /// Returns whether a candidate's site is covered, or too near a label with the same text.
    ///
    /// This rejects most candidates without measuring their text.
    fn rules_out(&self, candidate: &Candidate) -> bool {
        let site = candidate.site.screen;
        if !self.boxes.is_free(Rect::from_center_size(site, Vec2::ONE), Vec2::ZERO) {
            return true;
        }
        // Two points with the same name are different places, however close they are.
        if matches!(candidate.anchor.shape, AnchorShape::Point { .. }) {
            return false;
        }
        let Some(others) = self.sites_by_text.get(&*candidate.anchor.text.string) else { return false };
        others.iter().any(|other| other.distance(site) < candidate.clearance().from_same_text_px)
    }
}

#[derive(Default)]
struct Selection {
    /// Labels that have room in this frame.
    placed: Vec<TrackedLabel>,
    /// Labels that had room in the previous frame, and have lost it.
    fading_out: Vec<TrackedLabel>,
}

/// Places the labels of one camera in one frame.
pub struct Placer<'a> {
    pub view: &'a View,
    pub ground: &'a dyn Heights,
    /// The markers and panels that labels must not cover.
    pub obstacles: CollisionGrid,
    /// Returns the size of a label's text.
    pub measure: &'a mut dyn FnMut(&LabelText) -> Vec2,
}

impl Placer<'_> {
    /// Places the labels of `layers`, moves the opacity of each by `opacity_step`, and records that in `fades`.
    pub fn place(mut self, layers: &[LayerAnchors], fades: &mut LabelFades, opacity_step: f32) -> Placement {
        let candidates = self.candidates(layers, fades);
        let Selection { mut placed, mut fading_out } = self.select(&candidates, opacity_step);
        let is_settled =
            fading_out.is_empty() && placed.iter().all(|tracked| tracked.label.opacity + opacity_step >= 1.0);

        for tracked in &mut fading_out {
            tracked.label.opacity -= opacity_step;
        }
        fading_out.retain(|tracked| tracked.label.opacity > 0.0);
        self.fade_in(&mut placed, &fading_out, opacity_step);

        fades.0.clear();
        for (labels, is_fading_out) in [(&placed, false), (&fading_out, true)] {
            for TrackedLabel { label, key, variant } in labels {
                fades.0.insert(*key, Fade { opacity: label.opacity, variant: *variant, is_fading_out });
            }
        }
        let labels = placed.into_iter().chain(fading_out).map(|tracked| tracked.label);
        Placement { labels: labels.filter(|label| label.opacity > 0.0).collect(), is_fading: !is_settled }
    }

    /// Returns the sites that are in view, the most important first.
    fn candidates<'l>(&self, layers: &[LayerAnchors<'l>], fades: &LabelFades) -> Vec<Candidate<'l>> {
        let mut candidates = Vec::new();
        let mut sites = Vec::new();
        for layer in layers {
            let mut used_cells = FxHashSet::default();
            for anchor in layer.anchors {
                find_sites(anchor, self.view, &mut sites);
                if sites.is_empty() {
                    continue;
                }
                let first = candidates.len();
                let is_line = matches!(anchor.shape, AnchorShape::Line { .. });
                for site in sites.drain(..) {
                    let position = site.position.xy().to_array().map(f64::to_bits);
                    let key = SiteKey { layer: layer.entity, feature: anchor.feature, position };
                    let previous = fades.0.get(&key).copied();
                    let is_first_in_cell = used_cells.insert((is_line, (site.screen / THINNING_CELL_PX).as_ivec2()));
                    if is_first_in_cell || previous.is_some() {
                        candidates.push(Candidate { anchor, site, key, previous });
                    }
                }
                // A line prefers the sites at which it already has labels.
                candidates[first..].sort_by_key(|candidate| candidate.previous.is_none());
            }
        }
        candidates
            .sort_by_key(|candidate| (Reverse(candidate.anchor.priority), candidate.anchor.shape.placement_order()));
        candidates
    }

    /// Gives room to each candidate in turn, as long as there is any.
    fn select(&mut self, candidates: &[Candidate], opacity_step: f32) -> Selection {
        let [_, summit_m] = self.ground.range_m(self.ground.extent());
        let mut selection = Selection::default();
        let mut new_attempts = 0;
        // Pending labels block other new labels, but never displace a visible one.
        let mut all_labels = Occupancy::new(self.empty_grid());
        let mut visible_labels = Occupancy::new(self.empty_grid());
        for candidate in candidates {
            let occupancy = if candidate.was_visible() { &visible_labels } else { &all_labels };
            let may_try = match candidate.previous {
                Some(previous) => !previous.is_fading_out,
                None => new_attempts < MAX_NEW_ATTEMPTS,
            };
            let may_fit = may_try && selection.placed.len() < MAX_LABELS && !occupancy.rules_out(candidate);
            if candidate.previous.is_none() {
                if !may_fit {
                    continue;
                }
                new_attempts += 1;
            }

            let size = (self.measure)(&candidate.anchor.text);
            if may_fit
                && let Some(tracked) = self.fit(candidate, size, occupancy)
                && !candidate.site.is_hidden_by_terrain(self.view, self.ground, summit_m)
            {
                all_labels.add(candidate, &tracked.label);
                if tracked.label.opacity + opacity_step > 0.0 {
                    visible_labels.add(candidate, &tracked.label);
                }
                selection.placed.push(tracked);
            } else {
                selection.fading_out.extend(candidate.label_as_before(self.view, size));
            }
        }
        selection
    }

    /// Returns the candidate's label in the first position that is clear of `occupancy` and of the obstacles.
    fn fit(&self, candidate: &Candidate, size: Vec2, occupancy: &Occupancy) -> Option<TrackedLabel> {
        if candidate.overflows_polygon(self.view, size) {
            return None;
        }
        let clearance = candidate.clearance();
        let is_free = |rect: Rect| {
            occupancy.boxes.is_free(rect, clearance.from_labels)
                && self.obstacles.is_free(rect, clearance.from_obstacles)
        };
        for variant in candidate.variants() {
            if let Some(baseline) = candidate.baseline(self.view, size, variant)
                && baseline.boxes().all(is_free)
            {
                return Some(candidate.label(baseline, variant));
            }
        }
        None
    }

    /// Raises the opacity of the `placed` labels. A pending one stays invisible until those in its way have faded out.
    fn fade_in(&self, placed: &mut [TrackedLabel], fading_out: &[TrackedLabel], opacity_step: f32) {
        let mut still_covered = self.empty_grid();
        for &rect in fading_out.iter().flat_map(|tracked| &tracked.label.boxes) {
            still_covered.insert(rect);
        }
        for TrackedLabel { label, .. } in placed {
            let is_pending = label.opacity <= 0.0;
            let must_wait = is_pending && label.boxes.iter().any(|&rect| !still_covered.is_free(rect, Vec2::ZERO));
            label.opacity = (label.opacity + opacity_step).min(if must_wait { 0.0 } else { 1.0 });
        }
    }

    fn empty_grid(&self) -> CollisionGrid {
        CollisionGrid::new((self.view.size_px / self.view.pixel_scale).as_vec2())
    }
}
