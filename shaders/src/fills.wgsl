// Fills polygons: near ones as z-fail shadow volumes (prisms), and far ones from a texture or a pyramid.
// Images are drawn here too, since they are textures on the ground as well.

@group(0) @binding(5) var ground_texture: texture_2d<f32>;
@group(0) @binding(6) var ground_sampler: sampler;

// Whether colours are replaced by the colour of their level of detail.
override HAS_TINT = false;

// How `cap_back` and `cap_ahead` are packed into the last word of a `PrismVertex`.
const CAP_AHEAD_SHIFT = 12u;
const CAP_OFFSET_MASK = 0xFFFu;
// The number by which `level_tint` knows the coarse level of detail.
const COARSE_LEVEL = 2u;
// At a grazing angle a pixel of an image averages this many samples, over up to `MAX_IMAGE_STRETCH` of its widths.
const IMAGE_TAPS = 4.0;
const MAX_IMAGE_STRETCH = 6.0;

// A vertical edge of a prism. Matches `PrismVertex` in `drape_vector`.
struct PrismVertex {
    position: vec2i,
    // The bottom and the top, as two 16-bit fractions of `layer.height_range_m`.
    height_range: u32,
    // Each vertex owns one triangle of the caps, whose other corners are this many vertices back and ahead.
    // Both are 0 if it owns none.
    cap_back: u32,
    cap_ahead: u32,
    starts_wall: bool,
}

fn unpack_vertex(words: vec4u) -> PrismVertex {
    return PrismVertex(
        bitcast<vec2i>(words.xy),
        words.z,
        words.w & CAP_OFFSET_MASK,
        (words.w >> CAP_AHEAD_SHIFT) & CAP_OFFSET_MASK,
        (words.w & END_OF_STRIP) == 0u,
    );
}

// Each prism vertex has ten corners: 0-3 are the wall to the next vertex, 4-6 its triangle of the bottom cap, and
// 7-9 its triangle of the top cap.
@vertex
fn prism_vertex(@builtin(vertex_index) vertex: u32) -> @invariant @builtin(position) vec4f {
    let index = vertex >> 4u;
    let corner = vertex & 15u;
    let start_words = vertex_words(index);
    let end_words = vertex_words(index + 1u);
    let start = unpack_vertex(start_words);
    let end = unpack_vertex(end_words);

    var corner_words: vec4u;
    var is_top: bool;
    var is_drawn: bool;
    if corner < 4u {
        // Walls that cancel must be split along the same diagonal, or single pixels flicker where they meet the ground.
        let is_greater = start.position > end.position;
        let is_backward = select(is_greater.x, is_greater.y, start.position.x == end.position.x);
        let rotated = (corner + u32(is_backward)) & 3u;
        corner_words = select(start_words, end_words, rotated == 1u || rotated == 2u);
        is_top = rotated >= 2u;
        is_drawn = start.starts_wall;
    } else {
        let back = select(0u, start.cap_back, corner == 4u || corner == 7u);
        let ahead = select(0u, start.cap_ahead, corner == 6u || corner == 9u);
        corner_words = vertex_words(index - back + ahead);
        is_top = corner >= 7u;
        is_drawn = start.cap_back != 0u;
    }

    let corner_vertex = unpack_vertex(corner_words);
    let fractions = unpack2x16unorm(corner_vertex.height_range);
    let height_m = layer.height_range_m.x + layer.height_range_m.y * select(fractions.x, fractions.y, is_top);
    var p = position_from_eye(corner_vertex.position, height_m);
    // The caps must clear the terrain's mesh, which has an error of its own, and must not coincide with level ground.
    p.z += select(-1.0, 1.0, is_top) * ((1.5 * view.ground_error_px + 1.0) * pixel_m(p) + 0.01);
    return select(DEGENERATE, project(p), is_drawn);
}

// A depth buffer cannot be sampled while its stencil is written, so the ground's depth is copied into a second one.
@fragment
fn copy_depth(@builtin(position) position: vec4f) -> @builtin(frag_depth) f32 {
    return depth_at(position.xy);
}

// The input of a cover draw, which colours the pixels whose stencil count is not zero.
struct Cover {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) colour: vec4f,
}

// The fields of `Cover`, followed by those of `Rays`.
struct CoverWithRays {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) colour: vec4f,
    @location(8) @interpolate(flat) first_ray: vec4f,
    @location(9) @interpolate(flat) per_column: vec4f,
    @location(10) @interpolate(flat) per_row: vec4f,
    @location(11) @interpolate(flat) end_px: vec2f,
}

@vertex
fn cover_vertex(@builtin(vertex_index) index: u32, @location(0) colour: vec4f) -> CoverWithRays {
    let rays = view_rays();
    let position = fullscreen_position(index);
    return CoverWithRays(position, colour, rays.first_ray, rays.per_column, rays.per_row, rays.end_px);
}

// `PaintOutput`, plus the region target from which `smoothing.wgsl` finds borders, if the frame has one.
struct CoverOutput {
    @location(0) colour: vec4f,
    @location(1) unlit: vec4f,
    @location(2) region: vec4f,
}

