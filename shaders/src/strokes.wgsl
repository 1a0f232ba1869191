// Draws lines into the stroke mask. Each segment becomes one of three meshes, from near to far:
//
// - A *volume* is a box round the segment. Its fragments measure the distance from the ground point to the segment.
// - A *silhouette* is the outline of that box as one quad, with the same fragment shader.
// - A *ribbon* is a quad on screen just above the ground. Its fragments need no ground point.

// For dashed lines: the length of the line before each vertex.
@group(0) @binding(5) var lengths_m: texture_2d<u32>;

override IS_DASHED = false;
// Draws the papers' cones instead of strokes, which shows each piece's ε-Voronoi cell.
override IS_CONE = false;
// Whether volumes are drawn as wireframes, for inspection.
override IS_WIRE = false;

// At a grazing angle, a line covers ground up to this many of its widths behind it.
const MAX_STRETCH = 48.0;
// A ribbon is lifted off the ground by `RAISE_PX` pixel sizes, and its depth is brought nearer by `BIAS_PX`.
const RAISE_PX = 0.3;
const BIAS_PX = 9.0;

// Matches `LineVertex` in `drape_vector`.
struct LineVertex {
    position: vec2i,
    height_m: f32,
    // The style and the size class, as `STYLE_MASK` and `CLASS_SHIFT` divide them.
    tag: u32,
    // How far the true ground may be above or below the segment that starts here.
    height_error_m: f32,
    starts_segment: bool,
}

fn load_vertex(index: u32) -> LineVertex {
    let words = vertex_words(index);
    return LineVertex(
        bitcast<vec2i>(words.xy),
        bitcast<f32>(words.z),
        words.w & 0xFFFFu,
        bitcast<f32>(words.w & 0x7FFF0000u),
        (words.w & END_OF_STRIP) == 0u,
    );
}

// What the fragments of a segment are given.
struct Stroke {
    @builtin(position) position: vec4f,
    // For a volume, both ends in metres. For a ribbon, its start and its extent in pixels.
    @location(0) @interpolate(flat) ends: vec4f,
    // The three `HalfWidths`, and then `view.sharpness`.
    @location(1) @interpolate(flat) widths: vec4f,
    // The stroke's style (x), and the style to write into the mask (y). They differ when levels are tinted.
    @location(2) @interpolate(flat) style: vec2u,
    // The length of the line before each end (xy), and a ribbon's pixel size (z).
    @location(3) @interpolate(flat) dashing: vec3f,
    @location(4) @interpolate(flat) opacity: f32,
}

// The fields of `Stroke`, followed by those of `Rays`.
struct StrokeWithRays {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) ends: vec4f,
    @location(1) @interpolate(flat) widths: vec4f,
    @location(2) @interpolate(flat) style: vec2u,
    @location(3) @interpolate(flat) dashing: vec3f,
    @location(4) @interpolate(flat) opacity: f32,
    @location(8) @interpolate(flat) first_ray: vec4f,
    @location(9) @interpolate(flat) per_column: vec4f,
    @location(10) @interpolate(flat) per_row: vec4f,
    @location(11) @interpolate(flat) end_px: vec2f,
}

fn stroke_with_rays(in: Stroke) -> StrokeWithRays {
    let rays = view_rays();
    return StrokeWithRays(
        in.position, in.ends, in.widths, in.style, in.dashing, in.opacity,
        rays.first_ray, rays.per_column, rays.per_row, rays.end_px,
    );
}

struct Segment {
    a: vec3f,
    b: vec3f,
    // How far the true ground may be above or below the segment, exaggerated.
    height_error_m: f32,
    is_drawn: bool,
    // The input of its fragments. The vertex shader still has to set the position.
    stroke: Stroke,
}

