// Patterns: fills that are hatched, or whose colour changes with distance.

// The spacing of hatch lines on screen varies between half of this and all of it.
const HATCH_PERIOD_PX = 13.0;
const HATCH_HALF_WIDTH_PX = 0.6;
// Roughly the fraction of the ground that one direction of hatch lines covers.
const HATCHED_FRACTION = 0.15;

// The coverage of parallel lines with the unit normal `across`. They are fixed to the ground. As they come closer
// together with distance, every other line fades out.
fn hatch_coverage(p: vec3f, jacobian: mat2x2f, across: vec2f) -> f32 {
    let offset_m = dot(p.xy + layer.eye_remainder_m + vec2f(layer.eye_on_lattice) * layer.lattice_step_m, across);
    let octave = log2(pixel_m(p) * HATCH_PERIOD_PX * view.pixel_scale);
    let period_m = exp2(floor(octave));
    let period_px = period_m / max(length(across * jacobian), 1e-9);

    let nearest_line = round(offset_m / period_m);
    let opacity = 1.0 - 2.0 * fract(0.5 * nearest_line) * smoothstep(0.4, 0.9, fract(octave));
    let distance_px = abs(offset_m / period_m - nearest_line) * period_px;
    let coverage = line_coverage(distance_px, HATCH_HALF_WIDTH_PX * view.pixel_scale);
    // Lines that are too close together to resolve are replaced by their average.
    return mix(HATCHED_FRACTION, coverage * opacity, saturate(period_px / view.pixel_scale - 2.0));
}

fn hatched_colour(paint: Paint, p: vec3f, jacobian: mat2x2f) -> vec4f {
    let has_direction = vec4f((vec4u(paint.shape) >> vec4u(0u, 1u, 2u, 3u)) & vec4u(1u));
    let coverage = vec4f(
        hatch_coverage(p, jacobian, vec2f(0.0, 1.0)),
        hatch_coverage(p, jacobian, vec2f(1.0, 0.0)),
        hatch_coverage(p, jacobian, vec2f(0.7071, -0.7071)),
        hatch_coverage(p, jacobian, vec2f(0.7071, 0.7071)),
    ) * has_direction;
    let lines = unpack4x8unorm(paint.second_colour) * max(max(coverage.x, coverage.y), max(coverage.z, coverage.w));
    return lines + unpack4x8unorm(paint.colour) * (1.0 - lines.a);
}

// The colour of a pattern at `p`, blended from its paints for each range of distances.
// `pattern_id` is the index of the first of those paints plus one. The ID 0 is transparent.
fn pattern_colour(pattern_id: u32, p: vec3f, jacobian: mat2x2f) -> vec4f {
    var index = max(pattern_id, 1u) - 1u;
    var sum = vec4f(0.0);
    var total_weight = 0.0;
    loop {
        let paint = load_paint(index);
        let weight = distance_fade(paint, p);
        sum += weight * hatched_colour(paint, p, jacobian);
        total_weight += weight;
        index = paint.next;
        continuing { break if index == 0u; }
    }
    // The pyramid of a dense layer includes its patterns, so they fade out here as it fades in.
    return sum / max(total_weight, 1.0) * f32(pattern_id != 0u) * select(1.0, 1.0 - pyramid_weight(p), IS_DENSE);
}
