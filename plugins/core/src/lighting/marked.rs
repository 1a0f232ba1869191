//! Draws the depth of the meshes that have a `PaintReceiver` or a `NotPaintReceiver`. Where that equals the scene's,
//! the mesh is what shows. It is a phase of Bevy's, so skins, morphs and batching work as in the opaque pass.

use std::ops::Range;

use bevy::core_pipeline::Core3d;
use bevy::ecs::entity::EntityHash;
use bevy::mesh::MeshVertexBufferLayoutRef;
use bevy::pbr::{
    DrawMesh, MeshPipeline, MeshPipelineKey, MeshPipelineSystems, RenderMeshInstances, SetMeshBindGroup,
    SetMeshViewBindGroup, SetMeshViewBindingArrayBindGroup, ViewKeyCache,
};
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::extract_resource::ExtractResourcePlugin;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_phase::{
    AddRenderCommand, CachedRenderPipelinePhaseItem, DrawFunctionId, DrawFunctions, PhaseItem, PhaseItemExtraIndex,
    SetItemPipeline, SortedPhaseItem, SortedRenderPhasePlugin, ViewSortedRenderPhases,
};
use bevy::render::render_resource::{
    CachedRenderPipelineId, PipelineCache, RenderPipelineDescriptor, SpecializedMeshPipeline,
    SpecializedMeshPipelineError, SpecializedMeshPipelines,
};
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, RenderVisibleEntities};
use bevy::render::{Render, RenderApp, RenderDebugFlags, RenderStartup, RenderSystems};
use drape_render::{Target, ViewPassParam, cleared_depth};
use drape_terrain::{MarkedMeshes, ViewGround};
use drape_vector::{MarkedDepth, OverlayPasses};
use indexmap::IndexMap;

type DrawMarked =
    (SetItemPipeline, SetMeshViewBindGroup<0>, SetMeshViewBindingArrayBindGroup<1>, SetMeshBindGroup<2>, DrawMesh);

pub fn plugin(app: &mut App) {
    app.add_plugins((
        ExtractResourcePlugin::<MarkedMeshes>::default(),
        SortedRenderPhasePlugin::<MarkedItem, MeshPipeline>::new(RenderDebugFlags::default()),
    ));
    let set_up =
        |meshes: Res<MeshPipeline>, mut commands: Commands| commands.insert_resource(DepthOnly(meshes.clone()));
    app.sub_app_mut(RenderApp)
        .init_resource::<SpecializedMeshPipelines<DepthOnly>>()
        .init_resource::<DrawFunctions<MarkedItem>>()
        .add_render_command::<MarkedItem, DrawMarked>()
        .add_systems(RenderStartup, set_up.after(MeshPipelineSystems))
        .add_systems(Render, queue_marked.in_set(RenderSystems::QueueMeshes))
        .add_systems(Core3d, marked_pass.in_set(OverlayPasses::Marked));
}

#[derive(Resource)]
struct DepthOnly(MeshPipeline);

impl SpecializedMeshPipeline for DepthOnly {
    type Key = MeshPipelineKey;

    fn specialize(
        &self,
        key: Self::Key,
        layout: &MeshVertexBufferLayoutRef,
    ) -> Result<RenderPipelineDescriptor, SpecializedMeshPipelineError> {
        let mut descriptor = self.0.specialize(key, layout)?;
        // Its material may show both sides.
        descriptor.primitive.cull_mode = None;
        Ok(RenderPipelineDescriptor { label: Some("marked depth".into()), fragment: None, ..descriptor })
    }
}

