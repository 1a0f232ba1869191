//! Brings layers into the frame of a scene.

pub(crate) mod altitudes;
pub(crate) mod centre;
pub(crate) mod chains;
pub(crate) mod project;
