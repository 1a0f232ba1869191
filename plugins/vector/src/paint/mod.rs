//! Records the draws that the features have queued. It knows none of their kinds.
//!
//! All layers are blended into one premultiplied target, the *paint*, which is then lit and laid over the ground once.
//! Compositing each layer over the scene would be simpler, but each would then have to be lit and masked separately.
//!
//! | Pass | Reads | Writes |
//! |---|---|---|
//! | ground depth | The camera's depth | One depth per pixel, of the ground alone |
//! | scatter | The ground's depth | The stroke mask of thin, distant lines, in a buffer |
//! | stroke mask | The ground's depth, and that buffer | The coverage and style of strokes, blended by their maximum |
//! | paint | The ground's depth, and the stroke mask | The paint |
//! | composite | The paint, and the ground's lighting | The camera's colours |
//! | over the scene | The camera's depth | Markers and elevated lines, into the camera's colours |
//!
//! The three in the middle know nothing of MSAA, of HDR, or of what else is in the scene.

mod composite;
mod ground;
mod indices;
mod list;
mod pass;
mod queue;
mod recorder;
mod screen_tiles;
mod texture;
mod uniform;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use drape_render::{DrapeCamera, DrapePasses, DrapeSystems, Gpu};

pub use self::ground::MarkedDepth;
pub use self::list::{PaintDraw, PaintList, Placement, SceneDraw, Technique, ViewPaint};
pub use self::queue::{DrawOrder, LayerOrder, LayerPart, ViewQueue};
pub use self::recorder::{MeshDraw, Recorder, draw_tiles, into_stroke_mask, scatter_buffer_bytes, tile_pipeline};
pub use self::screen_tiles::{ScreenTiles, screen_rect};
pub use self::texture::{GroundTexture, TEXTURE_SIZE_MULTIPLE};
pub use self::uniform::LayerUniform;

/// The steps of `DrapeSystems::Queue`, in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum QueueSystems {
    /// Requests and collects the pages of pyramids.
    StreamPages,
    /// Each feature adds its draws to each camera's [`ViewQueue`], in any order.
    Draws,
    /// Markers come last, because they need to know whether anything is painted over them.
    Markers,
    /// Sorts each [`ViewQueue`] into a [`ViewPaint`].
    Sort,
}

/// The parts of `DrapePasses::Overlay`, in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OverlayPasses {
    /// Draws the depth of the meshes that are marked as receiving paint, or as not receiving it.
    Marked,
    /// Draws the buildings that the app's lights shade in the composite.
    LitBuildings,
    /// Draws the layers into the paint.
    Paint,
    /// Lays the paint over the ground.
    Composite,
    /// Draws the buildings that drape shades itself.
    Buildings,
    /// Draws elevated lines, markers and wireframes.
    OverScene,
}

/// Sorts each camera's draws, records them into the paint, and lays that over the ground.
pub struct PaintPlugin;

impl Plugin for PaintPlugin {
    fn build(&self, app: &mut App) {
        let steps = (QueueSystems::StreamPages, QueueSystems::Draws, QueueSystems::Markers, QueueSystems::Sort);
        app.register_required_components::<DrapeCamera, ViewQueue>()
            .register_required_components::<DrapeCamera, ViewPaint>()
            .configure_sets(PostUpdate, steps.chain().in_set(DrapeSystems::Queue).run_if(resource_exists::<Gpu>))
            .add_systems(PostUpdate, queue::sort_draws.in_set(QueueSystems::Sort));

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        let passes = (
            OverlayPasses::Marked,
            OverlayPasses::LitBuildings,
            OverlayPasses::Paint,
            OverlayPasses::Composite,
            OverlayPasses::Buildings,
            OverlayPasses::OverScene,
        );
        render_app.configure_sets(Core3d, passes.chain().in_set(DrapePasses::Overlay)).add_systems(
            Core3d,
            (
                pass::paint_pass.in_set(OverlayPasses::Paint),
                composite::composite_pass.in_set(OverlayPasses::Composite),
                composite::over_scene_pass.in_set(OverlayPasses::OverScene),
            ),
        );
        app.add_plugins(ExtractComponentPlugin::<ViewPaint>::default());
    }

    fn finish(&self, app: &mut App) {
        if let Some(render_app) = app.get_sub_app_mut(RenderApp)
            && render_app.world().contains_resource::<Gpu>()
        {
            render_app.init_resource::<indices::IndexBuffers>();
        }
    }
}
