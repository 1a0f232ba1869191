//! The system that loads each [`LayerFile`].
//!
//! All layers must be in one frame. Normally the terrain sets it, and they wait until that has loaded. In an app that
//! has no terrain, the lowest layer is loaded first, into a frame that is centred on it. The others follow in that
//! frame, and flat ground is fitted around them all. If a terrain appears later, they are all loaded again.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use drape_data::FileError;
use drape_geometry::plane::Bounds;
use drape_render::{Activity, JobSpec};
use drape_scene::{Document, LoadedLayer, Loader, TargetFrame};
use drape_style::Rules;
use drape_terrain::Terrain;

use super::asset::GisAssets;
use super::credit::set_source_credit;
use super::flat_ground::{FlatGround, FlatTerrain};
use super::layer_file::{LayerFile, LayerLoading, LayerRequest, LayerResult};
use super::scene_file::SceneFile;
use super::status::{LoadStatus, current_result, report_failed, report_loaded};
use super::sync::insert_content;
use super::terrain_file::TerrainFile;

/// What the layers are placed on.
enum Base {
    /// The app's terrain.
    Terrain(TargetFrame),
    /// Nothing yet, because a terrain is loading.
    Pending,
    /// Flat ground, because the app has no terrain.
    Flat,
}

#[derive(SystemParam)]
pub(super) struct Terrains<'w, 's> {
    terrains: Query<'w, 's, &'static Terrain, Without<FlatTerrain>>,
    files: Query<'w, 's, &'static LoadStatus, (Or<(With<TerrainFile>, With<SceneFile>)>, Without<LayerFile>)>,
    /// Entities that load both a terrain and a layer. Their one status may be that of either.
    combined_files: Query<'w, 's, (), (With<TerrainFile>, With<LayerFile>)>,
    document: Option<Res<'w, Document>>,
}

impl Terrains<'_, '_> {
    fn base(&self) -> Base {
        if let Some(terrain) = self.terrains.iter().next() {
            // Ground that the app draws itself has no CRS, so coordinates are taken as they are.
            return Base::Terrain(terrain.dem().map(|dem| TargetFrame::from(&**dem)).unwrap_or_default());
        }
        let is_loading = self.files.iter().any(LoadStatus::is_loading) || !self.combined_files.is_empty();
        // A new document gets its terrain entity in the next frame.
        if is_loading || self.document.is_some() { Base::Pending } else { Base::Flat }
    }
}

