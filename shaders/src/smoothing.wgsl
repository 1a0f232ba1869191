// Smooths the edges that the rasteriser leaves in steps. `smoothing/mod.rs` has the plan.

@group(0) @binding(1) var scene_depth: texture_depth_2d;
@group(0) @binding(2) var regions: texture_2d<f32>;
@group(0) @binding(3) var edges: texture_2d<u32>;
@group(0) @binding(4) var colours: texture_2d<f32>;

override FINDS_SKYLINES = false;
override FINDS_BORDERS = false;

// A pixel has a bit for each side that is an edge: left, up, right and down. This one says that it is on a skyline.
const ON_SKYLINE = 16u;
const SIDES = 15u;
// Ground that is further behind its neighbour than so many pixels are wide may be hidden by it.
const LEAST_GAP_PX = 4.0;
const LONGEST_SEARCH = 8;

fn within_view(pixel: vec2i) -> vec2i {
    return clamp(pixel, vec2i(view.corner_px), vec2i(view.corner_px + view.size_px) - 1);
}

// A plane recedes evenly, however steeply. So there is a skyline where the step to one side is much the larger.
fn is_behind(depth: f32, step: vec2f, opposite_step: vec2f) -> vec2<bool> {
    let least = (biased_depth(depth, LEAST_GAP_PX) - depth) + 1e-12;
    return abs(step) > max(3.0 * abs(opposite_step), vec2f(least));
}

// Pixels are shaded in squares of four, so two of a pixel's neighbours come from derivatives, and only two are read.
@fragment
fn find_edges(@builtin(position) position: vec4f) -> @location(0) u32 {
    let pixel = vec2i(position.xy);
    let is_odd = (pixel & vec2i(1)) != vec2i(0);
    let outward = select(vec2i(-1), vec2i(1), is_odd);
    let beside = within_view(pixel + vec2i(outward.x, 0));
    let beyond = within_view(pixel + vec2i(0, outward.y));
    var outer = vec2(false);
    var inner = vec2(false);
    var kind = 0u;
    if FINDS_SKYLINES {
        let depth = textureLoad(scene_depth, pixel, 0);
        let inner_step = vec2f(dpdxFine(depth), dpdyFine(depth));
        let outer_step = vec2f(textureLoad(scene_depth, beside, 0), textureLoad(scene_depth, beyond, 0)) - depth;
        outer = is_behind(depth, outer_step, inner_step);
        inner = is_behind(depth, inner_step, outer_step);
        kind = select(0u, ON_SKYLINE, any(outer | inner));
    }
    if FINDS_BORDERS {
        let region = textureLoad(regions, pixel, 0).x;
        inner |= vec2f(dpdxFine(region), dpdyFine(region)) != vec2f(0.0);
        outer |= vec2f(textureLoad(regions, beside, 0).x, textureLoad(regions, beyond, 0).x) != vec2f(region);
    }
    if !any(outer | inner) {
        discard;
    }
    let bits = vec2u(select(outer, inner, is_odd)) * vec2u(1u, 2u) + vec2u(select(inner, outer, is_odd)) * vec2u(4u, 8u);
    return bits.x | bits.y | kind;
}

fn towards(side: u32) -> vec2i {
    return select(vec2i(1, 0), vec2i(0, 1), (side & 1u) != 0u) * select(-1, 1, side >= 2u);
}

// How much of a pixel lies beyond the true edge on one side. That edge runs on for some pixels each way, and is taken
// to cross from the middle of that run to half a pixel inside wherever it ends by turning this way.
fn share_beyond(pixel: vec2i, own: u32, side: u32) -> f32 {
    let ways = (vec2u(1u, 3u) + side) & vec2u(3u);
    let step = towards(ways.x);
    var last = vec2u(own);
    var run = vec2i(0);
    var goes_on = vec2(true);
    for (var distance = 1; distance <= LONGEST_SEARCH && any(goes_on); distance++) {
        let next = vec2u(
            textureLoad(edges, within_view(pixel + step * distance), 0).x,
            textureLoad(edges, within_view(pixel - step * distance), 0).x,
        );
        goes_on &= (((last >> ways) & vec2u(1u)) == vec2u(0u)) & ((next & vec2u(1u << side)) != vec2u(0u));
        last = select(last, next, goes_on);
        run += vec2i(goes_on);
    }
    let from_end = (vec2f(run) + 0.5) / f32(run.x + run.y + 1);
    let shares = max(0.5 - from_end, select(vec2f(0.0), vec2f(0.15), run == vec2i(0))) * vec2f((last >> ways) & vec2u(1u));
    return max(shares.x, shares.y);
}

fn colour_at(pixel: vec2i) -> vec4f {
    return textureLoad(colours, within_view(pixel), 0);
}

@fragment
fn blend_edges(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy);
    let own = textureLoad(edges, pixel, 0).x;
    var share = 0.0;
    var across = vec2i(0);
    for (var left = own & SIDES; left != 0u; left &= left - 1u) {
        let side = firstTrailingBit(left);
        let found = share_beyond(pixel, own, side);
        across = select(across, towards(side), found > share);
        share = max(share, found);
    }
    // The frames of a still blend the edge between them.
    share = saturate((share - 0.5) * view.sharpness + 0.5);
    let colour = colour_at(pixel);
    let other = colour_at(pixel + across);
    // A border under a line is smooth already. It is known by the colours that change beside it too.
    let beside = max(distance(colour, colour_at(pixel - across)), distance(other, colour_at(pixel + 2 * across)));
    let hardness = saturate(2.0 - 2.5 * beside / max(distance(colour, other), 1e-4));
    return mix(colour, other, share * select(hardness, 1.0, (own & ON_SKYLINE) != 0u));
}

@fragment
fn copy_colour(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return textureLoad(colours, vec2i(position.xy), 0);
}
