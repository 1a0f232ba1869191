//! Opens the datasets of a vector file, so that their text is UTF-8 and their layers are the ones a user means.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use drape_data::Crs;
use drape_data::source::PartKind;
use drape_geometry::plane::Bounds;
use encoding_rs::Encoding;
use gdal::vector::LayerAccess;
use gdal::{Dataset, GdalOpenFlags, Metadata};

use crate::address::format_extension;
use crate::contents::Contents;
use crate::crs::Proj;
use crate::error::Cause;
use crate::memory_folder::MemoryFolder;
use crate::names::UniqueNames;
use crate::vector::read::{guessed_types, kml as placemarks, shapefile, spreadsheet, topojson};
use crate::{address, encoding, library};

const TABLES: [&str; 6] = ["csv", "tsv", "txt", "xlsx", "xlsm", "ods"];

/// What the user may say of a vector file that the file does not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct VectorOptions {
    /// Only this layer.
    pub layer: Option<String>,
    /// The CRS, for a layer that has none.
    pub crs: Option<Crs>,
    /// The encoding of its text, such as `windows-1251`, for a file that names none.
    pub encoding: Option<String>,
}

/// The formats that we know more of than GDAL tells.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Format {
    /// One text, or a sequence of them.
    GeoJson {
        is_sequence: bool,
    },
    Gpx,
    Kml,
    Csv,
    Workbook,
    /// With the encoding that it is read in, if it declares none.
    Shapefile(Option<&'static Encoding>),
    GeoPackage,
    Sqlite,
    Other,
}

/// One open dataset.
pub(crate) struct Source {
    pub address: PathBuf,
    pub format: Format,
    pub dataset: Dataset,
    /// The encoding that the user named.
    pub named_encoding: Option<&'static Encoding>,
    /// What was assumed in reading it.
    pub notes: Vec<String>,
    /// Notes for a conversion, of what opening it has already lost.
    pub unread: Vec<String>,
    /// A mended copy that the dataset reads. It must go after the dataset.
    pub _copy: Option<MemoryFolder>,
}

/// A layer of one of several sources.
#[derive(Clone)]
pub(crate) struct LayerRef {
    pub source: usize,
    pub index: usize,
    /// No other layer of the file has it.
    pub name: String,
}

impl Source {
    pub fn new(address: &Path, format: Format, dataset: Dataset) -> Self {
        let (notes, unread) = (Vec::new(), Vec::new());
        Self { address: address.to_owned(), format, dataset, named_encoding: None, notes, unread, _copy: None }
    }

    /// Every dataset with layers in the file at `address`.
    pub fn open_all(address: &Path, options: &VectorOptions) -> Result<Vec<Self>, Cause> {
        let contents = Contents::find(address)?;
        let (mut sources, mut skipped) = (Vec::new(), Vec::new());
        for part in contents.of_kind(PartKind::Vector) {
            let member = part.address.strip_prefix(address).unwrap_or(&part.address).display();
            let is_table = TABLES.contains(&format_extension(&part.address).as_str());
            match Self::open(&part.address, options) {
                Ok(opened) => sources.extend(opened),
                Err(cause) if part.address == address => return Err(cause),
                // An archive may well hold a plain table beside its maps.
                Err(cause) if cause.0 == spreadsheet::NO_GEOMETRY => {}
                Err(cause) if is_table && contents.parts.len() > 1 => {
                    skipped.push(format!("{member} is left out: {cause}"))
                }
                Err(cause) => return Err(format!("{member}: {cause}").into()),
            }
        }
        match (sources.first_mut(), skipped.first()) {
            (Some(first), _) => first.notes.extend(skipped),
            (None, Some(failure)) if contents.parts.iter().all(|part| part.kind == PartKind::Vector) => {
                return Err(failure.as_str().into());
            }
            (None, _) => {}
        }
        match contents.parts.iter().any(|part| part.kind == PartKind::Vector) {
            true => Ok(sources),
            false => Err("is a raster, and a map is needed".into()),
        }
    }

