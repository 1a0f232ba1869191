//! The placemarks of a KML file, as layers in memory. Their styles become the fields that GeoJSON uses for that.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use encoding_rs::Encoding;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};

use super::source::{Format, Source};
use super::write::{assembled, collection_type};
use crate::crs::Proj;
use crate::error::Cause;
use crate::kml::{self, Folder, ResolvedStyle, Styles};
use crate::xml::{self, Element};
use crate::{Crs, address, encoding, library};

/// A field that every layer has, as with GDAL's LIBKML driver.
struct UsualField {
    name: &'static str,
    /// The elements that lead to it, from the placemark or from its geometry.
    path: &'static [&'static str],
    kind: OGRFieldType::Type,
    default: Option<&'static str>,
}

const fn text_field(name: &'static str, path: &'static [&'static str]) -> UsualField {
    UsualField { name, path, kind: OGRFieldType::OFTString, default: None }
}

const fn number_field(path: &'static [&'static str], default: Option<&'static str>) -> UsualField {
    UsualField { name: path[0], path, kind: OGRFieldType::OFTInteger, default }
}

const USUAL_FIELDS: [UsualField; 11] = [
    text_field("Name", &["name"]),
    text_field("description", &["description"]),
    text_field("timestamp", &["TimeStamp", "when"]),
    text_field("begin", &["TimeSpan", "begin"]),
    text_field("end", &["TimeSpan", "end"]),
    text_field("altitudeMode", &["altitudeMode"]),
    number_field(&["tessellate"], Some("-1")),
    number_field(&["extrude"], Some("0")),
    number_field(&["visibility"], Some("-1")),
    number_field(&["drawOrder"], None),
    text_field("icon", &["Icon", "href"]),
];
const GEOMETRIES: [&str; 7] = ["Point", "LineString", "LinearRing", "Polygon", "MultiGeometry", "Track", "MultiTrack"];

/// One value of one placemark.
struct Cell {
    field: String,
    kind: OGRFieldType::Type,
    text: Option<String>,
}

pub(super) fn open(address: &Path, named: Option<&'static Encoding>) -> Result<Source, Cause> {
    let mut notes = Vec::new();
    let text = encoding::decode_xml(&address::read(address)?, named, &mut notes);
    let root = xml::parse(&text)?;
    let style_files = style_files(&root, address, &mut notes);
    let style_roots: Vec<Element> = style_files.iter().filter_map(|text| xml::parse(text).ok()).collect();
    let (styles, types) = (Styles::of(style_roots.iter().chain([&root])), declared_types(&root));
    let mut dataset = library::memory_dataset()?;
    let degrees = Crs::wgs84()?.spatial_ref()?;
    for Folder { name, placemarks, .. } in kml::folders(&root, &kml::default_name(address)) {
        let options = LayerOptions { name: &name.replace('\0', ""), srs: Some(&degrees), ..LayerOptions::default() };
        let layer = dataset.create_layer(options)?;
        let rows: Vec<Vec<Cell>> = placemarks.iter().map(|placemark| cells(placemark, &styles, &types)).collect();
        let mut fields: HashMap<&str, usize> = HashMap::new();
        for cell in rows.iter().flatten() {
            if !fields.contains_key(cell.field.as_str()) {
                layer.create_defn_fields(&[(&cell.field, cell.kind)])?;
                fields.insert(&cell.field, fields.len());
            }
        }
        for (placemark, row) in placemarks.iter().zip(&rows) {
            let mut feature = Feature::new(layer.defn())?;
            for cell in row {
                cell.text.iter().try_for_each(|text| feature.set_field_string(fields[cell.field.as_str()], text))?;
            }
            if let Some(element) = geometry_of(placemark) {
                feature.set_geometry(geometry(element)?)?;
            }
            feature.create(&layer)?;
        }
    }
    if root.descendants().any(mixes_altitude_modes) {
        notes.push("has a MultiGeometry whose parts differ in altitudeMode, and the first holds for all".into());
    }
    let links = root.descendants().filter(|element| element.name == "NetworkLink");
    let is_member = |href: String| address::file_of(address) != address && !href.contains("://");
    if links.filter_map(|link| link.text_at(&["Link", "href"])).any(|href| !is_member(href)) {
        if dataset.layer_count() == 0 && !text.contains("GroundOverlay") && address::file_of(address) == address {
            return Err("holds only network links, which are not followed; open the files that they name".into());
        }
        notes.push("has network links, which are not followed".into());
    }
    Ok(Source { notes, ..Source::new(address, Format::Kml, dataset) })
}

fn mixes_altitude_modes(element: &Element) -> bool {
    let parts = || element.descendants().filter(|part| GEOMETRIES.contains(&part.name));
    let modes = || parts().filter_map(|part| part.text_at(&["altitudeMode"])).collect::<BTreeSet<_>>();
    element.name == "MultiGeometry" && modes().len() > 1
}

