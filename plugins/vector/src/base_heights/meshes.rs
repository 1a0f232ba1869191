//! The meshes that are the ground of a `Terrain::external`, for rays to be cast against.
//!
//! Their triangles are copied out of `Assets<Mesh>`, so that a system may both ask questions and add meshes.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use bevy::camera::primitives::Aabb;
use bevy::math::bounding::{Aabb3d, RayCast3d};
use bevy::math::{Affine3A, DVec3};
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use drape_render::{Box3, DrapeSettings, Ground, map_from_world};
use drape_terrain::{MarkedMeshes, SeeThroughMeshes};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree, SelectionFunction};

/// A face whose normal rises less than this is a wall, and no ground. `ground.wgsl` has it too.
const WALL_RISE: f32 = 0.02;

type Face = GeomWithData<Rectangle<[f32; 3]>, Triangle3d>;

/// The triangles of one mesh, in its own space.
struct Faces {
    triangles: Vec<Triangle3d>,
    tree: OnceLock<RTree<Face>>,
}

/// Picks the nodes of a tree that a ray goes through.
struct AlongRay(RayCast3d);

impl SelectionFunction<Face> for AlongRay {
    fn should_unpack_parent(&self, envelope: &AABB<[f32; 3]>) -> bool {
        let (min, max) = (Vec3A::from(envelope.lower()), Vec3A::from(envelope.upper()));
        // A ray that runs in the very side of a box would be lost to rounding.
        let margin = 1e-5 * (min.abs() + max.abs()).max_element();
        self.0.aabb_intersection_at(&Aabb3d { min: min - margin, max: max + margin }).is_some()
    }
}

/// None if it has none, or has given its data to the GPU.
fn triangles_of(mesh: &Mesh) -> Option<Vec<Triangle3d>> {
    let positions = mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok()?.as_float3()?;
    let indices: Vec<usize> = match mesh.try_indices_option().ok()? {
        Some(indices) => indices.iter().collect(),
        None => (0..positions.len()).collect(),
    };
    let stride = match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => 3,
        PrimitiveTopology::TriangleStrip => 1,
        _ => return None,
    };
    let vertex = |index: usize| Some(Vec3::from(*positions.get(index)?)).filter(|vertex| vertex.is_finite());
    let triangle =
        |corners: &[usize]| Some(Triangle3d::new(vertex(corners[0])?, vertex(corners[1])?, vertex(corners[2])?));
    Some(indices.windows(3).step_by(stride).filter_map(triangle).collect())
}

impl Faces {
    fn near(&self, origin: Vec3, direction: Dir3) -> impl Iterator<Item = Triangle3d> {
        let boxed = |&triangle: &Triangle3d| {
            let [a, b, c] = triangle.vertices;
            Face::new(Rectangle::from_corners(a.min(b).min(c).into(), a.max(b).max(c).into()), triangle)
        };
        let tree = self.tree.get_or_init(|| RTree::bulk_load(self.triangles.iter().map(boxed).collect()));
        tree.locate_with_selection_function(AlongRay(RayCast3d::new(origin, direction, f32::MAX))).map(|face| face.data)
    }
}

/// How far along a ray a triangle is, by Möller and Trumbore's test. Its edges count as inside.
fn distance_to([a, b, c]: [DVec3; 3], origin: DVec3, direction: DVec3) -> Option<f64> {
    const EDGE: f64 = 1e-9;
    let (first, second, offset) = (b - a, c - a, origin - a);
    let (across_second, across_first) = (direction.cross(second), offset.cross(first));
    let determinant = first.dot(across_second);
    let (u, v) = (offset.dot(across_second) / determinant, direction.dot(across_first) / determinant);
    let distance = second.dot(across_first) / determinant;
    (u >= -EDGE && v >= -EDGE && u + v <= 1.0 + EDGE && distance >= 0.0).then_some(distance)
}

#[derive(Clone)]
struct Instance {
    entity: Entity,
    faces: Arc<Faces>,
    world_from_local: Affine3A,
}

/// Where a ray meets a mesh, in Bevy's world.
pub struct MeshHit {
    pub point: Vec3,
    pub normal: Dir3,
    distance: f64,
}