type LayerQuery<'w, 's> =
    Query<'w, 's, (Entity, &'static LayerFile, &'static mut LayerLoading, &'static mut LoadStatus)>;

pub(super) fn load_layer_files(
    mut layers: LayerQuery,
    terrains: Terrains,
    assets: GisAssets,
    loader: Res<Loader>,
    mut flat_ground: ResMut<FlatGround>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    if layers.is_empty() {
        flat_ground.clear(&mut commands);
        return;
    }
    let base = terrains.base();
    let plan = match base {
        Base::Pending => return,
        Base::Terrain(_) => {
            flat_ground.clear(&mut commands);
            None
        }
        Base::Flat => Some(FlatPlan::new(&layers, &flat_ground)),
    };

    for (id, file, mut loading, mut status) in &mut layers {
        let mut entity = commands.entity(id);
        let Ok(asset) = assets.resolve(file.asset.as_ref(), &mut entity, &status, &mut activity) else { continue };
        let mut request = LayerRequest { file: file.clone(), asset, target: None };
        if let Base::Terrain(target) = &base {
            request.target = Some(target.clone());
            loading.request_without_target = None;
            loading.bounds_on_flat_ground = None;
        } else if let Some(plan) = &plan
            && loading.request_without_target.as_ref() != Some(&request)
        {
            loading.request_without_target = None;
            let Some(target) = plan.target_for(id, file, &status) else { continue };
            request.target = target;
        }

        let Some(result) = poll_layer(&request, &mut loading, &mut status, &loader, &mut activity) else { continue };
        // Tiles cannot set the frame. They have failed for want of ground, and are loaded again once there is some.
        if request.target.is_none() && !file.is_tiles {
            if let Ok(LayerResult { layer, .. }) = &result {
                // Another layer has set the frame in the meantime. This one will be loaded again, into that frame.
                if flat_ground.frame.is_some() {
                    continue;
                }
                flat_ground.frame = Some(layer.frame.clone());
            }
            loading.request_without_target = Some(request);
        }
        match result {
            Ok(LayerResult { layer, bounds }) => {
                // Tiles are cut to the ground, so they must not decide its size.
                loading.bounds_on_flat_ground = (plan.is_some() && !file.is_tiles).then_some(bounds);
                insert_layer(&mut entity, file, layer);
            }
            Err(error) => report_failed(&mut entity, error, &mut activity),
        }
    }

    // The ground is fitted once to all the layers. A camera that frames it would otherwise see only the first of them.
    if plan.is_some() && layers.iter().all(|(_, file, _, status)| file.is_tiles || !status.is_loading()) {
        let layer_bounds = layers.iter().filter_map(|(_, _, loading, _)| loading.bounds_on_flat_ground);
        flat_ground.fit(layer_bounds.fold(Bounds::EMPTY, Bounds::union), &mut commands);
    }
}

/// Cancels the work for an entity that has lost its [`LayerFile`], so that a new one starts afresh.
pub(super) fn forget_removed_file(removed: On<Remove, LayerFile>, mut commands: Commands) {
    commands.entity(removed.entity).try_insert(LayerLoading::default());
}

/// Decides which layers can be loaded in this frame, in an app that has no terrain.
struct FlatPlan {
    /// The frame of the flat ground with its extent, once a layer has set that frame.
    target: Option<TargetFrame>,
    /// The lowest layer that has not failed, which is to set the frame. Tiles cannot do that.
    first_layer: Option<Entity>,
}

impl FlatPlan {
    fn new(layers: &LayerQuery, flat_ground: &FlatGround) -> Self {
        let candidates = layers.iter().filter(|(_, file, _, status)| !file.is_tiles && status.error().is_none());
        Self {
            target: flat_ground.frame.clone().map(|frame| TargetFrame { frame, ground: flat_ground.extent() }),
            first_layer: candidates
                .min_by_key(|(entity, file, ..)| (file.order, entity.index_u32()))
                .map(|(entity, ..)| entity),
        }
    }

    /// Returns the value for [`LayerRequest::target`], or `None` if the layer must wait for other layers.
    fn target_for(&self, entity: Entity, file: &LayerFile, status: &LoadStatus) -> Option<Option<TargetFrame>> {
        match &self.target {
            // Tiles are cut to the ground, so they wait for it.
            Some(target) if file.is_tiles && target.ground.is_none() && self.first_layer.is_some() => None,
            Some(target) if file.is_tiles => Some(Some(target.clone())),
            // The ground will grow to fit the layer, so the layer is not cut to it.
            Some(target) => Some(Some(TargetFrame { ground: None, ..target.clone() })),
            // A layer that has failed cannot be the first, but it may have been given another file since.
            None if status.error().is_some() || self.first_layer.is_none_or(|first| first == entity) => Some(None),
            None => None,
        }
    }
}

/// Runs the job for `request`, and then waits for the preparation if the layer is large. Returns the outcome once.
fn poll_layer(
    request: &LayerRequest,
    loading: &mut LayerLoading,
    status: &mut Mut<LoadStatus>,
    loader: &Loader,
    activity: &mut Activity,
) -> Option<Result<LayerResult, FileError>> {
    let loader = loader.clone();
    let result = loading
        .job
        .run(activity, JobSpec::io("Reading a layer"), request.clone(), move |request| request.load(&loader));
    if loading.job.is_running() {
        // This cancels the preparation for an earlier request.
        loading.preparing = None;
    }
    match current_result(result, loading.job.is_running(), status) {
        Some(Ok(result)) if result.layer.item.preparation().is_some() => loading.preparing = Some(result.layer),
        Some(result) => return Some(result),
        None => {}
    }

    let item = &mut loading.preparing.as_mut()?.item;
    activity.report("Preparing a large layer");
    let outcome = item.finish_preparation()?;
    let layer = loading.preparing.take()?;
    Some(match outcome {
        Ok(()) => Ok(LayerResult { bounds: layer.item.content.bounds(), layer }),
        Err(error) => Err(request.user_error(error)),
    })
}

fn insert_layer(entity: &mut EntityCommands, file: &LayerFile, layer: LoadedLayer) {
    let LoadedLayer { item, skipped, .. } = layer;
    insert_content(entity, &item.content, file.order);
    if file.has_automatic_style {
        entity.insert((item.entry.style.clone(), Rules(item.entry.rules.clone())));
    }
    entity.queue(set_source_credit::<LayerFile>(item.entry.credit.clone()));
    report_loaded(entity, item.notes().cloned().collect(), skipped);
}
