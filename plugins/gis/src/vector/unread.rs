//! What a file holds besides its rows and geometry, and so cannot pass on to another format.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use gdal::Metadata;
use gdal::vector::LayerAccess;

use super::database::column_names;
use super::loaded_layer::LoadedLayer;
use super::row::Field;
use super::source::{Format, Source};
use crate::error::{Cause, listed};
use crate::library::{extension, text};
use crate::xml::{self, Element};
use crate::{address, encoding, json};

/// A note of each such thing of `source`, when its `layers` are converted into a file called `output`.
pub(super) fn of(source: &Source, layers: &[&LoadedLayer], output: &Path) -> Result<Vec<String>, Cause> {
    let mut found = Vec::new();
    let bytes = || address::read(&source.address);
    let xml = || Ok::<_, Cause>(encoding::decode_xml(&bytes()?, source.named_encoding, &mut Vec::new()));
    match source.format {
        Format::GeoJson { .. } => {
            found.extend(of_geojson(&encoding::decode(&bytes()?, source.named_encoding, &mut Vec::new())))
        }
        Format::Gpx => found.extend(of_gpx(&xml::parse(&xml()?)?)),
        Format::Kml => found.extend(of_kml(&xml::parse(&xml()?)?)),
        Format::Workbook => found.push("any formulas and formatting".into()),
        Format::Csv | Format::Shapefile(_) => {}
        Format::GeoPackage | Format::Sqlite | Format::Other => {
            found.extend(metadata(&source.dataset).map(|keys| format!("the file's metadata {keys}")));
            for layer in layers {
                found.extend(of_table(source, layer, output)?);
            }
        }
    }
    Ok(source.unread.iter().cloned().chain(found.iter().map(|what| format!("leaves out {what}"))).collect())
}

fn named(what: &str, names: BTreeSet<&str>) -> Option<String> {
    (!names.is_empty()).then(|| format!("{what} {}", listed(names)))
}

fn of_geojson(text: &str) -> Vec<String> {
    let (mut foreign, mut has_number_ids, mut has_measures) = (BTreeSet::new(), false, false);
    let mut types: BTreeMap<&str, BTreeSet<u8>> = BTreeMap::new();
    let mut objects: Vec<&str> = json::values(text).collect();
    while let Some(object) = objects.pop() {
        for (name, value) in json::members(object) {
            match name {
                "features" | "geometries" => objects.extend(json::items(value)),
                "geometry" => objects.push(value),
                // An id that is text becomes a field.
                "id" => has_number_ids |= !value.starts_with('"'),
                "properties" => {
                    for (property, value) in json::members(value).filter(|&(_, value)| value != "null") {
                        types.entry(property).or_default().insert(json_type(value));
                    }
                }
                "name" if object.len() == text.trim().len() => {}
                "coordinates" => {
                    let first_position =
                        value.trim_start_matches(|letter: char| letter == '[' || letter.is_whitespace());
                    has_measures |=
                        first_position.split(']').next().is_some_and(|numbers| numbers.split(',').count() > 3);
                }
                "type" | "crs" | "bbox" => {}
                _ => _ = foreign.insert(name),
            }
        }
    }
    let mixed = types.into_iter().filter(|(_, types)| types.len() > 1).map(|(name, _)| name).collect();
    let measures = has_measures.then(|| "the numbers after Z in each position, such as M".to_owned());
    let ids = has_number_ids.then(|| "each feature's `id`".to_owned());
    [ids, named("the foreign members", foreign), named("which type each value had in", mixed), measures]
        .into_iter()
        .flatten()
        .collect()
}

/// A letter that only values of the same type share.
fn json_type(value: &str) -> u8 {
    match value.bytes().next() {
        Some(opener @ (b'"' | b'[' | b'{')) => opener,
        Some(b't' | b'f') => b't',
        _ => b'0',
    }
}

fn of_gpx(root: &Element) -> Vec<String> {
    let points: Vec<&Element> =
        root.descendants().filter(|element| ["trkpt", "rtept"].contains(&element.name)).collect();
    let of_points =
        points.iter().flat_map(|point| &point.children).map(|child| child.name).filter(|&name| name != "ele");
    let of_file = root.children.iter().map(|child| child.name).filter(|name| !["wpt", "rte", "trk"].contains(name));
    let with_height = points.iter().filter(|point| point.child("ele").is_some()).count();
    let gaps = (1..points.len()).contains(&with_height).then(|| "which points have no height: their Z is 0".to_owned());
    [named("each track and route point's", of_points.collect()), named("the file's", of_file.collect()), gaps]
        .into_iter()
        .flatten()
        .collect()
}

fn of_kml(root: &Element) -> Vec<String> {
    const NO_FIELDS: [&str; 14] = [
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
        "SimpleArrayData",
        "address",
        "phoneNumber",
    ];
    let has = |name: &str| root.descendants().any(|element| element.name == name);
    let has_id = |element: &Element| element.name == "Placemark" && element.attribute("id").is_some();
    let is_described =
        |element: &Element| ["Document", "Folder"].contains(&element.name) && element.child("description").is_some();
    [
        has("Style").then(|| "the KML styles, whose colours and widths become fields".to_owned()),
        root.descendants().any(has_id).then(|| "each placemark's `id`".to_owned()),
        has("Track").then(|| "the time of each point of a track".to_owned()),
        root.descendants().any(is_described).then(|| "the descriptions of folders".to_owned()),
        named("the KML elements", NO_FIELDS.into_iter().filter(|name| has(name)).collect()),
    ]
    .into_iter()
    .flatten()
    .collect()
}

pub(super) fn metadata(owner: &impl Metadata) -> Option<String> {
    let entries = owner.metadata_domain("").unwrap_or_default();
    let filled = entries.iter().filter_map(|entry| entry.split_once('=')).filter(|(_, value)| !value.is_empty());
    Some(listed(filled.map(|(key, _)| key))).filter(|keys| !keys.is_empty())
}

fn of_table(source: &Source, layer: &LoadedLayer, output: &Path) -> Result<Vec<String>, Cause> {
    let (table, name) = (source.dataset.layer(layer.index)?, &layer.name);
    let mut found: Vec<String> =
        metadata(&table).map(|keys| format!("the metadata {keys} of `{name}`")).into_iter().collect();
    let key = column_names(&table).key;
    let only_counts = layer.rows.iter().zip(1..).all(|(row, number)| row.id() == number);
    let is_usual = ["fid", "ogc_fid", "objectid"].contains(&key.to_lowercase().as_str());
    let is_kept = ["gpkg", "sqlite"].contains(&extension(output).as_str()) || table.defn().field_index(&key).is_ok();
    let is_meaningless = key.is_empty() || (only_counts && is_usual);
    if !is_kept && !is_meaningless {
        found.push(format!("the key `{key}` of `{name}`"));
    }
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
