//! Stretches of arcs, and the shortcuts that can replace them.
//!
//! A [`Stretch`] is a run of consecutive points of one arc of a [`Network`](crate::network::Network). A [`Shortcut`] is
//! the single segment between a stretch's ends. Splitting a shortcut at its farthest point again and again gives a
//! Douglas-Peucker tree, and any cut through that tree is a simplification of the stretch.

mod deviation;
mod stretch;
mod tree;

pub use self::stretch::Stretch;
pub use self::tree::Shortcut;
