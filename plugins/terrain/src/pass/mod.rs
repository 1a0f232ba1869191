//! Draws the selected patches: for the camera, with the sky behind them, and into the shadow maps of the app's lights.
//!
//! The camera's ground is shaded by the [`deferred`] path where possible, and otherwise by the [`forward`] one.

mod deferred;
mod forward;
mod pipelines;
mod shadow;
mod surroundings;

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{ShadowBindings, ViewPassParam};

use self::pipelines::ShadowInputs;
use crate::draws::TerrainDraws;
use crate::shadows::ReceivedShadowMap;

pub fn terrain_pass(
    camera: ViewPassParam,
    view: ViewQuery<(&TerrainDraws, &ReceivedShadowMap)>,
    shadow_bindings: Res<ShadowBindings>,
    mut context: RenderContext,
) {
    let (TerrainDraws(Some(list)), ReceivedShadowMap(shadow_map)) = view.into_inner() else { return };
    let camera = camera.open();
    let shadows = ShadowInputs { bindings: &shadow_bindings, map: shadow_map.as_ref() };
    match list.deferred_page(&camera) {
        Some(page) => list.record_deferred(&camera, context.command_encoder(), page, shadows),
        None => list.record_forward(&camera, context.command_encoder(), shadows),
    }
}
