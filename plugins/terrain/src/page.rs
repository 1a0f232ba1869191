//! A rectangle of the DEM at one resolution, with its textures on the GPU.

use bevy::math::DAffine2;
use bevy::prelude::*;
use drape_data::Grid;
use drape_render::Gpu;
use parking_lot::RwLock;

use crate::quadtree::{PATCH_QUADS, PageKey, Quadtree};

/// A patch of this level is replaced by a page of its own, at half the stride.
pub const PAGE_LEVEL: i32 = 4;
/// The number of cells along each side of a streamed page.
pub const PAGE_CELLS: u32 = (PATCH_QUADS as u32) << (PAGE_LEVEL + 1);

/// What has to be baked for the current settings.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct BakeOptions {
    /// The horizontal direction to the built-in sun, or `None` if it casts no shadows.
    pub sun_bearing: Option<Vec2>,
    /// Whether contour lines are drawn. They need the heights as a texture, since the mesh is too coarse for them.
    pub has_contours: bool,
}

/// The textures of a page that depend on the settings.
#[derive(Clone, Default)]
pub struct BakedTextures {
    /// What these textures were baked for.
    pub options: BakeOptions,
    /// `ground_light` in `light.wgsl`.
    pub light: Option<wgpu::TextureView>,
    /// `contour_heights` in `terrain_colours.wgsl`.
    pub heights: Option<wgpu::TextureView>,
}

/// The overview of a DEM, or a finer part of it.
pub struct Page {
    pub quadtree: Quadtree,
    /// The texture that the `shading` module describes.
    pub shading: wgpu::TextureView,
    /// The size of the shading and light textures, which is the number of samples rounded up.
    pub texture_size: UVec2,
    /// These stay in use while their replacements are baked.
    pub baked: RwLock<BakedTextures>,
}

impl Page {
    /// Uploads the shading texture. Nothing is baked yet.
    pub fn new(quadtree: Quadtree, shading: &Grid<[u8; 4]>, gpu: &Gpu) -> Self {
        Self {
            quadtree,
            shading: gpu.mipmapped_texture(shading.size, &shading.values),
            texture_size: shading.size,
            baked: default(),
        }
    }

    pub fn key(&self) -> PageKey {
        self.quadtree.key
    }

    /// The transform from lattice positions to the coordinates of the page's textures.
    pub fn uv_from_lattice(&self) -> DAffine2 {
        let stride = f64::from(self.key().stride);
        DAffine2::from_scale((self.texture_size.as_dvec2() * stride).recip())
            * DAffine2::from_translation(stride / 2.0 - self.key().origin.as_dvec2())
    }
}
