// ε-Voronoi compliance, one invocation a shortcut. Its twin is `compliance/cpu.rs` in `drape_geometry`.

struct Node {
    bounds: vec4i,
    skip: u32,
    first: u32,
    last: u32,
    padding: u32,
}

@group(0) @binding(0) var<storage> points: array<vec2i>;
@group(0) @binding(1) var<storage> nodes: array<Node>;
// The first and last point of the stretch, then those of its piece.
@group(0) @binding(2) var<storage> shortcuts: array<vec4u>;
@group(0) @binding(3) var<storage, read_write> verdicts: array<u32>;

const SAMPLES = 8u;
const SEGMENTS_PER_SECTION = 16u;
const MOST_SECTIONS = 4u;
const TIE_SQUARED = 0.998;

const REFUSED = 0u;
const COMPLIANT = 1u;
// Left to the CPU.
const UNSURE = 2u;
// Two distances are told apart only beyond so many steps of the lattice, and this share of the lengths that went into them.
const LATTICE_SLACK = 4.0;
const FLOAT_SLACK = 2e-6;

// Squared distances to the segment `a`–`b`, from four samples at `shares` of `chord`.
fn distances(chord: vec2f, shares: vec4f, a: vec2f, b: vec2f) -> vec4f {
    let edge = b - a;
    let along = edge / max(dot(edge, edge), 1e-37);
    let x = chord.x * shares - a.x;
    let y = chord.y * shares - a.y;
    let share = saturate(x * along.x + y * along.y);
    let off_x = x - edge.x * share;
    let off_y = y - edge.y * share;
    return off_x * off_x + off_y * off_y;
}

fn magnitude(v: vec2f) -> f32 {
    return abs(v.x) + abs(v.y);
}

fn verdict_on(shortcut: vec4u) -> u32 {
    var verdict = COMPLIANT;
    let origin = points[shortcut.x];
    let chord = vec2f(points[shortcut.y] - origin);
    let sections = min((shortcut.y - shortcut.x + SEGMENTS_PER_SECTION - 1u) / SEGMENTS_PER_SECTION, MOST_SECTIONS);
    let step = 1.0 / f32(sections * SAMPLES);
    let count = arrayLength(&nodes);
    for (var section = 0u; section < sections; section++) {
        let early = (f32(section * SAMPLES) + vec4f(0.5, 1.5, 2.5, 3.5)) * step;
        let late = early + 4.0 * step;
        var own_early = vec4f(1e38);
        var own_late = vec4f(1e38);
        var a = vec2f(0.0);
        var extent = 0.0;
        for (var point = shortcut.x + 1u; point <= shortcut.y; point++) {
            let b = vec2f(points[point] - origin);
            own_early = min(own_early, distances(chord, early, a, b));
            own_late = min(own_late, distances(chord, late, a, b));
            extent = max(extent, magnitude(b));
            a = b;
        }
        own_early = sqrt(own_early * TIE_SQUARED);
        own_late = sqrt(own_late * TIE_SQUARED);
        let own_slack = LATTICE_SLACK + FLOAT_SLACK * extent;
        let widest = max(own_early, own_late);
        let reach = max(max(widest.x, widest.y), max(widest.z, widest.w)) + 2.0 * own_slack;
        let low = min(chord * early.x, chord * late.w) - reach;
        let high = max(chord * early.x, chord * late.w) + reach;

        var index = 0u;
        while index < count {
            // Invocations first all find their next leaf, and then all test one, to stay in step.
            var leaf = vec2u(0u);
            while index < count && leaf.x == leaf.y {
                let bounds = vec4f(nodes[index].bounds - origin.xyxy);
                if all(bounds.xy <= high) && all(bounds.zw >= low) {
                    leaf = vec2u(nodes[index].first, nodes[index].last);
                    leaf = select(leaf, vec2u(0u), leaf.x >= shortcut.z && leaf.y <= shortcut.w);
                    index++;
                } else {
                    index = nodes[index].skip;
                }
            }
            a = vec2f(points[leaf.x] - origin);
            for (var segment = leaf.x; segment < leaf.y; segment++) {
                let b = vec2f(points[segment + 1u] - origin);
                let is_other = segment < shortcut.z || segment >= shortcut.w;
                let leads = min(sqrt(distances(chord, early, a, b)) - own_early, sqrt(distances(chord, late, a, b)) - own_late);
                let lead = min(min(leads.x, leads.y), min(leads.z, leads.w));
                let slack = own_slack + FLOAT_SLACK * (magnitude(a) + magnitude(b));
                if is_other && lead < -slack {
                    return REFUSED;
                }
                verdict = select(verdict, UNSURE, is_other && lead < slack);
                a = b;
            }
        }
    }
    return verdict;
}

@compute @workgroup_size(64)
fn judge(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arrayLength(&shortcuts) {
        verdicts[id.x] = verdict_on(shortcuts[id.x]);
    }
}
