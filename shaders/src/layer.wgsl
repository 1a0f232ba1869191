// What the shaders of all layers share: the layer's uniform, its paints, and the geometry of a line on the ground.
//
// A position `p` is in metres from the eye, as in `view.wgsl`. A "pixel size" is the width of a pixel in metres.

// Matches `LayerUniform` in `drape_vector`.
struct Layer {
    // Vertices lie on a lattice with a spacing of `lattice_step_m`. This is the lattice point nearest to the eye.
    eye_on_lattice: vec2i,
    // The offset from that lattice point to the eye.
    eye_remainder_m: vec2f,
    // The viewpoint that levels of detail are chosen for.
    lod_eye: vec3f,
    // The threshold f1. Nearer fills are drawn as volumes, and farther ones from a texture.
    far_m: f32,
    // The centre (xy) and radius (z) of the refinement lens.
    lens: vec3f,
    lattice_step_m: f32,
    // Maps metres to the UV of the layer's texture: an offset (xy) and then a scale (zw).
    uv_from_metres: vec4f,
    // The minimum (x) and extent (y) of the heights that prism vertices store as fractions.
    height_range_m: vec2f,
    // The size of a texel of the layer's texture. For a pyramid, the pixel size at which its root page is sampled.
    texel_m: f32,
    opacity: f32,
    // A stroke pass draws the styles from `first_style` on, whose paints start at `first_paint`.
    first_style: u32,
    first_paint: u32,
    // The level of detail whose colour replaces the style's, or `NO_TINT`.
    tint: u32,
    // The threshold f2. Nearer pieces have full detail.
    near_m: f32,
    // 1 if the layer ignores lighting, otherwise 0.
    unlit: f32,
    // Ground nearer than this samples the pyramid as if it were at this distance.
    min_pyramid_distance_m: f32,
    // The size classes of a dense layer: the size of class 1, and the octaves from one class to the next smaller one.
    largest_class_m: f32,
    class_octaves: f32,
}

// How one symbol is drawn. Matches `Paint` in `drape_vector`.
struct Paint {
    colour: u32,
    // In pixels if positive, and in metres if negative.
    half_width: f32,
    // For a width in metres: the minimum on screen, and the casing that is added to it.
    min_half_width_px: f32,
    border_px: f32,
    // The length of a dash, and that of a dash together with its gap.
    dash_px: f32,
    period_px: f32,
    // 1 for the outline of a polygon, otherwise 0.
    is_outline: f32,
    // The range of camera distances in which the paint is visible.
    nearest_m: f32,
    furthest_m: f32,
    // The colour of a marker's rim or of a fill's hatching.
    second_colour: u32,
    // A marker's shape, or one bit for each direction of hatching.
    shape: u32,
    // For a pattern, the index of its paint for the next range of distances, or 0.
    next: u32,
}

@group(0) @binding(1) var<uniform> layer: Layer;
// One vertex per texel. Each shader unpacks them into its own struct.
@group(0) @binding(2) var vertices: texture_2d<u32>;
@group(0) @binding(3) var paints: texture_2d<u32>;
@group(0) @binding(4) var ground_depth: texture_depth_2d;

// Whether any stroke has its width in metres.
override HAS_GROUND_WIDTHS = true;
// Whether this is a dense layer, which has a pyramid and whose strokes have size classes.
override IS_DENSE = false;
// Whether any stroke is limited to a range of distances.
override HAS_DISTANCES = false;

// Set in the last word of a vertex from which no segment starts.
const END_OF_STRIP = 0x80000000u;
const NO_TINT = 3u;
// The stroke mask can tell this many styles apart. A layer with more is drawn in several passes.
const STYLES_PER_PASS = 1024u;
// The number of levels of coverage in the stroke mask.
const COVERAGE_STEPS = 30.0;
// A stroke's tag holds its style in the low bits and its size class above them.
const CLASS_SHIFT = 12u;
const STYLE_MASK = 0xFFFu;
// The blend into the pyramid starts at this fraction of `layer.far_m`.
const BLEND_START = 0.7;
// A far stroke of this size comes wholly from the pyramid. One of twice this size is wholly drawn as geometry.
const MIN_DRAWN_PX = 6.0;
// The outline of a smaller polygon fades, so that it does not hide the fill.
const MIN_OUTLINED_PX = 12.0;
// A paint fades over this fraction of the distance at which it ends.
const FADE_FRACTION = 0.15;
// The position of a vertex that is not drawn. It lies inside the view, so its empty triangles need no clipping.
const DEGENERATE = vec4f(0.0, 0.0, 0.5, 1.0);

