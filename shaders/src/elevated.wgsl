// Draws lines at their own altitude, above or below the ground, and the curtains that join them to the ground.

// One value per vertex. For lines it is the length of the line so far, and for curtains the height that they reach.
@group(0) @binding(5) var vertex_metres: texture_2d<u32>;

const CURTAIN_OPACITY = 0.28;

// Matches `ElevatedVertex` in `drape_vector`.
struct ElevatedVertex {
    position: vec2i,
    height_m: f32,
    paint_index: u32,
    starts_segment: bool,
}

// The paint index is that of the line or of its casing, whichever is being drawn.
fn load_vertex(index: u32) -> ElevatedVertex {
    let words = vertex_words(index);
    return ElevatedVertex(
        bitcast<vec2i>(words.xy),
        bitcast<f32>(words.z),
        layer.first_paint + (words.w & 0xFFFFu),
        (words.w & END_OF_STRIP) == 0u,
    );
}

struct LineFragment {
    @builtin(position) position: vec4f,
    // Both ends of the segment, in fragment coordinates.
    @location(0) @interpolate(flat) ends_px: vec4f,
    @location(1) @interpolate(flat) colour: vec4f,
    @location(2) @interpolate(flat) paint_index: u32,
    @location(3) @interpolate(linear) half_width_px: f32,
    // The length of the line so far (x), and the pixel size there (y).
    @location(4) dashing: vec2f,
}

struct CurtainFragment {
    @builtin(position) position: vec4f,
    @location(0) colour: vec4f,
}

fn pixel_from_clip(clip: vec4f) -> vec2f {
    return (clip.xy / clip.w * vec2f(0.5, -0.5) + 0.5) * view.size_px;
}

// The range of fractions of the way from `a` to `b` that is in front of the camera. It is empty if none is.
fn fractions_in_front(a: vec3f, b: vec3f) -> vec2f {
    let ahead = vec2f(dot(a, view.forward), dot(b, view.forward)) - 2.0 * view.near_m;
    let crossing = ahead.x / (ahead.x - ahead.y);
    return select(vec2f(0.0, 1.0), vec2f(crossing), (ahead < vec2f(0.0)) & vec2(!IS_ORTHOGRAPHIC));
}

// A corner of a quad round one segment, facing the camera.
@vertex
fn line_vertex(@builtin(vertex_index) vertex: u32) -> LineFragment {
    // Each segment has four corners. Bit 0 of `vertex` picks the end, and bit 1 the side.
    let index = vertex >> 2u;
    let start = load_vertex(index);
    let end = load_vertex(index + 1u);
    let a = position_from_eye(start.position, start.height_m);
    let b = position_from_eye(end.position, end.height_m);
    let visible = fractions_in_front(a, b);
    let a_px = pixel_from_clip(project(mix(a, b, visible.x)));
    let b_px = pixel_from_clip(project(mix(a, b, visible.y)));
    let is_end = (vertex & 1u) != 0u;
    let fraction = select(visible.x, visible.y, is_end);
    let p = mix(a, b, fraction);

    let paint = load_paint(start.paint_index);
    let widths = half_widths(paint);
    let on_ground_px = widths.on_ground_m / pixel_m(p) + widths.border_px * view.pixel_scale;
    let half_width_px = min(max(widths.on_screen_px * view.pixel_scale, on_ground_px), 1024.0);
    let along = normalize(b_px - a_px + vec2f(1e-4, 0.0));
    let across = vec2f(-along.y, along.x);
    let outward = along * select(-1.0, 1.0, is_end) + across * select(-1.0, 1.0, (vertex & 2u) != 0u);
    let corner_px = select(a_px, b_px, is_end) + outward * (half_width_px + 1.0);

    // The depth bias keeps a line that grazes the ground in front of the terrain's mesh.
    let clip = project(p);
    let depth = saturate(biased_depth(clip.z / clip.w, 2.0 * (view.ground_error_px + half_width_px)));
    let position = vec4f((corner_px / view.size_px - 0.5) * vec2f(2.0, -2.0), depth, 1.0) * clip.w;

    let along_m = mix(load_float(vertex_metres, index), load_float(vertex_metres, index + 1u), fraction);
    return LineFragment(
        select(DEGENERATE, position, start.starts_segment && visible.x < visible.y),
        vec4f(a_px, b_px) + view.corner_px.xyxy,
        unpack4x8unorm(paint.colour) * distance_fade(paint, p) * layer.opacity,
        start.paint_index,
        half_width_px,
        vec2f(along_m, pixel_m(p)),
    );
}

@fragment
fn line_fragment(in: LineFragment) -> @location(0) vec4f {
    let a = in.ends_px.xy - in.position.xy;
    let b = in.ends_px.zw - in.position.xy;
    let fraction = nearest_fraction(a, b);
    // Only opaque lines get round caps. On a translucent line the overlapping caps would show as beads.
    let is_covered = in.colour.a > 0.95 || (fraction > 0.0 && fraction < 1.0);
    let coverage = line_coverage(length(mix(a, b, fraction)), in.half_width_px) * f32(is_covered);
    let dash = dash_coverage(in.dashing.x, in.dashing.y, load_paint(in.paint_index));
    return to_target_space(in.colour * coverage * dash);
}

// A corner of the vertical quad between one segment and the ground. Bit 0 of `vertex` picks the end, and bit 1 picks
// the ground over the line.
@vertex
fn curtain_vertex(@builtin(vertex_index) vertex: u32) -> CurtainFragment {
    let start = load_vertex(vertex >> 2u);
    let index = (vertex >> 2u) + (vertex & 1u);
    let corner = load_vertex(index);
    var p = position_from_eye(corner.position, corner.height_m);
    if (vertex & 2u) != 0u {
        p.z = load_float(vertex_metres, index) * view.exaggeration - view.eye_height_m;
    }
    let paint = load_paint(start.paint_index);
    let colour = unpack4x8unorm(paint.colour) * distance_fade(paint, p) * layer.opacity * CURTAIN_OPACITY;
    return CurtainFragment(select(DEGENERATE, project(p), start.starts_segment), colour);
}

@fragment
fn curtain_fragment(in: CurtainFragment) -> @location(0) vec4f {
    return to_target_space(in.colour);
}
