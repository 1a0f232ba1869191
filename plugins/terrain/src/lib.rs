//! A DEM with levels of detail: chunked LOD, with morphing and skirts.
//!
//! The ground is a quadtree of 16 × 16 patches, each with its true error against the DEM. A patch
//! splits when that error grows too large on screen, and its children start out in its shape, so
//! nothing pops. Detail follows the error and not just the distance, so a sea costs next to
//! nothing. Below the DEM's own cells, patches go on splitting towards its bilinear surface.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod baking;
mod cutout;
mod draws;
mod envelope;
mod heights;
mod horizon;
mod loading;
mod paged_dem;
mod pass;
mod quadtree;
mod receivers;
#[cfg(feature = "pbr")]
mod see_through;
mod select;
mod shading;
mod shadows;
mod sides;
mod style;
mod systems;
mod vertex_cache;

use std::sync::Arc;

use bevy::core_pipeline::Core3d;
use bevy::math::{DAffine2, DVec2, DVec3};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use drape_data::{Dem, Frame, Grid};
use drape_render::{
    Activity, Box3, DerivedComponents, DrapeCamera, DrapePasses, DrapeSystems, Gpu, Ground, GroundBox, Heights, Job,
    Shared,
};
use drape_style::Legend;

use self::envelope::Envelope;
use self::heights::Surface;
use self::paged_dem::Relief;
use self::systems::PatchCache;

pub use self::draws::TerrainDraws;
pub use self::receivers::{MarkedMeshes, NotPaintReceiver, PaintReceiver, SeeThroughMeshes, ViewGround};
pub use self::shadows::{GroundLight, ReceivedShadowMap, TerrainShadows, ViewGroundLight};
pub use self::style::{PreferGreyTerrain, TerrainStyle};

/// The ground. One entity should have it. Its `Visibility` and `RenderLayers` hold for the paint on it too.
///
/// In an app with `bevy_pbr` lights, a DEM takes their light and casts their shadows, as a mesh does.
#[derive(Component, Clone, PartialEq, Reflect)]
#[reflect(opaque, Component)]
#[require(Visibility, TerrainStyle)]
pub struct Terrain(Kind);

#[derive(Clone, PartialEq)]
enum Kind {
    Dem(Shared<Dem>),
    External(Box3),
}

impl Terrain {
    /// A grid of `height_m(column, row)`, with NaN for voids. Its south-west corner is at the origin,
    /// columns run east, and rows run north.
    pub fn from_fn(cells: UVec2, cell_m: f64, height_m: impl Fn(u32, u32) -> f32 + Sync) -> Self {
        let known = |x: i32, y: i32| Some(height_m(x as u32, y as u32)).filter(|height| height.is_finite());
        let mut heights = Grid::from_fn(cells.max(UVec2::ONE), |x, y| known(x, y).unwrap_or(f32::NAN));
        if heights.values.iter().all(|height| height.is_nan()) {
            heights.values.fill(0.0);
        }
        let frame_from_cell = DAffine2::from_scale(DVec2::splat(cell_m.max(1e-9)));
        Self::from_dem(Arc::new(Dem::from_cells(&heights, Frame::default(), frame_from_cell)))
    }

    /// Ground that you draw yourself, in any opaque pass. Layers are draped over whatever the depth
    /// buffer holds inside this box, whose corners are metres east, north and up. Upright walls are left
    /// bare; for anything else in the box that is no ground, see `NotPaintReceiver` and `PaintReceiver`.
    pub fn external(min: DVec3, max: DVec3) -> Self {
        Self(Kind::External(Box3 { min: min.min(max), max: min.max(max) }))
    }

    /// From the CRS of the file that it was read from, to the metres that layers and poses use.
    /// Those count from the file's centre.
    pub fn to_map(&self, position: DVec2) -> DVec2 {
        self.dem().map_or(position, |dem| dem.frame.place(position))
    }

