//! Drape's own sun, the app's lights, and the shadows that the ground and the buildings hand each other.

use bevy::math::{DMat3, DMat4, DVec3};
use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};

use crate::{Binding, DrapeSettings, Gpu, Passes, PipelineSpec, View, world_from_map};

/// A shadow fades over so many degrees of the sun's altitude, and over this share of that altitude, to either side.
const PENUMBRA_DEG: f32 = 0.35;
const PENUMBRA_SHARE: f32 = 0.04;
/// A few steps of a texture's eight bits, so that those do not show.
const LEAST_PENUMBRA: f32 = 3.0 / 255.0;

/// Where drape's own sun stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sun {
    /// Clockwise from north.
    pub azimuth_deg: f32,
    /// Negative at night.
    pub altitude_deg: f32,
}

/// How high a horizon is, from 0 to 1, by its rise over its distance. Low ones have the finest steps, as their
/// shadows are the longest.
#[inline]
pub fn packed_horizon(slope: f32) -> f32 {
    (slope.max(0.0) / (1.0 + slope.max(0.0))).sqrt()
}

impl Sun {
    pub(crate) fn of(settings: &DrapeSettings) -> Self {
        let sound = |degrees: f32| if degrees.is_finite() { degrees } else { 0.0 };
        Self { azimuth_deg: sound(settings.sun_azimuth_deg), altitude_deg: sound(settings.sun_altitude_deg) }
    }

    /// The way to it on the map.
    pub fn bearing(self) -> Vec2 {
        Vec2::from(self.azimuth_deg.to_radians().sin_cos())
    }

    /// The way to it: east, north and up.
    pub fn direction(self) -> Vec3 {
        let (up, level) = self.altitude_deg.to_radians().sin_cos();
        (self.bearing() * level).extend(up)
    }

    /// The [`packed_horizon`]s of the true ground at which it starts to be hidden, and at which it is gone.
    pub(crate) fn penumbra(self, exaggeration: f64) -> [f32; 2] {
        let half_deg = PENUMBRA_DEG + PENUMBRA_SHARE * self.altitude_deg.abs();
        let [first, last] = [self.altitude_deg - half_deg, self.altitude_deg + half_deg]
            .map(|degrees| packed_horizon(degrees.clamp(0.0, 89.9).to_radians().tan() / exaggeration as f32));
        [first, last.max(first + LEAST_PENUMBRA)]
    }
}

/// How high the buildings' shadows reach, as seen from the sun. `light.wgsl` has its projection.
#[derive(Clone)]
pub struct ShadowMap {
    /// Its depths.
    pub texture: wgpu::TextureView,
    /// Where its texels are finest, with the height exaggerated.
    pub centre: DVec3,
    /// They stay about as fine within this.
    pub radius_m: f64,
    /// The exaggerated heights that depths of zero and one stand for.
    pub heights_m: [f64; 2],
    /// The sun that it is for.
    pub sun: Sun,
}

/// `Shadows` in `light.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ShadowUniform {
    across: [f32; 4],
    along: [f32; 4],
    depth: [f32; 4],
}

impl ShadowMap {
    /// Its projection, for positions that count from the eye of `view`.
    pub fn uniform(&self, passes: &Passes, view: &View) -> Binding {
        const LOWEST_SUN_DEG: f32 = 1.0;
        let bearing = self.sun.bearing().as_dvec2();
        let length_per_height = f64::from(self.sun.altitude_deg.clamp(LOWEST_SUN_DEG, 90.0).to_radians().tan().recip());
        let plane = |axis: DVec3, origin: DVec3| axis.extend(axis.dot(view.eye - origin)).as_vec4().into();
        let [low_m, high_m] = self.heights_m;
        passes.uniform(ShadowUniform {
            across: plane(bearing.perp().extend(0.0) / self.radius_m, self.centre),
            along: plane(bearing.extend(-length_per_height) / self.radius_m, self.centre),
            depth: plane(DVec3::Z / (high_m - low_m), DVec3::Z * low_m),
        })
    }
}

/// What shaders need to read shadows, and what they are bound to where there are none.
#[derive(Resource)]
pub struct ShadowBindings {
    /// Ground with no horizon, under an open sky.
    pub open_ground: wgpu::TextureView,
    /// For the light of the ground.
    pub sampler: wgpu::Sampler,
    no_buildings: wgpu::TextureView,
    comparison: wgpu::Sampler,
}

impl ShadowBindings {
    pub(crate) fn new(gpu: &Gpu) -> Self {
        let (linear, usage) = (wgpu::FilterMode::Linear, wgpu::TextureUsages::TEXTURE_BINDING);
        Self {
            open_ground: gpu.mipmapped_texture(UVec2::ONE, &[[0, u8::MAX]]),
            sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest),
            no_buildings: gpu.texture(UVec2::ONE, wgpu::TextureFormat::Depth16Unorm, usage, 1).create_view(&default()),
            comparison: gpu.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: linear,
                min_filter: linear,
                compare: Some(wgpu::CompareFunction::GreaterEqual),
                ..default()
            }),
        }
    }

    /// All that `light.wgsl` binds.
    pub fn bindings(
        &self,
        passes: &Passes,
        view: &View,
        ground: Option<&wgpu::TextureView>,
        buildings: Option<&ShadowMap>,
    ) -> [(u32, Binding); 5] {
        let projection = buildings.map(|map| map.uniform(passes, view));
        [
            (10, Binding::Texture(ground.unwrap_or(&self.open_ground).clone())),
            (11, Binding::Sampler(self.sampler.clone())),
            (12, projection.unwrap_or_else(|| passes.uniform(ShadowUniform::zeroed()))),
            (13, Binding::Texture(buildings.map_or(&self.no_buildings, |map| &map.texture).clone())),
            (14, Binding::Sampler(self.comparison.clone())),
        ]
    }
}

/// From the map's axes, with heights exaggerated, to the shadow map of one of the app's lights.
fn light_from_exaggerated(light_from_world: DMat4) -> DMat4 {
    let [x, y, z] = DVec3::AXES.map(world_from_map);
    light_from_world * DMat4::from_mat3(DMat3::from_cols(x, y, z))
}

impl View {
    /// From the map to the shadow map of one of the app's lights.
    pub fn light_from_map(&self, light_from_world: DMat4) -> DMat4 {
        light_from_exaggerated(light_from_world) * DMat4::from_scale(self.scale())
    }

    /// The same from the positions that shaders have.
    pub fn light_from_eye(&self, light_from_world: DMat4) -> [f32; 16] {
        (light_from_exaggerated(light_from_world) * DMat4::from_translation(self.eye)).as_mat4().to_cols_array()
    }

    /// Makes a pipeline draw into such a map.
    pub fn shadow_caster_pipeline(&self, spec: PipelineSpec, light_from_world: DMat4) -> PipelineSpec {
        spec.depth(wgpu::TextureFormat::Depth32Float, wgpu::CompareFunction::GreaterEqual, true)
            .switch("IS_ORTHOGRAPHIC", self.orthographic_range_m.is_some())
            .switch("IS_SUN", light_from_world.row(3).truncate() == DVec3::ZERO)
    }
}
