//! Writes layers through one of GDAL's drivers.

use std::ffi::{CStr, CString};
use std::path::Path;

use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Wkb};
use gdal::{Dataset, Driver, Metadata};

use super::column::{Column, Values};
use super::driver_fields::{FieldCreator, TargetField};
use super::flatgeobuf;
use super::grid::Grid;
use super::table::{OutputTable, SEVERAL_GEOMETRIES};
use crate::crs::Proj;
use crate::error::{Cause, check_status};
use crate::library::{Arguments, c_path, quietly, take_failure, with_settings};
use crate::memory_folder::MemoryFolder;
use crate::output::match_extension_case;
use crate::vector::ogr::{FieldKind, OwnedShape, Row, Shape, bounds_of, geometry_column, key_column};

/// Where the values of a column are in the output.
pub(super) enum StoredAs {
    /// In the field with this name.
    Field(String),
    /// In the key column of the table.
    Key,
    /// The format has no place for the column.
    Nowhere,
}

/// Writes `tables` to `path`, each on its grid if it has one. Returns, for each table, where each of its columns is
/// stored.
pub(crate) fn write(
    driver: &Driver,
    tables: &[OutputTable],
    grids: &[Option<Grid>],
    path: &Path,
) -> Result<Vec<Vec<StoredAs>>, Cause> {
    // The files are built in memory, since several drivers do not notice a full disk.
    let staging = MemoryFolder::new();
    let mut dataset = create(driver, &staging.path().join(path.file_name().unwrap_or_default()))?;
    // SAFETY: the dataset is open. A format without transactions only returns an error code.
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
        [table] if driver.short_name() == "FlatGeobuf" && !bounds_of(&table.rows).is_empty() => Some(&*table.rows),
        _ => None,
    };
    save_files(&staging, rows_to_index, path)?;
    match_extension_case(path)?;
    Ok(stored)
}

/// Copies the files in `staging` to the folder of `path`. If there are `rows_to_index`, the file is FlatGeobuf, and
/// gets its index on the way.
fn save_files(staging: &MemoryFolder, rows_to_index: Option<&[Row]>, path: &Path) -> Result<(), Cause> {
    for name in gdal::vsi::read_dir(staging.path(), true)?.iter().filter(|name| !name.to_string_lossy().ends_with('/'))
    {
        let file = path.with_file_name(name);
        file.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let save = |bytes: &[u8]| match rows_to_index {
            Some(rows) => {
                let indexed = flatgeobuf::add_index(bytes, rows).ok_or("cannot hold all of the rows; write a .gpkg")?;
                Ok::<_, Cause>(std::fs::write(&file, indexed)?)
            }
            None => Ok(std::fs::write(&file, bytes)?),
        };
        // GDAL has no buffer for an empty file, such as the index of a MapInfo table with no rows.
        gdal::vsi::call_on_mem_file_bytes(staging.path().join(name), save).unwrap_or_else(|_| save(&[]))?;
    }
    Ok(())
}

/// Creates an empty vector dataset.
pub(super) fn create(driver: &Driver, path: &Path) -> Result<Dataset, Cause> {
    let mut options = Arguments::new((driver.short_name() == "GPX").then_some("GPX_USE_EXTENSIONS=YES"));
    let name = c_path(path);
    // SAFETY: the name and the list end in null, and a new dataset is ours to close.
    unsafe {
        let no_pixels = gdal_sys::GDALDataType::GDT_Unknown;
        let dataset = gdal_sys::GDALCreate(driver.c_driver(), name.as_ptr(), 0, 0, 0, no_pixels, options.as_mut_ptr());
        check_status(dataset.is_null().into()).map(|()| Dataset::from_c_dataset(dataset))
    }
}

/// The name of the key column in the source of `table`, if `format` can keep the rows' ids under that name.
fn preserved_key_name(table: &OutputTable, format: &str) -> Option<String> {
    let key = key_column(&table.layer);
    let is_other_column =
        |column: &Column| column.name.eq_ignore_ascii_case(&key) && !matches!(column.values, Values::Key);
    let can_hold_ids = match format {
        "GPKG" | "SQLite" => true,
        // A geodatabase has an entry for each id up to the highest, so arbitrary keys could make it huge.
        "OpenFileGDB" => {
            key.eq_ignore_ascii_case("objectid") && table.rows.iter().all(|row| matches!(row.id(), 1..0x7fff_ffff))
        }
        _ => false,
    };
    (can_hold_ids && !key.is_empty() && !table.columns.iter().any(is_other_column)).then_some(key)
}

