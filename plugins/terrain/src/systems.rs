//! The terrain's work in each frame: preparing it, selecting each camera's patches, and streaming their pages.

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_render::{Activity, DrapeSettings, Gpu, Ground, GroundBox, Heights, Job, JobSpec, Priority, Shared, View};
use drape_style::Legend;

use crate::baking::Baker;
use crate::colours;
use crate::draws::{DrawList, TerrainDraws};
use crate::envelope::Envelope;
use crate::heights::DemHeights;
use crate::loading::{PageDemand, PageLoader};
use crate::page::BakeOptions;
use crate::paged_dem::PagedDem;
use crate::patch::{PatchInstance, PatchMesh, SelectedPatch};
use crate::quadtree::PageKey;
use crate::receivers::ViewGround;
use crate::select::{Selection, select};
use crate::shadows::{GroundLight, TerrainShadows, ViewGroundLight};
use crate::style::{PreferGreyTerrain, TerrainStyle};
use crate::terrain::{Terrain, TerrainKind};
use crate::vertex_cache::VertexCache;

/// No layer can be draped until the terrain is ready.
const PREPARE: JobSpec = JobSpec::compute("Shading the terrain").with_priority(Priority::High);
/// Preparing holds a copy of the overview, its shading texels and its envelope.
const PREPARE_BYTES_PER_SAMPLE: usize = 16;

/// What has been derived from a [`Terrain`].
#[derive(Component, Default)]
pub struct PreparedTerrain {
    /// The input is the terrain and its `TerrainStyle::sea`.
    job: Job<(Terrain, Option<bool>), PreparedHeights>,
    /// The last result, which stays in use until the next is ready.
    ground: Option<PreparedGround>,
}

enum PreparedHeights {
    External(Arc<GroundBox>),
    Dem(Arc<DemHeights>),
}

enum PreparedGround {
    External(Arc<GroundBox>),
    Dem(Box<DemState>),
}

impl PreparedHeights {
    fn new(terrain: Terrain, sea_override: Option<bool>, gpu: &Gpu) -> Self {
        match terrain.0 {
            TerrainKind::External(bounds) => Self::External(Arc::new(GroundBox(bounds))),
            TerrainKind::Dem(Shared(dem)) => {
                let envelope = Envelope::new(&dem);
                let terrain = Arc::new(PagedDem::new(dem, sea_override, gpu));
                Self::Dem(Arc::new(DemHeights { terrain, envelope }))
            }
        }
    }
}

impl PreparedGround {
    fn heights(&self) -> Shared<dyn Heights> {
        match self {
            Self::External(bounds) => Shared(bounds.clone()),
            Self::Dem(state) => Shared(state.heights.clone()),
        }
    }
}

/// What a DEM keeps from frame to frame.
struct DemState {
    /// The loader replaces this when finer pages need a wider envelope.
    heights: Arc<DemHeights>,
    mesh: PatchMesh,
    vertex_cache: VertexCache,
    loader: PageLoader,
    baker: Baker,
}

impl DemState {
    fn new(entity: Entity, heights: Arc<DemHeights>, gpu: &Gpu) -> Self {
        Self {
            heights,
            mesh: PatchMesh::new(gpu),
            vertex_cache: VertexCache::new(gpu),
            loader: PageLoader::new(entity),
            baker: Baker::default(),
        }
    }

    /// Selects and uploads the patches of each view, and lists the pages that the views need.
    fn build_draw_lists(
        &mut self,
        views: &[&View],
        settings: &DrapeSettings,
        style: &TerrainStyle,
        casts_shadows: bool,
        gpu: &Gpu,
    ) -> (Vec<DrawList>, PageDemand) {
        let terrain = &*self.heights.terrain;
        let pages = terrain.pages.read();

        // If the patches of all views do not fit in the vertex cache, every view gets coarser ones.
        let mut tolerance_px = f64::from(settings.terrain_error_px.max(0.1));
        let selections = loop {
            let selections: Vec<Selection> = views
                .iter()
                .map(|view| select(&self.heights, &pages, view, style, tolerance_px, casts_shadows))
                .collect();
            let patch_count: usize = selections.iter().map(|selection| selection.patches.len()).sum();
            if patch_count <= VertexCache::max_patches(gpu) || tolerance_px > 1e6 {
                break selections;
            }
            tolerance_px *= 1.5;
        };
        let all_patches = selections.iter().flat_map(|selection| &selection.patches);
        self.vertex_cache.begin_frame(gpu, all_patches.map(|selected| (selected.page.key(), selected.patch)));

        let mut lists = Vec::new();
        let mut demand = PageDemand::default();
        for (view, Selection { mut patches, used_pages, missing_pages }) in views.iter().zip(selections) {
            sort_for_drawing(&mut patches);
            let instance = |selected: &SelectedPatch| {
                PatchInstance::new(selected, self.vertex_cache.slot(gpu, &selected.page.quadtree, selected.patch))
            };
            let instances = patches.iter().map(instance).collect();
            lists.push(DrawList::new(terrain, &self.mesh, &self.vertex_cache.buffer, &patches, instances, view, style));
            demand.used.extend(used_pages);
            demand.missing.extend(missing_pages);
        }
        (lists, demand)
    }

