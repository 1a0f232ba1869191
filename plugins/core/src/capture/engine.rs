//! Sets up a Bevy app that has no window and is updated by its caller.

use bevy::app::{PluginGroupBuilder, TerminalCtrlCHandlerPlugin};
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::settings::{RenderCreation, RenderResources};
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use drape_render::{Activity, GpuError};

/// Returns Bevy's [`TaskPoolPlugin`] with at least three threads for background jobs.
///
/// Bevy's default gives them one thread on a small machine, where a single long job would hold up all others.
pub fn task_pools() -> TaskPoolPlugin {
    let mut plugin = TaskPoolPlugin::default();
    plugin.task_pool_options.async_compute.min_threads = 3;
    plugin
}

/// Returns `DefaultPlugins`, set up so that one `App::update` renders one whole frame on `renderer`.
///
/// The logger and the Ctrl+C handler are left out. They are global, and belong to the program that uses the studio.
pub(super) fn headless_plugins(renderer: RenderResources) -> PluginGroupBuilder {
    DefaultPlugins
        .set(task_pools())
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .set(RenderPlugin {
            render_creation: RenderCreation::Manual(renderer),
            synchronous_pipeline_compilation: true,
            ..default()
        })
        .disable::<WinitPlugin>()
        .disable::<PipelinedRenderingPlugin>()
        .disable::<TerminalCtrlCHandlerPlugin>()
        .disable::<LogPlugin>()
}

/// Reports the device's errors to the [`Activity`], from where the studio returns them to its caller.
pub(super) fn report_render_errors(app: &mut App) {
    app.init_resource::<Activity>();
    app.insert_resource(RenderErrorHandler(|error, world, _| {
        world.resource_mut::<Activity>().fail(None, GpuError::from(error));
        RenderErrorPolicy::Ignore
    }));
}
