//! Once nothing changes, the window draws a few more frames, and shows their mean.

use bevy::prelude::*;
use bevy::render::view::screenshot::Screenshot;
use bevy::window::RequestRedraw;
use drape_render::{Activity, DrapeSettings, DrapeSystems, Inspection, StillFrame, View};
use drape_scene::Document;
use drape_vector::{Highlight, ThematicCover};

/// What the last frame showed.
#[derive(PartialEq)]
struct Shown {
    view: View,
    settings: DrapeSettings,
    inspection: Inspection,
    cover: ThematicCover,
}

pub fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, count_still_frames.after(DrapeSystems::Queue));
}

fn count_still_frames(
    camera: Single<(&View, &mut StillFrame)>,
    (settings, inspection, cover): (Res<DrapeSettings>, Res<Inspection>, Res<ThematicCover>),
    document: Res<Document>,
    activity: Res<Activity>,
    new_highlights: Query<(), Changed<Highlight>>,
    screenshots: Query<(), With<Screenshot>>,
    mut last: Local<Option<Shown>>,
    mut redraw: MessageWriter<RequestRedraw>,
) {
    let (view, mut still) = camera.into_inner();
    let shown =
        Some(Shown { view: view.clone(), settings: settings.clone(), inspection: inspection.clone(), cover: *cover });
    // A screenshot counts as work, but changes nothing.
    let is_working = !activity.is_idle() && screenshots.is_empty();
    let has_changed = is_working || document.is_changed() || !new_highlights.is_empty() || *last != shown;
    let count = settings.quality.still_frames();
    let next = still.0.map_or(0, |number| count.min(number + 1));
    still.0 = (!has_changed).then_some(next);
    *last = shown;
    if still.0.is_none_or(|number| number + 1 < count) {
        redraw.write(RequestRedraw);
    }
}
