//! Bookmarks, and the flight through them.

use bevy_egui::egui;
use drape_scene::Flight;

use super::section;
use crate::actions::Action;
use crate::desk::Desk;
use crate::dialog::Purpose;

pub fn show(ui: &mut egui::Ui, desk: &mut Desk) {
    section(ui, "Bookmarks");
    let (bookmarks, mut raised, mut removed) = (&mut desk.document.bookmarks, None, None);
    for (index, bookmark) in bookmarks.iter_mut().enumerate() {
        ui.horizontal(|ui| {
            ui.add(egui::TextEdit::singleline(&mut bookmark.name).desired_width(160.0));
            if ui.button("Go").clicked() {
                desk.session.pilot.fly_to(*desk.pose, Some(bookmark.pose(&desk.document.dem.frame)));
            }
            raised = ui
                .add_enabled(index > 0, egui::Button::new("⬆"))
                .on_hover_text("Move it up")
                .clicked()
                .then_some(index)
                .or(raised);
            removed = ui.button("🗙").on_hover_text("Remove it").clicked().then_some(index).or(removed);
        });
    }
    raised.into_iter().for_each(|index| bookmarks.swap(index - 1, index));
    removed.into_iter().for_each(|index| _ = bookmarks.remove(index));
    if bookmarks.len() < 2 {
        ui.weak("Bookmark two views or more to fly through them.");
    }
    let can_fly = bookmarks.len() > 1;
    ui.horizontal(|ui| {
        for (name, action, is_enabled) in [
            ("Add this view", Action::Bookmark, true),
            ("Play", Action::Play, can_fly),
            ("Save flight…", Action::Ask(Purpose::Flight), can_fly),
        ] {
            if ui.add_enabled(is_enabled, egui::Button::new(name)).clicked() {
                desk.session.actions.push(action);
            }
        }
    });
    ui.separator();
    section(ui, "GpuLayer-in flights");
    ui.horizontal(|ui| {
        for name in Flight::NAMES {
            if let Some(ground) = ui.button(name).clicked().then(|| desk.ground.clone()).flatten()
                && let Ok(flight) = Flight::open(name.as_ref(), &desk.document.dem, ground.0)
            {
                desk.session.pilot.play(flight, if name == "tour" { 50.0 } else { 12.0 });
            }
        }
    });
    ui.weak("Any move of your own takes over.");
}
