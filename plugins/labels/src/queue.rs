//! Sets each camera's legend and labels, and turns them into triangles.

use std::cmp::Reverse;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_render::{Activity, DrapeSettings, FadeStep, Gpu, Ground, View};
use drape_style::{Legend, OverlayMethod};
use drape_terrain::ViewGround;
use drape_vector::picking::Footing;

use crate::contents::{Annotated, Contents, NamedLegend};
use crate::decorations::Decorations;
use crate::fonts::SystemFonts;
use crate::glyphs::Glyphs;
use crate::pass::AnnotationMesh;
use crate::report::ViewAnnotations;

const FADE_S: f32 = 0.25;
/// After a rest, the time since the last frame says nothing.
const LONGEST_STEP_S: f32 = 0.1;

/// Whom the data of a layer or an image is from. Pictures that show it say so, as plain text.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default)]
pub struct Credit(pub String);

#[derive(QueryData)]
#[query_data(mutable)]
pub struct AnnotatedCamera {
    camera: &'static Camera,
    view: &'static View,
    ground: &'static ViewGround,
    step: Option<&'static FadeStep>,
    decorations: Option<&'static Decorations>,
    annotations: &'static mut ViewAnnotations,
    mesh: &'static mut AnnotationMesh,
}

/// Those of all that `view` shows, sorted, and each once.
fn credits_in<'a>(
    view: &View,
    credits: &'a Query<(&Credit, &InheritedVisibility, Option<&RenderLayers>)>,
) -> Vec<&'a str> {
    let shown = credits.iter().filter(|&(_, visibility, render_layers)| view.shows(visibility, render_layers));
    let mut texts: Vec<&str> = shown.map(|(Credit(text), ..)| text.trim()).filter(|text| !text.is_empty()).collect();
    texts.sort_unstable();
    texts.dedup();
    texts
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
    let is_wanted = (has_any && shows_layers) || shows_credits || cameras.iter().any(|own| own.decorations.is_some());
    let ground = footing.0.as_ref().or(ground.0.as_ref()).filter(|_| is_wanted);
    glyphs.take_if(|glyphs| !glyphs.has_all(&system_fonts));

    let mut sheets = Vec::new();
    for mut camera in cameras.iter_mut().filter(|own| own.camera.is_active) {
        let Some(ground) = ground.filter(|_| camera.view.is_active && *camera.ground != ViewGround::Hidden) else {
            (*camera.mesh, *camera.annotations) = default();
            continue;
        };
        let glyphs = glyphs.get_or_insert_with(|| Glyphs::new(&system_fonts, &gpu));
        if sheets.is_empty() {
            glyphs.begin_frame(&gpu);
        }
        // Every tile of a poster sets the whole sheet, and shows its own part.
        let view = &camera.view.whole_poster();
        let shows = |visibility, render_layers| shows_layers && view.shows(visibility, render_layers);
        let credits = if shows_credits { credits_in(view, &credits) } else { Vec::new() };
        let layers: Vec<_> = layers.iter().filter(|layer| shows(layer.visibility, layer.render_layers)).collect();
        let of_layers = layers.iter().map(|layer| NamedLegend { name: layer.name, parts: layer.legend() });
        let others = other_legends.iter().filter(|&(.., visibility, render_layers)| shows(visibility, render_layers));
        let others = others.map(|(Legend(parts), name, ..)| NamedLegend { name, parts });
        let legends = of_layers.chain(others).filter(|_| settings.legend).collect();
        let contents = Contents { view, ground: &***ground, layers, credits, decorations: camera.decorations, legends };

        let step_s = match camera.step {
            None => time.delta_secs().min(LONGEST_STEP_S),
            Some(FadeStep::Seconds(seconds)) => *seconds,
            Some(FadeStep::Cut) => {
                camera.annotations.fades = default();
                f32::INFINITY
            }
        };
        let (mut sheet, sizes) = glyphs.sheet(view);
        let (labels, is_at_rest) = contents.paint(&mut sheet, sizes, &mut camera.annotations, step_s / FADE_S);
        if !is_at_rest && camera.step.is_none() {
            activity.report_animation();
        }
        sheets.push((labels, sheet.shapes, camera.view, camera.mesh));
    }
    let Some(glyphs) = glyphs.as_mut() else { return };
    // The atlas may have grown for a later camera, so all are set before any is tessellated.
    glyphs.upload(&gpu);
    for (labels, shapes, view, mut mesh) in sheets {
        *mesh = glyphs.mesh(labels, shapes, view);
    }
}
