//! Finds the files that a KML document needs beside it in a KMZ.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use drape_data::xml::{self, Element};

use super::kml_extract;
use super::text::edit_text;
use crate::address::extension;
use crate::error::Cause;
use crate::library::quietly;
use crate::{address, encoding, kml};

/// The local files that the document `kml` refers to, if it lies at `address`: icons, pictures in descriptions and
/// data, models with their textures, and other KML files.
///
/// Each comes with its address and its content. Another KML file is reduced to the styles and schemas that are used.
pub(crate) fn kml_dependencies(kml: &[u8], address: &Path) -> Result<Vec<(PathBuf, Vec<u8>)>, Cause> {
    let mut files: BTreeMap<PathBuf, Vec<u8>> = BTreeMap::new();
    let mut used_ids: BTreeMap<PathBuf, BTreeSet<String>> = BTreeMap::new();
    let mut to_scan = vec![(address.to_owned(), kml.to_vec())];
    while let Some((referrer, bytes)) = to_scan.pop() {
        let Ok(text) = encoding::decode_xml(&bytes, None, &mut Vec::new()) else { continue };
        let Ok(root) = xml::parse(&text) else { continue };
        for (link, ids) in find_links(&root) {
            let file = kml::resolve(&link, &referrer);
            if file == address || address::file_of(&file) != address::file_of(address) {
                continue;
            }
            let Ok(mut content) = quietly(|| address::read(&file)) else { continue };
            if extension(&file) == "kml" {
                let all_ids = used_ids.entry(file.clone()).or_default();
                if ids.is_subset(all_ids) {
                    continue;
                }
                all_ids.extend(ids);
                content = edit_text(&content, |text| kml_extract::only_shared(text, all_ids))?;
            } else if files.contains_key(&file) {
                continue;
            }
            if ["kml", "dae"].contains(&extension(&file).as_str()) {
                to_scan.push((file.clone(), content.clone()));
            }
            files.insert(file, content);
        }
    }
    Ok(files.into_iter().collect())
}

/// Every text in `root` that looks like the relative path of a file, with the ids in that file that are named after
/// `#`.
fn find_links(root: &Element) -> BTreeMap<String, BTreeSet<String>> {
    let mut links: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let mut add = |text: &str| {
        // A description is HTML, in which a path stands between quotes, after `=`, or in the brackets of `url()`.
        let quoted = text.split(['"', '\'', '<', '>']);
        let bare = text.split(|character: char| character.is_whitespace() || "\"'<>()=,;".contains(character));
        for candidate in [text].into_iter().chain(text.split('"')).chain(quoted).chain(bare) {
            let candidate = xml::unescape(candidate.trim());
            let (path, id) = candidate.split_once('#').unwrap_or((&candidate, ""));
            let path = path.split('?').next().unwrap_or_default();
            if is_relative_path(path) {
                let ids = links.entry(path.to_owned()).or_default();
                if !id.is_empty() {
                    ids.insert(id.to_owned());
                }
            }
        }
    };
    for element in root.descendants() {
        for attribute in element.attributes() {
            add(attribute.value);
        }
        if element.children.is_empty() && !["coordinates", "coord", "float_array"].contains(&element.name) {
            add(&element.text());
        }
    }
    links
}

fn is_relative_path(text: &str) -> bool {
    const MAX_EXTENSION_LENGTH: usize = 5;
    let has_extension = text.rsplit_once('.').is_some_and(|(_, extension)| {
        extension.len() <= MAX_EXTENSION_LENGTH
            && extension.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && extension.bytes().any(|byte| byte.is_ascii_alphabetic())
    });
    has_extension && !text.starts_with(['/', '\\']) && !text.contains([':', '<', '>', '"', '\n'])
}
