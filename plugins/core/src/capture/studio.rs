//! A Bevy app with a camera, no window, and frames that the caller asks for.

use std::time::{Duration, Instant};

use bevy::app::{PluginGroupBuilder, Plugins, TaskPoolThreadAssignmentPolicy, TerminalCtrlCHandlerPlugin};
use bevy::camera::{CameraOutputMode, Hdr, ManualTextureViewHandle, RenderTarget};
use bevy::core_pipeline::Skybox;
use bevy::log::LogPlugin;
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::extract_component::{ExtractComponent, ExtractComponentPlugin};
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{PipelineCache, Texture};
use bevy::render::settings::{RenderCreation, RenderResources};
use bevy::render::texture::{ManualTextureView, ManualTextureViews};
use bevy::render::view::{ViewDepthTexture, ViewTarget};
use bevy::render::{Render, RenderApp, RenderPlugin, RenderSystems};
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use drape_data::Grid;
use drape_render::{
    Activity, AppLights, FadeStep, Gpu, GpuError, Ground, GroundOnly, Pose, PosterTile, PreparedWhileInactive,
    StillFrame, View, request_renderer,
};
use drape_terrain::ViewGround;
use wgpu::{TextureFormat, TextureUsages};

use super::Picture;
use crate::SceneCamera;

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

/// Bevy's pools, with room for a few background jobs at once even on a small machine.
pub fn task_pools() -> TaskPoolPlugin {
    let mut pools = TaskPoolPlugin::default();
    let jobs = &mut pools.task_pool_options.async_compute;
    *jobs = TaskPoolThreadAssignmentPolicy { min_threads: 3, ..jobs.clone() };
    pools
}

/// A target that takes sRGB as it is, and one that takes linear light.
const MAP_TARGET: ManualTextureViewHandle = ManualTextureViewHandle(0);
const LINEAR_TARGET: ManualTextureViewHandle = ManualTextureViewHandle(u32::MAX);
/// Bevy loads its shaders in the background, and skips what needs them until then.
const MOST_FRAMES_FOR_SHADERS: usize = 600;

/// Labels fade as in a video of thirty frames a second, however long a frame takes.
const FRAME_STEP: FadeStep = FadeStep::Seconds(1.0 / 30.0);

/// Marks the studio's own camera, in both worlds.
#[derive(Component, Clone, ExtractComponent)]
struct StudioCamera {
    /// Whether it draws a map and nothing else. Its colours are then mixed as sRGB, as a GIS does, and read straight from
    /// its main texture. Meshes, lights and HDR need linear light, and Bevy's last pass.
    is_map: bool,
}

/// Spares the copy to the target, which Bevy does only if it need not clear that. Where there is no sky, a map is on black.
fn spare_output(mut cameras: Query<(&StudioCamera, &View, &ViewGround, &mut ExtractedCamera)>) {
    for (_, _, &ground, mut camera) in cameras.iter_mut().filter(|(own, view, ..)| own.is_map && view.has_sky) {
        match ground {
            ViewGround::Dem => {
                (camera.output_mode, camera.clear_color) = (CameraOutputMode::Skip, ClearColorConfig::None)
            }
            _ => camera.clear_color = Color::BLACK.into(),
        }
    }
}

/// Draws a scene with no window or display.
pub struct Studio {
    app: App,
    camera: Entity,
    size: UVec2,
    gpu: Gpu,
    /// The camera's output, where it draws in linear light.
    output: wgpu::Texture,
    /// What the camera shows until it is placed. None is the whole terrain.
    first_places: Option<Vec<DVec2>>,
    next_step: FadeStep,
}

impl Studio {
    /// An empty scene, for pictures of `size` pixels. `plugins` are `DrapePlugins`, and any of your own.
    pub fn new<M>(size: UVec2, plugins: impl Plugins<M>) -> Result<Self, StudioError> {
        Self::with_options(size, plugins, |engine| engine, |_| {})
    }

    #[doc(hidden)]
    pub fn with_options<M>(
        size: UVec2,
        plugins: impl Plugins<M>,
        choose_engine: impl FnOnce(PluginGroupBuilder) -> PluginGroupBuilder,
        limit: impl FnOnce(&mut wgpu::Limits),
    ) -> Result<Self, StudioError> {
        Self::on(request_renderer(limit)?, size, plugins, choose_engine)
    }

