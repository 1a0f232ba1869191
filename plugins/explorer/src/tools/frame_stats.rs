//! What a frame costs.

use std::collections::VecDeque;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::format_count;
use drape_scene::{Document, Item};
use drape_terrain::TerrainDraws;
use drape_vector::lod::ViewLevels;
use drape_vector::{OverlayMemory, ViewPaint};
use egui_plot::{Line, PlotPoints};

use crate::layout::{Layout, UiSystems};
use crate::navigation::Navigator;
use crate::theme::LEVEL_COLOURS;
use crate::widgets::{form, row, still_plot};

const FRAMES_PLOTTED: usize = 120;

#[derive(Resource, Default)]
struct FrameTimes {
    recent_ms: VecDeque<f32>,
    draws_always: bool,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<FrameTimes>().add_systems(Update, record.in_set(UiSystems::Work));
}

/// Only a frame that follows the last at once has a time.
fn record(mut times: ResMut<FrameTimes>, time: Res<Time<Real>>, navigator: Res<Navigator>, layout: Res<Layout>) {
    if times.draws_always || navigator.is_moving() {
        if times.recent_ms.len() == FRAMES_PLOTTED {
            times.recent_ms.pop_front();
        }
        times.recent_ms.push_back(time.delta_secs() * 1e3);
    }
    if times.draws_always {
        layout.context().request_repaint();
    }
}

#[derive(SystemParam)]
pub struct FrameCosts<'w, 's> {
    camera: Single<'w, 's, (&'static ViewLevels, &'static ViewPaint, &'static TerrainDraws)>,
    memory: Res<'w, OverlayMemory>,
    times: ResMut<'w, FrameTimes>,
}

impl FrameCosts<'_, '_> {
    /// The deferred overlay draws no pieces.
    pub fn show(&mut self, ui: &mut egui::Ui, document: &Document, has_pieces: bool) {
        let (levels, paint, terrain) = *self.camera;
        let layers = document.items.iter().filter_map(Item::features);
        let total = format_count(layers.map(|features| features.vertex_count()).sum::<usize>());
        form(ui, "costs", |ui| {
            let drawn = if has_pieces { format!("{} drawn, ", format_count(paint.vertices())) } else { String::new() };
            row(ui, "Vertices", |ui| ui.label(format!("{drawn}{total} in all")));
            let by_level = ["Full", "Medium", "Coarse"].into_iter().zip(LEVEL_COLOURS).zip(levels.counts.0);
            for ((name, colour), count) in by_level.filter(|_| has_pieces) {
                row(ui, name, |ui| ui.colored_label(colour, "⏺") | ui.label(format!("{} pieces", format_count(count))));
            }
            row(ui, "Terrain", |ui| ui.label(format!("{} triangles", format_count(terrain.triangles()))));
            row(ui, "GPU memory", |ui| ui.label(format!("{:.0} MB for the layers", self.memory.0 as f64 / 1e6)));
            row(ui, "Frame time", |ui| {
                ui.label(self.times.recent_ms.back().map_or("–".into(), |ms| format!("{ms:.1} ms")));
                ui.checkbox(&mut self.times.draws_always, "Keep drawing");
            });
        });
        ui.add_space(8.0);
        let line = Line::new("Frame time", PlotPoints::from_ys_f32(self.times.recent_ms.make_contiguous()));
        let plot = still_plot("frame times", 80.0).show_axes([false, true]).show_grid([false, true]).include_y(0.0);
        let plot = plot.include_y(20.0).y_axis_formatter(|mark, _| format!("{:.0} ms", mark.value));
        plot.show(ui, |plot| plot.line(line.color(LEVEL_COLOURS[2]).width(1.5)));
    }
}
