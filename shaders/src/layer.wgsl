// What all passes of a layer share: its place, its styles, and the ground under a pixel.

struct Layer {
    // Positions are whole multiples of `quantum_m`. The eye is split the same way.
    eye_fixed: vec2i,
    eye_rest_m: vec2f,
    // The eye that levels of detail are chosen for.
    lod_eye: vec3f,
    // Nearer than this, fills come from volumes.
    far_m: f32,
    // Centre and radius.
    lens: vec3f,
    quantum_m: f32,
    // From metres to the far texture: offset and scale.
    uv_from_metres: vec4f,
    // Fill heights are packed as shares of this range: its foot and its span.
    heights_m: vec2f,
    texel_m: f32,
    opacity: f32,
    // One stroke pass draws the styles from `first_style` on, with their paints from `first_paint` on.
    first_style: u32,
    first_paint: u32,
    // If not `NO_TINT`, the level whose colour replaces the style's.
    tint: u32,
    // Nearer than this, pieces have full detail.
    full_m: f32,
    // One for a style that takes no light, else zero.
    unlit: f32,
    // Nearer ground takes the pyramid's level for this distance.
    least_pyramid_m: f32,
    // In a crowd: the size of class 1, and by how many halvings each class is smaller than the last.
    largest_size_m: f32,
    class_octaves: f32,
}

struct Paint {
    colour: u32,
    // In pixels, or in metres if negative.
    half_width: f32,
    // What that never falls below, and what is added to it, if it is in metres.
    least_half_width_px: f32,
    border_px: f32,
    dash_px: f32,
    period_px: f32,
    // One for the outline of a polygon, else zero.
    is_outline: f32,
    // Between these distances it shows.
    nearest_m: f32,
    furthest_m: f32,
    // That of a marker's rim, or of a fill's hatching.
    second_colour: u32,
    // A marker's shape, or a bit for each direction of hatching.
    shape: u32,
    // In a pattern, the paint for other distances. Zero for none.
    next: u32,
}

@group(0) @binding(1) var<uniform> layer: Layer;
@group(0) @binding(2) var records: texture_2d<u32>;
@group(0) @binding(3) var paints: texture_2d<u32>;
@group(0) @binding(4) var ground_depth: texture_depth_2d;

// Whether any stroke's width may be in metres.
override HAS_GROUND_WIDTHS = true;
// Whether the layer has a pyramid, and its strokes have classes of size.
override IS_CROWD = false;
// Whether any stroke shows only at some distances.
override HAS_DISTANCES = false;

// Set in a record's last word if no segment leads on from it.
const BREAK = 0x80000000u;
const NO_TINT = 3u;
const STYLES_PER_PASS = 1024u;
const COVERAGE_STEPS = 30.0;
// A stroke's tag has its style, and from this bit on its class.
const CLASS_SHIFT = 12u;
const STYLE = 0xFFFu;
// The blend into the pyramid starts at this share of `far_m`.
const BLEND_START = 0.7;
// The pyramid has all of a far stroke that is this small, and none of one that is twice as large.
const LEAST_DRAWN_PX = 6.0;
// The outline of a smaller polygon fades, so that it takes no more of it.
const LEAST_OUTLINED_PX = 12.0;
// A paint fades over this share of the distance at which it ends.
const FADE = 0.15;
// A triangle of three of these has no area. It is inside the view, where dropping it needs no clipping.
const NOWHERE = vec4f(0.0, 0.0, 0.5, 1.0);

// `drape_render`'s `Table` has an array in rows of 1,024 texels.
fn table_texel(index: u32) -> vec2u {
    return vec2u(index & 1023u, index >> 10u);
}

fn record_at(index: u32) -> vec4u {
    return textureLoad(records, table_texel(index), 0);
}

fn number_at(table: texture_2d<u32>, index: u32) -> f32 {
    return bitcast<f32>(textureLoad(table, table_texel(index), 0).x);
}

fn paint_at(index: u32) -> Paint {
    let first = textureLoad(paints, table_texel(3u * index), 0);
    let widths = bitcast<vec3f>(first.yzw);
    let second = bitcast<vec4f>(textureLoad(paints, table_texel(3u * index + 1u), 0));
    let third = textureLoad(paints, table_texel(3u * index + 2u), 0);
    return Paint(first.x, widths.x, widths.y, widths.z, second.x, second.y, second.z, second.w, bitcast<f32>(third.x), third.y, third.z, third.w);
}

