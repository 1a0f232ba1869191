//! The measuring tool: the length and the elevation profile of a line that the user draws or selects.

mod profile;

use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32};
use drape_data::format_length;
use drape_render::Activity;
use drape_vector::Highlight;
use egui_plot::{Line, Points};

use self::profile::{Profile, ProfileCache};
use crate::actions::Action;
use crate::canvas::Canvas;
use crate::edits::FilesOpened;
use crate::layout::UiSystems;
use crate::widgets::static_plot;

const LINE_COLOUR: Color32 = Color32::from_rgb(255, 120, 40);
/// A longer profile is thinned to about this many points for the plot.
const MAX_PLOTTED_POINTS: usize = 800;

/// The line that is being measured.
#[derive(Resource, Default)]
pub struct Measurement {
    /// The vertices of the line, in map coordinates.
    line: Vec<DVec2>,
    is_drawing: bool,
}

impl Measurement {
    /// Returns a measurement of a finished line, such as a feature's.
    pub fn along(line: Vec<DVec2>) -> Self {
        Self { line, is_drawing: false }
    }

    /// Returns whether clicks on the map add vertices to the line, instead of selecting features.
    pub fn is_drawing(&self) -> bool {
        self.is_drawing
    }
}

/// Marks the entity whose [`Highlight`] draws the line on the ground.
#[derive(Component)]
struct MeasuredLine;

pub fn plugin(app: &mut App) {
    app.world_mut().spawn(MeasuredLine);
    app.init_resource::<Measurement>().add_systems(
        Update,
        (
            clear.run_if(on_message::<FilesOpened>).in_set(UiSystems::Canvas),
            (draw_line, show_profile).chain().in_set(UiSystems::CanvasTools),
            handle_actions.in_set(UiSystems::Actions),
            update_highlight.run_if(resource_changed::<Measurement>).in_set(UiSystems::Finish),
        ),
    );
}

fn clear(mut measurement: ResMut<Measurement>) {
    *measurement = Measurement::default();
}

fn handle_actions(mut actions: MessageReader<Action>, mut measurement: ResMut<Measurement>) {
    for action in actions.read() {
        match action {
            Action::ToggleMeasure => {
                *measurement = Measurement { line: Vec::new(), is_drawing: !measurement.is_drawing }
            }
            Action::Cancel => *measurement = Measurement::default(),
            _ => {}
        }
    }
}

fn update_highlight(measurement: Res<Measurement>, entity: Single<Entity, With<MeasuredLine>>, mut commands: Commands) {
    let colour = Srgba::from_u8_array(LINE_COLOUR.to_array());
    commands.entity(*entity).insert(Highlight { chains: vec![measurement.line.clone()].into(), colour });
}

/// While the user is drawing, adds a vertex for each click, and stops at a right click.
fn draw_line(canvas: If<Res<Canvas>>, mut measurement: ResMut<Measurement>) {
    if !measurement.is_drawing {
        return;
    }
    canvas.response.clone().on_hover_cursor(egui::CursorIcon::Crosshair);
    if let Some(position) = canvas.single_click().and_then(|point| canvas.ground_at(point)) {
        measurement.line.push(position.truncate());
    }
    if canvas.response.secondary_clicked() {
        measurement.is_drawing = false;
    }
    for &vertex in &measurement.line {
        canvas.draw_dot(vertex, LINE_COLOUR);
    }
}

fn show_profile(
    canvas: If<Res<Canvas>>,
    mut measurement: ResMut<Measurement>,
    mut activity: ResMut<Activity>,
    mut cache: Local<ProfileCache>,
) {
    if !measurement.is_drawing && measurement.line.len() < 2 {
        return;
    }
    let profile = cache.get(&measurement.line, &canvas.ground, &mut activity);
    let mut is_open = true;
    let window = egui::Window::new("Profile")
        .collapsible(false)
        .resizable(false)
        .pivot(egui::Align2::LEFT_TOP)
        .default_pos(canvas.area().left_top() + egui::vec2(12.0, 12.0))
        .open(&mut is_open);
    window.show(&canvas.response.ctx, |ui| {
        ui.set_width(420.0);
        if profile.points.len() < 2 {
            ui.label("Click on the ground to draw a line. Right-click to finish it.");
            return;
        }
        let totals = profile.totals();
        ui.label(format!(
            "{} over the ground, {} on the map; {} up, {} down",
            format_length(totals.surface_length_m),
            format_length(totals.horizontal_length_m),
            format_length(totals.ascent_m),
            format_length(totals.descent_m),
        ));
        if let Some(hovered) = plot_profile(ui, profile) {
            canvas.draw_dot(hovered.truncate(), LINE_COLOUR);
        }
    });
    if !is_open {
        *measurement = Measurement::default();
    }
}

/// Plots a profile of at least two points, and returns the map position of the point that the pointer is over.
fn plot_profile(ui: &mut egui::Ui, Profile { points, distances_m }: &Profile) -> Option<DVec3> {
    let plot_point = |index: usize| [distances_m[index], points[index].z];
    let last = points.len() - 1;
    let step = points.len().div_ceil(MAX_PLOTTED_POINTS);
    let curve: Vec<_> = (0..last).step_by(step).chain([last]).map(plot_point).collect();

    let plot = static_plot("profile", 130.0)
        .x_axis_formatter(|mark, _| format_length(mark.value))
        .y_axis_formatter(|mark, _| format!("{:.0} m", mark.value));
    let response = plot.show(ui, |plot| {
        plot.line(Line::new("Height", curve).color(LINE_COLOUR).width(1.5).allow_hover(false));
        if !plot.response().hovered() {
            return None;
        }
        let pointer = plot.pointer_coordinate()?;
        let index = distances_m.partition_point(|&distance_m| distance_m < pointer.x).min(last);
        plot.points(Points::new("Pointer", vec![plot_point(index)]).color(LINE_COLOUR).radius(3.5).allow_hover(false));
        Some(index)
    });

    let hovered = response.inner?;
    let tooltip = format!("Height {:.0} m, at {}", points[hovered].z, format_length(distances_m[hovered]));
    response.response.on_hover_text_at_pointer(tooltip);
    Some(points[hovered])
}
