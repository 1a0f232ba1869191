//! A Bevy app with one camera, no window, and a clock that the caller turns.

use std::path::Path;
use std::time::{Duration, Instant};

use bevy::app::{Plugins, TaskPoolThreadAssignmentPolicy, TerminalCtrlCHandlerPlugin};
use bevy::camera::{CameraOutputMode, ManualTextureViewHandle, RenderTarget};
use bevy::log::LogPlugin;
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::Texture;
use bevy::render::settings::RenderCreation;
use bevy::render::texture::{ManualTextureView, ManualTextureViews};
use bevy::render::view::{ViewDepthTexture, ViewTarget};
use bevy::render::{RenderApp, RenderPlugin};
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use drape_gis::{FileError, Grid, Output};
use drape_terrain::TerrainFrame;
use drape_view::{Activity, DrapeCamera, DrapeSettings, Gpu, GpuError, Ground, Pose, View, request_renderer};
use image::ImageEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use wgpu::{TextureFormat, TextureUsages};

/// The longest side of a picture.
pub const MOST_SIDE_PX: u32 = 8192;

/// Why a [`Studio`] could not make a picture.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StudioError {
    /// There is no adapter, or it failed.
    #[error(transparent)]
    Gpu(#[from] GpuError),
    /// A side of the picture is zero, or longer than this limit.
    #[error("a picture's sides must be from 1 to {0} pixels")]
    Size(u32),
    /// Something in the scene could not be loaded or drawn.
    #[error("{0}")]
    Scene(String),
}

/// What a [`Studio`] has drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// Its width and height.
    pub size: UVec2,
    /// sRGB, row by row from the top.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    /// Writes a PNG, whole or not at all. It replaces any file at `path`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.write(Output::new(path.as_ref(), true)?)
    }

    #[doc(hidden)]
    pub fn write(&self, output: Output) -> Result<(), FileError> {
        let png = self.png().map_err(|error| FileError::new(output.target(), error))?;
        output.write(&png)
    }

    #[doc(hidden)]
    pub fn png(&self) -> std::io::Result<Vec<u8>> {
        let mut png = Vec::new();
        PngEncoder::new_with_quality(&mut png, CompressionType::Fast, FilterType::Adaptive)
            .write_image(self.pixels.as_flattened(), self.size.x, self.size.y, image::ExtendedColorType::Rgb8)
            .map_err(std::io::Error::other)?;
        Ok(png)
    }
}

/// Bevy's pools, with room for a few background jobs at once even on a small machine.
pub fn task_pools() -> TaskPoolPlugin {
    let mut pools = TaskPoolPlugin::default();
    let jobs = &mut pools.task_pool_options.async_compute;
    *jobs = TaskPoolThreadAssignmentPolicy { min_threads: 3, ..jobs.clone() };
    pools
}

/// Draws a scene with no window or display.
pub struct Studio {
    app: App,
    camera: Entity,
    size: UVec2,
    gpu: Gpu,
}

impl Studio {
    /// An empty scene, for pictures of `size` pixels. `plugins` are `DrapePlugins`, and any of your own.
    pub fn new<M>(size: UVec2, plugins: impl Plugins<M>) -> Result<Self, StudioError> {
        Self::with_limits(size, plugins, |_| {})
    }

    #[doc(hidden)]
    pub fn with_limits<M>(
        size: UVec2,
        plugins: impl Plugins<M>,
        limit: impl FnOnce(&mut wgpu::Limits),
    ) -> Result<Self, StudioError> {
        let renderer = request_renderer(limit)?;
        let gpu = Gpu::new(&renderer.0, &renderer.1);
        let most = gpu.device.limits().max_texture_dimension_2d.min(MOST_SIDE_PX);
        if size.min_element() == 0 || size.max_element() > most {
            return Err(StudioError::Size(most));
        }
        let render_creation = RenderCreation::Manual(renderer);
        let engine = DefaultPlugins
            .set(task_pools())
            .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
            .set(RenderPlugin { render_creation, synchronous_pipeline_compilation: true, ..default() })
            .disable::<WinitPlugin>()
            .disable::<PipelinedRenderingPlugin>()
            .disable::<TerminalCtrlCHandlerPlugin>()
            .disable::<LogPlugin>();
        let mut app = App::new();
        app.add_plugins(engine).add_plugins(plugins).init_resource::<Activity>();
        app.insert_resource(RenderErrorHandler(|error, world, _| {
            world.resource_mut::<Activity>().fail(GpuError::of(error));
            RenderErrorPolicy::Ignore
        }));
        crate::record::add_stopwatch(&mut app);
        app.finish();
        app.cleanup();

        let (view_format, handle) = (TextureFormat::Rgba8Unorm, ManualTextureViewHandle(0));
        let target = gpu.texture(size, view_format, TextureUsages::RENDER_ATTACHMENT, 1);
        let view = ManualTextureView { texture_view: target.create_view(&default()).into(), size, view_format };
        app.world_mut().resource_mut::<ManualTextureViews>().insert(handle, view);

        let camera = app.world_mut().spawn((DrapeCamera, RenderTarget::TextureView(handle))).id();
        Ok(Self { app, camera, size, gpu })
    }

