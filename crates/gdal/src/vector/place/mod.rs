//! Projects layers from their own CRS into the frame of a scene.

mod altitudes;
mod centre;
mod chains;
mod layer;
mod project;

pub(super) use self::altitudes::{altitudes_within, project_altitudes};
pub(super) use self::centre::UsedLongitudes;
pub use self::centre::layer_centre;
pub(super) use self::chains::{densified, wrap_within};
pub use self::layer::place_layer;
pub(super) use self::project::{clip_to_window, jumps_note, project};
