// Lays the paint over the ground, and lights it as `bevy_pbr` lights a `StandardMaterial`.
//
// On the app's own ground, which is already lit, the lit paint is blended over it. On drape's DEM (`GROUND_IS_DEM`),
// the paint is mixed into the ground's albedo, and the two are lit together.
//
// Bevy compiles this file by itself, so `view` here is Bevy's view uniform, and not the one in `view.wgsl`.

#import bevy_pbr::{mesh_types, pbr_functions, pbr_types, prepass_utils}
#import bevy_pbr::mesh_view_bindings::view
#ifdef SCREEN_SPACE_AMBIENT_OCCLUSION
#import bevy_pbr::mesh_view_bindings::screen_space_ambient_occlusion_texture
#import bevy_pbr::ssao_utils::ssao_multibounce
#endif

struct Composite {
    // These convert a value of `ground_depth` to the depth that the camera's own buffer would have.
    depth_scale: f32,
    depth_offset: f32,
    // One if `unlit_paint` has been written, and otherwise zero. It is not a shader def, because the paint would vanish
    // while Bevy compiled the other pipeline.
    has_unlit: f32,
}

// `Target` in `drape_render` describes these textures.
@group(2) @binding(0) var<uniform> composite: Composite;
@group(2) @binding(1) var ground_depth: texture_depth_2d;
@group(2) @binding(2) var ground_samples: texture_2d<u32>;
@group(2) @binding(3) var paint: texture_2d<f32>;
@group(2) @binding(4) var unlit_paint: texture_2d<f32>;
@group(2) @binding(5) var surface: texture_2d<f32>;
@group(2) @binding(6) var normals: texture_2d<f32>;

// One triangle that covers the viewport.
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

fn srgb_to_linear(srgb: vec3f) -> vec3f {
    return select(pow((srgb + 0.055) / 1.055, vec3f(2.4)), srgb / 12.92, srgb <= vec3f(0.04045));
}

// The depth of the ground, as the camera's own buffer encodes it. Zero where there is no ground, and outside the
// viewport.
fn camera_depth_at(frag_coord: vec2f) -> f32 {
    let is_inside = all(frag_coord > view.viewport.xy) && all(frag_coord < view.viewport.xy + view.viewport.zw);
    let depth = textureLoad(ground_depth, vec2i(frag_coord), 0);
    return select(0.0, depth * composite.depth_scale + composite.depth_offset, is_inside && depth > 0.0);
}

fn view_position(frag_coord: vec2f, depth: f32) -> vec3f {
    let ndc = ((frag_coord - view.viewport.xy) / view.viewport.zw - 0.5) * vec2f(2.0, -2.0);
    let position = view.view_from_clip * vec4f(ndc, depth, 1.0);
    return position.xyz / position.w;
}

// The view-space vector along the ground for an offset on screen. The change in depth is taken from the side on which
// it is smaller, since that is more likely to be on the same face. If both sides jump, the ground is taken to face the
// eye.
fn view_tangent(frag_coord: vec2f, depth: f32, offset: vec2f) -> vec3f {
    let change_before = depth - camera_depth_at(frag_coord - offset);
    let change_after = camera_depth_at(frag_coord + offset) - depth;
    let change = select(change_before, change_after, abs(change_after) < abs(change_before));
    let neighbour_depth = depth + select(0.0, change, abs(change) < 0.5 * depth);
    return view_position(frag_coord + offset, neighbour_depth) - view_position(frag_coord, depth);
}

// The world-space normal of the ground's triangle, reconstructed from depth.
fn face_normal(frag_coord: vec2f, depth: f32) -> vec3f {
    let down = view_tangent(frag_coord, depth, vec2f(0.0, 1.0));
    let right = view_tangent(frag_coord, depth, vec2f(1.0, 0.0));
    return normalize((view.world_from_view * vec4f(normalize(cross(down, right)), 0.0)).xyz);
}

struct FragmentOutput {
    // Premultiplied by its alpha.
    @location(0) colour: vec4f,
    // Under MSAA, only the samples that are ground are written.
    @builtin(sample_mask) sample_mask: u32,
}

@fragment
fn fragment(@builtin(position) position: vec4f) -> FragmentOutput {
    let pixel = vec2i(position.xy);
    let sample_mask = textureLoad(ground_samples, pixel, 0).x;
#ifdef GROUND_IS_DEM
    // Buildings and the DEM's sides are lit here too, but take no paint.
    let normal = textureLoad(normals, pixel, 0);
    let ground = textureLoad(surface, pixel, 0);
    let paintable_fraction = saturate(normal.a / max(ground.a, 1e-3));
#else
    let paintable_fraction = 1.0;
#endif
    let paint_colour = textureLoad(paint, pixel, 0) * paintable_fraction;
    let depth = camera_depth_at(position.xy);

    var input = pbr_types::pbr_input_new();
    input.world_normal = face_normal(position.xy, depth);
    input.N = input.world_normal;
#ifdef GROUND_IS_DEM
    let alpha = 1.0;
    let albedo = paint_colour.rgb + ground.rgb / max(ground.a, 1e-3) * (1.0 - paint_colour.a);
    input.N = normalize(normal.xyz);
    // Bare ground is matt.
    input.material.perceptual_roughness = mix(1.0, input.material.perceptual_roughness, paint_colour.a);
#else
    let alpha = paint_colour.a;
    let albedo = paint_colour.rgb / max(paint_colour.a, 1e-3);
#ifdef NORMAL_PREPASS
    // A mesh that is not in the prepass leaves the normal of whatever is behind it, so one that is far off is ignored.
    let smooth_normal = prepass_utils::prepass_normal(position, firstTrailingBit(sample_mask | 128u));
    input.N = select(input.N, smooth_normal, dot(smooth_normal, input.N) > 0.5);
#endif
#endif
    if sample_mask == 0u || alpha == 0.0 {
        discard;
    }

    input.material.base_color = vec4f(srgb_to_linear(saturate(albedo)), 1.0);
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
    // The DEM is not in the prepass, so Bevy's ambient occlusion knows nothing about it.
    let visibility = textureLoad(screen_space_ambient_occlusion_texture, pixel, 0).x;
    input.diffuse_occlusion = ssao_multibounce(visibility, input.material.base_color.rgb);
#endif
#endif

    let unlit_alpha = paintable_fraction * composite.has_unlit * textureLoad(unlit_paint, pixel, 0).x;
    let lit = mix(pbr_functions::apply_pbr_lighting(input), input.material.base_color, saturate(unlit_alpha / alpha));
    let colour = pbr_functions::main_pass_post_lighting_processing(input, lit).rgb;
    return FragmentOutput(vec4f(colour * alpha, alpha), sample_mask);
}
