//! The fonts' atlas, and the meshes that draw from it.

use bevy::prelude::*;
use drape_render::{Gpu, View};
use epaint::{Fonts, Tessellator, TextOptions};

use crate::fonts::SystemFonts;
use crate::label_mesh::{Lettering, TextSizes, mesh_under};
use crate::pass::{AnnotationMesh, Atlas};
use crate::sheet::Sheet;

/// The glyphs that all cameras share.
pub struct Glyphs {
    fonts: Fonts,
    /// How many of the system's fonts those include.
    system_fonts: usize,
    atlas: Option<Atlas>,
    sizes: TextSizes,
}

/// The letters of a poster are large, and need a large atlas. That is only as high as they make it.
fn text_options(gpu: &Gpu) -> TextOptions {
    TextOptions { max_texture_side: gpu.device.limits().max_texture_dimension_2d.min(8192) as usize, ..default() }
}

impl Glyphs {
    pub fn new(system: &SystemFonts, gpu: &Gpu) -> Self {
        Self {
            fonts: Fonts::new(text_options(gpu), system.definitions()),
            system_fonts: system.count(),
            atlas: None,
            sizes: default(),
        }
    }

    pub fn has_all(&self, system: &SystemFonts) -> bool {
        self.system_fonts == system.count()
    }

    /// Call once in a frame, before any text is set.
    pub fn begin_frame(&mut self, gpu: &Gpu) {
        self.fonts.begin_pass(text_options(gpu));
    }

    /// An empty sheet of the size of `view`, and the means to measure its labels.
    pub fn sheet(&mut self, view: &View) -> (Sheet<'_>, &mut TextSizes) {
        let (pixel_scale, size) = (view.pixel_scale as f32, (view.size_px / view.pixel_scale).as_vec2());
        let area = epaint::Rect::from_min_size(epaint::Pos2::ZERO, size.to_array().into());
        let fonts = self.fonts.with_pixels_per_point(pixel_scale);
        (Sheet { area, pixel_scale, shapes: Vec::new(), fonts }, &mut self.sizes)
    }

    /// Sends the glyphs that are new in this frame to the GPU.
    pub fn upload(&mut self, gpu: &Gpu) {
        if let Some(change) = self.fonts.font_image_delta() {
            self.atlas = Some(Atlas::updated(self.atlas.take(), gpu, &change));
        }
    }

    pub fn mesh(&self, labels: Vec<Lettering>, shapes: Vec<epaint::Shape>, view: &View) -> AnnotationMesh {
        let (atlas, pixel_scale) = (self.fonts.texture_atlas(), view.pixel_scale as f32);
        let mut tessellator = Tessellator::new(pixel_scale, default(), atlas.size(), atlas.prepared_discs());
        let mut of_shapes = epaint::Mesh::default();
        tessellator.tessellate_shape(epaint::Shape::Vec(shapes), &mut of_shapes);
        let mut mesh = mesh_under(labels, &of_shapes, atlas.size());
        if let Some(tile) = view.tile {
            mesh.translate((-tile.corner_px.as_vec2() / pixel_scale).to_array().into());
        }
        AnnotationMesh { atlas: self.atlas.clone().filter(|_| !mesh.is_empty()), mesh: mesh.into() }
    }
}
