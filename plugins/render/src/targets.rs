//! The textures by which one pass hands the ground on to the next. Each is as large as the camera's own.

use wgpu::TextureFormat;

/// One of those textures.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Its label, which also tells it from others of its format.
    pub name: &'static str,
    /// Its format.
    pub format: TextureFormat,
}

impl Target {
    /// Where the DEM shows: the brightness, the clarity and the sunshine of drape's own light or, under the app's
    /// lights, its colour. Alpha is one there, and zero elsewhere.
    pub const SURFACE: Self = Self { name: "surface", format: TextureFormat::Rgba8Unorm };
    /// Under the app's lights: the normals in Bevy's world, with an alpha of zero where no paint goes.
    pub const NORMALS: Self = Self { name: "normals", format: TextureFormat::Rgba16Float };
    /// The depth of the meshes that have a marker, and of nothing else.
    pub const MARKED_DEPTH: Self = Self { name: "marked depth", format: TextureFormat::Depth32Float };
    /// One depth a pixel, as `View::paint_depth` counts it, and zero where there is no ground.
    pub const GROUND_DEPTH: Self = Self { name: "ground depth", format: TextureFormat::Depth32Float };
    /// A bit for each of a pixel's samples that is ground.
    pub const GROUND_SAMPLES: Self = Self { name: "ground samples", format: TextureFormat::R8Uint };
    /// All layers, as premultiplied sRGB.
    pub const PAINT: Self = Self { name: "paint", format: TextureFormat::Rgba8Unorm };
    /// A number that changes at each border of a near fill.
    pub const REGIONS: Self = Self { name: "regions", format: TextureFormat::R8Unorm };
    /// How much of the paint's alpha comes from unlit styles.
    pub const UNLIT: Self = Self { name: "unlit paint", format: TextureFormat::R8Unorm };
}
