//! Reads the placemarks of a KML file into a dataset in memory, with one layer for each folder.

use std::collections::BTreeSet;
use std::path::Path;

use drape_data::xml::{self, Element};
use drape_data::{Crs, is_url};
use encoding_rs::Encoding;
use gdal::vector::{Feature, Geometry, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};

use super::kml_fields::{PlacemarkField, collect_fields};
use super::source::{Format, Source};
use crate::crs::Proj;
use crate::error::Cause;
use crate::kml::{self, FieldType, Folder, Schemas, Styles};
use crate::vector::ogr::{assemble, collection_type};
use crate::{address, dataset, encoding, library};

pub(super) fn open(address: &Path, named_encoding: Option<&'static Encoding>) -> Result<Source, Cause> {
    let mut notes = Vec::new();
    let text = encoding::decode_xml(&address::read(address)?, named_encoding, &mut notes)?;
    let root = xml::parse(&text)?;
    let style_files = read_style_files(&root, address, &mut notes);
    let style_roots: Vec<Element> = style_files.iter().filter_map(|text| xml::parse(text).ok()).collect();
    let styles = Styles::new(style_roots.iter().chain([&root]));
    let schemas = Schemas::new(&root);

    let mut dataset = dataset::in_memory()?;
    let wgs84 = Crs::wgs84()?.spatial_ref()?;
    for Folder { name, placemarks, .. } in kml::folders(&root, &kml::default_name(address)) {
        let options = LayerOptions { name: &name.replace('\0', ""), srs: Some(&wgs84), ..LayerOptions::default() };
        let layer = dataset.create_layer(options)?;
        add_rows(&layer, &placemarks, &collect_fields(&placemarks, &styles, &schemas))?;
    }

    // A relative link in a KMZ leads to another member, which is read in its own right.
    let is_in_archive = address::file_of(address) != address;
    let links = root.descendants().filter(|element| element.name == "NetworkLink");
    let mut targets = links.filter_map(|link| link.text_at(&["Link", "href"]));
    if targets.any(|href| !is_in_archive || is_url(&href)) {
        if dataset.layer_count() == 0 && !text.contains("GroundOverlay") && !is_in_archive {
            return Err("holds only network links, which are not followed; open the files that they name".into());
        }
        notes.push("has network links, which are not followed".into());
    }
    Ok(Source { notes, ..Source::new(address, Format::Kml, dataset) })
}

/// Reads the other local KML files that `root` takes styles from.
fn read_style_files(root: &Element, address: &Path, notes: &mut Vec<String>) -> Vec<String> {
    let urls = root.descendants().filter(|element| element.name == "styleUrl").map(Element::text);
    let files: BTreeSet<String> = urls.filter_map(|url| Some(url.split_once('#')?.0.to_owned())).collect();
    let mut texts = Vec::new();
    for file in files.iter().filter(|file| !file.is_empty()) {
        if !is_url(file)
            && file.to_lowercase().ends_with(".kml")
            && let Ok(bytes) = library::quietly(|| address::read(&kml::resolve(file, address)))
            && let Ok(text) = encoding::decode_xml(&bytes, None, &mut Vec::new())
        {
            texts.push(text);
        } else {
            notes.push(format!("takes styles from {file}, which is not read, so they are left out"));
        }
    }
    texts
}

/// Creates `fields` in `layer`, and adds one row for each placemark.
fn add_rows(layer: &Layer, placemarks: &[&Element], fields: &[PlacemarkField]) -> Result<(), Cause> {
    let mut values_by_row: Vec<Vec<(usize, &str)>> = vec![Vec::new(); placemarks.len()];
    for (field_index, field) in fields.iter().enumerate() {
        let field_type = match field.field_type {
            FieldType::Integer => OGRFieldType::OFTInteger,
            FieldType::Integer64 => OGRFieldType::OFTInteger64,
            FieldType::Real => OGRFieldType::OFTReal,
            FieldType::Text => OGRFieldType::OFTString,
        };
        layer.create_defn_fields(&[(&field.name, field_type)])?;
        for (row, text) in &field.values {
            values_by_row[*row].push((field_index, text));
        }
    }
    for (placemark, values) in placemarks.iter().zip(values_by_row) {
        let mut feature = Feature::new(layer.defn())?;
        for (field_index, text) in values {
            feature.set_field_string(field_index, text)?;
        }
        if let Some(element) = kml::geometry_of(placemark) {
            feature.set_geometry(read_geometry(element)?)?;
        }
        feature.create(layer)?;
    }
    Ok(())
}

fn read_geometry(element: &Element) -> Result<Geometry, Cause> {
    match element.name {
        "Point" => read_leaf(Wkb::wkbPoint, element),
        "Polygon" => {
            let rings = kml::rings(element).map(|ring| read_leaf(Wkb::wkbLinearRing, ring));
            assemble(Wkb::wkbPolygon, rings.collect::<Result<_, _>>()?)
        }
        _ if kml::is_collection(element) => {
            let parts: Vec<Geometry> = kml::members(element).map(read_geometry).collect::<Result<_, _>>()?;
            assemble(collection_type(&parts), parts)
        }
        _ => read_leaf(Wkb::wkbLineString, element),
    }
}

/// Reads a point, line, ring or track.
fn read_leaf(geometry_type: Wkb::Type, element: &Element) -> Result<Geometry, Cause> {
    let mut geometry = Geometry::empty(geometry_type)?;
    for tuple in kml::vertex_texts(element) {
        // A coordinate that is not a number becomes NaN, so that it is later skipped and counted.
        let mut numbers = kml::numbers(tuple);
        let x = numbers.next().flatten().unwrap_or(f64::NAN);
        let y = numbers.next().flatten().unwrap_or(f64::NAN);
        match numbers.next().flatten() {
            Some(z) => geometry.add_point((x, y, z)),
            None => geometry.add_point_2d((x, y)),
        }
    }
    Ok(geometry)
}
