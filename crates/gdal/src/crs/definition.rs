//! Turns the definition of a CRS into GDAL's form of it.

use gdal::spatial_ref::{AxisMappingStrategy, SpatialRef};

use crate::error::Cause;
use crate::height_unit::HeightUnit;

/// Parses WKT or PROJJSON into a reference whose first axis is the easting or longitude, whatever the definition says.
pub(super) fn spatial_ref(definition: &str) -> Result<SpatialRef, Cause> {
    let mut reference = SpatialRef::from_definition(definition)?;
    reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(reference)
}

/// Finds the axis that points up or down in a CRS that is given as PROJJSON.
pub(super) fn find_vertical_axis(crs: &serde_json::Value) -> Option<HeightUnit> {
    // A compound CRS has its vertical CRS among its components, and a bound CRS wraps the real one.
    if let Some(components) = crs["components"].as_array() {
        return components.iter().find_map(find_vertical_axis);
    }
    if let Some(wrapped) = crs.get("source_crs") {
        return find_vertical_axis(wrapped);
    }
    let axes = crs["coordinate_system"]["axis"].as_array()?;
    let axis = axes.iter().find(|axis| axis["direction"] == "up" || axis["direction"] == "down")?;
    // The metre is written as a bare name, without a factor.
    let metres = axis["unit"]["conversion_factor"].as_f64().unwrap_or(1.0);
    Some(HeightUnit { metres, is_down: Some(axis["direction"] == "down") })
}
