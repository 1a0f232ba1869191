//! The attachments of render passes.

use wgpu::{LoadOp, RenderPassColorAttachment, RenderPassDepthStencilAttachment, StoreOp, TextureView};

use crate::{Target, ViewPass};

/// A target that under MSAA is resolved into its twin of one sample.
pub struct ResolvedTarget {
    drawn: TextureView,
    resolved: Option<TextureView>,
}

impl ResolvedTarget {
    /// That of a camera.
    pub fn new(camera: &ViewPass, target: Target) -> Self {
        Self {
            drawn: camera.multisampled_texture(target),
            resolved: (camera.samples > 1).then(|| camera.texture(target)),
        }
    }

    /// As [`colour_attachment`].
    pub fn attachment(&self, clears: bool) -> RenderPassColorAttachment<'_> {
        RenderPassColorAttachment { resolve_target: self.resolved.as_ref(), ..colour_attachment(&self.drawn, clears) }
    }
}

/// A colour attachment that starts out transparent, or as it was.
pub fn colour_attachment(view: &TextureView, clears: bool) -> RenderPassColorAttachment<'_> {
    let load = if clears { LoadOp::Clear(wgpu::Color::TRANSPARENT) } else { LoadOp::Load };
    RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target: None,
        ops: wgpu::Operations { load, store: StoreOp::Store },
    }
}

/// A depth attachment that starts out at the depth of the sky.
pub fn cleared_depth(view: &TextureView) -> RenderPassDepthStencilAttachment<'_> {
    let depth_ops = Some(wgpu::Operations { load: LoadOp::Clear(0.0), store: StoreOp::Store });
    RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None }
}

/// A depth attachment to test against and to read at once.
pub fn read_only_depth(view: &TextureView) -> RenderPassDepthStencilAttachment<'_> {
    RenderPassDepthStencilAttachment { view, depth_ops: None, stencil_ops: None }
}
