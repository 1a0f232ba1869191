// Lines that hang in the air or lie under the ground, and the curtains that join them to it.
// A record is a vertex: x, y, its height, and its paint.

// For a line, the length before each record. For a curtain, the height that it reaches.
@group(0) @binding(5) var metres: texture_2d<u32>;

const CURTAIN_OPACITY = 0.28;

struct Ribbon {
    @builtin(position) position: vec4f,
    // Both ends, as fragments' positions.
    @location(0) @interpolate(flat) ends_px: vec4f,
    @location(1) @interpolate(flat) colour: vec4f,
    @location(2) @interpolate(flat) paint: u32,
    @location(3) @interpolate(linear) half_width_px: f32,
    // The length of line so far, and the size of a pixel there.
    @location(4) along_m: vec2f,
}

struct Curtain {
    @builtin(position) position: vec4f,
    @location(0) colour: vec4f,
}

fn paint_of(record: vec4u) -> u32 {
    return layer.first_paint + (record.w & 0xFFFFu);
}

fn in_pixels(clip: vec4f) -> vec2f {
    return (clip.xy / clip.w * vec2f(0.5, -0.5) + 0.5) * view.size_px;
}

// The shares of the way from `a` to `b` between which it is in front of the camera.
fn shares_in_front(a: vec3f, b: vec3f) -> vec2f {
    let beyond = vec2f(dot(a, view.forward), dot(b, view.forward)) - 2.0 * view.near_m;
    let crossing = beyond.x / (beyond.x - beyond.y);
    return select(vec2f(0.0, 1.0), vec2f(crossing), (beyond < vec2f(0.0)) & vec2(!IS_ORTHOGRAPHIC));
}

@vertex
fn line_vertex(@builtin(vertex_index) vertex: u32) -> Ribbon {
    let index = vertex >> 2u;
    let record = record_at(index);
    let from_p = place(record);
    let to_p = place(record_at(index + 1u));
    let shares = shares_in_front(from_p, to_p);
    let a = in_pixels(project(mix(from_p, to_p, shares.x)));
    let b = in_pixels(project(mix(from_p, to_p, shares.y)));
    let is_end = (vertex & 1u) != 0u;
    let share = select(shares.x, shares.y, is_end);
    let p = mix(from_p, to_p, share);

    let look = paint_at(paint_of(record));
    let widths = half_widths(look);
    let on_ground_px = widths.on_ground_m / pixel_m(p) + widths.border_px * view.pixel_scale;
    let half_width_px = min(max(widths.on_screen_px * view.pixel_scale, on_ground_px), 1024.0);
    let forward = normalize(b - a + vec2f(1e-4, 0.0));
    let outward = forward * select(-1.0, 1.0, is_end) + vec2f(-forward.y, forward.x) * select(-1.0, 1.0, (vertex & 2u) != 0u);
    let corner_px = select(a, b, is_end) + outward * (half_width_px + 1.0);
    // A line that grazes the ground stays in front of the mesh that is drawn for it.
    let clip = project(p);
    let depth = saturate(biased_depth(clip.z / clip.w, 2.0 * (view.ground_error_px + half_width_px)));
    let position = vec4f((corner_px / view.size_px - 0.5) * vec2f(2.0, -2.0), depth, 1.0) * clip.w;

    let colour = unpack4x8unorm(look.colour) * presence(look, p) * layer.opacity;
    let along_m = vec2f(mix(number_at(metres, index), number_at(metres, index + 1u), share), pixel_m(p));
    let is_drawn = (record.w & BREAK) == 0u && shares.x < shares.y;
    return Ribbon(select(NOWHERE, position, is_drawn), vec4f(a, b) + view.corner_px.xyxy, colour, paint_of(record), half_width_px, along_m);
}

@fragment
fn line_fragment(in: Ribbon) -> @location(0) vec4f {
    let a = in.ends_px.xy - in.position.xy;
    let b = in.ends_px.zw - in.position.xy;
    let share = nearest_share(a, b);
    // Round ends overlap those of the next segment, which would show as beads on a translucent line.
    let is_covered = in.colour.a > 0.95 || (share > 0.0 && share < 1.0);
    let coverage = line_coverage(length(mix(a, b, share)), in.half_width_px) * f32(is_covered);
    return to_target_space(in.colour * coverage * dash_coverage(in.along_m.x, in.along_m.y, paint_at(in.paint)));
}

@vertex
fn curtain_vertex(@builtin(vertex_index) vertex: u32) -> Curtain {
    let first = record_at(vertex >> 2u);
    let index = (vertex >> 2u) + (vertex & 1u);
    var p = place(record_at(index));
    if (vertex & 2u) != 0u {
        p.z = number_at(metres, index) * view.exaggeration - view.eye_height_m;
    }
    let look = paint_at(paint_of(first));
    let colour = unpack4x8unorm(look.colour) * presence(look, p) * layer.opacity * CURTAIN_OPACITY;
    return Curtain(select(project(p), NOWHERE, (first.w & BREAK) != 0u), colour);
}

@fragment
fn curtain_fragment(in: Curtain) -> @location(0) vec4f {
    return to_target_space(in.colour);
}
