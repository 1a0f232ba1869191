//! Shades the ground as its triangles are drawn. This works under MSAA, with any number of pages and in any light.

use drape_render::{PassKind, ResolvedTarget, Target, View, ViewPass};
use wgpu::{CommandEncoder, RenderPass};

use super::{Shadows, patch_pipeline};
use crate::draws::Patches;

impl Patches {
    pub(super) fn record_forward(&self, camera: &ViewPass, encoder: &mut CommandEncoder, shadows: Shadows) {
        let surface = ResolvedTarget::new(camera, Target::SURFACE);
        let normals = camera.view.is_lit.then(|| ResolvedTarget::new(camera, Target::NORMALS));
        let first = match &normals {
            Some(normals) => normals.attachment(true),
            None => camera.target.get_color_attachment(),
        };
        let colours = [Some(first), Some(surface.attachment(true))];
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, PassKind::Terrain, &colours, Some(depth), |pass| {
            self.draw_ground(camera, pass, shadows);
            self.draw_surroundings(camera, pass);
        });
    }

    fn draw_ground(&self, camera: &ViewPass, pass: &mut RenderPass, shadows: Shadows) {
        let fragment = match camera.view {
            View { is_plain: true, .. } => "plain_fragment",
            View { is_lit: true, .. } => "material_fragment",
            _ => "patch_fragment",
        };
        let spec = self.solid(camera, patch_pipeline("patch_vertex", fragment)).cull(wgpu::Face::Back);
        self.set_buffers(camera, pass, &self.instances);
        for page in &self.pages {
            let mut bindings = self.bindings(camera, page.uniform);
            let spec = self.shading(camera, page, shadows, spec.clone(), &mut bindings);
            camera.set_pipeline(pass, spec, bindings);
            pass.draw_indexed(0..self.index_count(), 0, page.instances.clone());
        }
    }
}