fn across_m(record: vec4u) -> vec2f {
    return vec2f(bitcast<vec2i>(record.xy) - layer.eye_fixed) * layer.quantum_m - layer.eye_rest_m;
}

fn place(record: vec4u) -> vec3f {
    return vec3f(across_m(record), bitcast<f32>(record.z) * view.exaggeration - view.eye_height_m);
}

fn depth_at(fragment: vec2f) -> f32 {
    return textureLoad(ground_depth, vec2i(fragment), 0);
}

// How far the ground point moves east and north for a step of one pixel right, and of one down.
// Depth is linear across a plane, so its differences give the plane. They are read and not derived,
// since a quad's derivatives miss what is one pixel wide. At a ridge they belong to two slopes, so a
// large one is believed only if level ground would have it too.
fn ground_steps(rays: Rays, fragment: vec2f, p: vec3f, depth: f32) -> mat2x2f {
    let focal_px = rays.per_column.w;
    let inward = select(vec2f(1.0), vec2f(-1.0), fragment + 1.0 > rays.end_px);
    let next = vec2f(depth_at(fragment + vec2f(inward.x, 0.0)), depth_at(fragment + vec2f(0.0, inward.y)));
    let range_m = select(view_depth_from_rays(rays, depth), view.range_m, IS_ORTHOGRAPHIC);
    // In pixels' sizes, towards the eye.
    let measured = (next - depth) * inward * focal_px * select(range_m / rays.first_ray.w, -1.0 / rays.per_row.w, IS_ORTHOGRAPHIC);
    let line = sight_line(p);
    let level = -rays.per_row.z * focal_px * range_m / max(-line.z, 1e-6);
    let is_believed = abs(measured - vec2f(0.0, select(0.0, level, measured.y > level / 2.0))) < vec2f(max(14.0, level / 3.0));
    let recession = clamp(select(vec2f(0.0, min(level, 3.0)), measured, is_believed), vec2f(-48.0), vec2f(48.0)) / focal_px;
    return mat2x2f(rays.per_column.xy * range_m - line.xy * recession.x, rays.per_row.xy * range_m - line.xy * recession.y);
}

fn inverse(m: mat2x2f) -> mat2x2f {
    let size = determinant(m);
    return mat2x2f(m[1].y, -m[0].y, -m[1].x, m[0].x) * (1.0 / select(size, 1e-20, abs(size) < 1e-20));
}

// The share of the way from `a` to `b` that comes nearest to the origin.
fn nearest_share(a: vec2f, b: vec2f) -> f32 {
    return saturate(dot(a, a - b) / max(dot(a - b, a - b), 1e-20));
}

// How much of a pixel a line covers, whose middle is `distance_px` away.
fn line_coverage(distance_px: f32, half_width_px: f32) -> f32 {
    return coverage_at_sharpness(distance_px, half_width_px, view.sharpness);
}

fn coverage_at_sharpness(distance_px: f32, half_width_px: f32, sharpness: f32) -> f32 {
    return saturate((max(half_width_px, 0.5) - distance_px) * sharpness + 0.5) * min(2.0 * half_width_px, 1.0);
}

// A stroke covers what either of the first two does.
struct HalfWidths {
    on_screen_px: f32,
    on_ground_m: f32,
    // What is added to that on the ground.
    border_px: f32,
}

fn half_widths(paint: Paint) -> HalfWidths {
    let on_screen_px = select(paint.half_width, paint.least_half_width_px + paint.border_px, paint.half_width < 0.0);
    return HalfWidths(on_screen_px, select(0.0, max(-paint.half_width, 0.0), HAS_GROUND_WIDTHS), paint.border_px);
}

// How much of a paint shows at a position. One that takes over from another is whole before that one fades.
fn presence(paint: Paint, p: vec3f) -> f32 {
    let distance_m = length(sight_line(p));
    let come = (distance_m / max(paint.nearest_m, 1e-9) - 1.0 + 2.0 * FADE) / FADE;
    return saturate(come) * saturate((1.0 - distance_m / paint.furthest_m) / FADE);
}

