//! Turns a layer's style into the tables that shaders read.
//!
//! `drape_style` gives each feature its symbols. Here each symbol becomes a [`Paint`], equal paints are merged into a
//! [`Palette`] for each kind of draw, and a [`ResolvedStyle`] holds all the palettes of one layer.

pub mod extrusion;
mod paint;
mod palette;
mod resolved;

pub use self::paint::Paint;
pub use self::palette::Palette;
pub use self::resolved::{ResolvedStyle, STYLES_PER_PASS, StrokePass, StrokeReach, pattern_id};
