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
    // What a packed slope is truly multiplied by, and the slope that takes the last of the stops.
    usual_slope: f32,
    steep_rad: f32,
    stops: array<vec4f, 5>,
    // From the shading texture to the mask of what is cut away: offset and scale.
    cut_from_uv: vec4f,
    texels: vec2f,
    contours_m: f32,
    // The underside of the block.
    base_m: f32,
    deepest_m: f32,
    // For the shading texture: the size of a texel, the place under the eye, and the steps for a metre, by columns.
    texel_m: f32,
    eye_uv: vec2f,
    uv_from_metres: vec4f,
}

@group(0) @binding(1) var<uniform> terrain: Terrain;
// For each patch vertex: its height, and the height that the parent patch has there.
@group(0) @binding(2) var<storage> heights: array<vec2f>;
@group(0) @binding(3) var shading: texture_2d<f32>;
@group(0) @binding(4) var shading_sampler: sampler;
@group(0) @binding(5) var<uniform> light_from_eye: mat4x4f;
@group(0) @binding(6) var cutout: texture_2d<f32>;

// The sea goes on to the horizon.
override IS_IN_OCEAN = false;
// The light whose shadow is drawn is directional.
override IS_SUN = false;
override HAS_CUTOUT = false;

const QUADS = 16;

struct Ground {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    // How far along its ramp the height is, and how deep the sea would be.
    @location(1) shares: vec2f,
    @location(2) clarity: f32,
    @location(3) p: vec3f,
}

struct Vertex {
    p: vec3f,
    lattice: vec2i,
    height_m: f32,
}

// `place` is a patch's first lattice point, its step, and its slot in `heights`.
fn corner_of(cell: vec2i, place: vec4i, morph: f32) -> Vertex {
    let lattice = clamp(place.xy + cell * place.z, terrain.footprint.xy, terrain.footprint.zw);
    let pair = heights[(place.w * (QUADS + 1) + cell.y) * (QUADS + 1) + cell.x];
    let height = mix(pair.y, pair.x, morph);

    // Whole numbers are subtracted first, so that the ground is steady however far the origin is.
    let steps = vec2f(lattice - terrain.eye_lattice);
    let across = terrain.metres_from_lattice.xy * steps.x + terrain.metres_from_lattice.zw * steps.y - terrain.eye_rest_m;
    return Vertex(vec3f(across, height * view.exaggeration - view.eye_height_m), lattice, height);
}

// A patch is a grid with one more ring of vertices: a skirt, which hides the step to a coarser neighbour.
fn vertex_of(index: u32, place: vec4i, morph: f32) -> Vertex {
    let listed = vec2i(i32(index & 31u), i32(index >> 5u)) - 1;
    let skirted = select(listed, listed.yx, terrain.is_mirrored != 0u);
    let cell = clamp(skirted, vec2i(0), vec2i(QUADS));
    var vertex = corner_of(cell, place, morph);
    let is_outer = (vertex.lattice == terrain.footprint.xy) | (vertex.lattice == terrain.footprint.zw);
    if any(skirted != cell) && !any(is_outer) {
        vertex.p.z -= 2.5 * view.ground_error_px * pixel_m(vertex.p);
    }
    return vertex;
}

fn uv_at(lattice: vec2f) -> vec2f {
    return (lattice - terrain.uv_from_lattice.xy) * terrain.uv_from_lattice.zw;
}

fn is_cut(uv: vec2f) -> bool {
    return HAS_CUTOUT && textureSampleLevel(cutout, shading_sampler, terrain.cut_from_uv.xy + uv * terrain.cut_from_uv.zw, 0.0).x > 0.5;
}

@vertex
fn patch_vertex(@builtin(vertex_index) index: u32, @location(0) place: vec4i, @location(1) morph: f32) -> Ground {
    let vertex = vertex_of(index, place, morph);
    return Ground(project(vertex.p), uv_at(vec2f(vertex.lattice)), height_shares(vertex.height_m), haze_transmittance(length(vertex.p)), vertex.p);
}

// A mountain before the near plane of the sun's shadow map still casts a shadow, so it is pressed onto that plane.
@vertex
fn shadow_vertex(@builtin(vertex_index) index: u32, @location(0) place: vec4i, @location(1) morph: f32) -> @builtin(position) vec4f {
    let position = light_from_eye * vec4f(vertex_of(index, place, morph).p, 1.0);
    return vec4f(position.xy, select(position.z, min(position.z, 1.0), IS_SUN), position.w);
}

// `baked` is a texel of `ground_light`.
fn in_own_light(in: Ground, material: Material, baked: vec2f) -> SurfaceOutput {
    var exposure = exposure_at(in.p, baked);
    exposure.sky *= material.openness;
    let light = light_on(material.normal, exposure);
    // Paint is darker on a contour line, which so shows through it.
    let paint_brightness = light.brightness * (1.0 - 0.7 * material.contour);
    return SurfaceOutput(shade_with_haze(material.albedo, light, in.clarity), vec4f(paint_brightness, in.clarity, light.sunshine, 1.0));
}

@fragment
fn patch_fragment(in: Ground) -> SurfaceOutput {
    let material = material_at(in);
    let baked = textureSample(ground_light, ground_light_sampler, in.uv).xy;
    if is_cut(in.uv) {
        discard;
    }
    return in_own_light(in, material, baked);
}

// Leaves the lighting to the composite, which does it once for the ground and its paint.
@fragment
fn material_fragment(in: Ground) -> SurfaceOutput {
    let material = material_at(in);
    if is_cut(in.uv) {
        discard;
    }
    return material_output(material.albedo, material.normal, true);
}

@fragment
fn plain_fragment(in: Ground) -> SurfaceOutput {
    if is_cut(in.uv) {
        discard;
    }
    return SurfaceOutput(vec4f(0.0, 0.0, 0.0, 1.0), vec4f(1.0));
}

@fragment
fn black_fragment() -> @location(0) vec4f {
    return vec4f(0.0, 0.0, 0.0, 1.0);
}

@fragment
fn clear_fragment() -> @location(0) vec4f {
    return vec4f(0.0);
}

@fragment
fn sky_fragment(@builtin(position) position: vec4f, rays: Rays) -> @location(0) vec4f {
    let rise = normalize(sight_line(position_from_rays(rays, position.xy, 1.0))).z;
    if IS_IN_OCEAN && rise < 0.0 {
        return shade_with_haze(SEA, light_on(vec3f(0.0, 0.0, 1.0), open_exposure()), haze_transmittance(view.eye_height_m / -rise) * saturate(-rise * 60.0));
    }
    let height = abs(rise) / (abs(rise) + 0.25);
    return to_target_space(vec4f(mix(HAZE, select(vec3f(0.86, 0.88, 0.90), vec3f(0.30, 0.52, 0.86), rise > 0.0), height), 1.0));
}
