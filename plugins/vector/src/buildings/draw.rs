//! Draws a camera's buildings.
//!
//! They go over the finished ground, so no paint lands on them. Only on a DEM under the app's lights do they come
//! before the paint, since those lights reach them through its composite.

use std::sync::Arc;

use bevy::math::DMat4;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bytemuck::{Pod, Zeroable};
use drape_render::{
    Bindings, DataTexture, OVER, PassKind, Passes, PipelineSpec, ResolvedTarget, ShadowBindings, Target, View,
    ViewPass, ViewPassParam,
};
use drape_shaders::BUILDINGS;
use drape_terrain::{GroundLight, ViewGround, ViewGroundLight};
use wgpu::{CompareFunction, RenderPass, StoreOp, TextureFormat};

use crate::build::snapshot::LayerResources;
use crate::buildings::BatchDraw;
use crate::buildings::mesh::CORNER;
use crate::buildings::shadows::{ShadowCasting, ViewBuildingShadows};
use crate::mesh::lattice::LayerUniform;

const DEPTH: TextureFormat = TextureFormat::Depth32Float;

/// `Standing` in `buildings.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct StandingUniform {
    uv_from_metres: [f32; 4],
    uv_at_eye: [f32; 2],
    least_px: f32,
    padding: u32,
}

/// Some blocks of one layer.
#[derive(Clone)]
pub struct LayerDraw {
    batches: Vec<BatchDraw>,
    paints: DataTexture,
    uniform: LayerUniform,
    least_px: f64,
}

impl LayerDraw {
    pub(crate) fn new(layer: &LayerResources, uniform: LayerUniform, batches: Vec<BatchDraw>) -> Self {
        Self { batches, paints: layer.buildings.paints.clone(), uniform, least_px: layer.buildings.least_px }
    }

    /// The blocks that a camera sees.
    pub fn seen(layer: &LayerResources, uniform: LayerUniform, view: &View) -> Self {
        let batches = layer.buildings.select(view, layer.buildings.least_px, |bounds| view.may_see(bounds, 2.0));
        Self::new(layer, uniform, batches)
    }

    /// All that `buildings.wgsl` needs to place them, besides the view.
    pub(crate) fn bindings(&self, passes: &Passes, view: &View, light: Option<&GroundLight>) -> Bindings {
        let uv_from_map = light.map(|light| light.uv_from_map).unwrap_or_default();
        let standing = StandingUniform {
            uv_from_metres: uv_from_map.matrix2.as_mat2().to_cols_array(),
            uv_at_eye: uv_from_map.transform_point2(view.eye.xy()).as_vec2().into(),
            least_px: self.least_px as f32,
            padding: 0,
        };
        vec![(1, passes.uniform(self.uniform)), (3, self.paints.binding()), (5, passes.uniform(standing))]
    }

    pub(crate) fn draw(&self, pass: &mut RenderPass) {
        for BatchDraw { batch, index_count } in &self.batches {
            pass.set_vertex_buffer(0, batch.corners.slice(..));
            pass.set_index_buffer(batch.indices.slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(0..*index_count, 0, 0..1);
        }
    }
}

pub(crate) fn spec(vertex: &'static str, fragment: &'static str) -> PipelineSpec {
    PipelineSpec { buffer: Some(CORNER), ..PipelineSpec::new(BUILDINGS, vertex, fragment) }
}

#[derive(Default)]
pub struct BuildingList {
    pub seen: Vec<LayerDraw>,
    /// With those out of view, if anything casts shadows.
    pub casters: Vec<LayerDraw>,
    /// Drape's own shadow map, if it has to be drawn anew.
    pub casting: Option<ShadowCasting>,
}

/// What one camera draws of the buildings in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ViewBuildings(pub(crate) Arc<BuildingList>);

impl ViewBuildings {
    fn seen(&self) -> impl Iterator<Item = &LayerDraw> {
        self.0.seen.iter().filter(|layer| !layer.batches.is_empty())
    }

