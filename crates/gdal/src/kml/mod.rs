//! The structure of KML: folders, geometry, styles, schemas and ground overlays.
//!
//! drape reads KML itself. GDAL's two drivers do not resolve styles, differ from each other, and cannot say where in
//! the text a coordinate is, which editing needs.

mod altitude;
mod folder;
mod geometry;
mod link;
mod overlay;
mod placemark;
mod schema;
mod style;

pub(crate) use self::altitude::PartMode;
pub(crate) use self::folder::{Folder, default_name, folders};
pub(crate) use self::geometry::{
    BOUNDARIES, geometry_of, is_collection, is_geometry, members, numbers, rings, vertex_texts,
};
pub(crate) use self::link::resolve;
pub(crate) use self::overlay::GroundOverlay;
pub(crate) use self::placemark::{GeometryPart, Placemark, non_empty_coord_indices};
pub(crate) use self::schema::{FieldType, Schemas};
pub(crate) use self::style::{ResolvedStyle, Styles};
