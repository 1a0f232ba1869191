//! Draws what surrounds the ground: the sides of its block, and the sky.

use drape_render::{PipelineSpec, Target, ViewPass};
use drape_shaders::TERRAIN;
use wgpu::{CompareFunction, RenderPass};

use super::pipelines::{DEPTH_FORMAT, binding};
use crate::draws::DrawList;
use crate::sides::Wall;

impl DrawList {
    pub(super) fn draw_surroundings(&self, camera: &ViewPass, pass: &mut RenderPass) {
        if !self.walls.is_empty() {
            self.draw_walls(camera, pass);
        }
        if camera.view.has_sky {
            self.draw_sky(camera, pass);
        }
    }

    fn draw_walls(&self, camera: &ViewPass, pass: &mut RenderPass) {
        let fragment = if camera.view.is_lit { "wall_material_fragment" } else { "wall_fragment" };
        let spec = PipelineSpec { buffer: Some(Wall::LAYOUT), ..PipelineSpec::new(TERRAIN, "wall_vertex", fragment) };
        let spec = self.opaque_pipeline(camera, spec).topology(wgpu::PrimitiveTopology::TriangleStrip);
        camera.set_pipeline(pass, spec, self.geometry_bindings(camera, self.uniform));
        pass.set_vertex_buffer(0, camera.stream(&self.walls).slice());
        pass.draw(0..4, 0..self.walls.len() as u32);
    }

    fn draw_sky(&self, camera: &ViewPass, pass: &mut RenderPass) {
        let fragment = if camera.view.tile.is_some_and(|tile| tile.is_transparent) {
            "transparent_sky_fragment"
        } else if camera.view.is_plain {
            "black_sky_fragment"
        } else {
            "sky_fragment"
        };
        // The pass has two targets, and the sky writes only the first.
        let mut spec = PipelineSpec::new(TERRAIN, "fullscreen_rays_vertex", fragment)
            .target(Target::SURFACE.format, None)
            .without_colour_writes()
            .samples(camera.samples)
            .depth(DEPTH_FORMAT, CompareFunction::GreaterEqual, false)
            .switch("SHOWS_OCEAN", self.shows_ocean);
        spec.targets.insert(0, Some(camera.format.into()));
        camera.set_pipeline(pass, spec, vec![(binding::VIEW, camera.scene_uniform.clone())]);
        pass.draw(0..3, 0..1);
    }
}
