//! The steps of simplifying a map that are the same for every method.

use rayon::prelude::*;

use super::methods::{Goal, choose_points};
use super::verification::{MAX_ATTEMPTS, Verification};
use super::{Keep, Selection, Simplifier, suspects};
use crate::Error;
use crate::antimeridian::{self, LongitudeWindow, UnrolledMap};
use crate::compliance::Compliance;
use crate::network::{Kept, Network};
use crate::paths::{Path, Paths};
use crate::solids::with_solids_fixed;

/// Simplifies `map`, and returns which of its vertices remain. Only [`Method::Voronoi`](super::Method::Voronoi) uses
/// `compliance`.
///
/// ```
/// use drape_geometry::Simplifier;
/// use drape_geometry::compliance::CpuCompliance;
/// use drape_geometry::geo::wkt;
/// use drape_geometry::network::Kept;
/// use drape_geometry::paths::Paths;
/// use drape_geometry::simplify::select_vertices;
///
/// let map = Paths::from_geometries(&[wkt!(LINESTRING(0. 0., 50. 8., 100. 0.)).into()]);
/// let selection = select_vertices(&map, &Simplifier::new().epsilon(10.0), &CpuCompliance)?;
/// assert_eq!(selection.kept[0], [Kept::Original(0), Kept::Original(2)]);
/// # Ok::<(), drape_geometry::Error>(())
/// ```
pub fn select_vertices(map: &Paths, settings: &Simplifier, compliance: &dyn Compliance) -> Result<Selection, Error> {
    settings.validate(map)?;
    let map = with_solids_fixed(map, &settings.scale);
    let mut verification = Verification::new(&map, &map, &settings.scale);
    let mut settings = settings.clone();
    let mut selection = select_on_globe(&map, &settings, compliance)?;
    for _ in 1..MAX_ATTEMPTS {
        let to_keep = verification.more_to_keep(&selection.suspects, |path| selection.positions(&map, path));
        if to_keep.is_empty() {
            break;
        }
        settings.required_coords.extend(to_keep);
        selection = select_on_globe(&map, &settings, compliance)?;
    }
    Ok(selection)
}

/// Makes one attempt at simplifying a map that may lie across 180°, or reach the edge of a world projection.
fn select_on_globe(map: &Paths, settings: &Simplifier, compliance: &dyn Compliance) -> Result<Selection, Error> {
    let mut settings = settings.clone();
    let wrap = settings.scale.wrap();
    settings.required_coords.extend(settings.scale.coordinates_on_edge(map));
    if let Some(wrap) = wrap {
        settings.required_coords.extend(antimeridian::coordinates_to_pin(map, wrap));
    }
    let Some(window) = LongitudeWindow::if_needed(&[map], wrap) else {
        antimeridian::move_near_map(&mut settings.control_points, map, wrap);
        return select_in_plane(map, &settings, compliance);
    };

    let unrolled = UnrolledMap::new(map, window);
    let target = settings.keep.map(|keep| keep.vertex_count(map.vertex_count()));
    // The copies that unrolling adds outside the window always stay, so they must not count against the target.
    let copied_vertices = unrolled.map.vertex_count().saturating_sub(map.vertex_count());
    settings.keep = target.map(|target| Keep::Vertices(if target == 0 { 0 } else { target + copied_vertices }));
    settings.required_coords = unrolled.coordinates_to_pin(&settings.required_coords);
    for point in &mut settings.control_points {
        *point = window.move_inside(*point);
    }

    let selection = select_in_plane(&unrolled.map, &settings, compliance)?;
    let kept = unrolled.restore(&selection.kept);
    let vertices = count_vertices(map, &kept);
    Ok(Selection { kept, vertices, missed_target: target.filter(|&target| vertices > target), ..selection })
}

fn select_in_plane(map: &Paths, settings: &Simplifier, compliance: &dyn Compliance) -> Result<Selection, Error> {
    let tolerance_m = |path: &Path| settings.tolerance_m(path.feature);
    let network = Network::for_tolerance(
        map,
        &settings.control_points,
        &settings.required_coords,
        settings.scale.clone(),
        tolerance_m,
    );
    let target = settings.keep.map(|keep| keep.vertex_count(map.vertex_count()));
    let is_point_kept = choose_points(&Goal::new(map, &network, target, tolerance_m), settings.method, compliance)?;

    let kept_vertices = network.kept_vertices(&is_point_kept);
    let trace_path = |scratch: &mut Vec<Kept>, path: usize| {
        network.trace(map, path, &kept_vertices, scratch);
        scratch.clone()
    };
    let kept: Vec<Vec<Kept>> = (0..map.paths.len()).into_par_iter().map_init(Vec::new, trace_path).collect();
    let vertices = count_vertices(map, &kept);
    let (suspects, deviation_m) =
        rayon::join(|| suspects::find(map, &network, &is_point_kept, &kept), || deviation_m(&network, &is_point_kept));
    Ok(Selection {
        suspects,
        kept,
        vertices,
        missed_target: target.filter(|&target| vertices > target),
        deviation_m,
        slivers: network.bundles.count(),
    })
}

/// The number of vertices that a file has if it holds the points of `map` and what is `kept` of its paths.
fn count_vertices(map: &Paths, kept: &[Vec<Kept>]) -> usize {
    kept.iter().map(Vec::len).sum::<usize>() + map.points.len()
}

/// The largest distance from a point of `network` to the chain of kept points of its arc.
fn deviation_m(network: &Network, is_point_kept: &[bool]) -> f64 {
    let arc_deviation_m =
        |arc| network.split_arc(arc, is_point_kept).map(|stretch| stretch.deviation_m(network)).fold(0.0, f64::max);
    (0..network.arcs.count()).into_par_iter().map(arc_deviation_m).reduce(|| network.profiles.max_spread_m, f64::max)
}
