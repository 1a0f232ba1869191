//! Creates the fields of a layer in one of GDAL's formats, as wide as their values need.

use std::ffi::CString;
use std::path::Path;

use gdal::Metadata;
use gdal::vector::{Layer, LayerAccess};
use gdal_sys::{OGRFieldSubType, OGRFieldType};

use super::column::{Column, Storage};
use super::table::OutputTable;
use crate::address::extension;
use crate::error::{Cause, check_status};
use crate::vector::ogr::FieldKind;

/// The widest decimal field of MapInfo.
const MAX_MAPINFO_WIDTH: i32 = 20;
/// The widest numeric field that is created. A number that needs more characters is stored as text instead.
const MAX_NUMBER_WIDTH: i32 = 64;
/// How many significant digits GDAL's drivers of text formats write by default. A Shapefile gets this many decimals.
const DEFAULT_DIGITS: usize = 15;

/// The field of the new layer that a column's values go into.
#[derive(Clone, Copy)]
pub(super) struct TargetField {
    /// The index of the field.
    pub index: i32,
    /// Whether values are set from their exact text, rather than copied from a field.
    pub takes_text: bool,
}

struct FieldDefinition {
    field_type: OGRFieldType::Type,
    subtype: OGRFieldSubType::Type,
    width: i32,
    precision: i32,
}

impl FieldDefinition {
    const TEXT: Self = Self::plain(OGRFieldType::OFTString);

    const fn plain(field_type: OGRFieldType::Type) -> Self {
        Self { field_type, subtype: OGRFieldSubType::OFSTNone, width: 0, precision: 0 }
    }
}

/// Creates the fields of one layer.
pub(super) struct FieldCreator<'a> {
    layer: &'a Layer<'a>,
    /// The extension of the output file.
    format: String,
    /// The names of the driver's field types, separated by spaces.
    supported_types: String,
    /// The indices of the fields that already hold a column.
    used_indices: Vec<i32>,
    /// Whether the driver has accepted any field. If none, its format has no custom fields at all.
    has_created_any: bool,
}

impl<'a> FieldCreator<'a> {
    pub fn new(layer: &'a Layer<'a>, driver: &gdal::Driver, path: &Path) -> Self {
        let supported_types = driver.metadata_item("DMD_CREATIONFIELDDATATYPES", "").unwrap_or_default();
        Self { layer, format: extension(path), supported_types, used_indices: Vec::new(), has_created_any: false }
    }

    /// Creates a field for `column`, or picks one that the format has built in. Returns `None` if the format has no
    /// custom fields, like DXF.
    pub fn add(&mut self, column: &Column, table: &OutputTable) -> Result<Option<TargetField>, Cause> {
        let typed = if column.storage == Storage::Typed { self.typed_definition(column, table) } else { None };
        let takes_text = typed.is_none() || column.field().is_none();
        // A format such as GPX has some fields from the start.
        let built_in = self.index_of(&column.name).filter(|index| !self.used_indices.contains(index));
        if let Some(index) = built_in
            && column.storage != Storage::RenamedText
        {
            self.used_indices.push(index);
            return Ok(Some(TargetField { index, takes_text }));
        }
        // Most formats do not tell `Name` from `name`.
        let numbered = (2..).map(|number| format!("{}_{number}", column.name));
        let mut names = [column.name.clone()].into_iter().chain(numbered);
        if column.storage == Storage::RenamedText {
            names.next();
        }
        let name = names.find(|name| self.index_of(name).is_none()).unwrap_or_default();
        if let Some(index) = typed.and_then(|definition| self.create(&name, &definition).ok()) {
            return Ok(Some(TargetField { index, takes_text }));
        }
        match self.create(&name, &FieldDefinition::TEXT) {
            Ok(index) => Ok(Some(TargetField { index, takes_text: true })),
            Err(cause) if self.has_created_any => {
                Err(format!("cannot hold the field `{}` of `{}`; write a .gpkg ({cause})", column.name, table.name)
                    .into())
            }
            Err(_) => Ok(None),
        }
    }

