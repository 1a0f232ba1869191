// Draws labels, the legend and decorations: flat triangles that are textured from the glyph atlas.
// Shapes without text sample a white texel of the atlas.

@group(0) @binding(1) var atlas: texture_2d<f32>;
@group(0) @binding(2) var atlas_sampler: sampler;

struct VertexInput {
    // In logical pixels from the top left corner of the picture.
    @location(0) position: vec2f,
    // In texels, so that the atlas can grow after a mesh has been built.
    @location(1) texel: vec2f,
    // In sRGB, with premultiplied alpha.
    @location(2) colour: vec4f,
}

struct VertexOutput {
    @builtin(position) clip_position: vec4f,
    @location(0) texel: vec2f,
    @location(1) colour: vec4f,
}

@vertex
fn vertex(in: VertexInput) -> VertexOutput {
    let screen_fraction = in.position * view.pixel_scale / view.size_px;
    let clip_position = vec4f((screen_fraction - 0.5) * vec2f(2.0, -2.0), 0.0, 1.0);
    return VertexOutput(clip_position, in.texel, in.colour);
}

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4f {
    let uv = in.texel / vec2f(textureDimensions(atlas));
    return to_target_space(in.colour * textureSampleLevel(atlas, atlas_sampler, uv, 0.0));
}
