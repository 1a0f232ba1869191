// Turns marks into paint: those of strokes, and those of two aids.

@group(0) @binding(5) var marks: texture_2d<f32>;

override HAS_TINT = false;

fn mark_at(fragment: vec2f) -> u32 {
    return pack2x16float(vec2f(textureLoad(marks, vec2i(fragment), 0).x, 0.0));
}

@fragment
fn stroke_fragment(@builtin(position) position: vec4f) -> Painted {
    let bits = mark_at(position.xy);
    if bits == 0u {
        discard;
    }
    let tinted = vec4f(0.65 * level_tint(bits % STYLES_PER_PASS), 1.0) * (f32(bits / STYLES_PER_PASS) / COVERAGE_STEPS);
    return painted(select(stroke_colour(bits), tinted, HAS_TINT));
}

// A cell is paler towards its edge, and its hue tells it from its neighbours.
@fragment
fn cell_fragment(@builtin(position) position: vec4f) -> Painted {
    let bits = mark_at(position.xy);
    let hue = 0.55 + 0.4 * cos(6.2832 * (f32(bits % STYLES_PER_PASS) * 0.618 + vec3f(0.0, 0.33, 0.67)));
    let closeness = f32(bits / STYLES_PER_PASS) / COVERAGE_STEPS;
    return painted(vec4f(hue, 1.0) * select(0.6 + 0.3 * closeness, 0.0, bits == 0u));
}

// From dark blue at one step of a search, through red at 16, to pale yellow at 128.
@fragment
fn heat_fragment(@builtin(position) position: vec4f) -> Painted {
    let heat = log2(max(textureLoad(marks, vec2i(position.xy), 0).x, 1.0));
    let warm = mix(vec3f(0.05, 0.03, 0.35), vec3f(0.85, 0.25, 0.25), saturate(heat / 4.0));
    return painted(vec4f(mix(warm, vec3f(1.0, 1.0, 0.65), saturate((heat - 4.0) / 3.0)), 1.0) * 0.85);
}
