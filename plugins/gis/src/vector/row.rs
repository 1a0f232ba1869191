//! A feature of OGR that is ours to keep, and its geometry.

use std::marker::PhantomData;

use drape_geometry::internal::Bounds;
use gdal::vector::{Feature, LayerAccess};
use gdal_sys::{OGRFieldSubType, OGRFieldType, OGRGeometryH, OGRwkbGeometryType as Wkb};
use glam::DVec2;

use crate::library::text;

/// X, Y, Z and M.
pub(super) type Vertex = [f64; 4];

/// What a field holds, as far as users tell types apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FieldKind {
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

pub(super) struct Field {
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
}

/// A row that may outlive the iterator that read it, but not its dataset.
pub(super) struct Row(gdal_sys::OGRFeatureH);

impl Drop for Row {
    fn drop(&mut self) {
        // SAFETY: the row is ours alone.
        unsafe { gdal_sys::OGR_F_Destroy(self.0) }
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
        if let Some(curved) = self.shapes().next().filter(|shape| shape.has_curves()) {
            // SAFETY: the row is live, and takes the new geometry over. The old one is not used again.
            unsafe {
                let lines = gdal_sys::OGR_G_GetLinearGeometry(curved.0, 1.0, std::ptr::null_mut());
                gdal_sys::OGR_F_SetGeometryDirectly(self.0, lines);
            }
        }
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
pub(super) fn exact(number: f64) -> String {
    let is_of_usual_size = number == 0.0 || (1e-7..1e17).contains(&number.abs());
    if is_of_usual_size { number.to_string() } else { format!("{number:e}") }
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

/// A geometry, or a part of one, that something else owns.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a>(OGRGeometryH, PhantomData<&'a Row>);

impl Shape<'_> {
    /// # Safety
    /// `handle` is null, or a geometry that outlives the shape.
    unsafe fn new(handle: OGRGeometryH) -> Option<Self> {
        (!handle.is_null()).then_some(Self(handle, PhantomData))
    }

    /// Its type, with Z and M.
    pub fn full_type(self) -> Wkb::Type {
        // SAFETY: the geometry is live. So it is in the other methods.
        unsafe { gdal_sys::OGR_G_GetGeometryType(self.0) }
    }

    /// Its type, as if it had only X and Y.
    pub fn flat_type(self) -> Wkb::Type {
        // SAFETY: any number is allowed.
        unsafe { gdal_sys::OGR_GT_Flatten(self.full_type()) }
    }

    /// Its type as WKT spells it.
    pub fn type_name(self) -> String {
        // SAFETY: see `full_type`.
        unsafe { text(gdal_sys::OGR_G_GetGeometryName(self.0)) }
    }

    pub fn is_empty(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_IsEmpty(self.0) != 0 }
    }

    pub fn has_z(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_Is3D(self.0) != 0 }
    }

    pub fn has_m(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_IsMeasured(self.0) != 0 }
    }

    pub fn has_curves(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_HasCurveGeometry(self.0, 1) != 0 }
    }

    /// Whether it has vertices of its own, and no parts.
    pub fn is_leaf(self) -> bool {
        matches!(self.flat_type(), Wkb::wkbPoint | Wkb::wkbLineString | Wkb::wkbLinearRing | Wkb::wkbCircularString)
    }

    /// Its rings or members.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        // SAFETY: see `full_type`.
        let count = unsafe { gdal_sys::OGR_G_GetGeometryCount(self.0) };
        // SAFETY: a part lives as long as its whole.
        (0..count).filter_map(move |index| unsafe { Self::new(gdal_sys::OGR_G_GetGeometryRef(self.0, index)) })
    }

    /// Gives `visit` a copy whose curves are fine lines.
    pub fn with_lines_for_curves<T>(self, visit: impl FnOnce(Shape) -> T) -> T {
        // SAFETY: the copy is ours, and `visit` cannot keep it.
        unsafe {
            let copy = gdal_sys::OGR_G_GetLinearGeometry(self.0, 1.0, std::ptr::null_mut());
            let value = visit(Shape::new(copy).unwrap_or(self));
            gdal_sys::OGR_G_DestroyGeometry(copy);
            value
        }
    }

    pub fn bounds(self) -> Bounds {
        let mut envelope = gdal_sys::OGREnvelope { MinX: 0.0, MaxX: 0.0, MinY: 0.0, MaxY: 0.0 };
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_GetEnvelope(self.0, &raw mut envelope) };
        Bounds { min: DVec2::new(envelope.MinX, envelope.MinY), max: DVec2::new(envelope.MaxX, envelope.MaxY) }
    }

    /// As little-endian ISO WKB.
    pub fn to_wkb(self) -> Vec<u8> {
        // SAFETY: the buffer has the size that GDAL asks for.
        unsafe {
            let mut bytes = vec![0; gdal_sys::OGR_G_WkbSizeEx(self.0)];
            gdal_sys::OGR_G_ExportToIsoWkb(self.0, gdal_sys::OGRwkbByteOrder::wkbNDR, bytes.as_mut_ptr());
            bytes
        }
    }

    /// Fills `into` with the vertices of a leaf.
    pub fn read(self, into: &mut Vec<Vertex>) {
        // SAFETY: `into` has room for every point, at the stride given.
        unsafe {
            into.clear();
            into.resize(gdal_sys::OGR_G_GetPointCount(self.0) as usize, [0.0; 4]);
            let first = into.as_mut_ptr().cast::<f64>();
            let at = |axis: usize| first.wrapping_add(axis).cast();
            if !into.is_empty() {
                gdal_sys::OGR_G_GetPointsZM(self.0, at(0), 32, at(1), 32, at(2), 32, at(3), 32);
            }
        }
    }

    /// Replaces the vertices of a leaf.
    pub fn write(self, vertices: &[Vertex]) {
        let at = |axis: usize, is_present: bool| {
            if is_present { vertices.as_ptr().cast::<f64>().wrapping_add(axis).cast() } else { std::ptr::null() }
        };
        let (x, y, z, m) = (at(0, true), at(1, true), at(2, self.has_z()), at(3, self.has_m()));
        // SAFETY: as in `read`. A null axis is one that the geometry does not have.
        unsafe { gdal_sys::OGR_G_SetPointsZM(self.0, vertices.len() as i32, x, 32, y, 32, z, 32, m, 32) };
    }
}
