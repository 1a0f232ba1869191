//! Writes layers through one of GDAL's drivers.

use std::ffi::CString;
use std::path::Path;

use drape_geometry::internal::position;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Layer, LayerAccess, LayerOptions, OGRwkbGeometryType as Wkb};
use gdal::{Dataset, Driver, Metadata};

use super::{ONE_GEOMETRY, Table};
use crate::Crs;
use crate::crs::{Proj, Transform};
use crate::error::Cause;
use crate::library::{Arguments, c_path, succeeded, take_failure, with_settings};
use crate::memory_folder::MemoryFolder;
use crate::vector::database::column_names;
use crate::vector::row::{Field, FieldKind, Row};
use crate::vector::shape::Shape;

/// Returns what each table's fields are called in the file.
pub(super) fn write(driver: &Driver, tables: &[Table], path: &Path) -> Result<Vec<Vec<String>>, Cause> {
    // It is made in memory, since several drivers do not notice a full disk.
    let staging = MemoryFolder::new();
    let mut dataset = create(driver, &staging.path().join(path.file_name().unwrap_or_default()))?;
    // SAFETY: the dataset is open. A format without transactions says so, and nothing more.
    let in_transaction = unsafe { gdal_sys::GDALDatasetStartTransaction(dataset.c_dataset(), 0) } == 0;
    let write_all = || tables.iter().map(|table| write_table(table, &mut dataset)).collect::<Result<_, _>>();
    let field_names = with_settings(&[("SHAPE_REWIND_ON_WRITE", "NO")], write_all)?;
    if in_transaction {
        // SAFETY: the dataset is open, and in a transaction.
        succeeded(unsafe { gdal_sys::GDALDatasetCommitTransaction(dataset.c_dataset()) })?;
    }
    dataset.close()?;
    take_failure().map_or(Ok(()), Err)?;
    for name in gdal::vsi::read_dir(staging.path(), true)?.iter().filter(|name| !name.to_string_lossy().ends_with('/'))
    {
        let file = path.with_file_name(name);
        file.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        gdal::vsi::call_on_mem_file_bytes(staging.path().join(name), |bytes| std::fs::write(file, bytes))??;
    }
    crate::output::match_case(path)?;
    Ok(field_names)
}

fn create(driver: &Driver, path: &Path) -> Result<Dataset, Cause> {
    let mut options = Arguments::new((driver.short_name() == "GPX").then_some("GPX_USE_EXTENSIONS=YES"));
    let name = c_path(path);
    // SAFETY: the name and the list end in null, and a new dataset is ours to close.
    unsafe {
        let no_pixels = gdal_sys::GDALDataType::GDT_Unknown;
        let dataset = gdal_sys::GDALCreate(driver.c_driver(), name.as_ptr(), 0, 0, 0, no_pixels, options.as_mut_ptr());
        succeeded(dataset.is_null().into()).map(|()| Dataset::from_c_dataset(dataset))
    }
}

fn is_database(format: &str) -> bool {
    ["GPKG", "SQLite"].contains(&format)
}

/// Whether the rows keep their ids, under the name that those have in their source.
fn keeps_key(table: &Table, format: &str) -> bool {
    let key = column_names(&table.layer).key;
    is_database(format) && !key.is_empty() && !table.has_field(&key)
}

/// The options for the layer of `table`, as far as `driver` knows them.
fn layer_options(table: &Table, driver: &Driver) -> Vec<String> {
    let (format, source) = (driver.short_name(), column_names(&table.layer));
    let mut options = Vec::new();
    match format.as_str() {
        "ESRI Shapefile" => options.push("ENCODING=UTF-8".to_owned()),
        // Its index would sort the rows.
        "FlatGeobuf" => options.push("SPATIAL_INDEX=NO".to_owned()),
        _ if is_database(&format) => {
            // A field named `fid` need not be unique, so the format must not take it for its own.
            let free_key = if table.has_field("fid") { "drape_fid" } else { "fid" };
            options.push(format!("FID={}", if keeps_key(table, &format) { source.key.as_str() } else { free_key }));
            if !source.geometry.is_empty() {
                options.push(format!("GEOMETRY_NAME={}", source.geometry));
            } else if table.has_field("geom") {
                options.push("GEOMETRY_NAME=drape_geom".to_owned());
            }
        }
        _ => {}
    }
    let known = driver.metadata_item("DS_LAYER_CREATIONOPTIONLIST", "").unwrap_or_default();
    options.retain(|option| option.split('=').next().is_some_and(|key| known.contains(&format!("name='{key}'"))));
    options
}

