//! The ground that layers are draped over: a DEM that drape draws, or a game's own meshes.
//!
//! # Levels of detail
//!
//! A DEM is drawn by chunked LOD, with morphing and skirts. The ground is a quadtree of patches of 16 × 16 quads, each
//! of which knows its true error against the DEM. A patch splits when that error grows too large on screen, and its
//! children start out in its shape, so nothing pops. Detail follows the error and not just the distance, so a sea costs
//! next to nothing. Below the size of the DEM's cells, patches go on splitting towards its bilinear surface.
//!
//! # Terms
//!
//! | Term | Meaning |
//! |---|---|
//! | Lattice | The DEM's samples at full resolution, counted in whole steps |
//! | Overview | The whole DEM at a resolution that fits in memory. For a small DEM that is the full resolution. |
//! | Page | A rectangle of samples at one resolution, with its quadtree and textures. The overview is one, and finer ones are streamed. |
//! | Stride | How many lattice steps lie between two samples of a page |
//! | Patch | One node of a page's quadtree, drawn as one instance of a shared mesh |
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod baking;
mod colours;
mod cutout;
mod draws;
mod envelope;
mod heights;
mod horizon;
mod loading;
mod page;
mod paged_dem;
mod palette;
mod pass;
mod patch;
mod quadtree;
mod receivers;
#[cfg(feature = "pbr")]
mod see_through;
mod select;
mod shading;
mod shadows;
mod sides;
mod sky;
mod style;
mod systems;
mod terrain;
mod vertex_cache;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use drape_render::{DerivedComponents, DrapeCamera, DrapePasses, DrapeSystems, Gpu};
use drape_style::Legend;

pub use self::draws::TerrainDraws;
pub use self::receivers::{MarkedMeshes, NotPaintReceiver, PaintReceiver, SeeThroughMeshes, ViewGround};
pub use self::shadows::{GroundLight, ReceivedShadowMap, TerrainShadows, ViewGroundLight};
pub use self::style::{PreferGreyTerrain, TerrainStyle};
pub use self::terrain::Terrain;

/// Draws the [`Terrain`] and the sky, and tells the layers how high the ground is.
pub struct TerrainPlugin;

impl Plugin for TerrainPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<MarkedMeshes>()
            .init_resource::<SeeThroughMeshes>()
            .init_resource::<TerrainShadows>()
            .init_resource::<PreferGreyTerrain>()
            .register_type::<Terrain>()
            .register_type::<TerrainStyle>()
            .register_type::<PaintReceiver>()
            .register_type::<NotPaintReceiver>()
            .derive_component::<Terrain, Legend>()
            .derive_component::<Terrain, systems::PreparedTerrain>()
            .register_required_components::<DrapeCamera, TerrainDraws>()
            .register_required_components::<DrapeCamera, ViewGround>()
            .register_required_components::<DrapeCamera, ViewGroundLight>()
            .register_required_components::<DrapeCamera, ReceivedShadowMap>()
            .add_systems(PostUpdate, receivers::gather_marked_meshes.in_set(DrapeSystems::Load))
            .add_systems(
                PostUpdate,
                (systems::prepare_terrain, systems::select_patches)
                    .chain()
                    .in_set(DrapeSystems::Terrain)
                    .run_if(resource_exists::<Gpu>),
            );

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
