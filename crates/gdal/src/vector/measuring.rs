//! How lengths are measured in a map whose layers have no CRS, or different ones.

use std::ops::Range;

use drape_data::Crs;
use drape_data::option_names::CRS;
use drape_geometry::Metric;
use drape_geometry::paths::Paths;
use drape_geometry::plane::{Bounds, breaks_within};
use glam::DVec2;

use crate::crs::{Transform, fits_degrees};
use crate::error::Cause;

/// A map whose median edge is shorter than this is taken to be in degrees. No map in metres has such short edges.
const MAX_MEDIAN_EDGE_IN_DEGREES: f64 = 0.02;
/// About how many edges the median is taken from.
const SAMPLED_EDGES: usize = 10_000;
/// The length of the test lines that measure how much reprojection bends a straight line.
const BEND_PROBE_M: f64 = 2000.0;

/// Guesses the unit of a map that has no CRS. Returns `None` if its coordinates could be degrees as well as metres.
pub(super) fn guess_units(map: &Paths) -> Option<Metric> {
    if !fits_degrees(map.bounds()) {
        return Some(Metric::default());
    }
    let edges = map.paths.iter().flat_map(|path| map.coords_of(path).array_windows());
    let sample = edges.step_by(map.coords.len() / SAMPLED_EDGES + 1);
    let mut lengths: Vec<f64> = sample.map(|&[a, b]| a.distance(b)).filter(|&length| length > 0.0).collect();
    lengths.sort_by(f64::total_cmp);
    let median = lengths.get(lengths.len() / 2)?;
    (*median < MAX_MEDIAN_EDGE_IN_DEGREES).then_some(Metric::Geographic(1.0))
}

/// Fails if the layer `name`, which has these `bounds` and no CRS, cannot be in `crs`. `known_bounds` are those of
/// another layer that is in that CRS.
pub(super) fn ensure_fits_crs(name: &str, bounds: Bounds, crs: &Crs, known_bounds: Bounds) -> Result<(), Cause> {
    if fits_degrees(bounds) == fits_degrees(known_bounds) {
        return Ok(());
    }
    Err(format!("layer `{name}` has no CRS, and its coordinates do not fit {}; set its CRS with {CRS}", crs.name)
        .into())
}

/// The indices of the coordinates that must be kept in the `paths` of `map`, if they are simplified in `map_crs` and
/// written in `layer_crs`.
///
/// A line that is straight in one CRS is curved in another. These vertices keep every shortcut so short that the two
/// differ by no more than `max_bend_m`.
pub(super) fn coordinates_against_bending(
    map: &Paths,
    paths: Range<usize>,
    map_crs: &Crs,
    layer_crs: &Crs,
    max_bend_m: f64,
) -> Result<Vec<u32>, Cause> {
    let transform = Transform::new(map_crs, layer_crs)?;
    if transform.is_identity() {
        return Ok(Vec::new());
    }
    let paths = &map.paths[paths];
    let bounds = Bounds::from_points(paths.iter().flat_map(|path| map.coords_of(path)).copied());
    if bounds.is_empty() {
        return Ok(Vec::new());
    }
    let mut max_shortcut_size = DVec2::INFINITY;
    for centre in bounds.corners().into_iter().chain([bounds.centre()]) {
        let half_probe = map_crs.scale_at(centre).reach(BEND_PROBE_M / 2.0);
        for direction in [DVec2::X, DVec2::Y, DVec2::ONE, DVec2::new(1.0, -1.0)] {
            let mut probe = [-1.0, 0.0, 1.0].map(|side| centre + direction * half_probe * side);
            transform.apply(&mut probe);
            let [start, middle, end] = probe;
            let bend_m = ((start.midpoint(end) - middle) * layer_crs.scale_at(middle)).length();
            // The bend grows with the square of the length. One that exceeds the probe is a jump across 180°.
            if bend_m > 0.0 && bend_m < BEND_PROBE_M {
                max_shortcut_size = max_shortcut_size.min(2.0 * half_probe * (max_bend_m / bend_m).sqrt());
            }
        }
    }
    let mut required = Vec::new();
    for path in paths {
        let breaks = breaks_within(map.coords_of(path), max_shortcut_size);
        required.extend(breaks.into_iter().map(|index| (path.range().start + index) as u32));
    }
    Ok(required)
}
