//! Chooses the CRS of an output: the map's own, if the format can store it correctly.
//!
//! A format may accept a CRS without complaint and then declare another, as MapInfo does with the datum of the Dutch
//! grid. So each candidate is written to a trial file and read back, and must then still put the map in the same place.

use std::path::Path;

use drape_data::Crs;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};
use gdal::{Driver, GdalOpenFlags};
use glam::DVec2;

use super::format::OutputFormat;
use super::reproject::{Reprojected, RowsWithFields, has_heights, horizontal, reproject};
use super::{driver, geojson, topojson};
use crate::address::extension;
use crate::crs::Proj;
use crate::error::Cause;
use crate::memory_folder::MemoryFolder;
use crate::vector::ogr::Row;
use crate::{dataset, library};

/// How far apart two CRSs may put a point and still count as one. PROJ's own round trips are a millimetre off.
const MAX_MISPLACEMENT_M: f64 = 0.01;
/// About how many rows of a layer are sampled to compare two CRSs.
const SAMPLE_ROWS: usize = 16;

/// For each of `layers`, given by its CRS and its rows, the CRS that it must be reprojected to before it is written to
/// `path`. It is `None` if the layer can stay as it is.
pub(crate) fn required_crss(layers: &[(Option<&Crs>, &[Row])], path: &Path) -> Result<Vec<Option<Crs>>, Cause> {
    let format = OutputFormat::for_path(path)?;
    let has_one_crs = matches!(format, OutputFormat::TopoJson | OutputFormat::Svg);
    // Layers in one CRS stay in one, so that their shared borders stay shared.
    let mut chosen: Vec<(&Crs, Crs)> = Vec::new();
    let mut required = Vec::new();
    for &(crs, _) in layers {
        let Some(crs) = crs else {
            required.push(None);
            continue;
        };
        let known = chosen.iter().find(|(source, _)| has_one_crs || *source == crs);
        let output = match known {
            Some((_, output)) => output.clone(),
            None => {
                let rows: Vec<&[Row]> =
                    layers.iter().filter(|layer| layer.0 == Some(crs)).map(|layer| layer.1).collect();
                let output = library::quietly(|| choose_crs(crs, &rows, &format, path))?;
                chosen.push((crs, output.clone()));
                output
            }
        };
        required.push((output != *crs).then_some(output));
    }
    Ok(required)
}

/// A layer that is to be reprojected.
pub(crate) struct CrsChange<'a> {
    pub layer: RowsWithFields<'a>,
    /// The layer's current CRS, which is set to `target` by the change.
    pub crs: &'a mut Crs,
    pub target: Crs,
}

/// Reprojects layers, so that no edge bends by more than `tolerance_m`. Layers with the same old and new CRS are
/// reprojected together, so that their shared borders stay shared.
pub(crate) fn apply_crs_changes(mut changes: Vec<CrsChange>, tolerance_m: f64) -> Result<Reprojected, Cause> {
    let mut total = Reprojected::default();
    while let Some(first) = changes.first() {
        let from = first.crs.clone();
        let to = first.target.clone();
        let mut layers = Vec::new();
        for next in changes.extract_if(.., |other| other.crs.is_same(&from) && other.target == to) {
            *next.crs = next.target;
            layers.push(next.layer);
        }
        let reprojected = reproject(&mut layers, &from, &to, tolerance_m)?;
        total.bend_m = total.bend_m.max(reprojected.bend_m);
        for note in reprojected.notes {
            if !total.notes.contains(&note) {
                total.notes.push(note);
            }
        }
    }
    Ok(total)
}

/// The CRS in which to write `layers`, which are in `crs`: that CRS, or else its horizontal part, or else degrees.
fn choose_crs(crs: &Crs, layers: &[&[Row]], format: &OutputFormat, path: &Path) -> Result<Crs, Cause> {
    let samples: Vec<DVec2> = layers.iter().flat_map(|rows| sample_positions(rows)).collect();
    let holds_any_crs = matches!(format, OutputFormat::Svg) || format.is_driver(&["GPKG", "SQLite", "FlatGeobuf"]);
    if holds_any_crs || samples.is_empty() || *crs == Crs::wgs84()? {
        return Ok(crs.clone());
    }
    let is_3d = layers.iter().any(|rows| has_heights(rows));
    let needs_metres = format.is_json();
    let survives_round_trip = |candidate: &Crs| {
        let Some(read) = crs_after_round_trip(candidate, samples[0], format, path) else { return false };
        let unit = candidate.metres_per_z();
        let keeps_heights = (read.metres_per_z() / unit - 1.0).abs() < 1e-9 && (unit == 1.0 || !needs_metres);
        (keeps_heights || !is_3d) && is_same_place(candidate, &read, &samples)
    };
    let horizontal_crs = horizontal(crs);
    if survives_round_trip(crs) {
        return Ok(crs.clone());
    }
    // A format that loses even WGS 84 stores no CRS at all, so reprojecting would not help.
    let stores_no_crs =
        || Crs::wgs84().ok().and_then(|wgs84| crs_after_round_trip(&wgs84, DVec2::ONE, format, path)).is_none();
    if (horizontal_crs != *crs && survives_round_trip(&horizontal_crs)) || stores_no_crs() {
        return Ok(horizontal_crs);
    }
    horizontal_crs.usual_degrees()
}

