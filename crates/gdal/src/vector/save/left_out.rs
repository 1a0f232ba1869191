//! Notes on what a file holds besides its rows and geometry, which a conversion therefore leaves out.

use std::collections::BTreeSet;
use std::path::Path;

use drape_data::source::PartKind;
use drape_data::xml::{self, Element};
use gdal::Metadata;

use crate::address::{self, extension};
use crate::contents::Contents;
use crate::error::{Cause, listed};
use crate::library::text;
use crate::vector::changes::WorkingCopy;
use crate::vector::ogr::Field;
use crate::vector::read::{Format, Source};
use crate::{archive, json};

/// The elements of KML that do not become fields.
const UNREAD_KML_ELEMENTS: [&str; 13] = [
    "Icon",
    "LabelStyle",
    "BalloonStyle",
    "LookAt",
    "Camera",
    "Region",
    "Model",
    "Tour",
    "ScreenOverlay",
    "PhotoOverlay",
    "NetworkLink",
    "address",
    "phoneNumber",
];

/// Notes on what stays behind in `sources` when `layers` are converted.
pub(super) fn conversion_notes(sources: &[Source], layers: &[&WorkingCopy]) -> Result<Vec<String>, Cause> {
    let mut notes = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        let layers: Vec<&WorkingCopy> = layers.iter().copied().filter(|layer| layer.source == index).collect();
        if !layers.is_empty() {
            notes.extend(source.conversion_notes.iter().cloned());
            notes.extend(extras_in_source(source, &layers)?.iter().map(|extra| format!("leaves out {extra}")));
        }
    }
    Ok(notes)
}

/// Notes on the rasters and pictures in the file `input`, for an output that has only its layers.
pub(super) fn raster_notes(input: &Path) -> Result<Vec<String>, Cause> {
    let rasters = Contents::find(input)?.parts.into_iter().filter(|part| part.kind != PartKind::Vector);
    let mut notes: Vec<String> = rasters.map(|part| format!("leaves out the raster `{}`", part.name)).collect();
    if address::format_extension(input) == "kmz"
        && archive::names(input)?.iter().any(|name| !["", "kml"].contains(&extension(name).as_str()))
    {
        notes.push("leaves out the icons and other files packed in the KMZ".into());
    }
    Ok(notes)
}

/// A phrase for each thing that `source` holds beyond the rows of `layers`.
fn extras_in_source(source: &Source, layers: &[&WorkingCopy]) -> Result<Vec<String>, Cause> {
    Ok(match source.format {
        Format::GeoJson { .. } => extras_in_geojson(&source.json_text()?),
        Format::Gpx => extras_in_gpx(&xml::parse(&source.xml_text()?)?),
        Format::Kml => extras_in_kml(&xml::parse(&source.xml_text()?)?),
        Format::Workbook => vec!["any formulas and formatting".into()],
        Format::Csv | Format::Shapefile(_) => Vec::new(),
        Format::GeoPackage | Format::Sqlite | Format::Other => {
            let mut extras =
                Vec::from_iter(metadata_keys(&source.dataset).map(|keys| format!("the file's metadata {keys}")));
            for layer in layers {
                extras.extend(extras_in_table(source, layer)?);
            }
            extras
        }
    })
}

/// `prefix` followed by `names`, unless there are none.
fn list_after(prefix: &str, names: BTreeSet<&str>) -> Option<String> {
    (!names.is_empty()).then(|| format!("{prefix} {}", listed(names)))
}

fn extras_in_geojson(text: &str) -> Vec<String> {
    let mut foreign_members = BTreeSet::new();
    let mut has_fifth_number = false;
    // Each object comes with whether it is a geometry inside a feature or a geometry collection.
    let mut stack: Vec<(&str, bool)> = json::values(text).map(|object| (object, false)).collect();
    while let Some((object, is_geometry)) = stack.pop() {
        let members: Vec<_> = json::members(object).collect();
        let is_collection = members.iter().any(|&(name, _)| name == "features");
        for (name, value) in members {
            match name {
                "features" | "geometries" => stack.extend(json::items(value).map(|item| (item, name == "geometries"))),
                "geometry" => stack.push((value, true)),
                "coordinates" => {
                    let numbers =
                        value.trim_start_matches(|character: char| character == '[' || character.is_whitespace());
                    let first_position = numbers.split(']').next().unwrap_or_default();
                    has_fifth_number |= first_position.split(',').count() > 4;
                }
                "type" | "crs" | "bbox" => {}
                "name" if is_collection => {}
                _ if is_collection || is_geometry => {
                    foreign_members.insert(name);
                }
                // The members of a feature are converted with its row.
                _ => {}
            }
        }
    }
    let mut extras = Vec::from_iter(list_after("the foreign members", foreign_members));
    if has_fifth_number {
        extras.push("the numbers after Z and M in each position".into());
    }
    extras
}

fn extras_in_gpx(root: &Element) -> Vec<String> {
    let other_elements =
        root.children.iter().map(|child| child.name).filter(|name| !["wpt", "rte", "trk"].contains(name));
    let mut extras = Vec::from_iter(list_after("the file's", other_elements.collect()));
    let points: Vec<&Element> =
        root.descendants().filter(|element| ["trkpt", "rtept"].contains(&element.name)).collect();
    let with_height = points.iter().filter(|point| point.child("ele").is_some()).count();
    if 0 < with_height && with_height < points.len() {
        extras.push("which points have no height: their Z is 0".into());
    }
    extras
}

fn extras_in_kml(root: &Element) -> Vec<String> {
    let has_element = |name: &str| root.descendants().any(|element| element.name == name);
    let is_described_folder =
        |element: &Element| ["Document", "Folder"].contains(&element.name) && element.child("description").is_some();
    let mut extras = Vec::new();
    if has_element("Style") {
        extras.push("the KML styles, whose colours and widths become fields".into());
    }
    if root.descendants().any(is_described_folder) {
        extras.push("the descriptions of folders".into());
    }
    let unread = UNREAD_KML_ELEMENTS.into_iter().filter(|name| has_element(name));
    extras.extend(list_after("the KML elements", unread.collect()));
    extras
}

fn extras_in_table(source: &Source, layer: &WorkingCopy) -> Result<Vec<String>, Cause> {
    let table = source.dataset.layer(layer.index)?;
    let mut extras =
        Vec::from_iter(metadata_keys(&table).map(|keys| format!("the metadata {keys} of `{}`", layer.name)));
    for field in Field::all_of(&table) {
        // SAFETY: the layer is live, and so are its fields.
        let properties = unsafe {
            [
                ("domain", text(gdal_sys::OGR_Fld_GetDomainName(field.handle))),
                ("alias", text(gdal_sys::OGR_Fld_GetAlternativeNameRef(field.handle))),
                ("default", text(gdal_sys::OGR_Fld_GetDefault(field.handle))),
            ]
        };
        for (property, value) in properties.into_iter().filter(|(_, value)| !value.is_empty()) {
            extras.push(format!("the {property} `{value}` of the field `{}`", field.name));
        }
    }
    Ok(extras)
}

/// The keys of the metadata of a dataset or a layer, listed for a message. Returns `None` if no key has a value.
pub(super) fn metadata_keys(owner: &impl Metadata) -> Option<String> {
    let entries = owner.metadata_domain("").unwrap_or_default();
    let filled = entries.iter().filter_map(|entry| entry.split_once('=')).filter(|(_, value)| !value.is_empty());
    Some(listed(filled.map(|(key, _)| key))).filter(|keys| !keys.is_empty())
}
