// Lines: as volumes where they are near, and as raised ribbons where they are far.
// A record is a vertex: x, y, height, and a word with its break, its segment's slack and its tag.

@group(0) @binding(5) var alongs_m: texture_2d<u32>;

override IS_DASHED = false;
// Draws the papers' cones instead: each piece's ε-Voronoi cell.
override IS_CONE = false;
override IS_WIRE = false;

// A line seen at a graze covers ground that is this many of its widths beyond it.
const MOST_STRETCH = 48.0;
// A ribbon is lifted by so many pixels, and drawn so many nearer than it is.
const RAISE_PX = 0.3;
const BIAS_PX = 9.0;

struct Stroke {
    @builtin(position) position: vec4f,
    // A volume's two ends, in metres. A ribbon has its first end and its extent, in pixels.
    @location(0) @interpolate(flat) ends: vec4f,
    // Its `HalfWidths`, and `View.sharpness`.
    @location(1) @interpolate(flat) widths: vec4f,
    // Its own, and the one that its marks have.
    @location(2) @interpolate(flat) style: vec2u,
    // The length of line before each end, and the size of a pixel.
    @location(3) @interpolate(flat) dashing: vec3f,
    // How much of it has not faded.
    @location(4) @interpolate(flat) strength: f32,
}

// `Stroke`, and `Rays`.
struct VolumeVertex {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) ends: vec4f,
    @location(1) @interpolate(flat) widths: vec4f,
    @location(2) @interpolate(flat) style: vec2u,
    @location(3) @interpolate(flat) dashing: vec3f,
    @location(4) @interpolate(flat) strength: f32,
    @location(8) @interpolate(flat) first_ray: vec4f,
    @location(9) @interpolate(flat) per_column: vec4f,
    @location(10) @interpolate(flat) per_row: vec4f,
    @location(11) @interpolate(flat) end_px: vec2f,
}

fn of_volume(in: Stroke) -> VolumeVertex {
    let rays = view_rays();
    return VolumeVertex(in.position, in.ends, in.widths, in.style, in.dashing, in.strength, rays.first_ray, rays.per_column, rays.per_row, rays.end_px);
}

// The segment that leads on from one record.
struct Segment {
    a: vec3f,
    b: vec3f,
    // How far the true ground may be above or below it.
    slack_m: f32,
    is_drawn: bool,
    // What its fragments need, with no position yet.
    stroke: Stroke,
}

fn segment_at(index: u32) -> Segment {
    let first = record_at(index);
    let a = place(first);
    let b = place(record_at(index + 1u));
    let style = (first.w & STYLE) - layer.first_style;
    let paint = paint_at(layer.first_paint + min(style, STYLES_PER_PASS - 1u));
    let widths = half_widths(paint);
    let styles = vec2u(style, select(layer.tint, style, layer.tint == NO_TINT));
    var stroke = Stroke(NOWHERE, vec4f(a.xy, b.xy), vec4f(widths.on_screen_px, widths.on_ground_m, widths.border_px, view.sharpness), styles, vec3f(0.0), 1.0);
    if IS_CROWD {
        let middle = 0.5 * (a + b);
        let size = size_px(first.w & 0xFFFFu, pixel_m(middle));
        stroke.strength = left_to_draw(size, pyramid_share(middle)) * outline_strength(size, paint);
    }
    if IS_DASHED {
        stroke.dashing = vec3f(number_at(alongs_m, index), number_at(alongs_m, index + 1u), 0.0);
    }
    let slack_m = bitcast<f32>(first.w & 0x7FFF0000u) * view.exaggeration;
    let is_too_far = HAS_DISTANCES && length(sight_line(mix(a, b, saturate(dot(a, a - b) / max(dot(a - b, a - b), 1e-20))))) > paint.furthest_m;
    let shows = style < STYLES_PER_PASS && stroke.strength > 0.0 && paint.half_width != 0.0 && !is_too_far;
    return Segment(a, b, slack_m, (first.w & BREAK) == 0u && shows, stroke);
}

// How far a stroke reaches on screen, beyond any width on the ground. None is thinner than a pixel.
fn half_width_px(stroke: Stroke) -> f32 {
    return max(stroke.widths.x * view.pixel_scale, 0.5);
}

fn stroke_mark(in: Stroke, coverage: f32, share: f32, pixel: f32) -> u32 {
    var dashed = coverage * select(1.0, in.strength, IS_CROWD || HAS_DISTANCES);
    if IS_DASHED {
        dashed *= dash_coverage(mix(in.dashing.x, in.dashing.y, share), pixel, paint_at(layer.first_paint + in.style.x));
    }
    return mark_bits(dashed, in.style.y);
}

