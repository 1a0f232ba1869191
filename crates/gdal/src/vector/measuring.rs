//! How lengths are measured in a map whose layers have no CRS, or different ones.

use drape_data::Crs;
use drape_geometry::Metric;
use drape_geometry::paths::Paths;
use drape_geometry::plane::{Bounds, breaks_within};
use glam::DVec2;

use crate::crs::{Transform, fits_degrees};
use crate::error::Cause;

/// No map in metres has typical edges as short as this, whereas one in degrees usually has.
const MAX_EDGE_OF_SURE_DEGREES: f64 = 0.02;
const SAMPLED_EDGES: usize = 10_000;
/// The length over which the bending of a straight line by reprojection is measured.
const BEND_PROBE_M: f64 = 2000.0;

/// The units of a map with no CRS, by its coordinates. `None` if they could be degrees as well as metres.
pub(crate) fn guess_units(map: &Paths) -> Option<Metric> {
    if !fits_degrees(map.bounds()) {
        return Some(Metric::default());
    }
    let edges = map.paths.iter().flat_map(|path| map.coords_of(path).array_windows());
    let sampled = edges.step_by(map.coords.len() / SAMPLED_EDGES + 1);
    let mut lengths: Vec<f64> = sampled.map(|&[a, b]| a.distance(b)).filter(|&length| length > 0.0).collect();
    lengths.sort_by(f64::total_cmp);
    let median = lengths.get(lengths.len() / 2)?;
    (*median < MAX_EDGE_OF_SURE_DEGREES).then_some(Metric::Geographic(1.0))
}

/// Fails if a layer with no CRS and these `bounds` cannot be in `crs`, which a layer with `known_bounds` is in.
pub(crate) fn check_fits(name: &str, bounds: Bounds, crs: &Crs, known_bounds: Bounds) -> Result<(), Cause> {
    if fits_degrees(bounds) == fits_degrees(known_bounds) {
        return Ok(());
    }
    Err(format!("layer `{name}` has no CRS, and its coordinates do not fit {}; set its CRS with --crs", crs.name)
        .into())
}

/// The indices of the coordinates that must stay in the `paths` of `map`, which is in `map_crs`, if those paths are
/// written in `layer_crs`.
///
/// A line that is straight in one CRS is curved in another. The vertices keep shortcuts so short that the two differ by
/// no more than `max_bend_m`.
pub(crate) fn coordinates_against_bending(
    map: &Paths,
    paths: std::ops::Range<usize>,
    map_crs: &Crs,
    layer_crs: &Crs,
    max_bend_m: f64,
) -> Result<Vec<u32>, Cause> {
    let transform = Transform::new(map_crs, layer_crs)?;
    let paths = &map.paths[paths];
    let bounds = Bounds::from_points(paths.iter().flat_map(|path| map.coords_of(path)).copied());
    if transform.is_identity() || bounds.is_empty() {
        return Ok(Vec::new());
    }
    let mut max_size = DVec2::INFINITY;
    for centre in bounds.corners().into_iter().chain([bounds.centre()]) {
        let reach = map_crs.scale_at(centre).reach(BEND_PROBE_M / 2.0);
        for direction in [DVec2::X, DVec2::Y, DVec2::ONE, DVec2::new(1.0, -1.0)] {
            let mut probes = [-1.0, 0.0, 1.0].map(|side| centre + direction * reach * side);
            transform.apply(&mut probes);
            let [start, middle, end] = probes;
            let bend_m = ((start.midpoint(end) - middle) * layer_crs.scale_at(middle)).length();
            // The bend grows with the square of the length. A far larger one is a jump across 180°.
            if bend_m > 0.0 && bend_m < BEND_PROBE_M {
                max_size = max_size.min(2.0 * reach * (max_bend_m / bend_m).sqrt());
            }
        }
    }
    let breaks = paths.iter().flat_map(|path| {
        let first = path.range().start;
        breaks_within(map.coords_of(path), max_size).into_iter().map(move |index| (first + index) as u32)
    });
    Ok(breaks.collect())
}
