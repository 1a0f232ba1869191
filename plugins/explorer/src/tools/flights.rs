//! The Flights tab: bookmarks, and the flight through them.

use bevy::prelude::*;
use bevy_drape_core::scene::{Flight, camera_at, pose_of};
use bevy_egui::egui;
use drape_render::{Ground, Pose};
use drape_scene::{Bookmark, Camera, Document, FlightFile};

use crate::actions::{Action, Purpose};
use crate::edits::Edits;
use crate::layout::{Layout, OpenTab, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::notices::Notices;
use crate::widgets::{button, section};

const SECONDS_PER_BOOKMARK: f64 = 4.0;

pub fn plugin(app: &mut App) {
    let show = show.run_if(resource_equals(OpenTab(Tab::Flights))).in_set(UiSystems::Tabs);
    app.add_systems(Update, (show, act.in_set(UiSystems::Actions)));
}

fn act(
    mut actions: MessageReader<Action>,
    mut document: Edits,
    pose: Single<&Pose>,
    ground: Res<Ground>,
    mut navigator: ResMut<Navigator>,
    mut notices: ResMut<Notices>,
    mut tab: ResMut<OpenTab>,
) {
    let Document { bookmarks, dem, .. } = &mut *document;
    for action in actions.read() {
        match (action, &ground.0) {
            (Action::Bookmark, _) => {
                let Camera { eye, target } = camera_at(**pose, &dem.frame);
                bookmarks.push(Bookmark { name: format!("View {}", bookmarks.len() + 1), eye, target });
                tab.0 = Tab::Flights;
            }
            (Action::Play, Some(ground)) if bookmarks.len() > 1 => {
                let poses: Vec<_> = bookmarks.iter().map(|bookmark| pose_of(bookmark.camera(), &dem.frame)).collect();
                navigator
                    .play(Flight::through(&poses, ground.0.clone()), SECONDS_PER_BOOKMARK * (poses.len() - 1) as f64);
            }
            (Action::Play, _) => notices.status = "A flight needs two bookmarks or more".into(),
            (Action::Write(Purpose::Flight, path), _) => {
                notices.report_written(path, FlightFile::write(bookmarks, path).map(|()| Vec::new()));
            }
            _ => {}
        }
    }
}

fn bookmark_list(ui: &mut egui::Ui, document: &mut Document, navigator: &mut Navigator) {
    let (mut raised, mut removed) = (None, None);
    for (index, bookmark) in document.bookmarks.iter_mut().enumerate() {
        ui.horizontal(|ui| {
            ui.add(egui::TextEdit::singleline(&mut bookmark.name).desired_width(160.0));
            if ui.button("Go").clicked() {
                navigator.fly_to(pose_of(bookmark.camera(), &document.dem.frame));
            }
            if button(ui, "⬆", "Move it up", index > 0) {
                raised = Some(index);
            }
            if button(ui, "🗙", "Remove it", true) {
                removed = Some(index);
            }
        });
    }
    if let Some(index) = raised {
        document.bookmarks.swap(index - 1, index);
    }
    if let Some(index) = removed {
        document.bookmarks.remove(index);
    }
}

fn show(
    mut layout: ResMut<Layout>,
    mut document: Edits,
    ground: Res<Ground>,
    mut navigator: ResMut<Navigator>,
    mut actions: MessageWriter<Action>,
) {
    layout.fill_tab(Tab::Flights, |ui| {
        section(ui, "Bookmarks");
        bookmark_list(ui, &mut document, &mut navigator);
        let can_fly = document.bookmarks.len() > 1;
        if !can_fly {
            ui.weak("Bookmark two views or more to fly through them.");
        }
        ui.horizontal(|ui| {
            for (name, action, is_enabled) in [
                ("Add this view", Action::Bookmark, true),
                ("Play", Action::Play, can_fly),
                ("Save flight…", Action::Choose(Purpose::Flight), can_fly),
            ] {
                if ui.add_enabled(is_enabled, egui::Button::new(name)).clicked() {
                    actions.write(action);
                }
            }
        });
        ui.separator();
        section(ui, "Built-in flights");
        ui.horizontal(|ui| {
            for name in Flight::NAMES {
                if ui.button(name).clicked()
                    && let Some(ground) = &ground.0
                    && let Ok(flight) =
                        Flight::open(name.as_ref(), &document.loader, &document.dem.frame, ground.0.clone())
                {
                    navigator.play(flight, if name == "tour" { 50.0 } else { 12.0 });
                }
            }
        });
        ui.weak("Any move of your own takes over.");
    });
}