// A box round the segment's trace on the ground, and as much round that as the stroke is wide.
// Its back faces are drawn where they fail the depth test. A convex volume needs no stencil count,
// since the fragment shader measures the ground point anyway.
@vertex
fn volume_vertex(@builtin(vertex_index) vertex: u32) -> VolumeVertex {
    let segment = segment_at(vertex >> 3u);
    let a = segment.a;
    let b = segment.b;
    var out = segment.stroke;
    let side = vec3f(vec3u(vertex, vertex >> 1u, vertex >> 2u) & vec3u(1u)) * 2.0 - 1.0;
    let end = select(a, b, side.x > 0.0);

    let ground_m = out.widths.y;
    let pixel = pixel_m(end) + (segment.slack_m + ground_m) / view.focal_px;
    let reach_m = (half_width_px(out) + 0.6) * pixel;
    let along = select(vec2f(1.0, 0.0), normalize(b.xy - a.xy), squared(b.xy - a.xy) > 1e-12);
    let outward = (along * side.x + vec2f(-along.y, along.x) * side.y) * (reach_m + ground_m);
    // Lengthening the box makes it less steep than the segment, which a cliff would show.
    let overhang_m = 2.0 * (reach_m + ground_m);
    let tilt_m = abs(b.z - a.z) * overhang_m / (distance(a.xy, b.xy) + overhang_m);
    let corner = end + vec3f(outward, side.z * (segment.slack_m + tilt_m + reach_m + view.ground_error_px * pixel));

    if segment.is_drawn {
        out.position = project(corner);
        // Ground beyond the box may still be within the stroke on screen.
        let beyond = select(min(MOST_STRETCH, 3.0 * ground_stretch(end)), -3.0, IS_WIRE) * reach_m / (pixel * view.focal_px);
        let pushed_back = max(out.position.z + beyond * view.range_m * view.depth_scale, 0.0);
        out.position.z = select(out.position.z / (1.0 + beyond), pushed_back, IS_ORTHOGRAPHIC);
    }
    return of_volume(out);
}

@fragment
fn volume_fragment(in: Stroke, rays: Rays) -> @location(0) vec4f {
    let depth = depth_at(in.position.xy);
    let p = unproject(rays, in.position.xy, depth);
    let steps = ground_steps(rays, in.position.xy, p, depth);
    let a = in.ends.xy - p.xy;
    let b = in.ends.zw - p.xy;
    if IS_CONE {
        let closeness = 1.0 - length(mix(a, b, nearest_share(a, b))) / in.widths.y;
        return mark(select(0.0, max(closeness, 0.04), closeness > 0.0), in.style.x);
    }
    var found = segment_coverage(a, b, inverse(steps), HalfWidths(in.widths.x, in.widths.y, in.widths.z));
    if HAS_DISTANCES {
        found.x *= presence(paint_at(layer.first_paint + in.style.x), p);
    }
    return mark_colour(stroke_mark(in, found.x, found.y, pixel_m(p)));
}

// A segment on screen, in pixels from the middle of the view.
struct Trace {
    start: vec2f,
    extent: vec2f,
    // Those of its two ends.
    depths: vec2f,
    // The corner of a quad round it that one vertex is: its end, and the steps out along and across it.
    end: vec2f,
    end_depth: f32,
    end_range_m: f32,
    along: vec2f,
    across: vec2f,
    is_seen: bool,
}

fn to_pixels() -> vec2f {
    return vec2f(0.5, -0.5) * view.size_px;
}

fn trace(vertex: u32, start: vec3f, end: vec3f) -> Trace {
    let whole_a = project(start);
    let whole_b = project(end);
    // A long segment may pass the eye. Nearer than this it is outside the view.
    let least_w = max(0.01 * max(whole_a.w, whole_b.w), view.near_m);
    let cut = mix(whole_a, whole_b, (least_w - whole_a.w) / (whole_b.w - whole_a.w));
    let a = select(whole_a, cut, whole_a.w < least_w);
    let b = select(whole_b, cut, whole_b.w < least_w);
    let a_px = a.xy / a.w * to_pixels();
    let extent = b.xy / b.w * to_pixels() - a_px;
    let side = vec2f(vec2u(vertex, vertex >> 1u) & vec2u(1u)) * 2.0 - 1.0;
    let along = select(vec2f(1.0, 0.0), normalize(extent), squared(extent) > 1e-12);
    let at_end = select(a, b, side.x > 0.0);
    return Trace(
        a_px, extent, vec2f(a.z / a.w, b.z / b.w), a_px + extent * max(side.x, 0.0), at_end.z / at_end.w, at_end.w,
        along * side.x, vec2f(-along.y, along.x) * side.y, max(whole_a.w, whole_b.w) > view.near_m,
    );
}

