//! One of the things that a file holds: a raster, or a set of vector layers.

use std::path::{Path, PathBuf};

use drape_data::source::PartKind;

use crate::address::{self, Subdataset};
use crate::kml::GroundOverlay;

/// One raster of a file, or all the vector layers of one dataset.
#[derive(Clone, Debug)]
pub struct Part {
    /// The address that opens this part alone.
    pub address: PathBuf,
    /// What the part holds.
    pub kind: PartKind,
    /// A name that tells a raster from the other rasters of its file.
    pub name: String,
    /// Notes for the user on how this part was chosen.
    pub notes: Vec<String>,
    /// The placement that a KML file gives this image, if it is a ground overlay.
    pub(crate) overlay: Option<GroundOverlay>,
}

impl Part {
    /// Creates a part that is named after its subdataset, or else after its file.
    pub(crate) fn new(address: &Path, kind: PartKind) -> Self {
        let name = match Subdataset::parse(address) {
            Some(subdataset) => subdataset.name,
            None => address::stem(address),
        };
        Self { address: address.to_owned(), kind, name, notes: Vec::new(), overlay: None }
    }
}
