//! Shades the ground once for each pixel.
//!
//! The ground's triangles cover a few pixels each, but a GPU shades whole blocks of pixels, most of which such a
//! triangle misses. So here the triangles write only their depth and height, and one full-screen triangle then does the
//! shading. This works only without MSAA, and only if a single page's textures serve the whole view.

use drape_render::{Binding, PassKind, PipelineSpec, Target, ViewPass, colour_attachment};
use drape_shaders::TERRAIN;
use wgpu::{CommandEncoder, CompareFunction, RenderPass, TextureFormat};

use super::pipelines::{DEPTH_FORMAT, ShadowInputs, binding, patch_pipeline};
use crate::draws::{DrawList, PageDraw};

/// `g_buffer` in `terrain_deferred.wgsl`.
const G_BUFFER: Target = Target { name: "terrain depth and height", format: TextureFormat::Rg32Float };

impl DrawList {
    /// The only page in view, if the deferred path can draw this frame.
    pub(super) fn deferred_page(&self, camera: &ViewPass) -> Option<&PageDraw> {
        let [page] = &self.pages[..] else { return None };
        let uses_builtin_light = !camera.view.is_plain && !camera.view.is_lit;
        // Contour lines need derivatives within their own triangle.
        let has_contours = page.baked.heights.is_some();
        (camera.samples == 1 && uses_builtin_light && !has_contours).then_some(page)
    }

    pub(super) fn record_deferred(
        &self,
        camera: &ViewPass,
        encoder: &mut CommandEncoder,
        page: &PageDraw,
        shadows: ShadowInputs,
    ) {
        let g_buffer = camera.texture(G_BUFFER);
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, PassKind::Terrain, &[Some(colour_attachment(&g_buffer, true))], Some(depth), |pass| {
            self.fill_g_buffer(camera, pass, page);
        });

        let surface = camera.texture(Target::SURFACE);
        let colours = [Some(camera.target.get_color_attachment()), Some(colour_attachment(&surface, true))];
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, PassKind::Terrain, &colours, Some(depth), |pass| {
            self.shade_g_buffer(camera, pass, page, shadows);
            self.draw_surroundings(camera, pass);
        });
    }

    fn fill_g_buffer(&self, camera: &ViewPass, pass: &mut RenderPass, page: &PageDraw) {
        let spec = patch_pipeline("g_buffer_vertex", "g_buffer_fragment")
            .target(G_BUFFER.format, None)
            .depth(DEPTH_FORMAT, CompareFunction::Greater, true)
            .cull(wgpu::Face::Back)
            .switch("HAS_CUTOUT", self.cutout.is_some());
        self.set_patch_buffers(camera, pass, &self.instances);
        camera.set_pipeline(pass, spec, self.geometry_bindings(camera, page.uniform));
        pass.draw_indexed(0..self.mesh.index_count, 0, page.instances.clone());
    }

    fn shade_g_buffer(&self, camera: &ViewPass, pass: &mut RenderPass, page: &PageDraw, shadows: ShadowInputs) {
        // The triangle lies at the depth of the sky, so the depth test skips the pixels where nothing has been drawn.
        let spec = PipelineSpec::new(TERRAIN, "fullscreen_rays_vertex", "deferred_fragment")
            .target(camera.format, None)
            .target(Target::SURFACE.format, None)
            .depth(DEPTH_FORMAT, CompareFunction::Less, false);
        let mut bindings = vec![
            (binding::VIEW, camera.scene_uniform.clone()),
            (binding::TERRAIN, camera.uniform(page.uniform)),
            (binding::SHADING_SAMPLER, Binding::Sampler(self.mesh.sampler.clone())),
            (binding::G_BUFFER, Binding::Texture(camera.texture(G_BUFFER))),
        ];
        let spec = self.with_shading(camera, page, shadows, spec, &mut bindings);
        camera.set_pipeline(pass, spec, bindings);
        pass.draw(0..3, 0..1);
    }
}