/// Some positions from all over a layer.
pub(super) fn sample_positions(rows: &[Row]) -> Vec<DVec2> {
    let starts: Vec<DVec2> = rows.iter().filter_map(|row| row.shapes().next()?.first_position()).collect();
    starts.iter().copied().filter(|start| start.is_finite()).step_by(starts.len() / SAMPLE_ROWS + 1).collect()
}

/// Whether `samples` are the same places on the ground in both CRSs.
pub(super) fn is_same_place(crs: &Crs, other: &Crs, samples: &[DVec2]) -> bool {
    let crs = horizontal(crs);
    let other = horizontal(other);
    // Both are converted to degrees. A direct transformation would ignore an unknown datum, which is the very thing to
    // detect.
    let compare = || {
        let degrees = crs.usual_degrees()?;
        let mut positions = samples.to_vec();
        let mut other_positions = samples.to_vec();
        crs.transform(&degrees, &mut positions)?;
        other.transform(&degrees, &mut other_positions)?;
        let is_near = |(&a, &b): (&DVec2, &DVec2)| {
            a == b || ((a - b) * degrees.metric.scale_at(a.y)).length() <= MAX_MISPLACEMENT_M
        };
        Ok::<_, Cause>(positions.iter().zip(&other_positions).all(is_near))
    };
    crs.wkt == other.wkt || library::quietly(compare).unwrap_or(false)
}

/// The CRS that a reader finds in a file of this `format` that was written in `crs`, with a point at `sample`.
fn crs_after_round_trip(crs: &Crs, sample: DVec2, format: &OutputFormat, path: &Path) -> Option<Crs> {
    let named_in_json = |name: Option<String>| name.map_or_else(Crs::wgs84, |name| Crs::parse(&name)).ok();
    let from_prj = || Crs::parse(&crs.to_prj().ok()?).ok();
    match format {
        OutputFormat::GeoJson { separator: None } => named_in_json(geojson::crs_name(crs)),
        OutputFormat::GeoJson { separator: Some(_) } => Crs::wgs84().ok(),
        OutputFormat::TopoJson => named_in_json(topojson::crs_name(crs)),
        OutputFormat::Svg => None,
        OutputFormat::Csv { .. } | OutputFormat::Zip => from_prj(),
        OutputFormat::Gdal(driver) if driver.short_name() == "ESRI Shapefile" => from_prj(),
        OutputFormat::Gdal(driver) => round_trip_with_gdal(crs, sample, driver, path).ok().flatten(),
    }
}

fn round_trip_with_gdal(crs: &Crs, sample: DVec2, driver: &Driver, path: &Path) -> Result<Option<Crs>, Cause> {
    let folder = MemoryFolder::new();
    let trial = folder.path().join("trial").with_extension(extension(path));
    let mut dataset = driver::create(driver, &trial)?;
    {
        let reference = crs.spatial_ref()?;
        let options = LayerOptions { name: "trial", srs: Some(&reference), ty: Wkb::wkbPoint, options: None };
        let layer = dataset.create_layer(options)?;
        // A MIF file must have a field, and a DXF file can have none.
        layer.create_defn_fields(&[("label", OGRFieldType::OFTString)]).ok();
        let mut point = Geometry::empty(Wkb::wkbPoint)?;
        point.add_point_2d(sample.into());
        let mut feature = Feature::new(layer.defn())?;
        feature.set_geometry(point)?;
        feature.create(&layer)?;
    }
    dataset.close()?;
    let dataset = dataset::open(&trial, GdalOpenFlags::GDAL_OF_VECTOR)?;
    Ok(dataset.layers().find_map(|layer| Crs::of(&layer.spatial_ref()?)))
}
