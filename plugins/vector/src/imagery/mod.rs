//! Drapes georeferenced images, and grids of measurements.
//!
//! An image that fits in memory is one texture. One that is streamed is a pyramid of pages. A grid is first coloured in
//! the background, and is then draped like any other image.

mod build;
mod draw;
mod grids;
mod queue;

use bevy::prelude::*;
use drape_render::{DrapeSystems, Gpu};

pub use self::build::Imagery;
pub use self::grids::GridLayer;
use crate::paint::QueueSystems;

/// Draws each [`Imagery`] and [`GridLayer`].
pub struct ImageryPlugin;

impl Plugin for ImageryPlugin {
    fn build(&self, app: &mut App) {
        let build = (grids::colour_grids, build::upload_images).chain().run_if(resource_exists::<Gpu>);
        app.add_systems(
            PostUpdate,
            (
                build.in_set(DrapeSystems::Build),
                build::stream_image_pages.in_set(QueueSystems::StreamPages),
                queue::queue_images.in_set(QueueSystems::Draws),
            ),
        );
    }
}
