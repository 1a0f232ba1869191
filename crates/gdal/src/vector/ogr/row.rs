//! A feature of OGR that is ours to keep, and its fields.

use gdal::vector::{Feature, LayerAccess};
use gdal_sys::{OGRFieldSubType, OGRFieldType};

use crate::library::text;
use crate::vector::ogr::shape::{OwnedShape, Shape};

/// What a field holds, as far as users tell types apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldKind {
    Boolean,
    Integer,
    Real,
    Text,
    Json,
    Date,
    Time,
    DateAndTime,
    List,
    Bytes,
}

impl FieldKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Boolean => "true or false",
            Self::Integer => "whole numbers",
            Self::Real => "decimal numbers",
            Self::Text => "text",
            Self::Json => "JSON",
            Self::Date => "dates",
            Self::Time => "times",
            Self::DateAndTime => "dates with times",
            Self::List => "lists",
            Self::Bytes => "bytes",
        }
    }
}

pub(crate) struct Field {
    pub index: usize,
    pub name: String,
    pub kind: FieldKind,
    /// Its definition, which lives as long as its layer.
    pub handle: gdal_sys::OGRFieldDefnH,
}

impl Field {
    pub fn all_of(layer: &impl LayerAccess) -> Vec<Self> {
        let field = |(index, field): (usize, gdal::vector::Field)| {
            // SAFETY: the layer is live, and has this field.
            let (handle, subtype) = unsafe {
                let handle = gdal_sys::OGR_FD_GetFieldDefn(layer.defn().c_defn(), index as i32);
                (handle, gdal_sys::OGR_Fld_GetSubType(handle))
            };
            let kind = match field.field_type() {
                OGRFieldType::OFTInteger if subtype == OGRFieldSubType::OFSTBoolean => FieldKind::Boolean,
                OGRFieldType::OFTInteger | OGRFieldType::OFTInteger64 => FieldKind::Integer,
                OGRFieldType::OFTReal => FieldKind::Real,
                OGRFieldType::OFTString if subtype == OGRFieldSubType::OFSTJSON => FieldKind::Json,
                OGRFieldType::OFTString => FieldKind::Text,
                OGRFieldType::OFTDate => FieldKind::Date,
                OGRFieldType::OFTTime => FieldKind::Time,
                OGRFieldType::OFTDateTime => FieldKind::DateAndTime,
                OGRFieldType::OFTBinary => FieldKind::Bytes,
                _ => FieldKind::List,
            };
            Self { index, name: field.name(), kind, handle }
        };
        layer.defn().fields().enumerate().map(field).collect()
    }

    pub fn field_type(&self) -> OGRFieldType::Type {
        // SAFETY: the definition lives as long as its layer.
        unsafe { gdal_sys::OGR_Fld_GetType(self.handle) }
    }

    pub fn subtype(&self) -> OGRFieldSubType::Type {
        // SAFETY: the definition lives as long as its layer.
        unsafe { gdal_sys::OGR_Fld_GetSubType(self.handle) }
    }

    /// Its width in characters and its number of decimals, each zero if it declares none.
    pub fn width_and_precision(&self) -> (i32, i32) {
        // SAFETY: the definition lives as long as its layer.
        unsafe { (gdal_sys::OGR_Fld_GetWidth(self.handle), gdal_sys::OGR_Fld_GetPrecision(self.handle)) }
    }

    pub fn is_single_precision(&self) -> bool {
        self.subtype() == OGRFieldSubType::OFSTFloat32
    }
}

/// A row that may outlive the iterator that read it, but not its dataset.
pub(crate) struct Row(gdal_sys::OGRFeatureH);

// SAFETY: a feature belongs to no thread, and shares only its definition, whose count of users is atomic.
unsafe impl Send for Row {}

impl Drop for Row {
    fn drop(&mut self) {
        // SAFETY: the row is ours alone.
        unsafe { gdal_sys::OGR_F_Destroy(self.0) }
    }
}

impl Clone for Row {
    fn clone(&self) -> Self {
        // SAFETY: the row is live, and the copy is ours alone.
        Self(unsafe { gdal_sys::OGR_F_Clone(self.0) })
    }
}

impl From<Feature<'_>> for Row {
    fn from(feature: Feature) -> Self {
        // SAFETY: the feature is never dropped, so its handle is the row's alone.
        Self(unsafe { std::mem::ManuallyDrop::new(feature).c_feature() })
    }
}

impl Row {
    pub fn handle(&self) -> gdal_sys::OGRFeatureH {
        self.0
    }

    pub fn id(&self) -> i64 {
        // SAFETY: the row is live.
        unsafe { gdal_sys::OGR_F_GetFID(self.0) }
    }

