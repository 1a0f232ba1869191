//! Draws what is round the ground: the sides of its block, and the sky.

use drape_render::{PipelineSpec, PosterTile, Target, View, ViewPass};
use drape_shaders::TERRAIN;
use wgpu::{CompareFunction, RenderPass};

use super::DEPTH;
use crate::draws::Patches;
use crate::sides::WALL;

impl Patches {
    pub(super) fn draw_surroundings(&self, camera: &ViewPass, pass: &mut RenderPass) {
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
        let mut spec = PipelineSpec::new(TERRAIN, "fullscreen_rays_vertex", fragment)
            .target(Target::SURFACE.format, None)
            .without_colour_writes()
            .samples(camera.samples)
            .depth(DEPTH, CompareFunction::GreaterEqual, false)
            .switch("IS_IN_OCEAN", self.is_in_ocean);
        spec.targets.insert(0, Some(camera.format.into()));
        camera.set_pipeline(pass, spec, vec![(0, camera.scene_uniform.clone())]);
        pass.draw(0..3, 0..1);
    }
}
