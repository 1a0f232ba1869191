//! The pass that lays the paint over the ground under the app's lights.
//!
//! Its shader imports `bevy_pbr`'s lighting, so unlike drape's other pipelines this one goes through Bevy's pipeline
//! cache.

use std::collections::HashMap;

use bevy::asset::uuid_handle;
use bevy::core_pipeline::Core3d;
use bevy::mesh::{MeshVertexBufferLayoutRef, MeshVertexBufferLayouts, PrimitiveTopology};
use bevy::pbr::{
    MeshPipeline, MeshPipelineKey, MeshPipelineSystems, MeshViewBindGroup, ViewKeyCache, main_transmissive_pass_3d,
};
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{texture_2d, texture_depth_2d, uniform_buffer_sized};
use bevy::render::render_resource::{
    BindGroupLayoutDescriptor, BindGroupLayoutEntries, CachedRenderPipelineId, ColorTargetState, ColorWrites,
    PipelineCache, RenderPipelineDescriptor, ShaderStages, SpecializedMeshPipeline, TextureSampleType,
};
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::ExtractedView;
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};
use bytemuck::{Pod, Zeroable};
use drape_render::{Binding, DrapePasses, OVER, PassKind, Target, View, ViewPassParam};
use drape_terrain::{TerrainShadows, ViewGround};
use drape_vector::{OverlayPasses, ViewPaint};

const SHADER: Handle<Shader> = uuid_handle!("6c1f0b7e-52d4-4a39-9e1b-d7a3c08f45e2");
/// The bind group that holds a mesh's own data in `bevy_pbr`, and the paint's textures here.
const PAINT_GROUP: usize = 2;

pub fn plugin(app: &mut App) {
    let shader = Shader::from_wgsl(drape_shaders::LIT_COMPOSITE, "drape_shaders/lit_composite.wgsl");
    // Inserting fails only for a stale index, and a UUID handle has no index.
    _ = app.world_mut().resource_mut::<Assets<Shader>>().insert(&SHADER, shader);
    app.sub_app_mut(RenderApp)
        .configure_sets(Core3d, DrapePasses::Overlay.before(main_transmissive_pass_3d))
        .add_systems(RenderStartup, init_pipelines.after(MeshPipelineSystems))
        .add_systems(Render, prepare_pipelines.in_set(RenderSystems::Prepare))
        .add_systems(Core3d, lit_composite_pass.in_set(OverlayPasses::Composite));
}

/// `Composite` in `lit_composite.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CompositeUniform {
    depth_scale: f32,
    depth_offset: f32,
    has_unlit: f32,
    padding: f32,
}

impl CompositeUniform {
    fn new(view: &View, has_unlit: bool) -> Self {
        // The paint's depth and the camera's are both linear in the distance, or both in its inverse. So one is a
        // linear function of the other.
        let camera = view.depth;
        let paint = view.paint_depth();
        let (scale, offset) = match view.orthographic_range_m {
            Some(range_m) => {
                (camera.scale / paint.scale, (camera.offset - paint.offset * camera.scale / paint.scale) / range_m)
            }
            None => (camera.offset / paint.offset, camera.scale),
        };
        Self { depth_scale: scale as f32, depth_offset: offset as f32, has_unlit: has_unlit.into(), padding: 0.0 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct LitCompositeKey {
    view_key: MeshPipelineKey,
    is_dem: bool,
    receives_shadows: bool,
}

#[derive(Resource)]
struct LitCompositePipelines {
    mesh_pipeline: MeshPipeline,
    /// The vertex layout of a mesh that has only positions. It is needed to specialise `mesh_pipeline`, and then
    /// dropped.
    placeholder_layout: MeshVertexBufferLayoutRef,
    paint_layout: BindGroupLayoutDescriptor,
    /// `None` for a key that Bevy could not specialise.
    queued: HashMap<LitCompositeKey, Option<CachedRenderPipelineId>>,
}

fn init_pipelines(mesh_pipeline: Res<MeshPipeline>, mut commands: Commands) {
    let colours = || texture_2d(TextureSampleType::Float { filterable: false });
    let sample_masks = texture_2d(TextureSampleType::Uint);
    let entries = BindGroupLayoutEntries::sequential(
        ShaderStages::FRAGMENT,
        (
            uniform_buffer_sized(false, None),
            texture_depth_2d(),
            sample_masks,
            colours(),
            colours(),
            colours(),
            colours(),
        ),
    );
    let placeholder_mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO]);
    commands.insert_resource(LitCompositePipelines {
        mesh_pipeline: mesh_pipeline.clone(),
        placeholder_layout: placeholder_mesh.get_mesh_vertex_buffer_layout(&mut MeshVertexBufferLayouts::default()),
        paint_layout: BindGroupLayoutDescriptor::new("paint", &entries),
        queued: default(),
    });
}

impl LitCompositePipelines {
    fn get_or_queue(&mut self, key: LitCompositeKey, cache: &PipelineCache) -> Option<CachedRenderPipelineId> {
        if let Some(&queued) = self.queued.get(&key) {
            return queued;
        }
        let queued = self.descriptor(key).map(|descriptor| cache.queue_render_pipeline(descriptor));
        self.queued.insert(key, queued);
        queued
    }

