//! Writes layers through one of GDAL's drivers.

use std::ffi::{CStr, CString};
use std::path::Path;

use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};
use gdal::{Dataset, Driver, Metadata};

use crate::crs::Proj;
use crate::error::Cause;
use crate::error::check_status;
use crate::library::{Arguments, c_path, quietly, take_failure, with_settings};
use crate::memory_folder::MemoryFolder;
use crate::vector::convert::grid::Grid;
use crate::vector::convert::ogr_fields::{FieldMaker, Slot};
use crate::vector::convert::table::{Column, Table, Values};
use crate::vector::convert::{ONE_GEOMETRY, flatgeobuf};
use crate::vector::database::column_names;
use crate::vector::ogr::row::{FieldKind, Row};
use crate::vector::ogr::shape::{OwnedShape, Shape};

/// What became of a column.
pub(crate) enum Stored {
    /// It is the field with this name.
    Field(String),
    /// It is the key of its table.
    Key,
    /// The format has no place for it.
    Nowhere,
}

/// Writes each table, on its grid if it has one. Returns what became of the columns of each.
pub(crate) fn write(
    driver: &Driver,
    tables: &[Table],
    grids: &[Option<Grid>],
    path: &Path,
) -> Result<Vec<Vec<Stored>>, Cause> {
    // It is made in memory, since several drivers do not notice a full disk.
    let staging = MemoryFolder::new();
    let mut dataset = create(driver, &staging.path().join(path.file_name().unwrap_or_default()))?;
    // SAFETY: the dataset is open. A format without transactions says so, and nothing more.
    let in_transaction = quietly(|| unsafe { gdal_sys::GDALDatasetStartTransaction(dataset.c_dataset(), 0) }) == 0;
    let write_all = || {
        let written =
            tables.iter().zip(grids).map(|(table, grid)| write_table(table, grid.as_ref(), &mut dataset, path));
        written.collect::<Result<_, _>>()
    };
    // KML's driver would refuse an invalid polygon, and takes one across the 180th meridian for invalid.
    let settings = [("SHAPE_REWIND_ON_WRITE", "NO"), ("LIBKML_STRICT_COMPLIANCE", "NO")];
    let stored = with_settings(&settings, write_all)?;
    if in_transaction {
        // SAFETY: the dataset is open, and in a transaction.
        check_status(unsafe { gdal_sys::GDALDatasetCommitTransaction(dataset.c_dataset()) })?;
    }
    dataset.close()?;
    take_failure().map_or(Ok(()), Err)?;
    let rows_to_index = match tables {
        [table] if driver.short_name() == "FlatGeobuf" && !table.bounds().is_empty() => Some(&*table.rows),
        _ => None,
    };
    for name in gdal::vsi::read_dir(staging.path(), true)?.iter().filter(|name| !name.to_string_lossy().ends_with('/'))
    {
        let file = path.with_file_name(name);
        file.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let save = |bytes: &[u8]| match rows_to_index {
            Some(rows) => {
                let indexed = flatgeobuf::indexed(bytes, rows).ok_or("cannot hold all of the rows; write a .gpkg")?;
                Ok::<_, Cause>(std::fs::write(&file, indexed)?)
            }
            None => Ok(std::fs::write(&file, bytes)?),
        };
        // GDAL has no buffer for an empty file, such as the index of a MapInfo table with no rows.
        gdal::vsi::call_on_mem_file_bytes(staging.path().join(name), save).unwrap_or_else(|_| save(&[]))?;
    }
    crate::output::match_extension_case(path)?;
    Ok(stored)
}

pub(crate) fn create(driver: &Driver, path: &Path) -> Result<Dataset, Cause> {
    let mut options = Arguments::new((driver.short_name() == "GPX").then_some("GPX_USE_EXTENSIONS=YES"));
    let name = c_path(path);
    // SAFETY: the name and the list end in null, and a new dataset is ours to close.
    unsafe {
        let no_pixels = gdal_sys::GDALDataType::GDT_Unknown;
        let dataset = gdal_sys::GDALCreate(driver.c_driver(), name.as_ptr(), 0, 0, 0, no_pixels, options.as_mut_ptr());
        check_status(dataset.is_null().into()).map(|()| Dataset::from_c_dataset(dataset))
    }
}