// The segment from the vertex at `index` to the next one.
fn load_segment(index: u32) -> Segment {
    let start = load_vertex(index);
    let end = load_vertex(index + 1u);
    let a = position_from_eye(start.position, start.height_m);
    let b = position_from_eye(end.position, end.height_m);

    // A style that belongs to another pass ends up at or above `STYLES_PER_PASS`, if need be by wrapping.
    let style = (start.tag & STYLE_MASK) - layer.first_style;
    let paint = load_paint(layer.first_paint + min(style, STYLES_PER_PASS - 1u));
    let widths = half_widths(paint);
    var stroke = Stroke(
        DEGENERATE,
        vec4f(a.xy, b.xy),
        vec4f(widths.on_screen_px, widths.on_ground_m, widths.border_px, view.sharpness),
        vec2u(style, select(layer.tint, style, layer.tint == NO_TINT)),
        vec3f(0.0),
        1.0,
    );
    if IS_DENSE {
        let middle = 0.5 * (a + b);
        let size_px = feature_size_px(start.tag, pixel_m(middle));
        stroke.opacity = geometry_weight(size_px, pyramid_weight(middle)) * outline_fade(size_px, paint);
    }
    if IS_DASHED {
        stroke.dashing = vec3f(load_float(lengths_m, index), load_float(lengths_m, index + 1u), 0.0);
    }

    let is_too_far = HAS_DISTANCES && length(sight_line(nearest_to_eye(a, b))) > paint.furthest_m;
    let is_visible = style < STYLES_PER_PASS && stroke.opacity > 0.0 && paint.half_width != 0.0 && !is_too_far;
    return Segment(a, b, start.height_error_m * view.exaggeration, start.starts_segment && is_visible, stroke);
}

fn nearest_to_eye(a: vec3f, b: vec3f) -> vec3f {
    return mix(a, b, saturate(dot(a, a - b) / max(dot(a - b, a - b), 1e-20)));
}

// Half of a stroke's width on screen, not counting any width on the ground. No stroke is thinner than a pixel.
fn half_width_px(stroke: Stroke) -> f32 {
    return max(stroke.widths.x * view.pixel_scale, 0.5);
}

// The mask's bits for a fragment that is `fraction` of the way along a stroke, after fading and dashing.
fn stroke_bits(in: Stroke, coverage: f32, fraction: f32, pixel_size: f32) -> u32 {
    var visible = coverage * select(1.0, in.opacity, IS_DENSE || HAS_DISTANCES);
    if IS_DASHED {
        let along_m = mix(in.dashing.x, in.dashing.y, fraction);
        visible *= dash_coverage(along_m, pixel_size, load_paint(layer.first_paint + in.style.x));
    }
    return mask_bits(visible, in.style.y);
}

// A corner of the box that holds all the ground under a stroke. The box's back faces are drawn where they are behind
// the ground. No stencil count is needed, because the fragment shader measures the ground point anyway.
@vertex
fn volume_vertex(@builtin(vertex_index) vertex: u32) -> StrokeWithRays {
    let segment = load_segment(vertex >> 3u);
    let a = segment.a;
    let b = segment.b;
    var out = segment.stroke;
    // -1 or 1: along the segment, across it, and up.
    let side = vec3f(vec3u(vertex, vertex >> 1u, vertex >> 2u) & vec3u(1u)) * 2.0 - 1.0;
    let end = select(a, b, side.x > 0.0);

    let on_ground_m = out.widths.y;
    let pixel_size = pixel_m(end) + (segment.height_error_m + on_ground_m) / view.focal_px;
    let on_screen_m = (half_width_px(out) + 0.6) * pixel_size;
    let along = select(vec2f(1.0, 0.0), normalize(b.xy - a.xy), length_squared(b.xy - a.xy) > 1e-12);
    let outward = (along * side.x + vec2f(-along.y, along.x) * side.y) * (on_screen_m + on_ground_m);
    // The box is longer than the segment and so less steep. On a cliff it must be taller to make up for that.
    let overhang_m = 2.0 * (on_screen_m + on_ground_m);
    let tilt_m = abs(b.z - a.z) * overhang_m / (distance(a.xy, b.xy) + overhang_m);
    let half_height_m = segment.height_error_m + tilt_m + on_screen_m + view.ground_error_px * pixel_size;
    let corner = end + vec3f(outward, side.z * half_height_m);

    if segment.is_drawn {
        out.position = project(corner);
        // Ground behind the box can still be within the stroke on screen, so the depth is pushed back.
        // A wireframe is pulled forward instead, so that the ground does not hide it.
        let widths_behind = select(min(MAX_STRETCH, 3.0 * ground_stretch(end)), -3.0, IS_WIRE);
        let push = widths_behind * on_screen_m / (pixel_size * view.focal_px);
        let orthographic_depth = max(out.position.z + push * view.range_m * view.depth_scale, 0.0);
        out.position.z = select(out.position.z / (1.0 + push), orthographic_depth, IS_ORTHOGRAPHIC);
    }
    return stroke_with_rays(out);
}

