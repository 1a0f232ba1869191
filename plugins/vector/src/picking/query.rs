//! The system parameter through which an app asks about the ground and the features on it.

use std::cmp::Reverse;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::{Features, Value};
use drape_render::{DrapeSettings, Ground, Heights, Shared, View, map_from_world, world_from_map};

use super::build::PickingIndex;
use super::picker::Picker;
use super::raised::{RaisedHit, pick_building, pick_elevated};
use crate::base_heights::{GroundMeshes, RayCastsRequested};
use crate::drawn::{DrawnLayer, DrawnLayerQuery};
use crate::layer::Layer;
use crate::paint::LayerOrder;
use crate::style::ResolvedStyle;

/// A point on the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroundPoint {
    /// The point in map coordinates: metres east, north and up, before exaggeration.
    pub position: DVec3,
    /// The point in Bevy's world space, where it is drawn.
    pub translation: Vec3,
    /// The ground's normal in Bevy's world space, after exaggeration.
    pub normal: Dir3,
}

/// A feature that a [`DrapeQuery`] has found.
#[derive(Clone)]
pub struct FeatureHit {
    /// The entity of the feature's [`Layer`].
    pub layer: Entity,
    /// The index of the feature in that layer, as [`Focus`](crate::Focus) takes it.
    pub index: u32,
    /// The point of the ground that was queried. For a building or an elevated feature, it is the ground directly below
    /// or above the hit.
    pub ground: GroundPoint,
    features: Shared<Features>,
}

impl FeatureHit {
    /// The feature's value of one attribute, or `None` if the layer has no field of that name.
    pub fn attribute(&self, name: &str) -> Option<&Value> {
        self.features.column(name).map(|column| column.get(self.index as usize))
    }

    /// The name and value of each of the feature's attributes.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.features.columns.iter().map(|column| (&*column.name, column.get(self.index as usize)))
    }
}

impl std::fmt::Debug for FeatureHit {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("FeatureHit").field("layer", &self.layer).field("index", &self.index).finish_non_exhaustive()
    }
}

#[derive(QueryData)]
struct Pickable {
    entity: Entity,
    layer: &'static Layer,
    index: &'static PickingIndex,
    drawn: DrawnLayerQuery,
    visibility: &'static InheritedVisibility,
    render_layers: Option<&'static RenderLayers>,
}

/// Turns indexing on when a system with a [`DrapeQuery`] is initialised, so that other apps pay nothing for it.
struct EnableIndexing;

impl FromWorld for EnableIndexing {
    fn from_world(world: &mut World) -> Self {
        world.init_resource::<RayCastsRequested>();
        Self
    }
}

/// A system parameter that finds the ground and the features on it, as they were in the last frame.
///
/// Every method returns `None` until the terrain has loaded. A DEM answers from its heights. A `Terrain::external`
/// answers from the `Mesh3d`s that receive its paint, without skinning or morphing.
///
/// ```
/// use bevy::prelude::*;
/// use drape_render::DrapeCamera;
/// use drape_vector::picking::DrapeQuery;
///
/// #[derive(Component)]
/// struct Walker;
///
/// fn keep_on_ground(drape: DrapeQuery, mut walkers: Query<&mut Transform, With<Walker>>) {
///     for mut transform in &mut walkers {
///         if let Some(ground) = drape.ground_under(transform.translation) {
///             transform.translation = ground.translation;
///         }
///     }
/// }
///
/// fn name_hovered_feature(drape: DrapeQuery, window: Single<&Window>, camera: Single<Entity, With<DrapeCamera>>) {
///     if let Some(hit) = window.cursor_position().and_then(|cursor| drape.pick(*camera, cursor)) {
///         info!("{:?}", hit.attribute("name"));
///     }
/// }
/// # bevy::ecs::system::assert_is_system(keep_on_ground);
/// # bevy::ecs::system::assert_is_system(name_hovered_feature);
/// ```
#[derive(SystemParam)]
pub struct DrapeQuery<'w, 's> {
    ground: Res<'w, Ground>,
    meshes: Res<'w, GroundMeshes>,
    settings: Res<'w, DrapeSettings>,
    layers: Query<'w, 's, Pickable>,
    views: Query<'w, 's, &'static View>,
    _enable_indexing: Local<'s, EnableIndexing>,
}