/// The name of the key of `table` in its source, if its rows keep their ids under that name in `format`.
fn kept_key(table: &Table, format: &str) -> Option<String> {
    let key = column_names(&table.layer).key;
    let is_other_column =
        |column: &Column| column.name.eq_ignore_ascii_case(&key) && !matches!(column.values, Values::Key);
    let can_hold_ids = match format {
        "GPKG" | "SQLite" => true,
        // Its file has an entry for each number up to the highest.
        "OpenFileGDB" => {
            key.eq_ignore_ascii_case("objectid") && table.rows.iter().all(|row| matches!(row.id(), 1..0x7fff_ffff))
        }
        _ => false,
    };
    (can_hold_ids && !key.is_empty() && !table.columns.iter().any(is_other_column)).then_some(key)
}

/// The options for the layer of `table`, as far as `driver` knows them.
fn layer_options(table: &Table, driver: &Driver, key: Option<&str>, grid: Option<&Grid>) -> Vec<String> {
    let mut options = grid.map(|grid| grid.layer_options.clone()).unwrap_or_default();
    // A field that has the name of the format's key need not be unique, so the format must not take it for that.
    let key_option = |usual: &str| {
        let free_name = if table.has_column(usual) { format!("drape_{usual}") } else { usual.to_owned() };
        format!("FID={}", key.unwrap_or(&free_name))
    };
    match driver.short_name().as_str() {
        "ESRI Shapefile" => options.push("ENCODING=UTF-8".to_owned()),
        "MapInfo File" if needs_windows_latin(table) => options.push("ENCODING=CP1252".to_owned()),
        // We add the index ourselves. With neither an index nor a geometry, GDAL would not even write a header.
        "FlatGeobuf" if !table.bounds().is_empty() => options.push("SPATIAL_INDEX=NO".to_owned()),
        "OpenFileGDB" => options.push(key_option("OBJECTID")),
        "GPKG" | "SQLite" => {
            options.push(key_option("fid"));
            let geometry = column_names(&table.layer).geometry;
            if !geometry.is_empty() {
                options.push(format!("GEOMETRY_NAME={geometry}"));
            } else if table.has_column("geom") {
                options.push("GEOMETRY_NAME=drape_geom".to_owned());
            }
        }
        _ => {}
    }
    let known = driver.metadata_item("DS_LAYER_CREATIONOPTIONLIST", "").unwrap_or_default();
    options.retain(|option| option.split('=').next().is_some_and(|key| known.contains(&format!("name='{key}'"))));
    options
}

/// Whether `table` has text beyond ASCII, all of which is in Windows-1252. MapInfo shows it wrongly unless it is told.
fn needs_windows_latin(table: &Table) -> bool {
    let columns = table.columns.iter().filter(|column| column.kind == FieldKind::Text);
    let names = table.columns.iter().map(|column| column.name.clone());
    let texts = columns.flat_map(|column| table.texts(column).flatten()).chain(names);
    let mut beyond_ascii = texts.filter(|text| !text.is_ascii()).peekable();
    beyond_ascii.peek().is_some() && beyond_ascii.all(|text| !encoding_rs::WINDOWS_1252.encode(&text).2)
}

