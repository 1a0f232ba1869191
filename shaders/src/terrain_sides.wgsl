// The walls round a DEM. They take no paint.

const TOPSOIL = vec3f(0.90, 0.80, 0.66);
const BEDROCK = vec3f(0.70, 0.62, 0.53);

struct Side {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    @location(1) p: vec3f,
    // From zero at the underside, to one at the greatest height.
    @location(2) rise: f32,
    // Its normal, and one if it is on the DEM's own edge.
    @location(3) @interpolate(flat) outward: vec3f,
}

@vertex
fn side_vertex(
    @builtin(vertex_index) index: u32,
    @location(0) place: vec4i,
    @location(1) morph: f32,
    @location(2) ends: vec4f,
    @location(3) outward: vec3f,
) -> Side {
    let quads = select(ends.xy, ends.zw, (index & 1u) != 0u);
    let cell = clamp(vec2i(quads), vec2i(0), vec2i(QUADS - 1));
    let first = corner_of(cell, place, morph);
    let last = corner_of(cell + 1, place, morph);
    // A quad at the DEM's edge is cut short.
    let within = quads * f32(place.z) - vec2f(first.lattice - place.xy);
    let share = saturate(within / max(vec2f(last.lattice - first.lattice), vec2f(1.0)));
    let third = corner_of(cell + select(vec2i(0, 1), vec2i(1, 0), share.x > share.y), place, morph);
    let top = first.p + (third.p - first.p) * max(share.x, share.y) + (last.p - third.p) * min(share.x, share.y);
    let base = terrain.base_m * view.exaggeration - view.eye_height_m;
    let p = vec3f(top.xy, select(top.z, base, (index & 2u) != 0u));
    let rise = (p.z - base) / ((terrain.tint_m.x + terrain.tint_m.y - terrain.base_m) * view.exaggeration);
    return Side(project(p), uv_at(vec2f(first.lattice) + within), p, rise, outward);
}

fn side_colour(in: Side) -> vec3f {
    return mix(BEDROCK, TOPSOIL, saturate(in.rise));
}

@fragment
fn side_fragment(in: Side) -> SurfaceOutput {
    if in.outward.z > 0.0 && is_cut(in.uv) {
        discard;
    }
    let light = light_on(vec3f(in.outward.xy, 0.0), open_exposure());
    return SurfaceOutput(shade_with_haze(side_colour(in), light, haze_transmittance(length(in.p))), vec4f(0.0));
}

@fragment
fn side_material_fragment(in: Side) -> SurfaceOutput {
    if in.outward.z > 0.0 && is_cut(in.uv) {
        discard;
    }
    return material_output(side_colour(in), vec3f(in.outward.xy, 0.0), false);
}
