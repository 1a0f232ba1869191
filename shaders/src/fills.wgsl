// Polygons: as z-fail shadow volumes where they are near, and as a texture where they are far. Images too.
// A record is a vertex: x, y, its bottom and top, and a word with its break and the other corners of its caps' triangle.

@group(0) @binding(5) var picture: texture_2d<f32>;
@group(0) @binding(6) var picture_sampler: sampler;

override HAS_TINT = false;

// `hybrid/caps.rs` has these.
const AHEAD_SHIFT = 12u;
const OFFSET = 0xFFFu;

// Ten vertices a record: four for the wall under its edge, and three for its triangle of each cap.
@vertex
fn prism_vertex(@builtin(vertex_index) vertex: u32) -> @invariant @builtin(position) vec4f {
    let index = vertex >> 4u;
    let corner = vertex & 15u;
    let a = record_at(index);
    let b = record_at(index + 1u);
    var record: vec4u;
    var is_top: bool;
    var is_drawn: bool;
    if corner < 4u {
        // Walls that cancel must be cut on the same diagonal, or single pixels flicker where they meet the ground.
        let is_backward = select(bitcast<i32>(a.x) > bitcast<i32>(b.x), bitcast<i32>(a.y) > bitcast<i32>(b.y), a.x == b.x);
        let turned = (corner + u32(is_backward)) & 3u;
        record = select(a, b, turned == 1u || turned == 2u);
        is_top = turned >= 2u;
        is_drawn = (a.w & BREAK) == 0u;
    } else {
        is_top = corner >= 7u;
        let back = select(0u, a.w & OFFSET, corner == 4u || corner == 7u);
        let ahead = select(0u, (a.w >> AHEAD_SHIFT) & OFFSET, corner == 6u || corner == 9u);
        record = record_at(index - back + ahead);
        is_drawn = (a.w & OFFSET) != 0u;
    }
    let shares = unpack2x16unorm(record.z);
    let height = layer.heights_m.x + layer.heights_m.y * select(shares.x, shares.y, is_top);
    var p = vec3f(across_m(record), height * view.exaggeration - view.eye_height_m);
    // The caps must clear the mesh that is drawn, and level ground too.
    p.z += select(-1.0, 1.0, is_top) * ((1.5 * view.ground_error_px + 1.0) * pixel_m(p) + 0.01);
    return select(NOWHERE, project(p), is_drawn);
}

// A depth buffer cannot be read while its stencil is written, so the ground's depths are copied into another.
@fragment
fn copy_depth(@builtin(position) position: vec4f) -> @builtin(frag_depth) f32 {
    return depth_at(position.xy);
}

struct Cover {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) colour: vec4f,
}

// `Cover`, and `Rays`.
struct CoverVertex {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) colour: vec4f,
    @location(8) @interpolate(flat) first_ray: vec4f,
    @location(9) @interpolate(flat) per_column: vec4f,
    @location(10) @interpolate(flat) per_row: vec4f,
    @location(11) @interpolate(flat) end_px: vec2f,
}

// Paints where the count is not zero.
@vertex
fn cover_vertex(@builtin(vertex_index) index: u32, @location(0) colour: vec4f) -> CoverVertex {
    let rays = view_rays();
    return CoverVertex(fullscreen_position(index), colour, rays.first_ray, rays.per_column, rays.per_row, rays.end_px);
}

// As `Painted`, with the target of regions if the frame has one.
struct Covered {
    @location(0) colour: vec4f,
    @location(1) unlit: vec4f,
    @location(2) region: vec4f,
}

// A region's number is a hash of its colour. It is half transparent, so that the borders under it stay.
fn covered(in: Cover, premultiplied: vec4f) -> Covered {
    let own = painted(premultiplied);
    let number = 0.1 + 0.4 * fract(dot(in.colour, vec4f(157.3, 97.7, 61.9, 23.3)));
    return Covered(own.colour, own.unlit, vec4f(number, 0.0, 0.0, 0.5));
}

fn lod_distance_m(p: vec3f) -> f32 {
    return select(distance(p, layer.lod_eye), view.range_m, IS_ORTHOGRAPHIC);
}

