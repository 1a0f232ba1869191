//! Builds an OpenDocument spreadsheet from one sheet of another.
//!
//! It starts from the sheet and takes only what that uses, so whatever is not known here is left out.

use drape_data::xml::{self, Element};
use rustc_hash::FxHashSet;

use super::formula::is_self_contained_in_ods;
use super::ods::{CONTENT, is_sheet_named, spreadsheet};
use super::package::Package;
use crate::error::Cause;
use crate::vector::changes::Splices;

const STYLES: &str = "styles.xml";
const MANIFEST: &str = "META-INF/manifest.xml";

/// Reduces `package` to the sheet with the name `sheet`, and the styles, pictures and charts that it uses.
pub(super) fn keep_only(package: &mut Package, sheet: &str) -> Result<(), Cause> {
    let text = package.text(CONTENT)?;
    let root = xml::parse(&text)?;
    let all_sheets = spreadsheet(&root)?;
    let other_sheets = all_sheets.children_named("table").filter_map(|table| table.attribute("name"));
    let other_sheets = other_sheets.filter(|name| name != sheet).map(|name| name.replace('\'', "''")).collect();

    let one_sheet = all_sheets.with_only(|child| {
        is_sheet_named(child, sheet) || ["calculation-settings", "content-validations"].contains(&child.name)
    });
    let inner = root.rewritten_children(|child| match child.name {
        "font-face-decls" | "automatic-styles" => Some(child.outer.to_owned()),
        "body" => Some(child.with_inner(&one_sheet)),
        _ => None,
    });
    let content = xml::with_root(&text, &root.with_inner(&inner));
    let mut splices = Splices::new(&content);
    Pruner { package, sheet, other_sheets }.prune(&xml::parse(&content)?, &mut splices)?;

    let mut used_names = FxHashSet::from_iter(["Default".to_owned()]);
    let content =
        without_unused_definitions(&splices.finish(), &["automatic-styles", "content-validations"], &mut used_names)?;
    let mut links = links_in(&xml::parse(&content)?);
    package.replace(CONTENT, content);
    if package.has(STYLES) {
        // Each sheet may have a page of its own, with a header and a footer.
        let styles = without_unused_definitions(&package.text(STYLES)?, &["master-styles", "styles"], &mut used_names)?;
        links.extend(links_in(&xml::parse(&styles)?));
        package.replace(STYLES, styles);
    }

    let is_kept = |name: &str| {
        // A chart is a folder.
        let top_folder = name.split('/').next().unwrap_or_default();
        ["/", "mimetype", CONTENT, STYLES, MANIFEST].contains(&name)
            || links.contains(name)
            || (links.contains(top_folder) && !name.ends_with("/meta.xml"))
    };
    if package.has(MANIFEST) {
        let manifest = package.text(MANIFEST)?;
        let entries =
            xml::parse(&manifest)?.with_only(|entry| entry.attribute("full-path").is_some_and(|name| is_kept(&name)));
        package.replace(MANIFEST, xml::with_root(&manifest, &entries));
    }
    package.keep_only(package.names().into_iter().filter(|name| is_kept(name)).collect());
    Ok(())
}

/// The member or folder of the package that `element` links to, if it links to any.
fn link_of(element: &Element) -> Option<String> {
    Some(element.attribute("href")?.trim_start_matches("./").trim_end_matches('/').to_owned())
}

fn links_in(root: &Element) -> FxHashSet<String> {
    root.descendants().filter_map(link_of).collect()
}

