//! Writes the layers as they are simplified at ε.

use std::path::PathBuf;

use drape_geometry::internal::Paths;
use drape_gis::{Features, Frame, Output, write_layers};
use drape_lod::{LodMap, Tolerance};
use drape_view::Shared;

use crate::actions::Outcome;
use crate::desk::Desk;

/// A layer's paths at a tolerance, in the scene's CRS.
fn simplified(map: &LodMap, layer: &Shared<Features>, epsilon_m: f64, frame: &Frame) -> Paths {
    let (arcs, mut paths) = (&map.topology.network.arcs, Paths::default());
    for (index, path) in map.topology.paths_of(layer).into_iter().flatten() {
        let mut chain = Vec::new();
        for used in arcs.of_path(index) {
            chain.pop();
            let first = chain.len();
            chain.extend(map.kept_of_arc(used.arc, Tolerance::Epsilon(epsilon_m)));
            if used.reversed {
                chain[first..].reverse();
            }
        }
        let chain = if chain.is_empty() { layer.paths.of(path) } else { &chain };
        paths.push(path.kind, path.feature, chain.iter().map(|&p| frame.to_crs(p)));
    }
    paths.points.extend(layer.paths.points.iter().map(|&(p, feature)| (frame.to_crs(p), feature)));
    paths
}

/// Exports the visible layers in the background.
pub fn start(path: PathBuf, desk: &mut Desk) {
    // An export is reprojected, and lacks Z and all that misses the DEM.
    if desk.document.reads(&path) {
        let cause = "is read by this scene, and an export holds less than its source; choose another name";
        return desk.session.errors.push(format!("{}: {cause}", path.display()));
    }
    let visible = desk.document.items.iter().filter(|item| !item.entry.hidden);
    let layers: Vec<_> = visible.filter_map(|item| Some((item.name(), Shared(item.features()?.clone())))).collect();
    let is_ready =
        |map: &Shared<LodMap>| !layers.is_empty() && layers.iter().all(|layer| map.topology.layers.contains(&layer.1));
    let Some(map) = desk.map.clone().filter(is_ready) else {
        return desk.session.errors.push(format!("{}: no simplified layer is visible yet", path.display()));
    };
    let (frame, epsilon_m) = (desk.document.dem.frame.clone(), desk.gauges.thresholds.epsilon_m);
    desk.session.spawn("Exporting", move || {
        let mut written: Vec<Features> = Vec::new();
        for (mut name, layer) in layers {
            while written.iter().any(|other| other.name.eq_ignore_ascii_case(&name)) {
                name += "_";
            }
            let (paths, columns) = (simplified(&map, &layer, epsilon_m, &frame), layer.columns.clone());
            written.push(Features { name, paths, columns, count: layer.count, ..Features::default() });
        }
        write_layers(Output::new(&path, true)?, &written, frame.crs.as_ref()).map(|notes| Outcome::Wrote(path, notes))
    });
}
