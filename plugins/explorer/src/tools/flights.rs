//! The Flights tab: the bookmarks, the flight through them, and the built-in flights.

use bevy::prelude::*;
use bevy_drape_core::scene::{Flight, camera_at, pose_of};
use bevy_egui::egui;
use drape_render::{Ground, Pose};
use drape_scene::{Bookmark, Camera, Document, FlightFile};

use crate::actions::{Action, FilePurpose};
use crate::edits::edit_document;
use crate::layout::{Layout, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::notices::Notices;
use crate::widgets::{button, section_title};

/// The time from one bookmark to the next.
const SECONDS_PER_BOOKMARK: f64 = 4.0;
/// The duration of the tour, which joins the other built-in flights.
const TOUR_SECONDS: f64 = 50.0;
/// The duration of every other built-in flight.
const BUILT_IN_FLIGHT_SECONDS: f64 = 12.0;

pub fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (
            show_tab.run_if(resource_equals(Tab::Flights)).in_set(UiSystems::Panels),
            handle_actions.in_set(UiSystems::Actions),
        ),
    );
}

fn handle_actions(
    mut actions: MessageReader<Action>,
    mut document: ResMut<Document>,
    pose: Single<&Pose>,
    ground: Res<Ground>,
    mut navigator: ResMut<Navigator>,
    mut notices: ResMut<Notices>,
    mut open_tab: ResMut<Tab>,
) {
    for action in actions.read() {
        match action {
            Action::AddBookmark => {
                let Camera { eye, target } = camera_at(**pose, &document.dem.frame);
                let name = format!("View {}", document.bookmarks.len() + 1);
                document.bookmarks.push(Bookmark { name, eye, target });
                *open_tab = Tab::Flights;
            }
            Action::PlayBookmarks => match &ground.0 {
                Some(ground) if document.bookmarks.len() > 1 => {
                    let to_pose = |bookmark: &Bookmark| pose_of(bookmark.camera(), &document.dem.frame);
                    let poses: Vec<_> = document.bookmarks.iter().map(to_pose).collect();
                    let duration_s = SECONDS_PER_BOOKMARK * (poses.len() - 1) as f64;
                    navigator.play(Flight::through(&poses, ground.0.clone()), duration_s);
                }
                _ => notices.status = "A flight needs at least two bookmarks".into(),
            },
            Action::Write(FilePurpose::SaveFlight, path) => {
                let result = FlightFile::write(&document.bookmarks, path);
                notices.report_write(path, result.map(|()| Vec::new()));
            }
            _ => {}
        }
    }
}

fn show_tab(
    mut layout: ResMut<Layout>,
    mut document: ResMut<Document>,
    ground: Res<Ground>,
    mut navigator: ResMut<Navigator>,
    mut actions: MessageWriter<Action>,
) {
    layout.show_tab(Tab::Flights, |ui| {
        section_title(ui, "Bookmarks");
        edit_document(&mut document, |document| bookmark_list(ui, document, &mut navigator));
        bookmark_buttons(ui, document.bookmarks.len() > 1, &mut actions);

        ui.separator();
        section_title(ui, "Built-in flights");
        ui.horizontal(|ui| {
            for name in Flight::NAMES {
                if ui.button(name).clicked()
                    && let Some(ground) = &ground.0
                    && let Ok(flight) =
                        Flight::open(name.as_ref(), &document.loader, &document.dem.frame, ground.0.clone())
                {
                    navigator.play(flight, if name == "tour" { TOUR_SECONDS } else { BUILT_IN_FLIGHT_SECONDS });
                }
            }
        });
        ui.weak("Move the camera yourself to stop a flight.");
    });
}

/// Draws a row for each bookmark, and returns whether the bookmarks changed.
fn bookmark_list(ui: &mut egui::Ui, document: &mut Document, navigator: &mut Navigator) -> bool {
    let mut was_renamed = false;
    let mut to_move_up = None;
    let mut to_remove = None;
    for (index, bookmark) in document.bookmarks.iter_mut().enumerate() {
        ui.horizontal(|ui| {
            was_renamed |= ui.add(egui::TextEdit::singleline(&mut bookmark.name).desired_width(160.0)).changed();
            if button(ui, "Go", "Fly to this view", true) {
                navigator.fly_to(pose_of(bookmark.camera(), &document.dem.frame));
            }
            if button(ui, "⬆", "Move this bookmark up", index > 0) {
                to_move_up = Some(index);
            }
            if button(ui, "🗙", "Remove this bookmark", true) {
                to_remove = Some(index);
            }
        });
    }
    if let Some(index) = to_move_up {
        document.bookmarks.swap(index - 1, index);
    }
    if let Some(index) = to_remove {
        document.bookmarks.remove(index);
    }
    was_renamed || to_move_up.is_some() || to_remove.is_some()
}

fn bookmark_buttons(ui: &mut egui::Ui, can_fly: bool, actions: &mut MessageWriter<Action>) {
    if !can_fly {
        ui.weak("Bookmark at least two views to fly through them.");
    }
    ui.horizontal(|ui| {
        if button(ui, "Add this view", "Bookmark the current view (B)", true) {
            actions.write(Action::AddBookmark);
        }
        if button(ui, "Play", "Fly through the bookmarks (P)", can_fly) {
            actions.write(Action::PlayBookmarks);
        }
        if button(ui, "Save flight…", "Write the bookmarks to a flight file", can_fly) {
            actions.write(Action::ChooseFile(FilePurpose::SaveFlight));
        }
    });
}
