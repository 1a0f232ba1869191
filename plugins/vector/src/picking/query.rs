//! The questions themselves.

use std::cmp::Reverse;

use crate::lod::Layer;
use crate::{LayerResources, PreparedLayer, Styled};
use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::math::{DVec2, DVec3};
use bevy::prelude::*;
use drape_data::{Features, Value};
use drape_render::{DrapeSettings, Ground, Heights, Shared, View, map_from_world, world_from_map};

use crate::base_heights::meshes::GroundMeshes;
use crate::picking::build::{LayerIndex, QueriesWanted};
use crate::picking::picker::Picker;
use crate::picking::raised::{RaisedHit, aloft_near, building_under};

/// A point of the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroundPoint {
    /// In the map: metres east, north and up, before exaggeration.
    pub position: DVec3,
    /// In Bevy's world, where it is drawn.
    pub translation: Vec3,
    /// In Bevy's world, as it is drawn.
    pub normal: Dir3,
}

/// A feature that a question has found.
#[derive(Clone)]
pub struct FeatureHit {
    /// The entity of its [`Layer`].
    pub layer: Entity,
    /// Its place among that layer's features, as `Focus` counts them.
    pub index: u32,
    /// The ground that was asked about or, for a building or what is aloft, the ground under the place that was hit.
    pub ground: GroundPoint,
    features: Shared<Features>,
}

impl FeatureHit {
    /// One of its attributes, if the layer has that field.
    pub fn attribute(&self, name: &str) -> Option<&Value> {
        self.features.column(name).map(|column| column.get(self.index as usize))
    }

    /// All of them, with their names.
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
    index: &'static LayerIndex,
    prepared: &'static PreparedLayer,
    visibility: &'static InheritedVisibility,
    render_layers: Option<&'static RenderLayers>,
}

/// How many steps along a ray the ground is, which may be none.
fn steps_to(ground: Option<GroundPoint>, start: DVec3, step: DVec3) -> f64 {
    ground.map_or(f64::INFINITY, |ground| ground.position.distance(start) / step.length())
}

/// Starts the indexing, by being set up as part of a system.
struct StartIndexing;

impl FromWorld for StartIndexing {
    fn from_world(world: &mut World) -> Self {
        world.init_resource::<QueriesWanted>();
        Self
    }
}

/// Asks about the ground and the features on it, as they were in the last frame. There are no answers until the terrain
/// has loaded.
///
/// A DEM answers from its heights. A `Terrain::external` answers from the `Mesh3d`s that receive its paint, unposed.
#[derive(SystemParam)]
pub struct DrapeQuery<'w, 's> {
    ground: Res<'w, Ground>,
    meshes: Res<'w, GroundMeshes>,
    settings: Res<'w, DrapeSettings>,
    layers: Query<'w, 's, Pickable>,
    views: Query<'w, 's, &'static View>,
    _start_indexing: Local<'s, StartIndexing>,
}

impl DrapeQuery<'_, '_> {
    /// The ground at a place on the map, in metres east and north.
    pub fn ground_at(&self, place: DVec2) -> Option<GroundPoint> {
        let ground = self.ground.0.as_ref().filter(|_| place.is_finite())?;
        if ground.has_known_heights() {
            return self.on_dem(&***ground, place);
        }
        let [_, top_m] = ground.range_m(ground.extent());
        self.cast(place.extend(top_m + 1.0), DVec3::NEG_Z)
    }

    /// The ground straight below or above a point of Bevy's world.
    pub fn ground_under(&self, translation: Vec3) -> Option<GroundPoint> {
        self.ground_at(map_from_world(translation).truncate())
    }

    /// Where a ray of Bevy's world first meets the ground.
    pub fn cast_ray(&self, ray: Ray3d) -> Option<GroundPoint> {
        let scale = self.settings.scale();
        self.cast(map_from_world(ray.origin) / scale, map_from_world(*ray.direction) / scale)
    }

    /// The feature where a ray meets the ground, from the topmost visible layer that has one. There a point wins over
    /// a line, and that over a polygon. Points and lines count within `reach_m` metres. A building in the way wins over all.
    pub fn feature_under(&self, ray: Ray3d, reach_m: f64) -> Option<FeatureHit> {
        let [start, step] = [ray.origin, *ray.direction].map(|vector| map_from_world(vector) / self.settings.scale());
        let ground = self.cast(start, step);
        let is_in_the_way = |hit: &RaisedHit| hit.steps <= steps_to(ground, start, step);
        let building = self.nearest_raised(
            |layer| layer.visibility.get(),
            |layer| building_under(layer, start, step, None).filter(is_in_the_way),
        );
        if let Some((_, hit)) = building {
            return Some(hit);
        }
        let ground = ground?;
        let pick =
            |picker: &Picker, styled: Option<&Styled>| picker.pick_within(ground.position.truncate(), reach_m, styled);
        self.topmost(ground, |layer| layer.visibility.get(), pick)
    }

