//! Vector files: layers of points, lines and polygons.
//!
//! Each module depends only on those above it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `ogr` | Safe wrappers for the rows, fields and geometries of OGR, GDAL's vector library |
//! | `database` | SQL on GeoPackages and other SQLite files |
//! | `read` | Opens a file and reads its layers |
//! | `place` | Projects a layer into the frame of a scene |
//! | `large` | Turns a layer that does not fit in memory into tiles |
//! | `changes` | Holds rows in memory while their geometry changes, and records where each vertex came from |
//! | `edit` | Applies those changes to a copy of the source file, so that nothing else in it changes |
//! | `convert` | Writes rows in another format, and checks that nothing is lost. It does not use `edit`. |
//! | `save` | Chooses between editing and converting, and protects what the output would replace |
//! | `map_file`, `excerpt` | The public types that tie these together |

mod changes;
mod convert;
mod database;
mod edit;
mod excerpt;
mod large;
mod map_file;
mod measuring;
mod ogr;
mod place;
mod read;
mod save;

pub use self::excerpt::{Excerpt, write_excerpts};
pub use self::large::{LayerSurvey, MIN_STREAMED_VERTICES, Progress, Surveyed, TilingPlan, survey_layers};
pub use self::map_file::{LayerSummary, MapFile};
pub use self::place::{layer_centre, place_layer};
pub use self::read::{
    MAX_VERTICES, QgisStyle, VectorOptions, qgis_style, read_any_layers, read_layers, read_layers_to_draw,
};
pub(crate) use self::read::{is_table, read_layer};
pub use self::save::{OutputShift, write_layers};
