//! The documents and folders of a KML file, each of which becomes a layer.

use std::path::Path;

use drape_data::xml::Element;

use crate::address;
use crate::names::UniqueNames;

/// A `Document` or a `Folder`, with the placemarks that are its direct children.
pub(crate) struct Folder<'t, 'a> {
    /// The name of its layer, which is unique in the file.
    pub name: String,
    pub element: &'t Element<'a>,
    pub placemarks: Vec<&'t Element<'a>>,
}

/// The folders under `root` that have placemarks. `default_name` is for an outermost one that has no name.
///
/// They are named as GDAL's LIBKML driver names them, since scenes and scripts refer to layers by name.
pub(crate) fn folders<'t, 'a>(root: &'t Element<'a>, default_name: &str) -> Vec<Folder<'t, 'a>> {
    if root.name == "Placemark" {
        return vec![Folder { name: default_name.to_owned(), element: root, placemarks: vec![root] }];
    }
    let mut found = Vec::new();
    collect_folders(root, default_name, &mut UniqueNames::default(), &mut found);
    found
}

fn collect_folders<'t, 'a>(
    container: &'t Element<'a>,
    default_name: &str,
    names: &mut UniqueNames,
    found: &mut Vec<Folder<'t, 'a>>,
) {
    let name = container.text_at(&["name"]).filter(|name| !name.is_empty()).unwrap_or(default_name.to_owned());
    let placemarks: Vec<_> = container.children_named("Placemark").collect();
    if !placemarks.is_empty() {
        found.push(Folder { name: names.take(&name), element: container, placemarks });
    } else if container.name == "Folder" {
        // LIBKML makes a layer of an empty folder too, so its name is taken.
        names.take(&name);
    }
    let is_feature = |child: &&Element| {
        ["Document", "Folder", "Placemark", "NetworkLink"].contains(&child.name) || child.name.ends_with("Overlay")
    };
    for (index, child) in container.children.iter().filter(is_feature).enumerate() {
        if ["Document", "Folder"].contains(&child.name) {
            let numbered_name = format!("Layer{index}");
            collect_folders(child, if container.name == "kml" { default_name } else { &numbered_name }, names, found);
        }
    }
}

/// The name for the outermost folder of the file at `address`, if it has none: the stem of the file, or of its KMZ.
pub(crate) fn default_name(address: &Path) -> String {
    address::stem(address.parent().filter(|parent| address::format_extension(parent) == "kmz").unwrap_or(address))
}