    /// The feature that a `DrapeCamera` shows at a position of its viewport, in logical pixels from the top left.
    /// Points and lines count within six pixels.
    pub fn pick(&self, camera: Entity, viewport_position: Vec2) -> Option<FeatureHit> {
        let (view, heights) = (self.views.get(camera).ok()?, self.ground.0.as_ref()?);
        let pixel = viewport_position.as_dvec2() * view.pixel_scale;
        let (start, step) = view.ray(pixel);
        let ground = self.cast(start, step);
        let is_shown = |layer: &PickableItem| view.shows(layer.visibility, layer.render_layers);
        let to_ground = steps_to(ground, start, step);
        let building = self.nearest_raised(is_shown, |layer| {
            building_under(layer, start, step, Some(view)).filter(|hit| hit.steps <= to_ground)
        });
        let most_steps = building.as_ref().map_or(to_ground, |&(steps, _)| steps);
        let aloft = self.nearest_raised(is_shown, |layer| aloft_near(layer, view, pixel, most_steps));
        if let Some((_, hit)) = aloft.or(building) {
            return Some(hit);
        }
        let ground = ground?;
        let pick = |picker: &Picker, styled: Option<&Styled>| picker.pick(ground.position, view, &***heights, styled);
        self.topmost(ground, is_shown, pick)
    }

    /// The nearest of what `find` finds in each layer, with how many steps away it is.
    fn nearest_raised(
        &self,
        is_shown: impl Fn(&PickableItem) -> bool,
        find: impl Fn(&LayerResources) -> Option<RaisedHit>,
    ) -> Option<(f64, FeatureHit)> {
        let hits = self.layers.iter().filter(is_shown).filter_map(|pickable| {
            let layer = pickable.prepared.resources()?;
            let RaisedHit { feature, at, steps } = find(&layer)?;
            let (ground, features) = (self.ground_at(at.truncate())?, layer.mapped().features.clone());
            Some((steps, FeatureHit { layer: pickable.entity, index: feature, ground, features }))
        });
        hits.min_by(|(a, _), (b, _)| a.total_cmp(b))
    }

    fn topmost(
        &self,
        ground: GroundPoint,
        is_shown: impl Fn(&PickableItem) -> bool,
        pick: impl Fn(&Picker, Option<&Styled>) -> Option<u32>,
    ) -> Option<FeatureHit> {
        let mut layers: Vec<_> = self.layers.iter().filter(is_shown).collect();
        layers.sort_by_key(|pickable| Reverse((pickable.layer.order, pickable.entity.index())));
        layers.into_iter().find_map(|PickableItem { entity, layer, index, prepared, .. }| {
            let index = index.ask(layer, |picker| pick(picker, prepared.styled()))?;
            Some(FeatureHit { layer: entity, index, ground, features: layer.features().clone() })
        })
    }

    /// As [`DrapeQuery::cast_ray`], for a ray of the map.
    fn cast(&self, start: DVec3, step: DVec3) -> Option<GroundPoint> {
        let ground = self.ground.0.as_ref().filter(|_| start.is_finite() && step.is_finite())?;
        if ground.has_known_heights() {
            return self.on_dem(&***ground, ground.intersect(start, step)?.truncate());
        }
        let scale = self.settings.scale();
        let [origin, direction] = [start, step].map(|vector| world_from_map(vector * scale).as_vec3());
        let ray = Ray3d::new(origin, Dir3::new(direction).ok()?);
        let hit = self.meshes.cast(ray, ground.bounding_box(ground.extent()).scaled(scale))?;
        Some(GroundPoint { position: map_from_world(hit.point) / scale, translation: hit.point, normal: hit.normal })
    }

    fn on_dem(&self, ground: &(dyn Heights + 'static), place: DVec2) -> Option<GroundPoint> {
        let (height_m, scale) = (ground.finest_height_nonblocking_m(place)?, self.settings.scale());
        let step_m = ground.span_m() * 1e-6;
        // At the DEM's edge only one side has a height.
        let slope = |axis: DVec2| {
            let towards =
                |step_m: f64| Some((ground.finest_height_nonblocking_m(place + axis * step_m)? - height_m) / step_m);
            towards(step_m).or_else(|| towards(-step_m)).unwrap_or(0.0) * scale.z
        };
        let normal = world_from_map(DVec3::new(-slope(DVec2::X), -slope(DVec2::Y), 1.0));
        let position = place.extend(height_m);
        Some(GroundPoint {
            position,
            translation: world_from_map(position * scale).as_vec3(),
            normal: Dir3::new(normal.as_vec3()).ok()?,
        })
    }
}
