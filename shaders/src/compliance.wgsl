// The ε-Voronoi compliance test, with one invocation per shortcut.
//
// A shortcut is compliant if every sample along it is nearer to the stretch that it replaces than to any other piece.
// `compliance/cpu.rs` in `drape_geometry` is the CPU twin of this shader, and settles the cases that are too close
// to call in 32-bit floats.

// A node of a bounding-box tree over all segments, stored in depth-first order.
struct Node {
    // The minimum (xy) and maximum (zw) corners.
    bounds: vec4i,
    // The node to go on with if this one's box is missed.
    skip: u32,
    // The first and last point of a leaf's segments. They are equal in an inner node.
    first: u32,
    last: u32,
    padding: u32,
}

@group(0) @binding(0) var<storage> points: array<vec2i>;
@group(0) @binding(1) var<storage> nodes: array<Node>;
// The first and last point of each shortcut (xy), and those of the piece that it belongs to (zw).
@group(0) @binding(2) var<storage> shortcuts: array<vec4u>;
@group(0) @binding(3) var<storage, read_write> verdicts: array<u32>;

// A shortcut is tested in sections, with more of them the more segments it replaces.
const SAMPLES_PER_SECTION = 8u;
const SEGMENTS_PER_SECTION = 16u;
const MAX_SECTIONS = 4u;
// Scales the squared distance to the shortcut's own stretch, so that the stretch wins a tie.
const TIE_SQUARED = 0.998;

const NOT_COMPLIANT = 0u;
const COMPLIANT = 1u;
// Too close to call, so the CPU decides.
const UNDECIDED = 2u;

// Two distances count as different only beyond this many lattice steps, plus this fraction of the lengths that they
// were computed from.
const LATTICE_MARGIN = 4.0;
const FLOAT_MARGIN = 2e-6;

// The squared distances to the segment from `a` to `b`, from four samples at `fractions` of `chord`.
fn squared_distances(chord: vec2f, fractions: vec4f, a: vec2f, b: vec2f) -> vec4f {
    let edge = b - a;
    let along = edge / max(dot(edge, edge), 1e-37);
    let x = chord.x * fractions - a.x;
    let y = chord.y * fractions - a.y;
    let nearest = saturate(x * along.x + y * along.y);
    let offset_x = x - edge.x * nearest;
    let offset_y = y - edge.y * nearest;
    return offset_x * offset_x + offset_y * offset_y;
}

fn manhattan_length(v: vec2f) -> f32 {
    return abs(v.x) + abs(v.y);
}

fn test_shortcut(shortcut: vec4u) -> u32 {
    let first = shortcut.x;
    let last = shortcut.y;
    let piece_first = shortcut.z;
    let piece_last = shortcut.w;
    let origin = points[first];
    let chord = vec2f(points[last] - origin);
    let section_count = min((last - first + SEGMENTS_PER_SECTION - 1u) / SEGMENTS_PER_SECTION, MAX_SECTIONS);
    let sample_step = 1.0 / f32(section_count * SAMPLES_PER_SECTION);
    let node_count = arrayLength(&nodes);

    var verdict = COMPLIANT;
    for (var section = 0u; section < section_count; section++) {
        // The section's eight samples, as two vectors of fractions of the chord.
        let early = (f32(section * SAMPLES_PER_SECTION) + vec4f(0.5, 1.5, 2.5, 3.5)) * sample_step;
        let late = early + 4.0 * sample_step;

        // The distance from each sample to the stretch that the shortcut replaces.
        var early_to_stretch = vec4f(1e38);
        var late_to_stretch = vec4f(1e38);
        var a = vec2f(0.0);
        var extent = 0.0;
        for (var point = first + 1u; point <= last; point++) {
            let b = vec2f(points[point] - origin);
            early_to_stretch = min(early_to_stretch, squared_distances(chord, early, a, b));
            late_to_stretch = min(late_to_stretch, squared_distances(chord, late, a, b));
            extent = max(extent, manhattan_length(b));
            a = b;
        }
        early_to_stretch = sqrt(early_to_stretch * TIE_SQUARED);
        late_to_stretch = sqrt(late_to_stretch * TIE_SQUARED);
        let stretch_margin = LATTICE_MARGIN + FLOAT_MARGIN * extent;

        // Only a segment within this box can be nearer to a sample than the stretch is.
        let farthest = max(early_to_stretch, late_to_stretch);
        let reach = max(max(farthest.x, farthest.y), max(farthest.z, farthest.w)) + 2.0 * stretch_margin;
        let low = min(chord * early.x, chord * late.w) - reach;
        let high = max(chord * early.x, chord * late.w) + reach;

        var node = 0u;
        while node < node_count {
            // All invocations first find their next leaf, and then all test it. That keeps them in step.
            var leaf = vec2u(0u);
            while node < node_count && leaf.x == leaf.y {
                let bounds = vec4f(nodes[node].bounds - origin.xyxy);
                if all(bounds.xy <= high) && all(bounds.zw >= low) {
                    leaf = vec2u(nodes[node].first, nodes[node].last);
                    leaf = select(leaf, vec2u(0u), leaf.x >= piece_first && leaf.y <= piece_last);
                    node++;
                } else {
                    node = nodes[node].skip;
                }
            }
            a = vec2f(points[leaf.x] - origin);
            for (var segment = leaf.x; segment < leaf.y; segment++) {
                let b = vec2f(points[segment + 1u] - origin);
                let is_other_piece = segment < piece_first || segment >= piece_last;
                // How much farther this segment is than the stretch, at the sample where that is least.
                let clearances = min(
                    sqrt(squared_distances(chord, early, a, b)) - early_to_stretch,
                    sqrt(squared_distances(chord, late, a, b)) - late_to_stretch,
                );
                let clearance = min(min(clearances.x, clearances.y), min(clearances.z, clearances.w));
                let margin = stretch_margin + FLOAT_MARGIN * (manhattan_length(a) + manhattan_length(b));
                if is_other_piece && clearance < -margin {
                    return NOT_COMPLIANT;
                }
                verdict = select(verdict, UNDECIDED, is_other_piece && clearance < margin);
                a = b;
            }
        }
    }
    return verdict;
}

@compute @workgroup_size(64)
fn test_shortcuts(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arrayLength(&shortcuts) {
        verdicts[id.x] = test_shortcut(shortcuts[id.x]);
    }
}
