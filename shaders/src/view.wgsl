// The camera, and conversions between positions, pixels and depths. Nearly every module starts with this file.
//
// Positions are metres from the eye: east, north and up, with heights exaggerated. "View depth" is the distance in
// metres along the forward axis. "Depth" is the value in a depth buffer, which is reversed as in Bevy: the sky is at
// zero.
//
// Variants of a shader are chosen with `override` constants, and never by branching on a uniform. Mesa's software
// Vulkan would compile such a shader again for every draw.

// `ViewUniform` in `drape_render`.
struct View {
    // The camera's right axis, multiplied by a pixel's height over its width.
    right: vec3f,
    // How many rows of pixels one metre covers, one metre away.
    focal_px: f32,
    up: vec3f,
    // The view depth of the near plane. Zero under an orthographic projection.
    near_m: f32,
    forward: vec3f,
    exaggeration: f32,
    // The camera's right axis, divided by a pixel's height over its width.
    column_step: vec3f,
    // Under an orthographic projection, the distance at which everything is taken to be.
    range_m: f32,
    // The size of the viewport, and its position in the target.
    size_px: vec2f,
    corner_px: vec2f,
    // The point that is straight ahead, as a fragment position and in clip space.
    centre_px: vec2f,
    clip_shift: vec2f,
    // The clip-space z at the eye, and its change for each metre of view depth.
    depth_offset: f32,
    depth_scale: f32,
    // The height of the eye above sea level, exaggerated.
    eye_height_m: f32,
    // The optical depth of one metre of haze.
    haze_per_m: f32,
    // The number of physical pixels for one pixel of a style.
    pixel_scale: f32,
    // How far the drawn ground may deviate from the true ground, on screen.
    ground_error_px: f32,
    // Nonzero if only the layers are drawn, in their exact colours, on black.
    is_plain: u32,
    // How much sharper than usual the edges of lines are. It is above one if several frames will be averaged.
    sharpness: f32,
    // The direction to the built-in sun.
    sun: vec3f,
    // How red the sun is, from 0 to 1.
    warmth: f32,
    // The packed horizons at which the sun starts to be hidden, and at which it is gone.
    penumbra: vec2f,
    // This frame's shift from the centre of the pixel.
    jitter_px: vec2f,
}

@group(0) @binding(0) var<uniform> view: View;

// Whether the colour target takes linear colours, rather than sRGB.
override TARGET_IS_LINEAR = false;
override IS_ORTHOGRAPHIC = false;

// The colour that distant things fade to.
const HAZE = vec3f(0.80, 0.86, 0.92);

// The vector from the eye to a position, as the projection sees it. An orthographic one sees all at the same range.
fn sight_line(position: vec3f) -> vec3f {
    return select(position, view.forward * view.range_m, IS_ORTHOGRAPHIC);
}

// Converts a position to clip space.
fn project(position: vec3f) -> vec4f {
    let ahead_m = dot(position, view.forward);
    let w = select(ahead_m, view.range_m, IS_ORTHOGRAPHIC);
    let xy = vec2f(dot(position, view.right), dot(position, view.up)) * (2.0 * view.focal_px / view.size_px);
    return vec4f(xy + view.clip_shift * w, view.depth_offset + view.depth_scale * ahead_m, w);
}

// The parts of `View` that turn a fragment back into a position.
//
// Shaders that do so for much of the picture take these as flat varyings, and their vertex outputs end with the same
// fields. Mesa's software Vulkan takes longer to load a uniform than to do all the arithmetic.
struct Rays {
    // xyz: the ray through the corner of the target, scaled to one metre of view depth. w: `View.depth_offset`.
    @location(8) @interpolate(flat) first_ray: vec4f,
    // xyz: the change in the ray from one column of pixels to the next. w: `View.focal_px`.
    @location(9) @interpolate(flat) per_column: vec4f,
    // xyz: the change in the ray from one row of pixels to the next. w: `View.depth_scale`.
    @location(10) @interpolate(flat) per_row: vec4f,
    // The bottom right corner of the viewport.
    @location(11) @interpolate(flat) end_px: vec2f,
}

fn view_rays() -> Rays {
    let per_column = view.column_step / view.focal_px;
    let per_row = -view.up / view.focal_px;
    let first_ray = view.forward - per_column * view.centre_px.x - per_row * view.centre_px.y;
    return Rays(
        vec4f(first_ray, view.depth_offset),
        vec4f(per_column, view.focal_px),
        vec4f(per_row, view.depth_scale),
        view.corner_px + view.size_px,
    );
}

