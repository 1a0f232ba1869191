//! Draws the chosen patches: for the camera, with the sky behind them, and into the shadow maps of lights.

use bevy::math::{DMat4, DVec4};
use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_shaders::TERRAIN;
use drape_view::{
    Binding, Box3, Passes, PipelineSpec, PosterTile, Resolved, ShadowMap, ShadowReader, Target, View, ViewPass,
    ViewPassParam, ViewShadows,
};
use wgpu::{CompareFunction, RenderPass, TextureFormat};

use crate::draws::{INSTANCE, Instance, PageDraw, Patches, TerrainDraws, TerrainUniform};
use crate::sides::WALL;

const DEPTH: TextureFormat = TextureFormat::Depth32Float;

impl Patches {
    fn index_count(&self) -> u32 {
        self.mesh.indices.size() as u32 / 2
    }

    fn set_buffers(&self, passes: &Passes, pass: &mut RenderPass, instances: &[Instance]) {
        pass.set_index_buffer(self.mesh.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.set_vertex_buffer(0, passes.stream(instances).slice());
    }

    /// Completes a pipeline that draws into the pass's two targets.
    fn solid(&self, camera: &ViewPass, spec: PipelineSpec) -> PipelineSpec {
        spec.target(if camera.view.is_lit { Target::NORMALS.format } else { camera.format }, None)
            .target(Target::SURFACE.format, None)
            .samples(camera.samples)
            .depth(DEPTH, CompareFunction::Greater, true)
            .switch("HAS_CUTOUT", self.cutout.is_some())
    }

    /// What all such pipelines read.
    fn bindings(&self, camera: &ViewPass, uniform: TerrainUniform) -> Vec<(u32, Binding)> {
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

    fn draw_ground(
        &self,
        camera: &ViewPass,
        pass: &mut RenderPass,
        reader: &ShadowReader,
        buildings: Option<&ShadowMap>,
    ) {
        let view = camera.view;
        let fragment = match view {
            View { is_plain: true, .. } => "plain_fragment",
            View { is_lit: true, .. } => "material_fragment",
            _ => "patch_fragment",
        };
        let spec = PipelineSpec { buffer: Some(INSTANCE), ..PipelineSpec::new(TERRAIN, "patch_vertex", fragment) };
        let spec = self.solid(camera, spec).cull(wgpu::Face::Back).constant("COLOURS", self.colours.number());
        self.set_buffers(camera, pass, &self.instances);
        for PageDraw { uniform, shading, baked, instances } in &self.pages {
            let mut bindings = self.bindings(camera, *uniform);
            if !view.is_plain {
                bindings.push((3, Binding::Texture(shading.clone())));
                bindings.push((7, self.texture_or_blank(baked.heights.as_ref())));
            }
            if !view.is_plain && !view.is_lit {
                bindings.extend(reader.bindings(camera, view, baked.light.as_ref(), buildings));
            }
            let spec = spec
                .clone()
                .switch("HAS_CONTOURS", baked.heights.is_some())
                .switch("HAS_GROUND_SHADOWS", baked.light.is_some())
                .switch("HAS_BUILDING_SHADOWS", buildings.is_some());
            camera.set_pipeline(pass, spec, bindings);
            pass.draw_indexed(0..self.index_count(), 0, instances.clone());
        }
    }

    fn draw_sides(&self, camera: &ViewPass, pass: &mut RenderPass) {
        let fragment = if camera.view.is_lit { "side_material_fragment" } else { "side_fragment" };
        let spec = PipelineSpec { buffer: Some(WALL), ..PipelineSpec::new(TERRAIN, "side_vertex", fragment) };
        let spec = self.solid(camera, spec).topology(wgpu::PrimitiveTopology::TriangleStrip);
        camera.set_pipeline(pass, spec, self.bindings(camera, self.uniform));
        pass.set_vertex_buffer(0, camera.stream(&self.walls).slice());
        pass.draw(0..4, 0..self.walls.len() as u32);
    }

    fn draw_sky(&self, camera: &ViewPass, pass: &mut RenderPass) {
        let (fragment, bindings) = match camera.view {
            View { tile: Some(PosterTile { is_transparent: true, .. }), .. } => ("clear_fragment", Vec::new()),
            View { is_plain: true, .. } => ("black_fragment", Vec::new()),
            _ => ("sky_fragment", vec![(0, camera.scene_uniform.clone())]),
        };
        let mut spec = PipelineSpec::new(TERRAIN, "whole_view", fragment)
            .target(Target::SURFACE.format, None)
            .colourless()
            .samples(camera.samples)
            .depth(DEPTH, CompareFunction::GreaterEqual, false)
            .switch("IS_IN_OCEAN", self.is_in_ocean);
        spec.targets.insert(0, Some(camera.format.into()));
        camera.set_pipeline(pass, spec, bindings);
        pass.draw(0..3, 0..1);
    }
}

pub fn terrain_pass(
    camera: ViewPassParam,
    own: ViewQuery<(&TerrainDraws, &ViewShadows)>,
    reader: Res<ShadowReader>,
    mut context: RenderContext,
) {
    let (TerrainDraws(Some(patches)), shadows) = own.into_inner() else { return };
    let camera = camera.open();
    let surface = Resolved::new(&camera, Target::SURFACE);
    let normals = camera.view.is_lit.then(|| Resolved::new(&camera, Target::NORMALS));
    let first =
        normals.as_ref().map_or_else(|| camera.target.get_color_attachment(), |normals| normals.attachment(true));
    let (colours, depth) =
        ([Some(first), Some(surface.attachment(true))], camera.depth.get_attachment(wgpu::StoreOp::Store));
    camera.record(context.command_encoder(), "terrain", &colours, Some(depth), |pass| {
        patches.draw_ground(&camera, pass, &reader, shadows.of_buildings.as_ref());
        if !patches.walls.is_empty() {
            patches.draw_sides(&camera, pass);
        }
        if camera.view.has_sky {
            patches.draw_sky(&camera, pass);
        }
    });
}

/// Whether a box may be within the four sides of a light's view.
fn is_in_light(light_from_map: DMat4, bounds: Box3) -> bool {
    let corners = bounds.corners().map(|corner| light_from_map * corner.extend(1.0));
    let sides = [DVec4::X, DVec4::NEG_X, DVec4::Y, DVec4::NEG_Y];
    sides.into_iter().all(|side| corners.iter().any(|corner| corner.dot(side) <= corner.w))
}

impl TerrainDraws {
    /// Draws the depth of the patches that `view` has chosen into the shadow map of a light.
    pub fn cast_shadow(&self, passes: &Passes, pass: &mut RenderPass, view: &View, light_from_world: DMat4) {
        let Some(patches) = &self.0 else { return };
        let light_from_map = view.light_from_map(light_from_world);
        let all = patches.instances.iter().zip(&patches.bounds);
        let casters: Vec<_> =
            all.filter(|(_, bounds)| is_in_light(light_from_map, **bounds)).map(|(&instance, _)| instance).collect();
        if casters.is_empty() {
            return;
        }
        let spec = PipelineSpec { buffer: Some(INSTANCE), ..PipelineSpec::new(TERRAIN, "shadow_vertex", "") };
        let mut spec = view.casting(spec, light_from_world);
        // Slopes that the light grazes would shadow themselves in stripes.
        spec.depth.iter_mut().for_each(|depth| depth.bias.slope_scale = -2.0);
        let bindings = vec![
            (0, passes.view_uniform(view)),
            (1, passes.uniform(patches.uniform)),
            (2, Binding::Buffer(patches.heights.clone())),
            (5, passes.uniform(view.light_from_eye(light_from_world))),
        ];
        passes.set_pipeline(pass, spec, bindings);
        patches.set_buffers(passes, pass, &casters);
        pass.draw_indexed(0..patches.index_count(), 0, 0..casters.len() as u32);
    }
}
