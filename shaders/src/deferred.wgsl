// LOOPS: each pixel finds its cell, and walks down the refinement trees listed there as far as they
// are active and near. `drape_vector`'s `deferred` module lays out the texels.

struct Search {
    // The root cell, whose side is 2^`root_shift` steps of the lattice.
    corner: vec2i,
    root_shift: u32,
    // The texture is 2^`row_shift` texels wide.
    row_shift: u32,
    // The root's texel. The full grids of the levels down to `grid_level` follow it.
    root: u32,
    first_level: u32,
    grid_level: u32,
    // Where the lengths of line before the nodes start, four to a texel.
    alongs: u32,
    // The root is for pixels of this size, and each level for half that of the one above.
    root_pixel_m: f32,
    focal_px: f32,
    // A cell lists all within so many of its pixels, and so many metres.
    reach_px: f32,
    reach_m: f32,
    most_stretch: f32,
}

@group(0) @binding(5) var texels: texture_2d<u32>;
@group(0) @binding(6) var<uniform> search: Search;

override IS_DASHED = false;
override HAS_ONE_WIDTH = false;
// Whether the words of fills are patterns, and not colours.
override IS_PATTERN = false;

// No pixel takes more steps than this, so that no map can hang the GPU.
const MOST_STEPS = 16384.0;
const LENS_SLOPE = 8.0;
const ERROR_STEPS_PER_OCTAVE = 6.0;

fn fetch(index: u32) -> vec4u {
    return textureLoad(texels, vec2u(index & ((1u << search.row_shift) - 1u), index >> search.row_shift), 0);
}

// `Viewpoint::distance_m`. Here the last part of `lod_eye` is the eye's clearance.
fn lod_distance_m(at: vec2f) -> f32 {
    let from_lens = max(distance(at, layer.lens.xy) - layer.lens.z, 0.0) * (0.99 * LENS_SLOPE);
    let from_eye = select(length(vec3f(at, 0.0) - layer.lod_eye), view.range_m * search.focal_px / view.focal_px, IS_ORTHOGRAPHIC);
    return min(from_eye, from_lens);
}

struct Cell {
    // Its children, its list, the length of that, and a fill's background.
    texel: vec4u,
    anchor: vec2i,
}

// The smallest cell round a ground point that is for pixels this large, and for its distance.
fn find_cell(at: vec2f, pixel: f32) -> Cell {
    let needed_m = max(pixel, lod_distance_m(at) / search.focal_px);
    let wanted = u32(clamp(log2(search.root_pixel_m / needed_m), f32(search.first_level), 30.0));
    let steps = layer.eye_fixed - search.corner + vec2i(clamp((at + layer.eye_rest_m) / layer.quantum_m, vec2f(-1.07e9), vec2f(1.07e9)));
    let inside = vec2u(clamp(steps, vec2i(0), vec2i(i32((1u << search.root_shift) - 1u))));
    var level = min(wanted, search.grid_level);
    let place = inside >> vec2u(search.root_shift - level);
    var next = search.root + (0x55555555u & ((1u << (2u * level)) - 1u)) + (place.y << level) + place.x;
    var texel: vec4u;
    loop {
        texel = fetch(next);
        let half = (inside >> vec2u(search.root_shift - level - 1u)) & vec2u(1u);
        next = texel.x + half.x + 2u * half.y;
        level++;
        continuing { break if texel.x == 0u || level > wanted; }
    }
    let half_shift = vec2u(search.root_shift - level);
    let centre = search.corner + vec2i(((inside >> half_shift) | vec2u(1u)) << half_shift);
    return Cell(texel, centre + (((vec2i(2) << half_shift) / vec2i(23, 7)) & vec2i(-2)));
}

// A walk along the active segments of a list of trees. It needs no stack: each node knows the end
// and the splitter of the segment that it generates.
struct Walk {
    next_entry: u32,
    // Of the current entry: its last word, and the node at which its tree ends.
    word: u32,
    last: u32,
    is_fresh: bool,
    // The current segment. Its splitter is its start if it has none.
    start: vec2u,
    first: u32,
    end: u32,
    splitter: u32,
}

struct Step {
    a: vec2u,
    b: vec2u,
    nodes: vec2u,
    // The segment is one of an entry's own, before any split.
    is_root: bool,
    // It is not split: it is active, or nothing under it comes near.
    is_final: bool,
    distance_m: f32,
}

