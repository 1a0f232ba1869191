//! The Bevy app behind the window.

use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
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
use drape_render::{GpuError, request_renderer};

use super::surface::better_adapter;

/// How a window's life ended, short of an error.
#[derive(Clone, Debug)]
pub enum Ending {
    /// The user closed it.
    Closed,
    /// The adapter cannot draw on it, but the one of this name can. A process gets only one go at a window.
    NeedsAdapter(String),
}

/// The first reason to stop early. It is shared, since running an app consumes it.
#[derive(Resource, Clone, Default)]
struct EarlyEnd(Arc<OnceLock<Result<Ending, GpuError>>>);

impl EarlyEnd {
    fn stop(world: &mut World, reason: Result<Ending, GpuError>) {
        world.resource::<Self>().0.get_or_init(|| reason);
        world.write_message(AppExit::error());
    }
}

/// Ends the app before Bevy meets a window that it cannot draw on, which it would panic at.
fn check_window(InMut(renderer): InMut<RenderResources>, world: &mut World, mut is_checked: Local<bool>) {
    if *is_checked {
        return;
    }
    let Ok((window, handle)) = world.query::<(Entity, &RawHandleWrapper)>().single(world) else { return };
    *is_checked = true;
    let RenderResources(.., adapter, instance) = renderer;
    if let Some(reason) = better_adapter(instance, adapter, handle).transpose() {
        world.despawn(window);
        EarlyEnd::stop(world, reason.map(Ending::NeedsAdapter));
    }
}

/// An app with a window that draws only when something changes. None if there is no display.
pub fn windowed_app(
    size: UVec2,
    scale: Option<f64>,
    choose_engine: impl FnOnce(PluginGroupBuilder) -> PluginGroupBuilder,
) -> Result<Option<App>, GpuError> {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(target_os = "linux") && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set) {
        return Ok(None);
    }
    let resolution = match scale.map(|scale| scale as f32) {
        Some(scale) => WindowResolution::from((size.as_vec2() * scale).as_uvec2()).with_scale_factor_override(scale),
        None => size.into(),
    };
    let window = Window { title: "drape".into(), name: Some("drape".into()), resolution, ..default() };
    let renderer = request_renderer(|_| {})?;
    let render_creation = RenderCreation::Manual(renderer.clone());
    let engine = DefaultPlugins
        .set(WindowPlugin { primary_window: Some(window), close_when_requested: false, ..default() })
        .set(RenderPlugin { render_creation, synchronous_pipeline_compilation: true, ..default() })
        .disable::<TerminalCtrlCHandlerPlugin>()
        .disable::<LogPlugin>();
    // Bevy has no other way to say that the display cannot be reached.
    let (mut app, hook) = (App::new(), take_hook());
    set_hook(Box::new(|_| {}));
    let is_connected = catch_unwind(AssertUnwindSafe(|| _ = app.add_plugins(choose_engine(engine)))).is_ok();
    set_hook(hook);

    let asleep = UpdateMode::reactive_low_power(Duration::from_secs(24 * 3600));
    app.insert_resource(WinitSettings { focused_mode: asleep, unfocused_mode: asleep });
    app.init_resource::<EarlyEnd>().add_systems(Last, check_window.with_input(renderer)).insert_resource(
        RenderErrorHandler(|error, world, _| {
            EarlyEnd::stop(world, Err(GpuError::from(error)));
            RenderErrorPolicy::StopRendering
        }),
    );
    Ok(is_connected.then_some(app))
}

/// Runs a [`windowed_app`] until its window is closed.
pub fn run(mut app: App) -> Result<Ending, GpuError> {
    let early_end = app.world().resource::<EarlyEnd>().clone();
    app.run();
    early_end.0.get().cloned().unwrap_or(Ok(Ending::Closed))
}
