//! Edits the cells of an OpenDocument spreadsheet.

use std::collections::BTreeMap;

use drape_data::xml::{self, Element};
use quick_xml::escape::partial_escape;

use super::cell_text::{formula_error, without_tags};
use super::package::Package;
use crate::error::Cause;
use crate::vector::changes::Splices;
use crate::vector::edit::cells::{CellEdit, RowEdits, SheetEdits, ensure_all_applied};

/// The member that has all the sheets.
pub(super) const CONTENT: &str = "content.xml";

/// The element that has the sheets as its children.
pub(super) fn spreadsheet<'t, 'a>(root: &'t Element<'a>) -> Result<&'t Element<'a>, Cause> {
    Ok(root.child("body").and_then(|body| body.child("spreadsheet")).ok_or("the workbook has no sheets")?)
}

pub(super) fn is_sheet_named(element: &Element, name: &str) -> bool {
    element.name == "table" && element.attribute("name").is_some_and(|found| found == name)
}

/// The rows of a sheet, which may be in groups.
fn rows<'t, 'a>(parent: &'t Element<'a>) -> Vec<&'t Element<'a>> {
    let rows_in = |child: &'t Element<'a>| match child.name {
        "table-row" => vec![child],
        "table-rows" | "table-header-rows" | "table-row-group" => rows(child),
        _ => Vec::new(),
    };
    parent.children.iter().flat_map(rows_in).collect()
}

/// Applies `edits` to the sheet with the name `sheet`.
pub(super) fn edit_cells(package: &mut Package, sheet: &str, mut edits: SheetEdits) -> Result<(), Cause> {
    let text = package.text(CONTENT)?;
    let root = xml::parse(&text)?;
    let sheets = spreadsheet(&root)?.children.iter().filter(|child| is_sheet_named(child, sheet));
    let mut splices = Splices::new(&text);
    edit_repeated(sheets.flat_map(rows), "number-rows-repeated", &mut edits, &mut splices, edited_row)?;
    ensure_all_applied(&edits)?;
    package.replace(CONTENT, splices.finish());
    Ok(())
}

/// Applies `edits` to rows or cells by their index, and removes them from `edits`.
///
/// One element stands for as many identical rows or cells as its `repeat_attribute` says, so it may have to be split.
/// `edit_one` is called with the text of a single one, its index and its edit.
fn edit_repeated<'t, 'a: 't, Edit>(
    elements: impl Iterator<Item = &'t Element<'a>>,
    repeat_attribute: &str,
    edits: &mut BTreeMap<usize, Edit>,
    splices: &mut Splices<'a>,
    edit_one: impl Fn(&str, usize, Edit) -> Result<String, Cause>,
) -> Result<(), Cause> {
    let mut end: usize = 0;
    for element in elements {
        let mut first_unwritten = end;
        end = end.saturating_add(element.attribute(repeat_attribute).and_then(|count| count.parse().ok()).unwrap_or(1));
        let repeated = |count: usize| {
            let mut copy = Splices::new(element.outer);
            match count {
                0 => return String::new(),
                1 => copy.remove_attribute(element, repeat_attribute),
                _ => copy.set_attribute(element, repeat_attribute, count.to_string()),
            }
            copy.finish()
        };
        let mut pieces = String::new();
        while let Some(entry) = edits.first_entry().filter(|entry| *entry.key() < end) {
            let (number, edit) = entry.remove_entry();
            pieces += &repeated(number - first_unwritten);
            pieces += &edit_one(&repeated(1), number, edit)?;
            first_unwritten = number + 1;
        }
        if !pieces.is_empty() {
            splices.replace(element.outer, pieces + &repeated(end - first_unwritten));
        }
    }
    Ok(())
}

fn edited_row(text: &str, row_index: usize, mut edits: RowEdits) -> Result<String, Cause> {
    let row = xml::parse(text)?;
    let cells = row.children.iter().filter(|child| child.name.ends_with("table-cell"));
    let mut splices = Splices::new(text);
    let edit_cell = |text: &str, _, edit: CellEdit| edited_cell(text, row_index, &edit);
    edit_repeated(cells, "number-columns-repeated", &mut edits, &mut splices, edit_cell)?;
    edits.values().next().map_or(Ok(splices.finish()), |edit| Err(edit.not_found()))
}

/// Applies `edit` to the `text` of a cell. A cell has the paragraphs that it shows, and a number is in an attribute as
/// well.
fn edited_cell(text: &str, row_index: usize, edit: &CellEdit) -> Result<String, Cause> {
    let cell = xml::parse(text)?;
    if cell.raw_attribute("formula").is_some() {
        return Err(formula_error(row_index));
    }
    let paragraphs: Vec<&Element> = cell.children_named("p").collect();
    let shown = || paragraphs.iter().map(|paragraph| without_tags(paragraph.inner)).collect();
    edit.ensure_replaces(&cell.attribute("value").or_else(|| cell.attribute("string-value")).unwrap_or_else(shown))?;
    let mut splices = Splices::new(text);
    if let Some(number) = edit.number {
        splices.set_attribute(&cell, "value", number.to_string());
    }
    splices.set_attribute(&cell, "string-value", quick_xml::escape::escape(&edit.text).into_owned());
    let new_paragraph = paragraphs.first().map(|first| first.with_inner(&partial_escape(&edit.text)).into());
    splices.replace_list(&paragraphs.iter().map(|paragraph| paragraph.outer).collect::<Vec<_>>(), new_paragraph, "");
    Ok(splices.finish())
}
