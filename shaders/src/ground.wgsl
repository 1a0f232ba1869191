// Picks the ground out of the camera's depth buffer. For each pixel it writes which samples are ground, and one depth
// for them all. It needs `view.wgsl`, and `single_sample.wgsl` or `multisampled.wgsl`.

struct GroundTest {
    // The corners of the box round the app's own ground.
    box_min: vec3f,
    // With `depth_scale`, the mapping of the depth that is written. See the same fields of `View`.
    depth_offset: f32,
    box_max: vec3f,
    depth_scale: f32,
}

@group(0) @binding(1) var<uniform> ground_test: GroundTest;
@group(0) @binding(2) var scene_depth: SceneDepth;
// `Target::SURFACE` in `drape_render`. Its alpha is nonzero where the DEM shows.
@group(0) @binding(3) var surface: SceneColour;
// The depth of the meshes that have a `PaintReceiver` or a `NotPaintReceiver`.
@group(0) @binding(4) var marked_depth: SceneDepth;

override SAMPLES = 1u;
// Whether `marked_depth` has been drawn.
override HAS_MARKED = false;
// If set, only the marked meshes are ground. Otherwise, everything but the marked meshes is.
override MARKED_ARE_RECEIVERS = false;

// A face whose unit normal has a smaller z than this is a wall. It has no area on a map, so paint would only run down
// it.
const MIN_NORMAL_Z = 0.02;
// If a pixel's samples are further apart in view depth than the size of this many pixels, they straddle a ridge.
const MAX_DEPTH_SPREAD_PX = 48.0;

struct GroundOutput {
    @builtin(frag_depth) depth: f32,
    @location(0) sample_mask: u32,
}

// Accumulates the samples of one pixel that are ground.
struct GroundSamples {
    mask: u32,
    depth_sum: f32,
    nearest_depth: f32,
    farthest_depth: f32,
}

const NO_SAMPLES = GroundSamples(0u, 0.0, 0.0, 1.0);

fn add_sample(samples: GroundSamples, index: u32, depth: f32) -> GroundSamples {
    return GroundSamples(
        samples.mask | (1u << index),
        samples.depth_sum + depth,
        max(samples.nearest_depth, depth),
        min(samples.farthest_depth, depth),
    );
}

// Depth is linear across a plane, and a pixel's samples are centred on it, so on one slope their mean is the depth at
// the pixel's centre. Across a ridge the mean would float in the air, so the nearest sample is used.
fn resolve_samples(fragment: vec2f, samples: GroundSamples) -> GroundOutput {
    let nearest_m = view_depth_m(samples.nearest_depth);
    let spread_m = view_depth_m(samples.farthest_depth) - nearest_m;
    let is_one_slope = spread_m < MAX_DEPTH_SPREAD_PX * pixel_m(position_at(fragment, nearest_m));
    let mean_depth = samples.depth_sum / f32(max(countOneBits(samples.mask), 1u));
    let ahead_m = select(nearest_m, view_depth_m(mean_depth), is_one_slope);
    let clip_z = ground_test.depth_offset + ground_test.depth_scale * ahead_m;
    let depth = clip_z / select(ahead_m, view.range_m, IS_ORTHOGRAPHIC);
    return GroundOutput(select(depth, 0.0, samples.mask == 0u), samples.mask);
}

fn load_scene_depth(fragment: vec2f, sample_index: u32) -> f32 {
    return textureLoad(scene_depth, vec2i(fragment), i32(sample_index));
}

// The vector along the surface to a neighbouring pixel, at plus or minus `offset`. The side with the smaller change in
// depth is taken, since it is more likely to be on the same face.
fn surface_tangent(fragment: vec2f, sample_index: u32, depth: f32, offset: vec2f) -> vec3f {
    let has_before = all(fragment - offset > view.corner_px);
    let has_after = all(fragment + offset < view.corner_px + view.size_px);
    let depth_before = load_scene_depth(fragment - select(vec2f(0.0), offset, has_before), sample_index);
    let depth_after = load_scene_depth(fragment + select(vec2f(0.0), offset, has_after), sample_index);
    let takes_after = !has_before || (has_after && abs(depth_after - depth) < abs(depth_before - depth));
    let neighbour = fragment + select(-offset, offset, takes_after);
    let neighbour_depth = select(depth_before, depth_after, takes_after);
    return position_at(neighbour, view_depth_m(neighbour_depth)) - position_at(fragment, view_depth_m(depth));
}

// Whether a sample is the app's own ground: inside the box, allowed by the markers, and not a wall.
fn is_external_ground(fragment: vec2f, sample_index: u32, depth: f32) -> bool {
    let position = position_at(fragment, view_depth_m(depth));
    // A sample is not at its pixel's centre, and a box round level ground may have no height.
    let tolerance_m = pixel_m(position);
    let is_outside = any(position < ground_test.box_min - tolerance_m)
        || any(position > ground_test.box_max + tolerance_m);
    if depth <= 0.0 || is_outside {
        return false;
    }
    if HAS_MARKED {
        let marked = textureLoad(marked_depth, vec2i(fragment), i32(sample_index));
        let shows_marked_mesh = marked > 0.0 && abs(view_depth_m(marked) - view_depth_m(depth)) < 0.1 * tolerance_m;
        if shows_marked_mesh != MARKED_ARE_RECEIVERS {
            return false;
        }
    }
    let normal = cross(
        surface_tangent(fragment, sample_index, depth, vec2f(1.0, 0.0)),
        surface_tangent(fragment, sample_index, depth, vec2f(0.0, 1.0)),
    );
    return abs(normal.z) >= MIN_NORMAL_Z * length(normal);
}

// For ground that the app draws.
@fragment
fn external_fragment(@builtin(position) fragment: vec4f) -> GroundOutput {
    var samples = NO_SAMPLES;
    for (var index = 0u; index < SAMPLES; index++) {
        let depth = load_scene_depth(fragment.xy, index);
        if is_external_ground(fragment.xy, index, depth) {
            samples = add_sample(samples, index, depth);
        }
    }
    return resolve_samples(fragment.xy, samples);
}

// For the DEM that drape draws.
@fragment
fn dem_fragment(@builtin(position) fragment: vec4f) -> GroundOutput {
    var samples = NO_SAMPLES;
    for (var index = 0u; index < SAMPLES; index++) {
        if textureLoad(surface, vec2i(fragment.xy), i32(index)).a > 0.0 {
            samples = add_sample(samples, index, load_scene_depth(fragment.xy, index));
        }
    }
    return resolve_samples(fragment.xy, samples);
}
