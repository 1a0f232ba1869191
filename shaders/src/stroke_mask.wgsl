// Turns the stroke mask into paint. The mask holds one stroke's coverage and style for each pixel: see `mask_bits` in
// `layer.wgsl`. Two inspection aids use the same texture: ε-Voronoi cells, and the heatmap.

@group(0) @binding(5) var stroke_mask: texture_2d<f32>;

// Whether strokes are tinted by their level of detail, which the mask then holds in place of their style.
override HAS_TINT = false;

// The bit pattern of the mask's 16-bit float at a fragment. It is zero where there is no stroke.
fn load_mask_bits(fragment: vec2f) -> u32 {
    return pack2x16float(vec2f(textureLoad(stroke_mask, vec2i(fragment), 0).x, 0.0));
}

@fragment
fn stroke_fragment(@builtin(position) position: vec4f) -> PaintOutput {
    let bits = load_mask_bits(position.xy);
    if bits == 0u {
        discard;
    }
    let tinted = vec4f(0.65 * level_tint(mask_style(bits)), 1.0) * mask_coverage(bits);
    return paint_output(select(mask_colour(bits), tinted, HAS_TINT));
}

// Gives each ε-Voronoi cell a hue that differs from its neighbours', and makes it paler towards its edge.
@fragment
fn cell_fragment(@builtin(position) position: vec4f) -> PaintOutput {
    let bits = load_mask_bits(position.xy);
    // Steps of the golden ratio round the colour wheel keep consecutive styles far apart.
    let hue = 0.55 + 0.4 * cos(6.2832 * (f32(mask_style(bits)) * 0.618 + vec3f(0.0, 0.33, 0.67)));
    let closeness = mask_coverage(bits);
    return paint_output(vec4f(hue, 1.0) * select(0.6 + 0.3 * closeness, 0.0, bits == 0u));
}

// Here the mask holds the number of search steps: dark blue for 1, red for 16, and pale yellow for 128.
@fragment
fn heat_fragment(@builtin(position) position: vec4f) -> PaintOutput {
    let heat = log2(max(textureLoad(stroke_mask, vec2i(position.xy), 0).x, 1.0));
    let warm = mix(vec3f(0.05, 0.03, 0.35), vec3f(0.85, 0.25, 0.25), saturate(heat / 4.0));
    let hot = mix(warm, vec3f(1.0, 1.0, 0.65), saturate((heat - 4.0) / 3.0));
    return paint_output(vec4f(hot, 1.0) * 0.85);
}
