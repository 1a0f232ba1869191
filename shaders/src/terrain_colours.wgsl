// The colours of the ground, before any light.

@group(0) @binding(7) var true_heights: texture_2d<f32>;

// One of the five below.
override COLOURS = 0u;
override HAS_CONTOURS = false;

const NATURAL = 0u;
const GREY = 1u;
const BY_HEIGHT = 2u;
const BY_SLOPE = 3u;
const BY_ASPECT = 4u;

const SEA = vec3f(0.33, 0.60, 0.76);
const DEEP_SEA = vec3f(0.09, 0.22, 0.46);
const PALE_SEA = vec3f(0.72, 0.81, 0.88);
const CONTOUR = vec3f(0.42, 0.29, 0.18);
const LINES_PER_INDEX = 5.0;

struct Material {
    albedo: vec3f,
    normal: vec3f,
    // The share of the usual light that the sky gives it, by the ground close by.
    openness: f32,
    // How much of it a contour line covers.
    contour: f32,
}

fn natural_colour(t: f32) -> vec3f {
    var colour = mix(vec3f(0.60, 0.73, 0.55), vec3f(0.77, 0.82, 0.61), saturate(t * 5.0));
    colour = mix(colour, vec3f(0.91, 0.85, 0.67), saturate(t * 4.0 - 0.8));
    colour = mix(colour, vec3f(0.82, 0.73, 0.65), saturate(t * 4.0 - 1.8));
    return mix(colour, vec3f(0.99, 0.99, 1.0), saturate(t * 4.0 - 2.8));
}

fn between_stops(t: f32) -> vec3f {
    var colour = mix(terrain.stops[0].rgb, terrain.stops[1].rgb, saturate(t * 4.0));
    colour = mix(colour, terrain.stops[2].rgb, saturate(t * 4.0 - 1.0));
    colour = mix(colour, terrain.stops[3].rgb, saturate(t * 4.0 - 2.0));
    return mix(colour, terrain.stops[4].rgb, saturate(t * 4.0 - 3.0));
}

fn height_shares(height_m: f32) -> vec2f {
    let tint = mix(terrain.ramp.x, terrain.ramp.y, saturate((height_m - terrain.tint_m.x) / terrain.tint_m.y));
    return vec2f(tint, sqrt(saturate(-height_m / terrain.deepest_m)));
}

// `rise` is east and north, in usual slopes.
fn land_colour(tint: f32, rise: vec2f) -> vec3f {
    if COLOURS == GREY {
        return terrain.stops[0].rgb;
    } else if COLOURS == BY_HEIGHT {
        return between_stops(tint);
    } else if COLOURS == BY_SLOPE {
        return between_stops(atan(length(rise) * terrain.usual_slope) / terrain.steep_rad);
    } else if COLOURS == BY_ASPECT {
        // Level ground faces no way.
        let turns = atan2(rise.x, rise.y + 1e-6) / 6.283185 + 0.5;
        return mix(vec3f(0.9), between_stops(turns), saturate(3.0 * length(rise)));
    }
    return natural_colour(tint);
}

fn sea_colour(depth: f32) -> vec3f {
    return mix(select(PALE_SEA, SEA, COLOURS == NATURAL), DEEP_SEA, depth);
}

fn true_height_m(uv: vec2f) -> f32 {
    let place = uv * terrain.texels - 0.5;
    let low = clamp(vec2i(place), vec2i(0), vec2i(textureDimensions(true_heights)) - 2);
    let share = place - vec2f(low);
    let first = mix(textureLoad(true_heights, low, 0).x, textureLoad(true_heights, low + vec2i(1, 0), 0).x, share.x);
    let second = mix(textureLoad(true_heights, low + vec2i(0, 1), 0).x, textureLoad(true_heights, low + 1, 0).x, share.x);
    return mix(first, second, share.y);
}

// How much of a pixel the lines at whole `steps` cover. They fade where they would crowd.
fn isolines(steps: f32, half_width_px: f32) -> f32 {
    let per_pixel = max(length(vec2f(dpdx(steps), dpdy(steps))), 1e-9);
    let distance_px = abs(fract(steps + 0.5) - 0.5) / per_pixel;
    let coverage = saturate((half_width_px * view.pixel_scale - distance_px) * view.sharpness + 0.5);
    return coverage * saturate(0.25 / (per_pixel * view.pixel_scale) - 0.5);
}

fn contours(uv: vec2f) -> f32 {
    // A lake may lie just at the height of a line, and must not be filled with it.
    let steps = true_height_m(uv) / terrain.contours_m - 0.002;
    return max(0.45 * isolines(steps, 0.45), 0.75 * isolines(steps / LINES_PER_INDEX, 0.65));
}

fn material_at(in: Ground) -> Material {
    return material_of(in, textureSample(shading, shading_sampler, in.uv));
}

// `texel` has two packed slopes; how open the ground is to the sky, which is zero in a void; and land or sea.
fn material_of(in: Ground, texel: vec4f) -> Material {
    let packed = (texel.xy * 255.0 - 127.0) / 128.0;
    let rise = packed / (1.0 - abs(packed));
    let known = saturate(texel.z * 4.0);
    let land = mix(vec3f(0.8), land_colour(in.shares.x, rise), known);
    // The coast is a pixel wide, however large a cell is.
    var albedo = mix(sea_colour(in.shares.y), land, saturate((texel.w - 0.5) / max(fwidth(texel.w), 0.02) + 0.5));
    var contour = 0.0;
    if HAS_CONTOURS {
        contour = contours(in.uv);
        albedo = mix(albedo, CONTOUR, contour);
    }
    return Material(albedo, normalize(vec3f(-rise * terrain.slope_scale, 1.0)), mix(1.0, 0.4 + 0.8 * texel.z, known), contour);
}
