// Fills that are hatched, or that change with distance.

// Hatch lines are from half this far apart to this far.
const HATCH_PERIOD_PX = 13.0;
const HATCH_HALF_WIDTH_PX = 0.6;
// About how much of the ground one set of them takes.
const HATCHED_SHARE = 0.15;

// One set of lines, fixed to the ground. As they crowd with distance, every other one fades.
fn hatch_coverage(p: vec3f, steps: mat2x2f, across: vec2f) -> f32 {
    let place_m = dot(p.xy + layer.eye_rest_m + vec2f(layer.eye_fixed) * layer.quantum_m, across);
    let octave = log2(pixel_m(p) * HATCH_PERIOD_PX * view.pixel_scale);
    let period_m = exp2(floor(octave));
    let period_px = period_m / max(length(across * steps), 1e-9);
    let nearest = round(place_m / period_m);
    let strength = 1.0 - 2.0 * fract(0.5 * nearest) * smoothstep(0.4, 0.9, fract(octave));
    let sharp = line_coverage(abs(place_m / period_m - nearest) * period_px, HATCH_HALF_WIDTH_PX * view.pixel_scale);
    return mix(HATCHED_SHARE, sharp * strength, saturate(period_px / view.pixel_scale - 2.0));
}

fn hatched_colour(paint: Paint, p: vec3f, steps: mat2x2f) -> vec4f {
    let sets = vec4f(
        hatch_coverage(p, steps, vec2f(0.0, 1.0)),
        hatch_coverage(p, steps, vec2f(1.0, 0.0)),
        hatch_coverage(p, steps, vec2f(0.7071, -0.7071)),
        hatch_coverage(p, steps, vec2f(0.7071, 0.7071)),
    ) * vec4f((vec4u(paint.shape) >> vec4u(0u, 1u, 2u, 3u)) & vec4u(1u));
    let lines = unpack4x8unorm(paint.second_colour) * max(max(sets.x, sets.y), max(sets.z, sets.w));
    return lines + unpack4x8unorm(paint.colour) * (1.0 - lines.a);
}

// `word` is one more than the number of the pattern's first paint, or zero for none.
fn pattern_colour(word: u32, p: vec3f, steps: mat2x2f) -> vec4f {
    var index = max(word, 1u) - 1u;
    var sum = vec4f(0.0);
    var weights = 0.0;
    loop {
        let paint = paint_at(index);
        let weight = presence(paint, p);
        sum += weight * hatched_colour(paint, p, steps);
        weights += weight;
        index = paint.next;
        continuing { break if index == 0u; }
    }
    // A crowd's pyramid has its patterns too.
    return sum / max(weights, 1.0) * f32(word != 0u) * select(1.0, 1.0 - pyramid_share(p), IS_CROWD);
}
