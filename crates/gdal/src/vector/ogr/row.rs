//! An owned OGR feature.

use drape_geometry::plane::Bounds;
use gdal::vector::Feature;
use gdal_sys::{OGRFieldSubType, OGRFieldType};

use super::field::{Field, FieldKind};
use super::numbers::format_exact;
use super::shape::{OwnedShape, Shape};
use crate::library::text;

/// One row of a layer: its geometry and its attributes.
///
/// Unlike the `gdal` crate's `Feature`, it may outlive the iterator that read it, and can be sent to another thread. It
/// must still be dropped before its dataset.
pub(crate) struct Row(gdal_sys::OGRFeatureH);

// SAFETY: a feature belongs to no thread, and shares only its definition, whose reference count is atomic.
unsafe impl Send for Row {}

impl Drop for Row {
    fn drop(&mut self) {
        // SAFETY: the row owns its handle.
        unsafe { gdal_sys::OGR_F_Destroy(self.0) }
    }
}

impl Clone for Row {
    fn clone(&self) -> Self {
        // SAFETY: the row is live, and the new row owns the copy.
        Self(unsafe { gdal_sys::OGR_F_Clone(self.0) })
    }
}

impl From<Feature<'_>> for Row {
    fn from(feature: Feature) -> Self {
        // SAFETY: the feature is never dropped, so the row becomes the only owner of its handle.
        Self(unsafe { std::mem::ManuallyDrop::new(feature).c_feature() })
    }
}

impl Row {
    pub fn handle(&self) -> gdal_sys::OGRFeatureH {
        self.0
    }

    /// The feature id (FID): the row's key, or a running number in a format that has no key.
    pub fn id(&self) -> i64 {
        // SAFETY: the row is live.
        unsafe { gdal_sys::OGR_F_GetFID(self.0) }
    }

    /// How many geometry columns the row's layer has.
    pub fn geometry_column_count(&self) -> usize {
        // SAFETY: the row is live.
        unsafe { gdal_sys::OGR_F_GetGeomFieldCount(self.0) as usize }
    }

