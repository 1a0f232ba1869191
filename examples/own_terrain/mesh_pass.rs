//! Draws one `Mesh` into the camera's colour and depth targets. It knows nothing of drape, and stands for any
//! renderer of your own. With `bevy_pbr`, spawn a `Mesh3d` and a material instead, as the `game` example does.

use bevy::core_pipeline::core_3d::main_opaque_pass_3d;
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_resource::{ExtractResource, ExtractResourcePlugin};
use bevy::render::renderer::{RenderContext, RenderDevice, ViewQuery};
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use wgpu::util::DeviceExt;

const SHADER: &str = "
struct Vertex {
    @builtin(position) clip_position: vec4f,
    @location(0) colour: vec4f,
}

@vertex
fn vertex(@location(0) clip_position: vec4f, @location(1) colour: vec4f) -> Vertex {
    return Vertex(clip_position, colour);
}

@fragment
fn fragment(in: Vertex) -> @location(0) vec4f {
    return in.colour;
}";

/// The size of a vertex: a position in clip space and a colour, of four `f32`s each.
const VERTEX_BYTES: u64 = 32;

/// The mesh to draw, and its colour.
#[derive(Resource, Clone, ExtractResource)]
pub struct OwnMesh(pub Mesh, pub LinearRgba);

pub struct MeshPassPlugin;

impl Plugin for MeshPassPlugin {
    fn build(&self, app: &mut App) {
        let draw =
            draw_mesh.run_if(resource_exists::<OwnMesh>).in_set(Core3dSystems::MainPass).before(main_opaque_pass_3d);
        app.add_plugins(ExtractResourcePlugin::<OwnMesh>::default()).sub_app_mut(RenderApp).add_systems(Core3d, draw);
    }
}

fn create_pipeline(device: &wgpu::Device, format: wgpu::TextureFormat) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let attributes = &wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4];
    let buffers = &[wgpu::VertexBufferLayout { array_stride: VERTEX_BYTES, step_mode: default(), attributes }];
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: default(), buffers },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: default(),
            targets: &[Some(format.into())],
        }),
        primitive: default(),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: wgpu::TextureFormat::Depth32Float,
            depth_write_enabled: Some(true),
            // Bevy uses reversed depth, so nearer is greater.
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: default(),
            bias: default(),
        }),
        multisample: default(),
        multiview_mask: None,
        cache: None,
    })
}

/// Transforms and shades the triangles on the CPU, which keeps the example free of bind groups.
fn vertex_bytes(OwnMesh(mesh, colour): &OwnMesh, clip_from_world: Mat4) -> Vec<u8> {
    let mut floats = Vec::new();
    for triangle in mesh.triangles().into_iter().flatten() {
        let brightness = 0.6 + 0.4 * triangle.normal().map_or(0.0, |normal| normal.y);
        for position in triangle.vertices {
            floats.extend((clip_from_world * position.extend(1.0)).to_array());
            floats.extend((*colour * brightness).with_alpha(1.0).to_f32_array());
        }
    }
    floats.into_iter().flat_map(f32::to_ne_bytes).collect()
}

fn draw_mesh(
    camera: ViewQuery<(&ExtractedView, &ViewTarget, &ViewDepthTexture)>,
    mesh: Res<OwnMesh>,
    device: Res<RenderDevice>,
    mut pipeline: Local<Option<wgpu::RenderPipeline>>,
    mut context: RenderContext,
) {
    let (view, target, depth) = camera.into_inner();
    let device = device.wgpu_device();
    let clip_from_world = view.clip_from_view * view.world_from_view.to_matrix().inverse();
    let contents = vertex_bytes(&mesh, clip_from_world);
    let buffer = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: &contents,
        usage: wgpu::BufferUsages::VERTEX,
    });
    let mut pass = context.command_encoder().begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(target.get_color_attachment())],
        depth_stencil_attachment: Some(depth.get_attachment(wgpu::StoreOp::Store)),
        ..default()
    });
    pass.set_pipeline(pipeline.get_or_insert_with(|| create_pipeline(device, target.main_texture_format())));
    pass.set_vertex_buffer(0, buffer.slice(..));
    pass.draw(0..contents.len() as u32 / VERTEX_BYTES as u32, 0..1);
}
