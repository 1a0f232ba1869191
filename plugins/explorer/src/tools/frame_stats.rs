//! The statistics in the Tuning tab: how much a frame draws, and how long recent frames took.

use std::collections::VecDeque;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::format_count;
use drape_scene::{Document, Item};
use drape_terrain::TerrainDraws;
use drape_vector::{OverlayMemory, ViewLevels, ViewPaint};
use egui_plot::{Line, PlotPoints};

use crate::form::Form;
use crate::layout::{Layout, UiSystems};
use crate::navigation::Navigator;
use crate::theme::LOD_COLOURS;
use crate::widgets::static_plot;

const PLOTTED_FRAMES: usize = 120;

#[derive(Resource, Default)]
struct FrameTimes {
    /// The times of the latest frames, with the newest last.
    recent_ms: VecDeque<f32>,
    /// Whether the window draws continuously, even when nothing changes.
    keeps_drawing: bool,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<FrameTimes>().add_systems(Update, record_frame_time.in_set(UiSystems::Jobs));
}

fn record_frame_time(
    mut times: ResMut<FrameTimes>,
    time: Res<Time<Real>>,
    navigator: Res<Navigator>,
    layout: Res<Layout>,
) {
    if times.keeps_drawing {
        layout.context().request_repaint();
    }
    // Otherwise the window may have slept since the last frame, and the time would include that.
    if times.keeps_drawing || navigator.is_moving() {
        if times.recent_ms.len() == PLOTTED_FRAMES {
            times.recent_ms.pop_front();
        }
        times.recent_ms.push_back(time.delta_secs() * 1e3);
    }
}

/// The data behind the statistics, for the system that draws the Tuning tab.
#[derive(SystemParam)]
pub struct FrameStats<'w, 's> {
    camera: Single<'w, 's, (&'static ViewLevels, &'static ViewPaint, &'static TerrainDraws)>,
    memory: Res<'w, OverlayMemory>,
    times: ResMut<'w, FrameTimes>,
}

impl FrameStats<'_, '_> {
    /// Draws the statistics. The deferred overlay draws no meshes, so with `is_deferred` their counts are left out.
    pub fn show(&mut self, ui: &mut egui::Ui, document: &Document, is_deferred: bool) {
        Form::show(ui, "frame stats", |form| {
            self.layer_rows(form, document, is_deferred);
            self.cost_rows(form);
        });
        ui.add_space(8.0);
        self.plot_frame_times(ui);
    }

    fn layer_rows(&self, form: &mut Form, document: &Document, is_deferred: bool) {
        let (levels, paint, _) = *self.camera;
        let layers = document.items.iter().filter_map(Item::features);
        let total = format_count(layers.map(|features| features.vertex_count()).sum());
        if is_deferred {
            form.row("Vertices", |ui| ui.label(format!("{total} in all")));
            return;
        }
        form.row("Vertices", |ui| ui.label(format!("{} drawn, {total} in all", format_count(paint.vertices()))));
        for (level, label) in ["Full detail", "Medium", "Coarse"].into_iter().enumerate() {
            form.row(label, |ui| {
                ui.colored_label(LOD_COLOURS[level], "⏺");
                ui.label(format!("{} pieces", format_count(levels.counts.0[level])));
            });
        }
    }

    fn cost_rows(&mut self, form: &mut Form) {
        let (.., terrain) = *self.camera;
        form.row("Terrain", |ui| ui.label(format!("{} triangles", format_count(terrain.triangles()))));
        form.row("GPU memory", |ui| ui.label(format!("{:.0} MB for the layers", self.memory.0 as f64 / 1e6)));
        form.row("Frame time", |ui| {
            ui.label(self.times.recent_ms.back().map_or("–".into(), |ms| format!("{ms:.1} ms")));
            ui.checkbox(&mut self.times.keeps_drawing, "Keep drawing")
                .on_hover_text("Draw frames even when nothing changes, to measure them");
        });
    }

    fn plot_frame_times(&mut self, ui: &mut egui::Ui) {
        let points = PlotPoints::from_ys_f32(self.times.recent_ms.make_contiguous());
        let line = Line::new("Frame time", points).color(LOD_COLOURS[2]).width(1.5);
        static_plot("frame times", 80.0)
            .show_axes([false, true])
            .show_grid([false, true])
            .include_y(0.0)
            .include_y(20.0)
            .y_axis_formatter(|mark, _| format!("{:.0} ms", mark.value))
            .show(ui, |plot| plot.line(line));
    }
}
