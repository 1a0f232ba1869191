//! Attributes that style their own feature, by the simplestyle convention of GeoJSON or by KML's.

use drape_data::{Features, Value};

/// The values of one feature's styling attributes. One that the feature lacks is null.
#[derive(Clone, Default)]
pub struct Simplestyle {
    pub fill: Value,
    pub fill_opacity: Value,
    pub stroke: Value,
    pub stroke_opacity: Value,
    pub stroke_width: Value,
    pub marker_colour: Value,
    pub altitude_mode: Value,
    pub extrude: Value,
}

/// The name of a column, and the field of [`Simplestyle`] that its values go into.
pub type StyleColumn = (&'static str, fn(&mut Simplestyle) -> &mut Value);

const SIMPLESTYLE_COLUMNS: [StyleColumn; 6] = [
    ("fill", |style| &mut style.fill),
    ("fill-opacity", |style| &mut style.fill_opacity),
    ("stroke", |style| &mut style.stroke),
    ("stroke-opacity", |style| &mut style.stroke_opacity),
    ("stroke-width", |style| &mut style.stroke_width),
    ("marker-color", |style| &mut style.marker_colour),
];

const KML_ALTITUDE_MODE: &str = "altitudeMode";
const KML_COLUMNS: [StyleColumn; 2] =
    [(KML_ALTITUDE_MODE, |style| &mut style.altitude_mode), ("extrude", |style| &mut style.extrude)];

/// Returns whether a layer has simplestyle attributes, which give its features their own colours or widths.
pub fn has_simplestyle(features: &Features) -> bool {
    SIMPLESTYLE_COLUMNS.iter().any(|(name, _)| features.column(name).is_some())
}

/// Returns the columns of `features` that style them. An OpenStreetMap tag of the same name does not count.
pub fn style_columns(features: &Features) -> Vec<StyleColumn> {
    let mut columns = SIMPLESTYLE_COLUMNS.to_vec();
    if features.has_z() && features.column(KML_ALTITUDE_MODE).is_some() {
        columns.extend(KML_COLUMNS);
    }
    columns.retain(|(name, _)| features.column(name).is_some());
    columns
}
