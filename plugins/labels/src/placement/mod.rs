//! Decides which labels a camera shows in one frame, and where.
//!
//! Each anchor offers some *sites* in the view. Labels take their room on screen greedily, the most important first.
//! Placement knows nothing of fonts or the GPU, only the size of each text. Lengths are in logical pixels.
//!
//! Three rules keep a label that barely fits from flickering:
//!
//! - It needs more clearance to appear than to stay.
//! - It must fit for a few frames in a row before it shows. Until then it is *pending*.
//! - Once it has begun to fade out, it fades out completely.

mod baseline;
mod candidate;
mod collisions;
mod placer;
mod sites;

pub use self::baseline::Baseline;
pub use self::candidate::Label;
pub use self::collisions::CollisionGrid;
pub use self::placer::{LabelFades, LayerAnchors, Placement, Placer};