fn queue_marked(
    cameras: Query<(Entity, &ExtractedView, &RenderVisibleEntities, &ViewGround)>,
    marked: Res<MarkedMeshes>,
    (instances, meshes): (Res<RenderMeshInstances>, Res<RenderAssets<RenderMesh>>),
    (view_keys, depth_only, cache): (Res<ViewKeyCache>, Res<DepthOnly>, Res<PipelineCache>),
    draw_functions: Res<DrawFunctions<MarkedItem>>,
    mut pipelines: ResMut<SpecializedMeshPipelines<DepthOnly>>,
    mut phases: ResMut<ViewSortedRenderPhases<MarkedItem>>,
    mut commands: Commands,
) {
    phases.clear();
    let draw_function = draw_functions.read().id::<DrawMarked>();
    for (camera, view, visible, ground) in &cameras {
        let is_needed =
            matches!(ground, ViewGround::External(_)) && (marked.are_receivers || !marked.entities.is_empty());
        let Some(&view_key) = view_keys.get(&view.retained_view_entity).filter(|_| is_needed) else {
            commands.entity(camera).remove::<MarkedDepth>();
            continue;
        };
        commands.entity(camera).insert(MarkedDepth { are_receivers: marked.are_receivers });
        let phase = phases.entry(view.retained_view_entity).or_default();
        let in_view = visible.get::<Mesh3d>().into_iter().flat_map(|class| class.iter_visible());
        for (_, &entity) in in_view.filter(|(_, entity)| marked.entities.contains(&entity.id())) {
            let Some(instance) = instances.render_mesh_queue_data(entity) else { continue };
            let Some(mesh) = meshes.get(instance.mesh_asset_id()) else { continue };
            let mut key = view_key | MeshPipelineKey::from_bits_retain(mesh.key_bits.bits());
            key.set(MeshPipelineKey::LIGHTMAPPED, instance.lightmap_slab_index().is_some());
            if let Ok(pipeline) = pipelines.specialize(&cache, &depth_only, key, &mesh.layout) {
                let (batch_range, extra_index) = (0..1, PhaseItemExtraIndex::None);
                phase.add_retained(MarkedItem {
                    entity,
                    pipeline,
                    draw_function,
                    batch_range,
                    extra_index,
                    is_indexed: mesh.indexed(),
                });
            }
        }
    }
}

fn marked_pass(
    world: &World,
    camera: ViewPassParam,
    own: ViewQuery<(&ExtractedView, &ExtractedCamera), With<MarkedDepth>>,
    phases: Res<ViewSortedRenderPhases<MarkedItem>>,
    mut context: RenderContext,
) {
    let (entity, (view, extracted)) = (own.entity(), own.into_inner());
    let Some(phase) = phases.get(&view.retained_view_entity) else { return };
    let depth = camera.open().multisampled_texture(Target::MARKED_DEPTH);
    let depth_stencil_attachment = Some(cleared_depth(&depth));
    let mut pass = context.begin_tracked_render_pass(wgpu::RenderPassDescriptor {
        label: Some("marked depth"),
        depth_stencil_attachment,
        ..default()
    });
    if let Some(viewport) = &extracted.viewport {
        pass.set_camera_viewport(viewport);
    }
    if let Err(error) = phase.render(&mut pass, world, entity) {
        error!("the meshes with a paint marker could not be drawn: {error}");
    }
}

struct MarkedItem {
    entity: MainEntity,
    pipeline: CachedRenderPipelineId,
    draw_function: DrawFunctionId,
    batch_range: Range<u32>,
    extra_index: PhaseItemExtraIndex,
    is_indexed: bool,
}

impl PhaseItem for MarkedItem {
    /// Meshes have no entity in the render world.
    fn entity(&self) -> Entity {
        Entity::PLACEHOLDER
    }

    fn main_entity(&self) -> MainEntity {
        self.entity
    }

    fn draw_function(&self) -> DrawFunctionId {
        self.draw_function
    }

    fn batch_range(&self) -> &Range<u32> {
        &self.batch_range
    }

    fn batch_range_mut(&mut self) -> &mut Range<u32> {
        &mut self.batch_range
    }

    fn extra_index(&self) -> PhaseItemExtraIndex {
        self.extra_index.clone()
    }

    fn batch_range_and_extra_index_mut(&mut self) -> (&mut Range<u32>, &mut PhaseItemExtraIndex) {
        (&mut self.batch_range, &mut self.extra_index)
    }
}

/// Depth comes out the same in any order.
impl SortedPhaseItem for MarkedItem {
    type SortKey = ();

    fn sort_key(&self) {}

    fn recalculate_sort_keys(_: &mut IndexMap<(Entity, MainEntity), Self, EntityHash>, _: &ExtractedView) {}

    fn indexed(&self) -> bool {
        self.is_indexed
    }
}

impl CachedRenderPipelinePhaseItem for MarkedItem {
    fn cached_pipeline(&self) -> CachedRenderPipelineId {
        self.pipeline
    }
}