@fragment
fn volume_fragment(in: Stroke, rays: Rays) -> @location(0) vec4f {
    let depth = depth_at(in.position.xy);
    let p = unproject(rays, in.position.xy, depth);
    let jacobian = ground_jacobian(rays, in.position.xy, p, depth);
    let a = in.ends.xy - p.xy;
    let b = in.ends.zw - p.xy;
    if IS_CONE {
        let closeness = 1.0 - length(mix(a, b, nearest_fraction(a, b))) / in.widths.y;
        return mask_output(mask_bits(select(0.0, max(closeness, 0.04), closeness > 0.0), in.style.x));
    }
    var hit = segment_coverage(a, b, inverse(jacobian), HalfWidths(in.widths.x, in.widths.y, in.widths.z));
    if HAS_DISTANCES {
        hit.coverage *= distance_fade(load_paint(layer.first_paint + in.style.x), p);
    }
    return mask_output(stroke_bits(in, hit.coverage, hit.fraction, pixel_m(p)));
}

// A segment on screen, in pixels from the middle of the view, as one corner of its quad needs it.
struct ScreenSegment {
    start: vec2f,
    extent: vec2f,
    // The depths of both ends.
    depths: vec2f,
    // The end that this corner belongs to, with its depth and its distance.
    end: vec2f,
    end_depth: f32,
    end_range_m: f32,
    // Unit vectors from that end towards the corner.
    along: vec2f,
    across: vec2f,
    is_in_front: bool,
}

// The scale from normalised device coordinates to pixels from the middle of the view.
fn pixels_from_clip() -> vec2f {
    return vec2f(0.5, -0.5) * view.size_px;
}

// Projects the segment from `start` to `end`. The two low bits of `vertex` choose the corner.
fn project_segment(vertex: u32, start: vec3f, end: vec3f) -> ScreenSegment {
    let whole_a = project(start);
    let whole_b = project(end);
    // A long segment may pass the eye. The part nearer than `min_w` is outside the view, and is clipped off.
    let min_w = max(0.01 * max(whole_a.w, whole_b.w), view.near_m);
    let clipped = mix(whole_a, whole_b, (min_w - whole_a.w) / (whole_b.w - whole_a.w));
    let a = select(whole_a, clipped, whole_a.w < min_w);
    let b = select(whole_b, clipped, whole_b.w < min_w);

    let a_px = a.xy / a.w * pixels_from_clip();
    let extent = b.xy / b.w * pixels_from_clip() - a_px;
    let side = vec2f(vec2u(vertex, vertex >> 1u) & vec2u(1u)) * 2.0 - 1.0;
    let along = select(vec2f(1.0, 0.0), normalize(extent), length_squared(extent) > 1e-12);
    let corner_end = select(a, b, side.x > 0.0);
    return ScreenSegment(
        a_px,
        extent,
        vec2f(a.z / a.w, b.z / b.w),
        a_px + extent * max(side.x, 0.0),
        corner_end.z / corner_end.w,
        corner_end.w,
        along * side.x,
        vec2f(-along.y, along.x) * side.y,
        max(whole_a.w, whole_b.w) > view.near_m,
    );
}

// The clip position of a quad's corner, with the depth of its end brought nearer by `bias_px` pixel sizes.
fn corner_position(segment: Segment, screen: ScreenSegment, corner_px: vec2f, bias_px: f32) -> vec4f {
    let position = vec4f(corner_px / pixels_from_clip(), min(biased_depth(screen.end_depth, bias_px), 1.0), 1.0);
    return select(DEGENERATE, position, segment.is_drawn && screen.is_in_front);
}

