//! A headless Bevy app with one camera, which draws a frame only when its caller asks for one.

use std::time::{Duration, Instant};

use bevy::app::{PluginGroupBuilder, Plugins};
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::{PipelineCache, Texture};
use bevy::render::settings::RenderResources;
use bevy::render::view::{ViewDepthTexture, ViewTarget};
use drape_data::Grid;
use drape_render::{
    Activity, FadeStep, Gpu, GpuError, Ground, GroundOnly, Pose, PosterTile, PreparedWhileInactive, StillFrame, View,
    request_renderer,
};

use super::error::StudioError;
use super::picture::Picture;
use super::target::{Blending, StudioCamera};
use super::{engine, target};
use crate::scene::{Document, SceneCamera, SceneFile};

/// Labels fade as in a video of thirty frames a second, however long a frame really takes.
const VIDEO_FADE_STEP: FadeStep = FadeStep::Seconds(1.0 / 30.0);

/// How long [`Studio::settle`] sleeps before it checks the background jobs again.
const POLL_INTERVAL: Duration = Duration::from_millis(12);

/// Draws a scene with no window or display.
///
/// Spawn terrain and layers in [`world_mut`](Self::world_mut), place the camera with [`look`](Self::look), and call
/// [`picture`](Self::picture).
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_drape_core::capture::Studio;
/// use bevy_drape_core::{DrapeCorePlugins, Terrain};
///
/// let mut studio = Studio::new(UVec2::new(640, 480), DrapeCorePlugins)?;
/// studio.world_mut().spawn(Terrain::from_fn(UVec2::splat(100), 1.0, |x, _| 3.0 * (x as f32 / 9.0).sin()));
/// studio.picture()?.save("waves.png")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// For an animation, or to time frames, use the separate steps: [`settle`](Self::settle) waits for background work,
/// [`draw`](Self::draw) renders one frame, and [`last_picture`](Self::last_picture) reads it back.
pub struct Studio {
    app: App,
    camera: Entity,
    size: UVec2,
    gpu: Gpu,
    /// The render target of frames that are blended in linear light.
    linear_target: wgpu::Texture,
    /// The map positions that the camera shows if it is given no pose. `None` stands for the whole terrain.
    points_to_frame: Option<Vec<DVec2>>,
    /// How far labels fade in the next frame that is drawn.
    next_fade_step: FadeStep,
}

impl Studio {
    /// The largest width or height of a picture, in pixels. The adapter's own limit may be lower.
    pub const MAX_SIDE_PX: u32 = 8192;

    /// Creates an empty scene, for pictures of `size` pixels.
    ///
    /// `plugins` are drape's plugin group and any plugins of your own. The studio adds Bevy's `DefaultPlugins` itself.
    pub fn new<M>(size: UVec2, plugins: impl Plugins<M>) -> Result<Self, StudioError> {
        Self::with_options(size, plugins, |default_plugins| default_plugins, |_| {})
    }

    /// Creates an empty scene like [`Studio::new`], with more control over the engine.
    ///
    /// `configure_bevy` may set or disable members of Bevy's `DefaultPlugins`. `lower_limits` may lower the limits
    /// that the device is opened with, which start as the highest that the adapter supports.
    pub fn with_options<M>(
        size: UVec2,
        plugins: impl Plugins<M>,
        configure_bevy: impl FnOnce(PluginGroupBuilder) -> PluginGroupBuilder,
        lower_limits: impl FnOnce(&mut wgpu::Limits),
    ) -> Result<Self, StudioError> {
        Self::with_renderer(request_renderer(lower_limits)?, size, plugins, configure_bevy)
    }

    /// Returns the largest width or height of a frame on `renderer`.
    pub(super) fn max_side_on(renderer: &RenderResources) -> u32 {
        let RenderResources(device, ..) = renderer;
        device.limits().max_texture_dimension_2d.min(Self::MAX_SIDE_PX)
    }

    pub(super) fn with_renderer<M>(
        renderer: RenderResources,
        size: UVec2,
        plugins: impl Plugins<M>,
        configure_bevy: impl FnOnce(PluginGroupBuilder) -> PluginGroupBuilder,
    ) -> Result<Self, StudioError> {
        let max_side_px = Self::max_side_on(&renderer);
        if size.min_element() == 0 || size.max_element() > max_side_px {
            return Err(StudioError::Size(max_side_px));
        }
        let RenderResources(device, queue, ..) = &renderer;
        let gpu = Gpu::new(device, queue);

        let mut app = App::new();
        app.add_plugins(configure_bevy(engine::headless_plugins(renderer)));
        app.add_plugins(plugins);
        app.add_plugins((engine::report_render_errors, target::plugin));
        app.finish();
        app.cleanup();

        let world = app.world_mut();
        Blending::Srgb.create_texture(world, &gpu, size);
        let linear_target = Blending::Linear.create_texture(world, &gpu, size);
        let blending = Blending::Srgb;
        let camera =
            world.spawn((SceneCamera, StudioCamera { blending }, PreparedWhileInactive, blending.render_target())).id();
        Ok(Self { app, camera, size, gpu, linear_target, points_to_frame: None, next_fade_step: FadeStep::Cut })
    }

