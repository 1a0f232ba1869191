//! Chooses the CRS of an output: the map's own, if the format can name it truly.
//!
//! A format may take a CRS without complaint and then name another, as MapInfo does with the datum of the Dutch grid.
//! So each candidate is written and read back, and must then still put the map in its place.

use std::path::Path;

use drape_data::Crs;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};
use gdal::{Driver, GdalOpenFlags};
use glam::DVec2;

use crate::crs::Proj;
use crate::error::Cause;
use crate::library;
use crate::memory_folder::MemoryFolder;
use crate::vector::convert::reproject::{Reprojected, Rows, has_heights, horizontal, reproject};
use crate::vector::convert::{Target, geojson, ogr};
use crate::vector::ogr::row::Row;

/// How far apart two CRSs may put a point and still count as one. PROJ's own round trips are a millimetre off.
const MAX_MISPLACEMENT_M: f64 = 0.01;
/// How many rows stand for a layer where CRSs are compared.
const SAMPLE_ROWS: usize = 16;

/// For each of `layers`, the CRS that it must be moved into before it is written to `path`, if any.
pub(crate) fn needed(layers: &[(Option<&Crs>, &[Row])], path: &Path) -> Result<Vec<Option<Crs>>, Cause> {
    let target = Target::of(path)?;
    let has_one_crs = matches!(target, Target::TopoJson | Target::Svg);
    // Layers in one CRS stay in one, so that their shared borders stay shared.
    let mut chosen: Vec<(&Crs, Crs)> = Vec::new();
    let mut needed = Vec::new();
    for &(crs, _) in layers {
        let Some(crs) = crs else {
            needed.push(None);
            continue;
        };
        let known = chosen.iter().find(|(source, _)| has_one_crs || *source == crs);
        let output = match known {
            Some((_, output)) => output.clone(),
            None => {
                let rows: Vec<&[Row]> =
                    layers.iter().filter(|layer| layer.0 == Some(crs)).map(|layer| layer.1).collect();
                let output = library::quietly(|| choose(crs, &rows, &target, path))?;
                chosen.push((crs, output.clone()));
                output
            }
        };
        needed.push((output != *crs).then_some(output));
    }
    Ok(needed)
}

/// A layer that is to be moved into another CRS.
pub(crate) struct Move<'a> {
    pub layer: Rows<'a>,
    /// It is changed to `target`.
    pub crs: &'a mut Crs,
    pub target: Crs,
}

/// Carries out `moves`. Layers that go the same way go together, so that their shared borders stay shared.
pub(crate) fn apply(mut moves: Vec<Move>, tolerance_m: f64) -> Result<Reprojected, Cause> {
    let mut all = Reprojected::default();
    while let Some(first) = moves.first() {
        let (from, to) = (first.crs.clone(), first.target.clone());
        let mut layers = Vec::new();
        for next in moves.extract_if(.., |other| other.crs.is_same(&from) && other.target == to) {
            *next.crs = next.target;
            layers.push(next.layer);
        }
        let reprojected = reproject(&mut layers, &from, &to, tolerance_m)?;
        all.bend_m = all.bend_m.max(reprojected.bend_m);
        for note in reprojected.notes {
            if !all.notes.contains(&note) {
                all.notes.push(note);
            }
        }
    }
    Ok(all)
}

fn choose(crs: &Crs, layers: &[&[Row]], target: &Target, path: &Path) -> Result<Crs, Cause> {
    let samples: Vec<DVec2> = layers.iter().flat_map(|rows| sample_positions(rows)).collect();
    let holds_any_crs = ["GPKG", "SQLite", "FlatGeobuf", "SVG"].contains(&target.name().as_str());
    if holds_any_crs || samples.is_empty() || *crs == Crs::wgs84()? {
        return Ok(crs.clone());
    }
    let has_heights = layers.iter().any(|rows| has_heights(rows));
    let needs_metres = matches!(target, Target::GeoJson { .. } | Target::TopoJson);
    let is_named_truly = |candidate: &Crs| {
        let Some(read) = read_back(candidate, samples[0], target, path) else { return false };
        let unit = candidate.metres_per_z();
        let keeps_heights = (read.metres_per_z() / unit - 1.0).abs() < 1e-9 && (unit == 1.0 || !needs_metres);
        (keeps_heights || !has_heights) && is_same_place(candidate, &read, &samples)
    };
    let flat = horizontal(crs);
    if is_named_truly(crs) {
        return Ok(crs.clone());
    }
    let has_no_crs_at_all = || read_back(&Crs::wgs84().ok()?, DVec2::ONE, target, path);
    if (flat != *crs && is_named_truly(&flat)) || has_no_crs_at_all().is_none() {
        return Ok(flat);
    }
    flat.usual_degrees()
}

/// Some positions from all over a layer.
pub(crate) fn sample_positions(rows: &[Row]) -> Vec<DVec2> {
    let starts: Vec<DVec2> = rows.iter().filter_map(|row| row.shapes().next()?.first_position()).collect();
    starts.iter().copied().filter(|start| start.is_finite()).step_by(starts.len() / SAMPLE_ROWS + 1).collect()
}

/// Whether `samples` are the same places on the ground in both CRSs.
pub(crate) fn is_same_place(crs: &Crs, other: &Crs, samples: &[DVec2]) -> bool {
    let (crs, other) = (horizontal(crs), horizontal(other));
    // A direct transformation would pass over a datum that is unknown, which is what has to be found.
    let compare = || {
        let degrees = crs.usual_degrees()?;
        let (mut places, mut other_places) = (samples.to_vec(), samples.to_vec());
        crs.transform(&degrees, &mut places)?;
        other.transform(&degrees, &mut other_places)?;
        let is_near = |(&a, &b): (&DVec2, &DVec2)| {
            a == b || ((a - b) * degrees.metric.scale_at(a.y)).length() <= MAX_MISPLACEMENT_M
        };
        Ok::<_, Cause>(places.iter().zip(&other_places).all(is_near))
    };
    crs.wkt == other.wkt || library::quietly(compare).unwrap_or(false)
}

/// The CRS that a reader finds in a file like `path` that was written in `crs`, with a point at `sample`.
fn read_back(crs: &Crs, sample: DVec2, target: &Target, path: &Path) -> Option<Crs> {
    let named_in_json = |name: Option<String>| name.map_or_else(Crs::wgs84, |name| Crs::parse(&name)).ok();
    let from_prj = || Crs::parse(&crs.to_prj().ok()?).ok();
    match target {
        Target::GeoJson { separator: None } => named_in_json(geojson::crs_name(crs)),
        Target::GeoJson { separator: Some(_) } => Crs::wgs84().ok(),
        Target::TopoJson => named_in_json(crate::vector::convert::topojson::crs_name(crs)),
        Target::Svg => None,
        Target::Csv { .. } | Target::Zip => from_prj(),
        Target::Gdal(driver) if driver.short_name() == "ESRI Shapefile" => from_prj(),
        Target::Gdal(driver) => read_back_with_gdal(crs, sample, driver, path).ok().flatten(),
    }
}

fn read_back_with_gdal(crs: &Crs, sample: DVec2, driver: &Driver, path: &Path) -> Result<Option<Crs>, Cause> {
    let folder = MemoryFolder::new();
    let trial = folder.path().join("trial").with_extension(crate::address::extension(path));
    let mut dataset = ogr::create(driver, &trial)?;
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
    let dataset = crate::dataset::open(&trial, GdalOpenFlags::GDAL_OF_VECTOR)?;
    Ok(dataset.layers().find_map(|layer| Crs::of(&layer.spatial_ref()?)))
}
