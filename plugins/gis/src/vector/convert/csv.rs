//! Writes a CSV whose first column is WKT that reads back exactly.

use std::path::Path;

use gdal_sys::OGRwkbGeometryType as Wkb;

use super::{Table, ensure_one_geometry};
use crate::crs::Proj;
use crate::error::Cause;
use crate::inert_in_spreadsheets;
use crate::vector::row::{FieldKind, exact};
use crate::vector::shape::Shape;

/// Returns the names of the fields.
pub(super) fn write(table: &Table, delimiter: u8, path: &Path) -> Result<Vec<String>, Cause> {
    let failed = |error: csv::Error| Cause(error.to_string());
    let mut file = csv::WriterBuilder::new().delimiter(delimiter).from_path(path).map_err(failed)?;
    let names: Vec<String> = table.fields.iter().map(|field| inert_in_spreadsheets(&field.name).into_owned()).collect();
    file.write_record(["WKT"].into_iter().chain(names.iter().map(String::as_str))).map_err(failed)?;
    for row in table.rows {
        ensure_one_geometry(row)?;
        let mut wkt = String::new();
        row.shapes().for_each(|shape| add_wkt(shape, true, &mut wkt));
        let cells = table.fields.iter().map(|field| match (field.kind, row.exact_text(field).unwrap_or_default()) {
            // So that the column is still one of decimal numbers.
            (FieldKind::Real, whole) if whole.parse::<i64>().is_ok() => whole + ".0",
            (FieldKind::Real, number) if number.contains('e') => format!("{:.16e}", row.real(field)),
            (_, text) => inert_in_spreadsheets(&text).into_owned(),
        });
        file.write_record([wkt].into_iter().chain(cells)).map_err(failed)?;
    }
    file.flush()?;
    if let Some(crs) = table.crs {
        std::fs::write(path.with_extension("prj"), crs.to_prj()?)?;
    }
    Ok(names)
}

pub(in crate::vector) fn add_wkt(shape: Shape, is_named: bool, wkt: &mut String) {
    if is_named {
        let axes = [["", " M"], [" Z", " ZM"]][usize::from(shape.has_z())][usize::from(shape.has_m())];
        wkt.extend([&shape.type_name(), axes, " "]);
    }
    if shape.is_empty() {
        return wkt.push_str("EMPTY");
    }
    wkt.push('(');
    if shape.is_leaf() {
        let mut vertices = Vec::new();
        shape.read(&mut vertices);
        let is_used = [true, true, shape.has_z(), shape.has_m()];
        for (index, vertex) in vertices.into_iter().enumerate() {
            let numbers =
                vertex.into_iter().zip(is_used).filter(|&(_, is_used)| is_used).map(|(number, _)| exact(number));
            wkt.extend([if index == 0 { "" } else { "," }, &numbers.collect::<Vec<_>>().join(" ")]);
        }
    }
    for (index, part) in shape.parts().enumerate() {
        let is_curve =
            matches!(part.flat_type(), Wkb::wkbCircularString | Wkb::wkbCompoundCurve | Wkb::wkbCurvePolygon);
        wkt.push_str(if index == 0 { "" } else { "," });
        add_wkt(part, is_curve || shape.flat_type() == Wkb::wkbGeometryCollection, wkt);
    }
    wkt.push(')');
}