    /// Keeps the pages in view baked, and loads those that are missing.
    fn stream_pages(&mut self, demand: PageDemand, options: BakeOptions, gpu: &Gpu, activity: &mut Activity) {
        let terrain = &self.heights.terrain;
        let mut drawn = vec![Shared(terrain.overview.clone())];
        let pages = terrain.pages.read();
        drawn.extend(demand.used.iter().filter_map(|key| pages.get(key).cloned().map(Shared)));
        drop(pages);
        self.baker.update(terrain, drawn, options, gpu, activity);
        self.loader.update(&mut self.heights, demand, options, gpu, activity);
    }

    fn ground_light(&self) -> Option<GroundLight> {
        let terrain = &self.heights.terrain;
        let texture = terrain.overview.baked.read().light.clone()?;
        Some(GroundLight { texture, uv_from_map: terrain.overview.uv_from_lattice() * terrain.lattice_from_map })
    }
}

/// Puts visible patches first, and groups them by page. Within a page they go from near to far, so that hidden ground
/// fails the depth test before it is shaded.
fn sort_for_drawing(patches: &mut [SelectedPatch]) {
    let group = |selected: &SelectedPatch| {
        let PageKey { origin, stride } = selected.page.key();
        (!selected.is_visible, stride, origin.to_array())
    };
    patches.sort_unstable_by(|a, b| group(a).cmp(&group(b)).then(a.distance_m.total_cmp(&b.distance_m)));
}

/// Prepares the terrain in the background whenever it changes, and publishes its heights as the [`Ground`].
pub fn prepare_terrain(
    mut terrains: Query<(Entity, &Terrain, &TerrainStyle, &mut PreparedTerrain)>,
    gpu: Res<Gpu>,
    mut ground: ResMut<Ground>,
    mut activity: ResMut<Activity>,
) {
    let Some((entity, terrain, style, mut prepared)) = terrains.iter_mut().next() else {
        ground.0 = None;
        return;
    };
    let sample_count = terrain.dem().map_or(0, |dem| dem.overview.values.len());
    let spec = PREPARE.with_memory(PREPARE_BYTES_PER_SAMPLE * sample_count);
    let job_gpu = gpu.clone();
    let prepare = move |(terrain, sea_override)| PreparedHeights::new(terrain, sea_override, &job_gpu);
    if let Some(heights) = prepared.job.run(&mut activity, spec, (terrain.clone(), style.sea), prepare) {
        prepared.ground = Some(match heights {
            PreparedHeights::External(bounds) => PreparedGround::External(bounds),
            PreparedHeights::Dem(heights) => PreparedGround::Dem(Box::new(DemState::new(entity, heights, &gpu))),
        });
    }
    ground.0 = prepared.ground.as_ref().map(PreparedGround::heights);
}

#[derive(QueryData)]
#[query_data(mutable)]
pub struct TerrainCamera {
    view: &'static View,
    ground: &'static mut ViewGround,
    draws: &'static mut TerrainDraws,
    light: &'static mut ViewGroundLight,
}

/// Tells each camera which ground it shows, and gives it the DEM's patches to draw.
pub fn select_patches(
    mut terrains: Query<(
        &mut PreparedTerrain,
        &TerrainStyle,
        &mut Legend,
        &InheritedVisibility,
        Option<&RenderLayers>,
    )>,
    mut cameras: Query<TerrainCamera>,
    settings: Res<DrapeSettings>,
    shadows: Res<TerrainShadows>,
    prefer_grey: Res<PreferGreyTerrain>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for mut camera in &mut cameras {
        *camera.ground = ViewGround::Hidden;
        *camera.draws = TerrainDraws(None);
        *camera.light = ViewGroundLight(None);
    }
    let Some((mut prepared, style, mut legend, visibility, layers)) = terrains.iter_mut().next() else { return };
    let cameras: Vec<_> =
        cameras.iter_mut().filter(|camera| camera.view.is_active && camera.view.shows(visibility, layers)).collect();
    let state = match &mut prepared.ground {
        Some(PreparedGround::Dem(state)) => state,
        Some(PreparedGround::External(bounds)) => {
            for mut camera in cameras {
                *camera.ground = ViewGround::External(bounds.0);
            }
            return;
        }
        None => return,
    };

    state.loader.report_query_error(&state.heights, &mut activity);
    let style = style.resolved(*prefer_grey);
    legend.set_if_neq(colours::legend(style.colours, &state.heights.terrain.shading.palette));

    let views: Vec<&View> = cameras.iter().map(|camera| camera.view).collect();
    let casts_shadows = shadows.casts && !settings.plain;
    let (lists, demand) = state.build_draw_lists(&views, &settings, &style, casts_shadows, &gpu);
    for (mut camera, list) in cameras.into_iter().zip(lists) {
        *camera.ground = ViewGround::Dem;
        *camera.draws = TerrainDraws(Some(Arc::new(list)));
        *camera.light = ViewGroundLight(state.ground_light());
    }

    // These options come from the settings, so they are the same for every view.
    if let Some(view) = views.first() {
        let options = BakeOptions {
            sun_bearing: view.has_builtin_shadows().then(|| view.sun.bearing()),
            has_contours: style.contours_m.is_some() && !view.is_plain,
        };
        state.stream_pages(demand, options, &gpu, &mut activity);
    }
}
