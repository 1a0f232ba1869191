//! Shows a coarse picture of each large layer of a scene while it is being prepared.

use std::time::Duration;

use bevy::platform::time::Instant;
use bevy::prelude::*;
use drape_render::Shared;
use drape_scene::Preparation;
use drape_style::{LAYER_COLOURS, Style, premultiplied};
use drape_vector::Imagery;

const REDRAW_INTERVAL: Duration = Duration::from_millis(700);
const OPACITY: f32 = 0.5;

/// Stands in for a layer until it has been prepared.
#[derive(Component)]
pub(super) struct Preview {
    pub preparation: Shared<Preparation>,
    order: i32,
    drawn_at: Option<Instant>,
}

impl Preview {
    pub fn new(preparation: Shared<Preparation>, order: i32) -> Self {
        Self { preparation, order, drawn_at: None }
    }
}

pub(super) fn draw_previews(mut previews: Query<(Entity, &mut Preview, &Style)>, mut commands: Commands) {
    for (entity, mut preview, style) in &mut previews {
        if preview.drawn_at.is_some_and(|drawn_at| drawn_at.elapsed() <= REDRAW_INTERVAL) {
            continue;
        }
        let colour = style.fill.or(style.stroke).or(style.colour).map_or(LAYER_COLOURS[0], Srgba::from);
        let picture = preview.preparation.preview(premultiplied(colour.with_alpha(OPACITY)));
        commands.entity(entity).insert(Imagery { picture: picture.into(), order: preview.order, is_crisp: false });
        preview.drawn_at = Some(Instant::now());
    }
}
