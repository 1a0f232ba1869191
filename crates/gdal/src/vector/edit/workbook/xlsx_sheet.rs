//! Builds an Excel workbook from one sheet of another.
//!
//! It starts from the sheet and takes only the parts that belong to it, so whatever is not known here is left out.

use drape_data::xml::{self, Element};
use rustc_hash::FxHashSet;

use super::formula::is_self_contained;
use super::package::Package;
use super::xlsx::{Relationship, Workbook, relationships, relationships_name};
use crate::error::Cause;
use crate::vector::changes::Splices;

const CONTENT_TYPES: &str = "[Content_Types].xml";
/// The relationships of the workbook that every sheet needs.
const COMMON_KINDS: [&str; 3] = ["styles", "theme", "sharedStrings"];
/// The kinds of relationship that lead to the content of a sheet. Pivot tables and queries are not among them, since
/// they bring other data.
const SHEET_KINDS: [&str; 12] = [
    "comments",
    "vmlDrawing",
    "drawing",
    "image",
    "hyperlink",
    "table",
    "printerSettings",
    "chart",
    "chartStyle",
    "chartColorStyle",
    "chartUserShapes",
    "themeOverride",
];
/// The longest chain of relationships: a sheet has a drawing, which has a chart, which has shapes, which have pictures.
const MAX_DEPTH: usize = 4;
/// The elements whose text is a formula.
const FORMULA_ELEMENTS: [&str; 6] =
    ["f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula"];
/// The attributes whose value is a formula, or a reference to cells.
const FORMULA_ATTRIBUTES: [&str; 3] = ["location", "textlink", "macro"];

/// Reduces `package` to the sheet with the name `sheet`, and the parts that belong to it.
pub(super) fn keep_only(package: &mut Package, sheet: &str) -> Result<(), Cause> {
    let workbook = Workbook::read(package)?;
    let (sheet_index, sheet_part) = workbook.sheet(sheet)?;
    let mut collector = PartCollector { package, sheet };
    let mut parts = vec![CONTENT_TYPES.to_owned(), workbook.part.clone()];
    let mut kept_ids = FxHashSet::default();
    for link in &workbook.relationships {
        if (link.part.as_deref() == Some(sheet_part) || COMMON_KINDS.contains(&link.kind.as_str()))
            && let Some(found) = collector.collect(link, 0)?
        {
            parts.extend(found);
            kept_ids.insert(link.id.clone());
        }
    }
    parts.extend(keep_relationships(package, &workbook.part, &kept_ids)?);
    let main_links = relationships(package, "")?.into_iter().filter(|link| link.kind == "officeDocument");
    parts.extend(keep_relationships(package, "", &main_links.map(|link| link.id).collect())?);
    package.replace(&workbook.part, with_one_sheet(&workbook.text, sheet_index, sheet)?);
    let styles = workbook.relationships.iter().find(|link| link.kind == "styles").and_then(|link| link.part.as_ref());
    if let Some(styles) = styles.filter(|styles| parts.contains(styles)) {
        let text = without_unused_styles(&package.text(styles)?, &package.text(sheet_part)?)?;
        package.replace(styles, text);
    }

    let parts: FxHashSet<String> = parts.into_iter().collect();
    let types = package.text(CONTENT_TYPES)?;
    let is_needed =
        |entry: &Element| entry.attribute("PartName").is_none_or(|part| parts.contains(part.trim_start_matches('/')));
    package.replace(CONTENT_TYPES, xml::with_root(&types, &xml::parse(&types)?.with_only(is_needed)));
    package.keep_only(parts);
    Ok(())
}

/// Removes the relationships of `part` that do not have one of these `ids`. Returns the name of the part that lists the
/// rest, if there are any.
fn keep_relationships(package: &mut Package, part: &str, ids: &FxHashSet<String>) -> Result<Option<String>, Cause> {
    if ids.is_empty() {
        return Ok(None);
    }
    let name = relationships_name(part);
    let text = package.text(&name)?;
    let kept = xml::parse(&text)?.with_only(|link| link.attribute("Id").is_some_and(|id| ids.contains(&id)));
    package.replace(&name, xml::with_root(&text, &kept));
    Ok(Some(name))
}

