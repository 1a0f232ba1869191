// The camera. Positions are metres from the eye: east, north and up, with heights exaggerated.

struct View {
    right: vec3f,
    focal_px: f32,
    up: vec3f,
    near_m: f32,
    forward: vec3f,
    exaggeration: f32,
    size_px: vec2f,
    corner_px: vec2f,
    eye_height_m: f32,
    haze_per_m: f32,
    // Physical pixels for one pixel of a style.
    pixel_scale: f32,
    // How far the drawn ground may be from the true one.
    ground_error_px: f32,
    is_plain: u32,
    
}

@group(0) @binding(0) var<uniform> view: View;

// No shader branches on a uniform: Mesa's software Vulkan would compile it anew for every draw.
override TARGET_IS_LINEAR = false;

const HAZE = vec3f(0.80, 0.86, 0.92);

// Reversed Z with no far plane, as Bevy has it.
fn project(p: vec3f) -> vec4f {
    let across = vec2f(dot(p, view.right), dot(p, view.up));
    return vec4f(across * (2.0 * view.focal_px / view.size_px), view.near_m, dot(p, view.forward));
}

// The ray through a fragment, one metre deep.
fn ray(fragment: vec2f) -> vec3f {
    let across = (fragment - view.corner_px - 0.5 * view.size_px) / view.focal_px;
    return view.forward + view.right * across.x - view.up * across.y;
}

fn pixel_m(p: vec3f) -> f32 {
    return length(p) / view.focal_px;
}

// The share of light that crosses the haze.
fn clarity(distance_m: f32) -> f32 {
    let thickness = max(distance_m - view.eye_height_m, 0.0) * view.haze_per_m;
    return 0.3 + 0.7 / (1.0 + thickness * (1.0 + thickness));
}

// Colours are mixed as sRGB, as GIS programs do. This makes a premultiplied one fit the target.
fn for_target(colour: vec4f) -> vec4f {
    if !TARGET_IS_LINEAR {
        return colour;
    }
    let straight = colour.rgb / max(colour.a, 1e-4);
    let linear = select(pow((straight + 0.055) / 1.055, vec3f(2.4)), straight / 12.92, straight <= vec3f(0.04045));
    return vec4f(linear * colour.a, colour.a);
}

// One triangle over the whole view, at the depth of the sky.
@vertex
fn whole_view(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}
