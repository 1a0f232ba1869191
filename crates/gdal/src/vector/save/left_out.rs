//! What a file holds besides its rows and geometry, and so cannot pass on to another format.

use std::collections::BTreeSet;

use drape_data::xml::{self, Element};
use gdal::Metadata;

use crate::error::{Cause, listed};
use crate::library::text;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::ogr::row::Field;
use crate::vector::read::source::{Format, Source};
use crate::{address, encoding, json};

/// A note of each such thing of `source`, when its `layers` are converted.
pub(crate) fn of(source: &Source, layers: &[&LoadedLayer]) -> Result<Vec<String>, Cause> {
    let mut found = Vec::new();
    let bytes = || address::read(&source.address);
    let xml = || encoding::decode_xml(&bytes()?, source.named_encoding, &mut Vec::new());
    match source.format {
        Format::GeoJson { .. } => {
            found.extend(of_geojson(&encoding::decode(&bytes()?, source.named_encoding, &mut Vec::new())?))
        }
        Format::Gpx => found.extend(of_gpx(&xml::parse(&xml()?)?)),
        Format::Kml => found.extend(of_kml(&xml::parse(&xml()?)?)),
        Format::Workbook => found.push("any formulas and formatting".into()),
        Format::Csv | Format::Shapefile(_) => {}
        Format::GeoPackage | Format::Sqlite | Format::Other => {
            found.extend(metadata(&source.dataset).map(|keys| format!("the file's metadata {keys}")));
            for layer in layers {
                found.extend(of_table(source, layer)?);
            }
        }
    }
    Ok(source.unread.iter().cloned().chain(found.iter().map(|what| format!("leaves out {what}"))).collect())
}

fn named(what: &str, names: BTreeSet<&str>) -> Option<String> {
    (!names.is_empty()).then(|| format!("{what} {}", listed(names)))
}

fn of_geojson(text: &str) -> Vec<String> {
    let (mut foreign, mut has_further_numbers) = (BTreeSet::new(), false);
    // Each object, and whether it is a feature's geometry.
    let mut objects: Vec<(&str, bool)> = json::values(text).map(|object| (object, false)).collect();
    while let Some((object, is_geometry)) = objects.pop() {
        let members: Vec<_> = json::members(object).collect();
        let is_collection = members.iter().any(|&(name, _)| name == "features");
        for (name, value) in members {
            match name {
                "features" | "geometries" => {
                    objects.extend(json::items(value).map(|item| (item, name == "geometries")))
                }
                "geometry" => objects.push((value, true)),
                "coordinates" => {
                    let first_position =
                        value.trim_start_matches(|letter: char| letter == '[' || letter.is_whitespace());
                    has_further_numbers |=
                        first_position.split(']').next().is_some_and(|numbers| numbers.split(',').count() > 4);
                }
                "type" | "crs" | "bbox" => {}
                "name" if is_collection => {}
                _ if is_collection || is_geometry => _ = foreign.insert(name),
                // What a feature has is passed on with its row.
                _ => {}
            }
        }
    }
    let further = has_further_numbers.then(|| "the numbers after Z and M in each position".to_owned());
    [named("the foreign members", foreign), further].into_iter().flatten().collect()
}

fn of_gpx(root: &Element) -> Vec<String> {
    let points: Vec<&Element> =
        root.descendants().filter(|element| ["trkpt", "rtept"].contains(&element.name)).collect();
    let of_file = root.children.iter().map(|child| child.name).filter(|name| !["wpt", "rte", "trk"].contains(name));
    let with_height = points.iter().filter(|point| point.child("ele").is_some()).count();
    let gaps = (1..points.len()).contains(&with_height).then(|| "which points have no height: their Z is 0".to_owned());
    [named("the file's", of_file.collect()), gaps].into_iter().flatten().collect()
}

fn of_kml(root: &Element) -> Vec<String> {
    const NO_FIELDS: [&str; 13] = [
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
    let has = |name: &str| root.descendants().any(|element| element.name == name);
    let is_described =
        |element: &Element| ["Document", "Folder"].contains(&element.name) && element.child("description").is_some();
    [
        has("Style").then(|| "the KML styles, whose colours and widths become fields".to_owned()),
        root.descendants().any(is_described).then(|| "the descriptions of folders".to_owned()),
        named("the KML elements", NO_FIELDS.into_iter().filter(|name| has(name)).collect()),
    ]
    .into_iter()
    .flatten()
    .collect()
}

pub(crate) fn metadata(owner: &impl Metadata) -> Option<String> {
    let entries = owner.metadata_domain("").unwrap_or_default();
    let filled = entries.iter().filter_map(|entry| entry.split_once('=')).filter(|(_, value)| !value.is_empty());
    Some(listed(filled.map(|(key, _)| key))).filter(|keys| !keys.is_empty())
}

fn of_table(source: &Source, layer: &LoadedLayer) -> Result<Vec<String>, Cause> {
    let (table, name) = (source.dataset.layer(layer.index)?, &layer.name);
    let mut found: Vec<String> =
        metadata(&table).map(|keys| format!("the metadata {keys} of `{name}`")).into_iter().collect();
    for field in Field::all_of(&table) {
        // SAFETY: the layer is live, and so its fields are.
        let properties = unsafe {
            [
                ("domain", text(gdal_sys::OGR_Fld_GetDomainName(field.handle))),
                ("alias", text(gdal_sys::OGR_Fld_GetAlternativeNameRef(field.handle))),
                ("default", text(gdal_sys::OGR_Fld_GetDefault(field.handle))),
            ]
        };
        let set = properties.into_iter().filter(|(_, value)| !value.is_empty());
        found.extend(set.map(|(property, value)| format!("the {property} `{value}` of the field `{}`", field.name)));
    }
    Ok(found)
}
