//! Creates and runs a Bevy app with a desktop window, and turns Bevy's start-up panics into errors.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bevy::app::{PluginGroupBuilder, TerminalCtrlCHandlerPlugin};
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::settings::{RenderCreation, RenderResources};
use bevy::window::{RawHandleWrapper, WindowResolution};
use bevy::winit::{UpdateMode, WinitSettings};
use bevy_drape::capture::task_pools;
use bevy_drape::without_pbr;
use drape_render::{GpuError, request_renderer};

use super::surface::replacement_adapter;

/// Why the app stopped, if not because of an error.
#[derive(Clone, Debug)]
pub enum Exit {
    /// The user closed the window.
    Closed,
    /// The adapter cannot draw on the window, but the adapter of this name can.
    ///
    /// winit allows only one event loop in a process, so it takes a new process to try again.
    NeedsAdapter(String),
}

/// The first reason for which the app had to stop early. It is shared, because [`App::run`] consumes the world.
#[derive(Resource, Clone, Default)]
struct EarlyExit(Arc<OnceLock<Result<Exit, GpuError>>>);

/// Creates an app with a window of `size` logical pixels, which draws only when something changes.
///
/// `scale` overrides the display's scale factor. Returns `None` if there is no display.
pub fn create(size: UVec2, scale: Option<f64>) -> Result<Option<App>, GpuError> {
    if !may_have_display() {
        return Ok(None);
    }
    let renderer = request_renderer(|_| {})?;
    let plugins = DefaultPlugins
        .set(task_pools())
        // The explorer closes the window itself, after asking about unsaved changes.
        .set(WindowPlugin { primary_window: Some(window(size, scale)), close_when_requested: false, ..default() })
        .set(RenderPlugin {
            render_creation: RenderCreation::Manual(renderer.clone()),
            synchronous_pipeline_compilation: true,
            ..default()
        })
        .disable::<TerminalCtrlCHandlerPlugin>()
        .disable::<LogPlugin>();
    let Some(mut app) = connect_to_display(without_pbr(plugins)) else {
        return Ok(None);
    };

    let only_on_events = UpdateMode::reactive_low_power(Duration::from_secs(24 * 3600));
    app.insert_resource(WinitSettings { focused_mode: only_on_events, unfocused_mode: only_on_events })
        .init_resource::<EarlyExit>()
        .insert_resource(RenderErrorHandler(|error, world, _| {
            exit_early(world, Err(GpuError::from(error)));
            RenderErrorPolicy::StopRendering
        }))
        .add_systems(Last, check_surface_support.with_input(renderer));
    Ok(Some(app))
}

/// Runs an app from [`create`] until its window is closed.
pub fn run(mut app: App) -> Result<Exit, GpuError> {
    let EarlyExit(reason) = app.world().resource::<EarlyExit>().clone();
    app.run();
    reason.get().cloned().unwrap_or(Ok(Exit::Closed))
}

/// Returns `false` on Linux if the environment names neither an X11 nor a Wayland display.
fn may_have_display() -> bool {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    !cfg!(target_os = "linux") || ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set)
}

fn window(size: UVec2, scale: Option<f64>) -> Window {
    let resolution = match scale {
        Some(scale) => {
            let physical_size = (size.as_vec2() * scale as f32).as_uvec2();
            WindowResolution::from(physical_size).with_scale_factor_override(scale as f32)
        }
        None => size.into(),
    };
    Window { title: "drape".into(), name: Some("drape".into()), resolution, ..default() }
}

/// Creates an app with `plugins`, or returns `None` if the display cannot be reached.
///
/// Bevy's only way to report that is a panic, which is caught here and kept off the terminal.
fn connect_to_display(plugins: PluginGroupBuilder) -> Option<App> {
    let previous_hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let result = panic::catch_unwind(AssertUnwindSafe(|| {
        let mut app = App::new();
        app.add_plugins(plugins);
        app
    }));
    panic::set_hook(previous_hook);
    result.ok()
}

/// Stops the app if the adapter cannot draw on the new window. Bevy would panic when it tried to.
fn check_surface_support(InMut(renderer): InMut<RenderResources>, world: &mut World, mut is_checked: Local<bool>) {
    if *is_checked {
        return;
    }
    let Ok((window, handle)) = world.query::<(Entity, &RawHandleWrapper)>().single(world) else {
        return;
    };
    *is_checked = true;

    let RenderResources(.., adapter, instance) = renderer;
    let reason = match replacement_adapter(instance, adapter, handle) {
        Ok(None) => return,
        Ok(Some(name)) => Ok(Exit::NeedsAdapter(name)),
        Err(error) => Err(error),
    };
    world.despawn(window);
    exit_early(world, reason);
}

fn exit_early(world: &mut World, reason: Result<Exit, GpuError>) {
    world.resource::<EarlyExit>().0.get_or_init(|| reason);
    world.write_message(AppExit::error());
}
