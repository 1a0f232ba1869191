// Draws the ground in two passes, so that each pixel is shaded once. It needs `terrain.wgsl`.
// The `pass::deferred` module of `drape_terrain` says why, and when this is possible.

// The depth (x) and the height (y) of the DEM at each pixel. The depth is zero where there is no DEM.
@group(0) @binding(8) var g_buffer: texture_2d<f32>;

// At a grazing angle, a pixel is taken to cover at most this many times its width. Most of the ground that shows there
// is slopes that face the eye.
const MAX_SHADING_STRETCH = 2.5;

struct GBufferFragment {
    @builtin(position) clip_position: vec4f,
    @location(0) height_m: f32,
    @location(1) uv: vec2f,
}

@vertex
fn g_buffer_vertex(
    @builtin(vertex_index) index: u32,
    @location(0) instance: vec4i,
    @location(1) morph: f32,
) -> GBufferFragment {
    let vertex = mesh_vertex(index, instance, morph);
    return GBufferFragment(project(vertex.position), vertex.height_m, page_uv(vec2f(vertex.lattice)));
}

@fragment
fn g_buffer_fragment(in: GBufferFragment) -> @location(0) vec2f {
    if is_cut(in.uv) {
        discard;
    }
    return vec2f(in.clip_position.z, in.height_m);
}

// The page's texture coordinates under a position.
fn uv_under(position: vec3f) -> vec2f {
    return terrain.eye_uv + (terrain.uv_from_metres.xy * position.x + terrain.uv_from_metres.zw * position.y);
}

// The mip level follows from the distance. Screen-space derivatives would cross ridges here, and put fringes on them.
fn shading_mip_level(position: vec3f) -> f32 {
    return log2(pixel_m(position) * min(ground_stretch(position), MAX_SHADING_STRETCH) / terrain.texel_m);
}

@fragment
fn deferred_fragment(@builtin(position) fragment: vec4f, rays: Rays) -> SurfaceOutput {
    let texel = textureLoad(g_buffer, vec2i(fragment.xy), 0);
    let depth = texel.x;
    let height_m = texel.y;
    let position = unproject(rays, fragment.xy, depth);
    let uv = uv_under(position);
    let ground = GroundFragment(fragment, uv, ramp_fractions(height_m), haze_transmittance(length(position)), position);

    let mip_level = shading_mip_level(position);
    let material = decode_material(ground, textureSampleLevel(shading, shading_sampler, uv, mip_level));
    let baked = textureSampleLevel(ground_light, ground_light_sampler, uv, mip_level).xy;
    if depth == 0.0 {
        discard;
    }
    return shade_ground(ground, material, baked);
}
