//! Chooses what the first view of a scene shows.
//!
//! The bounding box of the data would be a poor choice: one long ferry route or one misplaced point can make a town a
//! dot. So the layers are sampled into small weighted boxes, and the view takes the box that holds most of the weight.
//! Each side then moves outwards to take in the rest, as long as that is not far away.

use drape_data::Features;
use drape_geometry::plane::Bounds;
use drape_style::{Symbology, shown_features};
use glam::{DVec2, DVec3};

use crate::document::Document;
use crate::format::Framing;
use crate::item::{Content, Item};

/// The fraction of the weight that the core of the data leaves out on each side.
const CORE_TRIM: f64 = 0.04;
/// The fraction that a side leaves out if that is enough to exclude its outliers.
const LIGHT_TRIM: f64 = 0.005;
/// Data is an outlier if it is further from the core than this fraction of the core's size.
const OUTLIER_DISTANCE: f64 = 0.35;
/// The margin around the data, as a fraction of its size.
const MARGIN: f64 = 0.03;
/// The margin around data that is a single point.
const POINT_MARGIN_M: f64 = 1000.0;

/// The largest number of parts, or of elevated vertices, that are sampled from one layer.
const MAX_SAMPLED_PARTS: usize = 4000;
/// The largest number of boxes that one line or ring is cut into.
const MAX_SAMPLES_PER_PART: usize = 16;
/// A raster weighs as much as a layer of this many features.
const RASTER_FEATURE_COUNT: f64 = 400.0;

/// How far ahead the top of the first view meets the ground, for each metre that the line of sight descends.
const GROUND_DISTANCE_PER_HEIGHT: f64 = 2.4;

/// A small piece of the data, and how much it counts.
#[derive(Clone, Copy)]
struct WeightedBox {
    bounds: Bounds,
    weight: f64,
}

impl Document {
    /// Returns the positions that the first view should hold, in a scene that has no camera.
    pub fn first_places(&self) -> Vec<DVec2> {
        // The layers of a landscape are made to cover its whole terrain.
        let shows_landscape = || self.items.iter().any(|item| self.loader.is_landscape(&item.entry.source));
        match &self.settings.frame {
            Some(Framing::Layer(name)) => self.places_of(self.items.iter().filter(|item| item.is_called(name))),
            Some(Framing::Data) if !shows_landscape() => {
                self.places_of(self.items.iter().filter(|item| !item.entry.hidden && !item.entry.tiles))
            }
            _ => self.dem.extent().corners().into(),
        }
    }

    /// Returns positions that surround most of what `items` draw, or the corners of the ground if they draw nothing.
    pub fn places_of<'a>(&self, items: impl Iterator<Item = &'a Item>) -> Vec<DVec2> {
        let ground = self.dem.extent();
        let items: Vec<&Item> = items.collect();
        let samples: Vec<WeightedBox> = items.iter().flat_map(|item| sample_layer(item, ground)).collect();
        if samples.is_empty() {
            return ground.corners().into();
        }
        let area = bounds_without_outliers(&samples);
        let size_m = area.size().max_element();
        let margin_m = if size_m > 0.0 { MARGIN * size_m } else { POINT_MARGIN_M };

        let mut places = Vec::new();
        for sample in samples.iter().filter(|sample| sample.bounds.intersects(area)) {
            places.extend(sample.bounds.intersection(area).grown(margin_m).intersection(ground).corners());
        }
        if self.settings.top_down != Some(true) {
            for item in items {
                places.extend(self.places_behind_elevated(item, area.grown(margin_m)));
            }
        }
        places
    }

    /// Returns the ground that appears behind the elevated features in `area`, as seen from the south.
    /// A view that holds this ground holds those features too.
    fn places_behind_elevated(&self, item: &Item, area: Bounds) -> Vec<DVec2> {
        let Some(features) = item.features().filter(|features| features.has_z()) else { return Vec::new() };
        let symbology = Symbology::new(&item.entry.styling(), features);
        if !symbology.looks.iter().flatten().any(|symbol| symbol.elevation.is_elevated()) {
            return Vec::new();
        }
        let overview = features.tiles().and_then(|tiles| Some(tiles.elevated()?.overview()));
        let Some(altitudes) = overview.as_ref().or(features.altitudes.as_ref()) else { return Vec::new() };

        let lattice_from_frame = self.dem.frame_from_lattice.inverse();
        let exaggeration = self.settings.exaggeration.unwrap_or(1.0);
        let ground_behind = |(vertex, feature): (DVec3, u32)| {
            let position = vertex.truncate();
            let elevation = &symbology.symbols(feature).first()?.elevation;
            if !elevation.is_elevated() || !area.contains(position) {
                return None;
            }
            let overview_position = lattice_from_frame.transform_point2(position) / f64::from(self.dem.stride);
            let ground_m = self.dem.overview.bilinear(overview_position);
            let clearance_m = (elevation.altitude.height_m(vertex.z, ground_m) - ground_m) * exaggeration;
            Some(position + DVec2::Y * GROUND_DISTANCE_PER_HEIGHT * clearance_m)
        };

        let paths = altitudes.paths.paths.iter();
        let path_vertices = paths.flat_map(|path| altitudes.vertices(path).map(|vertex| (vertex, path.feature)));
        let step = altitudes.paths.vertex_count().div_ceil(MAX_SAMPLED_PARTS).max(1);
        path_vertices.chain(altitudes.points()).step_by(step).filter_map(ground_behind).collect()
    }
}

