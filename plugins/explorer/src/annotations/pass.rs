//! Draws what egui has tessellated.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResource;
use bevy::render::renderer::RenderContext;
use bevy_egui::egui::{self, epaint};
use drape_shaders::ANNOTATIONS;
use drape_view::{Gpu, OVER, PipelineSpec, ViewPassParam};
use wgpu::{BindingResource, BufferUsages, TextureUsages};

const VERTEX: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<epaint::Vertex>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2, 2 => Unorm8x4],
};

/// The glyphs, on the GPU.
#[derive(Default)]
pub struct Atlas(Option<wgpu::Texture>);

impl Atlas {
    pub fn update(&mut self, gpu: &Gpu, changes: &mut egui::TexturesDelta) {
        for change in changes.set.get(&egui::TextureId::default()).into_iter().flatten() {
            let (egui::ImageData::Color(image), [x, y]) =
                (&change.image, change.pos.unwrap_or_default().map(|at| at as u32));
            let [width, height] = image.size.map(|side| side as u32);
            if change.is_whole() {
                let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
                self.0 = Some(gpu.texture(UVec2::new(width, height), wgpu::TextureFormat::Rgba8Unorm, usage, 1));
            }
            let Some(texture) = &self.0 else { continue };
            gpu.queue.write_texture(
                wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z: 0 }, ..texture.as_image_copy() },
                bytemuck::cast_slice(&image.pixels),
                wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(width * 4), rows_per_image: None },
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            );
        }
        changes.clear();
    }
}

/// This frame's labels and legend.
#[derive(Resource, Clone, Default, ExtractResource)]
pub struct AnnotationMesh(Option<Arc<(wgpu::Texture, egui::Mesh)>>);

impl AnnotationMesh {
    pub fn new(atlas: &Atlas, primitives: Vec<egui::ClippedPrimitive>) -> Self {
        let mut all = egui::Mesh::default();
        for clipped in primitives {
            if let epaint::Primitive::Mesh(mesh) = clipped.primitive {
                all.append(mesh);
            }
        }
        Self(atlas.0.clone().filter(|_| !all.is_empty()).map(|atlas| Arc::new((atlas, all))))
    }
}

pub fn annotations_pass(stage: ViewPassParam, ink: Res<AnnotationMesh>, mut context: RenderContext) {
    let Some((atlas, mesh)) = ink.0.as_deref() else { return };
    let stage = stage.open();
    let spec = PipelineSpec::new(ANNOTATIONS, "ink_vertex", "ink_fragment").target(stage.format, Some(OVER));
    let (atlas, sampler) = (atlas.create_view(&default()), stage.gpu.sampler(wgpu::MipmapFilterMode::Nearest));
    stage.pass(context.command_encoder(), "annotations", &[Some(stage.target.get_color_attachment())], None, |pass| {
        let bindings =
            [stage.camera(), (1, BindingResource::TextureView(&atlas)), (2, BindingResource::Sampler(&sampler))];
        stage.prepare(pass, PipelineSpec { buffer: Some(VERTEX), ..spec }, bindings);
        pass.set_vertex_buffer(0, stage.gpu.buffer(BufferUsages::VERTEX, &mesh.vertices).slice(..));
        pass.set_index_buffer(
            stage.gpu.buffer(BufferUsages::INDEX, &mesh.indices).slice(..),
            wgpu::IndexFormat::Uint32,
        );
        pass.draw_indexed(0..mesh.indices.len() as u32, 0, 0..1);
    });
}
