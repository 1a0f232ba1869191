//! Sets each camera's legend and labels, and turns them into triangles.

use std::cmp::Reverse;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_lod::Layer;
use drape_overlay::PreparedLayer;
use drape_style::{Legend, LegendPart};
use drape_view::{Activity, DrapeSettings, FadeStep, Footing, Gpu, Ground, Heights, OverlayMethod, View, ViewGround};
use epaint::{Fonts, Tessellator, TextOptions};

use crate::fonts::SystemFonts;
use crate::labels::{Caption, CollisionGrid, Fades, Label, LabelledLayer, Labels, Placer};
use crate::legend::{self, Key};
use crate::lettering::{Lettering, TextSizes, mesh_under};
use crate::marginalia::Marginalia;
use crate::pass::{AnnotationMesh, Atlas};
use crate::sheet::Sheet;

const FADE_S: f32 = 0.25;
/// After a rest, the time since the last frame says nothing.
const LONGEST_STEP_S: f32 = 0.1;

/// Whom the data of a layer or an image is from. Pictures that show it say so, as plain text.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default)]
pub struct Credit(pub String);

/// A label that a camera shows.
#[derive(Clone, Debug, PartialEq)]
pub struct PlacedLabel {
    /// What it says.
    pub text: String,
    /// They hold it between them. In physical pixels.
    pub boxes: Vec<Rect>,
    /// Under one while it fades.
    pub opacity: f32,
}

impl PlacedLabel {
    pub(crate) fn new(Label { caption, boxes, opacity, .. }: Label, pixel_scale: f32) -> Self {
        let boxes = boxes.into_iter().map(|Rect { min, max }| Rect { min: min * pixel_scale, max: max * pixel_scale });
        Self { text: caption.text.to_string(), boxes: boxes.collect(), opacity }
    }
}

/// One row of a camera's legend.
#[derive(Clone, Debug, PartialEq)]
pub struct LegendEntry {
    /// The name of its layer.
    pub layer: String,
    /// What it says.
    pub label: String,
    /// The colour that it stands for.
    pub colour: Srgba,
}

/// The annotations in the last frame that a camera drew.
#[derive(Component, Default)]
pub struct ViewAnnotations {
    /// The most important first.
    pub labels: Vec<PlacedLabel>,
    /// With the rows that had no room too.
    pub legend: Vec<LegendEntry>,
    fades: Fades,
}

#[derive(QueryData)]
pub struct Annotated {
    entity: Entity,
    layer: &'static Layer,
    visibility: &'static InheritedVisibility,
    render_layers: Option<&'static RenderLayers>,
    labels: &'static Labels,
    prepared: &'static PreparedLayer,
    name: Option<&'static Name>,
}

impl AnnotatedItem<'_, '_> {
    fn legend(&self) -> &[LegendPart] {
        self.prepared.styled().map_or(&[], |styled| &styled.symbology.legend.0)
    }
}

/// The legend of a layer, of a grid or of the terrain.
#[derive(Clone, Copy)]
struct NamedLegend<'a> {
    name: Option<&'a Name>,
    parts: &'a [LegendPart],
}

impl<'a> NamedLegend<'a> {
    fn keys(self) -> impl Iterator<Item = Key<'a>> {
        self.parts.iter().map(move |part| {
            let words: Vec<&str> = self.name.map(Name::as_str).into_iter().chain(part.field.as_deref()).collect();
            Key { title: words.join(": "), part }
        })
    }

    fn entries(self) -> impl Iterator<Item = LegendEntry> {
        self.parts.iter().flat_map(|part| &part.rows).map(move |row| LegendEntry {
            layer: self.name.map(Name::to_string).unwrap_or_default(),
            label: row.label.clone(),
            colour: row.colour(),
        })
    }
}

/// The glyphs that all cameras share.
pub struct Glyphs {
    fonts: Fonts,
    system_fonts: usize,
    atlas: Option<Atlas>,
    sizes: TextSizes,
}

/// The letters of a poster are large, and need a large atlas. That is only as high as they make it.
fn text_options(gpu: &Gpu) -> TextOptions {
    TextOptions { max_texture_side: gpu.device.limits().max_texture_dimension_2d.min(8192) as usize, ..default() }
}

impl Glyphs {
    fn new(system: &SystemFonts, gpu: &Gpu) -> Self {
        Self {
            fonts: Fonts::new(text_options(gpu), system.definitions()),
            system_fonts: system.count(),
            atlas: None,
            sizes: default(),
        }
    }

