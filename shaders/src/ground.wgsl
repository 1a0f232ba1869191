// Picks the ground out of the camera's depth buffer: which samples of a pixel are ground, and one depth for them.

struct GroundTest {
    // The box round the app's own ground.
    low: vec3f,
    // As in `View`, for the depth that is written.
    depth_offset: f32,
    high: vec3f,
    depth_scale: f32,
}

@group(0) @binding(1) var<uniform> test: GroundTest;
@group(0) @binding(2) var scene_depth: SceneDepth;
@group(0) @binding(3) var surface: SceneColour;
@group(0) @binding(4) var marked_depth: SceneDepth;

override SAMPLES = 1u;
override HAS_MARKED = false;
override MARKED_ARE_RECEIVERS = false;

// A face whose normal rises less than this is a wall. It has no area on a map, so paint would only run down it.
const WALL_RISE = 0.02;
// Samples that lie further apart than this are on both sides of a ridge.
const MOST_SPREAD_PX = 48.0;

struct Ground {
    @builtin(frag_depth) depth: f32,
    @location(0) samples: u32,
}

// The samples of one pixel that are ground.
struct Tally {
    samples: u32,
    depth_sum: f32,
    nearest: f32,
    farthest: f32,
}

const NO_SAMPLES = Tally(0u, 0.0, 0.0, 1.0);

fn with_sample(tally: Tally, index: u32, depth: f32) -> Tally {
    return Tally(tally.samples | (1u << index), tally.depth_sum + depth, max(tally.nearest, depth), min(tally.farthest, depth));
}

// Depth is linear across a plane, and a pixel's samples are centred on it. So their mean is the depth at its centre.
fn resolved(fragment: vec2f, tally: Tally) -> Ground {
    let nearest_m = view_depth_m(tally.nearest);
    let is_one_slope = view_depth_m(tally.farthest) - nearest_m < MOST_SPREAD_PX * pixel_m(position_at(fragment, nearest_m));
    let ahead = select(nearest_m, view_depth_m(tally.depth_sum / f32(max(countOneBits(tally.samples), 1u))), is_one_slope);
    let depth = (test.depth_offset + test.depth_scale * ahead) / select(ahead, view.range_m, IS_ORTHOGRAPHIC);
    return Ground(select(depth, 0.0, tally.samples == 0u), tally.samples);
}

fn depth_at(fragment: vec2f, index: u32) -> f32 {
    return textureLoad(scene_depth, vec2i(fragment), i32(index));
}

// The step over the surface to a neighbouring pixel: the one on either side that is more likely on the same face.
fn tangent(fragment: vec2f, index: u32, depth: f32, step: vec2f) -> vec3f {
    let has_before = all(fragment - step > view.corner_px);
    let has_after = all(fragment + step < view.corner_px + view.size_px);
    let before = depth_at(fragment - select(vec2f(0.0), step, has_before), index);
    let after = depth_at(fragment + select(vec2f(0.0), step, has_after), index);
    let takes_after = !has_before || (has_after && abs(after - depth) < abs(before - depth));
    let neighbour = position_at(fragment + select(-step, step, takes_after), view_depth_m(select(before, after, takes_after)));
    return neighbour - position_at(fragment, view_depth_m(depth));
}

fn is_external_ground(fragment: vec2f, index: u32, depth: f32) -> bool {
    let p = position_at(fragment, view_depth_m(depth));
    // A sample is not at its pixel's centre, and a box round level ground may have no height.
    let slack_m = pixel_m(p);
    if depth <= 0.0 || any(p < test.low - slack_m) || any(p > test.high + slack_m) {
        return false;
    }
    if HAS_MARKED {
        let marked = textureLoad(marked_depth, vec2i(fragment), i32(index));
        if (marked > 0.0 && abs(view_depth_m(marked) - view_depth_m(depth)) < 0.1 * slack_m) != MARKED_ARE_RECEIVERS {
            return false;
        }
    }
    let normal = cross(tangent(fragment, index, depth, vec2f(1.0, 0.0)), tangent(fragment, index, depth, vec2f(0.0, 1.0)));
    return abs(normal.z) >= WALL_RISE * length(normal);
}

@fragment
fn external_fragment(@builtin(position) position: vec4f) -> Ground {
    var tally = NO_SAMPLES;
    for (var index = 0u; index < SAMPLES; index++) {
        let depth = depth_at(position.xy, index);
        if is_external_ground(position.xy, index, depth) {
            tally = with_sample(tally, index, depth);
        }
    }
    return resolved(position.xy, tally);
}

@fragment
fn dem_fragment(@builtin(position) position: vec4f) -> Ground {
    var tally = NO_SAMPLES;
    for (var index = 0u; index < SAMPLES; index++) {
        if textureLoad(surface, vec2i(position.xy), i32(index)).a > 0.0 {
            tally = with_sample(tally, index, depth_at(position.xy, index));
        }
    }
    return resolved(position.xy, tally);
}
