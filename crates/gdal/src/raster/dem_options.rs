//! The user's options for reading a DEM.

use drape_data::Crs;

use crate::height_unit::HeightUnit;

/// What the user knows about a DEM that its file does not say, or says wrongly.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DemOptions {
    /// The CRS of a file that declares none. It never overrides a declared one.
    pub crs: Option<Crs>,
    /// The unit and direction of the values. It overrides whatever the file says.
    pub height_unit: Option<HeightUnit>,
}
