// Points, as discs that face the camera. They stand up from the ground, so they go over the finished scene.
// One that lies under a later layer first erases the paint beneath it, and is then tinted by what has come since.

@group(0) @binding(5) var scene_depth: SceneDepth;
@group(0) @binding(6) var paint: texture_2d<f32>;

override IS_UNDER_PAINT = false;

struct Marker {
    @builtin(position) position: vec4f,
    @location(0) offset_px: vec2f,
    @location(1) @interpolate(flat) colour: vec4f,
    @location(2) @interpolate(flat) radius_px: f32,
}

// A disc that shows whole if nothing hides its centre.
@vertex
fn marker_vertex(@builtin(vertex_index) vertex: u32) -> Marker {
    let record = records[vertex >> 2u];
    let look = paints[record.w & 0xFFFFu];
    let p = place(record);
    let centre = project(p);
    let radius_px = look.half_width * view.pixel_scale;
    let offset_px = (vec2f(vec2u(vertex, vertex >> 1u) & vec2u(1u)) * 2.0 - 1.0) * (radius_px + 3.0 * view.pixel_scale);
    // The ground is read a little above the centre, which the drawn mesh may bury by its own error.
    let above = (centre.xy / centre.w * vec2f(0.5, -0.5) + 0.5) * view.size_px - vec2f(0.0, view.ground_error_px + 1.0);
    let depth = textureLoad(scene_depth, vec2i(clamp(above, vec2f(0.0), view.size_px - 1.0) + view.corner_px), 0);
    let is_seen = centre.w > 0.0 && centre.z > 0.0 && centre.z < centre.w && depth < nearer(centre.z / centre.w, 12.0);
    let position = vec4f(centre.xy / centre.w + 2.0 * offset_px / view.size_px, 0.0, 1.0);
    // It fades as the marker that stands for it comes to lie over it.
    let spacing_px = bitcast<f32>(record.w & 0xFFFF0000u) / pixel_m(p);
    let strength = saturate(spacing_px / max(radius_px, 1.0) - 1.0);
    let colour = unpack4x8unorm(look.colour) * strength;
    return Marker(select(NOWHERE, position, is_seen && strength > 0.0), offset_px, colour, radius_px);
}

fn disc(in: Marker) -> vec4f {
    let inside = in.radius_px + 0.5 - length(in.offset_px);
    let rim = vec4f(in.colour.a) * saturate(inside + 1.3 * view.pixel_scale) * f32(view.is_plain == 0u);
    return mix(rim, in.colour, saturate(inside)) * layer.opacity;
}

@fragment
fn erase_fragment(in: Marker) -> Painted {
    return Painted(disc(in), disc(in));
}

@fragment
fn marker_fragment(in: Marker) -> @location(0) vec4f {
    let own = disc(in);
    let over = select(vec4f(0.0), textureLoad(paint, vec2i(in.position.xy), 0), IS_UNDER_PAINT);
    return for_target(vec4f(own.rgb * (1.0 - over.a) + over.rgb * own.a, own.a));
}
