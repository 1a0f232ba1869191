//! Builds each camera's mesh of annotations, once per frame.

use std::cmp::Reverse;
use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use drape_render::{Activity, DrapeSettings, FadeStep, Gpu, Ground, View};
use drape_style::{Legend, OverlayMethod};
use drape_terrain::ViewGround;
use drape_vector::BaseHeights;

use crate::contents::{AnnotatedLayer, AnnotatedLayerItem, Contents, NamedLegend};
use crate::credit::Credit;
use crate::decorations::Decorations;
use crate::label_mesh::annotation_mesh;
use crate::pass::{AnnotationMesh, AtlasTexture};
use crate::placement::LabelFades;
use crate::report::{PlacedLabel, ViewAnnotations};
use crate::sheet::{Sheet, to_epaint_vec};
use crate::text::{GlyphAtlas, SystemFonts, TextCache};

/// How long a label takes to fade in or out.
const FADE_DURATION_S: f32 = 0.25;
/// A fade advances by at most this much per frame. An idle window draws no frames, so the next one seems very late.
const MAX_FRAME_TIME_S: f32 = 0.1;
/// The glyphs of a poster are large, so the atlas is this wide. It is only as high as they need.
const MAX_ATLAS_SIDE: u32 = 8192;

/// The components of a camera that its annotations are made from, and written to.
#[derive(QueryData)]
#[query_data(mutable)]
pub struct AnnotatedCamera {
    camera: &'static Camera,
    view: &'static View,
    ground: &'static ViewGround,
    fade_step: Option<&'static FadeStep>,
    decorations: Option<&'static Decorations>,
    fades: &'static mut LabelFades,
    annotations: &'static mut ViewAnnotations,
    mesh: &'static mut AnnotationMesh,
}

/// Everything in the world that a camera may annotate.
#[derive(SystemParam)]
pub struct AnnotationSources<'w, 's> {
    layers: Query<'w, 's, AnnotatedLayer>,
    credits: Query<'w, 's, (&'static Credit, &'static InheritedVisibility, Option<&'static RenderLayers>)>,
    /// The legends of grids and of the terrain.
    other_legends: Query<
        'w,
        's,
        (&'static Legend, Option<&'static Name>, &'static InheritedVisibility, Option<&'static RenderLayers>),
    >,
    settings: Res<'w, DrapeSettings>,
}

impl AnnotationSources<'_, '_> {
    fn shows_layers(&self) -> bool {
        !self.settings.plain && self.settings.overlay != OverlayMethod::None
    }

    /// The terrain may need its credit even when no layer is drawn.
    fn shows_credits(&self) -> bool {
        !self.settings.plain && !self.credits.is_empty()
    }

    /// Returns whether there is any label, legend or credit to draw.
    fn has_annotations(&self) -> bool {
        let has_labels_or_legend = self.other_legends.iter().any(|(legend, ..)| !legend.0.is_empty())
            || self.layers.iter().any(|layer| !layer.legend().is_empty() || !layer.labels.anchors.is_empty());
        (has_labels_or_legend && self.shows_layers()) || self.shows_credits()
    }

    /// Returns the credits of everything that `view` shows, sorted and without repeats.
    fn credits(&self, view: &View) -> Vec<&str> {
        if !self.shows_credits() {
            return Vec::new();
        }
        let shown = self.credits.iter().filter(|&(_, visibility, render_layers)| view.shows(visibility, render_layers));
        let mut texts: Vec<&str> = shown.map(|(credit, ..)| credit.0.trim()).filter(|text| !text.is_empty()).collect();
        texts.sort_unstable();
        texts.dedup();
        texts
    }

    /// Returns the legends of `layers`, followed by those of the grids and the terrain that `view` shows.
    fn legends<'a>(&'a self, view: &View, layers: &[&'a AnnotatedLayerItem]) -> Vec<NamedLegend<'a>> {
        if !self.settings.legend || !self.shows_layers() {
            return Vec::new();
        }
        let mut legends: Vec<NamedLegend> =
            layers.iter().map(|layer| NamedLegend { name: layer.name, parts: layer.legend() }).collect();
        for (Legend(parts), name, visibility, render_layers) in &self.other_legends {
            if view.shows(visibility, render_layers) {
                legends.push(NamedLegend { name, parts });
            }
        }
        legends
    }
}

/// The shaped text and the glyphs that all cameras share. It is created when a camera first has annotations.
pub struct SharedText {
    cache: TextCache,
    atlas: GlyphAtlas,
    texture: Option<AtlasTexture>,
}

impl SharedText {
    fn new(fonts: &SystemFonts, gpu: &Gpu) -> Self {
        let max_side = gpu.device.limits().max_texture_dimension_2d.min(MAX_ATLAS_SIDE);
        Self { cache: TextCache::new(fonts), atlas: GlyphAtlas::new(max_side as usize), texture: None }
    }