// The position that a fragment shows at a given view depth.
fn position_from_rays(rays: Rays, fragment: vec2f, ahead_m: f32) -> vec3f {
    let ray = rays.first_ray.xyz + rays.per_column.xyz * fragment.x + rays.per_row.xyz * fragment.y;
    if IS_ORTHOGRAPHIC {
        return view.forward * ahead_m + (ray - view.forward) * view.range_m;
    }
    return ray * ahead_m;
}

// Like `position_from_rays`, for a shader that has no `Rays` among its inputs.
fn position_at(fragment: vec2f, ahead_m: f32) -> vec3f {
    return position_from_rays(view_rays(), fragment, ahead_m);
}

// Converts a value of the depth buffer to a view depth.
fn view_depth_from_rays(rays: Rays, depth: f32) -> f32 {
    let depth_offset = rays.first_ray.w;
    let depth_scale = rays.per_row.w;
    if IS_ORTHOGRAPHIC {
        return (depth * view.range_m - depth_offset) / depth_scale;
    }
    return depth_offset / max(depth - depth_scale, 1e-12);
}

// Like `view_depth_from_rays`, for a shader that has no `Rays` among its inputs.
fn view_depth_m(depth: f32) -> f32 {
    return view_depth_from_rays(view_rays(), depth);
}

// The position that a fragment shows, given the value of the depth buffer there.
fn unproject(rays: Rays, fragment: vec2f, depth: f32) -> vec3f {
    return position_from_rays(rays, fragment, view_depth_from_rays(rays, depth));
}

// Moves a depth towards the eye, by the size that so many pixels have at its distance.
fn biased_depth(depth: f32, pixels: f32) -> f32 {
    return depth + select(depth, -view.depth_scale, IS_ORTHOGRAPHIC) * pixels / view.focal_px;
}

// The size of one pixel at a position.
fn pixel_m(position: vec3f) -> f32 {
    return length(sight_line(position)) / view.focal_px;
}

// How many times longer a pixel's footprint on level ground is than it would be face on.
fn ground_stretch(position: vec3f) -> f32 {
    return length(sight_line(position)) / max(-sight_line(position).z, 1e-3);
}

// The fraction of light that gets through the haze. It starts to fall at a distance of the eye's height, and never
// goes below 0.3.
fn haze_transmittance(distance_m: f32) -> f32 {
    let optical_depth = max(distance_m - view.eye_height_m, 0.0) * view.haze_per_m;
    return 0.3 + 0.7 / (1.0 + optical_depth * (1.0 + optical_depth));
}

// Converts a premultiplied sRGB colour to what the target takes. Up to here, colours are mixed as sRGB, as in a GIS.
fn to_target_space(colour: vec4f) -> vec4f {
    if !TARGET_IS_LINEAR {
        return colour;
    }
    let srgb = colour.rgb / max(colour.a, 1e-4);
    let linear = select(pow((srgb + 0.055) / 1.055, vec3f(2.4)), srgb / 12.92, srgb <= vec3f(0.04045));
    return vec4f(linear * colour.a, colour.a);
}

// The output of a vertex shader whose fragment shader takes `Rays`, and nothing else.
struct RayVertex {
    @builtin(position) position: vec4f,
    @location(8) @interpolate(flat) first_ray: vec4f,
    @location(9) @interpolate(flat) per_column: vec4f,
    @location(10) @interpolate(flat) per_row: vec4f,
    @location(11) @interpolate(flat) end_px: vec2f,
}

fn with_rays(clip_position: vec4f) -> RayVertex {
    let rays = view_rays();
    return RayVertex(clip_position, rays.first_ray, rays.per_column, rays.per_row, rays.end_px);
}

// One of the three corners of a triangle that covers the viewport, at the depth of the sky.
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

// A triangle strip over a rectangle of the viewport, at the depth of the sky. `corners_px` is its minimum and maximum.
@vertex
fn rectangle_vertex(@builtin(vertex_index) index: u32, @location(0) corners_px: vec4f) -> RayVertex {
    let corner_px = select(corners_px.xy, corners_px.zw, vec2((index & 1u) != 0u, (index & 2u) != 0u));
    return with_rays(vec4f((corner_px / view.size_px - 0.5) * vec2f(2.0, -2.0), 0.0, 1.0));
}