fn advance(walk: ptr<function, Walk>, at: vec2f, reach_m: f32) -> Step {
    var w = *walk;
    let entry = fetch(w.next_entry);
    if w.is_fresh {
        w = Walk(w.next_entry + 1u, entry.w, entry.z + (entry.w & 255u), true, entry.xy, entry.z, entry.z + (entry.w & 255u), entry.z + ((entry.w >> 8u) & 255u));
    }
    let end = fetch(w.end);
    let splitter = fetch(w.splitter);
    let a = across_m(vec4u(w.start, 0u, 0u)) - at;
    let b = across_m(end) - at;
    let distance_m = length(mix(a, b, nearest_share(a, b)));
    let error_m = exp2(f32(splitter.w >> 24u) / ERROR_STEPS_PER_OCTAVE) * layer.quantum_m;
    let splits = (w.splitter != w.first) & (distance_m < error_m + reach_m) & (lod_distance_m(across_m(splitter)) < bitcast<f32>(splitter.z));
    let taken = Step(w.start, end.xy, vec2u(w.first, w.end), w.is_fresh, !splits, distance_m);

    let left = splitter.w & 255u;
    w.is_fresh = !splits & (w.end == w.last);
    w.start = select(end.xy, w.start, splits);
    w.first = select(w.end, w.first, splits);
    w.end = select(w.first + ((end.w >> 16u) & 255u), w.splitter, splits);
    w.splitter = select(w.first + ((end.w >> 8u) & 255u), select(w.splitter - left, w.first, left == 0u), splits);
    *walk = w;
    return taken;
}

fn walk_from(entry: u32) -> Walk {
    var walk: Walk;
    walk.next_entry = entry;
    walk.is_fresh = true;
    return walk;
}

fn along_m(node: u32) -> f32 {
    return bitcast<f32>(fetch(search.alongs + (node >> 2u))[node & 3u]);
}

struct Found {
    colour: vec4f,
    steps: f32,
}

fn find_stroke(position: vec4f, rays: Rays) -> Found {
    let depth = depth_at(position.xy);
    let p = unproject(rays, position.xy, depth);
    let steps = ground_steps(rays, position.xy, p, depth);
    let pixels_from_metres = inverse(steps);
    let pixel = pixel_m(p);
    let footprint_m = clamp(sqrt(max(squared(steps[0]), squared(steps[1]))), pixel, search.most_stretch * pixel);
    let reach_m = search.reach_px * footprint_m + search.reach_m;
    let cell = find_cell(p.xy, footprint_m).texel;

    var walk = walk_from(cell.y);
    let share = pyramid_share(p);
    var best = 0u;
    var work = 0.0;
    loop {
        let taken = advance(&walk, p.xy, reach_m);
        let style = ((walk.word >> 16u) & STYLE) - layer.first_style;
        let paint = paint_at(layer.first_paint + select(min(style, STYLES_PER_PASS - 1u), 0u, HAS_ONE_WIDTH && !IS_CROWD));
        let a = across_m(vec4u(taken.a, 0u, 0u)) - p.xy;
        let b = across_m(vec4u(taken.b, 0u, 0u)) - p.xy;
        var found = segment_coverage(a, b, pixels_from_metres, half_widths(paint));
        if HAS_DISTANCES {
            found.x *= presence(paint, p);
        }
        if IS_DASHED {
            found.x *= dash_coverage(mix(along_m(taken.nodes.x), along_m(taken.nodes.y), found.y), pixel, paint);
        }
        var left = 1.0;
        if IS_CROWD {
            let size = size_px(walk.word >> 16u, pixel);
            left = left_to_draw(size, share);
            found.x *= left * outline_strength(size, paint);
        }
        let counts = (cell.z > 0u) & taken.is_final & (taken.distance_m < reach_m) & (style < STYLES_PER_PASS);
        best = max(best, select(0u, mark_bits(found.x, style), counts));
        work += 1.0;
        // Later styles are listed first, so nothing after a full cover can win. In a crowd, all that follow are smaller.
        continuing { break if (cell.z == 0u) | (left == 0.0) | (walk.is_fresh & (walk.next_entry == cell.y + cell.z)) | (best >= u32(COVERAGE_STEPS) * STYLES_PER_PASS) | (work > MOST_STEPS); }
    }
    return Found(stroke_colour(best), work);
}

fn fill_colour(word: u32, p: vec3f, steps: mat2x2f) -> vec4f {
    if IS_PATTERN {
        return pattern_colour(word, p, steps);
    }
    return unpack4x8unorm(word);
}

