//! Writes the layers as they are simplified at ε.

use std::path::Path;

use bevy::prelude::*;
use drape_geometry::internal::Paths;
use drape_gis::{Features, FileError, Frame, Output, write_layers};
use drape_lod::{ChosenBackend, LayerMap, LodMap, MappedLayer, Thresholds, Tolerance};
use drape_scene::{Content, Document, Item, ItemId, LayerEntry};
use drape_view::{Backend, Shared};

use crate::actions::{Action, Purpose};
use crate::files::writing::Writes;
use crate::layout::UiSystems;
use crate::notices::Notices;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, export.in_set(UiSystems::Actions));
}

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

struct ExportedLayer {
    name: String,
    mapped: MappedLayer,
    entry: LayerEntry,
}

/// Makes maps that are good for an ε. One that several layers share is judged once.
struct Judging {
    epsilon_m: f64,
    test: ChosenBackend,
    /// Each map as it is drawn, and as it is exported.
    judged: Vec<(Shared<LodMap>, Shared<LodMap>)>,
}

impl Judging {
    /// The whole layer, and its map. One that is streamed is read again, and simplified alone.
    fn whole(
        &mut self,
        layer: &ExportedLayer,
        document: &Document,
    ) -> Result<(Shared<Features>, Shared<LodMap>), FileError> {
        let MappedLayer { map, features, working_set } = &layer.mapped;
        let failed = |error| FileError::new(&layer.entry.source, error);
        if working_set.is_some() {
            let whole = Shared::from(document.read_whole(&layer.entry)?);
            let map = LodMap::of_layer(whole.clone(), Some(&self.test), map.ground.clone()).map_err(failed)?;
            return Ok((whole, map.into()));
        }
        if let Some((_, judged)) = self.judged.iter().find(|(drawn, _)| drawn == map) {
            return Ok((features.clone(), judged.clone()));
        }
        let judged_again = map.judged_for(self.epsilon_m, &self.test).map_err(failed)?;
        let judged = judged_again.map_or_else(|| map.clone(), Shared::from);
        self.judged.push((map.clone(), judged.clone()));
        Ok((features.clone(), judged))
    }
}

/// The visible layers, each under a name of its own.
fn visible_layers(
    document: &Document,
    maps: &Query<(&ItemId, &LayerMap)>,
    path: &Path,
) -> Result<Vec<ExportedLayer>, FileError> {
    let not_ready = || FileError::new(path, "no simplified layer is visible yet");
    let mut layers: Vec<ExportedLayer> = Vec::new();
    let is_visible_map =
        |item: &&Item| !item.entry.hidden && !matches!(item.content, Content::Picture(_) | Content::Grid(_));
    for item in document.items.iter().filter(is_visible_map) {
        let map = maps.iter().find(|(id, _)| id.0 == item.id).and_then(|(_, map)| map.latest());
        let mut name = item.name();
        while layers.iter().any(|other| other.name.eq_ignore_ascii_case(&name)) {
            name += "_";
        }
        layers.push(ExportedLayer { name, mapped: map.ok_or_else(not_ready)?.clone(), entry: item.entry.clone() });
    }
    if layers.is_empty() { Err(not_ready()) } else { Ok(layers) }
}

fn write(
    path: &Path,
    layers: Vec<ExportedLayer>,
    epsilon_m: f64,
    document: &Document,
) -> Result<Vec<String>, FileError> {
    let frame = &document.dem.frame;
    let mut judging = Judging { epsilon_m, test: ChosenBackend::new(Backend::Cpu, None), judged: Vec::new() };
    let simplify = |layer: ExportedLayer| {
        let (features, map) = judging.whole(&layer, document)?;
        let paths = simplified(&map, &features, epsilon_m, frame);
        Ok(Features { name: layer.name, paths, columns: features.columns.clone(), count: features.count, ..default() })
    };
    let layers: Vec<_> = layers.into_iter().map(simplify).collect::<Result<_, FileError>>()?;
    write_layers(Output::new(path, true)?, &layers, frame.crs.as_ref())
}

fn export(
    mut actions: MessageReader<Action>,
    document: Res<Document>,
    maps: Query<(&ItemId, &LayerMap)>,
    thresholds: Res<Thresholds>,
    mut writes: ResMut<Writes>,
    mut notices: ResMut<Notices>,
) {
    for action in actions.read() {
        let Action::Write(Purpose::Export, path) = action.clone() else { continue };
        // An export is reprojected, and lacks Z and all that misses the DEM.
        if document.reads(&path) {
            let cause = "is read by this scene, and an export holds less than its source; choose another name";
            notices.fail(FileError::new(&path, cause));
            continue;
        }
        let (scene, epsilon_m) = (document.clone(), thresholds.epsilon_m);
        match visible_layers(&document, &maps, &path) {
            Ok(layers) => writes.start("Exporting", path.clone(), move || write(&path, layers, epsilon_m, &scene)),
            Err(error) => notices.fail(error),
        }
    }
}
