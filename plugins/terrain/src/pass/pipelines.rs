//! The pipeline states and bindings that the terrain's draws share.

use drape_render::{Binding, Bindings, Passes, PipelineSpec, ShadowBindings, ShadowMap, Target, ViewPass};
use drape_shaders::TERRAIN;
use wgpu::{CompareFunction, RenderPass, TextureFormat};

use crate::colours::shader_colour_mode;
use crate::draws::{DrawList, PageDraw, TerrainUniform};
use crate::patch::PatchInstance;

/// The format of Bevy's depth buffer.
pub const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;

/// The binding numbers of the `terrain*.wgsl` files.
pub mod binding {
    pub const VIEW: u32 = 0;
    pub const TERRAIN: u32 = 1;
    pub const PATCH_HEIGHTS: u32 = 2;
    pub const SHADING: u32 = 3;
    pub const SHADING_SAMPLER: u32 = 4;
    pub const LIGHT_FROM_EYE: u32 = 5;
    pub const CUTOUT: u32 = 6;
    pub const CONTOUR_HEIGHTS: u32 = 7;
    pub const G_BUFFER: u32 = 8;
}

/// The shadows that fall on the ground, besides those of its own baked light.
#[derive(Clone, Copy)]
pub struct ShadowInputs<'a> {
    pub bindings: &'a ShadowBindings,
    pub map: Option<&'a ShadowMap>,
}

/// Starts a pipeline that draws one [`PatchInstance`] for each patch.
pub fn patch_pipeline(vertex: &'static str, fragment: &'static str) -> PipelineSpec {
    PipelineSpec { buffer: Some(PatchInstance::LAYOUT), ..PipelineSpec::new(TERRAIN, vertex, fragment) }
}

impl DrawList {
    /// Sets the index buffer and the instances for a [`patch_pipeline`].
    pub(super) fn set_patch_buffers(&self, passes: &Passes, pass: &mut RenderPass, instances: &[PatchInstance]) {
        pass.set_index_buffer(self.mesh.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.set_vertex_buffer(0, passes.stream(instances).slice());
    }

    /// Completes a pipeline for opaque triangles. It writes the camera's colours, or the normals under the app's
    /// lights, and [`Target::SURFACE`].
    pub(super) fn opaque_pipeline(&self, camera: &ViewPass, spec: PipelineSpec) -> PipelineSpec {
        let first_format = if camera.view.is_lit { Target::NORMALS.format } else { camera.format };
        spec.target(first_format, None)
            .target(Target::SURFACE.format, None)
            .samples(camera.samples)
            .depth(DEPTH_FORMAT, CompareFunction::Greater, true)
            .switch("HAS_CUTOUT", self.cutout.is_some())
    }

    /// The bindings that place patches and walls, and cut away voids.
    pub(super) fn geometry_bindings(&self, camera: &ViewPass, uniform: TerrainUniform) -> Bindings {
        vec![
            (binding::VIEW, camera.scene_uniform.clone()),
            (binding::TERRAIN, camera.uniform(uniform)),
            (binding::PATCH_HEIGHTS, Binding::Buffer(self.patch_heights.clone())),
            (binding::SHADING_SAMPLER, Binding::Sampler(self.mesh.sampler.clone())),
            (binding::CUTOUT, self.texture_or_fallback(self.cutout.as_ref())),
        ]
    }

    /// Specialises a pipeline to shade the ground of one page, and appends what that reads to `bindings`.
    pub(super) fn with_shading(
        &self,
        camera: &ViewPass,
        page: &PageDraw,
        shadows: ShadowInputs,
        spec: PipelineSpec,
        bindings: &mut Bindings,
    ) -> PipelineSpec {
        let view = camera.view;
        if !view.is_plain {
            bindings.push((binding::SHADING, Binding::Texture(page.shading.clone())));
            bindings.push((binding::CONTOUR_HEIGHTS, self.texture_or_fallback(page.baked.heights.as_ref())));
        }
        if !view.is_plain && !view.is_lit {
            bindings.extend(shadows.bindings.bindings(camera, view, page.baked.light.as_ref(), shadows.map));
        }
        spec.constant("COLOUR_MODE", shader_colour_mode(self.colours))
            .switch("HAS_CONTOURS", page.baked.heights.is_some())
            .switch("HAS_GROUND_SHADOWS", page.baked.light.is_some())
            .switch("HAS_BUILDING_SHADOWS", shadows.map.is_some())
    }

    fn texture_or_fallback(&self, texture: Option<&wgpu::TextureView>) -> Binding {
        Binding::Texture(texture.unwrap_or(&self.mesh.fallback_texture).clone())
    }
}
