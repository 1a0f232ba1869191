//! Rows whose parts differ in KML's `altitudeMode` or `extrude`.
//!
//! A row has one value of each field. So such a row lists the mode of every part in one more field, which also
//! survives conversion to other formats. A style has one altitude for each feature, so for drawing the row is split
//! into one feature for each of its modes.

use gdal::vector::{Defn, Feature, LayerAccess};
use gdal_sys::OGRwkbGeometryType as Wkb;

use crate::kml::PartMode;
use crate::vector::edit::{Lineage, VertexList};
use crate::vector::ogr::row::{Field, Row};
use crate::vector::ogr::shape::{OwnedShape, Shape};

/// The field that lists the modes, like `clampToGround,absolute+extrude`. A Shapefile can hold its name.
pub(crate) const PART_MODES_FIELD: &str = "part_modes";
const EXTRUDE_SUFFIX: &str = "+extrude";

/// The value of [`PART_MODES_FIELD`]. None if the parts all have the same mode.
pub(crate) fn list_modes(parts: &[PartMode]) -> Option<String> {
    let spell = |part: &PartMode| {
        let suffix = if part.is_extruded() { EXTRUDE_SUFFIX } else { "" };
        format!("{}{suffix}", part.altitude_mode.as_deref().unwrap_or("clampToGround"))
    };
    let modes: Vec<String> = parts.iter().map(spell).collect();
    modes.iter().any(|mode| *mode != modes[0]).then(|| modes.join(","))
}

/// Puts the parts of a `row` that was just repaired in the order of those that they came from, and lists their modes
/// anew in `field`. Its polygons may have split or gone. `before` is what it had until then.
pub(crate) fn follow_repair(row: &mut Row, field: &Field, before: &[VertexList]) {
    let list = row.text(field);
    let former_modes: Vec<&str> = list.split(',').collect();
    let former_parts = first_lists_of_parts(before);
    let Some(shape) = row.shapes().next() else { return };
    if former_modes.len() < 2 || former_modes.len() != former_parts.len() {
        return;
    }
    let after = VertexList::all_of(row);
    let lineage = Lineage::of_repair(before, &after);
    let origins = first_lists_of_parts(&after).into_iter().map(|list| lineage.lists[list].typical_former_vertex());
    let mut parts: Vec<(usize, Shape)> = origins.zip(single_parts(shape)).collect();
    // This is also the order in which the editor of a text writes them.
    parts.sort_by_key(|&(origin, _)| origin);

    let mode_at = |origin: usize| {
        former_modes[former_parts.partition_point(|&list| lineage.former_lists[list].start <= origin) - 1]
    };
    let modes: Vec<&str> = parts.iter().map(|&(origin, _)| mode_at(origin)).collect();
    let members = parts.iter().map(|&(_, part)| OwnedShape::copy_of(part));
    let sorted = OwnedShape::empty(shape.flat_type(), shape).with_parts(members);
    row.set_shape(sorted);
    row.set_text(field.index as i32, &modes.join(","));
}

/// The index of the first list of each point, line and polygon.
fn first_lists_of_parts(lists: &[VertexList]) -> Vec<usize> {
    (0..lists.len()).filter(|&index| lists[index].polygon.is_none_or(|first_ring| first_ring == index)).collect()
}

/// The fields of a layer that a split reads and sets.
struct ModeFields {
    defn: Defn,
    part_modes: Field,
    altitude_mode: Field,
    extrude: Field,
}

impl ModeFields {
    fn of(layer: &impl LayerAccess) -> Option<Self> {
        let find = |names: &[&str]| {
            Field::all_of(layer)
                .into_iter()
                .find(|field| names.iter().any(|name| field.name.eq_ignore_ascii_case(name)))
        };
        Some(Self {
            // SAFETY: the layer owns its definition, and outlives the rows that are read from it.
            defn: unsafe { Defn::from_c_defn(layer.defn().c_defn()) },
            part_modes: find(&[PART_MODES_FIELD])?,
            // A Shapefile cuts names to ten letters.
            altitude_mode: find(&["altitudeMode", "altitudeMo"])?,
            extrude: find(&["extrude"])?,
        })
    }

    /// One row for each mode that `row` lists. None if it lists none, or not one for each of its parts.
    fn split(&self, row: &Row) -> Option<Vec<Row>> {
        let list = row.text(&self.part_modes);
        let shape = row.shapes().next()?;
        let parts = single_parts(shape);
        let modes: Vec<&str> = list.split(',').collect();
        if list.is_empty() || modes.len() != parts.len() {
            return None;
        }
        // The copies are made from a row without geometry, so that each part is copied only once.
        let mut template = self.copy(row);
        template.set_shape(OwnedShape::empty(Wkb::wkbGeometryCollection, shape));
        // SAFETY: the row is live, and has this field.
        unsafe { gdal_sys::OGR_F_SetFieldNull(template.handle(), self.part_modes.index as i32) };

        let mut parts: Vec<(&str, Shape)> = modes.into_iter().zip(parts).collect();
        parts.sort_by_key(|&(mode, _)| mode);
        let mut rows = Vec::new();
        for group in parts.chunk_by(|(a, _), (b, _)| a == b) {
            let mode = group[0].0;
            let members = group.iter().map(|&(_, part)| OwnedShape::copy_of(part));
            let mut row = self.copy(&template);
            row.set_shape(OwnedShape::empty(Wkb::wkbGeometryCollection, shape).with_parts(members));
            row.set_text(self.altitude_mode.index as i32, mode.trim_end_matches(EXTRUDE_SUFFIX));
            row.set_text(self.extrude.index as i32, if mode.ends_with(EXTRUDE_SUFFIX) { "1" } else { "0" });
            rows.push(row);
        }
        Some(rows)
    }

    fn copy(&self, row: &Row) -> Row {
        // SAFETY: the row is live and has this definition, and the new feature alone owns the clone.
        unsafe { Feature::from_c_feature(&self.defn, gdal_sys::OGR_F_Clone(row.handle())) }.into()
    }
}

/// The points, lines and polygons in `shape`, however deeply they are nested.
fn single_parts(shape: Shape) -> Vec<Shape> {
    match shape.flat_type() {
        Wkb::wkbMultiPoint | Wkb::wkbMultiLineString | Wkb::wkbMultiPolygon | Wkb::wkbGeometryCollection => {
            shape.parts().flat_map(single_parts).collect()
        }
        _ => vec![shape],
    }
}

/// The rows of `layer` as they are drawn: one that lists several modes becomes one row for each.
pub(crate) fn rows_to_draw(layer: &mut impl LayerAccess) -> impl Iterator<Item = Row> {
    let fields = ModeFields::of(layer);
    layer.features().map(Row::from).flat_map(move |row| {
        let split = fields.as_ref().and_then(|fields| fields.split(&row));
        let whole = split.is_none().then_some(row);
        whole.into_iter().chain(split.into_iter().flatten())
    })
}
