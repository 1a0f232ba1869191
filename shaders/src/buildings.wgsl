// Draws extruded polygons. `buildings/mesh.rs` in `drape_vector` explains how their faces share vertices.

// Matches `BuildingsUniform` in `drape_vector`.
struct Buildings {
    // Maps metres from the eye to the UV of the terrain's baked light: a 2×2 matrix by columns, and an offset.
    light_uv_from_metres: vec4f,
    light_uv_at_eye: vec2f,
    // A building that is smaller than this on screen has sunk into the ground.
    min_size_px: f32,
}

@group(0) @binding(5) var<uniform> buildings: Buildings;
// The projection into the shadow map of one of the app's lights.
@group(0) @binding(6) var<uniform> light_from_eye: mat4x4f;

// Whether faces get their exact colours, with no light or haze.
override IS_PLAIN = false;
// Whether the light that `app_shadow_vertex` draws for is directional.
override IS_SUN = false;

// A building reaches its full height at this multiple of `buildings.min_size_px`.
const FULL_HEIGHT_SIZE = 1.6;
// Up to this height above its base, a wall sees less of the sky.
const STREET_DEPTH_M = 14.0;

// Matches `BuildingVertex` in `drape_vector`.
struct BuildingVertex {
    @location(0) position: vec2i,
    @location(1) height_m: f32,
    // The height of the building's base.
    @location(2) base_m: f32,
    // The building's size, for its level of detail. It is negated if the building does not stand on the ground.
    @location(3) size_m: f32,
    // The east and north parts of a wall's normal. Both are 0 on a roof.
    @location(4) normal: vec2f,
    @location(5) paint_index: u32,
}

struct Face {
    @builtin(position) @invariant position: vec4f,
    // In metres from the eye.
    @location(0) p: vec3f,
    @location(1) above_base_m: f32,
    // From `haze_transmittance`.
    @location(2) transmittance: f32,
    @location(3) @interpolate(flat) normal: vec2f,
    @location(4) @interpolate(flat) colour: vec3f,
}

// The position of a vertex. Its building sinks into the ground as it gets small on screen, or as its paint fades.
fn vertex_position(vertex: BuildingVertex) -> vec3f {
    let base = position_from_eye(vertex.position, vertex.base_m);
    let full_z = vertex.height_m * view.exaggeration - view.eye_height_m;
    let pixel_size = pixel_m(base);
    // The terrain's mesh may be a little below the true ground, so walls reach down by its error.
    let sunken_z = base.z - select(0.0, view.ground_error_px * pixel_size, vertex.size_m > 0.0);
    let size_px = abs(vertex.size_m) / pixel_size;
    let growth = (size_px - buildings.min_size_px) / max((FULL_HEIGHT_SIZE - 1.0) * buildings.min_size_px, 1e-6);
    let fraction = saturate(growth) * distance_fade(load_paint(vertex.paint_index), base) * f32(full_z > base.z);
    return vec3f(base.xy, mix(sunken_z, full_z, fraction));
}

@vertex
fn face_vertex(vertex: BuildingVertex) -> Face {
    let p = vertex_position(vertex);
    let colour = unpack4x8unorm(load_paint(vertex.paint_index).colour).rgb;
    return Face(project(p), p, vertex.height_m - vertex.base_m, haze_transmittance(length(p)), vertex.normal, colour);
}

// Draws into the shadow map of drape's own sun.
@vertex
fn shadow_vertex(vertex: BuildingVertex) -> @builtin(position) vec4f {
    let projected = in_shadow_map(vertex_position(vertex));
    return vec4f(projected.xy, saturate(projected.z), 1.0);
}

// Draws into the shadow map of one of the app's lights.
@vertex
fn app_shadow_vertex(vertex: BuildingVertex) -> @builtin(position) vec4f {
    let position = light_from_eye * vec4f(vertex_position(vertex), 1.0);
    return vec4f(position.xy, select(position.z, min(position.z, 1.0), IS_SUN), position.w);
}

fn face_normal(in: Face) -> vec3f {
    return vec3f(in.normal, f32(all(in.normal == vec2f(0.0))));
}

// Shades a face with drape's own sun.
@fragment
fn face_fragment(in: Face) -> @location(0) vec4f {
    if IS_PLAIN {
        return to_target_space(vec4f(in.colour, 1.0) * layer.opacity);
    }
    let uv_from_metres = buildings.light_uv_from_metres;
    let uv = buildings.light_uv_at_eye + uv_from_metres.xy * in.p.x + uv_from_metres.zw * in.p.y;
    var exposure = exposure_at(in.p, textureSampleLevel(ground_light, ground_light_sampler, uv, 0.0).xy);
    let normal = face_normal(in);
    // A wall sees half of the sky, and less than that down in the street.
    exposure.sky *= mix(0.45 + 0.65 * saturate(in.above_base_m / STREET_DEPTH_M), 1.0, normal.z);
    var light = light_on(normal, exposure);
    // Walls are darkened by their direction, so that even in full sun they differ from the roof and from each other.
    light.brightness *= mix(0.86 + 0.12 * dot(normal.xy, view.sun.xy), 1.0, normal.z);
    // Walls are mostly in shade, so they get a paler colour to make up for it.
    let albedo = mix(in.colour, vec3f(1.0), 0.18 * (1.0 - normal.z));
    let colour = mix(saturate(albedo * illumination(light)), in.colour, layer.unlit);
    return to_target_space(vec4f(mix(HAZE, colour, in.transmittance), 1.0) * layer.opacity);
}

// Writes a face's colour and normal, for the app's lights to shade in the composite.
@fragment
fn material_fragment(in: Face) -> SurfaceOutput {
    return material_output(in.colour, face_normal(in), false);
}
