//! An open vector dataset, and what is known about it beyond what GDAL reports.

use std::path::{Path, PathBuf};

use drape_data::Crs;
use encoding_rs::Encoding;
use gdal::{Dataset, Metadata};

use crate::error::Cause;
use crate::memory_folder::MemoryFolder;
use crate::{address, encoding};

/// How to read a vector file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct VectorOptions {
    /// The name of the only layer to read. By default all are read.
    pub layer: Option<String>,
    /// The CRS of any layer that declares none.
    pub crs: Option<Crs>,
    /// The text encoding of a file that declares none, such as `windows-1251`.
    pub encoding: Option<String>,
}

/// The formats that get special treatment in reading or writing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Format {
    GeoJson {
        /// Whether the file is a sequence of features, one to a line, rather than a single JSON value.
        is_sequence: bool,
    },
    Gpx,
    Kml,
    Csv,
    /// An Excel or OpenDocument spreadsheet.
    Workbook,
    /// Has the encoding that the attribute table is read in, if the file declares none.
    Shapefile(Option<&'static Encoding>),
    GeoPackage,
    Sqlite,
    Other,
}

/// One open dataset. An archive or a folder can hold several.
pub(crate) struct Source {
    pub address: PathBuf,
    pub format: Format,
    pub dataset: Dataset,
    /// The encoding from [`VectorOptions::encoding`].
    pub named_encoding: Option<&'static Encoding>,
    /// Notes for the user on what was assumed or skipped in reading.
    pub notes: Vec<String>,
    /// Notes on what the file has and `dataset` lacks. They are shown only if the file is converted.
    pub conversion_notes: Vec<String>,
    /// Holds the decoded or repaired copy that `dataset` reads, if any. It is declared last so that it is dropped last.
    pub(super) copy: Option<MemoryFolder>,
}

impl Source {
    pub(super) fn new(address: &Path, format: Format, dataset: Dataset) -> Self {
        Self {
            address: address.to_owned(),
            format,
            dataset,
            named_encoding: None,
            notes: Vec::new(),
            conversion_notes: Vec::new(),
            copy: None,
        }
    }

    /// The short name of the GDAL driver that reads the dataset.
    pub fn driver_name(&self) -> String {
        self.dataset.driver().short_name()
    }

    /// Whether GDAL reads the dataset as GeoJSON. That is also true of each layer of a TopoJSON file.
    pub fn is_read_as_geojson(&self) -> bool {
        self.driver_name().starts_with("GeoJSON")
    }

    /// The text that GDAL reads for a JSON dataset.
    pub fn json_text(&self) -> Result<String, Cause> {
        let bytes = match self.copy {
            Some(_) => gdal::vsi::call_on_mem_file_bytes(self.dataset.description()?, <[u8]>::to_vec)?,
            None => address::read(&self.address)?,
        };
        String::from_utf8(bytes).map_err(|error| error.to_string().into())
    }

    /// Reads the file of an XML dataset again, and decodes it.
    pub fn xml_text(&self) -> Result<String, Cause> {
        encoding::decode_xml(&address::read(&self.address)?, self.named_encoding, &mut Vec::new())
    }
}
