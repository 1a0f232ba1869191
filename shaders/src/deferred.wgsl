// The deferred overlay (LOOPS). Each pixel finds its cell of a quadtree. It then walks down the refinement trees that
// the cell lists, as far as their nodes are active and come near the pixel.
// The `deferred` module of `drape_vector` builds the index, and describes the layout of its texels.

// Matches `SearchUniform` in `drape_vector`.
struct Search {
    // The lowest corner of the root cell, whose side is 2^`root_shift` steps of the lattice.
    corner: vec2i,
    root_shift: u32,
    // The index texture is 2^`row_shift` texels wide.
    row_shift: u32,
    // The address of the root cell. The full grids of all levels down to `grid_level` follow it.
    root: u32,
    // The coarsest level whose cells have lists.
    first_level: u32,
    grid_level: u32,
    // The address of the length of line before each node, packed four to a texel.
    lengths: u32,
    // The pixel size that the root cell is built for. Each level is for half that of the level above.
    root_pixel_m: f32,
    focal_px: f32,
    // A cell lists every segment that comes within `reach_px` of its pixel sizes plus `reach_m` metres.
    reach_px: f32,
    reach_m: f32,
    // At a grazing angle, a pixel is taken to cover at most this many pixel sizes of ground.
    max_stretch: f32,
}

@group(0) @binding(5) var index_texels: texture_2d<u32>;
@group(0) @binding(6) var<uniform> search: Search;

override IS_DASHED = false;
// Whether all strokes differ only in colour, so that the first paint gives the shape of each.
override HAS_ONE_WIDTH = false;
// Whether fills store pattern IDs instead of colours.
override IS_PATTERN = false;

// Limits the work of one pixel, so that no map can hang the GPU.
const MAX_STEPS = 16384.0;
// Outside the lens, detail falls off this many times as fast as it does round the eye. Must match `drape_geometry`.
const LENS_SLOPE = 8.0;
// A node's error is stored in one byte, on a logarithmic scale with this many steps for each doubling.
const ERROR_STEPS_PER_OCTAVE = 6.0;

fn fetch(address: u32) -> vec4u {
    let column = address & ((1u << search.row_shift) - 1u);
    return textureLoad(index_texels, vec2u(column, address >> search.row_shift), 0);
}

// Metres from the eye to a lattice point, given as the words of a texel.
fn node_metres(position: vec2u) -> vec2f {
    return metres_from_eye(bitcast<vec2i>(position));
}

// The distance that decides the level of detail at a point, like `Viewpoint::distance_m` in `drape_geometry`.
// For this shader, `layer.lod_eye.z` is the eye's height above the highest ground.
fn lod_distance_m(point: vec2f) -> f32 {
    // Staying just below the full slope leaves room for rounding.
    let from_lens = max(distance(point, layer.lens.xy) - layer.lens.z, 0.0) * (0.99 * LENS_SLOPE);
    let orthographic_m = view.range_m * search.focal_px / view.focal_px;
    let from_eye = select(length(vec3f(point, 0.0) - layer.lod_eye), orthographic_m, IS_ORTHOGRAPHIC);
    return min(from_eye, from_lens);
}

struct Cell {
    // The address of the cell's list, and its length in texels.
    list: u32,
    list_length: u32,
    // The fill that shows where nothing on the list does.
    background: u32,
    // The lattice point at which the list gives the winding numbers.
    anchor: vec2i,
}

// The smallest cell round a ground point that is still valid for its pixel size and its distance.
fn find_cell(point: vec2f, pixel_size: f32) -> Cell {
    let needed_m = max(pixel_size, lod_distance_m(point) / search.focal_px);
    let wanted_level = u32(clamp(log2(search.root_pixel_m / needed_m), f32(search.first_level), 30.0));
    // The limit is just under 2^30 steps, so that the sum below cannot overflow.
    let from_eye = clamp((point + layer.eye_remainder_m) / layer.lattice_step_m, vec2f(-1.07e9), vec2f(1.07e9));
    let from_corner = layer.eye_on_lattice - search.corner + vec2i(from_eye);
    let in_root = vec2u(clamp(from_corner, vec2i(0), vec2i(i32((1u << search.root_shift) - 1u))));

    // Jump straight into the full grid. The levels above it have (4^level - 1) / 3 cells in all.
    var level = min(wanted_level, search.grid_level);
    let grid_cell = in_root >> vec2u(search.root_shift - level);
    let cells_above = 0x55555555u & ((1u << (2u * level)) - 1u);
    var address = search.root + cells_above + (grid_cell.y << level) + grid_cell.x;
    var texel: vec4u;
    loop {
        texel = fetch(address);
        // The first word of a cell is the address of its four children, or 0.
        let quadrant = (in_root >> vec2u(search.root_shift - level - 1u)) & vec2u(1u);
        address = texel.x + quadrant.x + 2u * quadrant.y;
        level++;
        continuing { break if texel.x == 0u || level > wanted_level; }
    }
    let half_shift = vec2u(search.root_shift - level);
    let centre = search.corner + vec2i(((in_root >> half_shift) | vec2u(1u)) << half_shift);
    // The anchor is off the centre, which the lines of gridded data would pass through. Must match `Cell::anchor`.
    let anchor = centre + (((vec2i(2) << half_shift) / vec2i(23, 7)) & vec2i(-2));
    return Cell(texel.y, texel.z, texel.w, anchor);
}

