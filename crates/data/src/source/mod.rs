//! The traits through which a scene reaches its data.
//!
//! The scene loader knows no file format. It works with three kinds of plug-in:
//!
//! | Trait | Job | Implemented by |
//! |---|---|---|
//! | [`Source`] | Reads heights, features and pictures from an address | GDAL and web tiles, the demos, [`MemorySource`] |
//! | [`Projector`] | Parses CRSs, and moves coordinates between them | PROJ, [`SingleCrs`] |
//! | [`Sink`] | Writes exported features | GDAL |
//!
//! An *address* is the text that names a dataset in a scene: a path, a URL, or a name such as `demo:alps`.
//!
//! Layers are loaded in two steps. Everything in a scene is drawn in one [`Frame`](crate::Frame), which the terrain
//! sets. But the terrain can depend on the layers, because height tiles and flat ground are chosen to surround them.
//! So a source first returns [`UnplacedLayer`]s, which can say where they lie. The loader then chooses the frame, and
//! places each layer in it.
//!
//! Sources may block and may start threads. The code that uses their results does neither.

mod inventory;
mod layer;
mod memory;
mod projector;
mod request;
mod sink;
mod tile_encoding;
mod traits;

pub use self::inventory::{AddressKind, Inventory, PartInfo, PartKind, TerrainSelection, TileKind};
pub use self::layer::{LargeLayerTask, LayerData, LayerKind, PreparedCallback, UnplacedLayer};
pub use self::memory::MemorySource;
pub use self::projector::{CrsError, DegreeBounds, Projector, SingleCrs};
pub use self::request::{LayerRequest, ReadMode, SourceAccess, TerrainRequest};
pub use self::sink::{ExportLayer, ExportRows, Sink};
pub use self::tile_encoding::TileEncoding;
pub use self::traits::{Landscape, SavedStyle, Source, TileLayer, WORLD};
