//! Records a camera's buildings, and their shadows.
//!
//! Buildings are drawn over the finished ground, so no paint lands on them. The exception is a DEM under the app's
//! lights. Those lights are applied in the composite, so there the buildings are drawn before the paint.

use std::sync::Arc;

use bevy::math::DMat4;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bytemuck::{Pod, Zeroable};
use drape_render::{
    Bindings, DataTexture, OVER, PassKind, Passes, PassesParam, PipelineSpec, ResolvedTarget, ShadowBindings, Target,
    View, ViewPass, ViewPassParam, cleared_depth,
};
use drape_shaders::BUILDINGS;
use drape_terrain::{GroundLight, ViewGround, ViewGroundLight};
use wgpu::{CompareFunction, Face, RenderPass, StoreOp, TextureFormat};

use super::build::{BatchDraw, Buildings};
use super::mesh::BuildingVertex;
use super::shadows::{MAP_FORMAT, ShadowTarget, ViewBuildingShadows};
use crate::paint::LayerUniform;

const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;

/// Matches `Buildings` in `buildings.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BuildingsUniform {
    light_uv_from_metres: [f32; 4],
    light_uv_at_eye: [f32; 2],
    min_size_px: f32,
    padding: u32,
}

/// Some of the buildings of one layer.
pub struct LayerDraw {
    batches: Vec<BatchDraw>,
    paints: DataTexture,
    uniform: LayerUniform,
    min_size_px: f64,
}

impl LayerDraw {
    pub fn new(buildings: &Buildings, uniform: LayerUniform, batches: Vec<BatchDraw>) -> Self {
        Self { batches, paints: buildings.paints.clone(), uniform, min_size_px: buildings.min_size_px }
    }

    /// The bindings that every vertex shader of `buildings.wgsl` needs, except for the view.
    fn bindings(&self, passes: &Passes, view: &View, light: Option<&GroundLight>) -> Bindings {
        let uv_from_map = light.map(|light| light.uv_from_map).unwrap_or_default();
        let buildings = BuildingsUniform {
            light_uv_from_metres: uv_from_map.matrix2.as_mat2().to_cols_array(),
            light_uv_at_eye: uv_from_map.transform_point2(view.eye.xy()).as_vec2().into(),
            min_size_px: self.min_size_px as f32,
            padding: 0,
        };
        vec![(1, passes.uniform(self.uniform)), (3, self.paints.binding()), (5, passes.uniform(buildings))]
    }

    fn draw(&self, pass: &mut RenderPass) {
        for BatchDraw { batch, index_count } in &self.batches {
            pass.set_vertex_buffer(0, batch.vertices.slice(..));
            pass.set_index_buffer(batch.indices.slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(0..*index_count, 0, 0..1);
        }
    }
}

#[derive(Default)]
pub struct BuildingDraws {
    /// One for each visible layer that has buildings, even if none of them is in view.
    pub in_view: Vec<LayerDraw>,
    /// The buildings to draw into shadow maps, including those out of view. Empty if no map is drawn in this frame.
    pub casters: Vec<LayerDraw>,
    /// The shadow map of drape's own sun, if it has to be redrawn.
    pub shadow_target: Option<ShadowTarget>,
}

/// What one camera draws of the buildings in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ViewBuildings(pub(super) Arc<BuildingDraws>);

impl ViewBuildings {
    /// Whether any layer that the camera shows has buildings.
    pub(crate) fn has_layers(&self) -> bool {
        !self.0.in_view.is_empty()
    }

    fn layers_in_view(&self) -> impl Iterator<Item = &LayerDraw> {
        self.0.in_view.iter().filter(|layer| !layer.batches.is_empty())
    }

