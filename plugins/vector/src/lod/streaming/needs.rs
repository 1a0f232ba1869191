//! What the style of a streamed layer requires of its tiles.
//!
//! Tiles are thinned without any style in mind. On its own, that would lose the few features that a filter leaves, the
//! few points that a rule picks out, and tall buildings with small footprints. So the style of a streamed layer is
//! resolved first, and the choice of tiles follows from it.

use bevy::prelude::*;
use drape_data::Features;
use drape_data::tiles::{Altitudes, Extract, ExtrusionHeights, MIN_DRAWN_PX, MIN_EXTRUDED_PX};
use drape_render::{Activity, DrapeSettings, Job, Shared};
use drape_style::{Filter, OverlayMethod, Rules, Style, Styling, Symbology};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::layer::Layer;
use crate::style::ResolvedStyle;
use crate::style::extrusion::streamed_building_heights;

/// A layer that draws this many polygons is too dense to draw them all as geometry from a distance.
pub const MIN_DENSE_POLYGONS: usize = 2000;
/// A layer that draws this many lines is too dense to draw them all as geometry from a distance.
pub const MIN_DENSE_LINES: usize = 50_000;
/// The most vertices that are *pinned*: kept loaded regardless of the cameras.
const MAX_PINNED_VERTICES: usize = 500_000;
/// The points of a rule are pinned if the rule has no more features than this.
const MAX_PINNED_POINTS_PER_RULE: usize = 20_000;

/// Features of a streamed layer that stay loaded at any distance.
pub enum PinnedFeatures {
    /// Everything that the style draws. No tiles are loaded besides.
    All(Extract),
    /// The points of the rules that have few of them.
    Points(Extract),
}

impl PinnedFeatures {
    fn find(features: &Features, symbology: &Symbology) -> Option<Self> {
        let tiles = features.tiles()?;
        let rule_of = |feature: u32| symbology.symbols(feature).first().map(|symbol| symbol.rule);
        let mut count_by_rule = FxHashMap::<usize, usize>::default();
        for rule in (0..features.count as u32).filter_map(rule_of) {
            *count_by_rule.entry(rule).or_default() += 1;
        }

        let counts = tiles.counts();
        let drawn_count: usize = count_by_rule.values().sum();
        let is_dense = (counts.polygons > 0 && drawn_count >= MIN_DENSE_POLYGONS)
            || (counts.lines > 0 && drawn_count >= MIN_DENSE_LINES);
        // This estimates the drawn vertices from the average per feature.
        let fits_pinned_budget = drawn_count * counts.vertices <= MAX_PINNED_VERTICES * features.count;
        if fits_pinned_budget && !is_dense {
            return Some(Self::All(tiles.extract_features(|feature| rule_of(feature).is_some())));
        }

        count_by_rule.retain(|_, count| *count <= MAX_PINNED_POINTS_PER_RULE);
        let rare_count: usize = count_by_rule.values().sum();
        if counts.points == 0 || !(1..=MAX_PINNED_VERTICES).contains(&rare_count) {
            return None;
        }
        let is_rare = |feature: u32| rule_of(feature).is_some_and(|rule| count_by_rule.contains_key(&rule));
        Some(Self::Points(tiles.extract_features(is_rare)))
    }

    /// Merges the pinned features into what was loaded from the tiles, replacing any thinned copies of them.
    pub fn merge_into(&self, loaded: Extract) -> Extract {
        let pinned = match self {
            Self::All(pinned) => return pinned.clone(),
            Self::Points(pinned) => pinned,
        };
        let pinned_features: FxHashSet<u32> = pinned.paths.points.iter().map(|&(_, feature)| feature).collect();
        let Extract { mut paths, path_info, spacings_m, mut elevated } = loaded;

        let loaded_points = paths.points.into_iter().zip(spacings_m);
        let other_points = loaded_points.filter(|((_, feature), _)| !pinned_features.contains(feature));
        let pinned_points = pinned.paths.points.iter().copied().zip(pinned.spacings_m.iter().copied());
        let (points, spacings_m) = other_points.chain(pinned_points).unzip();
        paths.points = points;

        replace_elevated_points(&mut elevated.altitudes, &pinned_features, &pinned.elevated.altitudes);
        Extract { paths, path_info, spacings_m, elevated }
    }
}