// Four samples, each of which counts crossings along its own ray through the cell's anchor. The
// windings at the anchor are known for the entries' own segments. Splitting one adds or subtracts a
// triangle, so its share of the count is that of its final segments, less its own beyond the anchor.
// The windings of several colours are counted at once, in fields of one word.
fn find_fill(position: vec4f, rays: Rays) -> Found {
    let depth = depth_at(position.xy);
    let p = unproject(rays, position.xy, depth);
    let steps = ground_steps(rays, position.xy, p, depth);
    let pixel = pixel_m(p);
    let cell = find_cell(p.xy, pixel);
    let reach_m = search.reach_px * pixel;
    let right = vec4f(-0.125, 0.375, 0.125, -0.375);
    let down = vec4f(-0.375, -0.125, 0.375, 0.125);
    let offset_x = steps[0].x * right + steps[1].x * down;
    let offset_y = steps[0].y * right + steps[1].y * down;
    let shrink = min(vec4f(1.0), reach_m * inverseSqrt(offset_x * offset_x + offset_y * offset_y + 1e-20));
    let own = p.xy - across_m(vec4u(bitcast<vec2u>(cell.anchor), 0u, 0u));
    let x = (own.x + offset_x * shrink) / layer.quantum_m;
    let y = (own.y + offset_y * shrink) / layer.quantum_m;

    var colour = vec4f(0.0);
    var open = vec4(true);
    var work = 0.0;
    var group = cell.texel.y;
    let has_list = cell.texel.z > 0u && !(IS_CROWD && pyramid_share(p) == 1.0);
    loop {
        // How many entries and fields follow, and the windings at the anchor.
        let header = select(vec4u(0u), fetch(group), has_list);
        let fields = group + 1u + header.x;
        var windings = vec4u(header.z);
        var walk = walk_from(group + 1u);
        loop {
            let taken = advance(&walk, p.xy, reach_m);
            let a = vec2f(bitcast<vec2i>(taken.a) - cell.anchor);
            let b = vec2f(bitcast<vec2i>(taken.b) - cell.anchor);
            let a_is_left = y * a.x > x * a.y;
            let b_is_left = y * b.x > x * b.y;
            let sample_is_left = (a.x - x) * (b.y - y) > (a.y - y) * (b.x - x);
            let anchor_is_left = vec4((walk.word & 0x80000000u) != 0u);
            let straddles = a_is_left != b_is_left;
            let ahead = straddles & (sample_is_left == b_is_left) & vec4(taken.is_final);
            let beyond = straddles & (anchor_is_left == b_is_left) & vec4(taken.is_root);
            let change = (1u << ((walk.word >> 16u) & 31u)) - (1u << ((walk.word >> 21u) & 31u));
            windings += (vec4u(ahead) - vec4u(beyond)) * select(vec4u(0u - change), vec4u(change), b_is_left);
            work += 1.0;
            continuing { break if !has_list | (walk.is_fresh & (walk.next_entry == fields)) | (work > MOST_STEPS); }
        }
        group = fields;
        loop {
            // Two fields, the upper first: each a mask and a colour. A field's top bit alone stands for zero.
            let pair = select(vec4u(0u), fetch(group), has_list);
            let upper = open & ((windings & vec4u(pair.x)) != vec4u(pair.x & ~(pair.x >> 1u)));
            let lower = open & !upper & ((windings & vec4u(pair.z)) != vec4u(pair.z & ~(pair.z >> 1u)));
            colour += fill_colour(pair.y, p, steps) * dot(vec4f(upper), vec4f(0.25)) + fill_colour(pair.w, p, steps) * dot(vec4f(lower), vec4f(0.25));
            open = open & !upper & !lower;
            group++;
            continuing { break if group >= fields + min(header.y, 32u); }
        }
        continuing { break if !has_list | (group >= cell.texel.y + cell.texel.z) | !any(open) | (work > MOST_STEPS); }
    }
    return Found(colour + fill_colour(cell.texel.w, p, steps) * dot(vec4f(open), vec4f(0.25)), work);
}

@fragment
fn stroke_fragment(@builtin(position) position: vec4f, rays: Rays) -> Painted {
    return painted(find_stroke(position, rays).colour);
}

@fragment
fn stroke_heat_fragment(@builtin(position) position: vec4f, rays: Rays) -> @location(0) vec4f {
    return vec4f(find_stroke(position, rays).steps);
}

@fragment
fn fill_fragment(@builtin(position) position: vec4f, rays: Rays) -> Painted {
    return painted(find_fill(position, rays).colour);
}

@fragment
fn crowd_fill_fragment(@builtin(position) position: vec4f, rays: Rays) -> Painted {
    let p = unproject(rays, position.xy, depth_at(position.xy));
    return painted(mix(find_fill(position, rays).colour, pyramid_colour(p), pyramid_share(p)));
}

@fragment
fn fill_heat_fragment(@builtin(position) position: vec4f, rays: Rays) -> @location(0) vec4f {
    return vec4f(find_fill(position, rays).steps);
}