// As `line_coverage`, for the segment from `a` to `b`, which are metres from the ground point. Also returns the
// share of the way along it. Measuring in pixels keeps the width even on cliffs and at a graze.
fn segment_coverage(a: vec2f, b: vec2f, pixels_from_metres: mat2x2f, widths: HalfWidths) -> vec2f {
    let a_px = pixels_from_metres * a;
    let b_px = pixels_from_metres * b;
    let share = nearest_share(a_px, b_px);
    let on_screen = vec2f(line_coverage(length(mix(a_px, b_px, share)), widths.on_screen_px * view.pixel_scale), share);
    if HAS_GROUND_WIDTHS && widths.on_ground_m > 0.0 {
        let ground_share = nearest_share(a, b);
        let offset = mix(a, b, ground_share) + 1e-9;
        let pixels_per_m = inverseSqrt(max(squared(normalize(offset) * inverse(pixels_from_metres)), 1e-20));
        let half_width_px = max(widths.on_ground_m * pixels_per_m, 0.3) + widths.border_px * view.pixel_scale;
        return vec2f(max(line_coverage(length(offset) * pixels_per_m, half_width_px), on_screen.x), ground_share);
    }
    return on_screen;
}

fn squared(v: vec2f) -> f32 {
    return dot(v, v);
}

// Dashes are fixed to the ground. Their period doubles with distance, so that they keep their size on screen.
fn dash_coverage(along_m: f32, pixel: f32, paint: Paint) -> f32 {
    let period_m = exp2(round(log2(pixel * paint.period_px * view.pixel_scale)));
    let from_middle = abs(fract(along_m / period_m) - 0.5);
    return saturate((0.5 * paint.dash_px / paint.period_px - from_middle) * period_m / pixel + 0.5);
}

// How much of a crowd's colour comes from its pyramid, at a ground point.
fn pyramid_share(p: vec3f) -> f32 {
    let share = saturate((length(sight_line(p)) / layer.far_m - BLEND_START) / (1.0 - BLEND_START));
    return select(share, 0.0, distance(p.xy, layer.lens.xy) < layer.lens.z);
}

// How large the line or ring of a stroke is on screen.
fn size_px(tag: u32, pixel: f32) -> f32 {
    return layer.largest_size_m * exp2((1.0 - f32(tag >> CLASS_SHIFT)) * layer.class_octaves) / pixel;
}

// How much of a stroke of that size is left to draw, where the pyramid has this share.
fn left_to_draw(size: f32, share: f32) -> f32 {
    return 1.0 - share * saturate(2.0 - size / LEAST_DRAWN_PX);
}

fn outline_strength(size: f32, paint: Paint) -> f32 {
    return mix(1.0, saturate(size / LEAST_OUTLINED_PX), paint.is_outline);
}

// Strokes are blended by their maximum, so that joints do not darken. A mark is a 16-bit float whose
// bits are the coverage and then the style: the best covered wins, and then the later style.
fn mark_bits(coverage: f32, style: u32) -> u32 {
    let steps = u32(coverage * COVERAGE_STEPS + 0.5);
    return select(steps * STYLES_PER_PASS + style, 0u, steps == 0u);
}

fn mark_colour(bits: u32) -> vec4f {
    return vec4f(unpack2x16float(bits).x);
}

fn mark(coverage: f32, style: u32) -> vec4f {
    return mark_colour(mark_bits(coverage, style));
}

fn level_tint(level: u32) -> vec3f {
    return select(select(vec3f(0.0, 0.45, 0.70), vec3f(0.94, 0.80, 0.10), level == 1u), vec3f(0.84, 0.25, 0.0), level == 0u);
}

// What goes to the paint target, and to that of unlit paint if the frame has one.
struct Painted {
    @location(0) colour: vec4f,
    @location(1) unlit: vec4f,
}

fn painted(premultiplied: vec4f) -> Painted {
    let colour = premultiplied * layer.opacity;
    return Painted(colour, vec4f(colour.a * layer.unlit, 0.0, 0.0, colour.a));
}

// The colour that the bits of a mark stand for.
fn stroke_colour(bits: u32) -> vec4f {
    return unpack4x8unorm(paint_at(layer.first_paint + bits % STYLES_PER_PASS).colour) * (f32(bits / STYLES_PER_PASS) / COVERAGE_STEPS);
}

// For a pass that writes only depth or stencil.
@fragment
fn no_output() {}

@fragment
fn no_colour() -> Painted {
    return Painted(vec4f(0.0), vec4f(0.0));
}
