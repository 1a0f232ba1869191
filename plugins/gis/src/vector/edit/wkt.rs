//! The lists of vertices in the WKT cells of a CSV or a workbook.

use std::path::Path;

use super::splice::{Splices, edit_text, position};
use super::{Cuts, copy_sidecars};
use crate::archive::{ArchiveCopy, Change};
use crate::error::Cause;
use crate::library::extension;
use crate::vector::loaded_layer::LoadedLayer;
use crate::vector::source::Source;
use crate::vector::spreadsheet::{WktColumn, records, sheets_of};
use crate::{address, inert_in_spreadsheets};

/// The types whose lists are not lines, or are never simplified.
const KEPT_WHOLE: [&str; 6] = ["POINT", "MULTIPOINT", "CIRCULARSTRING", "COMPOUNDCURVE", "TRIANGLE", "TIN"];

/// The text between the innermost brackets of each line and ring.
fn vertex_lists(wkt: &str) -> Vec<&str> {
    let (mut lists, mut open_are_whole, mut start) = (Vec::new(), Vec::new(), 0);
    for (at, bracket) in wkt.match_indices(['(', ')']) {
        let before = &wkt[start..at];
        if bracket == "(" {
            let mut words = before.split(|letter: char| !letter.is_ascii_alphabetic()).map(str::to_uppercase);
            let is_whole = words.any(|word| KEPT_WHOLE.contains(&word.trim_end_matches(['Z', 'M'])));
            open_are_whole.push(is_whole || open_are_whole.last() == Some(&true));
        } else if open_are_whole.pop() == Some(false) && wkt[..start].ends_with('(') {
            lists.push(before);
        }
        start = at + 1;
    }
    lists
}

fn cut_cell<'a>(wkt: &'a str, all_cuts: &[&Cuts], splices: &mut Splices<'a>) {
    for list in vertex_lists(wkt) {
        let vertices: Vec<&str> = list.split(',').map(str::trim).collect();
        // Sheets may share one cell's text, which is then cut once. The others only claim it.
        let mut is_cut = false;
        for cuts in all_cuts {
            if is_cut {
                cuts.claim(vertices.iter().map(|vertex| position(vertex)));
            } else {
                is_cut = splices.cut_vertices(&vertices, ",", cuts);
            }
        }
    }
}

pub(super) fn write_csv(
    source: &Source,
    column: Option<WktColumn>,
    layer: &LoadedLayer,
    to: &Path,
    notes: &mut Vec<String>,
) -> Result<(), Cause> {
    let edited = edit_text(&address::read(&source.address)?, |text| {
        let mut splices = Splices::new(text);
        let mut formula = None;
        for row in column.iter().flat_map(|column| records(text, column.delimiter)) {
            let is_formula = |cell: &&str| cell.starts_with(['=', '@']) && inert_in_spreadsheets(cell) != *cell;
            formula = formula.or_else(|| row.iter().find(is_formula).map(str::to_owned));
            let index = column.map_or(0, |column| column.index);
            let (Some(cell), Some(start)) = (row.get(index).filter(|cell| cell.contains('(')), row.position()) else {
                continue;
            };
            // WKT has no quotes to escape, so it stands in the text as it is.
            let earlier: usize = row.iter().take(index).map(|other| other.matches(cell).count()).sum();
            let found = text.get(start.byte() as usize..).and_then(|rest| rest.matches(cell).nth(earlier));
            found.into_iter().for_each(|wkt| cut_cell(wkt, &[&layer.cuts], &mut splices));
        }
        notes.extend(
            formula.map(|cell| format!("has `{cell:.40}` as its source does, which a spreadsheet runs as a formula")),
        );
        Ok(splices.finish())
    })?;
    std::fs::write(to, edited)?;
    copy_sidecars(&source.address, &["prj", "csvt"], to)
}

/// A workbook is a zip of XML, in which each cell's text stands between two tags. It keeps all its sheets, since their
/// formulas may refer to each other.
pub(super) fn write_workbook(source: &Source, layers: &[&LoadedLayer], to: &Path) -> Result<(), Cause> {
    let all_cuts: Vec<&Cuts> = layers.iter().filter(|layer| !layer.is_unchanged()).map(|layer| &layer.cuts).collect();
    // Cells with one text share it in the file, so a copy of a shape could not stay as it is.
    let is_cut = |cell: &&str| {
        let positions = |list: &str| list.split(',').map(position).collect::<Vec<_>>();
        vertex_lists(cell).into_iter().any(|list| all_cuts.iter().any(|cuts| cuts.holds(positions(list).into_iter())))
    };
    let cut_cells: usize = sheets_of(&source.address)?
        .iter()
        .flat_map(|worksheet| &worksheet.rows)
        .map(|row| row.iter().filter(is_cut).count())
        .sum();
    if cut_cells > layers.iter().map(|layer| layer.changed_rows().count()).sum() {
        return Err(
            "has the same WKT in another sheet or column, which would change too; write a .csv or a .gpkg".into()
        );
    }
    let mut copy = ArchiveCopy::new(&source.address, to)?;
    copy.members(|name, read| {
        if extension(name) != "xml" || all_cuts.is_empty() {
            return Ok(Change::Keep);
        }
        let original = read()?;
        let edited = edit_text(&original, |xml| {
            let mut splices = Splices::new(xml);
            let texts = xml.split('<').filter_map(|piece| Some(piece.split_once('>')?.1));
            texts.for_each(|text| cut_cell(text, &all_cuts, &mut splices));
            Ok(splices.finish())
        })?;
        Ok(if edited == original { Change::Keep } else { Change::Replace(edited) })
    })?;
    copy.finish_with(to, &[])
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_lines_and_rings_are_lists() {
        let wkt = "GEOMETRYCOLLECTION (MULTIPOINT Z (0 0 0), polygon ((1 1), (2 2)), COMPOUNDCURVE ((3 3)), LINESTRINGM(4 4 4))";
        assert_eq!(super::vertex_lists(wkt), ["1 1", "2 2", "4 4 4"]);
    }
}
