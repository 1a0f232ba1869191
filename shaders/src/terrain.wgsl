// The DEM's patches, and the sky. It needs `view.wgsl`, `light.wgsl` and `terrain_colours.wgsl`.
//
// Horizontal positions are whole numbers on the DEM's lattice, in units of 1/64 of a step. Besides its colour, the
// ground writes what the composite needs to light the paint, into `Target::SURFACE`.

// `TerrainUniform` in `drape_terrain`.
struct Terrain {
    // The columns of the matrix from lattice units to metres.
    metres_from_lattice: vec4f,
    // The minimum (xy) and maximum (zw) corner of the DEM, in lattice units.
    footprint: vec4i,
    // The position under the eye: rounded to lattice units, and what is left over.
    eye_lattice: vec2i,
    eye_remainder_m: vec2f,
    // The origin of this page's textures in lattice units (xy), and the inverse of their size (zw).
    uv_from_lattice: vec4f,
    // The height at which the colour ramp starts, and the range of heights that it spans.
    tint_start_m: f32,
    tint_span_m: f32,
    // Nonzero if the lattice is left-handed on the map, which would reverse the winding of the triangles.
    is_mirrored: u32,
    // The factor from a stored slope to the one that is shaded.
    shading_slope_scale: f32,
    // The part of the colour ramp that is used.
    ramp_range: vec2f,
    // The factor from a stored slope to the true one.
    mean_slope: f32,
    // The slope that takes the last colour of a slope map.
    max_slope_rad: f32,
    colour_stops: array<vec4f, 5>,
    // The offset (xy) and scale (zw) from this page's texture coordinates to those of `cutout`.
    cutout_from_uv: vec4f,
    // The size of this page's textures.
    texture_size: vec2f,
    contour_interval_m: f32,
    // The height of the underside of the block.
    base_m: f32,
    // The depth at which the sea is darkest.
    max_sea_depth_m: f32,
    // The size of one texel of this page, on the ground.
    texel_m: f32,
    // The texture coordinates under the eye.
    eye_uv: vec2f,
    // The columns of the matrix from metres to texture coordinates.
    uv_from_metres: vec4f,
}

@group(0) @binding(1) var<uniform> terrain: Terrain;
// For each vertex of each cached patch: its own height (x), and the height of the parent patch there (y).
@group(0) @binding(2) var<storage> patch_heights: array<vec2f>;
// The `shading` module of `drape_terrain` describes the channels.
@group(0) @binding(3) var shading: texture_2d<f32>;
@group(0) @binding(4) var shading_sampler: sampler;
// From positions to the clip space of the shadow map that is being drawn.
@group(0) @binding(5) var<uniform> light_from_eye: mat4x4f;
// Over one half where the ground is cut away.
@group(0) @binding(6) var cutout: texture_2d<f32>;

// Whether the sea goes on to the horizon.
override SHOWS_OCEAN = false;
// Whether the light whose shadow map is being drawn is directional.
override IS_SUN = false;
override HAS_CUTOUT = false;

const PATCH_QUADS = 16;

struct GroundFragment {
    @builtin(position) clip_position: vec4f,
    @location(0) uv: vec2f,
    // From `ramp_fractions`.
    @location(1) ramp_fractions: vec2f,
    // From `haze_transmittance`.
    @location(2) transmittance: f32,
    @location(3) position: vec3f,
}

struct PatchVertex {
    position: vec3f,
    lattice: vec2i,
    // The height before exaggeration.
    height_m: f32,
}

// One vertex of a patch's grid. `instance` has the patch's origin (xy), the size of its quads (z), and its slot in
// `patch_heights` (w). `morph` goes from the parent's shape at 0 to the patch's own at 1.
fn grid_vertex(cell: vec2i, instance: vec4i, morph: f32) -> PatchVertex {
    let lattice = clamp(instance.xy + cell * instance.z, terrain.footprint.xy, terrain.footprint.zw);
    let heights_m = patch_heights[(instance.w * (PATCH_QUADS + 1) + cell.y) * (PATCH_QUADS + 1) + cell.x];
    let height_m = mix(heights_m.y, heights_m.x, morph);

    // The whole numbers are subtracted first, so that the ground is steady however far away the origin is.
    let from_eye = vec2f(lattice - terrain.eye_lattice);
    let columns = terrain.metres_from_lattice;
    let horizontal = columns.xy * from_eye.x + columns.zw * from_eye.y - terrain.eye_remainder_m;
    return PatchVertex(vec3f(horizontal, height_m * view.exaggeration - view.eye_height_m), lattice, height_m);
}

