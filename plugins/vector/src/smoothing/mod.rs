//! Anti-aliases the edges that the other passes leave jagged.
//!
//! Lines, markers and far fills compute how much of a pixel they cover. Skylines and stencil volumes cannot, because a
//! pixel is either in or out. MSAA would fix both, at four times the cost of all the stencil work. A filter that finds
//! its edges in the colours would blur the lines. So edges are found where they arise, in the depth buffer and in a
//! target of region IDs, and only the pixels along them are blended, according to the shape of their steps.
//!
//! That is an estimate from one frame. When nothing moves, several jittered frames are averaged as well.

mod average;
mod edges;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use drape_render::DrapePasses;

/// Smooths skylines and the borders of near fills, and averages the frames of a still picture.
pub struct SmoothingPlugin;

impl Plugin for SmoothingPlugin {
    fn build(&self, app: &mut App) {
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        let passes = (edges::smooth_edges, average::average_frames);
        render_app.add_systems(Core3d, passes.chain().in_set(DrapePasses::Smoothing));
    }
}
