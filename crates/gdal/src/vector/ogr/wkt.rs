//! Writes well-known text (WKT). GDAL's own writer rounds coordinates.

use gdal_sys::OGRwkbGeometryType as Wkb;

use super::numbers::format_exact;
use super::shape::Shape;

/// The ISO WKT of `shape`, with numbers that parse back exactly.
pub(crate) fn to_wkt(shape: Shape) -> String {
    let mut wkt = String::new();
    write_tagged(shape, &mut wkt);
    wkt
}

/// Appends the type of `shape`, such as `POLYGON Z`, and then its body.
fn write_tagged(shape: Shape, wkt: &mut String) {
    let axes = match (shape.has_z(), shape.has_m()) {
        (false, false) => "",
        (true, false) => " Z",
        (false, true) => " M",
        (true, true) => " ZM",
    };
    wkt.extend([&shape.type_name(), axes, " "]);
    write_body(shape, wkt);
}

fn write_body(shape: Shape, wkt: &mut String) {
    if shape.is_empty() {
        wkt.push_str("EMPTY");
        return;
    }
    wkt.push('(');
    if shape.is_leaf() {
        write_vertices(shape, wkt);
    }
    for (index, part) in shape.parts().enumerate() {
        if index > 0 {
            wkt.push(',');
        }
        let is_curve =
            matches!(part.flat_type(), Wkb::wkbCircularString | Wkb::wkbCompoundCurve | Wkb::wkbCurvePolygon);
        if is_curve || shape.flat_type() == Wkb::wkbGeometryCollection {
            write_tagged(part, wkt);
        } else {
            write_body(part, wkt);
        }
    }
    wkt.push(')');
}

fn write_vertices(leaf: Shape, wkt: &mut String) {
    let mut vertices = Vec::new();
    leaf.read_vertices(&mut vertices);
    let has_z = leaf.has_z();
    let has_m = leaf.has_m();
    for (index, [x, y, z, m]) in vertices.into_iter().enumerate() {
        if index > 0 {
            wkt.push(',');
        }
        wkt.extend([&format_exact(x), " ", &format_exact(y)]);
        if has_z {
            wkt.extend([" ", &format_exact(z)]);
        }
        if has_m {
            wkt.extend([" ", &format_exact(m)]);
        }
    }
}