// A region's ID is a hash of its colour. It is blended at half opacity, so that the borders of lower layers remain.
fn cover_output(in: Cover, premultiplied: vec4f) -> CoverOutput {
    let paint = paint_output(premultiplied);
    let region_id = 0.1 + 0.4 * fract(dot(in.colour, vec4f(157.3, 97.7, 61.9, 23.3)));
    return CoverOutput(paint.colour, paint.unlit, vec4f(region_id, 0.0, 0.0, 0.5));
}

fn lod_distance_m(p: vec3f) -> f32 {
    return select(distance(p, layer.lod_eye), view.range_m, IS_ORTHOGRAPHIC);
}

// The level of detail of a volume at `p`: 0 for full, and 1 for medium.
fn volume_level(p: vec3f) -> u32 {
    return u32(lod_distance_m(p) > layer.near_m);
}

fn tinted(colour: vec4f, level: u32) -> vec4f {
    return select(colour, vec4f(level_tint(level), 1.0) * min(colour.a, 0.35), HAS_TINT);
}

@fragment
fn cover_fragment(in: Cover, rays: Rays) -> CoverOutput {
    let p = unproject(rays, in.position.xy, depth_at(in.position.xy));
    return cover_output(in, tinted(in.colour, volume_level(p)));
}

// For a dense layer, whose volumes blend into its pyramid.
@fragment
fn dense_cover_fragment(in: Cover, rays: Rays) -> CoverOutput {
    let p = unproject(rays, in.position.xy, depth_at(in.position.xy));
    let near_colour = tinted(in.colour, volume_level(p));
    return cover_output(in, mix(near_colour, tinted(pyramid_colour(p), COARSE_LEVEL), pyramid_weight(p)));
}

// For patterns, whose "colour" is the pattern's ID.
@fragment
fn pattern_cover_fragment(in: Cover, rays: Rays) -> CoverOutput {
    let depth = depth_at(in.position.xy);
    let p = unproject(rays, in.position.xy, depth);
    let colour = pattern_colour(pack4x8unorm(in.colour), p, ground_jacobian(rays, in.position.xy, p, depth));
    return cover_output(in, tinted(colour, volume_level(p)));
}

@fragment
fn pyramid_fragment(@builtin(position) position: vec4f, rays: Rays) -> PaintOutput {
    let p = unproject(rays, position.xy, depth_at(position.xy));
    return paint_output(tinted(pyramid_colour(p), COARSE_LEVEL) * pyramid_weight(p));
}

fn ground_uv(p: vec3f) -> vec2f {
    return (p.xy - layer.uv_from_metres.xy) * layer.uv_from_metres.zw;
}

// Draws the far texture. Only the ground point decides between it and the volumes, so they meet without gap or overlap.
@fragment
fn far_fragment(@builtin(position) position: vec4f, rays: Rays) -> PaintOutput {
    let p = unproject(rays, position.xy, depth_at(position.xy));
    if lod_distance_m(p) < layer.far_m || distance(p.xy, layer.lens.xy) < layer.lens.z {
        discard;
    }
    // The mip level follows the distance and ignores the slope, so that a grazing view blurs nothing sideways.
    let uv = ground_uv(p);
    let colour = textureSampleLevel(ground_texture, ground_sampler, uv, log2(pixel_m(p) / layer.texel_m) - 0.4);
    return paint_output(tinted(colour, COARSE_LEVEL) * f32(all(uv == saturate(uv))));
}

@fragment
fn image_fragment(@builtin(position) position: vec4f, rays: Rays) -> PaintOutput {
    let depth = depth_at(position.xy);
    let p = unproject(rays, position.xy, depth);
    let jacobian = ground_jacobian(rays, position.xy, p, depth);
    let uv = ground_uv(p);

    // At a grazing angle the pixel covers a long patch of ground, which is sampled along its length. An anisotropic
    // sampler would do the same, but Mesa's software implementation leaves holes on ridges.
    let sides_m = vec2f(length(jacobian[0]), length(jacobian[1]));
    let long_side_m = max(max(sides_m.x, sides_m.y), 1e-9);
    let width_m = max(min(sides_m.x, sides_m.y), long_side_m / MAX_IMAGE_STRETCH);
    let long_axis = select(jacobian[1], jacobian[0], sides_m.x > sides_m.y);
    let uv_span = long_axis * (1.0 - width_m / long_side_m) * layer.uv_from_metres.zw;
    let texels_per_m = abs(layer.uv_from_metres.z) * f32(textureDimensions(ground_texture).x);
    let mip_level = log2(width_m * texels_per_m);

    var colour = vec4f(0.0);
    for (var tap = 0.5; tap < IMAGE_TAPS; tap += 1.0) {
        let tap_uv = uv + uv_span * (tap / IMAGE_TAPS - 0.5);
        colour += textureSampleLevel(ground_texture, ground_sampler, tap_uv, mip_level) / IMAGE_TAPS;
    }
    return paint_output(colour * f32(all(uv == saturate(uv))));
}

@fragment
fn wire_fragment() -> @location(0) vec4f {
    return to_target_space(vec4f(0.0, 0.2, 0.3, 0.35));
}
