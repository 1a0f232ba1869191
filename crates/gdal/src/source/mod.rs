//! GDAL's implementations of the traits in [`drape_data::source`], for the scene loader.

mod demos;
mod files;
mod layers;
mod projector;
mod sink;

pub use self::demos::DemoSource;
pub use self::files::GdalSource;
pub use self::projector::ProjProjector;
pub use self::sink::GdalSink;