fn write_table(table: &Table, grid: Option<&Grid>, dataset: &mut Dataset, path: &Path) -> Result<Vec<Stored>, Cause> {
    let driver = dataset.driver();
    let format = driver.short_name();
    let key = kept_key(table, &format);
    let options = layer_options(table, &driver, key.as_deref(), grid);
    let options: Vec<&str> = options.iter().map(String::as_str).collect();
    let ty = geometry_type(table, &format);
    if format == "ESRI Shapefile" && gdal::vector::geometry_type_flatten(ty) == Wkb::wkbGeometryCollection {
        return Err(format!("{format} cannot hold the geometry collections of `{}`; write a .gpkg", table.name).into());
    }
    let reference = spatial_ref(table)?;
    let geometry_element = if format == "GML" { gml_geometry_element(table) } else { None };
    let layer = dataset.create_layer(LayerOptions {
        name: table.name,
        srs: reference.as_ref(),
        ty: if geometry_element.is_some() { Wkb::wkbNone } else { ty },
        options: Some(&options),
    })?;
    if let Some(name) = geometry_element {
        add_geometry_field(&layer, &name, ty, reference.as_ref())?;
    }

    let is_key = |column: &Column| key.is_some() && matches!(column.values, Values::Key);
    let mut maker = FieldMaker::new(&layer, &driver, path);
    let mut slots = Vec::new();
    for column in &table.columns {
        slots.push(if is_key(column) { None } else { maker.add(column, table)? });
    }
    if table.columns.is_empty() && format == "MapInfo File" {
        // Its tables must have a field.
        layer.create_defn_fields(&[("ID", OGRFieldType::OFTInteger)])?;
    }
    let copier = RowCopier::new(table, &slots, key.is_some());
    // SAFETY: the layer is live.
    let has_curves = unsafe { gdal_sys::OGR_L_TestCapability(layer.c_layer(), c"CurveGeometries".as_ptr()) } != 0;
    let stand_in = if format == "FlatGeobuf" { smallest_shape(table) } else { None };
    for (index, row) in table.rows.iter().enumerate() {
        let mut copy = copier.copy(index, row, &layer)?;
        if !has_curves {
            copy.straighten_curves();
        }
        if format == "ESRI Shapefile" {
            copy.shapes().for_each(Shape::wind_for_shapefile);
        }
        if let Some(stand_in) = stand_in
            && row.shapes().all(Shape::is_empty)
        {
            copy.set_shape(OwnedShape::copy_of(stand_in));
        }
        // SAFETY: the layer and the row are live.
        let created = check_status(unsafe { gdal_sys::OGR_L_CreateFeature(layer.c_layer(), copy.handle()) });
        // A format such as DXF has no place for a row with no geometry. Reading back tells of those.
        if let Err(cause) = created
            && !row.shapes().all(Shape::is_empty)
        {
            return Err(
                format!("{format} cannot hold row {} of `{}`; write a .gpkg ({cause})", index + 1, table.name).into()
            );
        }
    }
    let names: Vec<String> = layer.defn().fields().map(|field| field.name()).collect();
    let stored = |(column, slot): (&Column, Option<Slot>)| match slot.and_then(|slot| names.get(slot.index as usize)) {
        Some(name) => Stored::Field(name.clone()),
        None if is_key(column) => Stored::Key,
        None => Stored::Nowhere,
    };
    Ok(table.columns.iter().zip(slots).map(stored).collect())
}

/// The name that the geometry of `table` has in its source, unless it has none or a field has it too. GML's driver has
/// no option for that name.
fn gml_geometry_element(table: &Table) -> Option<CString> {
    let name = column_names(&table.layer).geometry;
    if name.is_empty() || table.has_column(&name) { None } else { CString::new(name).ok() }
}

fn add_geometry_field(layer: &Layer, name: &CStr, ty: Wkb::Type, reference: Option<&SpatialRef>) -> Result<(), Cause> {
    // SAFETY: the layer, the name and the CRS are live. The layer copies the definition, which is ours to destroy.
    unsafe {
        let definition = gdal_sys::OGR_GFld_Create(name.as_ptr(), ty);
        if let Some(reference) = reference {
            gdal_sys::OGR_GFld_SetSpatialRef(definition, reference.to_c_hsrs());
        }
        let status = gdal_sys::OGR_L_CreateGeomField(layer.c_layer(), definition, 1);
        gdal_sys::OGR_GFld_Destroy(definition);
        check_status(status)
    }
}

fn smallest_shape<'a>(table: &'a Table) -> Option<Shape<'a>> {
    if table.rows.iter().all(|row| row.shapes().any(|shape| !shape.is_empty())) {
        return None;
    }
    table.shapes().filter(|shape| !shape.is_empty()).min_by_key(|shape| shape.to_wkb().len())
}

