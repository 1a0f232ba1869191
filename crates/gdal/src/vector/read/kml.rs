//! The placemarks of a KML file, as layers in memory.

use std::collections::BTreeSet;
use std::path::Path;

use drape_data::Crs;
use drape_data::xml::{self, Element};
use encoding_rs::Encoding;
use gdal::vector::{Feature, Geometry, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};

use crate::crs::Proj;
use crate::error::Cause;
use crate::kml::{FieldType, Folder, GEOMETRIES, Schemas, Styles};
use crate::vector::read::kml_fields::{PlacemarkField, fields_of};
use crate::vector::read::source::{Format, Source};
use crate::vector::save::features::{assembled, collection_type};
use crate::{address, encoding, kml, library};

pub(crate) fn open(address: &Path, named: Option<&'static Encoding>) -> Result<Source, Cause> {
    let mut notes = Vec::new();
    let text = encoding::decode_xml(&address::read(address)?, named, &mut notes)?;
    let root = xml::parse(&text)?;
    let style_files = style_files(&root, address, &mut notes);
    let style_roots: Vec<Element> = style_files.iter().filter_map(|text| xml::parse(text).ok()).collect();
    let styles = Styles::of(style_roots.iter().chain([&root]));
    let schemas = Schemas::of(&root);
    let mut dataset = crate::dataset::in_memory()?;
    let degrees = Crs::wgs84()?.spatial_ref()?;
    for Folder { name, placemarks, .. } in kml::folders(&root, &kml::default_name(address)) {
        let options = LayerOptions { name: &name.replace('\0', ""), srs: Some(&degrees), ..LayerOptions::default() };
        let layer = dataset.create_layer(options)?;
        add_rows(&layer, &placemarks, &fields_of(&placemarks, &styles, &schemas))?;
    }
    let links = root.descendants().filter(|element| element.name == "NetworkLink");
    let is_member = |href: String| address::file_of(address) != address && !drape_data::is_url(&href);
    if links.filter_map(|link| link.text_at(&["Link", "href"])).any(|href| !is_member(href)) {
        if dataset.layer_count() == 0 && !text.contains("GroundOverlay") && address::file_of(address) == address {
            return Err("holds only network links, which are not followed; open the files that they name".into());
        }
        notes.push("has network links, which are not followed".into());
    }
    Ok(Source { notes, ..Source::new(address, Format::Kml, dataset) })
}

/// The text of the other files that `root` takes styles from.
fn style_files(root: &Element, address: &Path, notes: &mut Vec<String>) -> Vec<String> {
    let urls = root.descendants().filter(|element| element.name == "styleUrl").map(Element::text);
    let files: BTreeSet<String> = urls.filter_map(|url| Some(url.split_once('#')?.0.to_owned())).collect();
    let mut texts = Vec::new();
    for file in files.iter().filter(|file| !file.is_empty()) {
        let is_local_kml = !drape_data::is_url(file) && file.to_lowercase().ends_with(".kml");
        let read = || encoding::decode_xml(&address::read(&kml::resolve(file, address))?, None, &mut Vec::new());
        match is_local_kml.then(|| library::quietly(read)) {
            Some(Ok(text)) => texts.push(text),
            _ => notes.push(format!("takes styles from {file}, which is not read, so they are left out")),
        }
    }
    texts
}

/// Fills `layer` with one row for each placemark.
fn add_rows(layer: &Layer, placemarks: &[&Element], fields: &[PlacemarkField]) -> Result<(), Cause> {
    let mut rows: Vec<Vec<(usize, &str)>> = vec![Vec::new(); placemarks.len()];
    for (index, field) in fields.iter().enumerate() {
        let field_type = match field.field_type {
            FieldType::Integer => OGRFieldType::OFTInteger,
            FieldType::Integer64 => OGRFieldType::OFTInteger64,
            FieldType::Real => OGRFieldType::OFTReal,
            FieldType::Text => OGRFieldType::OFTString,
        };
        layer.create_defn_fields(&[(&field.name, field_type)])?;
        for (row, text) in &field.values {
            rows[*row].push((index, text));
        }
    }
    for (placemark, row) in placemarks.iter().zip(rows) {
        let mut feature = Feature::new(layer.defn())?;
        for (index, text) in row {
            feature.set_field_string(index, text)?;
        }
        if let Some(element) = kml::geometry_of(placemark) {
            feature.set_geometry(geometry(element)?)?;
        }
        feature.create(layer)?;
    }
    Ok(())
}

fn geometry(element: &Element) -> Result<Geometry, Cause> {
    match element.name {
        "Point" => leaf(Wkb::wkbPoint, element),
        "Polygon" => {
            let boundaries = element.children_named("outerBoundaryIs").chain(element.children_named("innerBoundaryIs"));
            let rings = boundaries.flat_map(|boundary| boundary.children_named("LinearRing"));
            assembled(Wkb::wkbPolygon, rings.map(|ring| leaf(Wkb::wkbLinearRing, ring)).collect::<Result<_, _>>()?)
        }
        "MultiGeometry" | "MultiTrack" => {
            let members = element.children.iter().filter(|child| GEOMETRIES.contains(&child.name));
            let parts: Vec<Geometry> = members.map(geometry).collect::<Result<_, _>>()?;
            assembled(collection_type(&parts), parts)
        }
        _ => leaf(Wkb::wkbLineString, element),
    }
}

fn leaf(kind: Wkb::Type, element: &Element) -> Result<Geometry, Cause> {
    let tuples = match element.child("coordinates") {
        Some(coordinates) => kml::tuples(coordinates),
        None => element.children_named("coord").map(|coord| coord.inner).collect(),
    };
    let mut geometry = Geometry::empty(kind)?;
    // A track may have a time with no place.
    for tuple in tuples.into_iter().filter(|tuple| !tuple.trim().is_empty()) {
        // A vertex that is no number is skipped and counted like any that is not finite.
        let mut numbers = kml::numbers(tuple);
        let [x, y] = [(); 2].map(|()| numbers.next().flatten().unwrap_or(f64::NAN));
        match numbers.next().flatten() {
            Some(z) => geometry.add_point((x, y, z)),
            None => geometry.add_point_2d((x, y)),
        }
    }
    Ok(geometry)
}
