// Extruded polygons. `buildings/mesh.rs` says how their corners are shared.

struct Standing {
    // From metres to the ground's baked light, by columns.
    uv_from_metres: vec4f,
    uv_at_eye: vec2f,
    // A block that is smaller on screen has sunk into the ground.
    least_px: f32,
}

@group(0) @binding(5) var<uniform> standing: Standing;
@group(0) @binding(6) var<uniform> light_from_eye: mat4x4f;

override IS_PLAIN = false;
// The light whose shadow is drawn is directional.
override IS_SUN = false;

// A block stands at its full height from so many times its least size.
const FULL_HEIGHT = 1.6;
// The foot of a wall sees less of the sky, up to this height.
const STREET_DEPTH_M = 14.0;

struct Corner {
    @location(0) at: vec2i,
    // Its height, that of the block's foot, and the block's size. That is negative if it is not in the ground.
    @location(1) metres: vec3f,
    @location(2) normal: vec2f,
    @location(3) paint: u32,
}

struct Face {
    @builtin(position) @invariant position: vec4f,
    @location(0) p: vec3f,
    @location(1) above_foot_m: f32,
    @location(2) clarity: f32,
    @location(3) @interpolate(flat) normal: vec2f,
    @location(4) @interpolate(flat) colour: vec3f,
}

fn corner_position(corner: Corner) -> vec3f {
    let across = across_m(vec4u(bitcast<vec2u>(corner.at), 0u, 0u));
    let heights = corner.metres.xy * view.exaggeration - view.eye_height_m;
    let foot = vec3f(across, heights.y);
    let pixel = pixel_m(foot);
    // The drawn ground may be a little under the true one.
    let buried = foot.z - select(0.0, view.ground_error_px * pixel, corner.metres.z > 0.0);
    let grown = (abs(corner.metres.z) / pixel - standing.least_px) / max((FULL_HEIGHT - 1.0) * standing.least_px, 1e-6);
    let share = saturate(grown) * presence(paint_at(corner.paint), foot) * f32(heights.x > heights.y);
    return vec3f(across, mix(buried, heights.x, share));
}

@vertex
fn face_vertex(corner: Corner) -> Face {
    let p = corner_position(corner);
    let colour = unpack4x8unorm(paint_at(corner.paint).colour).rgb;
    return Face(project(p), p, corner.metres.x - corner.metres.y, haze_transmittance(length(p)), corner.normal, colour);
}

@vertex
fn shadow_vertex(corner: Corner) -> @builtin(position) vec4f {
    let place = in_shadow_map(corner_position(corner));
    return vec4f(place.xy, saturate(place.z), 1.0);
}

@vertex
fn app_shadow_vertex(corner: Corner) -> @builtin(position) vec4f {
    let position = light_from_eye * vec4f(corner_position(corner), 1.0);
    return vec4f(position.xy, select(position.z, min(position.z, 1.0), IS_SUN), position.w);
}

fn normal_of(in: Face) -> vec3f {
    return vec3f(in.normal, f32(all(in.normal == vec2f(0.0))));
}

@fragment
fn face_fragment(in: Face) -> @location(0) vec4f {
    if IS_PLAIN {
        return to_target_space(vec4f(in.colour, 1.0) * layer.opacity);
    }
    let uv = standing.uv_at_eye + standing.uv_from_metres.xy * in.p.x + standing.uv_from_metres.zw * in.p.y;
    var exposure = exposure_at(in.p, textureSampleLevel(ground_light, ground_light_sampler, uv, 0.0).xy);
    let normal = normal_of(in);
    // A wall sees half of the sky, and less down in the street.
    exposure.sky *= mix(0.45 + 0.65 * saturate(in.above_foot_m / STREET_DEPTH_M), 1.0, normal.z);
    var light = light_on(normal, exposure);
    // Even in the sun, each wall is set off from its roof and from the next.
    light.brightness *= mix(0.86 + 0.12 * dot(normal.xy, view.sun.xy), 1.0, normal.z);
    // Walls are mostly in shade, and are paler to make up for it.
    let albedo = mix(in.colour, vec3f(1.0), 0.18 * (1.0 - normal.z));
    let shown = mix(saturate(albedo * illumination(light)), in.colour, layer.unlit);
    return to_target_space(vec4f(mix(HAZE, shown, in.clarity), 1.0) * layer.opacity);
}

@fragment
fn material_fragment(in: Face) -> SurfaceOutput {
    return material_output(in.colour, normal_of(in), false);
}
