//! What the first view of a scene shows.

use bevy::math::DVec2;
use drape_geometry::internal::Bounds;
use drape_gis::Features;
use drape_style::shown_features;

use crate::{Content, Document, Framing, Item, is_demo};

/// The core of the data leaves out this share of it on each side.
const TRIMMED: f64 = 0.04;
/// What is further from the core than this share of its size is a stray.
const STRAY: f64 = 0.35;
const MARGIN: f64 = 0.04;
const MOST_PARTS: usize = 4000;
const POINTS_PER_PART: usize = 16;
/// An image counts as a layer of so many features.
const IMAGE_FEATURES: f64 = 400.0;
/// A single point is shown with so much ground round it.
const SURROUNDINGS_M: f64 = 1000.0;

/// A piece of the data, and how much of it that is.
#[derive(Clone, Copy)]
struct Spot {
    bounds: Bounds,
    weight: f64,
}

/// Stretches of a sample of the parts that are drawn. Each part has the same weight, however long it is.
fn spots_of_features(item: &Item, features: &Features) -> Vec<Spot> {
    if let Some(map) = features.tiles() {
        return map.tiles().iter().map(|tile| Spot { bounds: tile.bounds(), weight: 1.0 }).collect();
    }
    let (map, shown) = (&features.paths, shown_features(&item.entry.styling(), features));
    let lines = map.parts().map(|rings| (map.of(&rings[0]), rings[0].feature));
    let points = map.points.iter().map(|(at, feature)| (std::slice::from_ref(at), *feature));
    let parts: Vec<&[DVec2]> =
        lines.chain(points).filter(|&(_, feature)| shown[feature as usize]).map(|(part, _)| part).collect();
    let stretches = |part: &&[DVec2]| {
        let stretches = part.chunks(part.len().div_ceil(POINTS_PER_PART).max(1));
        let weight = 1.0 / stretches.len() as f64;
        stretches.map(move |own| Spot { bounds: Bounds::of(own.iter().copied()), weight }).collect::<Vec<_>>()
    };
    parts.iter().step_by(parts.len().div_ceil(MOST_PARTS).max(1)).flat_map(stretches).collect()
}

/// A layer weighs as the root of its size, so that a small one counts, but does not rule.
fn spots_of(item: &Item, ground: Bounds) -> Vec<Spot> {
    let (mut spots, features) = match &item.content {
        Content::Features(features) => (spots_of_features(item, features), features.count as f64),
        other => (vec![Spot { bounds: other.bounds(), weight: 1.0 }], IMAGE_FEATURES),
    };
    spots.iter_mut().for_each(|spot| spot.bounds = spot.bounds.intersection(ground));
    spots.retain(|spot| !spot.bounds.is_empty());
    let total: f64 = spots.iter().map(|spot| spot.weight).sum();
    let counted = if item.features().is_some_and(|own| own.tiles().is_none()) { total } else { features };
    spots.iter_mut().for_each(|spot| spot.weight *= counted.sqrt() / total);
    spots
}

/// The least value that has [`TRIMMED`] of the weight at or below it.
fn trimmed(spots: &[Spot], value: impl Fn(Bounds) -> f64) -> f64 {
    let mut values: Vec<(f64, f64)> = spots.iter().map(|spot| (value(spot.bounds), spot.weight)).collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = TRIMMED * spots.iter().map(|spot| spot.weight).sum::<f64>();
    let is_reached = |&(_, weight): &(f64, f64)| {
        left -= weight;
        left <= 0.0
    };
    values.into_iter().find(is_reached).map_or(0.0, |(value, _)| value)
}

fn bulk(spots: &[Spot]) -> Bounds {
    let min = DVec2::from_array([0, 1].map(|axis| trimmed(spots, |bounds| bounds.min[axis])));
    let max = DVec2::from_array([0, 1].map(|axis| -trimmed(spots, |bounds| -bounds.max[axis])));
    let core = Bounds { min, max };
    let reach = core.grown(STRAY * core.size().max_element());
    let all = spots.iter().fold(Bounds::EMPTY, |all, spot| all.union(spot.bounds));
    // A side that runs on beyond reach is cut near the core, and not at the end of the reach.
    let near = core.grown(MARGIN * core.size().max_element());
    Bounds {
        min: DVec2::select(all.min.cmpge(reach.min), all.min, near.min),
        max: DVec2::select(all.max.cmple(reach.max), all.max, near.max),
    }
}

impl Document {
    /// The bulk of what some layers draw on the ground, with a margin. The whole ground if that is nothing.
    pub fn area_of<'a>(&self, items: impl Iterator<Item = &'a Item>) -> Bounds {
        let ground = self.dem.extent();
        let spots: Vec<Spot> = items.flat_map(|item| spots_of(item, ground)).collect();
        if spots.is_empty() {
            return ground;
        }
        let bulk = bulk(&spots);
        let size_m = bulk.size().max_element();
        bulk.grown(if size_m > 0.0 { MARGIN * size_m } else { SURROUNDINGS_M }).intersection(ground)
    }

    /// What the first view shows, where the scene has no camera.
    pub fn first_area(&self) -> Bounds {
        match &self.settings.frame {
            Some(Framing::Layer(name)) => self.area_of(self.items.iter().filter(|item| item.is_called(name))),
            Some(Framing::Data) if !self.items.iter().any(|item| is_demo(&item.entry.source)) => {
                self.area_of(self.items.iter().filter(|item| !item.entry.hidden))
            }
            _ => self.dem.extent(),
        }
    }
}
