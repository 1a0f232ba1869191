//! Shades the ground as its triangles are drawn. This works under MSAA, with any number of pages, and in any light.

use drape_render::{PassKind, ResolvedTarget, Target, ViewPass};
use wgpu::{CommandEncoder, RenderPass};

use super::pipelines::{ShadowInputs, patch_pipeline};
use crate::draws::DrawList;

impl DrawList {
    pub(super) fn record_forward(&self, camera: &ViewPass, encoder: &mut CommandEncoder, shadows: ShadowInputs) {
        let surface = ResolvedTarget::new(camera, Target::SURFACE);
        // Under the app's lights, the composite writes the camera's colours later, and needs the normals to do so.
        let normals = camera.view.is_lit.then(|| ResolvedTarget::new(camera, Target::NORMALS));
        let colours_or_normals = match &normals {
            Some(normals) => normals.attachment(true),
            None => camera.target.get_color_attachment(),
        };
        let attachments = [Some(colours_or_normals), Some(surface.attachment(true))];
        let depth = camera.depth.get_attachment(wgpu::StoreOp::Store);
        camera.record(encoder, PassKind::Terrain, &attachments, Some(depth), |pass| {
            self.draw_patches(camera, pass, shadows);
            self.draw_surroundings(camera, pass);
        });
    }

    fn draw_patches(&self, camera: &ViewPass, pass: &mut RenderPass, shadows: ShadowInputs) {
        let fragment = if camera.view.is_plain {
            "plain_fragment"
        } else if camera.view.is_lit {
            "material_fragment"
        } else {
            "patch_fragment"
        };
        let spec = self.opaque_pipeline(camera, patch_pipeline("patch_vertex", fragment)).cull(wgpu::Face::Back);
        self.set_patch_buffers(camera, pass, &self.instances);
        for page in &self.pages {
            let mut bindings = self.geometry_bindings(camera, page.uniform);
            let spec = self.with_shading(camera, page, shadows, spec.clone(), &mut bindings);
            camera.set_pipeline(pass, spec, bindings);
            pass.draw_indexed(0..self.mesh.index_count, 0, page.instances.clone());
        }
    }
}