impl DrapeQuery<'_, '_> {
    /// The ground at a position on the map, given in metres east and north.
    pub fn ground_at(&self, place: DVec2) -> Option<GroundPoint> {
        if !place.is_finite() {
            return None;
        }
        let ground = self.ground.0.as_ref()?;
        if ground.has_known_heights() {
            return self.point_on_dem(&***ground, place);
        }
        let [_, highest_m] = ground.range_m(ground.extent());
        self.cast_map_ray(place.extend(highest_m + 1.0), DVec3::NEG_Z)
    }

    /// The ground directly below or above a point in Bevy's world space.
    pub fn ground_under(&self, translation: Vec3) -> Option<GroundPoint> {
        self.ground_at(map_from_world(translation).truncate())
    }

    /// The first point at which a ray in Bevy's world space meets the ground.
    pub fn cast_ray(&self, ray: Ray3d) -> Option<GroundPoint> {
        let [start, step] = self.to_map_ray(ray);
        self.cast_map_ray(start, step)
    }

    /// The feature at the point where a ray in Bevy's world space meets the ground.
    ///
    /// The topmost visible layer that has a feature there is used. Within it, a point wins over a line, and a line over
    /// a polygon. Points and lines count within `reach_m` metres. A building in the ray's way wins over all of these.
    pub fn feature_under(&self, ray: Ray3d, reach_m: f64) -> Option<FeatureHit> {
        let [start, step] = self.to_map_ray(ray);
        let ground = self.cast_map_ray(start, step);
        let to_ground = ray_distance_to(ground, start, step);
        let is_shown = |layer: &PickableItem| layer.visibility.get();

        let building = self.nearest_raised(is_shown, |layer| {
            pick_building(layer, start, step, None).filter(|hit| hit.ray_distance <= to_ground)
        });
        if let Some((_, hit)) = building {
            return Some(hit);
        }
        let ground = ground?;
        self.topmost(ground, is_shown, |picker, style| picker.pick_within(ground.position.truncate(), reach_m, style))
    }

    /// The feature that a `DrapeCamera` shows at a position in its viewport, in logical pixels from the top left.
    ///
    /// Points and lines count within six pixels. Elevated features and buildings win over those on the ground.
    pub fn pick(&self, camera: Entity, viewport_position: Vec2) -> Option<FeatureHit> {
        let view = self.views.get(camera).ok()?;
        let heights = self.ground.0.as_ref()?;
        let pixel = viewport_position.as_dvec2() * view.pixel_scale;
        let (start, step) = view.ray(pixel);
        let ground = self.cast_map_ray(start, step);
        let to_ground = ray_distance_to(ground, start, step);
        let is_shown = |layer: &PickableItem| view.shows(layer.visibility, layer.render_layers);

        let building = self.nearest_raised(is_shown, |layer| {
            pick_building(layer, start, step, Some(view)).filter(|hit| hit.ray_distance <= to_ground)
        });
        let to_first_surface = building.as_ref().map_or(to_ground, |&(ray_distance, _)| ray_distance);
        let elevated = self.nearest_raised(is_shown, |layer| pick_elevated(layer, view, pixel, to_first_surface));
        if let Some((_, hit)) = elevated.or(building) {
            return Some(hit);
        }
        let ground = ground?;
        self.topmost(ground, is_shown, |picker, style| picker.pick(ground.position, view, &***heights, style))
    }

