//! Opens a command's input maps as its flags say.

use std::path::{Path, PathBuf};

use drape_data::{Crs, Distance, FileError};
use drape_gdal::{MapFile, Proj, VectorOptions};
use drape_geometry::paths::Paths;

use crate::args::{Common, ReadingArgs};

impl Common {
    /// The options for reading the vector file at `path`, or only one `layer` of it.
    pub(crate) fn vector_options(&self, path: &Path, layer: Option<&String>) -> Result<VectorOptions, FileError> {
        let crs = self.crs.as_deref().map(Crs::parse).transpose().map_err(|cause| FileError::new(path, cause))?;
        Ok(VectorOptions { layer: layer.cloned(), crs, encoding: self.encoding.clone() })
    }
}

impl ReadingArgs {
    /// Opens `inputs` as one map, and returns the open files and their geometry.
    ///
    /// If the command `needs_metres`, this fails for a map that has no CRS and could be in degrees as well as in
    /// metres.
    pub fn open(&self, inputs: &[PathBuf], common: &Common, needs_metres: bool) -> Result<(MapFile, Paths), FileError> {
        let options = common.vector_options(&inputs[0], self.layer.as_ref())?;
        let (mut file, mut map) = MapFile::open_all(inputs, &options)?;
        file.settle_units(&mut map, self.map_unit, needs_metres)?;
        Ok((file, map))
    }
}

/// Whether `distance` is a length, which cannot be applied without knowing the map's unit. Zero is not, and neither is
/// a fraction of the map's width.
pub fn needs_map_unit(distance: Option<Distance>) -> bool {
    matches!(distance, Some(Distance::Metres(metres)) if metres > 0.0)
}