    /// Returns an empty sheet of the size of `view`.
    fn sheet<'a>(&'a mut self, view: &View, fonts: &'a mut SystemFonts) -> Sheet<'a> {
        let size = (view.size_px / view.pixel_scale).as_vec2();
        Sheet {
            area: epaint::Rect::from_min_size(epaint::Pos2::ZERO, to_epaint_vec(size)),
            pixel_scale: view.pixel_scale as f32,
            shapes: Vec::new(),
            text_cache: &mut self.cache,
            atlas: &mut self.atlas,
            fonts,
        }
    }

    /// Sends the glyphs that are new in this frame to the GPU.
    fn upload(&mut self, gpu: &Gpu) {
        if let Some(changes) = self.atlas.take_changes() {
            self.texture = Some(AtlasTexture::update(self.texture.take(), gpu, &changes));
        }
    }
}

/// Lays out the annotations of every active camera, and stores them in its [`AnnotationMesh`] and [`ViewAnnotations`].
pub fn queue_annotations(
    mut cameras: Query<AnnotatedCamera>,
    sources: AnnotationSources,
    ground: Res<Ground>,
    base_heights: Res<BaseHeights>,
    gpu: Res<Gpu>,
    time: Res<Time<Real>>,
    mut fonts: ResMut<SystemFonts>,
    mut activity: ResMut<Activity>,
    mut shared_text: Local<Option<SharedText>>,
) {
    let has_annotations = sources.has_annotations() || cameras.iter().any(|camera| camera.decorations.is_some());
    let ground = base_heights.0.as_ref().or(ground.0.as_ref());
    let mut all_layers: Vec<_> = if sources.shows_layers() { sources.layers.iter().collect() } else { Vec::new() };
    all_layers.sort_by_key(|layer| Reverse(layer.layer.order));
    if let Some(text) = shared_text.as_mut() {
        text.atlas.clear_if_full();
    }

    let mut meshes = Vec::new();
    for mut camera in cameras.iter_mut().filter(|camera| camera.camera.is_active) {
        let is_annotated = has_annotations && camera.view.is_active && *camera.ground != ViewGround::Hidden;
        let (Some(ground), true) = (ground, is_annotated) else {
            *camera.mesh = AnnotationMesh::default();
            *camera.annotations = ViewAnnotations::default();
            *camera.fades = LabelFades::default();
            continue;
        };
        // Each tile of a poster lays out the whole picture, and then shows its own part.
        let view = &camera.view.whole_poster();
        let layers: Vec<_> =
            all_layers.iter().filter(|layer| view.shows(layer.visibility, layer.render_layers)).collect();
        let contents = Contents {
            view,
            ground: &***ground,
            credits: sources.credits(view),
            decorations: camera.decorations,
            legends: sources.legends(view, &layers),
            layers,
        };

        let elapsed_s = match camera.fade_step {
            None => time.delta_secs().min(MAX_FRAME_TIME_S),
            Some(FadeStep::Seconds(seconds)) => *seconds,
            Some(FadeStep::Cut) => {
                *camera.fades = LabelFades::default();
                f32::INFINITY
            }
        };
        let text = shared_text.get_or_insert_with(|| SharedText::new(&fonts, &gpu));
        let mut sheet = text.sheet(view, &mut fonts);
        let panels = contents.paint_panels(&mut sheet);
        let placement = contents.place_labels(&mut sheet, &panels, &mut camera.fades, elapsed_s / FADE_DURATION_S);
        if placement.is_fading && camera.fade_step.is_none() {
            activity.report_animation();
        }

        let pixel_scale = sheet.pixel_scale;
        *camera.annotations = ViewAnnotations {
            labels: placement.labels.iter().map(|label| PlacedLabel::new(label, pixel_scale)).collect(),
            legend: contents.legend_entries(),
        };
        let mut mesh = annotation_mesh(&placement.labels, sheet);
        if let Some(tile) = camera.view.tile {
            mesh.translate(to_epaint_vec(-tile.corner_px.as_vec2() / pixel_scale));
        }
        meshes.push((camera.mesh, mesh));
    }

    // A later camera may have grown the atlas into a new texture, so it is handed out only now.
    let Some(text) = shared_text.as_mut() else { return };
    text.upload(&gpu);
    for (mut component, mesh) in meshes {
        let atlas = if mesh.is_empty() { None } else { text.texture.clone() };
        *component = AnnotationMesh { atlas, mesh: Arc::new(mesh) };
    }
}
