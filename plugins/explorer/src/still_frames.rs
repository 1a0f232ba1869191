//! Antialiases the map once it stops changing.
//!
//! The window then draws a few more frames, each shifted by a fraction of a pixel, and the renderer shows their
//! average. The renderer cannot know by itself that nothing has changed, so this module counts the frames for it.

use bevy::prelude::*;
use bevy::render::view::screenshot::Screenshot;
use bevy::window::RequestRedraw;
use drape_render::{Activity, DrapeSettings, DrapeSystems, Inspection, StillFrame, View};
use drape_scene::Document;
use drape_vector::{Highlight, ThematicCover};

/// The inputs of a frame that are rewritten in every frame, so that only a comparison shows whether they changed.
#[derive(PartialEq)]
struct FrameInputs {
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
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
    cover: Res<ThematicCover>,
    document: Res<Document>,
    activity: Res<Activity>,
    changed_highlights: Query<(), Changed<Highlight>>,
    screenshots: Query<(), With<Screenshot>>,
    mut previous_inputs: Local<Option<FrameInputs>>,
    mut redraw: MessageWriter<RequestRedraw>,
) {
    let (view, mut still_frame) = camera.into_inner();
    let inputs =
        FrameInputs { view: view.clone(), settings: settings.clone(), inspection: inspection.clone(), cover: *cover };
    // A pending screenshot counts as activity, but does not change the picture.
    let is_loading = !activity.is_idle() && screenshots.is_empty();
    let has_changed = is_loading
        || document.is_changed()
        || !changed_highlights.is_empty()
        || previous_inputs.as_ref() != Some(&inputs);
    *previous_inputs = Some(inputs);

    // The index stops at `frame_count`, where the renderer adds no more frames to the finished average.
    let frame_count = settings.quality.still_frames();
    still_frame.0 = match still_frame.0 {
        _ if has_changed => None,
        None => Some(0),
        Some(index) => Some(frame_count.min(index + 1)),
    };
    if still_frame.0.is_none_or(|index| index + 1 < frame_count) {
        redraw.write(RequestRedraw);
    }
}