    /// The world, to spawn terrain and layers in and to change settings.
    pub fn world_mut(&mut self) -> &mut World {
        self.app.world_mut()
    }

    /// Places the camera. Until it is called, the camera shows the whole terrain.
    pub fn look(&mut self, pose: Pose) {
        self.app.world_mut().entity_mut(self.camera).insert(pose);
    }

    /// Waits for all background work, and draws the final picture.
    pub fn picture(&mut self) -> Result<Picture, StudioError> {
        self.settle()?;
        self.draw()?;
        self.last_picture()
    }

    #[doc(hidden)]
    pub fn world(&self) -> &World {
        self.app.world()
    }

    #[doc(hidden)]
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    fn update(&mut self, draws: bool) -> Result<(), StudioError> {
        let world = self.app.world_mut();
        let has_sky = world.get_resource::<TerrainFrame>().is_some_and(|terrain| terrain.triangles() > 0);
        if let Some(mut camera) = world.get_mut::<Camera>(self.camera) {
            camera.is_active = draws;
            // Pictures are read from the camera's own texture. Bevy only spares the copy from there if it need not clear that.
            (camera.output_mode, camera.clear_color) = if has_sky {
                (CameraOutputMode::Skip, ClearColorConfig::None)
            } else {
                (default(), Color::BLACK.into())
            };
        }
        self.app.update();
        self.gpu.finish()?;
        let errors = self.app.world_mut().resource_mut::<Activity>().take_errors();
        errors.into_iter().next().map_or(Ok(()), |error| Err(StudioError::Scene(error)))
    }

    /// Runs frames that draw nothing, until there is no more work in the background.
    #[doc(hidden)]
    pub fn settle(&mut self) -> Result<(), StudioError> {
        loop {
            self.update(false)?;
            let world = self.app.world();
            let ground = world.get_resource::<Ground>().and_then(|ground| ground.0.clone());
            if let Some(ground) = ground.filter(|_| !world.entity(self.camera).contains::<Pose>()) {
                let (size, exaggeration) = (self.size.as_dvec2(), world.resource::<DrapeSettings>().exaggeration);
                self.look(Pose::framing(&*ground.0, ground.extent(), size.x / size.y, exaggeration));
            } else if world.resource::<Activity>().is_idle() {
                return Ok(());
            } else {
                std::thread::sleep(Duration::from_millis(12));
            }
        }
    }

    /// Draws one frame, and returns its time until the GPU has finished it.
    #[doc(hidden)]
    pub fn draw(&mut self) -> Result<Duration, StudioError> {
        let start = Instant::now();
        self.update(true)?;
        Ok(start.elapsed())
    }

    fn read<C: Component, T: bytemuck::Pod>(&mut self, texture: fn(&C) -> &Texture) -> Result<Vec<T>, GpuError> {
        let render_world = self.app.sub_app_mut(RenderApp).world_mut();
        let found = render_world.query::<&C>().iter(render_world).next();
        self.gpu.read_texture(texture(found.ok_or(GpuError::Device("it drew nothing".into()))?))
    }

    /// The last frame that was drawn.
    #[doc(hidden)]
    pub fn last_picture(&mut self) -> Result<Picture, StudioError> {
        let pixels = self
            .read::<ViewTarget, [u8; 4]>(ViewTarget::main_texture)?
            .into_iter()
            .map(|[r, g, b, _]| [r, g, b])
            .collect();
        // The device's errors reach the world a frame late, and a picture that had one is not to be trusted.
        self.update(false)?;
        Ok(Picture { size: self.size, pixels })
    }

    /// Draws a frame, and gives the ground at each pixel's centre, with NaN for the sky.
    #[doc(hidden)]
    pub fn ground(&mut self) -> Result<Grid<[f64; 3]>, StudioError> {
        self.draw()?;
        let depths = self.read::<ViewDepthTexture, f32>(|depth| &depth.texture)?;
        let (view, size) = (self.app.world().resource::<View>(), self.size);
        Ok(Grid::from_fn(size, |x, y| match depths[y as usize * size.x as usize + x as usize] {
            0.0 => [f64::NAN; 3],
            depth => view.unproject(DVec2::new(x.into(), y.into()) + 0.5, depth).into(),
        }))
    }
}
