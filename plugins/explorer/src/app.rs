//! The Bevy app behind the window.

use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bevy::app::TerminalCtrlCHandlerPlugin;
use bevy::camera::CameraOutputMode;
use bevy::camera::visibility::RenderLayers;
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::log::LogPlugin;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::settings::RenderCreation;
use bevy::winit::{UpdateMode, WinitSettings};
use bevy_egui::EguiContext;
use drape_view::{DrapeCamera, GpuError, Pose, request_renderer};

/// The device's first error. It is shared, since running an app consumes it.
#[derive(Resource, Clone, Default)]
struct Breakdown(Arc<OnceLock<GpuError>>);

/// An app with a window that draws only when something changes. None if there is no display.
pub fn windowed_app(size: UVec2, pools: TaskPoolPlugin) -> Result<Option<App>, GpuError> {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(target_os = "linux") && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set) {
        return Ok(None);
    }
    let window = Window { title: "drape".into(), name: Some("drape".into()), resolution: size.into(), ..default() };
    let render_creation = RenderCreation::Manual(request_renderer(|_| {})?);
    let engine = DefaultPlugins
        .set(pools)
        .set(WindowPlugin { primary_window: Some(window), close_when_requested: false, ..default() })
        .set(RenderPlugin { render_creation, synchronous_pipeline_compilation: true, ..default() })
        .disable::<TerminalCtrlCHandlerPlugin>()
        .disable::<LogPlugin>();
    // Bevy has no other way to say that the display cannot be reached.
    let (mut app, hook) = (App::new(), take_hook());
    set_hook(Box::new(|_| {}));
    let is_connected = catch_unwind(AssertUnwindSafe(|| _ = app.add_plugins(engine))).is_ok();
    set_hook(hook);

    let asleep = UpdateMode::reactive_low_power(Duration::from_secs(24 * 3600));
    app.insert_resource(WinitSettings { focused_mode: asleep, unfocused_mode: asleep });
    app.init_resource::<Breakdown>().insert_resource(RenderErrorHandler(|error, world, _| {
        world.resource::<Breakdown>().0.get_or_init(|| GpuError::of(error));
        world.write_message(AppExit::error());
        RenderErrorPolicy::StopRendering
    }));
    Ok(is_connected.then_some(app))
}

/// Runs a [`windowed_app`] until its window is closed.
pub fn run(mut app: App) -> Result<(), GpuError> {
    let breakdown = app.world().resource::<Breakdown>().clone();
    app.run();
    breakdown.0.get().cloned().map_or(Ok(()), Err)
}

/// The scene's camera has the room that the panels leave. They get one of their own, over the whole window.
pub(crate) fn spawn_cameras(mut commands: Commands) {
    let camera = Camera { clear_color: Color::srgb(0.86, 0.88, 0.9).into(), ..default() };
    commands.spawn((DrapeCamera, camera, CompositingSpace::Srgb, Pose { eye: DVec3::Z, target: DVec3::ZERO }));
    let blend_state = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
    let output_mode = CameraOutputMode::Write { blend_state, clear_color: ClearColorConfig::None };
    let camera = Camera { order: 1, output_mode, clear_color: Color::NONE.into(), ..default() };
    commands.spawn((EguiContext::default(), Camera2d, camera, Msaa::Off, Tonemapping::None, RenderLayers::none()));
}
