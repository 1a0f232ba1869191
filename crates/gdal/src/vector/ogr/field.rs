//! The definition of an attribute field.

use gdal::vector::LayerAccess;
use gdal_sys::{OGRFieldSubType, OGRFieldType};

/// The type of a field, as far as users tell types apart. It is displayed as the plural that messages use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub(crate) enum FieldKind {
    #[strum(to_string = "true or false")]
    Boolean,
    #[strum(to_string = "whole numbers")]
    Integer,
    #[strum(to_string = "decimal numbers")]
    Real,
    #[strum(to_string = "text")]
    Text,
    #[strum(to_string = "JSON")]
    Json,
    #[strum(to_string = "dates")]
    Date,
    #[strum(to_string = "times")]
    Time,
    #[strum(to_string = "dates with times")]
    DateAndTime,
    #[strum(to_string = "lists")]
    List,
    #[strum(to_string = "bytes")]
    Bytes,
}

impl FieldKind {
    fn new(field_type: OGRFieldType::Type, subtype: OGRFieldSubType::Type) -> Self {
        match field_type {
            OGRFieldType::OFTInteger if subtype == OGRFieldSubType::OFSTBoolean => Self::Boolean,
            OGRFieldType::OFTInteger | OGRFieldType::OFTInteger64 => Self::Integer,
            OGRFieldType::OFTReal => Self::Real,
            OGRFieldType::OFTString if subtype == OGRFieldSubType::OFSTJSON => Self::Json,
            OGRFieldType::OFTString => Self::Text,
            OGRFieldType::OFTDate => Self::Date,
            OGRFieldType::OFTTime => Self::Time,
            OGRFieldType::OFTDateTime => Self::DateAndTime,
            OGRFieldType::OFTBinary => Self::Bytes,
            _ => Self::List,
        }
    }
}

/// An attribute field of a layer. It must not outlive that layer's dataset.
pub(crate) struct Field {
    /// The position among the layer's fields.
    pub index: usize,
    pub name: String,
    pub kind: FieldKind,
    /// OGR's definition of the field, which the layer owns.
    pub handle: gdal_sys::OGRFieldDefnH,
}

impl Field {
    /// The fields of `layer`, in order.
    pub fn all_of(layer: &impl LayerAccess) -> Vec<Self> {
        let mut fields = Vec::new();
        for (index, field) in layer.defn().fields().enumerate() {
            // SAFETY: the layer is live, and has a field with this index.
            let handle = unsafe { gdal_sys::OGR_FD_GetFieldDefn(layer.defn().c_defn(), index as i32) };
            // SAFETY: the definition lives as long as its layer.
            let subtype = unsafe { gdal_sys::OGR_Fld_GetSubType(handle) };
            fields.push(Self { index, name: field.name(), kind: FieldKind::new(field.field_type(), subtype), handle });
        }
        fields
    }

    pub fn field_type(&self) -> OGRFieldType::Type {
        // SAFETY: the definition lives as long as its layer.
        unsafe { gdal_sys::OGR_Fld_GetType(self.handle) }
    }

    pub fn subtype(&self) -> OGRFieldSubType::Type {
        // SAFETY: the definition lives as long as its layer.
        unsafe { gdal_sys::OGR_Fld_GetSubType(self.handle) }
    }

    /// The declared width in characters and number of decimals. Either is zero if it is not declared.
    pub fn width_and_precision(&self) -> (i32, i32) {
        // SAFETY: the definition lives as long as its layer.
        unsafe { (gdal_sys::OGR_Fld_GetWidth(self.handle), gdal_sys::OGR_Fld_GetPrecision(self.handle)) }
    }

    pub fn is_single_precision(&self) -> bool {
        self.subtype() == OGRFieldSubType::OFSTFloat32
    }
}
