//! Labels and the legend. They are laid out by an egui context of their own and drawn in the camera's
//! own passes, so the window, `render` and `capture` show the same.

mod fonts;
mod labels;
mod legend;
mod pass;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_resource::ExtractResourcePlugin;
use bevy_egui::egui;
use drape_lod::Layer;
use drape_overlay::{PreparedLayer, Style};
use drape_view::{DrapePasses, DrapeSettings, DrapeSystems, Gpu, Ground, OverlayMethod, View};

pub use self::fonts::SystemFonts;
use self::labels::Labels;
use self::pass::{AnnotationMesh, Atlas};

/// Draws the labels and the legend that the layers' styles ask for.
pub struct AnnotationsPlugin;

impl Plugin for AnnotationsPlugin {
    fn build(&self, app: &mut App) {
        app.register_required_components::<Layer, Labels>()
            .init_resource::<AnnotationMesh>()
            .init_resource::<SystemFonts>();
        let (prepare, lay_out) =
            ((labels::prepare, fonts::find).in_set(DrapeSystems::Build), lay_out.in_set(DrapeSystems::Queue));
        app.add_systems(PostUpdate, (prepare, lay_out).run_if(resource_exists::<Gpu>));
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app.add_systems(Core3d, pass::annotations_pass.in_set(DrapePasses::Annotations));
        app.add_plugins(ExtractResourcePlugin::<AnnotationMesh>::default());
    }
}

/// The start of `text`, with spaces for its line breaks and other control characters.
fn one_line(text: &str, most_letters: usize) -> String {
    text.chars().take(most_letters).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}

#[derive(Default)]
struct Typesetter {
    context: egui::Context,
    atlas: Atlas,
    fonts: usize,
}

fn lay_out(
    layers: Query<(&Layer, &Style, &Visibility, &Labels, &PreparedLayer, Option<&Name>)>,
    (view, ground, settings, fonts): (Res<View>, Res<Ground>, Res<DrapeSettings>, Res<SystemFonts>),
    gpu: Res<Gpu>,
    mut typesetter: Local<Typesetter>,
    mut ink: ResMut<AnnotationMesh>,
) {
    let is_shown = !settings.plain && settings.overlay != OverlayMethod::None;
    let mut layers: Vec<_> = layers.iter().filter(|layer| is_shown && layer.2 != Visibility::Hidden).collect();
    layers.sort_by_key(|layer| std::cmp::Reverse(layer.0.order));
    let keys = layers.iter().filter(|_| settings.legend).filter_map(|&(_, style, _, _, draped, name)| {
        let (field, legend) = (style.colour_by.as_ref()?, draped.styled()?.legend.as_ref()?);
        Some((name.map_or(field.clone(), |name| format!("{name}: {field}")), legend))
    });
    let (keys, anchors): (Vec<_>, Vec<_>) =
        (keys.collect(), layers.iter().flat_map(|layer| layer.3.anchors()).collect());
    let Some(ground) = ground.0.as_ref().filter(|_| !keys.is_empty() || !anchors.is_empty()) else {
        *ink = default();
        return;
    };

    let (Typesetter { context, atlas, fonts: installed }, scale) = (&mut *typesetter, view.pixel_scale as f32);
    fonts.install(context, installed);
    let area =
        egui::Rect::from_min_size(egui::Pos2::ZERO, view.size_px.as_vec2().to_array().map(|side| side / scale).into());
    let mut input = egui::RawInput { screen_rect: Some(area), ..default() };
    input.viewports.entry(input.viewport_id).or_default().native_pixels_per_point = Some(scale);
    let mut output = context.run_ui(input, |ui| {
        let taken = legend::paint(ui.painter(), area, &keys);
        labels::paint(ui.painter(), area, taken, &anchors, &view, &*ground.0);
    });
    atlas.update(&gpu, &mut output.textures_delta);
    *ink = AnnotationMesh::new(atlas, context.tessellate(output.shapes, scale));
}