    /// Starts from the pipeline of a mesh, so that the view's layout and shader defs are exactly Bevy's own.
    fn descriptor(&self, key: LitCompositeKey) -> Option<RenderPipelineDescriptor> {
        let triangles = MeshPipelineKey::from_primitive_topology_and_strip_index(PrimitiveTopology::TriangleList, None);
        let mut descriptor = self.mesh_pipeline.specialize(key.view_key | triangles, &self.placeholder_layout).ok()?;

        let fragment = descriptor.fragment.as_mut()?;
        fragment.shader = SHADER;
        if key.is_dem {
            fragment.shader_defs.push("GROUND_IS_DEM".into());
        }
        if key.receives_shadows {
            fragment.shader_defs.push("RECEIVES_SHADOWS".into());
        }
        let format = key.view_key.target_format();
        fragment.targets = vec![Some(ColorTargetState { format, blend: Some(OVER), write_mask: ColorWrites::ALL })];

        descriptor.vertex.shader = SHADER;
        descriptor.vertex.shader_defs = fragment.shader_defs.clone();
        descriptor.vertex.buffers.clear();
        descriptor.layout[PAINT_GROUP] = self.paint_layout.clone();
        Some(RenderPipelineDescriptor {
            label: Some("lit composite".into()),
            primitive: default(),
            depth_stencil: None,
            ..descriptor
        })
    }
}

/// The pipeline of a camera that has ground or paint to light in this frame.
#[derive(Component)]
struct ViewLitCompositePipeline(CachedRenderPipelineId);

fn prepare_pipelines(
    cameras: Query<(Entity, &ExtractedView, &View, &ViewGround, &ViewPaint)>,
    view_keys: Res<ViewKeyCache>,
    shadows: Res<TerrainShadows>,
    cache: Res<PipelineCache>,
    mut pipelines: ResMut<LitCompositePipelines>,
    mut commands: Commands,
) {
    for (camera, extracted, view, &ground, paint) in &cameras {
        let is_dem = ground == ViewGround::Dem;
        let has_work = view.is_lit && (is_dem || !paint.is_empty());
        let pipeline = match view_keys.get(&extracted.retained_view_entity) {
            Some(&view_key) if has_work => {
                pipelines.get_or_queue(LitCompositeKey { view_key, is_dem, receives_shadows: shadows.receives }, &cache)
            }
            _ => None,
        };
        match pipeline {
            Some(pipeline) => commands.entity(camera).insert(ViewLitCompositePipeline(pipeline)),
            None => commands.entity(camera).remove::<ViewLitCompositePipeline>(),
        };
    }
}

fn lit_composite_pass(
    camera: ViewPassParam,
    view: ViewQuery<(&ViewLitCompositePipeline, &MeshViewBindGroup, &ViewGround, &ViewPaint)>,
    pipelines: Res<LitCompositePipelines>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (&ViewLitCompositePipeline(pipeline), view_bindings, &ground, paint) = view.into_inner();
    let Some(pipeline) = cache.get_render_pipeline(pipeline) else { return };
    let camera = camera.open();

    // The paint is bound in place of a texture that has not been drawn, and that the shader then ignores.
    let is_dem = ground == ViewGround::Dem;
    let texture = |target| Binding::Texture(camera.texture(target));
    let texture_if = |is_drawn, target| texture(if is_drawn { target } else { Target::PAINT });
    let bindings = vec![
        (0, camera.uniform(CompositeUniform::new(camera.view, paint.has_unlit()))),
        (1, texture(Target::GROUND_DEPTH)),
        (2, texture(Target::GROUND_SAMPLES)),
        (3, texture(Target::PAINT)),
        (4, texture_if(paint.has_unlit(), Target::UNLIT)),
        (5, texture_if(is_dem, Target::SURFACE)),
        (6, texture_if(is_dem, Target::NORMALS)),
    ];
    let paint_bindings = camera.bind_group(&cache.get_bind_group_layout(&pipelines.paint_layout), bindings);

    let colours = [Some(camera.target.get_color_attachment())];
    camera.record(context.command_encoder(), PassKind::Composite, &colours, None, |pass| {
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &*view_bindings.main, &view_bindings.main_offsets);
        pass.set_bind_group(1, &*view_bindings.binding_array, &[]);
        pass.set_bind_group(PAINT_GROUP as u32, &paint_bindings, &[]);
        pass.draw(0..3, 0..1);
    });
}
