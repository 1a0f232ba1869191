//! How a layer looks.

pub mod colours;
pub mod component;
mod looks;
pub mod resolve;
pub mod theme;
