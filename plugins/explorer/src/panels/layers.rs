//! The list of layers, and the settings of the whole scene.

use bevy_egui::egui::{self, Slider};
use drape_gis::format_count;

use super::{form, row, section, slider, style};
use crate::actions::Action;
use crate::desk::Desk;
use crate::dialog::Purpose;

pub fn show(ui: &mut egui::Ui, desk: &mut Desk) {
    let position = |desk: &Desk| desk.document.items.iter().position(|item| Some(item.id) == desk.session.chosen);
    if position(desk).is_none() {
        desk.session.chosen = desk.document.items.last().map(|item| item.id);
    }
    let mut zooms = false;
    for item in desk.document.items.iter_mut().rev() {
        ui.horizontal(|ui| {
            let mut is_visible = !item.entry.hidden;
            ui.checkbox(&mut is_visible, "");
            item.entry.hidden = !is_visible;
            let size = item.features().map_or("an image".into(), |own| {
                format!("{} features, {} vertices", format_count(own.count), format_count(own.paths.vertex_count()))
            });
            let name = ui.add(egui::Button::selectable(desk.session.chosen == Some(item.id), item.name()).truncate());
            let name = name.on_hover_text(
                format!("{}\n{size}\n{}", item.entry.source.display(), item.content.notes().join("\n")).trim(),
            );
            zooms |= name.double_clicked();
            if name.clicked() {
                desk.session.chosen = Some(item.id);
            }
        });
    }
    let (at, count) = (position(desk), desk.document.items.len());
    ui.horizontal(|ui| {
        let mut button = |name: &str, hint: &str, is_enabled| {
            ui.add_enabled(is_enabled, egui::Button::new(name)).on_hover_text(hint).clicked()
        };
        if button("Add…", "Or drop files on the window", true) {
            desk.session.actions.push(Action::Ask(Purpose::Open));
        }
        let Some(at) = at else { return };
        if button("⬆", "Move it up", at + 1 < count) {
            desk.document.items.swap(at, at + 1);
        }
        if button("⬇", "Move it down", at > 0) {
            desk.document.items.swap(at, at - 1);
        }
        if button("Zoom to", "Show the whole layer", true) || zooms {
            let whole = desk.framing(desk.document.items[at].content.bounds());
            desk.session.pilot.fly_to(*desk.pose, whole);
        }
        if button("Remove", "Its file stays", true) {
            let removed = desk.document.items.remove(at);
            desk.session.selection.take_if(|selection| selection.item == removed.id);
        }
    });
    if let Some(at) = position(desk) {
        ui.separator();
        style::show(ui, &mut desk.document.items[at]);
    }

    ui.separator();
    section(ui, "Scene");
    let (own, applied) = (&mut desk.document.settings, &desk.gauges.settings);
    form(ui, "scene", |ui| {
        row(ui, "Exaggeration", |ui| {
            slider(ui, &mut own.exaggeration, 1.0, |value| {
                Slider::new(value, 0.1..=20.0).logarithmic(true).max_decimals(2).suffix("×")
            });
        });
        row(ui, "Sun from", |ui| {
            slider(ui, &mut own.sun_azimuth, applied.sun_azimuth_deg.into(), |value| {
                Slider::new(value, 0.0..=360.0).integer().suffix("°")
            });
        });
        row(ui, "Sun height", |ui| {
            slider(ui, &mut own.sun_altitude, applied.sun_altitude_deg.into(), |value| {
                Slider::new(value, 5.0..=90.0).integer().suffix("°")
            });
        });
        let mut legend = applied.legend;
        if row(ui, "Legend", |ui| ui.checkbox(&mut legend, "").changed()) {
            own.legend = Some(legend);
        }
    });
}