// The state of a walk along the active segments of a list of trees. It needs no stack, because each node stores the
// end and the splitter of the segment that it generates.
struct Walk {
    next_entry: u32,
    // The last word of the current list entry, whose upper half is its tag.
    entry_word: u32,
    // The node at which the current entry's segment ends.
    entry_end: u32,
    // Whether the next step starts a new entry.
    needs_entry: bool,
    // The current segment: the position of its start, and the addresses of its nodes.
    start_position: vec2u,
    start: u32,
    end: u32,
    // The node at which the segment splits in two. Equal to `start` if it cannot be split.
    splitter: u32,
}

// The segment that one step of a walk has visited.
struct Visit {
    a: vec2u,
    b: vec2u,
    // The addresses of the nodes at both ends.
    nodes: vec2u,
    // Whether it is the segment of a list entry, before any split.
    is_root: bool,
    // Whether it is left unsplit, because it is active or because nothing below it comes near the pixel.
    is_final: bool,
    distance_m: f32,
}

fn start_walk(first_entry: u32) -> Walk {
    var walk: Walk;
    walk.next_entry = first_entry;
    walk.needs_entry = true;
    return walk;
}

// Visits the current segment. The walk then moves to its first half if it splits, and to the next segment otherwise.
fn advance(state: ptr<function, Walk>, point: vec2f, reach_m: f32) -> Visit {
    var walk = *state;
    let entry = fetch(walk.next_entry);
    if walk.needs_entry {
        let entry_end = entry.z + (entry.w & 255u);
        let entry_splitter = entry.z + ((entry.w >> 8u) & 255u);
        walk = Walk(walk.next_entry + 1u, entry.w, entry_end, true, entry.xy, entry.z, entry_end, entry_splitter);
    }
    // A node holds its position (xy), its radius (z), and the bytes left, right, ahead and error (w).
    let end = fetch(walk.end);
    let splitter = fetch(walk.splitter);
    let a = node_metres(walk.start_position) - point;
    let b = node_metres(end.xy) - point;
    let distance_m = length(mix(a, b, nearest_fraction(a, b)));
    let error_m = exp2(f32(splitter.w >> 24u) / ERROR_STEPS_PER_OCTAVE) * layer.lattice_step_m;
    let is_near = distance_m < error_m + reach_m;
    let is_active = lod_distance_m(node_metres(splitter.xy)) < bitcast<f32>(splitter.z);
    let splits = (walk.splitter != walk.start) & is_near & is_active;
    let visit = Visit(walk.start_position, end.xy, vec2u(walk.start, walk.end), walk.needs_entry, !splits, distance_m);

    let left = splitter.w & 255u;
    walk.needs_entry = !splits & (walk.end == walk.entry_end);
    walk.start_position = select(end.xy, walk.start_position, splits);
    walk.start = select(walk.end, walk.start, splits);
    walk.end = select(walk.start + ((end.w >> 16u) & 255u), walk.splitter, splits);
    let left_child = select(walk.splitter - left, walk.start, left == 0u);
    walk.splitter = select(walk.start + ((end.w >> 8u) & 255u), left_child, splits);
    *state = walk;
    return visit;
}

// The length of the line up to a node, which places the dashes.
fn length_before_m(node: u32) -> f32 {
    return bitcast<f32>(fetch(search.lengths + (node >> 2u))[node & 3u]);
}

struct SearchResult {
    colour: vec4f,
    // The work that it took, for the heatmap.
    steps: f32,
}

