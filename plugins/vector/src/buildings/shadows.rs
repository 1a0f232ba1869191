//! The shadows that buildings cast under drape's own sun.
//!
//! Each camera has one map, which is finest round what it looks at. Nothing in that moves, so it is drawn anew only
//! once the camera has gone some way. It holds the faces that are turned from the sun: no lit face is in it, and so none
//! can shadow itself.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Box3, Gpu, Heights, PassKind, PassesParam, ShadowMap, Shared, View, cleared_depth};
use wgpu::{CompareFunction, TextureFormat, TextureUsages};

use crate::build::snapshot::LayerResources;
use crate::buildings::draw::{LayerDraw, ViewBuildings, spec};
use crate::mesh::lattice::LayerUniform;

/// `light.wgsl` has these two as well.
const TEXELS: u32 = 4096;
const REACH: f64 = 3.4;
const FORMAT: TextureFormat = TextureFormat::Depth16Unorm;
/// Within a smaller radius the map would bend the shadow of a long wall.
const LEAST_RADIUS_M: f64 = 150.0;
/// The map serves until its centre or its radius should have changed by this share of the radius.
const MOST_DRIFT: f64 = 0.2;
/// A block that is smaller on screen casts no shadow that could be seen.
const LEAST_CASTER_PX: f64 = 2.0;

/// The map of the shadows that buildings cast under drape's own sun, for one camera in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ViewBuildingShadows(pub Option<ShadowMap>);

/// A map that is yet to be drawn.
#[derive(Clone)]
pub struct ShadowCasting {
    map: ShadowMap,
    /// Set by the frame that draws it, since frames may be prepared and never drawn.
    is_drawn: Arc<AtomicBool>,
}

/// A map, with what it was made for.
struct KeptMap {
    casting: ShadowCasting,
    layers: Vec<Shared<LayerResources>>,
    exaggeration: f64,
    focal_px: f64,
}

/// The map that a camera has.
#[derive(Component, Default)]
pub struct BuildingShadows(Option<KeptMap>);

/// Where the map should be finest, and within which radius.
fn focus(view: &View, ground: &(dyn Heights + 'static)) -> (DVec3, f64) {
    let extent = ground.extent();
    let ground_m = |place: DVec3| {
        let height_m = ground.height_m(place.xy().clamp(extent.min, extent.max));
        height_m.unwrap_or_else(|| ground.range_m(extent)[0]) * view.exaggeration
    };
    let (clearance_m, forward) = ((view.eye.z - ground_m(view.eye)).abs(), view.axes[2]);
    let centre = view.eye + forward.with_z(0.0) * clearance_m / (-forward.z).max(0.5);
    let radius_m = view.orthographic_range_m.map_or(clearance_m, |range_m| 0.4 * range_m);
    (centre.with_z(ground_m(centre)), radius_m.max(LEAST_RADIUS_M))
}

impl KeptMap {
    fn serves(&self, view: &View, (centre, radius_m): (DVec3, f64), layers: &[Shared<LayerResources>]) -> bool {
        let map = &self.casting.map;
        let drift_m = map.centre.distance(centre).max((map.radius_m - radius_m).abs());
        let is_alike = (map.sun, self.exaggeration, self.focal_px) == (view.sun, view.exaggeration, view.focal_px);
        is_alike && self.layers == layers && drift_m < MOST_DRIFT * radius_m
    }
}

impl BuildingShadows {
    /// The map for the buildings of `layers`, if they cast any shadows.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        view: &View,
        ground: &(dyn Heights + 'static),
        layers: Vec<Shared<LayerResources>>,
    ) -> Option<ShadowMap> {
        if layers.is_empty() || !view.has_builtin_shadows() || view.sun.altitude_deg <= 0.0 {
            self.0 = None;
            return None;
        }
        let (centre, radius_m) = focus(view, ground);
        if !self.0.as_ref().is_some_and(|kept| kept.serves(view, (centre, radius_m), &layers)) {
            let new_texture = || {
                let size = UVec2::splat(TEXELS.min(gpu.device.limits().max_texture_dimension_2d));
                let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
                gpu.texture(size, FORMAT, usage, 1).create_view(&default())
            };
            let texture = self.0.take().map_or_else(new_texture, |kept| kept.casting.map.texture);
            let all =
                layers.iter().map(|layer| layer.buildings.bounds()).fold(Box3::EMPTY, Box3::union).scaled(view.scale());
            let map =
                ShadowMap { texture, centre, radius_m, heights_m: [all.min.z - 50.0, all.max.z + 1.0], sun: view.sun };
            let casting = ShadowCasting { map, is_drawn: default() };
            self.0 = Some(KeptMap { casting, layers, exaggeration: view.exaggeration, focal_px: view.focal_px });
        }
        self.0.as_ref().map(|kept| kept.casting.map.clone())
    }

    /// The map, if it is still to be drawn.
    pub fn casting(&self) -> Option<ShadowCasting> {
        self.0.as_ref().map(|kept| kept.casting.clone()).filter(|casting| !casting.is_drawn.load(Relaxed))
    }
}

/// The blocks of a layer whose shadows may show, in view or not. For drape's own sun, those in the reach of its map.
pub fn casters(layer: &LayerResources, uniform: LayerUniform, view: &View, own: Option<&ShadowCasting>) -> LayerDraw {
    let is_in_reach = |bounds: Box3| {
        own.is_none_or(|ShadowCasting { map, .. }| {
            bounds.footprint().distance(map.centre.xy()) < 1.5 * REACH.sinh() * map.radius_m
        })
    };
    let least_px = layer.buildings.least_px.max(LEAST_CASTER_PX);
    LayerDraw::new(layer, uniform, layer.buildings.select(view, least_px, is_in_reach))
}

pub fn shadow_pass(passes: PassesParam, own: ViewQuery<(&ViewBuildings, &View)>, mut context: RenderContext) {
    let (ViewBuildings(list), view) = own.into_inner();
    let Some(ShadowCasting { map, .. }) = list.casting.as_ref().filter(|own| !own.is_drawn.swap(true, Relaxed)) else {
        return;
    };
    let passes = passes.open();
    passes.record(context.command_encoder(), PassKind::Shadows, &[], Some(cleared_depth(&map.texture)), |pass| {
        // The map is mirrored, so the faces that the sun sees are its back ones.
        let spec = spec("shadow_vertex", "").cull(wgpu::Face::Back).depth(FORMAT, CompareFunction::Greater, true);
        for layer in &list.casters {
            let mut bindings = layer.bindings(&passes, view, None);
            bindings.extend([(0, passes.view_uniform(view)), (12, map.uniform(&passes, view))]);
            passes.set_pipeline(
                pass,
                spec.clone().switch("IS_ORTHOGRAPHIC", view.orthographic_range_m.is_some()),
                bindings,
            );
            layer.draw(pass);
        }
    });
}