/// The creation options for the layer of `table`, as far as `driver` knows them.
fn layer_options(table: &OutputTable, driver: &Driver, key: Option<&str>, grid: Option<&Grid>) -> Vec<String> {
    let mut options = grid.map(|grid| grid.layer_options.clone()).unwrap_or_default();
    // A field that happens to be called like the format's key may hold duplicates, so the key then gets another name.
    let key_option = |usual_name: &str| {
        let free_name =
            if table.has_column(usual_name) { format!("drape_{usual_name}") } else { usual_name.to_owned() };
        format!("FID={}", key.unwrap_or(&free_name))
    };
    match driver.short_name().as_str() {
        "ESRI Shapefile" => options.push("ENCODING=UTF-8".to_owned()),
        "MapInfo File" if needs_windows_1252(table) => options.push("ENCODING=CP1252".to_owned()),
        // We add the index ourselves. With neither an index nor a geometry, GDAL would not even write a header.
        "FlatGeobuf" if !bounds_of(&table.rows).is_empty() => options.push("SPATIAL_INDEX=NO".to_owned()),
        "OpenFileGDB" => options.push(key_option("OBJECTID")),
        "GPKG" | "SQLite" => {
            options.push(key_option("fid"));
            let geometry = geometry_column(&table.layer);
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

/// Whether `table` has text beyond ASCII, all of which is in Windows-1252. MapInfo shows such text wrongly unless the
/// file declares it.
fn needs_windows_1252(table: &OutputTable) -> bool {
    let columns = table.columns.iter().filter(|column| column.kind == FieldKind::Text);
    let names = table.columns.iter().map(|column| column.name.clone());
    let texts = columns.flat_map(|column| table.texts(column).flatten()).chain(names);
    let mut beyond_ascii = texts.filter(|text| !text.is_ascii()).peekable();
    beyond_ascii.peek().is_some() && beyond_ascii.all(|text| !encoding_rs::WINDOWS_1252.encode(&text).2)
}

/// Adds `table` to `dataset` as a new layer. Returns where each column is stored.
fn write_table(
    table: &OutputTable,
    grid: Option<&Grid>,
    dataset: &mut Dataset,
    path: &Path,
) -> Result<Vec<StoredAs>, Cause> {
    let driver = dataset.driver();
    let format = driver.short_name();
    let key = preserved_key_name(table, &format);
    let options = layer_options(table, &driver, key.as_deref(), grid);
    let options: Vec<&str> = options.iter().map(String::as_str).collect();
    let ty = geometry_type(table, &format);
    if format == "ESRI Shapefile" && gdal::vector::geometry_type_flatten(ty) == Wkb::wkbGeometryCollection {
        return Err(format!("{format} cannot hold the geometry collections of `{}`; write a .gpkg", table.name).into());
    }
    let reference = spatial_ref(table)?;
    let geometry_element = if format == "GML" { gml_geometry_element(table) } else { None };
    let layer = dataset.create_layer(LayerOptions {
        name: &table.name,
        srs: reference.as_ref(),
        ty: if geometry_element.is_some() { Wkb::wkbNone } else { ty },
        options: Some(&options),
    })?;
    if let Some(name) = geometry_element {
        add_geometry_field(&layer, &name, ty, reference.as_ref())?;
    }

    let is_key = |column: &Column| key.is_some() && matches!(column.values, Values::Key);
    let mut creator = FieldCreator::new(&layer, &driver, path);
    let mut targets = Vec::new();
    for column in &table.columns {
        targets.push(if is_key(column) { None } else { creator.add(column, table)? });
    }
    if table.columns.is_empty() && format == "MapInfo File" {
        // A MapInfo table must have at least one field.
        layer.create_defn_fields(&[("ID", OGRFieldType::OFTInteger)])?;
    }
    let copier = RowCopier::new(table, &targets, key.is_some());
    // SAFETY: the layer is live.
    let supports_curves = unsafe { gdal_sys::OGR_L_TestCapability(layer.c_layer(), c"CurveGeometries".as_ptr()) } != 0;
    let placeholder = if format == "FlatGeobuf" { placeholder_shape(table) } else { None };
    for (index, row) in table.rows.iter().enumerate() {
        let mut copy = copier.copy(index, row, &layer)?;
        if !supports_curves {
            copy.linearize();
        }
        if format == "ESRI Shapefile" {
            for shape in copy.shapes() {
                shape.wind_for_shapefile();
            }
        }
        if let Some(placeholder) = placeholder
            && !row.has_vertices()
        {
            copy.set_shape(OwnedShape::copy_of(placeholder));
        }
        // SAFETY: the layer and the row are live.
        let created = check_status(unsafe { gdal_sys::OGR_L_CreateFeature(layer.c_layer(), copy.handle()) });
        // A format such as DXF has no place for a row with no geometry. Reading back gives the note for those.
        if let Err(cause) = created
            && row.has_vertices()
        {
            return Err(
                format!("{format} cannot hold row {} of `{}`; write a .gpkg ({cause})", index + 1, table.name).into()
            );
        }
    }
    let names: Vec<String> = layer.defn().fields().map(|field| field.name()).collect();
    let stored = |(column, target): (&Column, Option<TargetField>)| match target
        .and_then(|target| names.get(target.index as usize))
    {
        Some(name) => StoredAs::Field(name.clone()),
        None if is_key(column) => StoredAs::Key,
        None => StoredAs::Nowhere,
    };
    Ok(table.columns.iter().zip(targets).map(stored).collect())
}

/// The name that the geometry of `table` has in its source, unless it has none or a field has it too. GML's driver has
/// no option for that name.
fn gml_geometry_element(table: &OutputTable) -> Option<CString> {
    let name = geometry_column(&table.layer);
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

/// The geometry to write for rows that have none, until [`flatgeobuf::add_index`] unlinks it. It is the smallest in
/// `table`, so that it has the right type. Returns `None` if every row has geometry.
fn placeholder_shape<'a>(table: &'a OutputTable) -> Option<Shape<'a>> {
    if table.rows.iter().all(Row::has_vertices) {
        return None;
    }
    table.shapes().filter(|shape| !shape.is_empty()).min_by_key(|shape| shape.to_wkb().len())
}

/// The CRS to give the new layer. The source's own definition is preferred: it has more detail than a
/// [`Crs`](drape_data::Crs), and may be one that drape cannot use, such as a site grid.
fn spatial_ref(table: &OutputTable) -> Result<Option<SpatialRef>, Cause> {
    if table.is_in_declared_crs() {
        return Ok(table.layer.spatial_ref());
    }
    table.crs.as_ref().map(Proj::spatial_ref).transpose()
}

/// The geometry type for the new layer. It is that of the source, unless some rows have another type, as the
/// multipolygons in a Shapefile of polygons do.
fn geometry_type(table: &OutputTable, format: &str) -> Wkb::Type {
    let declared = table.layer.defn().geometry_type();
    let with_axes = |flat_type: Wkb::Type| {
        let has_m = format != "GPX" && table.shapes().any(Shape::has_m);
        gdal::vector::geometry_type_set_modifier(flat_type, table.shapes().any(Shape::has_z), has_m)
    };
    // SAFETY: any number is allowed.
    let widest = table.shapes().map(|shape| unsafe { gdal_sys::OGR_GT_GetLinear(shape.flat_type()) }).max();
    let first = table.shapes().next().map_or(declared, Shape::full_type);
    match widest {
        // These formats need one type before the first row. The code of a multi-geometry is higher than that of its
        // parts.
        Some(widest) if ["ESRI Shapefile", "GPX", "OpenFileGDB"].contains(&format) => with_axes(widest),
        _ if declared != Wkb::wkbUnknown && table.shapes().all(|shape| shape.full_type() == first) => first,
        // FlatGeobuf stores only the axes that its type has.
        _ if format == "FlatGeobuf" => with_axes(Wkb::wkbUnknown),
        _ => Wkb::wkbUnknown,
    }
}

/// Copies the rows of a table into rows of the new layer.
struct RowCopier<'a> {
    /// For each field of the table's own layer, the index of the new field that it is copied to, or −1.
    field_map: Vec<i32>,
    /// The columns that are set from their text, each with the index of its new field.
    from_text: Vec<(&'a Column, i32)>,
    keeps_ids: bool,
}

impl<'a> RowCopier<'a> {
    fn new(table: &'a OutputTable, targets: &[Option<TargetField>], keeps_ids: bool) -> Self {
        // GDAL does not accept an empty list.
        let mut field_map = vec![-1; table.layer.defn().fields().count().max(1)];
        let mut from_text = Vec::new();
        for (column, target) in table.columns.iter().zip(targets) {
            match (column.field(), target) {
                (Some(field), Some(TargetField { index, takes_text: false })) => field_map[field.index] = *index,
                (_, Some(TargetField { index, .. })) => from_text.push((column, *index)),
                (_, None) => {}
            }
        }
        Self { field_map, from_text, keeps_ids }
    }

    /// Copies `row`, which has this `index` in its table, into a new row of `layer`.
    fn copy(&self, index: usize, row: &Row, layer: &Layer) -> Result<Row, Cause> {
        let mut copy = Row::from(Feature::new(layer.defn())?);
        if row.geometry_column_count() > copy.geometry_column_count() {
            return Err(SEVERAL_GEOMETRIES.into());
        }
        // SAFETY: the layer and both rows are live, and the map has an entry for each field of `row`.
        unsafe {
            let from = row.handle();
            let to = copy.handle();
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
