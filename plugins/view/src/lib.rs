//! What drape's plugins share: the camera, the ground, the settings, background jobs and the GPU.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod camera;
mod gpu;
mod ground;
mod job;
mod pass;
mod pipeline;
mod settings;
mod timer;

use bevy::camera::CameraUpdateSystems;
use bevy::core_pipeline::core_3d::{main_opaque_pass_3d, main_transparent_pass_3d};
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use bevy::render::extract_resource::ExtractResourcePlugin;
use bevy::render::renderer::{RenderDevice, RenderQueue};

pub use self::camera::{Box3, DrapeCamera, FIELD_OF_VIEW, Pose, View};
pub use self::gpu::{Gpu, GpuError, request_adapter, request_renderer};
pub use self::ground::{Ground, GroundBox, Heights, ProfileSample};
pub use self::job::{Activity, Job, Shared};
pub use self::pass::{ViewPass, ViewPassParam};
pub use self::pipeline::{OVER, PipelineSpec, Pipelines, bind};
pub use self::settings::{Backend, DrapeSettings, Inspection, Lens, OverlayMethod, Refinement};
pub use self::timer::{FrameClock, PassTime};

/// The steps of a frame, in order. They run in `PostUpdate`, so a change made in `Update` counts at once.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DrapeSystems {
    /// Reads files, and fixes the camera for this frame.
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

/// Moves the camera to its [`Pose`], early in `PostUpdate`.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlaceCamera;

/// Drape's passes in the `Core3d` schedule, in order. The first two lie between Bevy's opaque and transparent passes.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DrapePasses {
    /// The ground and the sky.
    Terrain,
    /// The layers, over whatever is in the depth buffer.
    Overlay,
    /// Labels and the legend.
    Annotations,
}

/// Sets up the camera, the settings and the order of drape's systems.
pub struct ViewPlugin;

impl Plugin for ViewPlugin {
    fn build(&self, app: &mut App) {
        use DrapeSystems::*;
        app.init_resource::<DrapeSettings>()
            .init_resource::<Inspection>()
            .init_resource::<Ground>()
            .init_resource::<View>()
            .init_resource::<Activity>()
            .init_resource::<FrameClock>()
            .configure_sets(
                PostUpdate,
                (Load, Terrain, Simplify, Build, Select, Queue)
                    .chain()
                    .after(TransformSystems::Propagate)
                    .after(CameraUpdateSystems),
            )
            .add_systems(
                PostUpdate,
                (camera::configure, camera::follow_pose)
                    .in_set(PlaceCamera)
                    .before(TransformSystems::Propagate)
                    .before(CameraUpdateSystems),
            )
            .add_systems(
                PostUpdate,
                (job::begin_frame.before(Load), camera::update_view.in_set(Load), job::end_frame.after(Queue)),
            );
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        let over_opaque = (DrapePasses::Terrain, DrapePasses::Overlay)
            .chain()
            .after(main_opaque_pass_3d)
            .before(main_transparent_pass_3d);
        render_app
            .configure_sets(Core3d, over_opaque.in_set(Core3dSystems::MainPass))
            .configure_sets(Core3d, DrapePasses::Annotations.in_set(Core3dSystems::EarlyPostProcess));
        app.add_plugins((
            ExtractComponentPlugin::<DrapeCamera>::default(),
            ExtractResourcePlugin::<View>::default(),
            ExtractResourcePlugin::<FrameClock>::default(),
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
            render_app.insert_resource(gpu.clone()).init_resource::<Pipelines>();
        }
        app.insert_resource(gpu);
    }
}
