//! Opens a vector file so that its text is UTF-8 and its layers are the ones a user means.

use std::ffi::CStr;
use std::path::Path;

use encoding_rs::Encoding;
use gdal::vector::{LayerAccess, LayerCaps, OGRFieldType};
use gdal::{Dataset, GdalOpenFlags};

use crate::Crs;
use crate::error::Cause;
use crate::library::{extension, open};

/// What the user may say of a vector file that the file does not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct VectorOptions {
    /// Only this layer.
    pub layer: Option<String>,
    /// The CRS, for a layer that has none.
    pub crs: Option<Crs>,
    /// The encoding of its text, such as `windows-1251`.
    pub encoding: Option<String>,
}

pub(crate) fn is_spreadsheet(path: &Path) -> bool {
    ["csv", "tsv"].contains(&extension(path).as_str())
}

pub(super) fn open_vector(path: &Path, options: &VectorOptions, notes: &mut Vec<String>) -> Result<Dataset, Cause> {
    let named = options.encoding.as_ref().map(|name| {
        Encoding::for_label(name.as_bytes())
            .ok_or_else(|| format!("`{name}` is not an encoding; write it like utf-8, windows-1251 or gbk"))
    });
    let named = named.transpose()?;
    if is_spreadsheet(path) {
        crate::network::screen(path)?;
        return super::spreadsheet::read(path, named, options.crs.is_some(), notes);
    }
    let path = &super::reindex::sound_path(path, notes)?;
    let dataset = open(path, GdalOpenFlags::GDAL_OF_VECTOR, &[])?;
    if dataset.driver().short_name() != "ESRI Shapefile" {
        return Ok(dataset);
    }
    match named.or_else(|| guess_encoding(&undeclared_text(&dataset), notes)) {
        Some(encoding) => open(path, GdalOpenFlags::GDAL_OF_VECTOR, &[&format!("ENCODING={}", encoding.name())]),
        None => Ok(dataset),
    }
}

/// The likeliest legacy encoding of `bytes`, unless they are UTF-8.
pub(super) fn guess_encoding(bytes: &[u8], notes: &mut Vec<String>) -> Option<&'static Encoding> {
    std::str::from_utf8(bytes).err()?;
    let count = |part: fn(std::str::Utf8Chunk) -> usize| bytes.utf8_chunks().map(part).sum::<usize>();
    let (sound, stray) =
        (count(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()), count(|chunk| chunk.invalid().len()));
    if sound > 3 * stray {
        notes.push(format!("is read as UTF-8, although {stray} of its bytes are not; --encoding sets another"));
        return None;
    }
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(bytes, true);
    let encoding = detector.guess(None, false);
    notes.push(format!("names no encoding, so its text is read as {}; --encoding sets another", encoding.name()));
    Some(encoding)
}

/// The names and values that are not ASCII, from layers whose encoding GDAL does not know.
fn undeclared_text(dataset: &Dataset) -> Vec<u8> {
    const ENOUGH_BYTES: usize = 1 << 14;
    let mut bytes = Vec::new();
    for mut layer in dataset.layers().filter(|layer| !layer.has_capability(LayerCaps::OLCStringsAsUTF8)) {
        let types: Vec<_> = layer.defn().fields().map(|field| field.field_type()).collect();
        let mut add = |text: &CStr| {
            if !text.to_bytes().is_ascii() && bytes.len() < ENOUGH_BYTES {
                bytes.extend(text.to_bytes().iter().chain(b" "));
            }
        };
        // SAFETY: every index is below the field count, and each string is copied before the next call.
        unsafe {
            let (handle, definition) = (layer.c_layer(), layer.defn().c_defn());
            for field in 0..types.len() as i32 {
                add(CStr::from_ptr(gdal_sys::OGR_Fld_GetNameRef(gdal_sys::OGR_FD_GetFieldDefn(definition, field))));
            }
            let mut ignored = [c"OGR_GEOMETRY".as_ptr(), std::ptr::null()];
            gdal_sys::OGR_L_SetIgnoredFields(handle, ignored.as_mut_ptr());
            for feature in layer.features() {
                for field in (0..types.len()).filter(|&field| types[field] == OGRFieldType::OFTString) {
                    add(CStr::from_ptr(gdal_sys::OGR_F_GetFieldAsString(feature.c_feature(), field as i32)));
                }
            }
            gdal_sys::OGR_L_SetIgnoredFields(handle, std::ptr::null_mut());
        }
    }
    bytes
}

/// The indices of the layers to read.
pub(super) fn chosen_layers(dataset: &Dataset, wanted: Option<&str>) -> Result<Vec<usize>, Cause> {
    let names: Vec<String> = dataset.layers().map(|layer| layer.name()).collect();
    if let Some(wanted) = wanted {
        let index = names
            .iter()
            .position(|name| name == wanted)
            .or(names.iter().position(|name| name.eq_ignore_ascii_case(wanted)));
        return index
            .map(|index| vec![index])
            .ok_or_else(|| format!("has no layer `{wanted}`; it has {}", names.join(", ")).into());
    }
    // GDAL lists the vertices of a GPX file's tracks and routes again, as layers of points.
    let is_gpx = dataset.driver().short_name() == "GPX";
    Ok((0..names.len()).filter(|&index| !(is_gpx && names[index].ends_with("_points"))).collect())
}

/// The CRS that a layer declares, unless its coordinates show that it cannot be right: GeoJSON says
/// degrees by default, whatever it holds.
pub(super) fn declared_crs(layer: &impl LayerAccess, bounds: drape_geometry::internal::Bounds) -> Option<Crs> {
    let crs = Crs::of(&layer.spatial_ref()?)?;
    (!crs.is_geographic() || bounds.is_empty() || crate::crs::fits_degrees(bounds)).then_some(crs)
}
