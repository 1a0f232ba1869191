// Raised polylines, rasterised by a compute shader. `hybrid/thin_strokes.rs` says why, and for which.

struct Dispatch {
    first_run: u32,
}

@group(0) @binding(6) var<uniform> dispatch: Dispatch;
// Each is the work of one group: a first record, and from `RUN_LENGTH_SHIFT` on how many there are.
@group(0) @binding(7) var<storage> runs: array<u32>;
// The bits of a mark, for each pixel of the view.
@group(0) @binding(8) var<storage, read_write> scattered: array<atomic<u32>>;
@group(0) @binding(9) var<storage> gathered: array<u32>;

const RECORDS_PER_RUN = 32u;
const RUN_LENGTH_SHIFT = 24u;

// The first and the last pixel's centre.
struct Centres {
    first: vec2f,
    last: vec2f,
}

fn centres() -> Centres {
    return Centres(view.corner_px + 0.5, view.corner_px + view.size_px - 0.5);
}

fn pixel_index(within: Centres, fragment: vec2f) -> u32 {
    let pixel = vec2i(fragment - within.first);
    return u32(pixel.y * (i32(within.last.x - within.first.x) + 1) + pixel.x);
}

fn turned(v: vec2f, is_steep: bool) -> vec2f {
    return select(v, v.yx, is_steep);
}

// Walks along a segment's longer axis, which is called x here, and marks the few pixels across it at each step.
fn scatter(ribbon: Ribbon, depths: vec2f, within: Centres) {
    let ends = ribbon.stroke.ends;
    let is_steep = abs(ends.w) > abs(ends.z);
    let start = turned(ends.xy, is_steep);
    let extent = turned(ends.zw, is_steep);
    let first_centre = turned(within.first, is_steep);
    let last_centre = turned(within.last, is_steep);
    let left = start.x + min(extent.x, 0.0);
    let right = start.x + max(extent.x, 0.0);
    let slope = select(0.0, extent.y / extent.x, right > left);
    let half_span = ribbon.reach_px * sqrt(1.0 + slope * slope);

    let last_x = min(right + ribbon.reach_px, last_centre.x);
    for (var x = max(ceil(left - ribbon.reach_px - 0.5) + 0.5, first_centre.x); x <= last_x; x += 1.0) {
        let middle = start.y + slope * (clamp(x, left, right) - start.x);
        let last_y = min(middle + half_span, last_centre.y);
        for (var y = max(ceil(middle - half_span - 0.5) + 0.5, first_centre.y); y <= last_y; y += 1.0) {
            let fragment = turned(vec2f(x, y), is_steep);
            let bits = ribbon_mark(ribbon.stroke, fragment);
            if bits != 0u && mix(depths.x, depths.y, ribbon_share(ribbon.stroke, fragment)) >= depth_at(fragment) {
                atomicMax(&scattered[pixel_index(within, fragment)], bits);
            }
        }
    }
}

@compute @workgroup_size(RECORDS_PER_RUN)
fn scatter_marks(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = runs[dispatch.first_run + group.x];
    let length = run >> RUN_LENGTH_SHIFT;
    let segment = segment_at((run & ((1u << RUN_LENGTH_SHIFT) - 1u)) + min(lane, length - 1u));
    let seen = trace(0u, raised(segment.a), raised(segment.b));
    let ribbon = ribbon_of(segment, seen);
    let depths = vec2f(biased_depth(seen.depths.x, ribbon.bias_px), biased_depth(seen.depths.y, ribbon.bias_px));
    // Uniforms are all read before any branch, where a software driver reads them once for all lanes.
    let within = centres();
    if lane < length && segment.is_drawn && seen.is_seen {
        scatter(ribbon, depths, within);
    }
}

@fragment
fn gather_fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return mark_colour(gathered[pixel_index(centres(), position.xy)]);
}