    /// Draws their depth into the shadow map of one of the app's lights.
    pub fn cast_shadow(&self, passes: &Passes, pass: &mut RenderPass, view: &View, light_from_world: DMat4) {
        for layer in &self.0.casters {
            let spec =
                view.shadow_caster_pipeline(spec("app_shadow_vertex", "").cull(wgpu::Face::Front), light_from_world);
            let mut bindings = layer.bindings(passes, view, None);
            bindings
                .extend([(0, passes.view_uniform(view)), (6, passes.uniform(view.light_from_eye(light_from_world)))]);
            passes.set_pipeline(pass, spec, bindings);
            layer.draw(pass);
        }
    }
}

fn takes_app_lights(camera: &ViewPass, ground: ViewGround) -> bool {
    camera.view.is_lit && ground == ViewGround::Dem
}

pub fn material_pass(camera: ViewPassParam, own: ViewQuery<(&ViewBuildings, &ViewGround)>, mut context: RenderContext) {
    let ((buildings, &ground), camera) = (own.into_inner(), camera.open());
    if buildings.seen().next().is_none() || !takes_app_lights(&camera, ground) {
        return;
    }
    let targets = [Target::NORMALS, Target::SURFACE].map(|target| ResolvedTarget::new(&camera, target));
    let colours = targets.each_ref().map(|target| Some(target.attachment(false)));
    camera.record(
        context.command_encoder(),
        PassKind::Buildings,
        &colours,
        Some(camera.depth.get_attachment(StoreOp::Store)),
        |pass| {
            let spec = spec("face_vertex", "material_fragment")
                .target(Target::NORMALS.format, None)
                .target(Target::SURFACE.format, None)
                .samples(camera.samples)
                .cull(wgpu::Face::Back)
                .depth(DEPTH, CompareFunction::Greater, true);
            for layer in buildings.seen() {
                let mut bindings = layer.bindings(&camera, camera.view, None);
                bindings.push((0, camera.scene_uniform.clone()));
                camera.set_pipeline(pass, spec.clone(), bindings);
                layer.draw(pass);
            }
        },
    );
}

pub fn shaded_pass(
    camera: ViewPassParam,
    own: ViewQuery<(&ViewBuildings, &ViewGround, &ViewGroundLight, &ViewBuildingShadows)>,
    reader: Res<ShadowBindings>,
    mut context: RenderContext,
) {
    let ((buildings, &ground, light, shadows), camera) = (own.into_inner(), camera.open());
    if buildings.seen().next().is_none() || takes_app_lights(&camera, ground) {
        return;
    }
    let (view, light, map) = (camera.view, light.0.as_ref(), shadows.0.as_ref());
    let (colours, depth) = ([Some(camera.target.get_color_attachment())], camera.depth.get_attachment(StoreOp::Store));
    camera.record(context.command_encoder(), PassKind::Buildings, &colours, Some(depth), |pass| {
        for layer in buildings.seen() {
            let mut bindings = layer.bindings(&camera, view, light);
            bindings.push((0, camera.scene_uniform.clone()));
            bindings.extend(reader.bindings(&camera, view, light.map(|light| &light.texture), map));
            let is_opaque = layer.uniform.opacity >= 1.0;
            let spec = spec("face_vertex", "face_fragment")
                .target(camera.format, (!is_opaque).then_some(OVER))
                .samples(camera.samples)
                .cull(wgpu::Face::Back)
                .depth(DEPTH, CompareFunction::GreaterEqual, true)
                .switch("IS_PLAIN", view.is_plain)
                .switch("HAS_GROUND_SHADOWS", light.is_some())
                .switch("HAS_BUILDING_SHADOWS", map.is_some());
            // Of a translucent layer only the nearest faces show, so their depth goes first.
            for spec in (!is_opaque).then(|| spec.clone().without_colour_writes()).into_iter().chain([spec]) {
                camera.set_pipeline(pass, spec, bindings.clone());
                layer.draw(pass);
            }
        }
    });
}