// The texel at an index of a `DataTexture`, which `drape_render` lays out in rows of 1,024.
fn table_texel(index: u32) -> vec2u {
    return vec2u(index & 1023u, index >> 10u);
}

fn vertex_words(index: u32) -> vec4u {
    return textureLoad(vertices, table_texel(index), 0);
}

fn load_float(table: texture_2d<u32>, index: u32) -> f32 {
    return bitcast<f32>(textureLoad(table, table_texel(index), 0).x);
}

fn load_paint(index: u32) -> Paint {
    let first = textureLoad(paints, table_texel(3u * index), 0);
    let widths = bitcast<vec3f>(first.yzw);
    let second = bitcast<vec4f>(textureLoad(paints, table_texel(3u * index + 1u), 0));
    let third = textureLoad(paints, table_texel(3u * index + 2u), 0);
    return Paint(
        first.x, widths.x, widths.y, widths.z,
        second.x, second.y, second.z, second.w,
        bitcast<f32>(third.x), third.y, third.z, third.w,
    );
}

// Metres east and north from the eye to a lattice point. The subtraction is exact, because it is done in integers.
fn metres_from_eye(lattice_point: vec2i) -> vec2f {
    return vec2f(lattice_point - layer.eye_on_lattice) * layer.lattice_step_m - layer.eye_remainder_m;
}

// The position of a lattice point at a true height, which is exaggerated here.
fn position_from_eye(lattice_point: vec2i, height_m: f32) -> vec3f {
    return vec3f(metres_from_eye(lattice_point), height_m * view.exaggeration - view.eye_height_m);
}

fn depth_at(fragment: vec2f) -> f32 {
    return textureLoad(ground_depth, vec2i(fragment), 0);
}

// How far the ground point moves east and north for a step of one pixel right (column 0) and down (column 1).
//
// Depth is linear across a plane, so the differences to the neighbouring pixels give the plane. The neighbours are
// loaded, because quad derivatives miss features that are one pixel wide. At a ridge they belong to two different
// slopes, so a large difference is trusted only if level ground would produce it too.
fn ground_jacobian(rays: Rays, fragment: vec2f, p: vec3f, depth: f32) -> mat2x2f {
    let focal_px = rays.per_column.w;
    let inward = select(vec2f(1.0), vec2f(-1.0), fragment + 1.0 > rays.end_px);
    let neighbours = vec2f(depth_at(fragment + vec2f(inward.x, 0.0)), depth_at(fragment + vec2f(0.0, inward.y)));
    let range_m = select(view_depth_from_rays(rays, depth), view.range_m, IS_ORTHOGRAPHIC);

    // How much nearer the ground comes per pixel, in pixel sizes: as measured, and as level ground would.
    let depth_scale = select(range_m / rays.first_ray.w, -1.0 / rays.per_row.w, IS_ORTHOGRAPHIC);
    let measured = (neighbours - depth) * inward * focal_px * depth_scale;
    let line_of_sight = sight_line(p);
    let if_level = -rays.per_row.z * focal_px * range_m / max(-line_of_sight.z, 1e-6);

    let expected = vec2f(0.0, select(0.0, if_level, measured.y > if_level / 2.0));
    let is_trusted = abs(measured - expected) < vec2f(max(14.0, if_level / 3.0));
    let fallback = vec2f(0.0, min(if_level, 3.0));
    let approach = clamp(select(fallback, measured, is_trusted), vec2f(-48.0), vec2f(48.0)) / focal_px;
    return mat2x2f(
        rays.per_column.xy * range_m - line_of_sight.xy * approach.x,
        rays.per_row.xy * range_m - line_of_sight.xy * approach.y,
    );
}