/// Rewrites `text`, the workbook's main part, with only the sheet at `index` and the settings that decide what its
/// cells mean.
fn with_one_sheet(text: &str, index: usize, sheet_name: &str) -> Result<String, Cause> {
    let root = xml::parse(text)?;
    let prefix = root.prefix();
    // Excel stores a sheet's filter and its print area as built-in defined names, which start with `_xlnm.`.
    let built_in_name = |name: &Element| {
        let is_kept = name.attribute("name")?.starts_with("_xlnm.")
            && name.attribute("localSheetId")? == index.to_string()
            && is_self_contained(&name.text(), sheet_name);
        let mut splices = Splices::new(name.outer);
        splices.set_attribute(name, "localSheetId", "0".into());
        is_kept.then(|| splices.finish())
    };
    let inner = root.rewritten_children(|child| match child.name {
        "workbookPr" | "calcPr" => Some(child.outer.to_owned()),
        "sheets" => {
            let sheet = child.children.get(index)?;
            let mut visible = Splices::new(sheet.outer);
            visible.remove_attribute(sheet, "state");
            let views = format!("<{prefix}bookViews><{prefix}workbookView/></{prefix}bookViews>");
            Some(views + &child.with_inner(&visible.finish()))
        }
        "definedNames" => {
            let names = child.rewritten_children(built_in_name);
            (!names.trim().is_empty()).then(|| child.with_inner(&names))
        }
        _ => None,
    });
    Ok(xml::with_root(text, &root.with_inner(&inner)))
}

/// Rewrites the part `styles` without the style names and number formats that `sheet` does not use. Those are the only
/// text in it that could leak.
fn without_unused_styles(styles: &str, sheet: &str) -> Result<String, Cause> {
    let root = xml::parse(styles)?;
    let items = |list: &'static str| root.children_named(list).flat_map(|list| &list.children);
    let sheet = xml::parse(sheet)?;
    let style_number =
        |element: &Element| element.raw_attribute("s").or_else(|| element.raw_attribute("style"))?.value.parse().ok();
    let used: FxHashSet<usize> = sheet.descendants().filter_map(style_number).chain([0]).collect();
    let used_ids = |name: &str| -> FxHashSet<String> {
        let formats = items("cellXfs").enumerate().filter(|(index, _)| used.contains(index));
        formats.filter_map(|(_, format)| format.attribute(name)).collect()
    };
    let mut splices = Splices::new(styles);
    let number_formats = used_ids("numFmtId");
    for format in items("numFmts") {
        if format.attribute("numFmtId").is_some_and(|id| !number_formats.contains(&id)) {
            splices.set_attribute(format, "formatCode", "General".into());
        }
    }
    let named_styles = used_ids("xfId");
    for style in items("cellStyles").filter(|style| style.raw_attribute("builtinId").is_none()) {
        if let Some(id) = style.attribute("xfId").filter(|id| !named_styles.contains(id)) {
            splices.set_attribute(style, "name", format!("Style {}", quick_xml::escape::escape(id)));
        }
    }
    Ok(splices.finish())
}

/// Collects the parts of one sheet, and removes from them whatever refers to anything else.
struct PartCollector<'p> {
    package: &'p mut Package,
    sheet: &'p str,
}

