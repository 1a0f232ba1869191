// Drape's own light: a sun, which the ground and the buildings may hide, and the sky.
// It is a map maker's light. Level ground in the sun is as bright at dusk as at noon, so that colours match the legend,
// and shade is never so dark that it cannot be read.

// Each is a plane, whose distance from a position is one of its coordinates in the buildings' shadow map.
struct Shadows {
    across: vec4f,
    along: vec4f,
    depth: vec4f,
}

// The packed horizon towards the sun, and how much of the sky is open.
@group(0) @binding(10) var ground_light: texture_2d<f32>;
@group(0) @binding(11) var ground_light_sampler: sampler;
@group(0) @binding(12) var<uniform> shadows: Shadows;
@group(0) @binding(13) var shadow_map: texture_depth_2d;
@group(0) @binding(14) var shadow_sampler: sampler_comparison;

override HAS_GROUND_SHADOWS = false;
override HAS_BUILDING_SHADOWS = false;

const LEVEL_SKYLIGHT = 0.63;
const LEVEL_SUNLIGHT = 0.33;
// The shadow map reaches the hyperbolic sine of this, in radii. `buildings/shadows.rs` has both.
const SHADOW_REACH = 3.4;
const SHADOW_TEXELS = 4096.0;

struct Light {
    brightness: f32,
    // From zero in the shade, which is blue, to one in the sun.
    sunshine: f32,
}

// How much a place gets of each.
struct Exposure {
    sun: f32,
    sky: f32,
}

// Texels grow with their distance from the middle, much as pixels do. So one map serves where cascades would take several.
fn in_shadow_map(p: vec3f) -> vec3f {
    let position = vec4f(p, 1.0);
    let radii = vec2f(dot(shadows.across, position), dot(shadows.along, position));
    return vec3f(asinh(radii) / SHADOW_REACH, dot(shadows.depth, position));
}

fn clear_of_buildings(p: vec3f) -> f32 {
    let place = in_shadow_map(p);
    // The frames of a still picture each look a little aside, and so soften the texels.
    let uv = place.xy * vec2f(0.5, -0.5) + 0.5 + view.jitter_px * (2.0 / SHADOW_TEXELS);
    let is_clear = textureSampleCompareLevel(shadow_map, shadow_sampler, uv, max(place.z, 0.0) + 2.0 / 65535.0);
    return max(is_clear, saturate(10.0 * max(abs(place.x), abs(place.y)) - 9.0));
}

// With nothing in the way but the night.
fn open_exposure() -> Exposure {
    return Exposure(saturate(view.sun.z * 60.0), 1.0);
}

// `baked` is a texel of `ground_light`.
fn exposure_at(p: vec3f, baked: vec2f) -> Exposure {
    var exposure = open_exposure();
    if HAS_GROUND_SHADOWS {
        exposure.sun *= 1.0 - smoothstep(view.penumbra.x, view.penumbra.y, baked.x);
        exposure.sky = baked.y;
    }
    if HAS_BUILDING_SHADOWS {
        exposure.sun *= clear_of_buildings(p);
    }
    return exposure;
}

fn light_on(normal: vec3f, exposure: Exposure) -> Light {
    // The sky is brighter on the sun's side, so shaded slopes keep their relief.
    let skylight = (LEVEL_SKYLIGHT + 0.18 * dot(normal.xy, view.sun.xy)) * (0.62 + 0.38 * exposure.sky);
    // As a share of what level ground gets, and compressed, since a slope gets many times that from a low sun.
    let facing = max(dot(normal, view.sun), 0.0) / max(view.sun.z, 0.05);
    let sunlight = exposure.sun * facing / (0.45 + 0.55 * facing);
    let brightness = skylight + LEVEL_SUNLIGHT * sunlight;
    return Light(min(brightness, min(0.64 + 0.32 * brightness, 1.0)), saturate(sunlight));
}

// What a colour is multiplied by.
fn illumination(light: Light) -> vec3f {
    let sunny = mix(vec3f(1.0), vec3f(1.12, 1.0, 0.84), view.warmth);
    return light.brightness * mix(vec3f(0.86, 0.96, 1.18), sunny, light.sunshine);
}

fn shade_with_haze(albedo: vec3f, light: Light, clear: f32) -> vec4f {
    return to_target_space(vec4f(mix(HAZE, saturate(albedo * illumination(light)), clear), 1.0));
}

// The first target is the camera's or, under the app's lights, that of the normals. `targets.rs` says what they hold.
struct SurfaceOutput {
    @location(0) first: vec4f,
    @location(1) surface: vec4f,
}

fn material_output(albedo: vec3f, normal: vec3f, takes_paint: bool) -> SurfaceOutput {
    return SurfaceOutput(vec4f(normal.x, normal.z, -normal.y, f32(takes_paint)), vec4f(albedo, 1.0));
}
