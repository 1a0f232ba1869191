// Morphological anti-aliasing of skylines and of the borders of near fills. `find_edges` flags the pixels on those
// edges, and `blend_edges` blends each with a neighbour. The `smoothing` module of `drape_vector` has the reasons.

@group(0) @binding(1) var scene_depth: texture_depth_2d;
// The region IDs that `fills.wgsl` writes.
@group(0) @binding(2) var regions: texture_2d<f32>;
// The output of `find_edges`.
@group(0) @binding(3) var edges: texture_2d<u32>;
@group(0) @binding(4) var colours: texture_2d<f32>;

// A skyline is a jump in depth, as at a ridge. A border is a change of region ID.
override FINDS_SKYLINES = false;
override FINDS_BORDERS = false;

// A pixel has one flag for each side that is an edge. From bit 0 they are left, up, right and down.
const SIDE_FLAGS = 15u;
const SKYLINE_FLAG = 16u;
// The smallest difference in depth that can be a skyline, in pixel sizes.
const MIN_GAP_PX = 4.0;
// How many pixels an edge is followed in each direction.
const MAX_SEARCH_PX = 8;

fn clamp_to_view(pixel: vec2i) -> vec2i {
    return clamp(pixel, vec2i(view.corner_px), vec2i(view.corner_px + view.size_px) - 1);
}

// Whether a difference in depth is a skyline, for x and for y. A plane recedes evenly however steep it is, so there
// is a skyline only where the difference to one side is much larger than that to the other.
fn is_skyline(depth: f32, difference: vec2f, opposite_difference: vec2f) -> vec2<bool> {
    let min_gap = (biased_depth(depth, MIN_GAP_PX) - depth) + 1e-12;
    return abs(difference) > max(3.0 * abs(opposite_difference), vec2f(min_gap));
}

// Returns a pixel's flags. Pixels are shaded in 2×2 quads, so the two neighbours inside the quad come from
// derivatives, and only the two outside it are loaded.
@fragment
fn find_edges(@builtin(position) position: vec4f) -> @location(0) u32 {
    let pixel = vec2i(position.xy);
    let is_odd = (pixel & vec2i(1)) != vec2i(0);
    let outward = select(vec2i(-1), vec2i(1), is_odd);
    let outer_x = clamp_to_view(pixel + vec2i(outward.x, 0));
    let outer_y = clamp_to_view(pixel + vec2i(0, outward.y));
    var has_outer_edge = vec2(false);
    var has_inner_edge = vec2(false);
    var skyline_flag = 0u;
    if FINDS_SKYLINES {
        let depth = textureLoad(scene_depth, pixel, 0);
        let to_inner = vec2f(dpdxFine(depth), dpdyFine(depth));
        let to_outer = vec2f(textureLoad(scene_depth, outer_x, 0), textureLoad(scene_depth, outer_y, 0)) - depth;
        has_outer_edge = is_skyline(depth, to_outer, to_inner);
        has_inner_edge = is_skyline(depth, to_inner, to_outer);
        skyline_flag = select(0u, SKYLINE_FLAG, any(has_outer_edge | has_inner_edge));
    }
    if FINDS_BORDERS {
        let region = textureLoad(regions, pixel, 0).x;
        let outer_regions = vec2f(textureLoad(regions, outer_x, 0).x, textureLoad(regions, outer_y, 0).x);
        has_inner_edge |= vec2f(dpdxFine(region), dpdyFine(region)) != vec2f(0.0);
        has_outer_edge |= outer_regions != vec2f(region);
    }
    if !any(has_outer_edge | has_inner_edge) {
        discard;
    }
    let left_and_up = vec2u(select(has_outer_edge, has_inner_edge, is_odd)) * vec2u(1u, 2u);
    let right_and_down = vec2u(select(has_inner_edge, has_outer_edge, is_odd)) * vec2u(4u, 8u);
    let flags = left_and_up + right_and_down;
    return flags.x | flags.y | skyline_flag;
}

// The offset to the neighbour on a side, which is numbered like its flag.
fn side_offset(side: u32) -> vec2i {
    return select(vec2i(1, 0), vec2i(0, 1), (side & 1u) != 0u) * select(-1, 1, side >= 2u);
}

// Estimates the fraction of a pixel that lies beyond the true edge on one side.
//
// The stepped edge is followed in both directions to the ends of its straight run. Where it ends by turning towards
// this pixel's row or column, the true edge is taken to go from the middle of the run to half a pixel inside that end.
fn fraction_beyond_edge(pixel: vec2i, flags: u32, side: u32) -> f32 {
    let directions = (vec2u(1u, 3u) + side) & vec2u(3u);
    let offset = side_offset(directions.x);
    var end_flags = vec2u(flags);
    var run_lengths = vec2i(0);
    var continues = vec2(true);
    for (var distance = 1; distance <= MAX_SEARCH_PX && any(continues); distance++) {
        let next_flags = vec2u(
            textureLoad(edges, clamp_to_view(pixel + offset * distance), 0).x,
            textureLoad(edges, clamp_to_view(pixel - offset * distance), 0).x,
        );
        let is_straight = ((end_flags >> directions) & vec2u(1u)) == vec2u(0u);
        continues &= is_straight & ((next_flags & vec2u(1u << side)) != vec2u(0u));
        end_flags = select(end_flags, next_flags, continues);
        run_lengths += vec2i(continues);
    }
    let from_end = (vec2f(run_lengths) + 0.5) / f32(run_lengths.x + run_lengths.y + 1);
    let turns_inward = vec2f((end_flags >> directions) & vec2u(1u));
    let fractions = max(0.5 - from_end, select(vec2f(0.0), vec2f(0.15), run_lengths == vec2i(0))) * turns_inward;
    return max(fractions.x, fractions.y);
}

fn colour_at(pixel: vec2i) -> vec4f {
    return textureLoad(colours, clamp_to_view(pixel), 0);
}

// Blends a pixel with the neighbour that covers most of it.
@fragment
fn blend_edges(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy);
    let flags = textureLoad(edges, pixel, 0).x;
    var weight = 0.0;
    var across = vec2i(0);
    for (var remaining = flags & SIDE_FLAGS; remaining != 0u; remaining &= remaining - 1u) {
        let side = firstTrailingBit(remaining);
        let fraction = fraction_beyond_edge(pixel, flags, side);
        across = select(across, side_offset(side), fraction > weight);
        weight = max(weight, fraction);
    }
    // A still picture averages several frames, so each of them needs less blending.
    weight = saturate((weight - 0.5) * view.sharpness + 0.5);

    // A border that is covered by a line is smooth already. There the colour also changes beside the edge.
    let colour = colour_at(pixel);
    let neighbour = colour_at(pixel + across);
    let change_beside = max(
        distance(colour, colour_at(pixel - across)),
        distance(neighbour, colour_at(pixel + 2 * across)),
    );
    let hardness = saturate(2.0 - 2.5 * change_beside / max(distance(colour, neighbour), 1e-4));
    return mix(colour, neighbour, weight * select(hardness, 1.0, (flags & SKYLINE_FLAG) != 0u));
}

@fragment
fn copy_colour(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return textureLoad(colours, vec2i(position.xy), 0);
}
