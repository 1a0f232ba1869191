//! Draws what epaint has tessellated.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Binding, Gpu, OVER, PassKind, PipelineSpec, ViewPassParam};
use drape_shaders::ANNOTATIONS;
use wgpu::TextureUsages;

const VERTEX: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<epaint::Vertex>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2, 2 => Unorm8x4],
};

/// The glyphs, on the GPU.
#[derive(Clone)]
pub struct Atlas {
    view: wgpu::TextureView,
    sampler: wgpu::Sampler,
}

impl Atlas {
    /// `current` with a change, which may be to a larger one.
    pub fn updated(current: Option<Self>, gpu: &Gpu, change: &epaint::ImageDelta) -> Self {
        let epaint::ImageData::Color(image) = &change.image;
        let [x, y] = change.pos.unwrap_or_default().map(|at| at as u32);
        let [width, height] = image.size.map(|side| side as u32);
        let atlas = current.filter(|_| !change.is_whole()).unwrap_or_else(|| {
            let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
            let texture = gpu.texture(UVec2::new(width, height), wgpu::TextureFormat::Rgba8Unorm, usage, 1);
            Self { view: texture.create_view(&default()), sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest) }
        });
        gpu.queue.write_texture(
            wgpu::TexelCopyTextureInfo {
                origin: wgpu::Origin3d { x, y, z: 0 },
                ..atlas.view.texture().as_image_copy()
            },
            bytemuck::cast_slice(&image.pixels),
            wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(width * 4), rows_per_image: None },
            wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        );
        atlas
    }
}

/// One camera's labels and legend in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct AnnotationMesh {
    pub atlas: Option<Atlas>,
    pub mesh: Arc<epaint::Mesh>,
}

pub fn annotations_pass(camera: ViewPassParam, annotations: ViewQuery<&AnnotationMesh>, mut context: RenderContext) {
    let AnnotationMesh { atlas: Some(atlas), mesh } = annotations.into_inner() else { return };
    let camera = camera.open();
    let spec = PipelineSpec { buffer: Some(VERTEX), ..PipelineSpec::new(ANNOTATIONS, "vertex", "fragment") };
    let bindings = vec![
        (0, camera.scene_uniform.clone()),
        (1, Binding::Texture(atlas.view.clone())),
        (2, Binding::Sampler(atlas.sampler.clone())),
    ];
    let colours = [Some(camera.target.get_unsampled_color_attachment())];
    camera.record(context.command_encoder(), PassKind::Annotations, &colours, None, |pass| {
        camera.set_pipeline(pass, spec.target(camera.format, Some(OVER)), bindings);
        pass.set_vertex_buffer(0, camera.stream(&mesh.vertices).slice());
        pass.set_index_buffer(camera.stream(&mesh.indices).slice(), wgpu::IndexFormat::Uint32);
        pass.draw_indexed(0..mesh.indices.len() as u32, 0, 0..1);
    });
}
