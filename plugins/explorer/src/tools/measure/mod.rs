//! The length and the elevation profile of a drawn or picked line.

mod profile;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32};
use drape_data::format_length;
use drape_render::Activity;
use drape_vector::Highlight;
use egui_plot::{Line, Points};

use self::profile::{Profile, ProfileReader, Totals};
use crate::actions::Action;
use crate::canvas::Canvas;
use crate::edits::Opened;
use crate::layout::UiSystems;
use crate::widgets::still_plot;

const COLOUR: Color32 = Color32::from_rgb(255, 120, 40);
const MOST_PLOTTED: usize = 800;

#[derive(Resource, Default)]
pub struct Measure {
    line: Vec<DVec2>,
    is_drawing: bool,
}

impl Measure {
    /// The profile of a line that is already there.
    pub fn of(line: Vec<DVec2>) -> Self {
        Self { line, is_drawing: false }
    }

    /// Whether clicks on the canvas add to the line.
    pub fn is_drawing(&self) -> bool {
        self.is_drawing
    }
}

#[derive(Component)]
struct MeasuredLine;

pub fn plugin(app: &mut App) {
    app.world_mut().spawn(MeasuredLine);
    app.init_resource::<Measure>().add_systems(
        Update,
        (
            (|mut measure: ResMut<Measure>| *measure = default())
                .run_if(on_message::<Opened>)
                .in_set(UiSystems::Canvas),
            (draw_line, show_profile).chain().in_set(UiSystems::CanvasTools),
            act.in_set(UiSystems::Actions),
            highlight.run_if(resource_changed::<Measure>).in_set(UiSystems::Finish),
        ),
    );
}

fn act(mut actions: MessageReader<Action>, mut measure: ResMut<Measure>) {
    for action in actions.read() {
        match action {
            Action::Measure => *measure = Measure { line: Vec::new(), is_drawing: !measure.is_drawing },
            Action::Cancel => *measure = default(),
            _ => {}
        }
    }
}

fn highlight(measure: Res<Measure>, entity: Single<Entity, With<MeasuredLine>>, mut commands: Commands) {
    let colour = Srgba::from_u8_array(COLOUR.to_array());
    commands.entity(*entity).insert(Highlight { chains: vec![measure.line.clone()].into(), colour });
}

fn draw_line(canvas: If<Res<Canvas>>, mut measure: ResMut<Measure>) {
    if !measure.is_drawing {
        return;
    }
    canvas.response.clone().on_hover_cursor(egui::CursorIcon::Crosshair);
    if let Some(position) = canvas.click().and_then(|at| canvas.ground_at(at)) {
        measure.line.push(position.truncate());
    }
    if canvas.response.secondary_clicked() {
        measure.is_drawing = false;
    }
    for &corner in &measure.line {
        canvas.dot(corner, COLOUR);
    }
}

/// Returns the point that the pointer is at.
fn plot(ui: &mut egui::Ui, Profile { points, alongs_m }: &Profile) -> Option<DVec3> {
    let plotted = |index: usize| [alongs_m[index], points[index].z];
    let last = points.len() - 1;
    let line: Vec<_> = (0..last).step_by(points.len().div_ceil(MOST_PLOTTED)).chain([last]).map(plotted).collect();
    let plot = still_plot("profile", 130.0)
        .x_axis_formatter(|mark, _| format_length(mark.value))
        .y_axis_formatter(|mark, _| format!("{:.0} m", mark.value));
    let shown = plot.show(ui, |plot| {
        plot.line(Line::new("Height", line).color(COLOUR).width(1.5).allow_hover(false));
        let pointer = plot.pointer_coordinate().filter(|_| plot.response().hovered())?;
        let index = alongs_m.partition_point(|&along_m| along_m < pointer.x).min(last);
        plot.points(Points::new("Pointer", vec![plotted(index)]).color(COLOUR).radius(3.5).allow_hover(false));
        Some(index)
    });
    let index = shown.inner?;
    shown.response.on_hover_text_at_pointer(format!(
        "{:.0} m high, at {}",
        points[index].z,
        format_length(alongs_m[index])
    ));
    Some(points[index])
}

fn show_profile(
    canvas: If<Res<Canvas>>,
    mut measure: ResMut<Measure>,
    mut activity: ResMut<Activity>,
    mut reader: Local<ProfileReader>,
) {
    if !measure.is_drawing && measure.line.len() < 2 {
        return;
    }
    let profile = reader.profile(&measure.line, &canvas.ground, &mut activity);
    let mut is_open = true;
    let window = egui::Window::new("Profile").collapsible(false).resizable(false).open(&mut is_open);
    let corner = canvas.area().left_top() + egui::vec2(12.0, 12.0);
    window.pivot(egui::Align2::LEFT_TOP).default_pos(corner).show(&canvas.response.ctx, |ui| {
        ui.set_width(420.0);
        if profile.points.len() < 2 {
            ui.label("Click along a line on the ground. A right click ends it.");
            return;
        }
        let Totals { on_map_m, over_ground_m, up_m, down_m } = profile.totals();
        let [on_map, over_ground, up, down] = [on_map_m, over_ground_m, up_m, down_m].map(format_length);
        ui.label(format!("{over_ground} over the ground, {on_map} on the map; {up} up, {down} down"));
        if let Some(probed) = plot(ui, profile) {
            canvas.dot(probed.truncate(), COLOUR);
        }
    });
    if !is_open {
        *measure = default();
    }
}