/// The text of the other files that `root` takes styles from.
fn style_files(root: &Element, address: &Path, notes: &mut Vec<String>) -> Vec<String> {
    let urls = root.descendants().filter(|element| element.name == "styleUrl").map(Element::text);
    let files: BTreeSet<String> = urls.filter_map(|url| Some(url.split_once('#')?.0.to_owned())).collect();
    let mut texts = Vec::new();
    for file in files.iter().filter(|file| !file.is_empty()) {
        let is_local_kml = !file.contains("://") && file.to_lowercase().ends_with(".kml");
        match is_local_kml.then(|| library::quietly(|| address::read(&kml::resolve(file, address)))) {
            Some(Ok(bytes)) => texts.push(encoding::decode_xml(&bytes, None, &mut Vec::new())),
            _ => notes.push(format!("takes styles from {file}, which is not read, so they are left out")),
        }
    }
    texts
}

/// The fields that a schema declares as numbers.
fn declared_types(root: &Element) -> HashMap<String, OGRFieldType::Type> {
    let declared = |field: &Element| {
        let kind = match field.attribute("type")?.trim_start_matches("xsd:") {
            "int" | "uint" | "short" | "ushort" => OGRFieldType::OFTInteger64,
            "float" | "double" => OGRFieldType::OFTReal,
            _ => return None,
        };
        Some((field.attribute("name")?, kind))
    };
    root.descendants().filter(|element| element.name == "SimpleField").filter_map(declared).collect()
}

fn geometry_of<'t, 'a>(placemark: &'t Element<'a>) -> Option<&'t Element<'a>> {
    placemark.children.iter().find(|child| GEOMETRIES.contains(&child.name))
}

fn cells(placemark: &Element, styles: &Styles, types: &HashMap<String, OGRFieldType::Type>) -> Vec<Cell> {
    let geometry = geometry_of(placemark);
    let mut cells = Vec::new();
    for UsualField { name, path, kind, default } in USUAL_FIELDS {
        let written = placemark.text_at(path).or_else(|| {
            // The parts of a MultiGeometry each say how high they are, and the first speaks for all.
            geometry?.descendants().filter(|part| GEOMETRIES.contains(&part.name)).find_map(|part| part.text_at(path))
        });
        let text = match written.as_deref() {
            Some("true") if kind == OGRFieldType::OFTInteger => Some("1".into()),
            Some("false") if kind == OGRFieldType::OFTInteger => Some("0".into()),
            _ => written.or(default.map(String::from)),
        };
        cells.push(Cell { field: name.into(), kind, text });
    }
    if let Some(snippet) = placemark.child("snippet").or(placemark.child("Snippet")) {
        cells.push(Cell { field: "snippet".into(), kind: OGRFieldType::OFTString, text: Some(snippet.text()) });
    }
    let style_start = cells.len();
    cells.extend(geometry.into_iter().flat_map(|geometry| style_cells(&styles.resolve(placemark), geometry)));
    let style_end = cells.len();
    for data in placemark.child("ExtendedData").into_iter().flat_map(Element::descendants) {
        let Some(name) = data.attribute("name").map(|name| name.replace('\0', "")) else { continue };
        let (field, text) = match data.name {
            "Data" => (name.replace(' ', "_"), data.text_at(&["value"])),
            "SimpleData" => (name, Some(data.text())),
            _ => continue,
        };
        let kind = types.get(&field).copied().unwrap_or(OGRFieldType::OFTString);
        let is_styled = cells[style_start..style_end].iter().any(|cell| cell.field == field && cell.text != text);
        let field = if is_styled { format!("{field}_data") } else { field };
        cells.push(Cell { field, kind, text: text.filter(|text| kind == OGRFieldType::OFTString || !text.is_empty()) });
    }
    cells
}

fn style_cells(resolved: &ResolvedStyle, geometry: &Element) -> Vec<Cell> {
    let has = |names: &[&str]| geometry.descendants().any(|part| names.contains(&part.name));
    let (has_polygons, has_lines) = (has(&["Polygon"]), has(&["LineString", "Track"]) || geometry.name == "LinearRing");
    let mut cells = Vec::new();
    let mut set = |field: &str, kind, text: Option<String>| {
        cells.extend(text.map(|text| Cell { field: field.into(), kind, text: Some(text) }));
    };
    let (text, number) = (OGRFieldType::OFTString, OGRFieldType::OFTReal);
    if has_polygons && resolved.is_filled == Some(false) {
        set("fill", text, Some("none".into()));
    } else if has_polygons {
        set("fill", text, resolved.fill.map(|colour| colour.hex()));
        set("fill-opacity", number, resolved.fill.map(|colour| colour.opacity().to_string()));
    }
    if has_polygons && !has_lines && resolved.is_outlined == Some(false) {
        set("stroke", text, Some("none".into()));
    } else if has_polygons || has_lines {
        // A line whose style has a colour and no width is one pixel wide.
        let width = resolved.width.or(resolved.line.map(|_| 1.0));
        set("stroke", text, resolved.line.map(|colour| colour.hex()));
        set("stroke-opacity", number, resolved.line.map(|colour| colour.opacity().to_string()));
        set("stroke-width", number, width.map(|width| width.to_string()));
    }
    if has(&["Point"]) {
        set("marker-color", text, resolved.icon.map(|colour| colour.hex()));
    }
    cells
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