#[derive(Resource, Clone, Default)]
pub struct GroundMeshes {
    by_asset: HashMap<AssetId<Mesh>, Arc<Faces>>,
    instances: Vec<Instance>,
}

impl GroundMeshes {
    pub fn is_empty(&self) -> bool {
        self.instances.is_empty()
    }

    /// Whether both have the same entities with the same triangles, wherever those stand.
    pub fn has_same_meshes(&self, other: &Self) -> bool {
        let identity = |instance: &Instance| (instance.entity, Arc::as_ptr(&instance.faces));
        self.instances.iter().map(identity).eq(other.instances.iter().map(identity))
    }

    /// The first ground along a ray. `bounds` is the terrain's box, exaggerated.
    pub fn cast(&self, ray: Ray3d, bounds: Box3) -> Option<MeshHit> {
        let slack = 1e-5 * (bounds.min.abs() + bounds.max.abs()).max_element();
        let mut hits = Vec::new();
        for Instance { faces, world_from_local, .. } in &self.instances {
            let local_from_world = world_from_local.inverse();
            let Ok(direction) = Dir3::new(local_from_world.transform_vector3(*ray.direction)) else { continue };
            hits.extend(faces.near(local_from_world.transform_point3(ray.origin), direction).filter_map(|triangle| {
                let vertices = triangle.vertices.map(|vertex| world_from_local.transform_point3(vertex));
                let distance =
                    distance_to(vertices.map(Vec3::as_dvec3), ray.origin.as_dvec3(), ray.direction.as_dvec3())?;
                let normal = Triangle3d { vertices }.normal().ok().filter(|normal| normal.y.abs() >= WALL_RISE)?;
                let point = (ray.origin.as_dvec3() + ray.direction.as_dvec3() * distance).as_vec3();
                let position = map_from_world(point);
                let is_inside = position.cmpge(bounds.min - slack).all() && position.cmple(bounds.max + slack).all();
                is_inside.then(|| MeshHit { point, normal: if normal.y < 0.0 { -normal } else { normal }, distance })
            }));
        }
        hits.into_iter().min_by(|a, b| a.distance.total_cmp(&b.distance))
    }
}

pub fn gather_meshes(
    entities: Query<(Entity, &Mesh3d, &GlobalTransform, &InheritedVisibility, Option<&Aabb>)>,
    assets: Res<Assets<Mesh>>,
    mut changes: MessageReader<AssetEvent<Mesh>>,
    ground: Res<Ground>,
    (marked, see_through): (Res<MarkedMeshes>, Res<SeeThroughMeshes>),
    settings: Res<DrapeSettings>,
    mut meshes: ResMut<GroundMeshes>,
) {
    let GroundMeshes { by_asset: mut known, .. } = std::mem::take(&mut *meshes);
    for change in changes.read() {
        if let AssetEvent::Modified { id } = change {
            known.remove(id);
        }
    }
    let Some(ground) = ground.0.as_ref().filter(|ground| !ground.has_known_heights()) else { return };
    let bounds = ground.bounding_box(ground.extent()).scaled(settings.scale());
    let (centre, half) = (bounds.min.midpoint(bounds.max), (bounds.max - bounds.min) / 2.0);
    for (entity, Mesh3d(handle), transform, visibility, aabb) in &entities {
        let is_far = aabb.is_some_and(|aabb| {
            let offset = map_from_world(transform.transform_point(aabb.center.into())) - centre;
            (offset.abs() - half).max_element() > transform.radius_vec3a(aabb.half_extents).into()
        });
        if is_far || !visibility.get() || !marked.receives_paint(entity) || see_through.contains(&entity) {
            continue;
        }
        let copy = || Some(Arc::new(Faces { triangles: triangles_of(assets.get(handle)?)?, tree: OnceLock::new() }));
        let kept = known.get(&handle.id()).or(meshes.by_asset.get(&handle.id())).cloned();
        if let Some(faces) = kept.or_else(copy) {
            meshes.by_asset.insert(handle.id(), faces.clone());
            meshes.instances.push(Instance { entity, faces, world_from_local: transform.affine() });
        }
    }
    meshes.instances.sort_unstable_by_key(|instance| instance.entity);
}
