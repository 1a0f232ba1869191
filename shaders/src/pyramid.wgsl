// Samples the virtual texture of a dense layer or a streamed image.
// The `pyramid` module of `drape_vector` lays out the atlas and the page table, and has the same constants.

@group(0) @binding(7) var atlas: texture_2d<f32>;
@group(0) @binding(8) var atlas_sampler: sampler;
@group(0) @binding(9) var page_table: texture_2d<u32>;

// The side of a page in texels, including a border of one texel.
const PAGE_SIDE = 256.0;
const SLOTS_PER_ROW = 16u;
// Each level has a square of the page table with this side, in which page coordinates wrap.
const TABLE_SIDE = 32u;
const MAX_LEVEL = 13.0;
// At a grazing angle, a pixel is averaged over up to this many of its widths along the line of sight.
const MAX_PYRAMID_STRETCH = 6.0;

// Samples one level at `uv`, which runs from 0 to 1 over the root page. A missing page is replaced by a coarser one.
fn sample_level(uv: vec2f, level: u32) -> vec4f {
    let page = vec2u(saturate(uv) * f32(1u << level));
    let entry = textureLoad(page_table, page % TABLE_SIDE + vec2u(0u, level * TABLE_SIDE), 0).x;
    let slot = entry & 0xFFFu;
    let resident_level = min((entry >> 12u) & 15u, level);
    // How often the entry's page has wrapped round the table. A mismatch means that the entry is for another page.
    let wraps = vec2u((entry >> 16u) & 255u, entry >> 24u);

    let uv_in_page = uv * f32(1u << resident_level) - vec2f(page >> vec2u(level - resident_level));
    let slot_corner = vec2f(vec2u(slot % SLOTS_PER_ROW, slot / SLOTS_PER_ROW)) * PAGE_SIDE;
    let texel = slot_corner + 1.0 + saturate(uv_in_page) * (PAGE_SIDE - 2.0);
    let colour = textureSampleLevel(atlas, atlas_sampler, texel / vec2f(textureDimensions(atlas)), 0.0);
    return colour * f32(all(wraps == page / TABLE_SIDE) && all(uv == saturate(uv)));
}

// The pyramid's colour at `p`. The level follows the distance and ignores the slope, so that a grazing view blurs
// nothing sideways.
fn pyramid_colour(p: vec3f) -> vec4f {
    let pixel_size = max(length(sight_line(p)), layer.min_pyramid_distance_m) / view.focal_px;
    let level = clamp(log2(layer.texel_m / pixel_size), 0.0, MAX_LEVEL - 1e-3);
    let uv = (p.xy - layer.uv_from_metres.xy) * layer.uv_from_metres.zw;
    let one_pixel_ahead = sight_line(p).xy / length(sight_line(p)) * pixel_m(p) * layer.uv_from_metres.zw;
    let spread = one_pixel_ahead * 0.25 * (min(ground_stretch(p), MAX_PYRAMID_STRETCH) - 1.0);
    let coarse = sample_level(uv - spread, u32(level)) + sample_level(uv + spread, u32(level));
    let fine = sample_level(uv - spread, u32(level) + 1u) + sample_level(uv + spread, u32(level) + 1u);
    return 0.5 * mix(coarse, fine, fract(level));
}
