// The built-in light: a sun, which the ground and the buildings may hide, and the sky. It needs `view.wgsl`.
//
// This is a cartographer's light rather than a physical one. Level ground in the sun is as bright at dusk as at noon,
// so that colours match the legend, and shade is never too dark to read.

// Three planes. The signed distance of a position from each is one of its coordinates in the shadow map.
struct ShadowProjection {
    // Across and along the sun's bearing, in radii of the map.
    across: vec4f,
    along: vec4f,
    // The height, from 0 to 1.
    depth: vec4f,
}

// x: how high the horizon is towards the sun, as `packed_horizon` in `drape_render` encodes it.
// y: the visible fraction of the sky.
@group(0) @binding(10) var ground_light: texture_2d<f32>;
@group(0) @binding(11) var ground_light_sampler: sampler;
@group(0) @binding(12) var<uniform> shadow_projection: ShadowProjection;
@group(0) @binding(13) var shadow_map: texture_depth_2d;
@group(0) @binding(14) var shadow_sampler: sampler_comparison;

override HAS_GROUND_SHADOWS = false;
override HAS_BUILDING_SHADOWS = false;

// The brightness that level, open ground gets from the sky and from the sun.
const LEVEL_SKYLIGHT = 0.63;
const LEVEL_SUNLIGHT = 0.33;
// The shadow map reaches `sinh(SHADOW_REACH)` radii from its centre. This constant and the next must match
// `MAP_REACH` and `MAP_TEXELS` in `buildings/shadows.rs` of `drape_vector`.
const SHADOW_REACH = 3.4;
const SHADOW_TEXELS = 4096.0;

// The light that falls on a surface.
struct Light {
    brightness: f32,
    // From zero in the shade, which is bluish, to one in full sun.
    sunshine: f32,
}

// How much of the sun and of the sky a place can see, each from 0 to 1.
struct Exposure {
    sun: f32,
    sky: f32,
}

// Converts a position to the clip space of the shadow map.
// Texels grow with their distance from the centre, much as pixels do, so one map does the work of several cascades.
fn in_shadow_map(position: vec3f) -> vec3f {
    let point = vec4f(position, 1.0);
    let radii = vec2f(dot(shadow_projection.across, point), dot(shadow_projection.along, point));
    return vec3f(asinh(radii) / SHADOW_REACH, dot(shadow_projection.depth, point));
}

// How much of the sun the buildings leave at a position. Their shadows fade out over the outer tenth of the map.
fn sun_past_buildings(position: vec3f) -> f32 {
    let clip = in_shadow_map(position);
    // Each frame of a still picture samples a little to one side, so their mean softens the texels.
    let uv = clip.xy * vec2f(0.5, -0.5) + 0.5 + view.jitter_px * (2.0 / SHADOW_TEXELS);
    // The bias is two steps of the map's 16 bits.
    let unshadowed = textureSampleCompareLevel(shadow_map, shadow_sampler, uv, max(clip.z, 0.0) + 2.0 / 65535.0);
    let edge_fade = saturate(10.0 * max(abs(clip.x), abs(clip.y)) - 9.0);
    return max(unshadowed, edge_fade);
}

// The exposure of a place that nothing shades. The sun still fades out over the last degree before it sets.
fn open_exposure() -> Exposure {
    return Exposure(saturate(view.sun.z * 60.0), 1.0);
}

// The exposure at a position. `baked` is the texel of `ground_light` there.
fn exposure_at(position: vec3f, baked: vec2f) -> Exposure {
    var exposure = open_exposure();
    if HAS_GROUND_SHADOWS {
        exposure.sun *= 1.0 - smoothstep(view.penumbra.x, view.penumbra.y, baked.x);
        exposure.sky = baked.y;
    }
    if HAS_BUILDING_SHADOWS {
        exposure.sun *= sun_past_buildings(position);
    }
    return exposure;
}

// The light on a surface with this normal and exposure.
fn light_on(normal: vec3f, exposure: Exposure) -> Light {
    // The sky is brighter on the sun's side, so slopes in the shade keep their relief.
    let skylight = (LEVEL_SKYLIGHT + 0.18 * dot(normal.xy, view.sun.xy)) * (0.62 + 0.38 * exposure.sky);
    // Sunlight is measured against what level ground gets. It is compressed, since under a low sun a slope gets many
    // times as much.
    let relative_sunlight = max(dot(normal, view.sun), 0.0) / max(view.sun.z, 0.05);
    let sunlight = exposure.sun * relative_sunlight / (0.45 + 0.55 * relative_sunlight);
    let brightness = skylight + LEVEL_SUNLIGHT * sunlight;
    // Highlights roll off before they clip.
    return Light(min(brightness, min(0.64 + 0.32 * brightness, 1.0)), saturate(sunlight));
}

// The colour of the light, which an albedo is multiplied by.
fn illumination(light: Light) -> vec3f {
    let shade_tint = vec3f(0.86, 0.96, 1.18);
    let sun_tint = mix(vec3f(1.0), vec3f(1.12, 1.0, 0.84), view.warmth);
    return light.brightness * mix(shade_tint, sun_tint, light.sunshine);
}

// The final colour of an opaque surface, ready for the target. `transmittance` comes from `haze_transmittance`.
fn shade_with_haze(albedo: vec3f, light: Light, transmittance: f32) -> vec4f {
    return to_target_space(vec4f(mix(HAZE, saturate(albedo * illumination(light)), transmittance), 1.0));
}

// What the DEM and the buildings write. `Target` in `drape_render` describes the textures.
struct SurfaceOutput {
    // The camera's colour or, under the app's lights, `Target::NORMALS`.
    @location(0) colour_or_normal: vec4f,
    // `Target::SURFACE`.
    @location(1) surface: vec4f,
}

// The output under the app's lights, which the lit composite shades later. The normal is converted to Bevy's axes.
fn material_output(albedo: vec3f, normal: vec3f, takes_paint: bool) -> SurfaceOutput {
    return SurfaceOutput(vec4f(normal.x, normal.z, -normal.y, f32(takes_paint)), vec4f(albedo, 1.0));
}
