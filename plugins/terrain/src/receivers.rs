//! What counts as ground.

use bevy::ecs::entity::EntityHashSet;
use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::extract_resource::ExtractResource;
use drape_render::Box3;

/// Marks a mesh, and its descendants, as the ground of a `Terrain::external`. Once any entity has it, nothing else in
/// the terrain's box is painted. It needs the `pbr` feature.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
pub struct PaintReceiver;

/// Keeps paint off a mesh and its descendants, though they are inside the box of a `Terrain::external`.
/// It wins over [`PaintReceiver`], and needs the `pbr` feature.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
pub struct NotPaintReceiver;

/// The entities that the two markers single out.
#[derive(Resource, Clone, Debug, Default, PartialEq, ExtractResource)]
pub struct MarkedMeshes {
    /// Whether they alone are ground. If not, they alone are none.
    pub are_receivers: bool,
    /// They and their descendants.
    pub entities: EntityHashSet,
}

/// The meshes that write no depth, and so are neither ground nor in its way. Only `bevy_drape_core`'s `lighting` module knows of any.
#[derive(Resource, Default, Deref)]
pub struct SeeThroughMeshes(pub EntityHashSet);

impl MarkedMeshes {
    /// Whether an entity is ground, as far as it is inside the terrain's box.
    pub fn receives_paint(&self, entity: Entity) -> bool {
        self.entities.contains(&entity) == self.are_receivers
    }
}

pub(crate) fn gather_marked(
    receivers: Query<Entity, With<PaintReceiver>>,
    others: Query<Entity, With<NotPaintReceiver>>,
    children: Query<&Children>,
    see_through: Res<SeeThroughMeshes>,
    mut marked: ResMut<MarkedMeshes>,
) {
    let family = |root: Entity| {
        std::iter::once(root).chain(children.iter_descendants(root)).filter(|entity| !see_through.contains(entity))
    };
    let spared: EntityHashSet = others.iter().flat_map(family).collect();
    marked.set_if_neq(if receivers.is_empty() {
        MarkedMeshes { are_receivers: false, entities: spared }
    } else {
        let entities = receivers.iter().flat_map(family).filter(|entity| !spared.contains(entity)).collect();
        MarkedMeshes { are_receivers: true, entities }
    });
}

/// The ground that a camera shows.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, ExtractComponent)]
pub enum ViewGround {
    /// None, so nothing is painted.
    #[default]
    Hidden,
    /// Drape's own DEM.
    Dem,
    /// What the app draws inside this box.
    External(Box3),
}