/// Removes the styles and other named definitions that nothing refers to from the document `text`.
///
/// The definitions are the children of the elements with these `list_names`. Every name that the remaining elements
/// refer to is added to `used_names`.
fn without_unused_definitions(
    text: &str,
    list_names: &[&str],
    used_names: &mut FxHashSet<String>,
) -> Result<String, Cause> {
    let root = xml::parse(text)?;
    let mut unused: Vec<&Element> = Vec::new();
    let mut to_scan = vec![&root];
    // A definition that turns out to be used may refer to further ones, so it is scanned in the next round.
    while !to_scan.is_empty() {
        while let Some(element) = to_scan.pop() {
            let references = element.attributes().filter(|attribute| attribute.name.ends_with("-name"));
            used_names.extend(references.map(|reference| reference.value.to_owned()));
            if list_names.contains(&element.name) {
                unused.extend(&element.children);
            } else {
                to_scan.extend(&element.children);
            }
        }
        let is_used = |item: &&Element| {
            // Drawings refer to these through attributes that do not end in `-name`, so they are always kept.
            ["marker", "stroke-dash"].contains(&item.name)
                || item.raw_attribute("name").is_none_or(|name| used_names.contains(name.value))
        };
        (to_scan, unused) = unused.into_iter().partition(is_used);
    }
    let mut splices = Splices::new(text);
    for item in unused {
        splices.replace(item.outer, String::new());
    }
    Ok(splices.finish())
}

/// Removes whatever refers to other sheets. A cell that loses its formula keeps its last value.
struct Pruner<'p> {
    package: &'p mut Package,
    sheet: &'p str,
    /// The names of the other sheets, escaped as in references.
    other_sheets: Vec<String>,
}

impl Pruner<'_> {
    fn prune<'a>(&mut self, element: &Element<'a>, splices: &mut Splices<'a>) -> Result<(), Cause> {
        if element.name.ends_with("table-cell") {
            if let Some(formula) = element.attribute("formula")
                && (!is_self_contained_in_ods(&formula, self.sheet) || self.names_other_sheet(&formula))
            {
                for name in ["formula", "number-matrix-columns-spanned", "number-matrix-rows-spanned"] {
                    splices.remove_attribute(element, name);
                }
            }
        } else if element.name == "a" && self.refers_to_other_sheet(element) {
            splices.replace(element.outer, element.inner.to_owned());
            return Ok(());
        } else if element.name == "named-expressions"
            || self.refers_to_other_sheet(element)
            || self.is_chart_of_other_sheet(element)?
        {
            splices.replace(element.outer, String::new());
            return Ok(());
        }
        element.children.iter().try_for_each(|child| self.prune(child, splices))
    }

    /// Whether `frame` holds a chart of another sheet. Such a chart has a copy of the cells that it shows, which would
    /// leak.
    fn is_chart_of_other_sheet(&mut self, frame: &Element) -> Result<bool, Cause> {
        let Some(object) = frame.child("object") else { return Ok(false) };
        let member = format!("{}/{CONTENT}", link_of(object).unwrap_or_default());
        if self.refers_to_other_sheet(object) || !self.package.has(&member) {
            return Ok(true);
        }
        let text = self.package.text(&member)?;
        Ok(xml::parse(&text)?.descendants().any(|part| self.refers_to_other_sheet(part)))
    }

    fn refers_to_other_sheet(&self, element: &Element) -> bool {
        let mut values = element.attributes().filter(|attribute| attribute.name != "name").map(|found| found.value);
        values.any(|value| self.names_other_sheet(&xml::unescape(value)))
    }

    /// Whether `text` has an address such as `$homes.A1` or `'My homes'.$A$1`, or is a link such as `#homes`.
    fn names_other_sheet(&self, text: &str) -> bool {
        self.other_sheets.iter().any(|name| {
            let is_address = |(start, _): (usize, &str)| {
                let cell = text[start + name.len()..].trim_start_matches('\'').strip_prefix('.');
                !text[..start].ends_with(|last: char| last.is_alphanumeric() || last == '/')
                    && cell
                        .is_some_and(|cell| cell.starts_with(|first: char| first == '$' || first.is_ascii_uppercase()))
            };
            text.strip_prefix('#') == Some(name) || text.match_indices(name.as_str()).any(is_address)
        })
    }
}
