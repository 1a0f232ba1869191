// Draws points as shapes that face the camera.
//
// Markers stand up from the ground, so they are drawn over the finished scene. A marker can still belong below a
// later layer. It then first erases the paint beneath it, in the paint pass. What the paint target holds there at the
// end is exactly the paint of the later layers, and that is blended over the marker.

@group(0) @binding(5) var scene_depth: SceneDepth;
@group(0) @binding(6) var paint_target: texture_2d<f32>;

// Whether any layer is painted after this one.
override IS_UNDER_PAINT = false;

const BURIED_BIT = 0x8000u;
const BURIED_OPACITY = 0.65;
const RIM_PX = 1.3;
// A marker is hidden when the marker that represents it is this many of its radii away, or nearer.
const MIN_SPACING = 2.6;
// The same for plain pictures.
const MIN_PLAIN_SPACING = 0.5;
// A marker fades in over this many further radii.
const FADE_SPACING = 0.4;
// No shape reaches further from its centre than this many radii.
const MAX_REACH = 1.5;

// Matches `MarkerVertex` in `drape_vector`.
struct MarkerVertex {
    position: vec2i,
    height_m: f32,
    paint_index: u32,
    // Whether it is under the ground, through which it then shows faintly.
    is_buried: bool,
    // The distance to the marker that represents it when it is hidden.
    spacing_m: f32,
}

fn load_vertex(index: u32) -> MarkerVertex {
    let words = vertex_words(index);
    return MarkerVertex(
        bitcast<vec2i>(words.xy),
        bitcast<f32>(words.z),
        words.w & (BURIED_BIT - 1u),
        (words.w & BURIED_BIT) != 0u,
        bitcast<f32>(words.w & 0xFFFF0000u),
    );
}

struct MarkerFragment {
    @builtin(position) position: vec4f,
    // From the marker's centre.
    @location(0) offset_px: vec2f,
    @location(1) @interpolate(flat) colour: vec4f,
    @location(2) @interpolate(flat) radius_px: f32,
    @location(3) @interpolate(flat) rim_colour: vec4f,
    @location(4) @interpolate(flat) shape: u32,
}

// The depth test is done here, once for the centre, so a marker is either drawn whole or not at all.
@vertex
fn marker_vertex(@builtin(vertex_index) vertex: u32) -> MarkerFragment {
    let marker = load_vertex(vertex >> 2u);
    let paint = load_paint(marker.paint_index);
    let p = position_from_eye(marker.position, marker.height_m);
    let centre = project(p);
    let radius_px = paint.half_width * view.pixel_scale;
    let corner = vec2f(vec2u(vertex, vertex >> 1u) & vec2u(1u)) * 2.0 - 1.0;
    let offset_px = corner * (radius_px * select(MAX_REACH, 1.0, paint.shape == 0u) + 3.0 * view.pixel_scale);
    let position = vec4f(centre.xy / centre.w + 2.0 * offset_px / view.size_px, 0.0, 1.0);

    // The depth is read a little above the centre, because the error of the terrain's mesh can bury the centre itself.
    let centre_px = (centre.xy / centre.w * vec2f(0.5, -0.5) + 0.5) * view.size_px;
    let probe_px = clamp(centre_px - vec2f(0.0, view.ground_error_px + 1.0), vec2f(0.0), view.size_px - 1.0);
    let depth = textureLoad(scene_depth, vec2i(probe_px + view.corner_px), 0);
    let is_in_front = centre.w > 0.0 && centre.z > 0.0 && centre.z < centre.w;
    let is_visible = is_in_front && (marker.is_buried || depth < biased_depth(centre.z / centre.w, 12.0));

    let spacing = marker.spacing_m / pixel_m(p) / (radius_px + RIM_PX * view.pixel_scale);
    let min_spacing = mix(MIN_SPACING, MIN_PLAIN_SPACING, f32(view.is_plain));
    let opacity = saturate((spacing - min_spacing) / FADE_SPACING)
        * distance_fade(paint, p)
        * select(1.0, BURIED_OPACITY, marker.is_buried);
    return MarkerFragment(
        select(DEGENERATE, position, is_visible && opacity > 0.0),
        offset_px,
        unpack4x8unorm(paint.colour) * opacity,
        radius_px,
        unpack4x8unorm(paint.second_colour) * opacity * f32(view.is_plain == 0u),
        paint.shape,
    );
}

// The signed distance to a five-pointed star, measured to the nearest of its ten sides.
fn star_distance(point: vec2f) -> f32 {
    const FIFTH_OF_TURN = 1.25664;
    let angle_from_tip = abs(fract(atan2(point.x, 1e-6 - point.y) / FIFTH_OF_TURN + 0.5) - 0.5) * FIFTH_OF_TURN;
    let folded = length(point) * vec2f(sin(angle_from_tip), cos(angle_from_tip));
    return dot(folded - vec2f(0.0, 1.4), vec2f(0.92, 0.39));
}

// The signed distance to a shape, in radii and with y down. All shapes have about the same area. They are numbered
// like the variants of `Marker`: circle, square, diamond, triangle, cross and star.
fn shape_distance(shape: u32, point: vec2f) -> f32 {
    let folded = abs(point);
    let longer = max(folded.x, folded.y);
    var distance = length(point) - 1.0;
    distance = select(distance, longer - 0.9, shape == 1u);
    distance = select(distance, 0.7071 * (folded.x + folded.y) - 0.88, shape == 2u);
    distance = select(distance, max(0.866 * folded.x - 0.5 * point.y, point.y) - 0.66, shape == 3u);
    distance = select(distance, max(longer - 1.15, min(folded.x, folded.y) - 0.38), shape == 4u);
    return select(distance, star_distance(point), shape == 5u);
}

fn marker_colour(in: MarkerFragment) -> vec4f {
    let inside_px = 0.5 - shape_distance(in.shape, in.offset_px * vec2f(1.0, -1.0) / in.radius_px) * in.radius_px;
    let rim = in.rim_colour * saturate(inside_px + RIM_PX * view.pixel_scale);
    return mix(rim, in.colour, saturate(inside_px)) * layer.opacity;
}

// The blend state uses only the alpha of this output, to erase the paint.
@fragment
fn erase_fragment(in: MarkerFragment) -> PaintOutput {
    return PaintOutput(marker_colour(in), marker_colour(in));
}

@fragment
fn marker_fragment(in: MarkerFragment) -> @location(0) vec4f {
    let colour = marker_colour(in);
    let later_paint = select(vec4f(0.0), textureLoad(paint_target, vec2i(in.position.xy), 0), IS_UNDER_PAINT);
    return to_target_space(vec4f(colour.rgb * (1.0 - later_paint.a) + later_paint.rgb * colour.a, colour.a));
}
