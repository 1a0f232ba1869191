//! Draws the chosen patches: for the camera, with the sky behind them, and into the shadow maps of lights.
//!
//! The ground's triangles are a few pixels each, and a GPU shades whole squares of pixels, most of which such a triangle
//! misses. So where it can, the ground is *deferred*: the triangles leave only its depth and height, and one triangle over
//! the view then shades each pixel once. That takes one sample a pixel, and one page of textures for all of them.

use bevy::math::{DMat4, DVec4};
use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_shaders::TERRAIN;
use drape_view::{
    Binding, Box3, Passes, PipelineSpec, PosterTile, Resolved, ShadowMap, ShadowReader, Target, View, ViewPass,
    ViewPassParam, ViewShadows, colour_attachment,
};
use wgpu::{CommandEncoder, CompareFunction, RenderPass, TextureFormat};

use crate::draws::{INSTANCE, Instance, PageDraw, Patches, TerrainDraws, TerrainUniform};
use crate::sides::WALL;

const DEPTH: TextureFormat = TextureFormat::Depth32Float;
/// `relief` in `terrain_deferred.wgsl`.
const RELIEF: Target = Target { name: "relief", format: TextureFormat::Rg32Float };

type Bindings = Vec<(u32, Binding)>;

/// What the ground takes its shadows from, besides its own baked light.
#[derive(Clone, Copy)]
struct Shadows<'a> {
    reader: &'a ShadowReader,
    of_buildings: Option<&'a ShadowMap>,
}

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

    fn draw_ground(&self, camera: &ViewPass, pass: &mut RenderPass, shadows: Shadows) {
        let fragment = match camera.view {
            View { is_plain: true, .. } => "plain_fragment",
            View { is_lit: true, .. } => "material_fragment",
            _ => "patch_fragment",
        };
        let spec = PipelineSpec { buffer: Some(INSTANCE), ..PipelineSpec::new(TERRAIN, "patch_vertex", fragment) };
        let spec = self.solid(camera, spec).cull(wgpu::Face::Back);
        self.set_buffers(camera, pass, &self.instances);
        for page in &self.pages {
            let mut bindings = self.bindings(camera, page.uniform);
            let spec = self.shading(camera, page, shadows, spec.clone(), &mut bindings);
            camera.set_pipeline(pass, spec, bindings);
            pass.draw_indexed(0..self.index_count(), 0, page.instances.clone());
        }
    }

    /// The one page in view, if the ground can be deferred.
    fn deferred_page(&self, camera: &ViewPass) -> Option<&PageDraw> {
        let [page] = &self.pages[..] else { return None };
        (camera.samples == 1 && !camera.view.is_plain && !camera.view.is_lit).then_some(page)
    }

    fn record_deferred_ground(
        &self,
        camera: &ViewPass,
        encoder: &mut CommandEncoder,
        page: &PageDraw,
        shadows: Shadows,
    ) {
        let (relief, surface) = (camera.texture(RELIEF), camera.texture(Target::SURFACE));
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, "terrain", &[Some(colour_attachment(&relief, true))], Some(depth), |pass| {
            let spec =
                PipelineSpec { buffer: Some(INSTANCE), ..PipelineSpec::new(TERRAIN, "shape_vertex", "shape_fragment") }
                    .target(RELIEF.format, None)
                    .depth(DEPTH, CompareFunction::Greater, true)
                    .cull(wgpu::Face::Back)
                    .switch("HAS_CUTOUT", self.cutout.is_some());
            self.set_buffers(camera, pass, &self.instances);
            camera.set_pipeline(pass, spec, self.bindings(camera, page.uniform));
            pass.draw_indexed(0..self.index_count(), 0, page.instances.clone());
        });

        let colours = [Some(camera.target.get_color_attachment()), Some(colour_attachment(&surface, true))];
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, "terrain", &colours, Some(depth), |pass| {
            let spec = PipelineSpec::new(TERRAIN, "whole_view_with_rays", "deferred_fragment")
                .target(camera.format, None)
                .target(Target::SURFACE.format, None)
                .depth(DEPTH, CompareFunction::Less, false);
            let mut bindings = vec![
                (0, camera.scene_uniform.clone()),
                (1, camera.uniform(page.uniform)),
                (4, Binding::Sampler(self.mesh.sampler.clone())),
                (8, Binding::Texture(relief)),
            ];
            let spec = self.shading(camera, page, shadows, spec, &mut bindings);
            camera.set_pipeline(pass, spec, bindings);
            pass.draw(0..3, 0..1);
            self.draw_surroundings(camera, pass);
        });
    }

    fn draw_surroundings(&self, camera: &ViewPass, pass: &mut RenderPass) {
        if !self.walls.is_empty() {
            self.draw_sides(camera, pass);
        }
        if camera.view.has_sky {
            self.draw_sky(camera, pass);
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
        let fragment = match camera.view {
            View { tile: Some(PosterTile { is_transparent: true, .. }), .. } => "clear_fragment",
            View { is_plain: true, .. } => "black_fragment",
            _ => "sky_fragment",
        };
        let mut spec = PipelineSpec::new(TERRAIN, "whole_view_with_rays", fragment)
            .target(Target::SURFACE.format, None)
            .colourless()
            .samples(camera.samples)
            .depth(DEPTH, CompareFunction::GreaterEqual, false)
            .switch("IS_IN_OCEAN", self.is_in_ocean);
        spec.targets.insert(0, Some(camera.format.into()));
        camera.set_pipeline(pass, spec, vec![(0, camera.scene_uniform.clone())]);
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
    let shadows = Shadows { reader: &reader, of_buildings: shadows.of_buildings.as_ref() };
    if let Some(page) = patches.deferred_page(&camera) {
        return patches.record_deferred_ground(&camera, context.command_encoder(), page, shadows);
    }
    let surface = Resolved::new(&camera, Target::SURFACE);
    let normals = camera.view.is_lit.then(|| Resolved::new(&camera, Target::NORMALS));
    let first =
        normals.as_ref().map_or_else(|| camera.target.get_color_attachment(), |normals| normals.attachment(true));
    let (colours, depth) =
        ([Some(first), Some(surface.attachment(true))], camera.depth.get_attachment(wgpu::StoreOp::Store));
    camera.record(context.command_encoder(), "terrain", &colours, Some(depth), |pass| {
        patches.draw_ground(&camera, pass, shadows);
        patches.draw_surroundings(&camera, pass);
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