    /// The geometry in the geometry column with this index, unless it is null.
    pub fn shape_at(&self, column: usize) -> Option<Shape<'_>> {
        // SAFETY: the row is live and owns its geometries, and GDAL checks the index.
        unsafe { Shape::new(gdal_sys::OGR_F_GetGeomFieldRef(self.0, column as i32)) }
    }

    /// The geometries that are not null. Nearly all layers have a single geometry column.
    pub fn shapes(&self) -> impl Iterator<Item = Shape<'_>> {
        (0..self.geometry_column_count()).filter_map(|column| self.shape_at(column))
    }

    /// Whether any geometry of the row has a vertex.
    pub fn has_vertices(&self) -> bool {
        self.shapes().any(|shape| !shape.is_empty())
    }

    /// Replaces the curves in the first geometry with short straight segments.
    pub fn linearize(&mut self) {
        let curved = self.shapes().next().filter(|shape| shape.has_curves());
        if let Some(lines) = curved.and_then(OwnedShape::linearized) {
            self.set_shape(lines);
        }
    }

    /// Replaces the first geometry.
    pub fn set_shape(&mut self, shape: OwnedShape) {
        // SAFETY: the row is live, and takes ownership of the geometry. No `Shape` borrows the old one.
        unsafe { gdal_sys::OGR_F_SetGeometryDirectly(self.0, shape.into_handle()) };
    }

    /// Sets a field from text, which GDAL converts to the field's type.
    pub fn set_text(&mut self, field_index: i32, text: &str) {
        let text = std::ffi::CString::new(text).unwrap_or_default();
        // SAFETY: the row is live, GDAL checks the index, and it copies the text.
        unsafe { gdal_sys::OGR_F_SetFieldString(self.0, field_index, text.as_ptr()) }
    }

    pub fn set_null(&mut self, field: &Field) {
        // SAFETY: the row is live, and GDAL checks the index.
        unsafe { gdal_sys::OGR_F_SetFieldNull(self.0, field.index as i32) };
    }

    /// Whether `field` is set and not null.
    pub fn has_value(&self, field: &Field) -> bool {
        // SAFETY: the row is live, and GDAL checks the index.
        unsafe { gdal_sys::OGR_F_IsFieldSetAndNotNull(self.0, field.index as i32) != 0 }
    }

    pub fn integer(&self, field: &Field) -> i64 {
        // SAFETY: the row is live, and GDAL checks the index.
        unsafe { gdal_sys::OGR_F_GetFieldAsInteger64(self.0, field.index as i32) }
    }

    pub fn real(&self, field: &Field) -> f64 {
        // SAFETY: the row is live, and GDAL checks the index.
        unsafe { gdal_sys::OGR_F_GetFieldAsDouble(self.0, field.index as i32) }
    }

    /// The value as GDAL displays it, which may round numbers and shorten lists. A null value is an empty string.
    pub fn text(&self, field: &Field) -> String {
        // SAFETY: the row is live, GDAL checks the index, and the text is copied at once.
        unsafe { text(gdal_sys::OGR_F_GetFieldAsString(self.0, field.index as i32)) }
    }

    /// The value with nothing rounded or shortened, or `None` if it is null. Dates are ISO 8601, and lists are JSON.
    pub fn exact_text(&self, field: &Field) -> Option<String> {
        if !self.has_value(field) {
            return None;
        }
        Some(match field.kind {
            FieldKind::Real if field.is_single_precision() => {
                let shortest = (self.real(field) as f32).to_string();
                format_exact(shortest.parse().unwrap_or(self.real(field)))
            }
            FieldKind::Real => format_exact(self.real(field)),
            FieldKind::Date => self.text(field).replace('/', "-"),
            FieldKind::DateAndTime => to_iso_8601(&self.text(field)),
            FieldKind::List => self.list(field).to_string(),
            _ => self.text(field),
        })
    }

    fn list(&self, field: &Field) -> serde_json::Value {
        let index = field.index as i32;
        let mut count = 0;
        // SAFETY: the row is live, each list is requested as its own type, and GDAL gives its length.
        unsafe {
            match field.field_type() {
                OGRFieldType::OFTIntegerList => {
                    let numbers = to_vec(gdal_sys::OGR_F_GetFieldAsIntegerList(self.0, index, &raw mut count), count);
                    if field.subtype() == OGRFieldSubType::OFSTBoolean {
                        numbers.into_iter().map(|number| number != 0).collect()
                    } else {
                        numbers.into()
                    }
                }
                OGRFieldType::OFTInteger64List => {
                    to_vec(gdal_sys::OGR_F_GetFieldAsInteger64List(self.0, index, &raw mut count), count).into()
                }
                OGRFieldType::OFTRealList => {
                    to_vec(gdal_sys::OGR_F_GetFieldAsDoubleList(self.0, index, &raw mut count), count).into()
                }
                _ => {
                    let texts = gdal_sys::OGR_F_GetFieldAsStringList(self.0, index);
                    to_vec(texts, gdal_sys::CSLCount(texts)).into_iter().map(|item| text(item)).collect()
                }
            }
        }
    }
}

/// The bounding box of all geometries of `rows`.
pub(crate) fn bounds_of(rows: &[Row]) -> Bounds {
    let shapes = rows.iter().flat_map(Row::shapes).filter(|shape| !shape.is_empty());
    shapes.map(Shape::bounds).fold(Bounds::EMPTY, Bounds::union)
}

/// Copies a C array.
///
/// # Safety
/// `first` is null, or points to `count` values.
unsafe fn to_vec<T: Clone>(first: *const T, count: i32) -> Vec<T> {
    if first.is_null() {
        return Vec::new();
    }
    // SAFETY: the caller guarantees the length.
    unsafe { std::slice::from_raw_parts(first, count as usize) }.to_vec()
}

/// Converts GDAL's `2024/05/01 10:00:00+0530` to `2024-05-01T10:00:00+05:30`.
fn to_iso_8601(gdal_text: &str) -> String {
    let (date, time) = gdal_text.split_once(' ').unwrap_or((gdal_text, ""));
    let (clock, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    let zone = match zone.split_at_checked(3) {
        Some(("+00", "")) => "Z".to_owned(),
        Some((hours, minutes)) => format!("{hours}:{minutes:0>2}"),
        None => String::new(),
    };
    format!("{}T{clock}{zone}", date.replace('/', "-"))
}