// Puts a vertex of a traced segment at a pixel, and nearer than its end by the size of so many pixels.
fn on_screen(segment: Segment, seen: Trace, corner: vec2f, bias_px: f32) -> vec4f {
    let position = vec4f(corner / to_pixels(), min(biased_depth(seen.end_depth, bias_px), 1.0), 1.0);
    return select(NOWHERE, position, segment.is_drawn && seen.is_seen);
}

// A volume that is too far to hold the camera needs only its silhouette: one quad, which the ground
// in front of it hides before any fragment is shaded.
@vertex
fn silhouette_vertex(@builtin(vertex_index) vertex: u32) -> VolumeVertex {
    let segment = segment_at(vertex >> 2u);
    let seen = trace(vertex, segment.a, segment.b);
    // How far on screen the drawn ground may be from the segment, and in which direction.
    let slack_px = segment.slack_m * view.focal_px / seen.end_range_m + view.ground_error_px;
    let from_centre = seen.end - view.clip_shift * to_pixels();
    let converging = select(from_centre * view.forward.z / view.focal_px, vec2f(0.0), IS_ORTHOGRAPHIC);
    let rise = (vec2f(view.right.z, -view.up.z) - converging) * slack_px;
    var out = segment.stroke;
    let reach_px = half_width_px(out) + 0.5;
    let corner = seen.end + seen.along * (reach_px + abs(dot(rise, seen.along))) + seen.across * (reach_px + abs(dot(rise, seen.across)));
    out.position = on_screen(segment, seen, corner, 0.5 * MOST_STRETCH * (reach_px + slack_px));
    return of_volume(out);
}

fn raised(p: vec3f) -> vec3f {
    return p + vec3f(0.0, 0.0, RAISE_PX * pixel_m(p));
}

// A raised segment on screen. Its pixels need no ground point, which makes it far cheaper than a volume.
struct Ribbon {
    stroke: Stroke,
    reach_px: f32,
    // It is drawn nearer than it is by the size of so many pixels.
    bias_px: f32,
}

fn ribbon_of(segment: Segment, seen: Trace) -> Ribbon {
    var stroke = segment.stroke;
    let reach_px = half_width_px(stroke) + 0.45;
    stroke.widths.x *= view.pixel_scale;
    if HAS_DISTANCES {
        stroke.strength *= presence(paint_at(layer.first_paint + min(stroke.style.x, STYLES_PER_PASS - 1u)), 0.5 * (segment.a + segment.b));
    }
    stroke.ends = vec4f(seen.start + view.corner_px + 0.5 * view.size_px, seen.extent);
    stroke.dashing.z = pixel_m(segment.a);
    let graze = clamp(0.25 * ground_stretch(segment.a), 0.6, 1.0);
    return Ribbon(stroke, reach_px, BIAS_PX * graze * reach_px / 1.45);
}

// The share of the way along a ribbon that is nearest to a fragment.
fn ribbon_share(stroke: Stroke, fragment: vec2f) -> f32 {
    let start = stroke.ends.xy - fragment;
    return nearest_share(start, start + stroke.ends.zw);
}

fn ribbon_mark(stroke: Stroke, fragment: vec2f) -> u32 {
    let share = ribbon_share(stroke, fragment);
    let distance_px = distance(stroke.ends.xy + stroke.ends.zw * share, fragment);
    return stroke_mark(stroke, coverage_at_sharpness(distance_px, stroke.widths.x, stroke.widths.w), share, stroke.dashing.z);
}

@vertex
fn ribbon_vertex(@builtin(vertex_index) vertex: u32) -> Stroke {
    let segment = segment_at(vertex >> 2u);
    let seen = trace(vertex, raised(segment.a), raised(segment.b));
    let ribbon = ribbon_of(segment, seen);
    // Most segments are a few pixels long. One triangle round such a one costs less than two.
    let length_px = length(seen.extent);
    let of_quad = seen.end + (seen.along + seen.across) * ribbon.reach_px;
    let apex = seen.start + 0.5 * seen.extent + seen.across * (0.5 * length_px + sqrt(2.0) * ribbon.reach_px);
    let of_triangle = select(of_quad + seen.along * sqrt(2.0) * ribbon.reach_px, apex, (vertex & 2u) != 0u);
    var out = ribbon.stroke;
    out.position = on_screen(segment, seen, select(of_quad, of_triangle, length_px < 7.0), ribbon.bias_px);
    return out;
}

@fragment
fn ribbon_fragment(in: Stroke) -> @location(0) vec4f {
    return mark_colour(ribbon_mark(in, in.position.xy));
}

@fragment
fn wire_fragment() -> @location(0) vec4f {
    return to_target_space(vec4f(0.35, 0.0, 0.35, 0.5));
}
