// Lays a layer's fills, strokes and markers over the scene. Every overlay method ends here.

@group(0) @binding(5) var marks: texture_2d<f32>;
@group(0) @binding(6) var near_fills: texture_2d<f32>;
@group(0) @binding(7) var far_fills: texture_2d<f32>;
@group(0) @binding(8) var far_sampler: sampler;

override HAS_NEAR = true;
override HAS_FAR = true;
override HAS_TINT = false;

fn hazed(colour: vec4f, distance_m: f32) -> vec4f {
    return for_target(colour * (layer.opacity * clarity(distance_m)));
}

// The ground point alone decides between volumes and texture, so the two meet with no gap or overlap.
@fragment
fn fill_fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let depth = depth_at(position.xy);
    let p = ground_at(position.xy, depth);
    let distance_m = length(p);
    let lod_distance_m = distance(p, layer.lod_eye);
    let is_near = lod_distance_m < layer.far_m || distance(p.xy, layer.lens.xy) < layer.lens.z;
    var colour = vec4f(0.0);
    if HAS_NEAR {
        colour = select(colour, textureLoad(near_fills, vec2i(position.xy), 0), is_near);
    }
    if HAS_FAR {
        // The level follows the distance and not the slope, so that a graze blurs nothing sideways.
        let uv = (p.xy - layer.uv_from_metres.xy) * layer.uv_from_metres.zw;
        let far = textureSampleLevel(far_fills, far_sampler, uv, log2(distance_m / (view.focal_px * layer.texel_m)) - 0.4);
        colour = select(colour, far, !is_near && all(uv == saturate(uv)));
    }
    if HAS_TINT {
        colour = vec4f(level_tint(select(2u, u32(lod_distance_m > layer.full_m), is_near)), 1.0) * min(colour.a, 0.35);
    }
    return hazed(colour, distance_m) * f32(depth > 0.0);
}

@fragment
fn stroke_fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let bits = pack2x16float(vec2f(textureLoad(marks, vec2i(position.xy), 0).x, 0.0));
    let style = bits % STYLES_PER_PASS;
    let coverage = f32(bits / STYLES_PER_PASS) / COVERAGE_STEPS;
    if bits == 0u {
        discard;
    }
    var colour = unpack4x8unorm(paints[layer.first_paint + style].colour);
    if HAS_TINT {
        colour = vec4f(0.65 * level_tint(style), 1.0);
    }
    let depth = depth_at(position.xy);
    return hazed(colour * coverage, length(ground_at(position.xy, depth))) * f32(depth > 0.0);
}

// A cell is paler towards its edge, and its hue tells it from its neighbours.
@fragment
fn cell_fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let bits = pack2x16float(vec2f(textureLoad(marks, vec2i(position.xy), 0).x, 0.0));
    let hue = 0.55 + 0.4 * cos(6.2832 * (f32(bits % STYLES_PER_PASS) * 0.618 + vec3f(0.0, 0.33, 0.67)));
    let closeness = f32(bits / STYLES_PER_PASS) / COVERAGE_STEPS;
    return for_target(vec4f(hue, 1.0) * select(0.6 + 0.3 * closeness, 0.0, bits == 0u));
}

// From dark blue at one step of a search, through red at 16, to pale yellow at 128.
@fragment
fn heat_fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let heat = log2(max(textureLoad(marks, vec2i(position.xy), 0).x, 1.0));
    let warm = mix(vec3f(0.05, 0.03, 0.35), vec3f(0.85, 0.25, 0.25), saturate(heat / 4.0));
    return for_target(vec4f(mix(warm, vec3f(1.0, 1.0, 0.65), saturate((heat - 4.0) / 3.0)), 1.0) * 0.85);
}

struct Marker {
    @builtin(position) position: vec4f,
    @location(0) offset_px: vec2f,
    @location(1) @interpolate(flat) colour: vec4f,
    @location(2) @interpolate(flat) radius_px: f32,
}

// A disc that shows whole if the ground does not hide its centre.
@vertex
fn marker_vertex(@builtin(vertex_index) vertex: u32) -> Marker {
    let record = records[vertex >> 2u];
    let paint = paints[record.w & 0xFFFFu];
    let p = place(record);
    let centre = project(p);
    let radius_px = paint.half_width * view.pixel_scale;
    let offset_px = (vec2f(vec2u(vertex, vertex >> 1u) & vec2u(1u)) * 2.0 - 1.0) * (radius_px + 3.0 * view.pixel_scale);
    // The ground is read a little above the centre, which the drawn mesh may bury by its own error.
    let above = (centre.xy / centre.w * vec2f(0.5, -0.5) + 0.5) * view.size_px - vec2f(0.0, view.ground_error_px + 1.0);
    let depth = depth_at(clamp(above, vec2f(0.0), view.size_px - 1.0) + view.corner_px);
    let is_seen = centre.w > view.near_m && depth * centre.w < view.near_m * (1.0 + 12.0 / view.focal_px);
    let position = vec4f(centre.xy / centre.w + 2.0 * offset_px / view.size_px, 0.0, 1.0);
    return Marker(select(NOWHERE, position, is_seen), offset_px, unpack4x8unorm(paint.colour), radius_px);
}

@fragment
fn marker_fragment(in: Marker) -> @location(0) vec4f {
    let inside = in.radius_px + 0.5 - length(in.offset_px);
    let rim = vec4f(in.colour.a) * saturate(inside + 1.3 * view.pixel_scale) * f32(view.is_plain == 0u);
    return for_target(mix(rim, in.colour, saturate(inside)) * layer.opacity);
}
