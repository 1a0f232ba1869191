//! Draws the chosen patches: for the camera, with the sky behind them, and into the shadow maps of lights.
//!
//! The camera's ground is [`deferred`] where it can be, and else [`forward`]. This file has what the two share.

mod deferred;
mod forward;
mod shadow;
mod surroundings;

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{
    Binding, Bindings, Passes, PipelineSpec, ShadowBindings, ShadowMap, Target, ViewPass, ViewPassParam,
};
use drape_shaders::TERRAIN;
use wgpu::{CompareFunction, RenderPass, TextureFormat};

use crate::draws::{INSTANCE, Instance, PageDraw, Patches, TerrainDraws, TerrainUniform};
use crate::style::ColourScheme;

const DEPTH: TextureFormat = TextureFormat::Depth32Float;

/// What the ground takes its shadows from, besides its own baked light.
#[derive(Clone, Copy)]
struct Shadows<'a> {
    reader: &'a ShadowBindings,
    of_buildings: Option<&'a ShadowMap>,
}

pub fn terrain_pass(
    camera: ViewPassParam,
    own: ViewQuery<(&TerrainDraws, &crate::ReceivedShadowMap)>,
    reader: Res<ShadowBindings>,
    mut context: RenderContext,
) {
    let (TerrainDraws(Some(patches)), shadows) = own.into_inner() else { return };
    let camera = camera.open();
    let shadows = Shadows { reader: &reader, of_buildings: shadows.0.as_ref() };
    match patches.deferred_page(&camera) {
        Some(page) => patches.record_deferred(&camera, context.command_encoder(), page, shadows),
        None => patches.record_forward(&camera, context.command_encoder(), shadows),
    }
}

/// The start of a pipeline that draws an [`Instance`] for each patch.
fn patch_pipeline(vertex: &'static str, fragment: &'static str) -> PipelineSpec {
    PipelineSpec { buffer: Some(INSTANCE), ..PipelineSpec::new(TERRAIN, vertex, fragment) }
}

impl Patches {
    fn index_count(&self) -> u32 {
        self.mesh.indices.size() as u32 / 2
    }

    fn set_buffers(&self, passes: &Passes, pass: &mut RenderPass, instances: &[Instance]) {
        pass.set_index_buffer(self.mesh.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.set_vertex_buffer(0, passes.stream(instances).slice());
    }

    /// Completes a pipeline that draws solid triangles into the colours, or the normals, and [`Target::SURFACE`].
    fn solid(&self, camera: &ViewPass, spec: PipelineSpec) -> PipelineSpec {
        spec.target(if camera.view.is_lit { Target::NORMALS.format } else { camera.format }, None)
            .target(Target::SURFACE.format, None)
            .samples(camera.samples)
            .depth(DEPTH, CompareFunction::Greater, true)
            .switch("HAS_CUTOUT", self.cutout.is_some())
    }

    /// What all such pipelines read.
    fn bindings(&self, camera: &ViewPass, uniform: TerrainUniform) -> Bindings {
        vec![
            (0, camera.scene_uniform.clone()),
            (1, camera.uniform(uniform)),
            (2, Binding::Buffer(self.heights.clone())),
            (4, Binding::Sampler(self.mesh.sampler.clone())),
            (6, self.texture_or_blank(self.cutout.as_ref())),
        ]
    }

    fn texture_or_blank(&self, texture: Option<&wgpu::TextureView>) -> Binding {
        Binding::Texture(texture.unwrap_or(&self.mesh.blank).clone())
    }

    /// Makes a pipeline shade the ground of one page, and adds what it reads for that.
    fn shading(
        &self,
        camera: &ViewPass,
        page: &PageDraw,
        shadows: Shadows,
        spec: PipelineSpec,
        bindings: &mut Bindings,
    ) -> PipelineSpec {
        let (view, baked) = (camera.view, &page.baked);
        if !view.is_plain {
            bindings.push((3, Binding::Texture(page.shading.clone())));
            bindings.push((7, self.texture_or_blank(baked.heights.as_ref())));
        }
        if !view.is_plain && !view.is_lit {
            bindings.extend(shadows.reader.bindings(camera, view, baked.light.as_ref(), shadows.of_buildings));
        }
        spec.constant("COLOURS", self.colours.number())
            .switch("HAS_CONTOURS", baked.heights.is_some())
            .switch("HAS_GROUND_SHADOWS", baked.light.is_some())
            .switch("HAS_BUILDING_SHADOWS", shadows.of_buildings.is_some())
    }
}
