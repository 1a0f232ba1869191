// The ground in two steps, so that each pixel is shaded once. `drape_terrain`'s `pass` module says when.

// The depth and the height of the DEM at each pixel. A depth of zero is none.
@group(0) @binding(8) var relief: texture_2d<f32>;

// At a graze a pixel is taken to cover so many times its width. The ground that shows there is mostly slopes that face the eye.
const MOST_SHADING_STRETCH = 2.5;

struct Shape {
    @builtin(position) position: vec4f,
    @location(0) height_m: f32,
    @location(1) uv: vec2f,
}

@vertex
fn shape_vertex(@builtin(vertex_index) index: u32, @location(0) place: vec4i, @location(1) morph: f32) -> Shape {
    let vertex = vertex_of(index, place, morph);
    return Shape(project(vertex.p), vertex.height_m, uv_at(vec2f(vertex.lattice)));
}

@fragment
fn shape_fragment(in: Shape) -> @location(0) vec2f {
    if is_cut(in.uv) {
        discard;
    }
    return vec2f(in.position.z, in.height_m);
}

// From a step on the ground to one in the shading texture.
fn uv_step(metres: vec2f) -> vec2f {
    return terrain.uv_from_metres.xy * metres.x + terrain.uv_from_metres.zw * metres.y;
}

// The level follows the distance and not the slope. Derivatives would cross ridges here, and fringe them.
fn shading_level(p: vec3f) -> f32 {
    return log2(pixel_m(p) * min(ground_stretch(p), MOST_SHADING_STRETCH) / terrain.texel_m);
}

@fragment
fn deferred_fragment(@builtin(position) position: vec4f, rays: Rays) -> SurfaceOutput {
    let shape = textureLoad(relief, vec2i(position.xy), 0);
    let p = unproject(rays, position.xy, shape.x);
    let ground = Ground(position, terrain.eye_uv + uv_step(p.xy), height_shares(shape.y), haze_transmittance(length(p)), p);
    let level = shading_level(p);
    let material = material_of(ground, textureSampleLevel(shading, shading_sampler, ground.uv, level));
    let baked = textureSampleLevel(ground_light, ground_light_sampler, ground.uv, level).xy;
    if shape.x == 0.0 {
        discard;
    }
    return in_own_light(ground, material, baked);
}