// The vertex for an index of the patch mesh, which is `32 * row + column`. The mesh has one more ring of vertices than
// the grid. That is the skirt, which hangs down to hide the crack next to a coarser neighbour.
fn mesh_vertex(index: u32, instance: vec4i, morph: f32) -> PatchVertex {
    let decoded = vec2i(i32(index & 31u), i32(index >> 5u)) - 1;
    let cell_or_skirt = select(decoded, decoded.yx, terrain.is_mirrored != 0u);
    let cell = clamp(cell_or_skirt, vec2i(0), vec2i(PATCH_QUADS));
    var vertex = grid_vertex(cell, instance, morph);
    let is_on_border = (vertex.lattice == terrain.footprint.xy) | (vertex.lattice == terrain.footprint.zw);
    if any(cell_or_skirt != cell) && !any(is_on_border) {
        vertex.position.z -= 2.5 * view.ground_error_px * pixel_m(vertex.position);
    }
    return vertex;
}

fn page_uv(lattice: vec2f) -> vec2f {
    return (lattice - terrain.uv_from_lattice.xy) * terrain.uv_from_lattice.zw;
}

fn is_cut(uv: vec2f) -> bool {
    if !HAS_CUTOUT {
        return false;
    }
    let cutout_uv = terrain.cutout_from_uv.xy + uv * terrain.cutout_from_uv.zw;
    return textureSampleLevel(cutout, shading_sampler, cutout_uv, 0.0).x > 0.5;
}

@vertex
fn patch_vertex(
    @builtin(vertex_index) index: u32,
    @location(0) instance: vec4i,
    @location(1) morph: f32,
) -> GroundFragment {
    let vertex = mesh_vertex(index, instance, morph);
    return GroundFragment(
        project(vertex.position),
        page_uv(vec2f(vertex.lattice)),
        ramp_fractions(vertex.height_m),
        haze_transmittance(length(vertex.position)),
        vertex.position,
    );
}

// A mountain in front of the near plane of the sun's shadow map still casts a shadow, so it is flattened onto that
// plane.
@vertex
fn shadow_vertex(
    @builtin(vertex_index) index: u32,
    @location(0) instance: vec4i,
    @location(1) morph: f32,
) -> @builtin(position) vec4f {
    let clip = light_from_eye * vec4f(mesh_vertex(index, instance, morph).position, 1.0);
    return vec4f(clip.xy, select(clip.z, min(clip.z, 1.0), IS_SUN), clip.w);
}

// Shades the ground under the built-in light. `baked` is the texel of `ground_light` there.
fn shade_ground(in: GroundFragment, material: Material, baked: vec2f) -> SurfaceOutput {
    var exposure = exposure_at(in.position, baked);
    exposure.sky *= material.openness;
    let light = light_on(material.normal, exposure);
    // Paint is darkened on a contour line, so that the line shows through it.
    let paint_brightness = light.brightness * (1.0 - 0.7 * material.contour_coverage);
    return SurfaceOutput(
        shade_with_haze(material.albedo, light, in.transmittance),
        vec4f(paint_brightness, in.transmittance, light.sunshine, 1.0),
    );
}

// The ground under the built-in light. Textures are sampled before the discard, while derivatives are still defined.
@fragment
fn patch_fragment(in: GroundFragment) -> SurfaceOutput {
    let material = sample_material(in);
    let baked = textureSample(ground_light, ground_light_sampler, in.uv).xy;
    if is_cut(in.uv) {
        discard;
    }
    return shade_ground(in, material, baked);
}

// The ground under the app's lights. The lit composite then shades it and its paint in one go.
@fragment
fn material_fragment(in: GroundFragment) -> SurfaceOutput {
    let material = sample_material(in);
    if is_cut(in.uv) {
        discard;
    }
    return material_output(material.albedo, material.normal, true);
}

// The ground of a plain picture: black, with full light and no haze for the paint.
@fragment
fn plain_fragment(in: GroundFragment) -> SurfaceOutput {
    if is_cut(in.uv) {
        discard;
    }
    return SurfaceOutput(vec4f(0.0, 0.0, 0.0, 1.0), vec4f(1.0));
}

@fragment
fn black_sky_fragment() -> @location(0) vec4f {
    return vec4f(0.0, 0.0, 0.0, 1.0);
}

@fragment
fn transparent_sky_fragment() -> @location(0) vec4f {
    return vec4f(0.0);
}

const ZENITH = vec3f(0.30, 0.52, 0.86);
const NADIR = vec3f(0.86, 0.88, 0.90);

// A gradient from the haze at the horizon to blue above, and to grey or the ocean below.
@fragment
fn sky_fragment(@builtin(position) fragment: vec4f, rays: Rays) -> @location(0) vec4f {
    let ray_z = normalize(sight_line(position_from_rays(rays, fragment.xy, 1.0))).z;
    if SHOWS_OCEAN && ray_z < 0.0 {
        let light = light_on(vec3f(0.0, 0.0, 1.0), open_exposure());
        let transmittance = haze_transmittance(view.eye_height_m / -ray_z) * saturate(-ray_z * 60.0);
        return shade_with_haze(SEA, light, transmittance);
    }
    let from_horizon = abs(ray_z) / (abs(ray_z) + 0.25);
    return to_target_space(vec4f(mix(HAZE, select(NADIR, ZENITH, ray_z > 0.0), from_horizon), 1.0));
}
