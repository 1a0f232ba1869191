//! Edits the cells of an Excel workbook.
//!
//! The format calls the members of its zip *parts*. They refer to each other through *relationships*, which are listed
//! in further parts.

use drape_data::xml::{self, Element};
use quick_xml::escape::partial_escape;
use rustc_hash::FxHashSet;

use super::cell_text::{formula_error, without_tags};
use super::package::Package;
use crate::error::Cause;
use crate::vector::changes::Splices;
use crate::vector::edit::cells::{CellEdit, SheetEdits, ensure_all_applied};

/// The most characters that Excel accepts in a cell.
const MAX_CELL_LENGTH: usize = 32_767;

/// A link from one part of the package to another, or to something outside it.
pub(super) struct Relationship {
    pub id: String,
    /// The last segment of the type URL, such as `worksheet`.
    pub kind: String,
    /// The name of the part, unless the target is outside the package.
    pub part: Option<String>,
}

/// The name of the part that has the relationships of `part`. Those of the package belong to the part called "".
pub(super) fn relationships_name(part: &str) -> String {
    let (folder, file) = part.split_at(part.rfind('/').map_or(0, |slash| slash + 1));
    format!("{folder}_rels/{file}.rels")
}

pub(super) fn relationships(package: &mut Package, part: &str) -> Result<Vec<Relationship>, Cause> {
    let name = relationships_name(part);
    if !package.has(&name) {
        return Ok(Vec::new());
    }
    let text = package.text(&name)?;
    let relationship = |element: &Element| {
        let is_external = element.attribute("TargetMode").is_some_and(|mode| mode == "External");
        let target = element.attribute("Target")?;
        Some(Relationship {
            id: element.attribute("Id")?,
            kind: element.attribute("Type")?.rsplit('/').next()?.to_owned(),
            part: (!is_external).then(|| resolve(&target, part)),
        })
    };
    Ok(xml::parse(&text)?.children.iter().filter_map(relationship).collect())
}

/// The name of the part that `target` means in a relationship of `owner`.
fn resolve(target: &str, owner: &str) -> String {
    let mut components: Vec<&str> = if target.starts_with('/') { Vec::new() } else { owner.split('/').collect() };
    components.pop();
    for component in target.split('/') {
        match component {
            "" | "." => {}
            ".." => {
                components.pop();
            }
            _ => components.push(component),
        }
    }
    components.join("/")
}

/// The part that lists the sheets.
pub(super) struct Workbook {
    pub part: String,
    pub text: String,
    pub relationships: Vec<Relationship>,
}

impl Workbook {
    pub fn read(package: &mut Package) -> Result<Self, Cause> {
        let main = relationships(package, "")?.into_iter().find(|link| link.kind == "officeDocument");
        let part = main.and_then(|link| link.part).unwrap_or("xl/workbook.xml".into());
        Ok(Self { text: package.text(&part)?, relationships: relationships(package, &part)?, part })
    }

    /// The index of the sheet called `name`, and the name of its part.
    pub fn sheet(&self, name: &str) -> Result<(usize, &str), Cause> {
        let root = xml::parse(&self.text)?;
        let sheets = root.child("sheets").map_or(&[][..], |sheets| &sheets.children);
        let find = || {
            let index = sheets.iter().position(|sheet| sheet.attribute("name").is_some_and(|found| found == name))?;
            let id = sheets[index].attribute("id")?;
            Some((index, self.relationships.iter().find(|link| link.id == id)?.part.as_deref()?))
        };
        Ok(find().ok_or_else(|| format!("the workbook does not list the sheet `{name}`"))?)
    }

    /// The part with the texts that cells refer to by number, if there is one.
    fn shared_strings_part(&self, package: &Package) -> Option<&str> {
        let link = self.relationships.iter().find(|link| link.kind == "sharedStrings")?;
        link.part.as_deref().filter(|part| package.has(part))
    }
}

/// The number of the shared string that `cell` shows, if it shows one.
fn shared_string_index(cell: &Element) -> Option<usize> {
    if cell.raw_attribute("t")?.value == "s" { cell.child("v")?.inner.trim().parse().ok() } else { None }
}

/// The column of an address such as `AB12`, counted from 0.
fn column_of(address: &str) -> Option<usize> {
    let mut letters = address.bytes().take_while(u8::is_ascii_uppercase);
    let number =
        letters.try_fold(0_usize, |number, letter| number.checked_mul(26)?.checked_add((letter - b'@').into()));
    number?.checked_sub(1)
}