fn tinted(colour: vec4f, level: u32) -> vec4f {
    return select(colour, vec4f(level_tint(level), 1.0) * min(colour.a, 0.35), HAS_TINT);
}

@fragment
fn cover_fragment(in: Cover, rays: Rays) -> Covered {
    let p = unproject(rays, in.position.xy, depth_at(in.position.xy));
    return covered(in, tinted(in.colour, u32(lod_distance_m(p) > layer.full_m)));
}

@fragment
fn crowd_cover_fragment(in: Cover, rays: Rays) -> Covered {
    let p = unproject(rays, in.position.xy, depth_at(in.position.xy));
    let near = tinted(in.colour, u32(lod_distance_m(p) > layer.full_m));
    return covered(in, mix(near, tinted(pyramid_colour(p), 2u), pyramid_share(p)));
}

@fragment
fn pattern_cover_fragment(in: Cover, rays: Rays) -> Covered {
    let depth = depth_at(in.position.xy);
    let p = unproject(rays, in.position.xy, depth);
    let colour = pattern_colour(pack4x8unorm(in.colour), p, ground_steps(rays, in.position.xy, p, depth));
    return covered(in, tinted(colour, u32(lod_distance_m(p) > layer.full_m)));
}

@fragment
fn pyramid_fragment(@builtin(position) position: vec4f, rays: Rays) -> Painted {
    let p = unproject(rays, position.xy, depth_at(position.xy));
    return painted(tinted(pyramid_colour(p), 2u) * pyramid_share(p));
}

const IMAGE_TAPS = 4.0;
const MOST_IMAGE_STRETCH = 6.0;

fn picture_uv(p: vec3f) -> vec2f {
    return (p.xy - layer.uv_from_metres.xy) * layer.uv_from_metres.zw;
}

// The ground point alone decides between volumes and texture, so the two meet with no gap or overlap.
@fragment
fn far_fragment(@builtin(position) position: vec4f, rays: Rays) -> Painted {
    let p = unproject(rays, position.xy, depth_at(position.xy));
    if lod_distance_m(p) < layer.far_m || distance(p.xy, layer.lens.xy) < layer.lens.z {
        discard;
    }
    // The level follows the distance and not the slope, so that a graze blurs nothing sideways.
    let uv = picture_uv(p);
    let colour = textureSampleLevel(picture, picture_sampler, uv, log2(pixel_m(p) / layer.texel_m) - 0.4);
    return painted(tinted(colour, 2u) * f32(all(uv == saturate(uv))));
}

@fragment
fn image_fragment(@builtin(position) position: vec4f, rays: Rays) -> Painted {
    let depth = depth_at(position.xy);
    let p = unproject(rays, position.xy, depth);
    let steps = ground_steps(rays, position.xy, p, depth);
    let uv = picture_uv(p);
    // At a graze the pixel is a long patch of ground, and is sampled along that. An anisotropic sampler would do the
    // same, but Mesa's software one leaves holes on ridges.
    let lengths = vec2f(length(steps[0]), length(steps[1]));
    let long_m = max(max(lengths.x, lengths.y), 1e-9);
    let width_m = max(min(lengths.x, lengths.y), long_m / MOST_IMAGE_STRETCH);
    let along = select(steps[1], steps[0], lengths.x > lengths.y) * (1.0 - width_m / long_m) * layer.uv_from_metres.zw;
    let texels_per_m = abs(layer.uv_from_metres.z) * f32(textureDimensions(picture).x);
    var colour = vec4f(0.0);
    for (var tap = 0.5; tap < IMAGE_TAPS; tap += 1.0) {
        colour += textureSampleLevel(picture, picture_sampler, uv + along * (tap / IMAGE_TAPS - 0.5), log2(width_m * texels_per_m)) / IMAGE_TAPS;
    }
    return painted(colour * f32(all(uv == saturate(uv))));
}

@fragment
fn wire_fragment() -> @location(0) vec4f {
    return to_target_space(vec4f(0.0, 0.2, 0.3, 0.35));
}