    /// Returns the scene's world.
    pub fn world(&self) -> &World {
        self.app.world()
    }

    /// Returns the scene's world, to spawn terrain and layers in and to change settings.
    pub fn world_mut(&mut self) -> &mut World {
        self.app.world_mut()
    }

    /// Returns the device and the queue that the studio draws with.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Returns the entity of the studio's camera, so that you can give it `Msaa`, `Hdr`, fog or a projection.
    ///
    /// A camera that you spawn with a copy of its `RenderTarget` draws into the same picture.
    pub fn camera(&self) -> Entity {
        self.camera
    }

    /// Returns a component of the studio's camera. Fails if the camera lacks it, or has been despawned.
    pub fn camera_component<C: Component>(&self) -> Result<&C, StudioError> {
        self.world()
            .get(self.camera)
            .ok_or_else(|| StudioError::Scene(format!("the studio's camera has no {}", std::any::type_name::<C>())))
    }

    pub(super) fn camera_mut(&mut self) -> EntityWorldMut<'_> {
        self.app.world_mut().entity_mut(self.camera)
    }

    /// Places the camera. Until this is called, the camera shows the whole terrain.
    pub fn look(&mut self, pose: Pose) {
        self.camera_mut().insert(pose);
    }

    /// Makes the camera's first view show these map positions, instead of the whole terrain.
    ///
    /// It has no effect once the camera has a [`Pose`].
    pub fn frame_points(&mut self, points: Vec<DVec2>) {
        self.points_to_frame = Some(points);
    }

    /// Makes labels appear and disappear at once in the next frame, as after a cut in a film.
    pub fn skip_fades(&mut self) {
        self.next_fade_step = FadeStep::Cut;
    }

    /// Waits for all background work, and draws the final picture.
    pub fn picture(&mut self) -> Result<Picture, StudioError> {
        self.settle()?;
        if target::update_render_targets(self.app.world_mut(), self.camera) == Blending::Linear {
            self.wait_for_pipelines()?;
        }
        self.draw_still()?;
        self.last_picture()
    }

    /// Updates the app without drawing, until all background work is done. Fails with the first error of that work.
    pub fn settle(&mut self) -> Result<(), StudioError> {
        loop {
            self.update_without_drawing()?;
            if let Some(pose) = self.automatic_pose()? {
                self.look(pose);
            } else if self.world().resource::<Activity>().is_idle() {
                return Ok(());
            } else {
                std::thread::sleep(POLL_INTERVAL);
            }
        }
    }

    /// Draws one frame with whatever detail is ready, and returns how long it took until the GPU had finished it.
    pub fn draw(&mut self) -> Result<Duration, StudioError> {
        let start = Instant::now();
        let fade_step = std::mem::replace(&mut self.next_fade_step, VIDEO_FADE_STEP);
        if let Ok(mut camera) = self.app.world_mut().get_entity_mut(self.camera) {
            camera.insert(fade_step);
        }
        self.update(true)?;
        Ok(start.elapsed())
    }

    /// Reads back the last frame that was drawn.
    pub fn last_picture(&mut self) -> Result<Picture, StudioError> {
        let texels: Vec<[u8; 4]> = match self.blending() {
            Blending::Srgb => self.read_view_texture(ViewTarget::main_texture)?,
            Blending::Linear => self.gpu.read_texture(&self.linear_target)?,
        };
        let is_transparent = self.camera_component::<PosterTile>().is_ok_and(|tile| tile.is_transparent);
        // The device's errors reach the world one update late, and a frame that had one must not be returned.
        self.update_without_drawing()?;
        Ok(Picture::from_texels(self.size, &texels, is_transparent))
    }

    /// Draws a frame, and returns the map position of the ground at the centre of each pixel. The sky is NaN.
    pub fn ground_positions(&mut self) -> Result<Grid<[f64; 3]>, StudioError> {
        self.camera_mut().insert(GroundOnly);
        let result = self.draw();
        self.camera_mut().remove::<GroundOnly>();
        result?;

        let depths: Vec<f32> = self.read_view_texture(|depth: &ViewDepthTexture| &depth.texture)?;
        let view = self.camera_component::<View>()?;
        let width = self.size.x as usize;
        Ok(Grid::from_fn(self.size, |x, y| {
            let depth = depths[y as usize * width + x as usize];
            // Depth is reversed, so zero is the far plane.
            if depth == 0.0 {
                return [f64::NAN; 3];
            }
            let pixel_centre = DVec2::new(x.into(), y.into()) + 0.5;
            view.unproject(pixel_centre, depth).into()
        }))
    }

    /// Returns the pose of the first view, if the camera has none yet and there is ground to look at.
    fn automatic_pose(&self) -> Result<Option<Pose>, StudioError> {
        let world = self.world();
        let Some(Ground(Some(ground))) = world.get_resource::<Ground>() else {
            return Ok(None);
        };
        // A `SceneFile` places the camera itself, once its terrain has replaced that of the previous scene.
        let has_scene_file = world.contains_resource::<Document>()
            && world.try_query::<&SceneFile>().is_some_and(|mut files| files.iter(world).next().is_some());
        if has_scene_file || world.get::<Pose>(self.camera).is_some() {
            return Ok(None);
        }
        let corners = ground.extent().corners();
        let points = self.points_to_frame.as_deref().unwrap_or(&corners);
        Ok(Some(self.camera_component::<View>()?.framing(&***ground, points)))
    }

    fn blending(&self) -> Blending {
        self.camera_component::<StudioCamera>().map_or(Blending::Linear, |camera| camera.blending)
    }

    /// Draws the slightly shifted frames whose average is an antialiased still picture.
    fn draw_still(&mut self) -> Result<(), StudioError> {
        let frame_count = match self.blending() {
            Blending::Srgb => self.camera_component::<View>()?.quality.still_frames(),
            // Bevy's own meshes would not be shifted along with the map.
            Blending::Linear => 1,
        };
        let result = (0..frame_count).try_for_each(|index| {
            let still_frame = if frame_count > 1 { Some(index) } else { None };
            self.camera_mut().insert(StillFrame(still_frame));
            self.skip_fades();
            self.draw().map(drop)
        });
        self.camera_mut().insert(StillFrame(None));
        result
    }

    /// Draws until Bevy has all the pipelines that the scene needs.
    ///
    /// Bevy loads its shaders in the background, and silently leaves out whatever needs them until then.
    fn wait_for_pipelines(&mut self) -> Result<(), StudioError> {
        const MAX_FRAMES: usize = 600;
        /// The wait ends after this many frames in a row in which no pipeline was pending.
        const READY_FRAMES: usize = 3;

        let mut ready_frames = 0;
        for _ in 0..MAX_FRAMES {
            self.draw()?;
            let pipelines = self.app.sub_app(RenderApp).world().resource::<PipelineCache>();
            if pipelines.waiting_pipelines().next().is_some() {
                ready_frames = 0;
            } else {
                ready_frames += 1;
            }
            if ready_frames == READY_FRAMES {
                break;
            }
        }
        Ok(())
    }

    fn update_without_drawing(&mut self) -> Result<(), StudioError> {
        self.update(false)
    }

    /// Runs the app once and waits for the GPU. Fails with the first error that was reported meanwhile.
    fn update(&mut self, is_camera_active: bool) -> Result<(), StudioError> {
        let world = self.app.world_mut();
        let blending = target::update_render_targets(world, self.camera);
        let mut cameras = world.query::<(&mut Camera, &mut StudioCamera)>();
        if let Ok((mut camera, mut studio_camera)) = cameras.single_mut(world) {
            camera.is_active = is_camera_active;
            studio_camera.blending = blending;
        }

        self.app.update();
        self.gpu.finish()?;

        let errors = self.world_mut().resource_mut::<Activity>().take_errors();
        match errors.into_iter().next() {
            Some(error) => Err(StudioError::Scene(error)),
            None => Ok(()),
        }
    }

    /// Reads back a texture that the camera's component `C` holds in the render world.
    fn read_view_texture<C: Component, T: bytemuck::Pod>(
        &mut self,
        texture_of: fn(&C) -> &Texture,
    ) -> Result<Vec<T>, GpuError> {
        let render_world = self.app.sub_app_mut(RenderApp).world_mut();
        let mut views = render_world.query_filtered::<&C, With<StudioCamera>>();
        let Some(component) = views.iter(render_world).next() else {
            return Err(GpuError::Device("no frame has been drawn".into()));
        };
        self.gpu.read_texture(texture_of(component))
    }
}
