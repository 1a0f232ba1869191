//! Paint, then light: all layers gather in one premultiplied target, which is laid over the ground once.
//!
//! | Pass | Reads | Writes |
//! |---|---|---|
//! | ground | The camera's depth | One depth a pixel, of the ground alone |
//! | scatter | That depth | The marks of thin far strokes, in a buffer |
//! | marks | That depth, and that buffer | The coverage and style of strokes, blended by their maximum |
//! | paint | That depth, and the marks | The paint |
//! | composite | The paint, and the ground's light | The camera's colours |
//!
//! Only the first and the last know of MSAA, of HDR or of what else is in the scene. Compositing each layer over
//! the scene would be simpler, but each would then be lit, and masked, on its own.

pub(crate) mod composite;
pub(crate) mod ground;
pub(crate) mod indices;
pub(crate) mod list;
pub(crate) mod pass;
pub(crate) mod queue;
pub(crate) mod recorder;
pub(crate) mod screen_tiles;