    pub(crate) fn on<M>(
        renderer: RenderResources,
        size: UVec2,
        plugins: impl Plugins<M>,
        choose_engine: impl FnOnce(PluginGroupBuilder) -> PluginGroupBuilder,
    ) -> Result<Self, StudioError> {
        let RenderResources(device, queue, ..) = &renderer;
        let gpu = Gpu::new(device, queue);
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
        app.add_plugins(choose_engine(engine)).add_plugins(plugins).init_resource::<Activity>();
        app.insert_resource(RenderErrorHandler(|error, world, _| {
            world.resource_mut::<Activity>().fail(None, GpuError::from(error));
            RenderErrorPolicy::Ignore
        }));
        app.add_plugins(ExtractComponentPlugin::<StudioCamera>::default());
        app.sub_app_mut(RenderApp).add_systems(Render, spare_output.in_set(RenderSystems::PrepareAssets));
        app.finish();
        app.cleanup();

        let [_, output] = [(MAP_TARGET, TextureFormat::Rgba8Unorm), (LINEAR_TARGET, TextureFormat::Rgba8UnormSrgb)]
            .map(|(handle, view_format)| {
                let target =
                    gpu.texture(size, view_format, TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC, 1);
                let view = ManualTextureView { texture_view: target.create_view(&default()).into(), size, view_format };
                app.world_mut().resource_mut::<ManualTextureViews>().insert(handle, view);
                target
            });
        let own = (StudioCamera { is_map: true }, PreparedWhileInactive, RenderTarget::TextureView(MAP_TARGET));
        let camera = app.world_mut().spawn((SceneCamera, own)).id();
        Ok(Self { app, camera, size, gpu, output, first_places: None, next_step: FadeStep::Cut })
    }

    /// The entity of its camera, to give it `Msaa`, `Hdr`, fog or a projection. A camera that you spawn with a copy of
    /// its `RenderTarget` draws into the same picture.
    pub fn camera(&self) -> Entity {
        self.camera
    }

    #[doc(hidden)]
    pub fn of_camera<C: Component>(&self) -> Result<&C, StudioError> {
        self.world().get(self.camera).ok_or_else(|| StudioError::Scene("the studio has lost its camera".into()))
    }

    /// The world, to spawn terrain and layers in and to change settings.
    pub fn world_mut(&mut self) -> &mut World {
        self.app.world_mut()
    }

    /// Places the camera. Until it is called, the camera shows the whole terrain.
    pub fn look(&mut self, pose: Pose) {
        self.app.world_mut().entity_mut(self.camera).insert(pose);
    }

    /// Sets what the camera shows until it is placed.
    #[doc(hidden)]
    pub fn frame(&mut self, places: Vec<DVec2>) {
        self.first_places = Some(places);
    }

    /// The next frame has no labels that are fading in or out.
    #[doc(hidden)]
    pub fn cut(&mut self) {
        self.next_step = FadeStep::Cut;
    }

    /// Waits for all background work, and draws the final picture.
    pub fn picture(&mut self) -> Result<Picture, StudioError> {
        self.settle()?;
        if !self.choose_target() {
            self.wait_for_shaders()?;
        }
        self.draw_still()?;
        self.last_picture()
    }

    /// Bevy's own meshes are not shifted with the frames of a still, so a scene that has any takes only one.
    fn draw_still(&mut self) -> Result<(), StudioError> {
        let count = if self.is_map() { self.of_camera::<View>()?.quality.still_frames() } else { 1 };
        let drawn = (0..count).try_for_each(|number| {
            self.app.world_mut().entity_mut(self.camera).insert(StillFrame((count > 1).then_some(number)));
            self.cut();
            self.draw().map(drop)
        });
        self.app.world_mut().entity_mut(self.camera).insert(StillFrame(None));
        drawn
    }

    #[doc(hidden)]
    pub fn world(&self) -> &World {
        self.app.world()
    }

