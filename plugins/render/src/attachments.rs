//! Shorthands for the attachments of render passes.

use wgpu::{LoadOp, RenderPassColorAttachment, RenderPassDepthStencilAttachment, StoreOp, TextureView};

use crate::targets::Target;
use crate::view_pass::ViewPass;

/// A [`Target`] that has the camera's sample count. Under MSAA, it is resolved into the same target with one sample.
pub struct ResolvedTarget {
    multisampled: TextureView,
    resolve_target: Option<TextureView>,
}

impl ResolvedTarget {
    /// Looks up the textures of `target` for a camera.
    pub fn new(camera: &ViewPass, target: Target) -> Self {
        Self {
            multisampled: camera.multisampled_texture(target),
            resolve_target: (camera.samples > 1).then(|| camera.texture(target)),
        }
    }

    /// A colour attachment that is cleared to transparent if `clear` is set, and otherwise keeps its contents.
    pub fn attachment(&self, clear: bool) -> RenderPassColorAttachment<'_> {
        RenderPassColorAttachment {
            resolve_target: self.resolve_target.as_ref(),
            ..colour_attachment(&self.multisampled, clear)
        }
    }
}

/// A colour attachment that is cleared to transparent if `clear` is set, and otherwise keeps its contents.
pub fn colour_attachment(view: &TextureView, clear: bool) -> RenderPassColorAttachment<'_> {
    let load = if clear { LoadOp::Clear(wgpu::Color::TRANSPARENT) } else { LoadOp::Load };
    RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target: None,
        ops: wgpu::Operations { load, store: StoreOp::Store },
    }
}

/// A depth attachment that is cleared to zero, which is the far plane under Bevy's reversed depth.
pub fn cleared_depth(view: &TextureView) -> RenderPassDepthStencilAttachment<'_> {
    let depth_ops = Some(wgpu::Operations { load: LoadOp::Clear(0.0), store: StoreOp::Store });
    RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None }
}

/// A depth attachment that is only tested against, so a shader may read the same texture during the pass.
pub fn read_only_depth(view: &TextureView) -> RenderPassDepthStencilAttachment<'_> {
    RenderPassDepthStencilAttachment { view, depth_ops: None, stencil_ops: None }
}
