// The pyramid of a crowd. `drape_vector`'s `pyramid` module lays out the atlas and the table.

@group(0) @binding(7) var atlas: texture_2d<f32>;
@group(0) @binding(8) var atlas_sampler: sampler;
@group(0) @binding(9) var page_table: texture_2d<u32>;

const PAGE_SIDE = 256.0;
const SLOTS_PER_ROW = 16u;
const TABLE_SIDE = 32u;
const LAST_LEVEL = 13.0;
// At a graze, a pixel is averaged over up to so many of its widths along the sight line.
const MOST_AVERAGED = 6.0;

// The colour at a place on the top page, from the page of a level or from the one that stands in for it.
fn page_colour(place: vec2f, level: u32) -> vec4f {
    let page = vec2u(saturate(place) * f32(1u << level));
    let entry = textureLoad(page_table, page % TABLE_SIDE + vec2u(0u, level * TABLE_SIDE), 0).x;
    let slot = entry & 0xFFFu;
    let held_level = min((entry >> 12u) & 15u, level);
    let laps = vec2u((entry >> 16u) & 255u, entry >> 24u);
    let within = place * f32(1u << held_level) - vec2f(page >> vec2u(level - held_level));
    let texel = vec2f(vec2u(slot % SLOTS_PER_ROW, slot / SLOTS_PER_ROW)) * PAGE_SIDE + 1.0 + saturate(within) * (PAGE_SIDE - 2.0);
    let colour = textureSampleLevel(atlas, atlas_sampler, texel / vec2f(textureDimensions(atlas)), 0.0);
    return colour * f32(all(laps == page / TABLE_SIDE) && all(place == saturate(place)));
}

// The level follows the distance and not the slope, so that a graze blurs nothing sideways.
fn pyramid_colour(p: vec3f) -> vec4f {
    let pixel = max(length(sight_line(p)), layer.least_pyramid_m) / view.focal_px;
    let level = clamp(log2(layer.texel_m / pixel), 0.0, LAST_LEVEL - 1e-3);
    let place = (p.xy - layer.uv_from_metres.xy) * layer.uv_from_metres.zw;
    let ahead = sight_line(p).xy / length(sight_line(p)) * pixel_m(p) * layer.uv_from_metres.zw;
    let spread = ahead * 0.25 * (min(ground_stretch(p), MOST_AVERAGED) - 1.0);
    let coarse = page_colour(place - spread, u32(level)) + page_colour(place + spread, u32(level));
    let fine = page_colour(place - spread, u32(level) + 1u) + page_colour(place + spread, u32(level) + 1u);
    return 0.5 * mix(coarse, fine, fract(level));
}
