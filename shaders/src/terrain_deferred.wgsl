// The ground in two steps, so that each pixel is shaded once. `drape_terrain`'s `pass` module says when.

// The depth and the height of the DEM at each pixel. A depth of zero is none.
@group(0) @binding(8) var relief: texture_2d<f32>;

// Steps to the next pixel that are longer than so many pixels, and than on level ground, cross a ridge.
const MOST_STEP_PX = 12.0;
// What a pixel there is taken to cover.
const RIDGE_STEP_PX = 3.0;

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

// The level of the shading texture that a triangle would have had at a ground point.
fn shading_level(p: vec3f) -> f32 {
    let pixel = pixel_m(p);
    let step_m = max(length(dpdx(p.xy)), length(dpdy(p.xy)));
    let is_on_slope = step_m < pixel * max(MOST_STEP_PX, 1.5 * stretch(p));
    return log2(select(RIDGE_STEP_PX * pixel, step_m, is_on_slope) / terrain.texel_m);
}

@fragment
fn deferred_fragment(@builtin(position) position: vec4f, rays: Rays) -> Shaded {
    let shape = textureLoad(relief, vec2i(position.xy), 0);
    let p = ground_at(rays, position.xy, shape.x);
    let ground = Ground(position, terrain.eye_uv + uv_step(p.xy), height_shares(shape.y), clarity(length(p)), p);
    let level = shading_level(p);
    let material = material_of(ground, textureSampleLevel(shading, shading_sampler, ground.uv, level));
    let baked = textureSampleLevel(ground_light, ground_light_sampler, ground.uv, level).xy;
    if shape.x == 0.0 {
        discard;
    }
    return in_own_light(ground, material, baked);
}
