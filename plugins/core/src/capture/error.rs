//! The error type of headless rendering.

use drape_render::GpuError;

/// Why a [`Studio`](super::Studio) could not make a picture.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StudioError {
    /// There is no graphics adapter, or it failed.
    #[error(transparent)]
    Gpu(#[from] GpuError),
    /// The width or the height is zero or too large. The value is the largest that is allowed, in pixels.
    #[error("the width and height of a picture must be from 1 to {0} pixels")]
    Size(u32),
    /// Something in the scene could not be loaded or drawn. The value is the message.
    #[error("{0}")]
    Scene(String),
}
