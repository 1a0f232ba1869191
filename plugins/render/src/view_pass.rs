//! Records passes for the camera that is being drawn.

use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::renderer::ViewQuery;
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use wgpu::{RenderPass, RenderPassColorAttachment, RenderPassDepthStencilAttachment, TextureFormat, TextureView};

use crate::binding::{Binding, Bindings};
use crate::frame_cache::TextureKey;
use crate::pass::{Passes, PassesParam};
use crate::pipeline::{ComputeSpec, PipelineSpec, ShaderSpec};
use crate::still::StillFrame;
use crate::targets::Target;
use crate::timer::PassKind;
use crate::view::View;
use crate::view_uniform::ViewUniform;

#[derive(QueryData)]
struct RenderCamera {
    view: &'static View,
    extracted: &'static ExtractedView,
    target: &'static ViewTarget,
    depth: &'static ViewDepthTexture,
    temporal_jitter: Option<&'static TemporalJitter>,
    still_frame: &'static StillFrame,
}

/// A system parameter of the `Core3d` schedule that gives access to a [`ViewPass`]. The system is skipped for cameras
/// that are not drape's.
#[derive(SystemParam)]
pub struct ViewPassParam<'w, 's> {
    camera: ViewQuery<'w, 's, RenderCamera>,
    passes: PassesParam<'w>,
}

impl<'w> ViewPassParam<'w, '_> {
    /// Uploads the camera's uniforms, and starts recording.
    pub fn open(self) -> ViewPass<'w> {
        let camera = self.camera.into_inner();
        let passes = self.passes.open();
        let view = camera.view;
        let viewport_corner = camera.extracted.viewport.xy();
        let viewport_size = camera.extracted.viewport.zw();

        // Bevy jitters only perspective projections.
        let temporal_jitter_px = match camera.temporal_jitter {
            Some(jitter) if view.orthographic_range_m.is_none() => jitter.offset,
            _ => Vec2::ZERO,
        };
        let jitter_px = temporal_jitter_px + camera.still_frame.jitter_px(view.quality);
        let is_averaged = camera.still_frame.number(view.quality).is_some();
        let upload_uniform = |depth| {
            let uniform = ViewUniform::new(view, depth, viewport_corner.as_vec2(), jitter_px);
            passes.uniform(if is_averaged { uniform.for_still_frame() } else { uniform })
        };

        ViewPass {
            view,
            target: camera.target,
            depth: camera.depth,
            format: camera.target.main_texture_format(),
            samples: camera.depth.texture.sample_count(),
            scene_uniform: upload_uniform(view.depth),
            paint_uniform: upload_uniform(view.paint_depth()),
            viewport: URect::from_corners(viewport_corner, viewport_corner + viewport_size),
            passes,
        }
    }
}

/// The camera that is being drawn, with its textures and uniforms. It dereferences to [`Passes`].
#[derive(Deref)]
pub struct ViewPass<'a> {
    /// What the camera sees.
    pub view: &'a View,
    /// The camera's colour textures.
    pub target: &'a ViewTarget,
    /// The camera's depth buffer.
    pub depth: &'a ViewDepthTexture,
    /// The format of the camera's colours.
    pub format: TextureFormat,
    /// The camera's MSAA sample count.
    pub samples: u32,
    /// The `view` uniform for passes that use the camera's own depth buffer.
    pub scene_uniform: Binding,
    /// The `view` uniform for passes that use [`Target::GROUND_DEPTH`].
    pub paint_uniform: Binding,
    viewport: URect,
    #[deref]
    passes: Passes<'a>,
}

impl ViewPass<'_> {
    /// Records one timed render pass, within the camera's viewport.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        kind: PassKind,
        colours: &[Option<RenderPassColorAttachment>],
        depth: Option<RenderPassDepthStencilAttachment>,
        draw: impl FnOnce(&mut RenderPass),
    ) {
        self.passes.record(encoder, kind, colours, depth, |pass| {
            let viewport = self.viewport.as_rect();
            pass.set_viewport(viewport.min.x, viewport.min.y, viewport.width(), viewport.height(), 0.0, 1.0);
            draw(pass);
        });
    }

    /// Restricts the following draws to an area, given in pixels from the corner of the viewport.
    pub fn scissor(&self, pass: &mut RenderPass, area: URect) {
        let limit = self.viewport.max.min(self.target_size());
        let [min, max] = [area.min, area.max].map(|corner| corner.saturating_add(self.viewport.min).min(limit));
        pass.set_scissor_rect(min.x, min.y, max.x - min.x, max.y - min.y);
    }

    /// The texture of a target, with one sample per pixel.
    pub fn texture(&self, target: Target) -> TextureView {
        self.texture_with_samples(target, 1)
    }

    /// The texture of a target, with the camera's sample count. Without MSAA, it is the same as [`ViewPass::texture`].
    pub fn multisampled_texture(&self, target: Target) -> TextureView {
        self.texture_with_samples(target, self.samples)
    }

    /// Copies the camera's colours as they are now, so that a pass can read them while it draws over them.
    pub fn copy_colours(&self, encoder: &mut wgpu::CommandEncoder) -> TextureView {
        let colours = self.target.main_texture();
        let copy = self.texture(Target { name: "colours", format: self.format });
        encoder.copy_texture_to_texture(colours.as_image_copy(), copy.texture().as_image_copy(), colours.size());
        copy
    }

    /// Like [`Passes::set_pipeline`], but specialises the shader for this camera's projection and colour space.
    pub fn set_pipeline(&self, pass: &mut RenderPass, spec: PipelineSpec, bindings: Bindings) {
        // These formats store what the shader writes, which then has to be sRGB. All others take linear colours.
        let takes_srgb = matches!(self.format, TextureFormat::Rgba8Unorm | TextureFormat::Bgra8Unorm);
        let spec = spec.switch("TARGET_IS_LINEAR", !takes_srgb).switch("IS_ORTHOGRAPHIC", self.is_orthographic());
        self.passes.set_pipeline(pass, spec, bindings);
    }

    /// Sets a compute pipeline and its bind group, with the shader specialised for this camera's projection.
    pub fn set_compute_pipeline(
        &self,
        pass: &mut wgpu::ComputePass,
        shader: ShaderSpec,
        entry_point: &'static str,
        bindings: Bindings,
    ) {
        let shader = shader.switch("IS_ORTHOGRAPHIC", self.is_orthographic());
        self.passes.set_compute_spec(pass, ComputeSpec { shader, entry_point }, bindings);
    }

    fn is_orthographic(&self) -> bool {
        self.view.orthographic_range_m.is_some()
    }

    /// The size of the camera's textures, which may be larger than its viewport.
    fn target_size(&self) -> UVec2 {
        UVec2::new(self.depth.texture.width(), self.depth.texture.height())
    }

    fn texture_with_samples(&self, Target { name, format }: Target, samples: u32) -> TextureView {
        self.passes.cached_texture(TextureKey { name, format, size: self.target_size(), samples })
    }
}