impl PartCollector<'_> {
    /// The names of the part that `link` leads to, and of all parts that it needs. Returns `None` if it cannot be kept.
    fn collect(&mut self, link: &Relationship, depth: usize) -> Result<Option<Vec<String>>, Cause> {
        let Some(part) = &link.part else { return Ok(Some(Vec::new())) };
        if depth > MAX_DEPTH || !self.package.has(part) {
            return Ok(None);
        }
        let mut parts = vec![part.clone()];
        let mut kept_ids = FxHashSet::default();
        let mut removed_ids = FxHashSet::default();
        for inner in relationships(self.package, part)? {
            if SHEET_KINDS.contains(&inner.kind.as_str())
                && let Some(found) = self.collect(&inner, depth + 1)?
            {
                parts.extend(found);
                kept_ids.insert(inner.id);
            } else {
                removed_ids.insert(inner.id);
            }
        }
        if link.kind == "table" && !removed_ids.is_empty() {
            return Ok(None);
        }
        if ["worksheet", "drawing", "chart", "table"].contains(&link.kind.as_str()) {
            let text = self.package.text(part)?;
            let pruned = Pruner::prune_part(&text, self.sheet, &removed_ids)?;
            // A chart has a copy of the cells that it shows, so one that refers to another sheet would leak them.
            if link.kind == "chart" && pruned != text {
                return Ok(None);
            }
            self.package.replace(part, pruned);
        }
        parts.extend(keep_relationships(self.package, part, &kept_ids)?);
        Ok(Some(parts))
    }
}

/// Removes from one part whatever refers to other sheets, or to parts that are left out. A cell keeps its last value.
struct Pruner<'p, 'a> {
    sheet: &'p str,
    /// The ids of the relationships that are left out.
    removed_ids: &'p FxHashSet<String>,
    /// The indices of the shared formulas that have been removed. The cells that share one lose it too.
    removed_shared_formulas: FxHashSet<&'a str>,
    splices: Splices<'a>,
}

impl<'p, 'a> Pruner<'p, 'a> {
    fn prune_part(text: &'a str, sheet: &'p str, removed_ids: &'p FxHashSet<String>) -> Result<String, Cause> {
        let root = xml::parse(text)?;
        let mut pruner =
            Self { sheet, removed_ids, removed_shared_formulas: FxHashSet::default(), splices: Splices::new(text) };
        for child in &root.children {
            if pruner.prune(child) {
                pruner.splices.replace(child.outer, String::new());
            }
        }
        Ok(pruner.splices.finish())
    }

    /// Prunes the children of `element`. Returns whether it must be removed whole, because it refers outside the sheet
    /// or would be invalid without a removed child.
    fn prune(&mut self, element: &Element<'a>) -> bool {
        if self.refers_outside(element) {
            return true;
        }
        if element.name == "c" {
            // These point into the workbook's metadata.
            self.splices.remove_attribute(element, "cm");
            self.splices.remove_attribute(element, "vm");
        }
        let (removed, kept): (Vec<&Element>, Vec<&Element>) =
            element.children.iter().partition(|child| self.prune(child));
        for child in &removed {
            self.splices.replace(child.outer, String::new());
        }
        // A cell or a table column is valid without its formula. Any other element survives only if each removed child
        // was one of several alike, some of which remain. The formulas of a conditional format are all needed.
        let is_item_of_list =
            |removed: &&Element| kept.iter().any(|kept| kept.name == removed.name) && removed.name != "formula";
        !["c", "tableColumn"].contains(&element.name) && !removed.iter().all(is_item_of_list)
    }

    fn refers_outside(&mut self, element: &Element<'a>) -> bool {
        if FORMULA_ELEMENTS.contains(&element.name) && element.children.is_empty() {
            let shared = element.raw_attribute("si").map(|number| number.value);
            if !is_self_contained(&element.text(), self.sheet) {
                self.removed_shared_formulas.extend(shared);
                return true;
            }
            return shared.is_some_and(|number| self.removed_shared_formulas.contains(number));
        }
        element.name == "pivotSource"
            || element.attributes().any(|attribute| {
                let is_formula = FORMULA_ATTRIBUTES.contains(&attribute.name) && element.raw_attribute("id").is_none();
                self.removed_ids.contains(attribute.value)
                    || (is_formula && !is_self_contained(&xml::unescape(attribute.value), self.sheet))
            })
    }
}
