//! The errors that background work reports.

use bevy::prelude::*;
use drape_data::FileError;
use drape_style::FilterError;

use crate::gpu::GpuError;

/// A message that is sent when background work fails. The error is also logged.
///
/// ```
/// use bevy::prelude::*;
/// use drape_render::{DrapeError, ErrorKind};
///
/// fn remove_unreadable_layers(mut errors: MessageReader<DrapeError>, mut commands: Commands) {
///     for error in errors.read() {
///         if let (Some(entity), ErrorKind::File(_)) = (error.entity, &error.kind) {
///             commands.entity(entity).despawn();
///         }
///     }
/// }
/// # bevy::ecs::system::assert_is_system(remove_unreadable_layers);
/// ```
#[derive(Message, Clone, Debug, thiserror::Error)]
#[error("{kind}")]
#[non_exhaustive]
pub struct DrapeError {
    /// The layer, terrain or scene that failed. `None` if no single entity is at fault, as when the GPU is lost.
    pub entity: Option<Entity>,
    /// What went wrong.
    pub kind: ErrorKind,
}

/// The cause of a [`DrapeError`].
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or a server could not be read.
    #[error(transparent)]
    File(#[from] FileError),
    /// A layer's filter, or the filter of one of its rules, does not fit its fields.
    #[error(transparent)]
    Filter(#[from] FilterError),
    /// The layers could not be simplified.
    #[error(transparent)]
    Geometry(#[from] drape_geometry::Error),
    /// The GPU failed.
    #[error(transparent)]
    Gpu(#[from] GpuError),
}
