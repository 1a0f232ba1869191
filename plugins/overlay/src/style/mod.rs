//! How a layer looks.

pub mod colours;
pub mod component;
pub mod resolve;
