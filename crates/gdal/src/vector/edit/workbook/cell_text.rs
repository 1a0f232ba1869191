//! What the editors of both workbook formats share.

use drape_data::xml;

use crate::error::Cause;

/// The error for a cell that must change but holds a formula, which would bring its old value back.
pub(super) fn formula_error(row_index: usize) -> Cause {
    let remedy = "paste the geometry as values, or write a .csv or a .gpkg";
    format!("row {} gets its geometry from a formula, which would undo the change; {remedy}", row_index + 1).into()
}

/// The unescaped text in `markup`, without its tags.
pub(super) fn without_tags(markup: &str) -> String {
    let pieces = markup.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    xml::unescape(&pieces.collect::<String>()).into_owned()
}
