//! Decides what counts as ground, and so receives paint.

use bevy::ecs::entity::EntityHashSet;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::extract_resource::ExtractResource;
use drape_render::Box3;

/// Marks a mesh, and its descendants, as the ground of a `Terrain::external`. Once any entity has this marker, nothing
/// else in the terrain's box is painted. It needs the `pbr` feature.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
pub struct PaintReceiver;

/// Keeps paint off a mesh and its descendants, although they are inside the box of a `Terrain::external`.
/// It takes precedence over [`PaintReceiver`], and needs the `pbr` feature.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
pub struct NotPaintReceiver;

/// The combined effect of all [`PaintReceiver`] and [`NotPaintReceiver`] markers.
#[derive(Resource, Clone, Debug, Default, PartialEq, ExtractResource)]
pub struct MarkedMeshes {
    /// If true, only `entities` are ground. If false, everything except `entities` is ground.
    pub are_receivers: bool,
    /// The marked entities and their descendants.
    pub entities: EntityHashSet,
}

impl MarkedMeshes {
    /// Whether an entity is ground, as far as it is inside the terrain's box.
    pub fn receives_paint(&self, entity: Entity) -> bool {
        self.entities.contains(&entity) == self.are_receivers
    }
}

/// The meshes that write no depth, and so are neither ground nor in its way. Empty without the `pbr` feature.
#[derive(Resource, Default, Deref)]
pub struct SeeThroughMeshes(pub EntityHashSet);

/// The ground that a camera shows.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, ExtractComponent)]
pub enum ViewGround {
    /// No ground, so nothing is painted.
    #[default]
    Hidden,
    /// The DEM that drape draws.
    Dem,
    /// Whatever the app draws inside this box.
    External(Box3),
}

pub(crate) fn gather_marked_meshes(
    receivers: Query<Entity, With<PaintReceiver>>,
    non_receivers: Query<Entity, With<NotPaintReceiver>>,
    children: Query<&Children>,
    see_through: Res<SeeThroughMeshes>,
    mut marked: ResMut<MarkedMeshes>,
) {
    let opaque_subtree = |root: Entity| {
        std::iter::once(root).chain(children.iter_descendants(root)).filter(|entity| !see_through.contains(entity))
    };
    let excluded: EntityHashSet = non_receivers.iter().flat_map(opaque_subtree).collect();
    if receivers.is_empty() {
        marked.set_if_neq(MarkedMeshes { are_receivers: false, entities: excluded });
    } else {
        let entities = receivers.iter().flat_map(opaque_subtree).filter(|entity| !excluded.contains(entity)).collect();
        marked.set_if_neq(MarkedMeshes { are_receivers: true, entities });
    }
}