/// Applies `edits` to the sheet with the name `sheet`.
pub(super) fn edit_cells(package: &mut Package, sheet: &str, mut edits: SheetEdits) -> Result<(), Cause> {
    let workbook = Workbook::read(package)?;
    let strings_text = workbook.shared_strings_part(package).map(|part| package.text(part)).transpose()?;
    let strings_root = strings_text.as_deref().map(xml::parse).transpose()?;
    let strings: Vec<&Element> = strings_root.iter().flat_map(|root| root.children_named("si")).collect();
    let (_, part) = workbook.sheet(sheet)?;
    let text = package.text(part)?;
    let root = xml::parse(&text)?;
    let mut splices = Splices::new(&text);
    // A row or a cell need not give its address, and then follows the one before.
    let mut next_row = 0;
    for row in root.children_named("sheetData").flat_map(|data| data.children_named("row")) {
        let row_index = row.attribute("r").and_then(|number| number.parse::<usize>().ok()?.checked_sub(1));
        let row_index = row_index.unwrap_or(next_row);
        next_row = row_index.saturating_add(1);
        let Some(row_edits) = edits.get_mut(&row_index) else { continue };
        let mut next_column = 0;
        for cell in row.children_named("c") {
            let column = cell.raw_attribute("r").and_then(|address| column_of(address.value)).unwrap_or(next_column);
            next_column = column.saturating_add(1);
            let Some(edit) = row_edits.remove(&column) else { continue };
            if cell.child("f").is_some() {
                return Err(formula_error(row_index));
            }
            let old =
                without_tags(shared_string_index(cell).and_then(|index| strings.get(index)).unwrap_or(&cell).inner);
            edit.ensure_replaces(&old)?;
            if edit.text.len() > MAX_CELL_LENGTH.max(old.len()) {
                let cause = format!("row {next_row} would have more text than Excel takes in a cell; write a .gpkg");
                return Err(cause.into());
            }
            splices.replace(cell.outer, edited_cell(cell, &edit));
        }
    }
    ensure_all_applied(&edits)?;
    package.replace(part, splices.finish());
    Ok(())
}

/// The new text of `cell`. A number stays a number. A string goes into the cell itself, since other cells may share the
/// one that it had.
fn edited_cell(cell: &Element, edit: &CellEdit) -> String {
    let prefix = cell.prefix();
    let is_number = cell.raw_attribute("t").is_none_or(|kind| kind.value == "n");
    if is_number && let Some(number) = edit.number {
        return cell.with_inner(&format!("<{prefix}v>{number}</{prefix}v>"));
    }
    let mut tag = Splices::new(cell.tag);
    tag.remove_attribute(cell, "t");
    let text = format!("<{prefix}is><{prefix}t>{}</{prefix}t></{prefix}is>", partial_escape(&edit.text));
    format!("<{} t=\"inlineStr\">{text}</{prefix}c>", tag.finish())
}

/// Empties the shared strings that no cell shows any more, so that they do not leak. The others keep their indices, so
/// no sheet has to change.
pub(super) fn blank_unused_strings(package: &mut Package) -> Result<(), Cause> {
    let workbook = Workbook::read(package)?;
    let Some(part) = workbook.shared_strings_part(package) else { return Ok(()) };
    let mut used = FxHashSet::default();
    for sheet in workbook.relationships.iter().filter(|link| link.kind.ends_with("sheet")) {
        if let Some(sheet_part) = sheet.part.as_deref().filter(|part| package.has(part)) {
            let text = package.text(sheet_part)?;
            used.extend(
                xml::parse(&text)?.descendants().filter(|cell| cell.name == "c").filter_map(shared_string_index),
            );
        }
    }
    let text = package.text(part)?;
    let root = xml::parse(&text)?;
    let last_used = used.iter().copied().max();
    let mut splices = Splices::new(&text);
    splices.remove_attribute(&root, "count");
    splices.remove_attribute(&root, "uniqueCount");
    for (index, string) in root.children_named("si").enumerate().filter(|(index, _)| !used.contains(index)) {
        let prefix = string.prefix();
        let blank = string.with_inner(&format!("<{prefix}t></{prefix}t>"));
        splices.replace(string.outer, if Some(index) < last_used { blank } else { String::new() });
    }
    package.replace(part, splices.finish());
    Ok(())
}