    /// The geometry in each of its columns of geometry.
    pub fn shapes(&self) -> impl Iterator<Item = Shape<'_>> {
        // SAFETY: the row is live, and owns its geometries.
        let count = unsafe { gdal_sys::OGR_F_GetGeomFieldCount(self.0) };
        // SAFETY: as above, and the column is one of the row's.
        (0..count).filter_map(|column| unsafe { Shape::new(gdal_sys::OGR_F_GetGeomFieldRef(self.0, column)) })
    }

    /// Makes fine lines of the curves in its first geometry.
    pub fn straighten_curves(&mut self) {
        let lines = self.shapes().next().filter(|shape| shape.has_curves()).and_then(OwnedShape::with_lines_for_curves);
        lines.into_iter().for_each(|lines| self.set_shape(lines));
    }

    /// Replaces its first geometry.
    pub fn set_shape(&mut self, shape: OwnedShape) {
        // SAFETY: the row is live, and takes the geometry over. No shape borrows the old one.
        unsafe { gdal_sys::OGR_F_SetGeometryDirectly(self.0, shape.into_handle()) };
    }

    pub fn set_text(&mut self, field_index: i32, text: &str) {
        let text = std::ffi::CString::new(text).unwrap_or_default();
        // SAFETY: the row is live, GDAL checks the index, and it copies the text.
        unsafe { gdal_sys::OGR_F_SetFieldString(self.0, field_index, text.as_ptr()) }
    }

    pub fn has(&self, field: &Field) -> bool {
        // SAFETY: the row is live, and GDAL checks the index. So it is for the other values.
        unsafe { gdal_sys::OGR_F_IsFieldSetAndNotNull(self.0, field.index as i32) != 0 }
    }

    pub fn integer(&self, field: &Field) -> i64 {
        // SAFETY: see `has`.
        unsafe { gdal_sys::OGR_F_GetFieldAsInteger64(self.0, field.index as i32) }
    }

    pub fn real(&self, field: &Field) -> f64 {
        // SAFETY: see `has`.
        unsafe { gdal_sys::OGR_F_GetFieldAsDouble(self.0, field.index as i32) }
    }

    /// The value as GDAL shows it.
    pub fn text(&self, field: &Field) -> String {
        // SAFETY: see `has`. The text is copied at once.
        unsafe { text(gdal_sys::OGR_F_GetFieldAsString(self.0, field.index as i32)) }
    }

    /// The value with nothing rounded or cut: dates as ISO 8601 has them, and lists as JSON.
    pub fn exact_text(&self, field: &Field) -> Option<String> {
        self.has(field).then(|| match field.kind {
            FieldKind::Real if field.is_single_precision() => {
                let shortest = (self.real(field) as f32).to_string();
                exact(shortest.parse().unwrap_or(self.real(field)))
            }
            FieldKind::Real => exact(self.real(field)),
            FieldKind::Date => self.text(field).replace('/', "-"),
            FieldKind::DateAndTime => iso_date_and_time(&self.text(field)),
            FieldKind::List => self.list(field).to_string(),
            _ => self.text(field),
        })
    }

    fn list(&self, field: &Field) -> serde_json::Value {
        /// # Safety
        /// `first` is null, or the first of `count` values.
        unsafe fn copied<T: Clone>(first: *const T, count: i32) -> Vec<T> {
            if first.is_null() {
                Vec::new()
            } else {
                // SAFETY: the caller's promise.
                unsafe { std::slice::from_raw_parts(first, count as usize) }.to_vec()
            }
        }
        let (index, mut count) = (field.index as i32, 0);
        // SAFETY: the row is live, each list is asked for by its own type, and GDAL gives its length.
        unsafe {
            match gdal_sys::OGR_Fld_GetType(field.handle) {
                OGRFieldType::OFTIntegerList => {
                    let numbers = copied(gdal_sys::OGR_F_GetFieldAsIntegerList(self.0, index, &raw mut count), count);
                    match gdal_sys::OGR_Fld_GetSubType(field.handle) {
                        OGRFieldSubType::OFSTBoolean => numbers.into_iter().map(|number| number != 0).collect(),
                        _ => numbers.into(),
                    }
                }
                OGRFieldType::OFTInteger64List => {
                    copied(gdal_sys::OGR_F_GetFieldAsInteger64List(self.0, index, &raw mut count), count).into()
                }
                OGRFieldType::OFTRealList => {
                    copied(gdal_sys::OGR_F_GetFieldAsDoubleList(self.0, index, &raw mut count), count).into()
                }
                _ => {
                    let texts = gdal_sys::OGR_F_GetFieldAsStringList(self.0, index);
                    copied(texts, gdal_sys::CSLCount(texts)).into_iter().map(|item| text(item)).collect()
                }
            }
        }
    }
}

/// The shortest digits that read back as `number`.
pub(crate) fn exact(number: f64) -> String {
    let is_of_usual_size = number == 0.0 || (1e-7..1e17).contains(&number.abs());
    if is_of_usual_size { number.to_string() } else { format!("{number:e}") }
}

/// Whether a 64-bit real holds `integer` and its neighbours exactly.
pub(crate) fn fits_real(integer: i64) -> bool {
    integer.unsigned_abs() < 1 << f64::MANTISSA_DIGITS
}

/// From GDAL's `2024/05/01 10:00:00+0530`.
fn iso_date_and_time(shown: &str) -> String {
    let (date, time) = shown.split_once(' ').unwrap_or((shown, ""));
    let (clock, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    let zone = match zone.split_at_checked(3) {
        Some(("+00", "")) => "Z".to_owned(),
        Some((hours, minutes)) => format!("{hours}:{minutes:0>2}"),
        None => String::new(),
    };
    format!("{}T{clock}{zone}", date.replace('/', "-"))
}
