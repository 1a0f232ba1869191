//! The [`Loader`], which holds the sources, the projector and the sink that a program has plugged in.
//!
//! Its methods are in the modules that do the work: `load` reads data, and `scene_files` reads and writes TOML.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use drape_data::source::{AddressKind, Projector, SingleCrs, Sink, Source};
use drape_data::{Crs, FileError};

use crate::format::TerrainEntry;

/// Loads scenes from a set of [`Source`]s. It is cheap to clone, and can be used from any thread.
///
/// `bevy_drape::loader()` returns one that reads files through GDAL, web tiles and the demos. Its methods block until
/// the data is read, so call them from a background job in an app that draws frames.
///
/// ```
/// use drape_data::source::MemorySource;
/// use drape_scene::{InputOptions, Loader};
///
/// let source = MemorySource::new().with_text("empty.toml", "version = 1\nsettings.exaggeration = 2");
/// let loader = Loader::new().with_source(source);
///
/// let document = loader.open(&["empty.toml".into()], &InputOptions::default(), None)?;
/// assert_eq!(document.settings.exaggeration, Some(2.0));
/// # Ok::<(), drape_data::FileError>(())
/// ```
#[derive(Clone)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::resource::Resource))]
pub struct Loader {
    sources: Vec<Arc<dyn Source>>,
    projector: Arc<dyn Projector>,
    sink: Option<Arc<dyn Sink>>,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

impl Loader {
    /// Creates a loader that has no sources, cannot reproject, and cannot export.
    pub fn new() -> Self {
        Self { sources: Vec::new(), projector: Arc::new(SingleCrs), sink: None }
    }

    /// Adds a source. If several sources accept an address, the one that was added last reads it.
    #[must_use]
    pub fn with_source(mut self, source: impl Source + 'static) -> Self {
        self.sources.push(Arc::new(source));
        self
    }

    /// Sets the projector, which lets a scene mix data in several CRSs.
    #[must_use]
    pub fn with_projector(mut self, projector: impl Projector + 'static) -> Self {
        self.projector = Arc::new(projector);
        self
    }

    /// Sets the sink that exports are written to.
    #[must_use]
    pub fn with_sink(mut self, sink: impl Sink + 'static) -> Self {
        self.sink = Some(Arc::new(sink));
        self
    }

    /// Returns the projector.
    pub fn projector(&self) -> &dyn Projector {
        &*self.projector
    }

    pub(crate) fn sink(&self) -> Option<&dyn Sink> {
        self.sink.as_deref()
    }

    fn source_index(&self, address: &Path) -> Option<usize> {
        self.sources.iter().rposition(|source| source.accepts(address))
    }

    /// Returns the source that reads `address`.
    pub(crate) fn source(&self, address: &Path) -> Result<&dyn Source, FileError> {
        match self.source_index(address) {
            Some(index) => Ok(&*self.sources[index]),
            None => Err(FileError::new(address, "cannot be read, because the loader has no source that accepts it")),
        }
    }

    /// Returns whether one and the same source reads all of `addresses`.
    pub(crate) fn share_one_source(&self, addresses: &[PathBuf]) -> bool {
        addresses.windows(2).all(|pair| self.source_index(&pair[0]) == self.source_index(&pair[1]))
    }

    fn is_of_kind(&self, address: &Path, kind: AddressKind) -> bool {
        self.source(address).is_ok_and(|source| source.address_kind(address) == kind)
    }

    /// Returns whether `address` names a terrain that comes with its own layers, such as a demo.
    pub(crate) fn is_landscape(&self, address: &Path) -> bool {
        self.is_of_kind(address, AddressKind::Landscape)
    }

    /// Returns whether `address` names web tiles.
    pub(crate) fn is_tiles(&self, address: &Path) -> bool {
        self.is_of_kind(address, AddressKind::Tiles)
    }

    /// Returns whether the terrain comes from web tiles.
    pub(crate) fn has_tiles(&self, terrain: &TerrainEntry) -> bool {
        terrain.source.iter().any(|address| self.is_tiles(address))
    }

    /// Returns the file on disk that holds `address`, or `None` if the address is not a path.
    pub(crate) fn local_file(&self, address: &Path) -> Option<PathBuf> {
        self.source(address).ok()?.local_file(address)
    }

    /// Parses the CRS that the user has given for the data at `address`, if any.
    pub(crate) fn parse_crs(&self, text: Option<&str>, address: &Path) -> Result<Option<Crs>, FileError> {
        let crs = text.map(|text| self.projector.parse_crs(text)).transpose();
        crs.map_err(|error| FileError::new(address, error))
    }
}
