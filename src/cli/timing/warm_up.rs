//! The steps of a timed flight that `drape capture` and `drape bench` share.

use bevy_drape::{Studio, StudioError};
use drape_render::Pose;
use drape_scene::Document;
use drape_style::OverlayMethod;
use drape_vector::OverlayMemory;

use super::run::{FrameRecord, Run};

/// Changes to an overlay, waits for all that it needs at `pose`, and draws that.
pub fn draw_first_frame(studio: &mut Studio, overlay: OverlayMethod, pose: Pose) -> Result<(), StudioError> {
    studio.world_mut().resource_mut::<Document>().settings.overlay = Some(overlay);
    studio.look(pose);
    studio.settle()?;
    studio.draw().map(drop)
}

/// A driver compiles each pipeline on first use. A few frames from along the way keep that out of the times.
/// `pose_at` is given shares of the way.
pub fn warm_up(studio: &mut Studio, pose_at: impl Fn(f64) -> Pose) -> Result<(), StudioError> {
    for share in [0.25, 0.5, 0.75, 1.0] {
        studio.look(pose_at(share));
        studio.draw()?;
    }
    Ok(())
}

/// The run that has just been flown.
pub fn finished_run(studio: &Studio, overlay: OverlayMethod, frames: Vec<FrameRecord>) -> Run {
    Run { overlay, frames, gpu_bytes: studio.world().resource::<OverlayMemory>().0 }
}
