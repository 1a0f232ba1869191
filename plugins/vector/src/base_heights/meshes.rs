//! Casts rays at the meshes that are the ground of a `Terrain::external`.
//!
//! Their triangles are copied out of `Assets<Mesh>`, so that one system can both query the ground and add meshes.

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

/// A face whose normal has less of an upward part than this is a wall, and not ground. Must match `ground.wgsl`.
const MIN_GROUND_NORMAL_Y: f32 = 0.02;

type BoxedTriangle = GeomWithData<Rectangle<[f32; 3]>, Triangle3d>;

/// The triangles of one mesh asset, in its local space.
struct MeshTriangles {
    triangles: Vec<Triangle3d>,
    /// Built when the first ray is cast.
    tree: OnceLock<RTree<BoxedTriangle>>,
}

impl MeshTriangles {
    /// Returns `None` if the mesh is not made of triangles, or has moved its data to the GPU.
    fn from_mesh(mesh: &Mesh) -> Option<Self> {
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
        let vertex = |index: usize| positions.get(index).copied().map(Vec3::from).filter(|vertex| vertex.is_finite());
        let triangle =
            |corners: &[usize]| Some(Triangle3d::new(vertex(corners[0])?, vertex(corners[1])?, vertex(corners[2])?));
        let triangles = indices.windows(3).step_by(stride).filter_map(triangle).collect();
        Some(Self { triangles, tree: OnceLock::new() })
    }

    /// The triangles that a ray may hit, along with some that it does not.
    fn candidates(&self, origin: Vec3, direction: Dir3) -> impl Iterator<Item = Triangle3d> {
        let boxed = |&triangle: &Triangle3d| {
            let [a, b, c] = triangle.vertices;
            BoxedTriangle::new(Rectangle::from_corners(a.min(b).min(c).into(), a.max(b).max(c).into()), triangle)
        };
        let tree = self.tree.get_or_init(|| RTree::bulk_load(self.triangles.iter().map(boxed).collect()));
        let along_ray = AlongRay(RayCast3d::new(origin, direction, f32::MAX));
        tree.locate_with_selection_function(along_ray).map(|boxed| boxed.data)
    }
}

/// Selects the nodes of an R-tree that a ray passes through.
struct AlongRay(RayCast3d);

impl SelectionFunction<BoxedTriangle> for AlongRay {
    fn should_unpack_parent(&self, envelope: &AABB<[f32; 3]>) -> bool {
        let min = Vec3A::from(envelope.lower());
        let max = Vec3A::from(envelope.upper());
        // Without a margin, rounding would lose a ray that runs exactly along the side of a box.
        let margin = 1e-5 * (min.abs() + max.abs()).max_element();
        self.0.aabb_intersection_at(&Aabb3d { min: min - margin, max: max + margin }).is_some()
    }
}

/// The distance along a ray to a triangle, by the Möller-Trumbore test. The triangle's edges count as inside.
fn ray_triangle_distance([a, b, c]: [DVec3; 3], origin: DVec3, direction: DVec3) -> Option<f64> {
    const EDGE_TOLERANCE: f64 = 1e-9;
    let ab = b - a;
    let ac = c - a;
    let from_a = origin - a;
    let direction_cross_ac = direction.cross(ac);
    let from_a_cross_ab = from_a.cross(ab);
    let determinant = ab.dot(direction_cross_ac);

    let u = from_a.dot(direction_cross_ac) / determinant;
    let v = direction.dot(from_a_cross_ab) / determinant;
    let distance = ac.dot(from_a_cross_ab) / determinant;
    let is_inside = u >= -EDGE_TOLERANCE && v >= -EDGE_TOLERANCE && u + v <= 1.0 + EDGE_TOLERANCE;
    (is_inside && distance >= 0.0).then_some(distance)
}

#[derive(Clone)]
struct MeshInstance {
    entity: Entity,
    triangles: Arc<MeshTriangles>,
    world_from_local: Affine3A,
}

/// Where a ray meets a mesh, in Bevy's world space.
pub struct MeshHit {
    pub point: Vec3,
    /// Always points upwards, whichever way the triangle is wound.
    pub normal: Dir3,
    distance: f64,
}

