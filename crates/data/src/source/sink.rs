//! Writes the features that a scene exports.

use std::path::{Path, PathBuf};

use crate::crs::Crs;
use crate::error::FileError;
use crate::features::Features;

/// Writes vector layers to a file.
pub trait Sink: Send + Sync {
    /// Simplifies the selected rows of `layers` together, to within `epsilon_m`, and writes them to `path`.
    ///
    /// An existing file is replaced. Returns notes on what the format could not hold.
    fn export(&self, path: &Path, layers: Vec<ExportLayer>, epsilon_m: f64) -> Result<Vec<String>, FileError>;
}

/// Selected rows of one layer.
pub struct ExportLayer {
    /// The name of the layer in the output.
    pub name: String,
    /// Where the rows come from.
    pub rows: ExportRows,
    /// For each row, whether it is written.
    pub is_selected: Vec<bool>,
}

/// Where the rows of an [`ExportLayer`] come from.
pub enum ExportRows {
    /// A dataset that the sink reads for itself, so that the rows keep their ids, field types, Z and M.
    Dataset {
        /// The address of the dataset.
        address: PathBuf,
        /// The name of the layer within the dataset.
        layer: String,
        /// The CRS to assume if the layer declares none.
        crs: Option<Crs>,
        /// The text encoding to assume if the dataset declares none.
        encoding: Option<String>,
    },
    /// Features that have no file. Their coordinates are in their own CRS, and not in a frame.
    InMemory(Box<Features>),
}
