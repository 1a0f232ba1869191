// The camera. Positions are metres from the eye: east, north and up, with heights exaggerated.

struct View {
    // Lengthened, where pixels are not square.
    right: vec3f,
    focal_px: f32,
    up: vec3f,
    near_m: f32,
    forward: vec3f,
    exaggeration: f32,
    // To the right again, but shortened by as much.
    column_step: vec3f,
    // How far away everything counts as, under an orthographic projection.
    range_m: f32,
    size_px: vec2f,
    corner_px: vec2f,
    // What is straight ahead: as a fragment's position, and in clip space.
    centre_px: vec2f,
    clip_shift: vec2f,
    // Clip-space depth at the eye, and its change for each metre ahead.
    depth_offset: f32,
    depth_scale: f32,
    eye_height_m: f32,
    haze_per_m: f32,
    // Physical pixels for one pixel of a style.
    pixel_scale: f32,
    // How far the drawn ground may be from the true one.
    ground_error_px: f32,
    is_plain: u32,
    // Over one where several frames are averaged, each of which then needs less blending at the edge of a line.
    sharpness: f32,
    // The way to drape's own sun, and how red that is.
    sun: vec3f,
    warmth: f32,
    // The packed horizons between which it is hidden.
    penumbra: vec2f,
    jitter_px: vec2f,
}

@group(0) @binding(0) var<uniform> view: View;

// No shader branches on a uniform: Mesa's software Vulkan would compile it anew for every draw.
override TARGET_IS_LINEAR = false;
override IS_ORTHOGRAPHIC = false;

const HAZE = vec3f(0.80, 0.86, 0.92);

// The sight line to a position, as long as the projection takes it to be.
fn sight_line(p: vec3f) -> vec3f {
    return select(p, view.forward * view.range_m, IS_ORTHOGRAPHIC);
}

// Depth is reversed, as Bevy has it: the sky is at zero.
fn project(p: vec3f) -> vec4f {
    let ahead_m = dot(p, view.forward);
    let w = select(ahead_m, view.range_m, IS_ORTHOGRAPHIC);
    let across = vec2f(dot(p, view.right), dot(p, view.up)) * (2.0 * view.focal_px / view.size_px);
    return vec4f(across + view.clip_shift * w, view.depth_offset + view.depth_scale * ahead_m, w);
}

// What takes a fragment back to its position. Shaders that do that for much of the view get these from their vertices,
// whose outputs end with the same fields. Mesa's software Vulkan takes longer over a uniform than over all the arithmetic.
struct Rays {
    // The step that is one metre ahead, through the target's corner. Then `View.depth_offset`.
    @location(8) @interpolate(flat) first_ray: vec4f,
    // How it changes from one column to the next. Then `View.focal_px`.
    @location(9) @interpolate(flat) per_column: vec4f,
    // And from one row to the next. Then `View.depth_scale`.
    @location(10) @interpolate(flat) per_row: vec4f,
    // Where the view ends.
    @location(11) @interpolate(flat) end_px: vec2f,
}

fn view_rays() -> Rays {
    let per_column = view.column_step / view.focal_px;
    let per_row = -view.up / view.focal_px;
    let first_ray = view.forward - per_column * view.centre_px.x - per_row * view.centre_px.y;
    return Rays(vec4f(first_ray, view.depth_offset), vec4f(per_column, view.focal_px), vec4f(per_row, view.depth_scale), view.corner_px + view.size_px);
}

// The position at a fragment that is so far ahead.
fn position_from_rays(rays: Rays, fragment: vec2f, ahead: f32) -> vec3f {
    let ray = rays.first_ray.xyz + rays.per_column.xyz * fragment.x + rays.per_row.xyz * fragment.y;
    if IS_ORTHOGRAPHIC {
        return view.forward * ahead + (ray - view.forward) * view.range_m;
    }
    return ray * ahead;
}

fn position_at(fragment: vec2f, ahead: f32) -> vec3f {
    return position_from_rays(view_rays(), fragment, ahead);
}

// How far ahead something is, from the value of the depth buffer.
fn view_depth_from_rays(rays: Rays, depth: f32) -> f32 {
    if IS_ORTHOGRAPHIC {
        return (depth * view.range_m - rays.first_ray.w) / rays.per_row.w;
    }
    return rays.first_ray.w / max(depth - rays.per_row.w, 1e-12);
}

fn view_depth_m(depth: f32) -> f32 {
    return view_depth_from_rays(view_rays(), depth);
}

fn unproject(rays: Rays, fragment: vec2f, depth: f32) -> vec3f {
    return position_from_rays(rays, fragment, view_depth_from_rays(rays, depth));
}

// A depth, brought nearer by the size of so many pixels.
fn biased_depth(depth: f32, pixels: f32) -> f32 {
    return depth + select(depth, -view.depth_scale, IS_ORTHOGRAPHIC) * pixels / view.focal_px;
}

fn pixel_m(p: vec3f) -> f32 {
    return length(sight_line(p)) / view.focal_px;
}

// How many times longer than face on a pixel is on level ground.
fn ground_stretch(p: vec3f) -> f32 {
    return length(sight_line(p)) / max(-sight_line(p).z, 1e-3);
}

// The share of light that crosses the haze.
fn haze_transmittance(distance_m: f32) -> f32 {
    let thickness = max(distance_m - view.eye_height_m, 0.0) * view.haze_per_m;
    return 0.3 + 0.7 / (1.0 + thickness * (1.0 + thickness));
}

// Colours are mixed as sRGB, as GIS programs do. This makes a premultiplied one fit the target.
fn to_target_space(colour: vec4f) -> vec4f {
    if !TARGET_IS_LINEAR {
        return colour;
    }
    let straight = colour.rgb / max(colour.a, 1e-4);
    let linear = select(pow((straight + 0.055) / 1.055, vec3f(2.4)), straight / 12.92, straight <= vec3f(0.04045));
    return vec4f(linear * colour.a, colour.a);
}

struct RayVertex {
    @builtin(position) position: vec4f,
    // `Rays`.
    @location(8) @interpolate(flat) first_ray: vec4f,
    @location(9) @interpolate(flat) per_column: vec4f,
    @location(10) @interpolate(flat) per_row: vec4f,
    @location(11) @interpolate(flat) end_px: vec2f,
}

fn with_rays(position: vec4f) -> RayVertex {
    let rays = view_rays();
    return RayVertex(position, rays.first_ray, rays.per_column, rays.per_row, rays.end_px);
}

// One triangle over the whole view, at the depth of the sky.
fn fullscreen_position(index: u32) -> vec4f {
    return vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

@vertex
fn fullscreen_vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return fullscreen_position(index);
}

@vertex
fn fullscreen_rays_vertex(@builtin(vertex_index) index: u32) -> RayVertex {
    return with_rays(fullscreen_position(index));
}

// A strip over a rectangle of the view's pixels, at the depth of the sky.
@vertex
fn rectangle_vertex(@builtin(vertex_index) index: u32, @location(0) corners_px: vec4f) -> RayVertex {
    let corner = select(corners_px.xy, corners_px.zw, vec2((index & 1u) != 0u, (index & 2u) != 0u));
    return with_rays(vec4f((corner / view.size_px - 0.5) * vec2f(2.0, -2.0), 0.0, 1.0));
}
