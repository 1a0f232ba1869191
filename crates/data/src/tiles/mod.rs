//! Stores a map that is too large for memory as tiles, which are read one at a time. It needs no engine and no GDAL.
//!
//! The tiles are the leaves of a k-d tree that is split at medians, so each has about as many vertices, whether it
//! lies in a town or in a desert. Every line and ring is clipped to its tiles. Each tile is then simplified alone into
//! several *levels* of detail, inside its own box and with the points on its sides held fixed. So neighbouring tiles
//! meet exactly and cannot cross, whichever level of each is loaded.
//!
//! It would be simpler to give each feature whole to one tile. But one coastline would then make a tile as large as
//! the map, and a border between polygons of two tiles would have to be simplified identically in both.
//!
//! A [`TileBuilder`] writes the tiles, and a [`TiledMap`] reads them: as an [`Extract`] of the geometry that a view
//! needs, or painted into a [`Page`] of texels for far views.
//!
//! ```
//! use drape_data::tiles::{DetailRequest, TiledMap};
//! use drape_geometry::paths::{PathKind, Paths};
//!
//! let mut roads = Paths::default();
//! roads.push(PathKind::Line, 0, [[0.0, 0.0].into(), [5000.0, 0.0].into()]);
//! roads.push(PathKind::Line, 1, [[0.0, 10.0].into(), [20.0, 10.0].into()]);
//! let map = TiledMap::in_memory(&roads)?;
//!
//! // From far away, the short road is not worth reading.
//! let request = DetailRequest { min_size_m: 100.0, ..DetailRequest::default() };
//! let details: Vec<_> = map.tiles().iter().map(|tile| tile.detail_for(request, map.classes())).collect();
//! assert_eq!(map.extract(&details, None).paths.paths.len(), 1);
//! # Ok::<(), std::io::Error>(())
//! ```

mod altitudes;
mod batch;
mod builder;
mod counts;
mod coverage;
mod elevated;
mod extract;
mod extrusion_heights;
mod index;
mod levels;
mod map;
mod page;
mod partition;
mod shapes;
mod sizes;
mod sorting;
mod spacing;
mod tile;
mod tile_writer;

pub use self::altitudes::Altitudes;
pub use self::builder::TileBuilder;
pub use self::counts::{GeometryCounts, GeometryKinds};
pub use self::elevated::{ElevatedExtract, ElevatedMap, ElevatedTile};
pub use self::extract::{Extract, PathInfo};
pub use self::extrusion_heights::ExtrusionHeights;
pub use self::index::TileIndex;
pub use self::map::TiledMap;
pub use self::page::{Page, PageFill, PageStroke, PageStyle};
pub use self::sizes::{MIN_DRAWN_PX, MIN_EXTRUDED_PX, SizeClasses, size_m};
pub use self::spacing::{spacings_in_3d_m, spacings_m};
pub use self::tile::{DetailRequest, Tile, TileDetail};
