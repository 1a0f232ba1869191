// Rasterises the ribbons of `strokes.wgsl` in a compute shader, one invocation per segment.
// `lines/thin_strokes.rs` in `drape_vector` explains when that is faster than triangles.

struct Dispatch {
    first_run: u32,
}

@group(0) @binding(6) var<uniform> dispatch: Dispatch;
// The work of each workgroup: the index of its first vertex, with the number of vertices from `RUN_LENGTH_SHIFT` up.
@group(0) @binding(7) var<storage> runs: array<u32>;
// The mask's bits for each pixel of the view. These are one buffer, as the compute and the fragment shader see it.
@group(0) @binding(8) var<storage, read_write> scattered: array<atomic<u32>>;
@group(0) @binding(9) var<storage> gathered: array<u32>;

const VERTICES_PER_RUN = 32u;
const RUN_LENGTH_SHIFT = 24u;

// The centres of the view's top-left and bottom-right pixels.
struct PixelBounds {
    first: vec2f,
    last: vec2f,
}

fn view_pixel_bounds() -> PixelBounds {
    return PixelBounds(view.corner_px + 0.5, view.corner_px + view.size_px - 0.5);
}

fn pixel_index(bounds: PixelBounds, fragment: vec2f) -> u32 {
    let pixel = vec2i(fragment - bounds.first);
    return u32(pixel.y * (i32(bounds.last.x - bounds.first.x) + 1) + pixel.x);
}

fn swap_axes_if(v: vec2f, is_steep: bool) -> vec2f {
    return select(v, v.yx, is_steep);
}

// Steps along the ribbon's major axis, which is called x here, and writes the few pixels across it at each step.
fn rasterise(ribbon: Ribbon, depths: vec2f, bounds: PixelBounds) {
    let ends = ribbon.stroke.ends;
    let is_steep = abs(ends.w) > abs(ends.z);
    let start = swap_axes_if(ends.xy, is_steep);
    let extent = swap_axes_if(ends.zw, is_steep);
    let first_pixel = swap_axes_if(bounds.first, is_steep);
    let last_pixel = swap_axes_if(bounds.last, is_steep);
    let left = start.x + min(extent.x, 0.0);
    let right = start.x + max(extent.x, 0.0);
    let slope = select(0.0, extent.y / extent.x, right > left);
    let half_span = ribbon.reach_px * sqrt(1.0 + slope * slope);

    let last_x = min(right + ribbon.reach_px, last_pixel.x);
    for (var x = max(ceil(left - ribbon.reach_px - 0.5) + 0.5, first_pixel.x); x <= last_x; x += 1.0) {
        let middle = start.y + slope * (clamp(x, left, right) - start.x);
        let last_y = min(middle + half_span, last_pixel.y);
        for (var y = max(ceil(middle - half_span - 0.5) + 0.5, first_pixel.y); y <= last_y; y += 1.0) {
            let fragment = swap_axes_if(vec2f(x, y), is_steep);
            let bits = ribbon_bits(ribbon.stroke, fragment);
            if bits != 0u && mix(depths.x, depths.y, ribbon_fraction(ribbon.stroke, fragment)) >= depth_at(fragment) {
                atomicMax(&scattered[pixel_index(bounds, fragment)], bits);
            }
        }
    }
}

@compute @workgroup_size(VERTICES_PER_RUN)
fn scatter_ribbons(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = runs[dispatch.first_run + group.x];
    let first_vertex = run & ((1u << RUN_LENGTH_SHIFT) - 1u);
    let vertex_count = run >> RUN_LENGTH_SHIFT;
    let segment = load_segment(first_vertex + min(lane, vertex_count - 1u));
    let screen = project_segment(0u, raised(segment.a), raised(segment.b));
    let ribbon = make_ribbon(segment, screen);
    let depths = vec2f(biased_depth(screen.depths.x, ribbon.bias_px), biased_depth(screen.depths.y, ribbon.bias_px));
    // Every uniform is read before the branch. A software driver then reads it once for all lanes.
    let bounds = view_pixel_bounds();
    if lane < vertex_count && segment.is_drawn && screen.is_in_front {
        rasterise(ribbon, depths, bounds);
    }
}

// Copies the buffer into the stroke mask.
@fragment
fn gather_fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return mask_output(gathered[pixel_index(view_pixel_bounds(), position.xy)]);
}
