//! The intermediate textures through which one pass hands its results to the next.

use wgpu::TextureFormat;

/// Names an intermediate texture, which is as large as the camera's own. `ViewPass::texture` looks it up.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The texture's label, which also tells it apart from other targets of the same format.
    pub name: &'static str,
    /// The texture's format.
    pub format: TextureFormat,
}

impl Target {
    /// The DEM's surface. Under the built-in sun, RGB is the brightness, the haze's transmittance and the sunshine.
    /// Under the app's lights, it is the albedo. Alpha is one where the DEM shows, and zero elsewhere.
    pub const SURFACE: Self = Self { name: "surface", format: TextureFormat::Rgba8Unorm };
    /// The normals in Bevy's world, written only under the app's lights. Alpha is zero where no paint goes.
    pub const NORMALS: Self = Self { name: "normals", format: TextureFormat::Rgba16Float };
    /// The depth of only those meshes that have a `PaintReceiver` or a `NotPaintReceiver`.
    pub const MARKED_DEPTH: Self = Self { name: "marked depth", format: TextureFormat::Depth32Float };
    /// One depth of the ground for each pixel, in the mapping of `View::paint_depth`. Zero where there is no ground.
    pub const GROUND_DEPTH: Self = Self { name: "ground depth", format: TextureFormat::Depth32Float };
    /// A mask with one bit for each of a pixel's samples that shows ground.
    pub const GROUND_SAMPLES: Self = Self { name: "ground samples", format: TextureFormat::R8Uint };
    /// The colours of all layers, as premultiplied sRGB.
    pub const PAINT: Self = Self { name: "paint", format: TextureFormat::Rgba8Unorm };
    /// A number that changes at each border of a near fill, from which the smoothing finds edges.
    pub const REGIONS: Self = Self { name: "regions", format: TextureFormat::R8Unorm };
    /// How much of the paint's alpha comes from unlit styles.
    pub const UNLIT: Self = Self { name: "unlit paint", format: TextureFormat::R8Unorm };
}