fn find_stroke(position: vec4f, rays: Rays) -> SearchResult {
    let depth = depth_at(position.xy);
    let p = unproject(rays, position.xy, depth);
    let jacobian = ground_jacobian(rays, position.xy, p, depth);
    let pixels_from_metres = inverse(jacobian);
    let pixel_size = pixel_m(p);
    let longer_side_m = sqrt(max(length_squared(jacobian[0]), length_squared(jacobian[1])));
    let footprint_m = clamp(longer_side_m, pixel_size, search.max_stretch * pixel_size);
    let reach_m = search.reach_px * footprint_m + search.reach_m;
    let cell = find_cell(p.xy, footprint_m);

    var walk = start_walk(cell.list);
    let from_pyramid = pyramid_weight(p);
    var best_bits = 0u;
    var steps = 0.0;
    loop {
        let visit = advance(&walk, p.xy, reach_m);
        let tag = walk.entry_word >> 16u;
        let style = (tag & STYLE_MASK) - layer.first_style;
        let paint_offset = select(min(style, STYLES_PER_PASS - 1u), 0u, HAS_ONE_WIDTH && !IS_DENSE);
        let paint = load_paint(layer.first_paint + paint_offset);
        let a = node_metres(visit.a) - p.xy;
        let b = node_metres(visit.b) - p.xy;
        var hit = segment_coverage(a, b, pixels_from_metres, half_widths(paint));
        if HAS_DISTANCES {
            hit.coverage *= distance_fade(paint, p);
        }
        if IS_DASHED {
            let along_m = mix(length_before_m(visit.nodes.x), length_before_m(visit.nodes.y), hit.fraction);
            hit.coverage *= dash_coverage(along_m, pixel_size, paint);
        }
        var from_geometry = 1.0;
        if IS_DENSE {
            let size_px = feature_size_px(tag, pixel_size);
            from_geometry = geometry_weight(size_px, from_pyramid);
            hit.coverage *= from_geometry * outline_fade(size_px, paint);
        }
        let has_list = cell.list_length > 0u;
        let is_drawn = has_list & visit.is_final & (visit.distance_m < reach_m) & (style < STYLES_PER_PASS);
        best_bits = max(best_bits, select(0u, mask_bits(hit.coverage, style), is_drawn));
        steps += 1.0;

        let is_at_end = !has_list | (walk.needs_entry & (walk.next_entry == cell.list + cell.list_length));
        // Later styles are listed first, so no stroke can win after one that covers the whole pixel.
        let is_covered = best_bits >= u32(COVERAGE_STEPS) * STYLES_PER_PASS;
        // A dense layer lists its largest features first, so the pyramid has all that follow this one too.
        let is_in_pyramid = from_geometry == 0.0;
        continuing { break if is_at_end | is_covered | is_in_pyramid | (steps > MAX_STEPS); }
    }
    return SearchResult(mask_colour(best_bits), steps);
}

fn fill_colour(fill: u32, p: vec3f, jacobian: mat2x2f) -> vec4f {
    if IS_PATTERN {
        return pattern_colour(fill, p, jacobian);
    }
    return unpack4x8unorm(fill);
}

// The fraction of a pixel's four samples that are set.
fn sample_fraction(samples: vec4<bool>) -> f32 {
    return dot(vec4f(samples), vec4f(0.25));
}

