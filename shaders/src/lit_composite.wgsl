// Lays the paint over the ground, and lights it as `bevy_pbr` lights a `StandardMaterial`.
// On the app's own ground the paint is blended over that. On drape's DEM it is the colour of the ground, and both are lit at once.

#import bevy_pbr::{mesh_types, pbr_functions, pbr_types, prepass_utils}
#import bevy_pbr::mesh_view_bindings::view
#ifdef SCREEN_SPACE_AMBIENT_OCCLUSION
#import bevy_pbr::mesh_view_bindings::screen_space_ambient_occlusion_texture
#import bevy_pbr::ssao_utils::ssao_multibounce
#endif

struct Composite {
    // These turn the ground's depth into the camera's.
    depth_factor: f32,
    depth_term: f32,
    // One if `unlit_paint` has been written. It is no switch, since paint would vanish while Bevy compiles another pipeline.
    unlit: f32,
}

@group(2) @binding(0) var<uniform> composite: Composite;
@group(2) @binding(1) var ground_depth: texture_depth_2d;
@group(2) @binding(2) var ground_samples: texture_2d<u32>;
@group(2) @binding(3) var paint: texture_2d<f32>;
@group(2) @binding(4) var unlit_paint: texture_2d<f32>;
@group(2) @binding(5) var surface: texture_2d<f32>;
@group(2) @binding(6) var normals: texture_2d<f32>;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

fn linear(srgb: vec3f) -> vec3f {
    return select(pow((srgb + 0.055) / 1.055, vec3f(2.4)), srgb / 12.92, srgb <= vec3f(0.04045));
}

// Zero where there is no ground, and outside the view.
fn depth_at(fragment: vec2f) -> f32 {
    let is_inside = all(fragment > view.viewport.xy) && all(fragment < view.viewport.xy + view.viewport.zw);
    let depth = textureLoad(ground_depth, vec2i(fragment), 0);
    return select(0.0, depth * composite.depth_factor + composite.depth_term, is_inside && depth > 0.0);
}

fn view_position(fragment: vec2f, depth: f32) -> vec3f {
    let across = ((fragment - view.viewport.xy) / view.viewport.zw - 0.5) * vec2f(2.0, -2.0);
    let position = view.view_from_clip * vec4f(across, depth, 1.0);
    return position.xyz / position.w;
}

// The step over the ground for a step on screen, from the side that is more likely on the same face.
fn tangent(fragment: vec2f, depth: f32, step: vec2f) -> vec3f {
    let before = depth - depth_at(fragment - step);
    let after = depth_at(fragment + step) - depth;
    let change = select(before, after, abs(after) < abs(before));
    return view_position(fragment + step, depth + select(0.0, change, abs(change) < 0.5 * depth)) - view_position(fragment, depth);
}

fn face_normal(fragment: vec2f, depth: f32) -> vec3f {
    let normal = cross(tangent(fragment, depth, vec2f(0.0, 1.0)), tangent(fragment, depth, vec2f(1.0, 0.0)));
    return normalize((view.world_from_view * vec4f(normalize(normal), 0.0)).xyz);
}

struct Masked {
    @location(0) colour: vec4f,
    @builtin(sample_mask) samples: u32,
}

@fragment
fn fragment(@builtin(position) position: vec4f) -> Masked {
    let pixel = vec2i(position.xy);
    let samples = textureLoad(ground_samples, pixel, 0).x;
#ifdef GROUND_IS_DEM
    // Buildings and the DEM's sides are lit here too, but take no paint.
    let normal = textureLoad(normals, pixel, 0);
    let painted = saturate(normal.a / max(textureLoad(surface, pixel, 0).a, 1e-3));
#else
    let painted = 1.0;
#endif
    let colour = textureLoad(paint, pixel, 0) * painted;
    let depth = depth_at(position.xy);
    var input = pbr_types::pbr_input_new();
    input.world_normal = face_normal(position.xy, depth);
    input.N = input.world_normal;
#ifdef GROUND_IS_DEM
    let ground = textureLoad(surface, pixel, 0);
    let alpha = 1.0;
    let albedo = colour.rgb + ground.rgb / max(ground.a, 1e-3) * (1.0 - colour.a);
    input.N = normalize(normal.xyz);
    // Bare ground is matt.
    input.material.perceptual_roughness = mix(1.0, input.material.perceptual_roughness, colour.a);
#else
    let alpha = colour.a;
    let albedo = colour.rgb / max(colour.a, 1e-3);
#ifdef NORMAL_PREPASS
    // A mesh that is not in the prepass leaves the normal of whatever is behind it.
    let smooth_normal = prepass_utils::prepass_normal(position, firstTrailingBit(samples | 128u));
    input.N = select(input.N, smooth_normal, dot(smooth_normal, input.N) > 0.5);
#endif
#endif
    if samples == 0u || alpha == 0.0 {
        discard;
    }
    input.material.base_color = vec4f(linear(saturate(albedo)), 1.0);
    input.material.flags |= pbr_types::STANDARD_MATERIAL_FLAGS_FOG_ENABLED_BIT;
#ifdef RECEIVES_SHADOWS
    input.flags = mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT;
#endif
    input.frag_coord = vec4f(position.xy, depth, 1.0);
    input.world_position = view.world_from_view * vec4f(view_position(position.xy, depth), 1.0);
    input.is_orthographic = view.clip_from_view[3].w == 1.0;
    input.V = pbr_functions::calculate_view(input.world_position, input.is_orthographic);
#ifdef SCREEN_SPACE_AMBIENT_OCCLUSION
#ifndef GROUND_IS_DEM
    let openness = textureLoad(screen_space_ambient_occlusion_texture, pixel, 0).x;
    input.diffuse_occlusion = ssao_multibounce(openness, input.material.base_color.rgb);
#endif
#endif

    let unlit_share = saturate(painted * composite.unlit * textureLoad(unlit_paint, pixel, 0).x / alpha);
    let lit = mix(pbr_functions::apply_pbr_lighting(input), input.material.base_color, unlit_share);
    return Masked(vec4f(pbr_functions::main_pass_post_lighting_processing(input, lit).rgb * alpha, alpha), samples);
}