/// The layer's own definition has more in it than ours, and may be one that we have no use for, such as a site grid.
fn spatial_ref(table: &Table) -> Result<Option<SpatialRef>, Cause> {
    if table.has_declared_crs() {
        return Ok(table.layer.spatial_ref());
    }
    table.crs.as_ref().map(Proj::spatial_ref).transpose()
}

/// The layer's own type, unless its rows break it, as a Shapefile's multi-polygons do.
fn geometry_type(table: &Table, format: &str) -> Wkb::Type {
    let declared = table.layer.defn().geometry_type();
    let with_axes = |flat_type: Wkb::Type| {
        let has_m = format != "GPX" && table.shapes().any(Shape::has_m);
        gdal::vector::geometry_type_set_modifier(flat_type, table.shapes().any(Shape::has_z), has_m)
    };
    // SAFETY: any number is allowed.
    let widest = table.shapes().map(|shape| unsafe { gdal_sys::OGR_GT_GetLinear(shape.flat_type()) }).max();
    let first = table.shapes().next().map_or(declared, Shape::full_type);
    match widest {
        // These must know the type before the first row. The code of a multi-geometry is above that of its parts.
        Some(widest) if ["ESRI Shapefile", "GPX", "OpenFileGDB"].contains(&format) => with_axes(widest),
        _ if declared != Wkb::wkbUnknown && table.shapes().all(|shape| shape.full_type() == first) => first,
        // It stores only the axes that its type has.
        _ if format == "FlatGeobuf" => with_axes(Wkb::wkbUnknown),
        _ => Wkb::wkbUnknown,
    }
}

/// Makes rows of a new layer from those of a table.
struct RowCopier<'a> {
    /// For each field of the table's own layer, the index of the new field that it is copied to, or −1.
    field_map: Vec<i32>,
    /// The columns that are set from their text, each with the index of its new field.
    from_text: Vec<(&'a Column, i32)>,
    keeps_ids: bool,
}

impl<'a> RowCopier<'a> {
    fn new(table: &'a Table, slots: &[Option<Slot>], keeps_ids: bool) -> Self {
        // GDAL takes no empty list.
        let mut field_map = vec![-1; table.layer.defn().fields().count().max(1)];
        let mut from_text = Vec::new();
        for (column, slot) in table.columns.iter().zip(slots) {
            match (column.field(), slot) {
                (Some(field), Some(Slot { index, takes_text: false })) => field_map[field.index] = *index,
                (_, Some(Slot { index, .. })) => from_text.push((column, *index)),
                (_, None) => {}
            }
        }
        Self { field_map, from_text, keeps_ids }
    }

    /// `row`, which has this `index` in its table, as a row of `layer`.
    fn copy(&self, index: usize, row: &Row, layer: &Layer) -> Result<Row, Cause> {
        let mut copy = Row::from(Feature::new(layer.defn())?);
        // SAFETY: the layer and both rows are live, and the map has an entry for each field of `row`.
        unsafe {
            let (from, to) = (row.handle(), copy.handle());
            if gdal_sys::OGR_F_GetGeomFieldCount(from) > gdal_sys::OGR_F_GetGeomFieldCount(to) {
                return Err(ONE_GEOMETRY.into());
            }
            check_status(gdal_sys::OGR_F_SetFromWithMap(to, from, 1, self.field_map.as_ptr().cast_mut()))?;
            // GML's driver goes by the CRS of each geometry, which is still that of the source.
            let geometry = gdal_sys::OGR_F_GetGeometryRef(to);
            if !geometry.is_null() {
                gdal_sys::OGR_G_AssignSpatialReference(geometry, gdal_sys::OGR_L_GetSpatialRef(layer.c_layer()));
            }
            if self.keeps_ids {
                gdal_sys::OGR_F_SetFID(to, row.id());
            }
        }
        for &(column, field) in &self.from_text {
            if let Some(text) = column.text(index, row) {
                copy.set_text(field, &text);
            }
        }
        Ok(copy)
    }
}