// The inverse of a matrix. That of a singular matrix is very large, but finite.
fn inverse(m: mat2x2f) -> mat2x2f {
    let det = determinant(m);
    return mat2x2f(m[1].y, -m[0].y, -m[1].x, m[0].x) * (1.0 / select(det, 1e-20, abs(det) < 1e-20));
}

fn length_squared(v: vec2f) -> f32 {
    return dot(v, v);
}

// The fraction of the way from `a` to `b` at which the segment is nearest to the origin.
fn nearest_fraction(a: vec2f, b: vec2f) -> f32 {
    return saturate(dot(a, a - b) / max(dot(a - b, a - b), 1e-20));
}

// The fraction of a pixel that is covered by a line whose centre is `distance_px` away.
fn line_coverage(distance_px: f32, half_width_px: f32) -> f32 {
    return coverage_at_sharpness(distance_px, half_width_px, view.sharpness);
}

// Like `line_coverage`. A line that is thinner than a pixel is drawn one pixel wide, and fainter.
fn coverage_at_sharpness(distance_px: f32, half_width_px: f32, sharpness: f32) -> f32 {
    return saturate((max(half_width_px, 0.5) - distance_px) * sharpness + 0.5) * min(2.0 * half_width_px, 1.0);
}

// A stroke covers the union of its width on screen and its width on the ground.
struct HalfWidths {
    on_screen_px: f32,
    on_ground_m: f32,
    // The casing that is added to the width on the ground.
    border_px: f32,
}

fn half_widths(paint: Paint) -> HalfWidths {
    let on_screen_px = select(paint.half_width, paint.min_half_width_px + paint.border_px, paint.half_width < 0.0);
    let on_ground_m = select(0.0, max(-paint.half_width, 0.0), HAS_GROUND_WIDTHS);
    return HalfWidths(on_screen_px, on_ground_m, paint.border_px);
}

// The opacity that a paint's range of distances gives it at `p`. Where one paint takes over from another, it has
// faded in completely before the other starts to fade out.
fn distance_fade(paint: Paint, p: vec3f) -> f32 {
    let distance_m = length(sight_line(p));
    let fade_in = (distance_m / max(paint.nearest_m, 1e-9) - 1.0 + 2.0 * FADE_FRACTION) / FADE_FRACTION;
    let fade_out = (1.0 - distance_m / paint.furthest_m) / FADE_FRACTION;
    return saturate(fade_in) * saturate(fade_out);
}

struct SegmentCoverage {
    coverage: f32,
    // The fraction of the way along the segment that is nearest to the pixel.
    fraction: f32,
}

// How much of a pixel the segment from `a` to `b` covers. Both ends are in metres from the pixel's ground point.
// The distance is measured in pixels, which keeps the width even on cliffs and at grazing angles.
fn segment_coverage(a: vec2f, b: vec2f, pixels_from_metres: mat2x2f, widths: HalfWidths) -> SegmentCoverage {
    let a_px = pixels_from_metres * a;
    let b_px = pixels_from_metres * b;
    let fraction = nearest_fraction(a_px, b_px);
    let on_screen = line_coverage(length(mix(a_px, b_px, fraction)), widths.on_screen_px * view.pixel_scale);
    if HAS_GROUND_WIDTHS && widths.on_ground_m > 0.0 {
        let ground_fraction = nearest_fraction(a, b);
        let offset = mix(a, b, ground_fraction) + 1e-9;
        let pixels_per_m = inverseSqrt(max(length_squared(normalize(offset) * inverse(pixels_from_metres)), 1e-20));
        let half_width_px = max(widths.on_ground_m * pixels_per_m, 0.3) + widths.border_px * view.pixel_scale;
        let on_ground = line_coverage(length(offset) * pixels_per_m, half_width_px);
        return SegmentCoverage(max(on_ground, on_screen), ground_fraction);
    }
    return SegmentCoverage(on_screen, fraction);
}