    #[doc(hidden)]
    pub fn from_dem(dem: Arc<Dem>) -> Self {
        Self(Kind::Dem(Shared(dem)))
    }

    #[doc(hidden)]
    pub fn dem(&self) -> Option<&Arc<Dem>> {
        if let Kind::Dem(dem) = &self.0 { Some(dem) } else { None }
    }
}

/// What has been worked out for a terrain. It goes with its entity.
#[derive(Component, Default)]
struct PreparedTerrain {
    job: Job<(Terrain, Option<bool>), (Shared<dyn Heights>, Option<Arc<Surface>>)>,
    heights: Option<Shared<dyn Heights>>,
    patches: Option<PatchCache>,
}

/// Draws the [`Terrain`] and the sky, and tells the layers how high the ground is.
pub struct TerrainPlugin;

impl Plugin for TerrainPlugin {
    fn build(&self, app: &mut App) {
        let systems = (prepare, systems::select_patches).chain().in_set(DrapeSystems::Terrain);
        app.init_resource::<MarkedMeshes>()
            .init_resource::<SeeThroughMeshes>()
            .init_resource::<TerrainShadows>()
            .init_resource::<PreferGreyTerrain>()
            .register_type::<PaintReceiver>()
            .register_type::<NotPaintReceiver>()
            .register_required_components::<DrapeCamera, ViewGround>()
            .register_required_components::<DrapeCamera, ViewGroundLight>()
            .register_required_components::<DrapeCamera, ReceivedShadowMap>()
            .register_type::<Terrain>()
            .register_type::<TerrainStyle>()
            .derive_component::<Terrain, Legend>()
            .derive_component::<Terrain, PreparedTerrain>()
            .register_required_components::<DrapeCamera, TerrainDraws>();
        app.add_systems(PostUpdate, systems.run_if(resource_exists::<Gpu>));
        app.add_systems(PostUpdate, receivers::gather_marked.in_set(DrapeSystems::Load));
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app.add_systems(Core3d, pass::terrain_pass.in_set(DrapePasses::Terrain));
        app.add_plugins((
            ExtractComponentPlugin::<TerrainDraws>::default(),
            ExtractComponentPlugin::<ViewGround>::default(),
            ExtractComponentPlugin::<ViewGroundLight>::default(),
            ExtractComponentPlugin::<ReceivedShadowMap>::default(),
        ));
        #[cfg(feature = "pbr")]
        if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
            app.add_plugins(see_through::plugin)
                .add_systems(PostUpdate, shadows::update_terrain_shadows.in_set(DrapeSystems::Load));
        }
    }
}

fn prepare(
    mut terrains: Query<(&Terrain, &TerrainStyle, &mut PreparedTerrain)>,
    gpu: Res<Gpu>,
    mut ground: ResMut<Ground>,
    mut activity: ResMut<Activity>,
) {
    let Some((terrain, style, mut prepared)) = terrains.iter_mut().next() else {
        ground.0 = None;
        return;
    };
    let device = gpu.clone();
    let work = move |(Terrain(kind), sea)| match kind {
        Kind::External(bounds) => (Shared(Arc::new(GroundBox(bounds)) as Arc<dyn Heights>), None),
        Kind::Dem(dem) => {
            let envelope = Envelope::new(&dem);
            let surface = Arc::new(Surface { relief: Arc::new(Relief::new(dem.0, sea, &device)), envelope });
            (Shared(surface.clone() as Arc<dyn Heights>), Some(surface))
        }
    };
    if let Some((heights, surface)) =
        prepared.job.run(&mut activity, "Shading the terrain", (terrain.clone(), style.sea), work)
    {
        prepared.heights = Some(heights);
        prepared.patches = surface.map(|surface| PatchCache::new(surface, &gpu));
    }
    // The surface is replaced when finer pages need a wider envelope.
    if let Some(surface) = prepared.patches.as_ref().map(|cache| cache.surface.clone()) {
        prepared.heights = Some(Shared(surface));
    }
    ground.0 = prepared.heights.clone();
}
