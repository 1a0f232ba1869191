//! Sets each camera's legend and labels, and turns them into triangles.

use std::cmp::Reverse;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_lod::Layer;
use drape_overlay::{Legend, PreparedLayer, Style};
use drape_view::{DrapeSettings, Footing, Gpu, Ground, OverlayMethod, View, ViewGround};
use epaint::{Fonts, Tessellator, TextOptions};

use crate::fonts::SystemFonts;
use crate::labels::{self, Labels};
use crate::legend;
use crate::pass::{AnnotationMesh, Atlas};
use crate::sheet::Sheet;

#[derive(QueryData)]
pub struct Annotated {
    layer: &'static Layer,
    style: &'static Style,
    visibility: &'static InheritedVisibility,
    render_layers: Option<&'static RenderLayers>,
    labels: &'static Labels,
    prepared: &'static PreparedLayer,
    name: Option<&'static Name>,
}

impl AnnotatedItem<'_, '_> {
    /// Its part of the legend, with a title.
    fn key(&self) -> Option<(String, &Legend)> {
        let (field, legend) = (self.style.colour_by.as_ref()?, self.prepared.styled()?.legend.as_ref()?);
        Some((self.name.map_or(field.clone(), |name| format!("{name}: {field}")), legend))
    }
}

/// The glyphs that all cameras share.
pub struct Glyphs {
    fonts: Fonts,
    system_fonts: usize,
    atlas: Option<Atlas>,
}

impl Glyphs {
    fn new(system: &SystemFonts) -> Self {
        Self {
            fonts: Fonts::new(TextOptions::default(), system.definitions()),
            system_fonts: system.count(),
            atlas: None,
        }
    }

    fn mesh(&self, shapes: Vec<epaint::Shape>, pixel_scale: f32) -> AnnotationMesh {
        let (atlas, mut mesh) = (self.fonts.texture_atlas(), epaint::Mesh::default());
        let mut tessellator = Tessellator::new(pixel_scale, default(), atlas.size(), atlas.prepared_discs());
        tessellator.tessellate_shape(epaint::Shape::Vec(shapes), &mut mesh);
        AnnotationMesh { atlas: self.atlas.clone().filter(|_| !mesh.is_empty()), mesh: mesh.into() }
    }
}

pub fn lay_out(
    mut cameras: Query<(&View, &ViewGround, &mut AnnotationMesh)>,
    layers: Query<Annotated>,
    ground: Res<Ground>,
    footing: Res<Footing>,
    settings: Res<DrapeSettings>,
    system_fonts: Res<SystemFonts>,
    gpu: Res<Gpu>,
    mut glyphs: Local<Option<Glyphs>>,
) {
    cameras.iter_mut().for_each(|(.., mut mesh)| *mesh = default());
    let Some(ground) =
        footing.0.as_ref().or(ground.0.as_ref()).filter(|_| !settings.plain && settings.overlay != OverlayMethod::None)
    else {
        return;
    };
    let mut layers: Vec<_> =
        layers.iter().filter(|layer| layer.key().is_some() || !layer.labels.anchors.is_empty()).collect();
    if layers.is_empty() {
        return;
    }
    layers.sort_by_key(|annotated| Reverse(annotated.layer.order));
    glyphs.take_if(|glyphs| glyphs.system_fonts != system_fonts.count());
    let glyphs = glyphs.get_or_insert_with(|| Glyphs::new(&system_fonts));
    glyphs.fonts.begin_pass(TextOptions::default());

    let mut sheets = Vec::new();
    for (view, _, mesh) in cameras.iter_mut().filter(|(_, ground, _)| **ground != ViewGround::Hidden) {
        let shown = || layers.iter().filter(|layer| view.shows(layer.visibility, layer.render_layers));
        let keys: Vec<_> = shown().filter(|_| settings.legend).filter_map(AnnotatedItem::key).collect();
        let anchors: Vec<_> = shown().map(|layer| &layer.labels.anchors[..]).collect();
        let (pixel_scale, size) = (view.pixel_scale as f32, (view.size_px / view.pixel_scale).as_vec2());
        let area = epaint::Rect::from_min_size(epaint::Pos2::ZERO, size.to_array().into());
        let mut sheet = Sheet { area, shapes: Vec::new(), fonts: glyphs.fonts.with_pixels_per_point(pixel_scale) };
        let taken = legend::paint(&mut sheet, &keys);
        labels::paint(&mut sheet, taken, &anchors, view, &***ground);
        sheets.push((sheet.shapes, pixel_scale, mesh));
    }
    // The atlas may have grown for a later camera, so all are set before any is tessellated.
    if let Some(change) = glyphs.fonts.font_image_delta() {
        glyphs.atlas = Some(Atlas::updated(glyphs.atlas.take(), &gpu, &change));
    }
    for (shapes, pixel_scale, mut mesh) in sheets {
        *mesh = glyphs.mesh(shapes, pixel_scale);
    }
}