fn write_table(table: &Table, dataset: &mut Dataset) -> Result<Vec<String>, Cause> {
    let driver = dataset.driver();
    let format = driver.short_name();
    let keeps_key = keeps_key(table, &format);
    let field_types = driver.metadata_item("DMD_CREATIONFIELDDATATYPES", "").unwrap_or_default();
    let has_lists = field_types.contains("StringList") && !format.contains("KML");
    let options = layer_options(table, &driver);
    let options: Vec<&str> = options.iter().map(String::as_str).collect();

    // These are always in WGS 84, and their drivers leave it to us.
    let fixed_crs = ["GPX", "GeoRSS"].contains(&format.as_str()).then(Crs::wgs84).transpose()?;
    let transform = Transform::between(table.crs, fixed_crs.as_ref())?;
    let reference = fixed_crs.map_or_else(|| spatial_ref(table), |crs| crs.spatial_ref().map(Some))?;
    let ty = geometry_type(table, &format);
    if format == "ESRI Shapefile" && gdal::vector::geometry_type_flatten(ty) == Wkb::wkbGeometryCollection {
        return Err(format!("{format} cannot hold the geometry collections of `{}`; write a .gpkg", table.name).into());
    }
    let layer = dataset.create_layer(LayerOptions {
        name: table.name,
        srs: reference.as_ref(),
        ty,
        options: Some(&options),
    })?;
    let mut places: Vec<i32> = Vec::new();
    for field in &table.fields {
        places.push(add_field(field, field.kind == FieldKind::List && !has_lists, &layer, &places));
    }
    let lists_as_text = || {
        table
            .fields
            .iter()
            .zip(&places)
            .filter(|(field, place)| field.kind == FieldKind::List && !has_lists && **place >= 0)
    };
    for (index, row) in table.rows.iter().enumerate() {
        let mut copy = copied(row, &layer, &places, keeps_key)?;
        for (field, &place) in lists_as_text() {
            row.exact_text(field).inspect(|json| copy.set_text(place, json));
        }
        if format == "ESRI Shapefile" {
            copy.straighten_curves();
            copy.shapes().for_each(Shape::wind_for_shapefile);
        }
        if !transform.is_identity() && !copy.shapes().all(|shape| reproject(shape, &transform)) {
            return Err(format!("row {} of `{}` has no place in WGS 84; check its CRS", index + 1, table.name).into());
        }
        // SAFETY: the layer and the row are live.
        succeeded(unsafe { gdal_sys::OGR_L_CreateFeature(layer.c_layer(), copy.handle()) }).map_err(|cause| {
            format!("{format} cannot hold row {} of `{}`; write a .gpkg ({cause})", index + 1, table.name)
        })?;
    }
    let names: Vec<String> = layer.defn().fields().map(|field| field.name()).collect();
    Ok(places.iter().map(|&place| names.get(place as usize).cloned().unwrap_or_default()).collect())
}

/// The layer's own definition has more in it than ours, and may be one that we have no use for, such as a site grid.
fn spatial_ref(table: &Table) -> Result<Option<SpatialRef>, Cause> {
    let declared = table.layer.spatial_ref();
    match (declared.as_ref().and_then(Crs::of), table.crs) {
        (own, Some(crs)) if own.as_ref() != Some(crs) => crs.spatial_ref().map(Some),
        (Some(_), None) => Ok(None),
        _ => Ok(declared),
    }
}

