//! Saves the map's part of the window as `drape-1.png` in the working folder, or under the next free number.

use std::error::Error;
use std::io::Cursor;
use std::path::PathBuf;

use bevy::camera::Viewport;
use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::window::RequestRedraw;
use drape_data::FileError;
use drape_data::output::Output;
use drape_render::{Activity, DrapeCamera};

use crate::actions::{Action, on_action};
use crate::files::PendingWrites;
use crate::layout::UiSystems;

const JOB_LABEL: &str = "Taking a screenshot";

/// The part of the window that a pending [`Screenshot`] is to be cropped to.
#[derive(Component)]
struct Crop(Viewport);

pub fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (
            request_screenshot.run_if(on_action(Action::Screenshot)).in_set(UiSystems::Actions),
            stay_awake.run_if(any_with_component::<Screenshot>).in_set(UiSystems::Jobs),
        ),
    );
}

fn request_screenshot(camera: Single<&Camera, With<DrapeCamera>>, mut commands: Commands) {
    if let Some(viewport) = &camera.viewport {
        commands.spawn((Screenshot::primary_window(), Crop(viewport.clone()))).observe(save_screenshot);
    }
}

/// Keeps the window drawing, because the picture comes back from the GPU only some frames later.
fn stay_awake(mut activity: ResMut<Activity>) {
    activity.report(JOB_LABEL);
}

fn save_screenshot(
    captured: On<ScreenshotCaptured>,
    crops: Query<&Crop>,
    activity: Res<Activity>,
    mut writes: ResMut<PendingWrites>,
    mut redraw: MessageWriter<RequestRedraw>,
) {
    let Ok(Crop(viewport)) = crops.get(captured.entity) else {
        return;
    };
    let viewport = viewport.clone();
    let window = captured.image.clone();
    let path = free_path(&writes);
    writes.start(&activity, JOB_LABEL, path, move |path| {
        let png = encode_png(window, &viewport).map_err(|error| FileError::new(path, error))?;
        Output::new(path, false)?.write(&png)?;
        Ok(Vec::new())
    });
    redraw.write(RequestRedraw);
}

/// Returns the first numbered name that neither exists nor is about to be written.
fn free_path(writes: &PendingWrites) -> PathBuf {
    let mut paths = (1..).map(|number| PathBuf::from(format!("drape-{number}.png")));
    paths.find(|path| !path.exists() && !writes.contains(path)).unwrap_or_default()
}

fn encode_png(window: Image, viewport: &Viewport) -> Result<Vec<u8>, Box<dyn Error>> {
    let Viewport { physical_position: corner, physical_size: size, .. } = viewport;
    let picture = window.try_into_dynamic()?.crop_imm(corner.x, corner.y, size.x, size.y).to_rgb8();
    let mut png = Cursor::new(Vec::new());
    picture.write_to(&mut png, image::ImageFormat::Png)?;
    Ok(png.into_inner())
}
