// The ground and the sky. The ground also leaves what the composite needs of it in the surface target.

struct Terrain {
    // From sixty-fourths of a lattice step to metres, by columns.
    metres_from_lattice: vec4f,
    footprint: vec4i,
    eye_lattice: vec2i,
    eye_rest_m: vec2f,
    // This field's shading texture: its first sample, and the inverse of its size.
    uv_from_lattice: vec4f,
    // The tint runs from the first height, over the second.
    tint_m: vec2f,
    is_mirrored: u32,
    slope_scale: f32,
    // The part of the colour ramp that the tint uses.
    ramp: vec2f,
}

@group(0) @binding(1) var<uniform> terrain: Terrain;
// For each patch vertex: its height, and the height that the parent patch has there.
@group(0) @binding(2) var<storage> heights: array<vec2f>;
@group(0) @binding(3) var shading: texture_2d<f32>;
@group(0) @binding(4) var shading_sampler: sampler;
@group(0) @binding(5) var<uniform> light_from_eye: mat4x4f;

// The sea goes on to the horizon.
override IS_IN_OCEAN = false;
// The light whose shadow is drawn is directional.
override IS_SUN = false;

const QUADS = 16;
const SEA = vec3f(0.24, 0.50, 0.67);

struct Ground {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    @location(1) tint: f32,
    @location(2) clarity: f32,
    @location(3) p: vec3f,
}

struct Vertex {
    p: vec3f,
    lattice: vec2i,
    height_m: f32,
}

// A patch is a grid with one more ring of vertices: a skirt, which hides the step to a coarser neighbour.
// `place` is the first lattice point, the step, and the slot in `heights`.
fn vertex_of(index: u32, place: vec4i, morph: f32) -> Vertex {
    let listed = vec2i(i32(index & 31u), i32(index >> 5u)) - 1;
    let skirted = select(listed, listed.yx, terrain.is_mirrored != 0u);
    let cell = clamp(skirted, vec2i(0), vec2i(QUADS));
    let lattice = clamp(place.xy + cell * place.z, terrain.footprint.xy, terrain.footprint.zw);
    let pair = heights[(place.w * (QUADS + 1) + cell.y) * (QUADS + 1) + cell.x];
    let height = mix(pair.y, pair.x, morph);

    // Whole numbers are subtracted first, so that the ground is steady however far the origin is.
    let steps = vec2f(lattice - terrain.eye_lattice);
    let across = terrain.metres_from_lattice.xy * steps.x + terrain.metres_from_lattice.zw * steps.y - terrain.eye_rest_m;
    var p = vec3f(across, height * view.exaggeration - view.eye_height_m);
    let is_outer = (lattice == terrain.footprint.xy) | (lattice == terrain.footprint.zw);
    if any(skirted != cell) && !any(is_outer) {
        p.z -= 2.5 * view.ground_error_px * pixel_m(p);
    }
    return Vertex(p, lattice, height);
}

@vertex
fn patch_vertex(@builtin(vertex_index) index: u32, @location(0) place: vec4i, @location(1) morph: f32) -> Ground {
    let vertex = vertex_of(index, place, morph);
    let uv = (vec2f(vertex.lattice) - terrain.uv_from_lattice.xy) * terrain.uv_from_lattice.zw;
    let tint = mix(terrain.ramp.x, terrain.ramp.y, saturate((vertex.height_m - terrain.tint_m.x) / terrain.tint_m.y));
    return Ground(project(vertex.p), uv, tint, clarity(length(vertex.p)), vertex.p);
}

// A mountain before the near plane of the sun's shadow map still casts a shadow, so it is pressed onto that plane.
@vertex
fn shadow_vertex(@builtin(vertex_index) index: u32, @location(0) place: vec4i, @location(1) morph: f32) -> @builtin(position) vec4f {
    let position = light_from_eye * vec4f(vertex_of(index, place, morph).p, 1.0);
    return vec4f(position.xy, select(position.z, min(position.z, 1.0), IS_SUN), position.w);
}

fn height_tint(t: f32) -> vec3f {
    var colour = mix(vec3f(0.62, 0.74, 0.58), vec3f(0.78, 0.83, 0.63), saturate(t * 5.0));
    colour = mix(colour, vec3f(0.91, 0.86, 0.69), saturate(t * 4.0 - 0.8));
    colour = mix(colour, vec3f(0.82, 0.74, 0.66), saturate(t * 4.0 - 1.8));
    return mix(colour, vec3f(0.99, 0.99, 1.0), saturate(t * 4.0 - 2.8));
}

struct Material {
    albedo: vec3f,
    normal: vec3f,
    // The share of the usual light that the sky gives it.
    openness: f32,
}

fn material_at(in: Ground) -> Material {
    // Two packed slopes; how open the ground is to the sky, which is zero in a void; and land or sea.
    let texel = textureSample(shading, shading_sampler, in.uv);
    let packed = (texel.xy * 255.0 - 127.0) / 128.0;
    let normal = normalize(vec3f(-packed / (1.0 - abs(packed)) * terrain.slope_scale, 1.0));
    let known = saturate(texel.z * 4.0);
    let land = mix(vec3f(0.8), height_tint(in.tint), known);
    return Material(mix(SEA, land, saturate(texel.w * 3.0 - 1.0)), normal, mix(1.0, 0.4 + 0.8 * texel.z, known));
}

// The first target is the camera's or, under the app's lights, that of the normals.
struct Shaded {
    @location(0) first: vec4f,
    @location(1) surface: vec4f,
}

@fragment
fn patch_fragment(in: Ground) -> Shaded {
    let material = material_at(in);
    var exposure = exposure_at(in.p, textureSample(ground_light, ground_light_sampler, in.uv).xy);
    exposure.sky *= material.openness;
    let light = light_on(material.normal, exposure);
    return Shaded(lit(material.albedo, light, in.clarity), vec4f(light.brightness, in.clarity, light.sunshine, 1.0));
}

// Leaves the lighting to the composite, which does it once for the ground and its paint.
@fragment
fn material_fragment(in: Ground) -> Shaded {
    let material = material_at(in);
    return Shaded(vec4f(material.normal.x, material.normal.z, -material.normal.y, 1.0), vec4f(material.albedo, 1.0));
}

@fragment
fn plain_fragment() -> Shaded {
    return Shaded(vec4f(0.0, 0.0, 0.0, 1.0), vec4f(1.0));
}

@fragment
fn sky_fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let rise = normalize(sight(position_at(position.xy, 1.0))).z;
    if IS_IN_OCEAN && rise < 0.0 {
        return lit(SEA, light_on(vec3f(0.0, 0.0, 1.0), Exposure(saturate(view.sun.z * 60.0), 1.0)), clarity(view.eye_height_m / -rise) * saturate(-rise * 60.0));
    }
    let height = abs(rise) / (abs(rise) + 0.25);
    return for_target(vec4f(mix(HAZE, select(vec3f(0.86, 0.88, 0.90), vec3f(0.30, 0.52, 0.86), rise > 0.0), height), 1.0));
}
