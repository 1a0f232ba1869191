//! What drape's plugins share: each camera's view, the settings, the job queue, and access to the GPU.
//!
//! | To | Use |
//! |---|---|
//! | Order a system or a pass | [`DrapeSystems`], [`DrapePasses`] |
//! | Find out what a camera sees | [`View`] |
//! | Ask for the height of the ground | [`Ground`], [`Heights`] |
//! | Do long work | [`Job`], [`JobMap`], or the [`JobQueue`] itself |
//! | Report progress and errors | [`Activity`] |
//! | Upload data | [`Gpu`], [`DataTexture`] |
//! | Record a pass | [`ViewPass`], [`PipelineSpec`] |
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod activity;
mod adapter;
mod app_lights;
mod attachments;
mod binding;
mod box3;
mod camera;
mod coordinates;
mod data_texture;
mod derived;
mod error;
mod frame_cache;
mod gpu;
mod ground;
mod job;
mod job_map;
mod job_queue;
mod mipmaps;
mod pass;
mod pipeline;
mod pipeline_cache;
mod pose;
mod poster;
mod schedule;
mod settings;
mod shadow_map;
mod shared;
mod still;
mod sun;
mod targets;
mod timer;
mod view;
mod view_pass;
mod view_uniform;
mod view_update;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponentPlugin;
use bevy::render::extract_resource::ExtractResourcePlugin;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::{Render, RenderApp, RenderSystems};

pub use self::activity::{Activity, Backoff};
pub use self::adapter::{ADAPTER_VARIABLE, choose_adapter, request_renderer};
pub use self::app_lights::AppLights;
pub use self::attachments::{ResolvedTarget, cleared_depth, colour_attachment, read_only_depth};
pub use self::binding::{Binding, Bindings, Upload, bind};
pub use self::box3::Box3;
pub use self::camera::{DrapeCamera, TopDown};
pub use self::coordinates::{map_from_world, world_from_map};
pub use self::data_texture::DataTexture;
pub use self::derived::DerivedComponents;
pub use self::error::{DrapeError, ErrorKind};
pub use self::gpu::{Gpu, GpuError};
pub use self::ground::{Ground, GroundBox, Heights, ProfileSample};
pub use self::job::Job;
pub use self::job_map::JobMap;
pub use self::job_queue::{CancelToken, JobHandle, JobQueue, JobSpec, Priority};
pub use self::pass::{Passes, PassesParam};
pub use self::pipeline::{OVER, PipelineSpec, ShaderSpec};
pub use self::pose::{FIELD_OF_VIEW, Pose};
pub use self::poster::PosterTile;
pub use self::schedule::{DrapePasses, DrapeSystems, PlaceCamera};
pub use self::settings::{Backend, DrapeSettings, Inspection, Lens};
pub use self::shadow_map::{ShadowBindings, ShadowMap};
pub use self::shared::Shared;
pub use self::still::StillFrame;
pub use self::sun::{Sun, packed_horizon};
pub use self::targets::Target;
pub use self::timer::{PassKind, PassTime, PassTimer};
pub use self::view::{DepthMapping, FadeStep, GroundOnly, PreparedWhileInactive, View};
pub use self::view_pass::{ViewPass, ViewPassParam};

/// Sets up the cameras, the settings, the job queue, and the order of drape's systems and passes.
pub struct DrapeRenderPlugin;

impl Plugin for DrapeRenderPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<DrapeSettings>()
            .init_resource::<Inspection>()
            .init_resource::<Ground>()
            .init_resource::<AppLights>()
            .init_resource::<Activity>()
            .init_resource::<PassTimer>()
            .add_message::<DrapeError>()
            .register_required_components::<DrapeCamera, View>()
            .register_required_components::<DrapeCamera, StillFrame>()
            .register_type::<DrapeCamera>()
            .register_type::<Pose>()
            .register_type::<TopDown>()
            .register_type::<DrapeSettings>()
            .register_type::<Activity>()
            .configure_sets(PostUpdate, schedule::main_world_sets())
            .add_systems(
                PostUpdate,
                (
                    (camera::add_texture_usages, camera::save_and_restore_projection, camera::follow_pose)
                        .chain()
                        .in_set(PlaceCamera),
                    activity::begin_frame.before(DrapeSystems::Load),
                    view_update::update_views.in_set(DrapeSystems::Load),
                    activity::end_frame.after(DrapeSystems::Queue),
                ),
            );

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app
            .init_resource::<pipeline_cache::PipelineCache>()
            .init_resource::<frame_cache::SharedFrameCache>()
            .configure_sets(Core3d, schedule::pass_sets())
            .add_systems(Render, frame_cache::end_frame.in_set(RenderSystems::Cleanup));
        app.add_plugins((
            ExtractComponentPlugin::<DrapeCamera>::default(),
            ExtractComponentPlugin::<View>::default(),
            ExtractComponentPlugin::<StillFrame>::default(),
            ExtractResourcePlugin::<PassTimer>::default(),
        ));

        #[cfg(feature = "pbr")]
        if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
            app.add_systems(PostUpdate, app_lights::find_lights.before(DrapeSystems::Load));
        }
    }

    fn finish(&self, app: &mut App) {
        let Some(device) = app.world().get_resource::<RenderDevice>() else { return };
        let Some(queue) = app.world().get_resource::<RenderQueue>() else { return };
        let gpu = Gpu::new(device, queue);
        if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
            render_app.insert_resource(ShadowBindings::new(&gpu)).insert_resource(gpu.clone());
        }
        app.insert_resource(gpu);
    }
}
