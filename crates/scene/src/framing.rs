//! What the first view of a scene shows.

use bevy::math::{DVec2, DVec3};
use drape_data::Features;
use drape_geometry::plane::Bounds;
use drape_style::{Symbology, shown_features};

use crate::{Content, Document, Framing, Item, is_demo};

/// The core of the data leaves out this share of it on each side.
const TRIMMED: f64 = 0.04;
/// Where there are strays, this share is tried first.
const LIGHTLY_TRIMMED: f64 = 0.005;
/// What is further from the core than this share of its size is a stray.
const STRAY: f64 = 0.35;
const MARGIN: f64 = 0.03;
const MOST_PARTS: usize = 4000;
const POINTS_PER_PART: usize = 16;
/// An image counts as a layer of so many features.
const IMAGE_FEATURES: f64 = 400.0;
/// A single point is shown with so much ground round it.
const SURROUNDINGS_M: f64 = 1000.0;

/// At its top, the first view looks down one metre for so many ahead.
const BEHIND_PER_HEIGHT: f64 = 2.4;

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
    let lines = map.parts().map(|rings| (map.coords_of(&rings[0]), rings[0].feature));
    let points = map.points.iter().map(|(at, feature)| (std::slice::from_ref(at), *feature));
    let parts: Vec<&[DVec2]> =
        lines.chain(points).filter(|&(_, feature)| shown[feature as usize]).map(|(part, _)| part).collect();
    let stretches = |part: &&[DVec2]| {
        let stretches = part.chunks(part.len().div_ceil(POINTS_PER_PART).max(1));
        let weight = 1.0 / stretches.len() as f64;
        stretches.map(move |own| Spot { bounds: Bounds::from_points(own.iter().copied()), weight }).collect::<Vec<_>>()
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

/// The least value that has a share of the weight at or below it.
fn quantile(spots: &[Spot], share: f64, value: impl Fn(Bounds) -> f64) -> f64 {
    let mut values: Vec<(f64, f64)> = spots.iter().map(|spot| (value(spot.bounds), spot.weight)).collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = share * spots.iter().map(|spot| spot.weight).sum::<f64>();
    let is_reached = |&(_, weight): &(f64, f64)| {
        left -= weight;
        left <= 0.0
    };
    values.into_iter().find(is_reached).map_or(0.0, |(value, _)| value)
}

/// The box that leaves out a share of the weight on each side.
fn trimmed(spots: &[Spot], share: f64) -> Bounds {
    let min = DVec2::from_array([0, 1].map(|axis| quantile(spots, share, |bounds| bounds.min[axis])));
    let max = DVec2::from_array([0, 1].map(|axis| -quantile(spots, share, |bounds| -bounds.max[axis])));
    Bounds { min, max }
}

/// Each side is trimmed as little as keeps it within reach of the core.
fn bulk(spots: &[Spot]) -> Bounds {
    let core = trimmed(spots, TRIMMED);
    let reach = core.grown(STRAY * core.size().max_element());
    [trimmed(spots, LIGHTLY_TRIMMED), trimmed(spots, 0.0)].into_iter().fold(core, |narrow, wide| Bounds {
        min: DVec2::select(wide.min.cmpge(reach.min), wide.min, narrow.min),
        max: DVec2::select(wide.max.cmple(reach.max), wide.max, narrow.max),
    })
}

impl Document {
    /// Places round the bulk of what some layers draw. The corners of the ground if that is nothing.
    pub fn places_of<'a>(&self, items: impl Iterator<Item = &'a Item>) -> Vec<DVec2> {
        let ground = self.dem.extent();
        let items: Vec<&Item> = items.collect();
        let spots: Vec<Spot> = items.iter().flat_map(|item| spots_of(item, ground)).collect();
        if spots.is_empty() {
            return ground.corners().into();
        }
        let bulk = bulk(&spots);
        let margin_m = Some(MARGIN * bulk.size().max_element()).filter(|&own| own > 0.0).unwrap_or(SURROUNDINGS_M);
        let held = spots.iter().filter(|spot| spot.bounds.intersects(bulk)).map(|spot| spot.bounds.intersection(bulk));
        let on_ground = held.flat_map(|bounds| bounds.grown(margin_m).intersection(ground).corners());
        on_ground.chain(items.iter().flat_map(|item| self.places_behind(item, bulk.grown(margin_m)))).collect()
    }

    /// The ground that the first view, from the south, has behind what a layer raises in an area.
    fn places_behind(&self, item: &Item, area: Bounds) -> Vec<DVec2> {
        let is_oblique = self.settings.top_down != Some(true);
        let Some(features) = item.features().filter(|own| is_oblique && own.has_z()) else {
            return Vec::new();
        };
        let (symbology, dem) = (Symbology::new(&item.entry.styling(), features), &self.dem);
        if !symbology.looks.iter().flatten().any(|symbol| symbol.elevation.is_elevated()) {
            return Vec::new();
        }
        let lattice_from_frame = dem.frame_from_lattice.inverse();
        let behind = |(at, feature): (DVec3, u32)| {
            let raising = &symbology.symbols(feature).first().filter(|_| area.contains(at.truncate()))?.elevation;
            let ground_m =
                dem.overview.bilinear(lattice_from_frame.transform_point2(at.truncate()) / f64::from(dem.stride));
            let clearance_m =
                (raising.altitude.height_m(at.z, ground_m) - ground_m) * self.settings.exaggeration.unwrap_or(1.0);
            raising.is_elevated().then_some(at.truncate() + DVec2::Y * BEHIND_PER_HEIGHT * clearance_m)
        };
        let overview = features.tiles().and_then(|tiles| Some(tiles.elevated()?.overview()));
        let Some(altitudes) = overview.as_ref().or(features.altitudes.as_ref()) else { return Vec::new() };
        let paths = altitudes.paths.paths.iter();
        let of_paths = paths.flat_map(|path| altitudes.vertices(path).map(|at| (at, path.feature)));
        let vertices = of_paths.chain(altitudes.points());
        vertices.step_by(altitudes.paths.vertex_count().div_ceil(MOST_PARTS).max(1)).filter_map(behind).collect()
    }

    /// What the first view holds, where the scene has no camera.
    pub fn first_places(&self) -> Vec<DVec2> {
        match &self.settings.frame {
            Some(Framing::Layer(name)) => self.places_of(self.items.iter().filter(|item| item.is_called(name))),
            Some(Framing::Data) if !self.items.iter().any(|item| is_demo(&item.entry.source)) => {
                self.places_of(self.items.iter().filter(|item| !item.entry.hidden && !item.entry.tiles))
            }
            _ => self.dem.extent().corners().into(),
        }
    }
}
