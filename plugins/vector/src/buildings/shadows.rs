//! The shadow map of the buildings under drape's own sun.
//!
//! Each camera has one map, which is finest round the point that the camera looks at. Nothing in it moves, so it is
//! redrawn only when the camera has gone some way. It holds just the faces that are turned away from the sun. No lit
//! face is in it, so none can shadow itself.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use drape_render::{Box3, Gpu, Heights, ShadowMap, Shared, View};
use wgpu::{TextureFormat, TextureUsages};

use super::build::Buildings;

/// The side of the map. Must match `light.wgsl`.
const MAP_TEXELS: u32 = 4096;
/// The map reaches the hyperbolic sine of this many radii from its centre. Must match `light.wgsl`.
const MAP_REACH: f64 = 3.4;
pub const MAP_FORMAT: TextureFormat = TextureFormat::Depth16Unorm;
/// With a smaller radius, the map's projection would visibly bend the shadow of a long wall.
const MIN_RADIUS_M: f64 = 150.0;
/// The map is redrawn when its ideal centre or radius has changed by this fraction of the radius.
const MAX_DRIFT: f64 = 0.2;

/// The map of the shadows that buildings cast under drape's own sun, for one camera in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct ViewBuildingShadows(pub Option<ShadowMap>);

/// A shadow map, and whether it has been drawn.
#[derive(Clone)]
pub struct ShadowTarget {
    pub map: ShadowMap,
    /// Set by the render world, because a frame can be prepared and then never drawn.
    is_drawn: Arc<AtomicBool>,
}

impl ShadowTarget {
    pub fn is_drawn(&self) -> bool {
        self.is_drawn.load(Ordering::Relaxed)
    }

    /// Returns true once, to the frame that must draw the map.
    pub fn claim(&self) -> bool {
        !self.is_drawn.swap(true, Ordering::Relaxed)
    }

    /// Whether buildings in a box may cast a shadow within the map.
    pub fn reaches(&self, bounds: Box3) -> bool {
        bounds.footprint().distance(self.map.centre.xy()) < 1.5 * MAP_REACH.sinh() * self.map.radius_m
    }
}

/// The disc of ground in which a map's texels are finest.
#[derive(Clone, Copy)]
struct MapFocus {
    /// With its height exaggerated.
    centre: DVec3,
    radius_m: f64,
}

impl MapFocus {
    fn for_view(view: &View, ground: &(dyn Heights + 'static)) -> Self {
        let extent = ground.extent();
        let ground_z = |position: DVec3| {
            let height_m = ground.height_m(position.xy().clamp(extent.min, extent.max));
            height_m.unwrap_or_else(|| ground.range_m(extent)[0]) * view.exaggeration
        };
        let clearance_m = (view.eye.z - ground_z(view.eye)).abs();
        let [_, _, forward] = view.axes;
        // Roughly where the line of sight meets the ground, but no further ahead than twice the clearance.
        let centre = view.eye + forward.with_z(0.0) * clearance_m / (-forward.z).max(0.5);
        let radius_m = view.orthographic_range_m.map_or(clearance_m, |range_m| 0.4 * range_m);
        Self { centre: centre.with_z(ground_z(centre)), radius_m: radius_m.max(MIN_RADIUS_M) }
    }
}

/// A map, and what it was made for.
struct CachedMap {
    target: ShadowTarget,
    /// These are weak, so that the map of an inactive camera does not keep a despawned layer in memory.
    layers: Vec<Weak<Buildings>>,
    exaggeration: f64,
    focal_px: f64,
}

impl CachedMap {
    fn is_valid_for(&self, view: &View, focus: MapFocus, layers: &[&Shared<Buildings>]) -> bool {
        let map = &self.target.map;
        let drift_m = map.centre.distance(focus.centre).max((map.radius_m - focus.radius_m).abs());
        drift_m < MAX_DRIFT * focus.radius_m
            && map.sun == view.sun
            && self.exaggeration == view.exaggeration
            && self.focal_px == view.focal_px
            && self.layers.iter().map(Weak::as_ptr).eq(layers.iter().map(|layer| Arc::as_ptr(&layer.0)))
    }
}

/// The shadow map that a camera keeps from frame to frame.
#[derive(Component, Default)]
pub struct ShadowCache(Option<CachedMap>);

impl ShadowCache {
    /// Returns the map for the buildings of `layers`, or `None` if they cast no shadows in this view.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        view: &View,
        ground: &(dyn Heights + 'static),
        layers: &[&Shared<Buildings>],
    ) -> Option<&ShadowTarget> {
        let previous = self.0.take();
        if layers.is_empty() || !view.has_builtin_shadows() || view.sun.altitude_deg <= 0.0 {
            return None;
        }
        let focus = MapFocus::for_view(view, ground);
        let texture = match previous {
            Some(cached) if cached.is_valid_for(view, focus, layers) => return Some(&self.0.insert(cached).target),
            Some(outdated) => outdated.target.map.texture,
            None => create_texture(gpu),
        };

        let bounds = layers.iter().map(|layer| layer.bounds()).fold(Box3::EMPTY, Box3::union).scaled(view.scale());
        let map = ShadowMap {
            texture,
            centre: focus.centre,
            radius_m: focus.radius_m,
            // The range goes below the buildings, for the ground that their shadows fall on.
            heights_m: [bounds.min.z - 50.0, bounds.max.z + 1.0],
            sun: view.sun,
        };
        let cached = CachedMap {
            target: ShadowTarget { map, is_drawn: default() },
            layers: layers.iter().map(|layer| Arc::downgrade(&layer.0)).collect(),
            exaggeration: view.exaggeration,
            focal_px: view.focal_px,
        };
        Some(&self.0.insert(cached).target)
    }
}

fn create_texture(gpu: &Gpu) -> wgpu::TextureView {
    let size = UVec2::splat(MAP_TEXELS.min(gpu.device.limits().max_texture_dimension_2d));
    let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
    gpu.texture(size, MAP_FORMAT, usage, 1).create_view(&default())
}
