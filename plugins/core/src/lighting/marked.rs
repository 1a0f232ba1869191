//! Draws the depth of the meshes that have a `PaintReceiver` or a `NotPaintReceiver`.
//!
//! Where that depth equals the scene's, a marked mesh is what shows. This is one of Bevy's render phases, so skins,
//! morph targets and batching work as they do in the opaque pass.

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
use drape_render::{PassKind, Target, ViewPassParam, cleared_depth};
use drape_terrain::{MarkedMeshes, ViewGround};
use drape_vector::{MarkedDepth, OverlayPasses};
use indexmap::IndexMap;

type DrawMarkedMesh =
    (SetItemPipeline, SetMeshViewBindGroup<0>, SetMeshViewBindingArrayBindGroup<1>, SetMeshBindGroup<2>, DrawMesh);

pub fn plugin(app: &mut App) {
    app.add_plugins((
        ExtractResourcePlugin::<MarkedMeshes>::default(),
        SortedRenderPhasePlugin::<MarkedMeshItem, MeshPipeline>::new(RenderDebugFlags::default()),
    ));
    app.sub_app_mut(RenderApp)
        .init_resource::<SpecializedMeshPipelines<MarkedDepthPipeline>>()
        .init_resource::<DrawFunctions<MarkedMeshItem>>()
        .add_render_command::<MarkedMeshItem, DrawMarkedMesh>()
        .add_systems(RenderStartup, init_pipeline.after(MeshPipelineSystems))
        .add_systems(Render, queue_marked_meshes.in_set(RenderSystems::QueueMeshes))
        .add_systems(Core3d, marked_depth_pass.in_set(OverlayPasses::Marked));
}

/// Bevy's mesh pipeline without a fragment shader.
#[derive(Resource)]
struct MarkedDepthPipeline(MeshPipeline);

fn init_pipeline(mesh_pipeline: Res<MeshPipeline>, mut commands: Commands) {
    commands.insert_resource(MarkedDepthPipeline(mesh_pipeline.clone()));
}

impl SpecializedMeshPipeline for MarkedDepthPipeline {
    type Key = MeshPipelineKey;

    fn specialize(
        &self,
        key: Self::Key,
        layout: &MeshVertexBufferLayoutRef,
    ) -> Result<RenderPipelineDescriptor, SpecializedMeshPipelineError> {
        let mut descriptor = self.0.specialize(key, layout)?;
        // The mesh's material may be double-sided.
        descriptor.primitive.cull_mode = None;
        Ok(RenderPipelineDescriptor { label: Some("marked depth".into()), fragment: None, ..descriptor })
    }
}

fn queue_marked_meshes(
    cameras: Query<(Entity, &ExtractedView, &RenderVisibleEntities, &ViewGround)>,
    marked: Res<MarkedMeshes>,
    instances: Res<RenderMeshInstances>,
    meshes: Res<RenderAssets<RenderMesh>>,
    view_keys: Res<ViewKeyCache>,
    depth_pipeline: Res<MarkedDepthPipeline>,
    cache: Res<PipelineCache>,
    draw_functions: Res<DrawFunctions<MarkedMeshItem>>,
    mut pipelines: ResMut<SpecializedMeshPipelines<MarkedDepthPipeline>>,
    mut phases: ResMut<ViewSortedRenderPhases<MarkedMeshItem>>,
    mut commands: Commands,
) {
    phases.clear();
    let draw_function = draw_functions.read().id::<DrawMarkedMesh>();
    let has_markers = marked.are_receivers || !marked.entities.is_empty();
    for (camera, view, visible, ground) in &cameras {
        let view_key = match view_keys.get(&view.retained_view_entity) {
            Some(&view_key) if has_markers && matches!(ground, ViewGround::External(_)) => view_key,
            _ => {
                commands.entity(camera).remove::<MarkedDepth>();
                continue;
            }
        };
        commands.entity(camera).insert(MarkedDepth { are_receivers: marked.are_receivers });

        let phase = phases.entry(view.retained_view_entity).or_default();
        let Some(visible_meshes) = visible.get::<Mesh3d>() else { continue };
        for (_, &entity) in visible_meshes.iter_visible() {
            if !marked.entities.contains(&entity.id()) {
                continue;
            }
            let Some(instance) = instances.render_mesh_queue_data(entity) else { continue };
            let Some(mesh) = meshes.get(instance.mesh_asset_id()) else { continue };
            let mut key = view_key | MeshPipelineKey::from_bits_retain(mesh.key_bits.bits());
            key.set(MeshPipelineKey::LIGHTMAPPED, instance.lightmap_slab_index().is_some());
            let Ok(pipeline) = pipelines.specialize(&cache, &depth_pipeline, key, &mesh.layout) else { continue };
            phase.add_retained(MarkedMeshItem {
                entity,
                pipeline,
                draw_function,
                batch_range: 0..1,
                extra_index: PhaseItemExtraIndex::None,
                is_indexed: mesh.indexed(),
            });
        }
    }
}

fn marked_depth_pass(
    world: &World,
    camera: ViewPassParam,
    view: ViewQuery<(&ExtractedView, &ExtractedCamera), With<MarkedDepth>>,
    phases: Res<ViewSortedRenderPhases<MarkedMeshItem>>,
    mut context: RenderContext,
) {
    let view_entity = view.entity();
    let (extracted_view, extracted_camera) = view.into_inner();
    let Some(phase) = phases.get(&extracted_view.retained_view_entity) else { return };
    let camera = camera.open();
    let depth = camera.multisampled_texture(Target::MARKED_DEPTH);
    camera.time(PassKind::GroundDepth, |timestamp_writes| {
        let mut pass = context.begin_tracked_render_pass(wgpu::RenderPassDescriptor {
            label: Some("marked depth"),
            depth_stencil_attachment: Some(cleared_depth(&depth)),
            timestamp_writes,
            ..default()
        });
        if let Some(viewport) = &extracted_camera.viewport {
            pass.set_camera_viewport(viewport);
        }
        if let Err(error) = phase.render(&mut pass, world, view_entity) {
            error!("the meshes with a paint marker could not be drawn: {error}");
        }
    });
}

/// One marked mesh in the render phase.
struct MarkedMeshItem {
    entity: MainEntity,
    pipeline: CachedRenderPipelineId,
    draw_function: DrawFunctionId,
    batch_range: Range<u32>,
    extra_index: PhaseItemExtraIndex,
    is_indexed: bool,
}

impl PhaseItem for MarkedMeshItem {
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

/// The items are never sorted, since the depth comes out the same in any order.
impl SortedPhaseItem for MarkedMeshItem {
    type SortKey = ();

    fn sort_key(&self) {}

    fn recalculate_sort_keys(_: &mut IndexMap<(Entity, MainEntity), Self, EntityHash>, _: &ExtractedView) {}

    fn indexed(&self) -> bool {
        self.is_indexed
    }
}

impl CachedRenderPipelinePhaseItem for MarkedMeshItem {
    fn cached_pipeline(&self) -> CachedRenderPipelineId {
        self.pipeline
    }
}
