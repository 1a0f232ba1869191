//! What drape's plugins share: the camera, the ground, the settings, background jobs and the GPU.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod activity;
mod adapter;
mod app_lights;
mod attachments;
mod box3;
mod camera;
mod data_texture;
mod derived;
mod error;
mod frame_cache;
mod gpu;
mod ground;
mod job;
mod job_map;
mod job_queue;
mod light;
mod mipmaps;
mod pass;
mod pipeline;
mod poster;
mod settings;
mod shared;
mod still;
mod targets;
mod timer;
mod uniform;
mod view;

use bevy::camera::CameraUpdateSystems;
use bevy::camera::visibility::VisibilitySystems;
use bevy::core_pipeline::core_3d::{main_opaque_pass_3d, main_transparent_pass_3d};
use bevy::core_pipeline::tonemapping::tonemapping;
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponentPlugin;
use bevy::render::extract_resource::ExtractResourcePlugin;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::{Render, RenderApp, RenderSystems};

pub use self::activity::{Activity, Backoff};
pub use self::adapter::{ADAPTER_VARIABLE, choose_adapter, request_renderer};
pub use self::app_lights::AppLights;
pub use self::attachments::{ResolvedTarget, cleared_depth, colour_attachment, read_only_depth};
pub use self::box3::Box3;
pub use self::camera::{DrapeCamera, FIELD_OF_VIEW, Pose, TopDown, map_from_world, world_from_map};
pub use self::data_texture::DataTexture;
pub use self::derived::DerivedComponents;
pub use self::error::{DrapeError, ErrorKind};
pub use self::frame_cache::{Binding, Bindings, Upload};
pub use self::gpu::{Gpu, GpuError};
pub use self::ground::{Ground, GroundBox, Heights, ProfileSample};
pub use self::job::Job;
pub use self::job_map::JobMap;
pub use self::job_queue::{CancelToken, JobHandle, JobQueue, JobSpec, Priority};
pub use self::light::{ShadowBindings, ShadowMap, Sun, packed_horizon};
pub use self::pass::{Passes, PassesParam, ViewPass, ViewPassParam};
pub use self::pipeline::{OVER, PipelineSpec, ShaderSpec, bind};
pub use self::poster::PosterTile;
pub use self::settings::{Backend, DrapeSettings, Inspection, Lens};
pub use self::shared::Shared;
pub use self::still::StillFrame;
pub use self::targets::Target;
pub use self::timer::{PassTime, PassTimer};
pub use self::view::{DepthMapping, FadeStep, GroundOnly, PreparedWhileInactive, View};

/// The steps of a frame, in order. They run in `PostUpdate`, so a change made in `Update` counts at once.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DrapeSystems {
    /// Reads files, and fixes the cameras for this frame.
    Load,
    /// Prepares the terrain and chooses its patches.
    Terrain,
    /// Splits and simplifies the layers, in the background.
    Simplify,
    /// Builds what the GPU draws, in the background.
    Build,
    /// Gives every piece its level of detail.
    Select,
    /// Lists the frame's draws.
    Queue,
}

/// Moves each camera to its [`Pose`], early in `PostUpdate`.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlaceCamera;

/// Drape's passes in the `Core3d` schedule, in order. The first two lie between Bevy's opaque and transparent passes.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DrapePasses {
    /// The ground and the sky.
    Terrain,
    /// The layers, over the ground.
    Overlay,
    /// Labels and the legend, after tonemapping.
    Annotations,
    /// The smoothing of edges, after tonemapping and before the annotations.
    Smoothing,
}

/// Sets up the camera, the settings and the order of drape's systems.
pub struct DrapeRenderPlugin;

impl Plugin for DrapeRenderPlugin {
    fn build(&self, app: &mut App) {
        use DrapeSystems::*;
        app.init_resource::<DrapeSettings>()
            .init_resource::<Inspection>()
            .init_resource::<Ground>()
            .init_resource::<AppLights>()
            .init_resource::<Activity>()
            .add_message::<DrapeError>()
            .init_resource::<PassTimer>()
            .register_required_components::<DrapeCamera, View>()
            .register_required_components::<DrapeCamera, StillFrame>()
            .register_type::<DrapeCamera>()
            .register_type::<Pose>()
            .register_type::<TopDown>()
            .register_type::<DrapeSettings>()
            .register_type::<Activity>();
        let steps = (Load, Terrain, Simplify, Build, Select, Queue)
            .chain()
            .after(TransformSystems::Propagate)
            .after(VisibilitySystems::VisibilityPropagate)
            .after(CameraUpdateSystems);
        let placing = PlaceCamera
            .before(TransformSystems::Propagate)
            .before(VisibilitySystems::VisibilityPropagate)
            .before(CameraUpdateSystems);
        app.configure_sets(PostUpdate, (steps, placing)).add_systems(
            PostUpdate,
            (
                (camera::expose_textures, camera::keep_own_projection, camera::follow_pose).chain().in_set(PlaceCamera),
                activity::begin_frame.before(Load),
                view::update_views.in_set(Load),
                activity::end_frame.after(Queue),
            ),
        );
        #[cfg(feature = "pbr")]
        if app.is_plugin_added::<bevy::pbr::PbrPlugin>() && app.get_sub_app(RenderApp).is_some() {
            app.add_systems(PostUpdate, app_lights::find_lights.before(Load));
        }
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        let over_opaque = (DrapePasses::Terrain, DrapePasses::Overlay)
            .chain()
            .after(main_opaque_pass_3d)
            .before(main_transparent_pass_3d);
        render_app
            .init_resource::<pipeline::Pipelines>()
            .init_resource::<frame_cache::FrameCache>()
            .configure_sets(Core3d, over_opaque.in_set(Core3dSystems::MainPass))
            .configure_sets(
                Core3d,
                (DrapePasses::Smoothing, DrapePasses::Annotations)
                    .chain()
                    .in_set(Core3dSystems::PostProcess)
                    .after(tonemapping),
            )
            .add_systems(Render, frame_cache::end_frame.in_set(RenderSystems::Cleanup));
        app.add_plugins((
            ExtractComponentPlugin::<DrapeCamera>::default(),
            ExtractComponentPlugin::<View>::default(),
            ExtractComponentPlugin::<StillFrame>::default(),
            ExtractResourcePlugin::<PassTimer>::default(),
        ));
    }

    fn finish(&self, app: &mut App) {
        let world = app.world();
        let (Some(device), Some(queue)) = (world.get_resource::<RenderDevice>(), world.get_resource::<RenderQueue>())
        else {
            return;
        };
        let gpu = Gpu::new(device, queue);
        if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
            render_app.insert_resource(ShadowBindings::new(&gpu)).insert_resource(gpu.clone());
        }
        app.insert_resource(gpu);
    }
}
