// Polygons as z-fail shadow volumes.
// A record is a vertex: x, y, its bottom and top, and how many records back its fan's apex is.

// Ten vertices a record: four for the wall under its edge, and three for each cap of its fan triangle.
@vertex
fn prism_vertex(@builtin(vertex_index) vertex: u32) -> @builtin(position) vec4f {
    let index = vertex >> 4u;
    let corner = vertex & 15u;
    let a = records[index];
    let b = records[index + 1u];
    var record: vec4u;
    var is_top: bool;
    if corner < 4u {
        // Walls that cancel must be cut on the same diagonal, or single pixels flicker where they meet the ground.
        let is_backward = select(bitcast<i32>(a.x) > bitcast<i32>(b.x), bitcast<i32>(a.y) > bitcast<i32>(b.y), a.x == b.x);
        let turned = (corner + u32(is_backward)) & 3u;
        record = select(a, b, turned == 1u || turned == 2u);
        is_top = turned >= 2u;
    } else {
        is_top = corner >= 7u;
        record = select(a, b, corner == 6u || corner == 9u);
        if corner == 4u || corner == 7u {
            record = records[index - (a.w & ~BREAK)];
        }
    }
    let shares = unpack2x16unorm(record.z);
    let height = layer.heights_m.x + layer.heights_m.y * select(shares.x, shares.y, is_top);
    var p = vec3f(across_m(record), height * view.exaggeration - view.eye_height_m);
    // The caps must clear the mesh that is drawn, and level ground too.
    p.z += select(-1.0, 1.0, is_top) * ((1.5 * view.ground_error_px + 1.0) * pixel_m(p) + 0.01);
    return select(project(p), NOWHERE, (a.w & BREAK) != 0u);
}

@fragment
fn no_colour() -> @location(0) vec4f {
    return vec4f(0.0);
}

// Bevy's depth buffer has no stencil, so its depths are copied into one that has.
@fragment
fn copy_depth(@builtin(position) position: vec4f) -> @builtin(frag_depth) f32 {
    return depth_at(position.xy);
}

struct Cover {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) colour: vec4f,
}

// Paints where the count is not zero, and zeroes it.
@vertex
fn cover_vertex(@builtin(vertex_index) index: u32, @location(0) colour: vec4f) -> Cover {
    return Cover(vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0), colour);
}

@fragment
fn cover_fragment(in: Cover) -> @location(0) vec4f {
    return in.colour;
}

@fragment
fn wire_fragment() -> @location(0) vec4f {
    return for_target(vec4f(0.0, 0.2, 0.3, 0.35));
}