    fn mesh(&self, labels: Vec<Lettering>, shapes: Vec<epaint::Shape>, view: &View) -> AnnotationMesh {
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

/// What one camera shows.
struct Sight<'a, 'w, 's> {
    view: &'a View,
    ground: &'a (dyn Heights + 'static),
    /// From the top down.
    layers: Vec<&'a AnnotatedItem<'w, 's>>,
    credits: Vec<&'a str>,
    marginalia: Option<&'a Marginalia>,
    legends: Vec<NamedLegend<'a>>,
}

impl Sight<'_, '_, '_> {
    /// The ground in the middle of the view. If there is none, the nearest below that, or else the terrain's centre.
    fn middle(&self) -> DVec3 {
        let ground_at = |tenths: u8| {
            let (start, step) = self.view.ray(self.view.size_px * DVec2::new(0.5, f64::from(tenths) / 10.0));
            self.ground.intersect(start, step)
        };
        let extent = self.ground.extent();
        (5..10).find_map(ground_at).unwrap_or(extent.centre().extend(self.ground.range_m(extent)[0]))
    }

    /// `taken`, and the markers.
    fn obstacles(&self, taken: &[epaint::Rect]) -> CollisionGrid {
        let view = self.view;
        let mut grid = CollisionGrid::new((view.size_px / view.pixel_scale).as_vec2());
        if self.layers.iter().all(|layer| layer.labels.anchors.is_empty()) {
            return grid;
        }
        for epaint::Rect { min, max } in taken {
            grid.take(Rect::new(min.x, min.y, max.x, max.y));
        }
        for layer in self.layers.iter().filter_map(|layer| layer.prepared.resources()) {
            for marker in layer.markers.shown_in(view) {
                let Some(pixel) = view.project(marker.at) else { continue };
                let centre = (pixel / view.pixel_scale).as_vec2();
                grid.take(Rect::from_center_half_size(centre, Vec2::splat(marker.radius_px)));
            }
        }
        grid
    }

    /// Paints all but the labels, and returns the room that each part takes.
    fn paint_margins(&self, sheet: &mut Sheet) -> Vec<epaint::Rect> {
        let keys: Vec<Key> = self.legends.iter().flat_map(|legend| legend.keys()).collect();
        let mut taken = self.marginalia.map(|own| own.paint(sheet, self.view, || self.middle())).unwrap_or_default();
        taken.extend(legend::paint(sheet, &keys));
        taken.extend(legend::paint_credits(sheet, &self.credits));
        taken
    }

    /// Moves each label's opacity by `change`. Returns their letters, and whether all are at rest.
    fn paint(
        &self,
        sheet: &mut Sheet,
        sizes: &mut TextSizes,
        annotations: &mut ViewAnnotations,
        change: f32,
    ) -> (Vec<Lettering>, bool) {
        let obstacles = self.obstacles(&self.paint_margins(sheet));
        let labelled =
            self.layers.iter().map(|layer| LabelledLayer { entity: layer.entity, anchors: &layer.labels.anchors });
        let labelled: Vec<_> = labelled.collect();
        let mut measure = |caption: &Caption| sizes.measure(sheet, caption);
        let placer = Placer { view: self.view, ground: self.ground, obstacles, measure: &mut measure };
        let (labels, is_at_rest) = placer.place(&labelled, &mut annotations.fades, change);
        let letterings = labels.iter().map(|label| Lettering::new(sheet, label)).collect();

        annotations.legend = self.legends.iter().flat_map(|legend| legend.entries()).collect();
        annotations.labels = labels.into_iter().map(|label| PlacedLabel::new(label, sheet.pixel_scale)).collect();
        (letterings, is_at_rest)
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub struct AnnotatedCamera {
    camera: &'static Camera,
    view: &'static View,
    ground: &'static ViewGround,
    step: Option<&'static FadeStep>,
    marginalia: Option<&'static Marginalia>,
    annotations: &'static mut ViewAnnotations,
    mesh: &'static mut AnnotationMesh,
}

pub fn lay_out(
    mut cameras: Query<AnnotatedCamera>,
    layers: Query<Annotated>,
    credits: Query<(&Credit, &InheritedVisibility, Option<&RenderLayers>)>,
    other_legends: Query<(&Legend, Option<&Name>, &InheritedVisibility, Option<&RenderLayers>)>,
    (ground, footing): (Res<Ground>, Res<Footing>),
    settings: Res<DrapeSettings>,
    system_fonts: Res<SystemFonts>,
    gpu: Res<Gpu>,
    time: Res<Time<Real>>,
    mut activity: ResMut<Activity>,
    mut glyphs: Local<Option<Glyphs>>,
) {
    let mut layers: Vec<_> = layers.iter().collect();
    layers.sort_by_key(|annotated| Reverse(annotated.layer.order));
    let has_any = other_legends.iter().any(|(legend, ..)| !legend.0.is_empty())
        || layers.iter().any(|own| !own.legend().is_empty() || !own.labels.anchors.is_empty());
    let shows_layers = !settings.plain && settings.overlay != OverlayMethod::None;
    // The terrain may need its credit where no layer is drawn.
    let shows_credits = !settings.plain && !credits.is_empty();
    let is_wanted = (has_any && shows_layers) || shows_credits || cameras.iter().any(|own| own.marginalia.is_some());
    let ground = footing.0.as_ref().or(ground.0.as_ref()).filter(|_| is_wanted);
    glyphs.take_if(|glyphs| glyphs.system_fonts != system_fonts.count());

    let mut sheets = Vec::new();
    for mut camera in cameras.iter_mut().filter(|own| own.camera.is_active) {
        let Some(ground) = ground.filter(|_| camera.view.is_active && *camera.ground != ViewGround::Hidden) else {
            (*camera.mesh, *camera.annotations) = default();
            continue;
        };
        let glyphs = glyphs.get_or_insert_with(|| Glyphs::new(&system_fonts, &gpu));
        if sheets.is_empty() {
            glyphs.fonts.begin_pass(text_options(&gpu));
        }
        // Every tile of a poster sets the whole sheet, and shows its own part.
        let view = &camera.view.whole();
        let shows = |visibility, render_layers| shows_layers && view.shows(visibility, render_layers);
        let credits = credits
            .iter()
            .filter(|&(_, visibility, render_layers)| shows_credits && view.shows(visibility, render_layers));
        let mut credits: Vec<&str> =
            credits.map(|(Credit(text), ..)| text.trim()).filter(|text| !text.is_empty()).collect();
        credits.sort_unstable();
        credits.dedup();
        let layers: Vec<_> = layers.iter().filter(|layer| shows(layer.visibility, layer.render_layers)).collect();
        let of_layers = layers.iter().map(|layer| NamedLegend { name: layer.name, parts: layer.legend() });
        let others = other_legends.iter().filter(|&(.., visibility, render_layers)| shows(visibility, render_layers));
        let others = others.map(|(Legend(parts), name, ..)| NamedLegend { name, parts });
        let legends = of_layers.chain(others).filter(|_| settings.legend).collect();
        let sight = Sight { view, ground: &***ground, layers, credits, marginalia: camera.marginalia, legends };

        let step_s = match camera.step {
            None => time.delta_secs().min(LONGEST_STEP_S),
            Some(FadeStep::Seconds(seconds)) => *seconds,
            Some(FadeStep::Cut) => {
                camera.annotations.fades = default();
                f32::INFINITY
            }
        };
        let (pixel_scale, size) = (view.pixel_scale as f32, (view.size_px / view.pixel_scale).as_vec2());
        let area = epaint::Rect::from_min_size(epaint::Pos2::ZERO, size.to_array().into());
        let fonts = glyphs.fonts.with_pixels_per_point(pixel_scale);
        let mut sheet = Sheet { area, pixel_scale, shapes: Vec::new(), fonts };
        let (labels, is_at_rest) = sight.paint(&mut sheet, &mut glyphs.sizes, &mut camera.annotations, step_s / FADE_S);
        if !is_at_rest && camera.step.is_none() {
            activity.report_animation();
        }
        sheets.push((labels, sheet.shapes, camera.view, camera.mesh));
    }
    let Some(glyphs) = glyphs.as_mut() else { return };
    // The atlas may have grown for a later camera, so all are set before any is tessellated.
    if let Some(change) = glyphs.fonts.font_image_delta() {
        glyphs.atlas = Some(Atlas::updated(glyphs.atlas.take(), &gpu, &change));
    }
    for (labels, shapes, view, mut mesh) in sheets {
        *mesh = glyphs.mesh(labels, shapes, view);
    }
}