impl MeshHit {
    /// Returns `None` if the ray misses the triangle, or if the triangle is a wall.
    fn on_triangle(ray: Ray3d, vertices: [Vec3; 3]) -> Option<Self> {
        let origin = ray.origin.as_dvec3();
        let direction = ray.direction.as_dvec3();
        let distance = ray_triangle_distance(vertices.map(Vec3::as_dvec3), origin, direction)?;
        let normal = Triangle3d { vertices }.normal().ok().filter(|normal| normal.y.abs() >= MIN_GROUND_NORMAL_Y)?;
        Some(Self {
            point: (origin + direction * distance).as_vec3(),
            normal: if normal.y < 0.0 { -normal } else { normal },
            distance,
        })
    }
}

/// The visible meshes that receive paint. It is empty when the ground is a DEM.
#[derive(Resource, Clone, Default)]
pub struct GroundMeshes {
    by_asset: HashMap<AssetId<Mesh>, Arc<MeshTriangles>>,
    /// Sorted by entity.
    instances: Vec<MeshInstance>,
}

impl GroundMeshes {
    pub fn is_empty(&self) -> bool {
        self.instances.is_empty()
    }

    /// Whether both have the same entities with the same triangles, ignoring their transforms.
    pub fn has_same_meshes(&self, other: &Self) -> bool {
        let identity = |instance: &MeshInstance| (instance.entity, Arc::as_ptr(&instance.triangles));
        self.instances.iter().map(identity).eq(other.instances.iter().map(identity))
    }

    /// The first ground along a ray that lies within `bounds`, which is the terrain's box after exaggeration.
    pub fn cast_ray(&self, ray: Ray3d, bounds: Box3) -> Option<MeshHit> {
        let margin = 1e-5 * (bounds.min.abs() + bounds.max.abs()).max_element();
        let is_within_bounds = |hit: &MeshHit| {
            let position = map_from_world(hit.point);
            position.cmpge(bounds.min - margin).all() && position.cmple(bounds.max + margin).all()
        };
        let mut hits = Vec::new();
        for MeshInstance { triangles, world_from_local, .. } in &self.instances {
            let local_from_world = world_from_local.inverse();
            let Ok(direction) = Dir3::new(local_from_world.transform_vector3(*ray.direction)) else { continue };
            for triangle in triangles.candidates(local_from_world.transform_point3(ray.origin), direction) {
                let vertices = triangle.vertices.map(|vertex| world_from_local.transform_point3(vertex));
                hits.extend(MeshHit::on_triangle(ray, vertices).filter(is_within_bounds));
            }
        }
        hits.into_iter().min_by(|a, b| a.distance.total_cmp(&b.distance))
    }
}

/// Refills [`GroundMeshes`]. Triangles are copied only from assets that are new or modified.
pub fn gather_meshes(
    entities: Query<(Entity, &Mesh3d, &GlobalTransform, &InheritedVisibility, Option<&Aabb>)>,
    assets: Res<Assets<Mesh>>,
    mut asset_events: MessageReader<AssetEvent<Mesh>>,
    ground: Res<Ground>,
    marked: Res<MarkedMeshes>,
    see_through: Res<SeeThroughMeshes>,
    settings: Res<DrapeSettings>,
    mut meshes: ResMut<GroundMeshes>,
) {
    let mut previous = std::mem::take(&mut *meshes).by_asset;
    for event in asset_events.read() {
        if let AssetEvent::Modified { id } = event {
            previous.remove(id);
        }
    }
    let Some(ground) = ground.0.as_ref().filter(|ground| !ground.has_known_heights()) else { return };
    let bounds = ground.bounding_box(ground.extent()).scaled(settings.scale());
    let centre = bounds.min.midpoint(bounds.max);
    let half_size = (bounds.max - bounds.min) / 2.0;

    for (entity, Mesh3d(handle), transform, visibility, aabb) in &entities {
        let is_outside = aabb.is_some_and(|aabb| {
            let offset = map_from_world(transform.transform_point(aabb.center.into())) - centre;
            (offset.abs() - half_size).max_element() > transform.radius_vec3a(aabb.half_extents).into()
        });
        if is_outside || !visibility.get() || !marked.receives_paint(entity) || see_through.contains(&entity) {
            continue;
        }
        let copied = previous.get(&handle.id()).or(meshes.by_asset.get(&handle.id())).cloned();
        let copy = || MeshTriangles::from_mesh(assets.get(handle)?).map(Arc::new);
        if let Some(triangles) = copied.or_else(copy) {
            meshes.by_asset.insert(handle.id(), triangles.clone());
            meshes.instances.push(MeshInstance { entity, triangles, world_from_local: transform.affine() });
        }
    }
    meshes.instances.sort_unstable_by_key(|instance| instance.entity);
}
