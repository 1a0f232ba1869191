//! What shaders need to read the built-in sun's shadows, and to draw into the shadow maps of the app's lights.

use bevy::math::{DMat3, DMat4, DVec3};
use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};

use crate::binding::Binding;
use crate::coordinates::world_from_map;
use crate::gpu::Gpu;
use crate::pass::Passes;
use crate::pipeline::PipelineSpec;
use crate::sun::Sun;
use crate::view::View;

/// A lower sun casts shadows of the same length as this one.
const MIN_SUN_ALTITUDE_DEG: f32 = 1.0;

/// A shadow map of the built-in sun. Each texel holds the height of the highest caster on one ray of sunlight.
///
/// Its texels grow with their distance from the centre. `in_shadow_map` in `light.wgsl` has the projection.
#[derive(Clone)]
pub struct ShadowMap {
    /// The depth texture.
    pub texture: wgpu::TextureView,
    /// Where the texels are finest, with the height exaggerated.
    pub centre: DVec3,
    /// Within this distance of the centre, the texels stay about as fine.
    pub radius_m: f64,
    /// The exaggerated heights that depths of zero and one stand for.
    pub heights_m: [f64; 2],
    /// The sun that the map is drawn for.
    pub sun: Sun,
}

/// `ShadowProjection` in `light.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ShadowProjection {
    across: [f32; 4],
    along: [f32; 4],
    depth: [f32; 4],
}

impl ShadowMap {
    /// Uploads the map's projection, for positions that are relative to the eye of `view`.
    pub fn uniform(&self, passes: &Passes, view: &View) -> Binding {
        let bearing = self.sun.bearing().as_dvec2();
        let altitude_rad = self.sun.altitude_deg.clamp(MIN_SUN_ALTITUDE_DEG, 90.0).to_radians();
        let shadow_length_per_m = f64::from(altitude_rad.tan().recip());
        let plane = |normal: DVec3, origin: DVec3| normal.extend(normal.dot(view.eye - origin)).as_vec4().into();
        let [low_m, high_m] = self.heights_m;
        passes.uniform(ShadowProjection {
            across: plane(bearing.perp().extend(0.0) / self.radius_m, self.centre),
            along: plane(bearing.extend(-shadow_length_per_m) / self.radius_m, self.centre),
            depth: plane(DVec3::Z / (high_m - low_m), DVec3::Z * low_m),
        })
    }
}

/// A resource of the render world with the samplers of `light.wgsl`, and textures to bind where there are no shadows.
#[derive(Resource)]
pub struct ShadowBindings {
    /// Baked light for ground that has no horizon, and sees the whole sky.
    pub open_ground: wgpu::TextureView,
    /// The sampler for the ground's baked light.
    pub sampler: wgpu::Sampler,
    empty_shadow_map: wgpu::TextureView,
    comparison_sampler: wgpu::Sampler,
}

impl ShadowBindings {
    pub(crate) fn new(gpu: &Gpu) -> Self {
        let empty_shadow_map =
            gpu.texture(UVec2::ONE, wgpu::TextureFormat::Depth16Unorm, wgpu::TextureUsages::TEXTURE_BINDING, 1);
        Self {
            open_ground: gpu.mipmapped_texture(UVec2::ONE, &[[0, u8::MAX]]),
            sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest),
            empty_shadow_map: empty_shadow_map.create_view(&default()),
            comparison_sampler: gpu.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: wgpu::FilterMode::Linear,
                min_filter: wgpu::FilterMode::Linear,
                compare: Some(wgpu::CompareFunction::GreaterEqual),
                ..default()
            }),
        }
    }

    /// All the bindings of `light.wgsl`, for the ground's baked light and a shadow map, either of which may be absent.
    pub fn bindings(
        &self,
        passes: &Passes,
        view: &View,
        ground_light: Option<&wgpu::TextureView>,
        shadow_map: Option<&ShadowMap>,
    ) -> [(u32, Binding); 5] {
        let (projection, depths) = match shadow_map {
            Some(map) => (map.uniform(passes, view), &map.texture),
            None => (passes.uniform(ShadowProjection::zeroed()), &self.empty_shadow_map),
        };
        [
            (10, Binding::Texture(ground_light.unwrap_or(&self.open_ground).clone())),
            (11, Binding::Sampler(self.sampler.clone())),
            (12, projection),
            (13, Binding::Texture(depths.clone())),
            (14, Binding::Sampler(self.comparison_sampler.clone())),
        ]
    }
}

/// Converts a light's view-projection matrix so that it takes exaggerated map positions.
fn light_from_exaggerated(light_from_world: DMat4) -> DMat4 {
    let [x, y, z] = DVec3::AXES.map(world_from_map);
    light_from_world * DMat4::from_mat3(DMat3::from_cols(x, y, z))
}

impl View {
    /// Converts the view-projection matrix of one of the app's lights so that it takes map positions.
    pub fn light_from_map(&self, light_from_world: DMat4) -> DMat4 {
        light_from_exaggerated(light_from_world) * DMat4::from_scale(self.scale())
    }

    /// Converts the view-projection matrix of one of the app's lights so that it takes the eye-relative positions that
    /// shaders work with. The result is in column order, ready for a uniform.
    pub fn light_from_eye(&self, light_from_world: DMat4) -> [f32; 16] {
        (light_from_exaggerated(light_from_world) * DMat4::from_translation(self.eye)).as_mat4().to_cols_array()
    }

    /// Completes a pipeline that draws into the shadow map of one of the app's lights.
    pub fn shadow_caster_pipeline(&self, spec: PipelineSpec, light_from_world: DMat4) -> PipelineSpec {
        // Only a directional light has an orthographic projection.
        let is_directional = light_from_world.row(3).truncate() == DVec3::ZERO;
        spec.depth(wgpu::TextureFormat::Depth32Float, wgpu::CompareFunction::GreaterEqual, true)
            .switch("IS_ORTHOGRAPHIC", self.orthographic_range_m.is_some())
            .switch("IS_SUN", is_directional)
    }
}