    #[doc(hidden)]
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Moves every camera that draws the picture to the target that the scene needs, and returns whether that is a map's.
    fn choose_target(&mut self) -> bool {
        let world = self.app.world_mut();
        let has_lights = world.get_resource::<AppLights>().is_some_and(|lighting| lighting.has_lights);
        let has_meshes =
            world.query_filtered::<(), Or<(With<Mesh3d>, With<Hdr>, With<Skybox>)>>().iter(world).next().is_some();
        let has_sky = world.get::<View>(self.camera).is_some_and(|view| view.has_sky);
        let is_map = has_sky && !has_lights && !has_meshes && world.query::<&Camera>().iter(world).count() == 1;
        let (old, new) = if is_map { (LINEAR_TARGET, MAP_TARGET) } else { (MAP_TARGET, LINEAR_TARGET) };
        for mut target in world.query::<&mut RenderTarget>().iter_mut(world) {
            if matches!(*target, RenderTarget::TextureView(handle) if handle == old) {
                *target = RenderTarget::TextureView(new);
            }
        }
        is_map
    }

    fn is_map(&self) -> bool {
        self.of_camera::<StudioCamera>().is_ok_and(|own| own.is_map)
    }

    /// Draws until Bevy has all the pipelines that the scene needs.
    fn wait_for_shaders(&mut self) -> Result<(), StudioError> {
        const CALM_FRAMES: usize = 3;
        let mut calm = 0;
        for _ in 0..MOST_FRAMES_FOR_SHADERS {
            self.update(true)?;
            let is_waiting =
                self.app.sub_app(RenderApp).world().resource::<PipelineCache>().waiting_pipelines().next().is_some();
            calm = if is_waiting { 0 } else { calm + 1 };
            if calm == CALM_FRAMES {
                break;
            }
        }
        Ok(())
    }

    fn update(&mut self, draws: bool) -> Result<(), StudioError> {
        let is_map = self.choose_target();
        let world = self.app.world_mut();
        if let Ok((mut camera, mut own)) = world.query::<(&mut Camera, &mut StudioCamera)>().single_mut(world) {
            (camera.is_active, own.is_map) = (draws, is_map);
        }
        if draws && let Ok(mut camera) = world.get_entity_mut(self.camera) {
            camera.insert(std::mem::replace(&mut self.next_step, FRAME_STEP));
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
                let corners = ground.extent().corners();
                let places = self.first_places.as_deref().unwrap_or(&corners);
                let pose = self.of_camera::<View>()?.framing(&**ground, places);
                self.look(pose);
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
        let found = render_world.query_filtered::<&C, With<StudioCamera>>().iter(render_world).next();
        self.gpu.read_texture(texture(found.ok_or(GpuError::Device("it drew nothing".into()))?))
    }

    /// The last frame that was drawn.
    #[doc(hidden)]
    pub fn last_picture(&mut self) -> Result<Picture, StudioError> {
        let texels: Vec<[u8; 4]> =
            if self.is_map() { self.read(ViewTarget::main_texture)? } else { self.gpu.read_texture(&self.output)? };
        let is_transparent = self.of_camera::<PosterTile>().is_ok_and(|tile| tile.is_transparent);
        // The device's errors reach the world a frame late, and a picture that had one is not to be trusted.
        self.update(false)?;
        Ok(Picture::new(self.size, &texels, is_transparent))
    }

    /// Draws a frame, and gives the ground at each pixel's centre, with NaN for the sky.
    #[doc(hidden)]
    pub fn ground(&mut self) -> Result<Grid<[f64; 3]>, StudioError> {
        self.app.world_mut().entity_mut(self.camera).insert(GroundOnly);
        let drawn = self.draw();
        self.app.world_mut().entity_mut(self.camera).remove::<GroundOnly>();
        drawn?;
        let depths = self.read::<ViewDepthTexture, f32>(|depth| &depth.texture)?;
        let (view, size) = (self.of_camera::<View>()?, self.size);
        Ok(Grid::from_fn(size, |x, y| match depths[y as usize * size.x as usize + x as usize] {
            0.0 => [f64::NAN; 3],
            depth => view.unproject(DVec2::new(x.into(), y.into()) + 0.5, depth).into(),
        }))
    }
}