// A volume that is too far away to contain the camera needs only its silhouette. That is one quad, which nearer
// ground hides before any fragment is shaded.
@vertex
fn silhouette_vertex(@builtin(vertex_index) vertex: u32) -> StrokeWithRays {
    let segment = load_segment(vertex >> 2u);
    let screen = project_segment(vertex, segment.a, segment.b);

    // How far the drawn ground may be from the segment on screen. `rise` is that distance in the direction of up.
    let error_px = segment.height_error_m * view.focal_px / screen.end_range_m + view.ground_error_px;
    // Under a perspective, vertical lines converge, so the direction of up depends on the place on screen.
    let from_centre = screen.end - view.clip_shift * pixels_from_clip();
    let convergence = select(from_centre * view.forward.z / view.focal_px, vec2f(0.0), IS_ORTHOGRAPHIC);
    let rise = (vec2f(view.right.z, -view.up.z) - convergence) * error_px;

    var out = segment.stroke;
    let reach_px = half_width_px(out) + 0.5;
    let corner_px = screen.end
        + screen.along * (reach_px + abs(dot(rise, screen.along)))
        + screen.across * (reach_px + abs(dot(rise, screen.across)));
    out.position = corner_position(segment, screen, corner_px, 0.5 * MAX_STRETCH * (reach_px + error_px));
    return stroke_with_rays(out);
}

// Lifts a point of a ribbon off the ground.
fn raised(p: vec3f) -> vec3f {
    return p + vec3f(0.0, 0.0, RAISE_PX * pixel_m(p));
}

struct Ribbon {
    stroke: Stroke,
    // How far from the centre line a pixel can still be covered.
    reach_px: f32,
    // The depth bias towards the eye, in pixel sizes.
    bias_px: f32,
}

fn make_ribbon(segment: Segment, screen: ScreenSegment) -> Ribbon {
    var stroke = segment.stroke;
    // Coverage ends half a pixel beyond the edge. The last twentieth of a pixel is too faint to be worth drawing.
    let reach_px = half_width_px(stroke) + 0.45;
    stroke.widths.x *= view.pixel_scale;
    if HAS_DISTANCES {
        let paint = load_paint(layer.first_paint + min(stroke.style.x, STYLES_PER_PASS - 1u));
        stroke.opacity *= distance_fade(paint, 0.5 * (segment.a + segment.b));
    }
    stroke.ends = vec4f(screen.start + view.corner_px + 0.5 * view.size_px, screen.extent);
    stroke.dashing.z = pixel_m(segment.a);
    // The bias is `BIAS_PX` for a line two pixels wide (a reach of 1.45) at a grazing angle, and less from above.
    let grazing = clamp(0.25 * ground_stretch(segment.a), 0.6, 1.0);
    return Ribbon(stroke, reach_px, BIAS_PX * grazing * reach_px / 1.45);
}

// The fraction of the way along a ribbon that is nearest to a fragment.
fn ribbon_fraction(stroke: Stroke, fragment: vec2f) -> f32 {
    let start = stroke.ends.xy - fragment;
    return nearest_fraction(start, start + stroke.ends.zw);
}

fn ribbon_bits(stroke: Stroke, fragment: vec2f) -> u32 {
    let fraction = ribbon_fraction(stroke, fragment);
    let distance_px = distance(stroke.ends.xy + stroke.ends.zw * fraction, fragment);
    let coverage = coverage_at_sharpness(distance_px, stroke.widths.x, stroke.widths.w);
    return stroke_bits(stroke, coverage, fraction, stroke.dashing.z);
}

@vertex
fn ribbon_vertex(@builtin(vertex_index) vertex: u32) -> Stroke {
    let segment = load_segment(vertex >> 2u);
    let screen = project_segment(vertex, raised(segment.a), raised(segment.b));
    let ribbon = make_ribbon(segment, screen);

    // Most segments are a few pixels long. One triangle round such a segment costs less than the two of a quad.
    let length_px = length(screen.extent);
    let quad_corner = screen.end + (screen.along + screen.across) * ribbon.reach_px;
    let apex = screen.start + 0.5 * screen.extent + screen.across * (0.5 * length_px + sqrt(2.0) * ribbon.reach_px);
    let triangle_corner = select(quad_corner + screen.along * sqrt(2.0) * ribbon.reach_px, apex, (vertex & 2u) != 0u);

    var out = ribbon.stroke;
    let corner_px = select(quad_corner, triangle_corner, length_px < 7.0);
    out.position = corner_position(segment, screen, corner_px, ribbon.bias_px);
    return out;
}

@fragment
fn ribbon_fragment(in: Stroke) -> @location(0) vec4f {
    return mask_output(ribbon_bits(in, in.position.xy));
}

@fragment
fn wire_fragment() -> @location(0) vec4f {
    return to_target_space(vec4f(0.35, 0.0, 0.35, 0.5));
}
