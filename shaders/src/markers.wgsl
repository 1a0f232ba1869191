// Points, as shapes that face the camera. They stand up from the ground, so they go over the finished scene.
// One that lies under a later layer first erases the paint beneath it, and is then tinted by what has come since.

@group(0) @binding(5) var scene_depth: SceneDepth;
@group(0) @binding(6) var paint: texture_2d<f32>;

override IS_UNDER_PAINT = false;

// Set in the word of a marker that is under the ground.
const BURIED = 0x8000u;
const BURIED_OPACITY = 0.65;
const RIM_PX = 1.3;
// A marker is gone once the one that stands for it is so many of its radii away. It fades over so many more.
const LEAST_SPACING = 2.6;
const LEAST_PLAIN_SPACING = 0.5;
const FADING_SPACING = 0.4;
// No shape reaches further from its middle than so many radii.
const MOST_REACH = 1.5;

struct Marker {
    @builtin(position) position: vec4f,
    @location(0) offset_px: vec2f,
    @location(1) @interpolate(flat) colour: vec4f,
    @location(2) @interpolate(flat) radius_px: f32,
    @location(3) @interpolate(flat) rim_colour: vec4f,
    @location(4) @interpolate(flat) shape: u32,
}

// A marker shows whole if nothing hides its centre.
@vertex
fn marker_vertex(@builtin(vertex_index) vertex: u32) -> Marker {
    let record = record_at(vertex >> 2u);
    let look = paint_at(record.w & (BURIED - 1u));
    let p = place(record);
    let centre = project(p);
    let radius_px = look.half_width * view.pixel_scale;
    let offset_px = (vec2f(vec2u(vertex, vertex >> 1u) & vec2u(1u)) * 2.0 - 1.0) * (radius_px * select(MOST_REACH, 1.0, look.shape == 0u) + 3.0 * view.pixel_scale);
    // The ground is read a little above the centre, which the drawn mesh may bury by its own error.
    let above = (centre.xy / centre.w * vec2f(0.5, -0.5) + 0.5) * view.size_px - vec2f(0.0, view.ground_error_px + 1.0);
    let depth = textureLoad(scene_depth, vec2i(clamp(above, vec2f(0.0), view.size_px - 1.0) + view.corner_px), 0);
    let is_buried = (record.w & BURIED) != 0u;
    let is_seen = centre.w > 0.0 && centre.z > 0.0 && centre.z < centre.w && (is_buried || depth < biased_depth(centre.z / centre.w, 12.0));
    let position = vec4f(centre.xy / centre.w + 2.0 * offset_px / view.size_px, 0.0, 1.0);
    // It fades as the marker that stands for it comes close.
    let spacing = bitcast<f32>(record.w & 0xFFFF0000u) / pixel_m(p) / (radius_px + RIM_PX * view.pixel_scale);
    let least_spacing = mix(LEAST_SPACING, LEAST_PLAIN_SPACING, f32(view.is_plain));
    let strength = saturate((spacing - least_spacing) / FADING_SPACING) * presence(look, p) * select(1.0, BURIED_OPACITY, is_buried);
    let colour = unpack4x8unorm(look.colour) * strength;
    let rim_colour = unpack4x8unorm(look.second_colour) * strength * f32(view.is_plain == 0u);
    return Marker(select(NOWHERE, position, is_seen && strength > 0.0), offset_px, colour, radius_px, rim_colour, look.shape);
}

// How far a place is outside a star of radius one, by the nearest of its ten sides.
fn outside_star(place: vec2f) -> f32 {
    const FIFTH = 1.25664;
    let from_tip = abs(fract(atan2(place.x, 1e-6 - place.y) / FIFTH + 0.5) - 0.5) * FIFTH;
    return dot(length(place) * vec2f(sin(from_tip), cos(from_tip)) - vec2f(0.0, 1.4), vec2f(0.92, 0.39));
}

// How far a place is outside a shape, in radii with y down. The shapes are in the order of `Marker`, and of about one area.
fn outside(shape: u32, place: vec2f) -> f32 {
    let folded = abs(place);
    let longer = max(folded.x, folded.y);
    var distance = length(place) - 1.0;
    distance = select(distance, longer - 0.9, shape == 1u);
    distance = select(distance, 0.7071 * (folded.x + folded.y) - 0.88, shape == 2u);
    distance = select(distance, max(0.866 * folded.x - 0.5 * place.y, place.y) - 0.66, shape == 3u);
    distance = select(distance, max(longer - 1.15, min(folded.x, folded.y) - 0.38), shape == 4u);
    return select(distance, outside_star(place), shape == 5u);
}

fn shaded(in: Marker) -> vec4f {
    let inside_px = 0.5 - outside(in.shape, in.offset_px * vec2f(1.0, -1.0) / in.radius_px) * in.radius_px;
    let rim = in.rim_colour * saturate(inside_px + RIM_PX * view.pixel_scale);
    return mix(rim, in.colour, saturate(inside_px)) * layer.opacity;
}

@fragment
fn erase_fragment(in: Marker) -> Painted {
    return Painted(shaded(in), shaded(in));
}

@fragment
fn marker_fragment(in: Marker) -> @location(0) vec4f {
    let own = shaded(in);
    let over = select(vec4f(0.0), textureLoad(paint, vec2i(in.position.xy), 0), IS_UNDER_PAINT);
    return to_target_space(vec4f(own.rgb * (1.0 - over.a) + over.rgb * own.a, own.a));
}
