// The walls round a DEM, which take no paint. It needs `terrain.wgsl`.

const TOPSOIL = vec3f(0.90, 0.80, 0.66);
const BEDROCK = vec3f(0.70, 0.62, 0.53);

struct WallFragment {
    @builtin(position) clip_position: vec4f,
    @location(0) uv: vec2f,
    @location(1) position: vec3f,
    // From zero at the underside of the block, to one at the DEM's greatest height.
    @location(2) relative_height: f32,
    // xy: the normal. z: one if the wall is on the DEM's rectangular border, and zero on the outline of the cutout.
    @location(3) @interpolate(flat) outward: vec3f,
}

// A strip of four vertices: bit 0 of the index picks the end of the wall, and bit 1 picks its bottom over its top.
// `ends` has both ends, in quads from the patch's origin. The other attributes are as in `grid_vertex` and
// `WallFragment`.
@vertex
fn wall_vertex(
    @builtin(vertex_index) index: u32,
    @location(0) instance: vec4i,
    @location(1) morph: f32,
    @location(2) ends: vec4f,
    @location(3) outward: vec3f,
) -> WallFragment {
    let end = select(ends.xy, ends.zw, (index & 1u) != 0u);

    // The top is interpolated on the same triangle that the patch draws there. A quad at the DEM's edge is cut short.
    let cell = clamp(vec2i(end), vec2i(0), vec2i(PATCH_QUADS - 1));
    let first = grid_vertex(cell, instance, morph);
    let last = grid_vertex(cell + 1, instance, morph);
    let offset_in_quad = end * f32(instance.z) - vec2f(first.lattice - instance.xy);
    let fraction = saturate(offset_in_quad / max(vec2f(last.lattice - first.lattice), vec2f(1.0)));
    let middle = grid_vertex(cell + select(vec2i(0, 1), vec2i(1, 0), fraction.x > fraction.y), instance, morph);
    let top = first.position
        + (middle.position - first.position) * max(fraction.x, fraction.y)
        + (last.position - middle.position) * min(fraction.x, fraction.y);

    let base_z = terrain.base_m * view.exaggeration - view.eye_height_m;
    let position = vec3f(top.xy, select(top.z, base_z, (index & 2u) != 0u));
    let block_height = (terrain.tint_start_m + terrain.tint_span_m - terrain.base_m) * view.exaggeration;
    let uv = page_uv(vec2f(first.lattice) + offset_in_quad);
    return WallFragment(project(position), uv, position, (position.z - base_z) / block_height, outward);
}

fn wall_colour(in: WallFragment) -> vec3f {
    return mix(BEDROCK, TOPSOIL, saturate(in.relative_height));
}

// A wall on the DEM's border is left out where the ground above it is cut away.
fn is_wall_cut(in: WallFragment) -> bool {
    return in.outward.z > 0.0 && is_cut(in.uv);
}

// A wall under the built-in light.
@fragment
fn wall_fragment(in: WallFragment) -> SurfaceOutput {
    if is_wall_cut(in) {
        discard;
    }
    let light = light_on(vec3f(in.outward.xy, 0.0), open_exposure());
    return SurfaceOutput(shade_with_haze(wall_colour(in), light, haze_transmittance(length(in.position))), vec4f(0.0));
}

// A wall under the app's lights.
@fragment
fn wall_material_fragment(in: WallFragment) -> SurfaceOutput {
    if is_wall_cut(in) {
        discard;
    }
    return material_output(wall_colour(in), vec3f(in.outward.xy, 0.0), false);
}
