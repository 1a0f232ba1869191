//! Coordinate reference systems, through GDAL and PROJ. Positions always have the easting or longitude first.

mod area;
mod definition;
mod proj;
mod transform;

pub(crate) use self::area::{fits_degrees, unit_lattice};
pub use self::proj::Proj;
pub(crate) use self::transform::Transform;
