//! The frames that are drawn before a timed flight, to keep one-off costs out of its times.

use bevy_drape::capture::{Studio, StudioError};
use drape_render::Pose;
use drape_scene::Document;
use drape_style::OverlayMethod;

/// Switches the scene to `overlay`, waits for all that it needs at `pose`, and draws one frame.
pub fn draw_first_frame(studio: &mut Studio, overlay: OverlayMethod, pose: Pose) -> Result<(), StudioError> {
    studio.world_mut().resource_mut::<Document>().settings.overlay = Some(overlay);
    studio.look(pose);
    studio.settle()?;
    studio.draw()?;
    Ok(())
}

/// Draws a few frames from along the flight, because a driver compiles each pipeline when it is first used.
///
/// `pose_at` returns the camera's pose at a fraction of the flight, from 0 to 1.
pub fn warm_up(studio: &mut Studio, pose_at: impl Fn(f64) -> Pose) -> Result<(), StudioError> {
    for fraction in [0.25, 0.5, 0.75, 1.0] {
        studio.look(pose_at(fraction));
        studio.draw()?;
    }
    Ok(())
}