    /// One dataset, or for TopoJSON one for each layer.
    fn open(address: &Path, options: &VectorOptions) -> Result<Vec<Self>, Cause> {
        let named = options.encoding.as_deref().map(encoding::by_name).transpose()?;
        let source = match format_extension(address).as_str() {
            "csv" | "tsv" | "txt" => spreadsheet::open_csv(address, named, options.crs.as_ref())?,
            "xlsx" | "xlsm" | "ods" => spreadsheet::open_workbook(address, options.crs.as_ref())?,
            "kml" => placemarks::open(address, named)?,
            "shp" => shapefile::open(address, named)?,
            "gpx" => Self::open_gpx(address, named)?,
            _ if address::is_json(address) => Self::open_json(address, named)?,
            _ => Self::open_with_gdal(address, address)?,
        };
        let source = Self { named_encoding: named, ..source };
        if source.dataset.driver().short_name() == "TopoJSON" {
            return source.into_topojson_layers(options.crs.as_ref());
        }
        Ok(vec![source])
    }

    fn into_topojson_layers(self, named_crs: Option<&Crs>) -> Result<Vec<Self>, Cause> {
        let mut layers = Vec::new();
        for text in topojson::to_geojson(&self.json_text()?, named_crs)? {
            let copy = MemoryFolder::new();
            let layer = Self::open_with_gdal(&self.address, &copy.put("layer.geojson", text)?)?;
            layers.push(Self { format: Format::Other, notes: self.notes.clone(), _copy: Some(copy), ..layer });
        }
        Ok(layers)
    }

    /// Whether GDAL reads it as GeoJSON, as it does each layer of a TopoJSON file.
    pub fn is_read_as_geojson(&self) -> bool {
        self.dataset.driver().short_name().starts_with("GeoJSON")
    }

    /// The JSON text that its dataset reads.
    pub fn json_text(&self) -> Result<String, Cause> {
        let bytes = match self._copy {
            Some(_) => gdal::vsi::call_on_mem_file_bytes(self.dataset.description()?, <[u8]>::to_vec)?,
            None => address::read(&self.address)?,
        };
        String::from_utf8(bytes).map_err(|error| error.to_string().into())
    }

    fn open_with_gdal(address: &Path, readable: &Path) -> Result<Self, Cause> {
        let open = || crate::dataset::open_with(readable, GdalOpenFlags::GDAL_OF_VECTOR, &guessed_types::GML_OPTIONS);
        let mut dataset = library::with_settings(&[("OGR_GEOJSON_DATE_AS_STRING", "YES")], open)?;
        match dataset.driver().short_name().as_str() {
            "GML" => dataset = guessed_types::checked_gml(dataset, readable)?,
            "GPX" | "GeoRSS" => guessed_types::check_extensions(&dataset),
            _ => {}
        }
        let format = match dataset.driver().short_name().as_str() {
            "GeoJSON" => Format::GeoJson { is_sequence: false },
            "GeoJSONSeq" => Format::GeoJson { is_sequence: true },
            "GPX" => Format::Gpx,
            "GPKG" => Format::GeoPackage,
            "SQLite" => Format::Sqlite,
            _ => Format::Other,
        };
        Ok(Self::new(address, format, dataset))
    }

    /// Opens `text` in place of what is at `address`.
    fn open_copy(address: &Path, text: String, notes: Vec<String>) -> Result<Self, Cause> {
        let copy = MemoryFolder::new();
        let name = format!("{}.{}", address::stem(address), format_extension(address));
        let source = Self::open_with_gdal(address, &copy.put(&name, text.into_bytes())?)?;
        Ok(Self { notes, _copy: Some(copy), ..source })
    }