    /// Draws the buildings' depth into the shadow map of one of the app's lights.
    pub fn cast_shadow(&self, passes: &Passes, pass: &mut RenderPass, view: &View, light_from_world: DMat4) {
        for layer in &self.0.casters {
            let spec = view
                .shadow_caster_pipeline(building_pipeline("app_shadow_vertex", "").cull(Face::Front), light_from_world);
            let mut bindings = layer.bindings(passes, view, None);
            bindings.push((0, passes.view_uniform(view)));
            bindings.push((6, passes.uniform(view.light_from_eye(light_from_world))));
            passes.set_pipeline(pass, spec, bindings);
            layer.draw(pass);
        }
    }
}

fn building_pipeline(vertex: &'static str, fragment: &'static str) -> PipelineSpec {
    PipelineSpec { buffer: Some(BuildingVertex::LAYOUT), ..PipelineSpec::new(BUILDINGS, vertex, fragment) }
}

fn is_lit_by_app(camera: &ViewPass, ground: ViewGround) -> bool {
    camera.view.is_lit && ground == ViewGround::Dem
}

/// Redraws the shadow map of drape's own sun, if it is out of date.
pub fn shadow_pass(passes: PassesParam, camera: ViewQuery<(&ViewBuildings, &View)>, mut context: RenderContext) {
    let (ViewBuildings(draws), view) = camera.into_inner();
    let Some(target) = &draws.shadow_target else { return };
    if !target.claim() {
        return;
    }
    // The map is mirrored, so culling back faces removes those that the sun shines on.
    let spec = building_pipeline("shadow_vertex", "")
        .cull(Face::Back)
        .depth(MAP_FORMAT, CompareFunction::Greater, true)
        .switch("IS_ORTHOGRAPHIC", view.orthographic_range_m.is_some());
    let passes = passes.open();
    let depth = cleared_depth(&target.map.texture);
    passes.record(context.command_encoder(), PassKind::Shadows, &[], Some(depth), |pass| {
        for layer in &draws.casters {
            let mut bindings = layer.bindings(&passes, view, None);
            bindings.push((0, passes.view_uniform(view)));
            bindings.push((12, target.map.uniform(&passes, view)));
            passes.set_pipeline(pass, spec.clone(), bindings);
            layer.draw(pass);
        }
    });
}

/// Writes the buildings' colours and normals, for the app's lights to shade in the composite.
pub fn material_pass(
    camera: ViewPassParam,
    view: ViewQuery<(&ViewBuildings, &ViewGround)>,
    mut context: RenderContext,
) {
    let (buildings, &ground) = view.into_inner();
    let camera = camera.open();
    if buildings.layers_in_view().next().is_none() || !is_lit_by_app(&camera, ground) {
        return;
    }
    let spec = building_pipeline("face_vertex", "material_fragment")
        .target(Target::NORMALS.format, None)
        .target(Target::SURFACE.format, None)
        .samples(camera.samples)
        .cull(Face::Back)
        .depth(DEPTH_FORMAT, CompareFunction::Greater, true);
    let targets = [Target::NORMALS, Target::SURFACE].map(|target| ResolvedTarget::new(&camera, target));
    let colours = targets.each_ref().map(|target| Some(target.attachment(false)));
    let depth = camera.depth.get_attachment(StoreOp::Store);
    camera.record(context.command_encoder(), PassKind::Buildings, &colours, Some(depth), |pass| {
        for layer in buildings.layers_in_view() {
            let mut bindings = layer.bindings(&camera, camera.view, None);
            bindings.push((0, camera.scene_uniform.clone()));
            camera.set_pipeline(pass, spec.clone(), bindings);
            layer.draw(pass);
        }
    });
}

/// Draws the buildings into the camera's colours, shaded by drape's own sun.
pub fn shaded_pass(
    camera: ViewPassParam,
    view: ViewQuery<(&ViewBuildings, &ViewGround, &ViewGroundLight, &ViewBuildingShadows)>,
    shadow_bindings: Res<ShadowBindings>,
    mut context: RenderContext,
) {
    let (buildings, &ground, ground_light, shadows) = view.into_inner();
    let camera = camera.open();
    if buildings.layers_in_view().next().is_none() || is_lit_by_app(&camera, ground) {
        return;
    }
    let view = camera.view;
    let light = ground_light.0.as_ref();
    let shadow_map = shadows.0.as_ref();
    let colours = [Some(camera.target.get_color_attachment())];
    let depth = camera.depth.get_attachment(StoreOp::Store);
    camera.record(context.command_encoder(), PassKind::Buildings, &colours, Some(depth), |pass| {
        for layer in buildings.layers_in_view() {
            let mut bindings = layer.bindings(&camera, view, light);
            bindings.push((0, camera.scene_uniform.clone()));
            bindings.extend(shadow_bindings.bindings(&camera, view, light.map(|light| &light.texture), shadow_map));

            let is_translucent = layer.uniform.opacity < 1.0;
            let spec = building_pipeline("face_vertex", "face_fragment")
                .target(camera.format, is_translucent.then_some(OVER))
                .samples(camera.samples)
                .cull(Face::Back)
                .depth(DEPTH_FORMAT, CompareFunction::GreaterEqual, true)
                .switch("IS_PLAIN", view.is_plain)
                .switch("HAS_GROUND_SHADOWS", light.is_some())
                .switch("HAS_BUILDING_SHADOWS", shadow_map.is_some());
            // Only the nearest faces of a translucent layer should show, so its depth is drawn first.
            if is_translucent {
                camera.set_pipeline(pass, spec.clone().without_colour_writes(), bindings.clone());
                layer.draw(pass);
            }
            camera.set_pipeline(pass, spec, bindings);
            layer.draw(pass);
        }
    });
}
