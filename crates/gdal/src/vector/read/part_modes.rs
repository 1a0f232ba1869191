//! Rows whose parts differ in KML's `altitudeMode` or `extrude`.
//!
//! A row has only one value for each field. So such a row gets an extra field that lists the mode of every part, and
//! that also survives conversion to other formats. A style has one altitude mode for each feature, so for drawing the
//! row is split into one feature for each of its modes.

use gdal::vector::LayerAccess;
use gdal_sys::OGRwkbGeometryType as Wkb;

use crate::kml::PartMode;
use crate::vector::ogr::{Field, OwnedShape, Row, Shape};

/// The field that lists the modes, like `clampToGround,absolute+extrude`. Its name is short enough for a Shapefile.
pub(crate) const PART_MODES_FIELD: &str = "part_modes";
/// Follows the mode of an extruded part in [`PART_MODES_FIELD`].
pub(crate) const EXTRUDE_SUFFIX: &str = "+extrude";

/// The value of [`PART_MODES_FIELD`] for a row with these parts, or `None` if they all have the same mode.
pub(super) fn list_modes(parts: &[PartMode]) -> Option<String> {
    let format_mode = |part: &PartMode| {
        let suffix = if part.is_extruded() { EXTRUDE_SUFFIX } else { "" };
        format!("{}{suffix}", part.altitude_mode.as_deref().unwrap_or("clampToGround"))
    };
    let modes: Vec<String> = parts.iter().map(format_mode).collect();
    modes.iter().any(|mode| *mode != modes[0]).then(|| modes.join(","))
}

/// The points, lines and polygons in `shape`, however deeply they are nested in collections.
pub(crate) fn single_parts(shape: Shape) -> Vec<Shape> {
    match shape.flat_type() {
        Wkb::wkbMultiPoint | Wkb::wkbMultiLineString | Wkb::wkbMultiPolygon | Wkb::wkbGeometryCollection => {
            shape.parts().flat_map(single_parts).collect()
        }
        _ => vec![shape],
    }
}

/// The rows of `layer` as they are drawn: a row that lists several modes is split into one row for each.
pub(crate) fn rows_to_draw(layer: &mut impl LayerAccess) -> impl Iterator<Item = Row> {
    let fields = ModeFields::find(layer);
    layer.features().map(Row::from).flat_map(move |row| {
        let split_rows = fields.as_ref().and_then(|fields| fields.split(&row));
        let whole_row = split_rows.is_none().then_some(row);
        whole_row.into_iter().chain(split_rows.into_iter().flatten())
    })
}

/// The fields that splitting a row reads and sets.
struct ModeFields {
    part_modes: Field,
    altitude_mode: Field,
    extrude: Field,
}

impl ModeFields {
    fn find(layer: &impl LayerAccess) -> Option<Self> {
        let find = |name: &str| Field::all_of(layer).into_iter().find(|field| field.name.eq_ignore_ascii_case(name));
        Some(Self {
            part_modes: find(PART_MODES_FIELD)?,
            // A Shapefile cuts names to ten characters.
            altitude_mode: find("altitudeMode").or_else(|| find("altitudeMo"))?,
            extrude: find("extrude")?,
        })
    }

    /// One row for each distinct mode that `row` lists. Returns `None` unless it lists one for each of its parts.
    fn split(&self, row: &Row) -> Option<Vec<Row>> {
        let list = row.text(&self.part_modes);
        let shape = row.shapes().next()?;
        let parts = single_parts(shape);
        let modes: Vec<&str> = list.split(',').collect();
        if list.is_empty() || modes.len() != parts.len() {
            return None;
        }
        // The new rows are cloned from one without geometry, so that each part is copied only once.
        let mut template = row.clone();
        template.set_shape(OwnedShape::empty(Wkb::wkbGeometryCollection, shape));
        template.set_null(&self.part_modes);

        let mut parts: Vec<(&str, Shape)> = modes.into_iter().zip(parts).collect();
        parts.sort_by_key(|&(mode, _)| mode);
        let mut rows = Vec::new();
        for group in parts.chunk_by(|(a, _), (b, _)| a == b) {
            let mode = group[0].0;
            let members = group.iter().map(|&(_, part)| OwnedShape::copy_of(part));
            let mut row = template.clone();
            row.set_shape(OwnedShape::empty(Wkb::wkbGeometryCollection, shape).with_parts(members));
            row.set_text(self.altitude_mode.index as i32, mode.trim_end_matches(EXTRUDE_SUFFIX));
            row.set_text(self.extrude.index as i32, if mode.ends_with(EXTRUDE_SUFFIX) { "1" } else { "0" });
            rows.push(row);
        }
        Some(rows)
    }
}