    fn open_json(address: &Path, named: Option<&'static Encoding>) -> Result<Self, Cause> {
        if encoding::is_plain_utf8(address::reader(address)?)? {
            return Self::open_with_gdal(address, address);
        }
        let mut notes = Vec::new();
        let text = encoding::decode(&address::read(address)?, named, &mut notes)?;
        Self::open_copy(address, text, notes)
    }

    fn open_gpx(address: &Path, named: Option<&'static Encoding>) -> Result<Self, Cause> {
        let mut notes = Vec::new();
        let text = encoding::decode_xml(&address::read(address)?, named, &mut notes)?;
        let has_heights = if text.contains("<ele>") { "YES" } else { "NO" };
        library::with_settings(&[("GPX_ELE_AS_25D", has_heights)], || Self::open_copy(address, text, notes))
    }

    /// The layers of all `sources`. Where two have one name, each is called after its file in the archive.
    pub fn layers(sources: &[Self], archive: &Path) -> Vec<LayerRef> {
        let mut found = Vec::new();
        for (source, Self { address, dataset, format, .. }) in sources.iter().enumerate() {
            // GDAL may name a remote layer after its URL, whose query can hold a key.
            let name_of = |layer: gdal::vector::Layer| match layer.name().split_once('?') {
                Some((name, _)) if address::is_remote(address) => name.to_owned(),
                _ => layer.name(),
            };
            let names = dataset.layers().map(name_of).enumerate();
            // GDAL lists the vertices of a GPX file's tracks and routes again, as layers of points.
            let names = names.filter(|(_, name)| !(*format == Format::Gpx && name.ends_with("_points")));
            found.extend(names.map(|(index, name)| LayerRef { source, index, name }));
        }
        let mut uses: HashMap<&str, usize> = HashMap::new();
        found.iter().for_each(|layer| *uses.entry(&layer.name).or_default() += 1);
        let (mut layers, mut names) = (Vec::new(), UniqueNames::default());
        for layer in &found {
            let address = &sources[layer.source].address;
            let file = address.strip_prefix(archive).unwrap_or(address).with_extension("");
            let is_shared = sources.len() > 1 && uses[layer.name.as_str()] > 1;
            let name = match is_shared {
                true if address::stem(address) == layer.name => file.display().to_string(),
                true => file.join(&layer.name).display().to_string(),
                false => layer.name.clone(),
            };
            let name = names.take(&name);
            layers.push(LayerRef { name, ..layer.clone() });
        }
        layers
    }

    /// The layer called `wanted`, or all.
    pub fn chosen_layers(sources: &[Self], archive: &Path, wanted: Option<&str>) -> Result<Vec<LayerRef>, Cause> {
        let layers = Self::layers(sources, archive);
        let Some(wanted) = wanted else { return Ok(layers) };
        let exact = layers.iter().find(|layer| layer.name == wanted);
        let alike = || layers.iter().find(|layer| layer.name.eq_ignore_ascii_case(wanted));
        let unlisted = || {
            sources.iter().enumerate().find_map(|(source, Self { dataset, .. })| {
                let index = dataset.layers().position(|layer| layer.name().eq_ignore_ascii_case(wanted))?;
                Some(LayerRef { source, index, name: wanted.to_owned() })
            })
        };
        let names: Vec<&str> = layers.iter().map(|layer| layer.name.as_str()).collect();
        let chosen = exact.or_else(alike).cloned().or_else(unlisted);
        Ok(vec![chosen.ok_or_else(|| format!("has no layer `{wanted}`; it has {}", names.join(", ")))?])
    }
}

/// The CRS that a layer declares, unless its coordinates show that it cannot be right: GeoJSON says
/// degrees by default, whatever it holds.
pub(crate) fn declared_crs(layer: &impl LayerAccess, bounds: Bounds) -> Option<Crs> {
    let crs = Crs::of(&layer.spatial_ref()?)?;
    (!crs.is_geographic() || bounds.is_empty() || crate::crs::fits_degrees(bounds)).then_some(crs)
}