/// Samples what a layer draws on `ground`.
///
/// The weights add up to the square root of the layer's size, so that a small layer counts but does not dominate.
fn sample_layer(item: &Item, ground: Bounds) -> Vec<WeightedBox> {
    let mut samples = match &item.content {
        Content::Features(features) => sample_features(item, features),
        other => vec![WeightedBox { bounds: other.bounds(), weight: 1.0 }],
    };
    for sample in &mut samples {
        sample.bounds = sample.bounds.intersection(ground);
    }
    samples.retain(|sample| !sample.bounds.is_empty());

    let total_weight: f64 = samples.iter().map(|sample| sample.weight).sum();
    let size = match item.features() {
        Some(features) if features.tiles().is_some() => features.count as f64,
        Some(_) => total_weight,
        None => RASTER_FEATURE_COUNT,
    };
    for sample in &mut samples {
        sample.weight *= size.sqrt() / total_weight;
    }
    samples
}

/// Cuts a sample of the visible parts into stretches. Each part has a total weight of one, however long it is.
fn sample_features(item: &Item, features: &Features) -> Vec<WeightedBox> {
    if let Some(map) = features.tiles() {
        return map.tiles().iter().map(|tile| WeightedBox { bounds: tile.bounds(), weight: 1.0 }).collect();
    }
    let paths = &features.paths;
    let is_shown = shown_features(&item.entry.styling(), features);
    let lines_and_shells = paths.parts().map(|rings| (paths.coords_of(&rings[0]), rings[0].feature));
    let points = paths.points.iter().map(|(position, feature)| (std::slice::from_ref(position), *feature));
    let parts: Vec<&[DVec2]> = lines_and_shells
        .chain(points)
        .filter(|&(_, feature)| is_shown[feature as usize])
        .map(|(part, _)| part)
        .collect();

    let mut samples = Vec::new();
    for part in parts.iter().step_by(parts.len().div_ceil(MAX_SAMPLED_PARTS).max(1)) {
        let stretches = part.chunks(part.len().div_ceil(MAX_SAMPLES_PER_PART).max(1));
        let weight = 1.0 / stretches.len() as f64;
        for stretch in stretches {
            samples.push(WeightedBox { bounds: Bounds::from_points(stretch.iter().copied()), weight });
        }
    }
    samples
}

/// Returns the box around `samples`, with each side trimmed as little as keeps it near the core of the data.
fn bounds_without_outliers(samples: &[WeightedBox]) -> Bounds {
    let core = trimmed_bounds(samples, CORE_TRIM);
    let limit = core.grown(OUTLIER_DISTANCE * core.size().max_element());
    let mut bounds = core;
    for trim in [LIGHT_TRIM, 0.0] {
        let wider = trimmed_bounds(samples, trim);
        bounds.min = DVec2::select(wider.min.cmpge(limit.min), wider.min, bounds.min);
        bounds.max = DVec2::select(wider.max.cmple(limit.max), wider.max, bounds.max);
    }
    bounds
}

/// Returns the box that leaves out a fraction of the weight on each of its four sides.
fn trimmed_bounds(samples: &[WeightedBox], fraction: f64) -> Bounds {
    let min = [0, 1].map(|axis| weighted_quantile(samples, fraction, |bounds| bounds.min[axis]));
    let max = [0, 1].map(|axis| -weighted_quantile(samples, fraction, |bounds| -bounds.max[axis]));
    Bounds { min: min.into(), max: max.into() }
}

/// Returns the smallest `value` that has at least `fraction` of the total weight at or below it.
fn weighted_quantile(samples: &[WeightedBox], fraction: f64, value: impl Fn(Bounds) -> f64) -> f64 {
    let mut values: Vec<(f64, f64)> = samples.iter().map(|sample| (value(sample.bounds), sample.weight)).collect();
    values.sort_by(|(left, _), (right, _)| left.total_cmp(right));
    let mut remaining_weight = fraction * samples.iter().map(|sample| sample.weight).sum::<f64>();
    for (value, weight) in values {
        remaining_weight -= weight;
        if remaining_weight <= 0.0 {
            return value;
        }
    }
    0.0
}
