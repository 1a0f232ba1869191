//! Draws the ground into the shadow maps of the app's lights.

use bevy::math::{DMat4, DVec4};
use drape_render::{Binding, Box3, Passes, View};
use wgpu::RenderPass;

use super::patch_pipeline;
use crate::draws::TerrainDraws;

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
        let mut spec = view.shadow_caster_pipeline(patch_pipeline("shadow_vertex", ""), light_from_world);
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