    fn index_of(&self, name: &str) -> Option<i32> {
        self.layer.defn().field_index(name).ok().map(|index| index as i32)
    }

    fn supports_type(&self, name: &str) -> bool {
        self.supported_types.split(' ').any(|known| known == name)
    }

    /// The definition that gives `column` its own type. Returns `None` if it can only be stored as text.
    fn typed_definition(&self, column: &Column, table: &OutputTable) -> Option<FieldDefinition> {
        let mut definition = match column.field() {
            Some(field) => {
                let (width, precision) = field.width_and_precision();
                FieldDefinition { field_type: field.field_type(), subtype: field.subtype(), width, precision }
            }
            None if column.kind == FieldKind::Integer => FieldDefinition::plain(OGRFieldType::OFTInteger64),
            None => return None,
        };
        let is_mapinfo = ["tab", "mif", "mid"].contains(&self.format.as_str());
        let fits_32_bits = || table.texts(column).flatten().all(|text| text.parse::<i32>().is_ok());
        match column.kind {
            FieldKind::List if !self.supports_type("StringList") || self.format.starts_with("km") => return None,
            FieldKind::Date | FieldKind::Time | FieldKind::DateAndTime if self.format == "gpx" => {
                // GDAL would write them with slashes, unless they go into GPX's own `time`.
                return self.index_of(&column.name).map(|_| definition);
            }
            FieldKind::Integer if !self.supports_type("Integer64") && fits_32_bits() => {
                definition.field_type = OGRFieldType::OFTInteger;
                definition.width = definition.width.min(10);
            }
            FieldKind::Real => {
                let has_numbers_as_text = ["shp", "gml", "xml", "kml", "kmz", "mif"].contains(&self.format.as_str());
                if has_numbers_as_text && let Some((width, precision)) = width_for_all_digits(table, column) {
                    definition.width = width;
                    definition.precision = precision;
                }
                if is_mapinfo && definition.width > MAX_MAPINFO_WIDTH {
                    definition.width = 0;
                    definition.precision = 0;
                }
            }
            _ => {}
        }
        Some(definition)
    }

    /// Creates a field, and returns its index.
    fn create(&mut self, name: &str, definition: &FieldDefinition) -> Result<i32, Cause> {
        let name = CString::new(name).unwrap_or_default();
        let index = self.layer.defn().fields().count();
        // SAFETY: the layer is live, and GDAL copies the definition, which is ours to destroy.
        check_status(unsafe {
            let field = gdal_sys::OGR_Fld_Create(name.as_ptr(), definition.field_type);
            gdal_sys::OGR_Fld_SetSubType(field, definition.subtype);
            gdal_sys::OGR_Fld_SetWidth(field, definition.width);
            gdal_sys::OGR_Fld_SetPrecision(field, definition.precision);
            let status = gdal_sys::OGR_L_CreateField(self.layer.c_layer(), field, 1);
            gdal_sys::OGR_Fld_Destroy(field);
            status
        })?;
        if self.layer.defn().fields().count() == index {
            return Err("the format ignores it".into());
        }
        self.has_created_any = true;
        self.used_indices.push(index as i32);
        Ok(index as i32)
    }
}

/// The width and the decimals that hold every digit of a column of reals, if the default ones do not.
fn width_for_all_digits(table: &OutputTable, column: &Column) -> Option<(i32, i32)> {
    let mut whole_length = 1;
    let mut decimals = 1;
    let mut needs_more = false;
    for number in table.texts(column).flatten().filter_map(|text| text.parse::<f64>().ok()) {
        let plain = number.to_string();
        let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
        whole_length = whole_length.max(whole.len());
        decimals = decimals.max(fraction.len());
        needs_more |= whole.len() + fraction.len() > DEFAULT_DIGITS;
    }
    let width = i32::try_from(whole_length + 1 + decimals).ok()?;
    (needs_more && width <= MAX_NUMBER_WIDTH).then_some((width, decimals as i32))
}
