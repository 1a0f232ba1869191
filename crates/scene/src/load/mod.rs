//! The one way from addresses to data in the frame of a scene.
//!
//! | Step | Module | Does |
//! |---|---|---|
//! | 1 | `roles` | Decides which of the user's inputs are terrain and which are layers, and adds them to a [`Scene`](crate::Scene) |
//! | 2 | `read` | Reads the terrain, and opens each layer in its own CRS |
//! | 3 | `place` | Brings the layers into the frame |
//! | 4 | `stacking` | Orders the new layers, and gives each a colour |
//!
//! `scene_data` runs steps 2 and 3 for a whole scene, and `open` runs all four. `single_layer` runs steps 2 and 3 for
//! one entry, for programs that build a scene one entity at a time.

mod open;
mod options;
mod place;
mod read;
mod roles;
mod scene_data;
mod single_layer;
mod stacking;

pub use self::options::InputOptions;
pub use self::place::TargetFrame;
pub use self::single_layer::LoadedLayer;