/// The layer's own type, unless its rows break it, as a Shapefile's multi-polygons do.
fn geometry_type(table: &Table, format: &str) -> Wkb::Type {
    let declared = table.layer.defn().geometry_type();
    let shapes = || table.rows.iter().flat_map(Row::shapes);
    // SAFETY: any number is allowed.
    let widest = shapes().map(|shape| unsafe { gdal_sys::OGR_GT_GetLinear(shape.flat_type()) }).max();
    match widest.filter(|_| ["ESRI Shapefile", "GPX"].contains(&format)) {
        // These must know the type before the first row. The code of a multi-geometry is above that of its parts.
        Some(widest) => gdal::vector::geometry_type_set_modifier(
            widest,
            shapes().any(Shape::has_z),
            format != "GPX" && shapes().any(Shape::has_m),
        ),
        None if declared == Wkb::wkbUnknown => declared,
        None => {
            let first = shapes().next().map_or(declared, Shape::full_type);
            if shapes().all(|shape| shape.full_type() == first) { first } else { Wkb::wkbUnknown }
        }
    }
}

/// Creates `field` in `layer`, and returns its index there. `taken` are the indices of the fields before it.
fn add_field(field: &Field, as_text: bool, layer: &Layer, taken: &[i32]) -> i32 {
    let index_of = |name: &str| layer.defn().field_index(name).ok().map(|index| index as i32);
    // A format such as GPX has some fields from the start.
    if let Some(built_in) = index_of(&field.name).filter(|index| !taken.contains(index)) {
        return built_in;
    }
    // Most formats do not tell `Name` from `name`.
    let numbered = (2..).map(|number| format!("{}_{number}", field.name));
    let name =
        [field.name.clone()].into_iter().chain(numbered).find(|name| index_of(name).is_none()).unwrap_or_default();
    let (name, before) = (CString::new(name).unwrap_or_default(), layer.defn().fields().count());
    // SAFETY: both layers are live, and GDAL copies the definition, which is ours to destroy.
    let status = unsafe {
        let definition = gdal_sys::OGR_Fld_Create(name.as_ptr(), gdal_sys::OGRFieldType::OFTString);
        if !as_text {
            gdal_sys::OGR_Fld_SetType(definition, gdal_sys::OGR_Fld_GetType(field.handle));
            gdal_sys::OGR_Fld_SetSubType(definition, gdal_sys::OGR_Fld_GetSubType(field.handle));
        }
        gdal_sys::OGR_Fld_SetWidth(definition, gdal_sys::OGR_Fld_GetWidth(field.handle));
        gdal_sys::OGR_Fld_SetPrecision(definition, gdal_sys::OGR_Fld_GetPrecision(field.handle));
        let status = gdal_sys::OGR_L_CreateField(layer.c_layer(), definition, 1);
        gdal_sys::OGR_Fld_Destroy(definition);
        status
    };
    // Reading back shows that a field is missing.
    let is_added = succeeded(status).is_ok() && layer.defn().fields().count() > before;
    if is_added { before as i32 } else { -1 }
}

/// Returns whether every vertex has a place in the target.
fn reproject(shape: Shape, transform: &Transform) -> bool {
    if !shape.is_leaf() {
        return shape.parts().all(|part| reproject(part, transform));
    }
    let mut vertices = Vec::new();
    shape.read(&mut vertices);
    let mut places: Vec<_> = vertices.iter().map(position).collect();
    transform.apply(&mut places);
    for (vertex, place) in vertices.iter_mut().zip(&places) {
        (vertex[0], vertex[1]) = (place.x, place.y);
    }
    shape.write(&vertices);
    places.iter().all(|place| place.is_finite())
}

/// `row` as a row of `layer`.
fn copied(row: &Row, layer: &Layer, places: &[i32], keeps_key: bool) -> Result<Row, Cause> {
    let copy = Row::from(Feature::new(layer.defn())?);
    // SAFETY: the layer and both rows are live, and `places` has an entry for each field of `row`.
    unsafe {
        let (from, to) = (row.handle(), copy.handle());
        if gdal_sys::OGR_F_GetGeomFieldCount(from) > gdal_sys::OGR_F_GetGeomFieldCount(to) {
            return Err(ONE_GEOMETRY.into());
        }
        let places = if places.is_empty() { &[-1] } else { places };
        succeeded(gdal_sys::OGR_F_SetFromWithMap(to, from, 1, places.as_ptr().cast_mut()))?;
        if keeps_key {
            gdal_sys::OGR_F_SetFID(to, row.id());
        }
    }
    Ok(copy)
}
