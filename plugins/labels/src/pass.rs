//! Draws each camera's mesh of annotations over its finished picture.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_component::ExtractComponent;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Binding, Gpu, OVER, PassKind, PipelineSpec, ViewPassParam};
use drape_shaders::ANNOTATIONS;
use wgpu::TextureUsages;

/// The layout of [`epaint::Vertex`]: position, texture coordinates and colour.
const VERTEX_LAYOUT: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<epaint::Vertex>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2, 2 => Unorm8x4],
};

/// The GPU's copy of the glyph atlas.
#[derive(Clone)]
pub struct AtlasTexture {
    view: wgpu::TextureView,
    sampler: wgpu::Sampler,
}

impl AtlasTexture {
    fn new(gpu: &Gpu, size: UVec2) -> Self {
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let texture = gpu.texture(size, wgpu::TextureFormat::Rgba8Unorm, usage, 1);
        Self { view: texture.create_view(&default()), sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest) }
    }

    /// Writes `changes` into the `current` texture. Changes to the whole atlas go into a new one, as it may have grown.
    pub fn update(current: Option<Self>, gpu: &Gpu, changes: &epaint::ImageDelta) -> Self {
        let epaint::ImageData::Color(image) = &changes.image;
        let [x, y] = changes.pos.unwrap_or_default().map(|coordinate| coordinate as u32);
        let [width, height] = image.size.map(|side| side as u32);
        let atlas = match current {
            Some(current) if !changes.is_whole() => current,
            _ => Self::new(gpu, UVec2::new(width, height)),
        };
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

/// The triangles of one camera's labels, legend and decorations in this frame.
#[derive(Component, Clone, Default, ExtractComponent)]
pub struct AnnotationMesh {
    /// `None` if there is nothing to draw.
    pub atlas: Option<AtlasTexture>,
    /// Positions are in logical pixels, and texture coordinates in texels of the atlas.
    pub mesh: Arc<epaint::Mesh>,
}

/// Draws the current view's [`AnnotationMesh`] in one call.
pub fn annotations_pass(camera: ViewPassParam, annotations: ViewQuery<&AnnotationMesh>, mut context: RenderContext) {
    let AnnotationMesh { atlas: Some(atlas), mesh } = annotations.into_inner() else { return };
    let camera = camera.open();
    let spec = PipelineSpec { buffer: Some(VERTEX_LAYOUT), ..PipelineSpec::new(ANNOTATIONS, "vertex", "fragment") };
    let bindings = vec![
        (0, camera.scene_uniform.clone()),
        (1, Binding::Texture(atlas.view.clone())),
        (2, Binding::Sampler(atlas.sampler.clone())),
    ];
    let attachments = [Some(camera.target.get_unsampled_color_attachment())];
    camera.record(context.command_encoder(), PassKind::Annotations, &attachments, None, |pass| {
        camera.set_pipeline(pass, spec.target(camera.format, Some(OVER)), bindings);
        pass.set_vertex_buffer(0, camera.stream(&mesh.vertices).slice());
        pass.set_index_buffer(camera.stream(&mesh.indices).slice(), wgpu::IndexFormat::Uint32);
        pass.draw_indexed(0..mesh.indices.len() as u32, 0, 0..1);
    });
}