/// Removes the points of `features` from `loaded`, and appends all the points of `replacement`.
fn replace_elevated_points(loaded: &mut Altitudes, features: &FxHashSet<u32>, replacement: &Altitudes) {
    let other_points = loaded.points().filter(|(_, feature)| !features.contains(feature));
    let points = other_points.chain(replacement.points());
    (loaded.paths.points, loaded.point_z) =
        points.map(|(position, feature)| ((position.truncate(), feature), position.z as f32)).unzip();
}

/// The resolved style of a streamed layer, and what it requires of the tiles.
#[derive(Clone, PartialEq)]
pub struct TileNeeds {
    pub style: Shared<ResolvedStyle>,
    pub(super) pinned: Option<Shared<PinnedFeatures>>,
    /// The heights to which the style extrudes polygons from the ground, if it does.
    pub(super) building_heights: Option<Shared<ExtrusionHeights>>,
    /// Whether the style draws anything at its own Z, which comes from a separate set of tiles.
    pub(super) needs_elevated_tiles: bool,
}

impl TileNeeds {
    fn new(features: Shared<Features>, styling: Styling, previous: Option<Self>) -> Self {
        let style = ResolvedStyle::new(features.clone(), styling);
        // New heights cause the tiles to be read again, so equal ones are kept. A change of colour then reads nothing.
        let previous_heights = previous.and_then(|previous| previous.building_heights);
        let building_heights = streamed_building_heights(&features, &style.symbology).map(|heights| {
            previous_heights.filter(|previous| ***previous == heights).unwrap_or_else(|| heights.into())
        });
        Self {
            pinned: PinnedFeatures::find(&features, &style.symbology).map(Shared::from),
            building_heights,
            needs_elevated_tiles: style.has_elevated_symbols(),
            style: style.into(),
        }
    }

    /// Whether everything that the style draws stays loaded, so that the layer needs neither tiles nor a pyramid.
    pub fn is_fully_loaded(&self) -> bool {
        self.pinned.as_ref().is_some_and(|pinned| matches!(***pinned, PinnedFeatures::All(_)))
    }

    /// Distant lines and polygons that are smaller than this on screen are not loaded.
    pub(super) fn min_size_px(&self) -> f64 {
        if self.style.buildings.is_empty() { MIN_DRAWN_PX } else { MIN_EXTRUDED_PX }
    }
}

/// The latest [`TileNeeds`] of a layer. It is empty unless the layer is streamed.
#[derive(Component, Default)]
pub struct StreamedStyle {
    latest: Option<TileNeeds>,
    job: Job<(Shared<Features>, Styling), TileNeeds>,
}

impl StreamedStyle {
    /// Returns `None` until a style has been resolved for these features.
    pub fn needs_for(&self, features: &Shared<Features>) -> Option<&TileNeeds> {
        self.latest.as_ref().filter(|needs| needs.style.features() == features)
    }

    pub(super) fn is_resolving(&self) -> bool {
        self.job.is_running()
    }
}

pub fn resolve_streamed_styles(
    mut layers: Query<(&Layer, &Style, Option<&Filter>, Option<&Rules>, &mut StreamedStyle)>,
    settings: Res<DrapeSettings>,
    mut activity: ResMut<Activity>,
) {
    for (layer, style, filter, rules, mut state) in &mut layers {
        let features = layer.features();
        if features.streamed.is_none() || settings.overlay == OverlayMethod::None {
            *state = default();
            continue;
        }
        let previous = state.needs_for(features).cloned();
        let input = (features.clone(), Styling::from_components(style, filter, rules));
        let resolve = move |(features, styling)| TileNeeds::new(features, styling, previous);
        if let Some(needs) = state.job.run(&mut activity, "Streaming", input, resolve) {
            state.latest = Some(needs);
        }
    }
}
