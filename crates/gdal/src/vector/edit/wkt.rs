//! Edits the WKT in a cell of a table.

use super::row_change::{RowChange, parse_positions};
use crate::error::Cause;
use crate::vector::changes::{Splices, WorkingCopy};
use crate::vector::ogr::to_wkt;

/// The text of each vertex, in order.
fn vertices(wkt: &str) -> Vec<&str> {
    let is_vertex = |piece: &&str| piece.split_whitespace().next().is_some_and(|word| word.parse::<f64>().is_ok());
    wkt.split(['(', ')', ',']).map(str::trim).filter(is_vertex).collect()
}

/// The new text for `cell`, which holds the geometry of the row of `layer` with this index.
pub(super) fn edited(cell: &str, layer: &WorkingCopy, row_index: usize) -> Result<String, Cause> {
    let vertices = vertices(cell);
    let change = RowChange::new(layer, row_index, parse_positions(&vertices))?;
    if change.lineage.is_repaired {
        // PostGIS puts `SRID=4326;` in front.
        let mut wkt = cell[..cell.find(';').map_or(0, |semicolon| semicolon + 1)].to_owned();
        for shape in change.row.shapes() {
            wkt += &to_wkt(shape);
        }
        return Ok(wkt);
    }
    let mut splices = Splices::new(cell);
    change.edit_lists(&vertices, 0..vertices.len(), ",", &mut splices);
    Ok(splices.finish())
}

#[cfg(test)]
mod tests {
    #[test]
    fn vertices_are_found_in_every_kind_of_geometry() {
        let wkt =
            "SRID=4326;GEOMETRYCOLLECTION (MULTIPOINT Z (0 0 0, -1 1 1), polygon ((2 2), EMPTY), LINESTRINGM(.4 4 4))";
        assert_eq!(super::vertices(wkt), ["0 0 0", "-1 1 1", "2 2", ".4 4 4"]);
    }
}