    /// Runs `pick` on each shown layer. Returns the hit that is nearest along the ray, with its distance.
    fn nearest_raised(
        &self,
        is_shown: impl Fn(&PickableItem) -> bool,
        pick: impl Fn(&DrawnLayer) -> Option<RaisedHit>,
    ) -> Option<(f64, FeatureHit)> {
        let hits = self.layers.iter().filter(is_shown).filter_map(|pickable| {
            let layer = pickable.drawn.get()?;
            let raised = pick(&layer)?;
            let hit = FeatureHit {
                layer: pickable.entity,
                index: raised.feature,
                ground: self.ground_at(raised.position.truncate())?,
                features: layer.snapshot.features.clone(),
            };
            Some((raised.ray_distance, hit))
        });
        hits.min_by(|(a, _), (b, _)| a.total_cmp(b))
    }

    /// Runs `pick` on the shown layers from the top down, and returns the first hit.
    fn topmost(
        &self,
        ground: GroundPoint,
        is_shown: impl Fn(&PickableItem) -> bool,
        pick: impl Fn(&Picker, Option<&ResolvedStyle>) -> Option<u32>,
    ) -> Option<FeatureHit> {
        let mut layers: Vec<_> = self.layers.iter().filter(is_shown).collect();
        layers.sort_by_key(|pickable| Reverse(LayerOrder::new(pickable.layer.order, pickable.entity)));
        layers.into_iter().find_map(|pickable| {
            let index = pickable.index.with_picker(pickable.layer, |picker| pick(picker, pickable.drawn.style()))?;
            Some(FeatureHit { layer: pickable.entity, index, ground, features: pickable.layer.features().clone() })
        })
    }

    /// The start of a ray in map coordinates, and the step along it that is one unit long in Bevy's world.
    fn to_map_ray(&self, ray: Ray3d) -> [DVec3; 2] {
        [ray.origin, *ray.direction].map(|vector| map_from_world(vector) / self.settings.scale())
    }

    /// Like [`DrapeQuery::cast_ray`], for a ray in map coordinates.
    fn cast_map_ray(&self, start: DVec3, step: DVec3) -> Option<GroundPoint> {
        if !start.is_finite() || !step.is_finite() {
            return None;
        }
        let ground = self.ground.0.as_ref()?;
        if ground.has_known_heights() {
            return self.point_on_dem(&***ground, ground.intersect(start, step)?.truncate());
        }
        let scale = self.settings.scale();
        let [origin, direction] = [start, step].map(|vector| world_from_map(vector * scale).as_vec3());
        let ray = Ray3d::new(origin, Dir3::new(direction).ok()?);
        let hit = self.meshes.cast_ray(ray, ground.bounding_box(ground.extent()).scaled(scale))?;
        Some(GroundPoint { position: map_from_world(hit.point) / scale, translation: hit.point, normal: hit.normal })
    }

    fn point_on_dem(&self, ground: &(dyn Heights + 'static), point: DVec2) -> Option<GroundPoint> {
        let height_m = ground.finest_height_nonblocking_m(point)?;
        let scale = self.settings.scale();
        let step_m = ground.span_m() * 1e-6;
        let slope_along = |axis: DVec2| {
            let one_sided = |step_m: f64| {
                let neighbour_m = ground.finest_height_nonblocking_m(point + axis * step_m)?;
                Some((neighbour_m - height_m) / step_m)
            };
            // At the edge of the DEM, only one side has a height.
            one_sided(step_m).or_else(|| one_sided(-step_m)).unwrap_or(0.0) * scale.z
        };
        let normal = world_from_map(DVec3::new(-slope_along(DVec2::X), -slope_along(DVec2::Y), 1.0));
        let position = point.extend(height_m);
        Some(GroundPoint {
            position,
            translation: world_from_map(position * scale).as_vec3(),
            normal: Dir3::new(normal.as_vec3()).ok()?,
        })
    }
}

/// The distance along a ray to where it meets the ground, in multiples of `step`. It is infinite if it does not.
fn ray_distance_to(ground: Option<GroundPoint>, start: DVec3, step: DVec3) -> f64 {
    ground.map_or(f64::INFINITY, |ground| ground.position.distance(start) / step.length())
}
