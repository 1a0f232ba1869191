//! The textures that a studio draws into, and the choice between them.
//!
//! A scene that holds nothing but a map is blended in sRGB, as a GIS does it. Its picture is read straight from the
//! camera's main texture, which saves Bevy's final copy. Meshes, lights, HDR and extra cameras need linear light and
//! that final pass. The scene can change at any time, so the choice is made again before every frame.

use bevy::camera::{CameraOutputMode, Hdr, ManualTextureViewHandle, RenderTarget};
use bevy::core_pipeline::Skybox;
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::extract_component::{ExtractComponent, ExtractComponentPlugin};
use bevy::render::texture::{ManualTextureView, ManualTextureViews};
use bevy::render::{Render, RenderApp, RenderSystems};
use drape_render::{AppLights, Gpu, View};
use drape_terrain::ViewGround;
use wgpu::{TextureFormat, TextureUsages};

/// The colour space in which a frame is blended. Each has its own render target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Blending {
    /// For a scene that holds only terrain and layers.
    Srgb,
    /// For a scene that also uses Bevy's own rendering.
    Linear,
}

impl Blending {
    /// Returns the colour space that the scene needs, as seen by the studio's `camera`.
    fn required_by(world: &mut World, camera: Entity) -> Self {
        let has_sky = world.get::<View>(camera).is_some_and(|view| view.has_sky);
        let has_lights = world.get_resource::<AppLights>().is_some_and(|lighting| lighting.has_lights);
        let mut bevy_features = world.query_filtered::<(), Or<(With<Mesh3d>, With<Hdr>, With<Skybox>)>>();
        let uses_bevy_features = bevy_features.iter(world).next().is_some();
        let camera_count = world.query::<&Camera>().iter(world).count();

        if has_sky && !has_lights && !uses_bevy_features && camera_count == 1 { Self::Srgb } else { Self::Linear }
    }

    fn handle(self) -> ManualTextureViewHandle {
        match self {
            Self::Srgb => ManualTextureViewHandle(0),
            Self::Linear => ManualTextureViewHandle(u32::MAX),
        }
    }

    pub(super) fn render_target(self) -> RenderTarget {
        RenderTarget::TextureView(self.handle())
    }

    /// Creates the texture behind [`Blending::render_target`], and registers it with Bevy.
    pub(super) fn create_texture(self, world: &mut World, gpu: &Gpu, size: UVec2) -> wgpu::Texture {
        let view_format = match self {
            // The shaders' output is sRGB already, and must be stored unchanged.
            Self::Srgb => TextureFormat::Rgba8Unorm,
            Self::Linear => TextureFormat::Rgba8UnormSrgb,
        };
        let texture = gpu.texture(size, view_format, TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC, 1);
        let view = ManualTextureView { texture_view: texture.create_view(&default()).into(), size, view_format };
        world.resource_mut::<ManualTextureViews>().insert(self.handle(), view);
        texture
    }
}

/// Marks the studio's camera, in the main world and in the render world.
#[derive(Component, Clone, ExtractComponent)]
pub(super) struct StudioCamera {
    /// The colour space of the latest frame.
    pub blending: Blending,
}

pub(super) fn plugin(app: &mut App) {
    app.add_plugins(ExtractComponentPlugin::<StudioCamera>::default());
    app.sub_app_mut(RenderApp).add_systems(Render, skip_final_copy.in_set(RenderSystems::PrepareAssets));
}

/// Points every camera that draws into the studio's picture at the target that the scene needs now.
pub(super) fn update_render_targets(world: &mut World, camera: Entity) -> Blending {
    let blending = Blending::required_by(world, camera);
    let unused = match blending {
        Blending::Srgb => Blending::Linear,
        Blending::Linear => Blending::Srgb,
    };
    for mut target in world.query::<&mut RenderTarget>().iter_mut(world) {
        if matches!(*target, RenderTarget::TextureView(handle) if handle == unused.handle()) {
            *target = blending.render_target();
        }
    }
    blending
}

/// Turns off Bevy's copy from the main texture to the target, for frames that are read from the main texture.
///
/// Bevy skips the copy only if it need not clear the target either. That is safe over a DEM, whose pass paints the sky
/// and so covers every pixel. Without a DEM, the map is drawn on black.
fn skip_final_copy(mut cameras: Query<(&StudioCamera, &View, &ViewGround, &mut ExtractedCamera)>) {
    for (studio_camera, view, ground, mut camera) in &mut cameras {
        if studio_camera.blending != Blending::Srgb || !view.has_sky {
            continue;
        }
        if matches!(ground, ViewGround::Dem) {
            camera.output_mode = CameraOutputMode::Skip;
            camera.clear_color = ClearColorConfig::None;
        } else {
            camera.clear_color = Color::BLACK.into();
        }
    }
}