// 1 on a dash and 0 in a gap. Dashes are fixed to the ground, and their period doubles with distance so that they
// keep roughly their size on screen.
fn dash_coverage(along_m: f32, pixel_size: f32, paint: Paint) -> f32 {
    let period_m = exp2(round(log2(pixel_size * paint.period_px * view.pixel_scale)));
    let from_middle = abs(fract(along_m / period_m) - 0.5);
    return saturate((0.5 * paint.dash_px / paint.period_px - from_middle) * period_m / pixel_size + 0.5);
}

// The fraction of a dense layer's colour that comes from its pyramid at `p`. It is 0 under the lens.
fn pyramid_weight(p: vec3f) -> f32 {
    let weight = saturate((length(sight_line(p)) / layer.far_m - BLEND_START) / (1.0 - BLEND_START));
    return select(weight, 0.0, distance(p.xy, layer.lens.xy) < layer.lens.z);
}

// The size on screen of the line or ring that a stroke belongs to, from the size class in the stroke's tag.
fn feature_size_px(tag: u32, pixel_size: f32) -> f32 {
    return layer.largest_class_m * exp2((1.0 - f32(tag >> CLASS_SHIFT)) * layer.class_octaves) / pixel_size;
}

// The opacity that is left for the geometry of a stroke, once the pyramid has drawn its part.
fn geometry_weight(size_px: f32, from_pyramid: f32) -> f32 {
    return 1.0 - from_pyramid * saturate(2.0 - size_px / MIN_DRAWN_PX);
}

// Fades the outline of a small polygon. Other strokes get 1.
fn outline_fade(size_px: f32, paint: Paint) -> f32 {
    return mix(1.0, saturate(size_px / MIN_OUTLINED_PX), paint.is_outline);
}

// Strokes are first drawn into a mask with maximum blending, so that their joints do not darken. A texel of the mask
// is a 16-bit float whose high bits are the coverage and whose low bits are the style. So the stroke with the most
// coverage wins, and the later style breaks a tie.
fn mask_bits(coverage: f32, style: u32) -> u32 {
    let steps = u32(coverage * COVERAGE_STEPS + 0.5);
    return select(steps * STYLES_PER_PASS + style, 0u, steps == 0u);
}

fn mask_style(bits: u32) -> u32 {
    return bits % STYLES_PER_PASS;
}

fn mask_coverage(bits: u32) -> f32 {
    return f32(bits / STYLES_PER_PASS) / COVERAGE_STEPS;
}

// The fragment output that writes `bits` into the mask.
fn mask_output(bits: u32) -> vec4f {
    return vec4f(unpack2x16float(bits).x);
}

// The premultiplied colour that a texel of the mask stands for.
fn mask_colour(bits: u32) -> vec4f {
    return unpack4x8unorm(load_paint(layer.first_paint + mask_style(bits)).colour) * mask_coverage(bits);
}

// Red for full detail (0), yellow for medium (1) and blue for coarse (2).
fn level_tint(level: u32) -> vec3f {
    let medium_or_coarse = select(vec3f(0.0, 0.45, 0.70), vec3f(0.94, 0.80, 0.10), level == 1u);
    return select(medium_or_coarse, vec3f(0.84, 0.25, 0.0), level == 0u);
}

// The outputs of the paint pass. The second target exists only in frames that have an unlit layer.
struct PaintOutput {
    @location(0) colour: vec4f,
    @location(1) unlit: vec4f,
}

// Applies the layer's opacity to a premultiplied colour.
fn paint_output(premultiplied: vec4f) -> PaintOutput {
    let colour = premultiplied * layer.opacity;
    return PaintOutput(colour, vec4f(colour.a * layer.unlit, 0.0, 0.0, colour.a));
}

// For draws that write only depth or stencil.
@fragment
fn no_output() {}

// For draws that clear part of a target.
@fragment
fn clear_fragment() -> PaintOutput {
    return PaintOutput(vec4f(0.0), vec4f(0.0));
}
