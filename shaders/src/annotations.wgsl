// Flat shapes and text, as epaint tessellates them.

@group(0) @binding(1) var atlas: texture_2d<f32>;
@group(0) @binding(2) var atlas_sampler: sampler;

struct Vertex {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    @location(1) colour: vec4f,
}

@vertex
fn vertex(@location(0) point: vec2f, @location(1) uv: vec2f, @location(2) colour: vec4f) -> Vertex {
    return Vertex(vec4f((point * view.pixel_scale / view.size_px - 0.5) * vec2f(2.0, -2.0), 0.0, 1.0), uv, colour);
}

@fragment
fn fragment(in: Vertex) -> @location(0) vec4f {
    return to_target_space(in.colour * textureSampleLevel(atlas, atlas_sampler, in.uv, 0.0));
}