// Finds the fill at four samples of a pixel. Each counts crossings along its own ray through the cell's anchor.
//
// The list gives the winding numbers at the anchor for the entries' unsplit segments. Splitting a segment adds or
// subtracts a triangle. So an entry contributes the crossings of its final segments, minus the crossing of its unsplit
// segment beyond the anchor. The winding numbers of several colours are counted at once, in bit fields of one word.
fn find_fill(position: vec4f, rays: Rays) -> SearchResult {
    let depth = depth_at(position.xy);
    let p = unproject(rays, position.xy, depth);
    let jacobian = ground_jacobian(rays, position.xy, p, depth);
    let pixel_size = pixel_m(p);
    let cell = find_cell(p.xy, pixel_size);
    let reach_m = search.reach_px * pixel_size;

    // The samples lie on a rotated grid, pulled in to stay within the cell's reach. `x` and `y` are their positions
    // in lattice steps from the anchor.
    let right_px = vec4f(-0.125, 0.375, 0.125, -0.375);
    let down_px = vec4f(-0.375, -0.125, 0.375, 0.125);
    let offset_x = jacobian[0].x * right_px + jacobian[1].x * down_px;
    let offset_y = jacobian[0].y * right_px + jacobian[1].y * down_px;
    let shrink = min(vec4f(1.0), reach_m * inverseSqrt(offset_x * offset_x + offset_y * offset_y + 1e-20));
    let from_anchor = p.xy - metres_from_eye(cell.anchor);
    let x = (from_anchor.x + offset_x * shrink) / layer.lattice_step_m;
    let y = (from_anchor.y + offset_y * shrink) / layer.lattice_step_m;

    var colour = vec4f(0.0);
    var is_unfilled = vec4(true);
    var steps = 0.0;
    var address = cell.list;
    let has_list = cell.list_length > 0u && !(IS_DENSE && pyramid_weight(p) == 1.0);
    // The list has groups of colours, from the top down. Each is a header, its entries, and then its bit fields.
    loop {
        // The number of entries (x), the number of texels of bit fields (y), and the windings at the anchor (z).
        let header = select(vec4u(0u), fetch(address), has_list);
        let fields = address + 1u + header.x;
        var windings = vec4u(header.z);
        var walk = start_walk(address + 1u);
        loop {
            let visit = advance(&walk, p.xy, reach_m);
            let a = vec2f(bitcast<vec2i>(visit.a) - cell.anchor);
            let b = vec2f(bitcast<vec2i>(visit.b) - cell.anchor);
            let a_is_left = y * a.x > x * a.y;
            let b_is_left = y * b.x > x * b.y;
            let sample_is_left = (a.x - x) * (b.y - y) > (a.y - y) * (b.x - x);
            let anchor_is_left = vec4((walk.entry_word & 0x80000000u) != 0u);
            let straddles = a_is_left != b_is_left;
            let crosses_from_sample = straddles & (sample_is_left == b_is_left) & vec4(visit.is_final);
            let crosses_from_anchor = straddles & (anchor_is_left == b_is_left) & vec4(visit.is_root);
            // Adds one to the field of the colour on the left, and subtracts one from that on the right.
            let change = (1u << ((walk.entry_word >> 16u) & 31u)) - (1u << ((walk.entry_word >> 21u) & 31u));
            let signed_change = select(vec4u(0u - change), vec4u(change), b_is_left);
            windings += (vec4u(crosses_from_sample) - vec4u(crosses_from_anchor)) * signed_change;
            steps += 1.0;
            continuing { break if !has_list | (walk.needs_entry & (walk.next_entry == fields)) | (steps > MAX_STEPS); }
        }
        address = fields;
        loop {
            // The mask and the colour of two fields, the upper one first. A field with only its top bit set is zero.
            let pair = select(vec4u(0u), fetch(address), has_list);
            let in_upper = is_unfilled & ((windings & vec4u(pair.x)) != vec4u(pair.x & ~(pair.x >> 1u)));
            let in_lower = is_unfilled & !in_upper & ((windings & vec4u(pair.z)) != vec4u(pair.z & ~(pair.z >> 1u)));
            colour += fill_colour(pair.y, p, jacobian) * sample_fraction(in_upper)
                + fill_colour(pair.w, p, jacobian) * sample_fraction(in_lower);
            is_unfilled = is_unfilled & !in_upper & !in_lower;
            address++;
            continuing { break if address >= fields + min(header.y, 32u); }
        }
        let is_at_end = !has_list | (address >= cell.list + cell.list_length);
        continuing { break if is_at_end | !any(is_unfilled) | (steps > MAX_STEPS); }
    }
    return SearchResult(colour + fill_colour(cell.background, p, jacobian) * sample_fraction(is_unfilled), steps);
}

@fragment
fn stroke_fragment(@builtin(position) position: vec4f, rays: Rays) -> PaintOutput {
    return paint_output(find_stroke(position, rays).colour);
}

@fragment
fn stroke_heat_fragment(@builtin(position) position: vec4f, rays: Rays) -> @location(0) vec4f {
    return vec4f(find_stroke(position, rays).steps);
}

@fragment
fn fill_fragment(@builtin(position) position: vec4f, rays: Rays) -> PaintOutput {
    return paint_output(find_fill(position, rays).colour);
}

// For a dense layer, whose fills blend into its pyramid.
@fragment
fn dense_fill_fragment(@builtin(position) position: vec4f, rays: Rays) -> PaintOutput {
    let p = unproject(rays, position.xy, depth_at(position.xy));
    return paint_output(mix(find_fill(position, rays).colour, pyramid_colour(p), pyramid_weight(p)));
}

@fragment
fn fill_heat_fragment(@builtin(position) position: vec4f, rays: Rays) -> @location(0) vec4f {
    return vec4f(find_fill(position, rays).steps);
}
