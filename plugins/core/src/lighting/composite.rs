//! The composite under the app's lights.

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

pub fn plugin(app: &mut App) {
    let shader = Shader::from_wgsl(drape_shaders::LIT_COMPOSITE, "drape_shaders/lit_composite.wgsl");
    // Only an index can be out of date, and this handle has none.
    _ = app.world_mut().resource_mut::<Assets<Shader>>().insert(&SHADER, shader);
    app.sub_app_mut(RenderApp)
        .configure_sets(Core3d, DrapePasses::Overlay.before(main_transmissive_pass_3d))
        .add_systems(RenderStartup, set_up.after(MeshPipelineSystems))
        .add_systems(Render, specialise.in_set(RenderSystems::Prepare))
        .add_systems(Core3d, lit_composite_pass.in_set(OverlayPasses::Composite));
}

/// `Composite` in `lit_composite.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CompositeUniform {
    depth_factor: f32,
    depth_term: f32,
    unlit: f32,
    padding: f32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    view: MeshPipelineKey,
    is_dem: bool,
    receives_shadows: bool,
}

#[derive(Resource)]
struct LitPipelines {
    meshes: MeshPipeline,
    /// That of a mesh with nothing but positions.
    vertex_layout: MeshVertexBufferLayoutRef,
    textures: BindGroupLayoutDescriptor,
    by_key: HashMap<Key, Option<CachedRenderPipelineId>>,
}

fn set_up(meshes: Res<MeshPipeline>, mut commands: Commands) {
    let colours = || texture_2d(TextureSampleType::Float { filterable: false });
    let samples = texture_2d(TextureSampleType::Uint);
    let entries =
        (uniform_buffer_sized(false, None), texture_depth_2d(), samples, colours(), colours(), colours(), colours());
    let bare = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO]);
    commands.insert_resource(LitPipelines {
        meshes: meshes.clone(),
        vertex_layout: bare.get_mesh_vertex_buffer_layout(&mut MeshVertexBufferLayouts::default()),
        textures: BindGroupLayoutDescriptor::new(
            "paint",
            &BindGroupLayoutEntries::sequential(ShaderStages::FRAGMENT, entries),
        ),
        by_key: default(),
    });
}

impl LitPipelines {
    /// Starts from the pipeline of a mesh, so that the view's layout and shader definitions are Bevy's own.
    fn descriptor(&self, key: Key) -> Option<RenderPipelineDescriptor> {
        let triangles = MeshPipelineKey::from_primitive_topology_and_strip_index(PrimitiveTopology::TriangleList, None);
        let mut descriptor = self.meshes.specialize(key.view | triangles, &self.vertex_layout).ok()?;
        let switches = [("GROUND_IS_DEM", key.is_dem), ("RECEIVES_SHADOWS", key.receives_shadows)];
        let fragment = descriptor.fragment.as_mut()?;
        fragment.shader_defs.extend(switches.into_iter().filter(|&(_, is_on)| is_on).map(|(name, _)| name.into()));
        fragment.shader = SHADER;
        let format = key.view.target_format();
        fragment.targets = vec![Some(ColorTargetState { format, blend: Some(OVER), write_mask: ColorWrites::ALL })];
        descriptor.vertex.shader = SHADER;
        descriptor.vertex.shader_defs = fragment.shader_defs.clone();
        descriptor.vertex.buffers.clear();
        descriptor.layout[2] = self.textures.clone();
        Some(RenderPipelineDescriptor {
            label: Some("lit composite".into()),
            primitive: default(),
            depth_stencil: None,
            ..descriptor
        })
    }
}

/// On a camera that has something to light.
#[derive(Component)]
struct LitComposite(CachedRenderPipelineId);

fn specialise(
    cameras: Query<(Entity, &ExtractedView, &View, &ViewGround, &ViewPaint)>,
    view_keys: Res<ViewKeyCache>,
    lighting: Res<TerrainShadows>,
    cache: Res<PipelineCache>,
    mut pipelines: ResMut<LitPipelines>,
    mut commands: Commands,
) {
    for (camera, extracted, view, &ground, paint) in &cameras {
        let is_dem = ground == ViewGround::Dem;
        let view_key =
            view_keys.get(&extracted.retained_view_entity).filter(|_| view.is_lit && (is_dem || !paint.is_empty()));
        let pipeline = view_key.and_then(|&view| {
            let key = Key { view, is_dem, receives_shadows: lighting.receives };
            if !pipelines.by_key.contains_key(&key) {
                let queued = pipelines.descriptor(key).map(|descriptor| cache.queue_render_pipeline(descriptor));
                pipelines.by_key.insert(key, queued);
            }
            pipelines.by_key[&key]
        });
        match pipeline {
            Some(pipeline) => commands.entity(camera).insert(LitComposite(pipeline)),
            None => commands.entity(camera).remove::<LitComposite>(),
        };
    }
}

fn lit_composite_pass(
    camera: ViewPassParam,
    own: ViewQuery<(&LitComposite, &MeshViewBindGroup, &ViewGround, &ViewPaint)>,
    pipelines: Res<LitPipelines>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (&LitComposite(pipeline), lights, &ground, paint) = own.into_inner();
    let Some(pipeline) = cache.get_render_pipeline(pipeline) else { return };
    let (camera, is_dem) = (camera.open(), ground == ViewGround::Dem);
    let (scene, painted) = (camera.view.depth, camera.view.paint_depth());
    let [factor, term] = match camera.view.orthographic_range_m {
        Some(range_m) => {
            [scene.scale / painted.scale, (scene.offset - painted.offset * scene.scale / painted.scale) / range_m]
        }
        None => [scene.offset / painted.offset, scene.scale],
    };
    // The paint stands in for a texture that the pipeline does not read.
    let texture = |target, is_read| Binding::Texture(camera.texture(if is_read { target } else { Target::PAINT }));
    let bindings = [
        camera.uniform(CompositeUniform {
            depth_factor: factor as f32,
            depth_term: term as f32,
            unlit: paint.has_unlit().into(),
            padding: 0.0,
        }),
        texture(Target::GROUND_DEPTH, true),
        texture(Target::GROUND_SAMPLES, true),
        texture(Target::PAINT, true),
        texture(Target::UNLIT, paint.has_unlit()),
        texture(Target::SURFACE, is_dem),
        texture(Target::NORMALS, is_dem),
    ];
    let textures = camera.bind_group(&cache.get_bind_group_layout(&pipelines.textures), (0..).zip(bindings).collect());
    camera.record(
        context.command_encoder(),
        PassKind::Composite,
        &[Some(camera.target.get_color_attachment())],
        None,
        |pass| {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &*lights.main, &lights.main_offsets);
            pass.set_bind_group(1, &*lights.binding_array, &[]);
            pass.set_bind_group(2, &textures, &[]);
            pass.draw(0..3, 0..1);
        },
    );
}
