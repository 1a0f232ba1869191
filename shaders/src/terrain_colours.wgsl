// The colours and normals of the ground, before any light. It needs `terrain.wgsl`.

// The page's heights at full resolution. The mesh is too coarse to draw contour lines from.
@group(0) @binding(7) var contour_heights: texture_2d<f32>;

// What the colours show: one of the five constants below.
override COLOUR_MODE = 0u;
override HAS_CONTOURS = false;

const NATURAL = 0u;
const GREY = 1u;
const BY_HEIGHT = 2u;
const BY_SLOPE = 3u;
const BY_ASPECT = 4u;

const SEA = vec3f(0.33, 0.60, 0.76);
const DEEP_SEA = vec3f(0.09, 0.22, 0.46);
// The shallow sea in every mode but `NATURAL`.
const PALE_SEA = vec3f(0.72, 0.81, 0.88);
const VOID_COLOUR = vec3f(0.8);
const CONTOUR_COLOUR = vec3f(0.42, 0.29, 0.18);
// Every so many contour lines, one is a stronger index line.
const CONTOURS_PER_INDEX_LINE = 5.0;

struct Material {
    albedo: vec3f,
    normal: vec3f,
    // A factor on the light from the sky, from the shape of the ground close by. It is about 1 on level ground.
    openness: f32,
    // The fraction of the pixel that a contour line covers.
    contour_coverage: f32,
}

// From green lowlands at 0, through brown, to snow at 1.
fn natural_colour(t: f32) -> vec3f {
    var colour = mix(vec3f(0.60, 0.73, 0.55), vec3f(0.77, 0.82, 0.61), saturate(t * 5.0));
    colour = mix(colour, vec3f(0.91, 0.85, 0.67), saturate(t * 4.0 - 0.8));
    colour = mix(colour, vec3f(0.82, 0.73, 0.65), saturate(t * 4.0 - 1.8));
    return mix(colour, vec3f(0.99, 0.99, 1.0), saturate(t * 4.0 - 2.8));
}

// Interpolates between the five colour stops, for `t` from 0 to 1.
fn ramp_colour(t: f32) -> vec3f {
    var colour = mix(terrain.colour_stops[0].rgb, terrain.colour_stops[1].rgb, saturate(t * 4.0));
    colour = mix(colour, terrain.colour_stops[2].rgb, saturate(t * 4.0 - 1.0));
    colour = mix(colour, terrain.colour_stops[3].rgb, saturate(t * 4.0 - 2.0));
    return mix(colour, terrain.colour_stops[4].rgb, saturate(t * 4.0 - 3.0));
}

// Where a height lies on the ramp of the land (x) and on that of the sea (y), each from 0 to 1.
fn ramp_fractions(height_m: f32) -> vec2f {
    let within_tint = saturate((height_m - terrain.tint_start_m) / terrain.tint_span_m);
    let land = mix(terrain.ramp_range.x, terrain.ramp_range.y, within_tint);
    let sea = sqrt(saturate(-height_m / terrain.max_sea_depth_m));
    return vec2f(land, sea);
}

// `slope` is the rise to the east and to the north, relative to the mean slope.
fn land_colour(ramp_fraction: f32, slope: vec2f) -> vec3f {
    if COLOUR_MODE == GREY {
        return terrain.colour_stops[0].rgb;
    } else if COLOUR_MODE == BY_HEIGHT {
        return ramp_colour(ramp_fraction);
    } else if COLOUR_MODE == BY_SLOPE {
        return ramp_colour(atan(length(slope) * terrain.mean_slope) / terrain.max_slope_rad);
    } else if COLOUR_MODE == BY_ASPECT {
        // Level ground faces no way, so it fades to grey.
        let turns_from_north = atan2(slope.x, slope.y + 1e-6) / 6.283185 + 0.5;
        return mix(vec3f(0.9), ramp_colour(turns_from_north), saturate(3.0 * length(slope)));
    }
    return natural_colour(ramp_fraction);
}

fn sea_colour(ramp_fraction: f32) -> vec3f {
    return mix(select(PALE_SEA, SEA, COLOUR_MODE == NATURAL), DEEP_SEA, ramp_fraction);
}

// Interpolates `contour_heights` by hand, since a 32-bit float texture cannot be filtered.
fn contour_height_m(uv: vec2f) -> f32 {
    let texel = uv * terrain.texture_size - 0.5;
    let cell = clamp(vec2i(texel), vec2i(0), vec2i(textureDimensions(contour_heights)) - 2);
    let fraction = texel - vec2f(cell);
    let h00 = textureLoad(contour_heights, cell, 0).x;
    let h10 = textureLoad(contour_heights, cell + vec2i(1, 0), 0).x;
    let h01 = textureLoad(contour_heights, cell + vec2i(0, 1), 0).x;
    let h11 = textureLoad(contour_heights, cell + vec2i(1, 1), 0).x;
    return mix(mix(h00, h10, fraction.x), mix(h01, h11, fraction.x), fraction.y);
}

// The fraction of the pixel that is covered by lines at the whole numbers of `value`. They fade where they are dense.
fn isoline_coverage(value: f32, half_width_px: f32) -> f32 {
    let change_per_px = max(length(vec2f(dpdx(value), dpdy(value))), 1e-9);
    let distance_px = abs(fract(value + 0.5) - 0.5) / change_per_px;
    let coverage = saturate((half_width_px * view.pixel_scale - distance_px) * view.sharpness + 0.5);
    let density_fade = saturate(0.25 / (change_per_px * view.pixel_scale) - 0.5);
    return coverage * density_fade;
}

fn contour_coverage_at(uv: vec2f) -> f32 {
    // The offset keeps a lake that lies exactly at the height of a line from being filled with it.
    let intervals = contour_height_m(uv) / terrain.contour_interval_m - 0.002;
    let line = 0.45 * isoline_coverage(intervals, 0.45);
    let index_line = 0.75 * isoline_coverage(intervals / CONTOURS_PER_INDEX_LINE, 0.65);
    return max(line, index_line);
}

fn sample_material(in: GroundFragment) -> Material {
    return decode_material(in, textureSample(shading, shading_sampler, in.uv));
}

// `texel` is from `shading`: the packed slope (xy), the openness, which is zero in a void (z), and land or sea (w).
fn decode_material(in: GroundFragment, texel: vec4f) -> Material {
    let packed_slope = (texel.xy * 255.0 - 127.0) / 128.0;
    let slope = packed_slope / (1.0 - abs(packed_slope));
    let has_data = saturate(texel.z * 4.0);
    let land = mix(VOID_COLOUR, land_colour(in.ramp_fractions.x, slope), has_data);
    // The coast is one pixel wide, however large a cell is.
    let land_coverage = saturate((texel.w - 0.5) / max(fwidth(texel.w), 0.02) + 0.5);
    var albedo = mix(sea_colour(in.ramp_fractions.y), land, land_coverage);

    var contour_coverage = 0.0;
    if HAS_CONTOURS {
        contour_coverage = contour_coverage_at(in.uv);
        albedo = mix(albedo, CONTOUR_COLOUR, contour_coverage);
    }
    let normal = normalize(vec3f(-slope * terrain.shading_slope_scale, 1.0));
    let openness = mix(1.0, 0.4 + 0.8 * texel.z, has_data);
    return Material(albedo, normal, openness, contour_coverage);
}
