//! Writes the scene's part of the window to the first free name in the working folder.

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

use crate::actions::{Action, on};
use crate::files::writes::Writes;
use crate::layout::UiSystems;

pub fn plugin(app: &mut App) {
    let take = take.run_if(on(Action::Screenshot)).in_set(UiSystems::Actions);
    app.add_systems(Update, (take, await_capture.in_set(UiSystems::Work)));
}

fn encode(window: Image, viewport: &Viewport) -> Result<Vec<u8>, Box<dyn Error>> {
    let (corner, size) = (viewport.physical_position, viewport.physical_size);
    let picture = window.try_into_dynamic()?.crop_imm(corner.x, corner.y, size.x, size.y).to_rgb8();
    let mut png = Cursor::new(Vec::new());
    picture.write_to(&mut png, image::ImageFormat::Png)?;
    Ok(png.into_inner())
}

fn take(camera: Single<&Camera, With<DrapeCamera>>, mut commands: Commands) {
    let Some(viewport) = camera.viewport.clone() else { return };
    let write = move |captured: On<ScreenshotCaptured>, mut writes: ResMut<Writes>, mut commands: Commands| {
        let is_free = |path: &PathBuf| !path.exists() && writes.paths().all(|taken| taken != path);
        let path = (1..).map(|number| PathBuf::from(format!("drape-{number}.png"))).find(is_free).unwrap_or_default();
        let (window, viewport) = (captured.image.clone(), viewport.clone());
        writes.start("Taking a screenshot", path.clone(), move || {
            let png = encode(window, &viewport).map_err(|error| FileError::new(&path, error))?;
            Output::new(&path, false)?.write(&png).map(|()| Vec::new())
        });
        commands.write_message(RequestRedraw);
    };
    commands.spawn(Screenshot::primary_window()).observe(write);
}

/// The picture comes back from the GPU some frames later.
fn await_capture(_pending: Populated<(), With<Screenshot>>, mut activity: ResMut<Activity>) {
    activity.report("Taking a screenshot");
}
