//! Shades the ground once for each pixel.
//!
//! The ground's triangles are a few pixels each, and a GPU shades whole squares of pixels, most of which such a triangle
//! misses. So here the triangles leave only their depth and height, and one triangle over the view then does the
//! shading. That takes one sample a pixel, and one page of textures for all of them.

use drape_render::{Binding, PassKind, PipelineSpec, Target, ViewPass, colour_attachment};
use drape_shaders::TERRAIN;
use wgpu::{CommandEncoder, CompareFunction, RenderPass, TextureFormat};

use super::{DEPTH, Shadows, patch_pipeline};
use crate::draws::{PageDraw, Patches};

/// `relief` in `terrain_deferred.wgsl`.
const RELIEF: Target = Target { name: "relief", format: TextureFormat::Rg32Float };

impl Patches {
    /// The one page in view, if the ground can be deferred.
    pub(super) fn deferred_page(&self, camera: &ViewPass) -> Option<&PageDraw> {
        let [page] = &self.pages[..] else { return None };
        let is_in_own_light = !camera.view.is_plain && !camera.view.is_lit;
        // Contour lines need the slope of their own triangle.
        let has_contours = page.baked.heights.is_some();
        (camera.samples == 1 && is_in_own_light && !has_contours).then_some(page)
    }

    pub(super) fn record_deferred(
        &self,
        camera: &ViewPass,
        encoder: &mut CommandEncoder,
        page: &PageDraw,
        shadows: Shadows,
    ) {
        let (relief, surface) = (camera.texture(RELIEF), camera.texture(Target::SURFACE));
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, PassKind::Terrain, &[Some(colour_attachment(&relief, true))], Some(depth), |pass| {
            self.draw_relief(camera, pass, page);
        });

        let colours = [Some(camera.target.get_color_attachment()), Some(colour_attachment(&surface, true))];
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, PassKind::Terrain, &colours, Some(depth), |pass| {
            self.shade_relief(camera, pass, page, shadows);
            self.draw_surroundings(camera, pass);
        });
    }

    fn draw_relief(&self, camera: &ViewPass, pass: &mut RenderPass, page: &PageDraw) {
        let spec = patch_pipeline("shape_vertex", "shape_fragment")
            .target(RELIEF.format, None)
            .depth(DEPTH, CompareFunction::Greater, true)
            .cull(wgpu::Face::Back)
            .switch("HAS_CUTOUT", self.cutout.is_some());
        self.set_buffers(camera, pass, &self.instances);
        camera.set_pipeline(pass, spec, self.bindings(camera, page.uniform));
        pass.draw_indexed(0..self.index_count(), 0, page.instances.clone());
    }

    fn shade_relief(&self, camera: &ViewPass, pass: &mut RenderPass, page: &PageDraw, shadows: Shadows) {
        let spec = PipelineSpec::new(TERRAIN, "fullscreen_rays_vertex", "deferred_fragment")
            .target(camera.format, None)
            .target(Target::SURFACE.format, None)
            .depth(DEPTH, CompareFunction::Less, false);
        let mut bindings = vec![
            (0, camera.scene_uniform.clone()),
            (1, camera.uniform(page.uniform)),
            (4, Binding::Sampler(self.mesh.sampler.clone())),
            (8, Binding::Texture(camera.texture(RELIEF))),
        ];
        let spec = self.shading(camera, page, shadows, spec, &mut bindings);
        camera.set_pipeline(pass, spec, bindings);
        pass.draw(0..3, 0..1);
    }
}
