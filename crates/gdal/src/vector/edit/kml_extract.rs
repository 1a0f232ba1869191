//! Builds a KML document from some folders of another, with the styles and schemas that they use and nothing else.

use std::collections::{BTreeMap, BTreeSet};

use drape_data::xml::{self, Element};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Cause;
use crate::kml;

/// The elements that features refer to by id.
const SHARED_ELEMENTS: [&str; 4] = ["Style", "StyleMap", "CascadingStyle", "Schema"];
/// The elements that a feature inherits from the folders round it.
const INHERITED_ELEMENTS: [&str; 4] = ["visibility", "TimeStamp", "TimeSpan", "Region"];
/// The features other than placemarks. None of them is part of its folder's layer.
const OTHER_FEATURES: [&str; 7] =
    ["Document", "Folder", "NetworkLink", "Tour", "GroundOverlay", "ScreenOverlay", "PhotoOverlay"];

/// Returns the document `text` with only the folders that have these `indices` in [`kml::folders`].
pub(super) fn only_folders(text: &str, indices: &[usize]) -> Result<String, Cause> {
    let root = xml::parse(text)?;
    let folders = kml::folders(&root, "");
    let chosen = indices.iter().filter_map(|&index| Some(folders.get(index)?.element)).collect();
    let mut extractor = Extractor { chosen, shared: FxHashSet::default() };
    // A first pass without shared elements shows which of them the folders use.
    let without_shared = extractor.kept_text(&root).ok_or("the chosen folder is not in its file")?;
    extractor.shared = shared_elements(&root, references(&xml::parse(&without_shared)?));
    Ok(xml::with_root(text, &extractor.kept_text(&root).unwrap_or(without_shared)))
}

/// Returns the document `text` with only the styles and schemas that have these `ids`, and those that they refer to.
pub(super) fn only_shared(text: &str, ids: &BTreeSet<String>) -> Result<String, Cause> {
    let root = xml::parse(text)?;
    let extractor = Extractor { chosen: Vec::new(), shared: shared_elements(&root, ids.iter().cloned().collect()) };
    let prefix = root.prefix();
    let document =
        format!("<{prefix}Document>{}</{prefix}Document>", extractor.shared_within(&root).unwrap_or_default());
    Ok(xml::with_root(text, &with_namespaces_only(&root, &document)))
}

/// `element` with `inner` between its tags, and no attributes but those that declare namespaces.
fn with_namespaces_only(element: &Element, inner: &str) -> String {
    let namespaces = element.attributes().filter(|attribute| attribute.outer.starts_with("xmlns"));
    let namespaces: String = namespaces.flat_map(|attribute| [" ", attribute.outer]).collect();
    let name = element.full_name();
    format!("<{name}{namespaces}>{inner}</{name}>")
}

/// The memory address of an element's text, which identifies the element.
fn text_address(element: &Element) -> usize {
    element.outer.as_ptr().addr()
}

fn is_container(element: &Element) -> bool {
    ["kml", "Document", "Folder"].contains(&element.name)
}

fn is_shared(element: &Element) -> bool {
    SHARED_ELEMENTS.contains(&element.name) && (element.name == "Schema" || element.raw_attribute("id").is_some())
}

/// The ids that `element` and its descendants refer to.
fn references(element: &Element) -> Vec<String> {
    let url = |descendant: &Element| {
        if descendant.name == "styleUrl" { Some(descendant.text()) } else { descendant.attribute("schemaUrl") }
    };
    let id = |url: String| url.rsplit('#').next().unwrap_or_default().to_owned();
    element.descendants().filter_map(url).map(id).collect()
}

/// The text addresses of the styles and schemas in `root` that have the `wanted` ids, and of those that they refer to.
fn shared_elements(root: &Element, mut wanted: Vec<String>) -> FxHashSet<usize> {
    let mut unused: FxHashMap<String, Vec<&Element>> = FxHashMap::default();
    for element in root.descendants().filter(|element| is_shared(element)) {
        // Some programs refer to a schema by its name.
        for id in ["id", "name"].into_iter().filter_map(|name| element.attribute(name)) {
            unused.entry(id).or_default().push(element);
        }
    }
    let mut used = FxHashSet::default();
    while let Some(id) = wanted.pop() {
        for element in unused.remove(&id).unwrap_or_default() {
            used.insert(text_address(element));
            wanted.extend(references(element));
        }
    }
    used
}

/// Copies the chosen parts of a document.
struct Extractor<'t, 'a> {
    /// The folders to keep.
    chosen: Vec<&'t Element<'a>>,
    /// The text addresses of the styles and schemas to keep.
    shared: FxHashSet<usize>,
}

impl Extractor<'_, '_> {
    /// The text to keep of a document or a folder. Returns `None` if it holds nothing that is chosen.
    fn kept_text(&self, container: &Element) -> Option<String> {
        let is_chosen = self.chosen.iter().any(|chosen| text_address(chosen) == text_address(container));
        let mut subfolders: BTreeMap<usize, String> = BTreeMap::new();
        for child in container.children.iter().filter(|child| is_container(child)) {
            subfolders.extend(self.kept_text(child).map(|text| (text_address(child), text)));
        }
        if !is_chosen && subfolders.is_empty() {
            return None;
        }
        // The description, author and view of a document that has other folders are about those too.
        let covers_other_folders = container.name != "Folder" && container.children.iter().any(is_container);
        let inner = container.rewritten_children(|child| {
            if let Some(subfolder) = subfolders.remove(&text_address(child)) {
                return Some(subfolder);
            }
            let is_kept = match child.name {
                _ if is_shared(child) => self.shared.contains(&text_address(child)),
                name if INHERITED_ELEMENTS.contains(&name) => true,
                "name" | "Placemark" => is_chosen,
                name => {
                    is_chosen && !covers_other_folders && !OTHER_FEATURES.contains(&name) && container.name != "kml"
                }
            };
            if is_kept { Some(child.outer.to_owned()) } else { self.shared_within(child) }
        });
        Some(if is_chosen { container.with_inner(&inner) } else { with_namespaces_only(container, &inner) })
    }

    /// The styles and schemas to keep from an element that is left out.
    fn shared_within(&self, element: &Element) -> Option<String> {
        let kept = element.descendants().filter(|descendant| self.shared.contains(&text_address(descendant)));
        let text: String = kept.map(|descendant| descendant.outer).collect();
        (!text.is_empty()).then_some(text)
    }
}
