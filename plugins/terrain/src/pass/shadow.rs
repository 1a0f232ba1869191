//! Draws the ground into the shadow maps of the app's lights.

use bevy::math::{DMat4, DVec4};
use drape_render::{Binding, Box3, Passes, View};
use wgpu::RenderPass;

use super::pipelines::{binding, patch_pipeline};
use crate::draws::TerrainDraws;

/// Without this bias, slopes that the light grazes would shadow themselves in stripes.
const SLOPE_SCALED_DEPTH_BIAS: f32 = -2.0;

impl TerrainDraws {
    /// Draws the depth of the patches that `view` has selected into the shadow map of a light.
    pub fn cast_shadow(&self, passes: &Passes, pass: &mut RenderPass, view: &View, light_from_world: DMat4) {
        let Some(list) = &self.0 else { return };
        let light_from_map = view.light_from_map(light_from_world);
        let casters: Vec<_> = std::iter::zip(&list.instances, &list.bounds)
            .filter(|&(_, &bounds)| may_be_in_frustum(light_from_map, bounds))
            .map(|(&instance, _)| instance)
            .collect();
        if casters.is_empty() {
            return;
        }

        let mut spec = view.shadow_caster_pipeline(patch_pipeline("shadow_vertex", ""), light_from_world);
        if let Some(depth) = &mut spec.depth {
            depth.bias.slope_scale = SLOPE_SCALED_DEPTH_BIAS;
        }
        let bindings = vec![
            (binding::VIEW, passes.view_uniform(view)),
            (binding::TERRAIN, passes.uniform(list.uniform)),
            (binding::PATCH_HEIGHTS, Binding::Buffer(list.patch_heights.clone())),
            (binding::LIGHT_FROM_EYE, passes.uniform(view.light_from_eye(light_from_world))),
        ];
        passes.set_pipeline(pass, spec, bindings);
        list.set_patch_buffers(passes, pass, &casters);
        pass.draw_indexed(0..list.mesh.index_count, 0, 0..casters.len() as u32);
    }
}

/// Whether a box may be within the four side planes of a light's frustum. The near and far planes are not tested.
fn may_be_in_frustum(light_from_map: DMat4, bounds: Box3) -> bool {
    let corners = bounds.corners().map(|corner| light_from_map * corner.extend(1.0));
    let sides = [DVec4::X, DVec4::NEG_X, DVec4::Y, DVec4::NEG_Y];
    sides.into_iter().all(|side| corners.iter().any(|corner| corner.dot(side) <= corner.w))
}
