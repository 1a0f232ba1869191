//! Lists the members of an archive or a folder that may be datasets.

use std::path::{Path, PathBuf};

use drape_data::sidecars::is_sidecar;

use crate::address::{self, extension};
use crate::library::quietly;

/// The extensions of documents that come with data. GDAL would open some of them as datasets.
const DOCUMENT_EXTENSIONS: [&str; 2] = ["svg", "html"];

/// The relative paths of the possible datasets in an archive, or of the Shapefiles in a folder. Anything else has none.
pub(super) fn candidate_members(container: &Path) -> Vec<PathBuf> {
    let listing = if address::is_archive(container) {
        quietly(|| gdal::vsi::read_dir(address::archive_root(container), true))
    } else if container.is_dir() {
        quietly(|| gdal::vsi::read_dir(container, false))
    } else {
        return Vec::new();
    };
    let mut members: Vec<PathBuf> = listing.unwrap_or_default().iter().map(|file| dataset_of(file)).collect();
    members.retain(|member| !is_hidden(member) && may_be_dataset(member, container));
    // KML comes first, because it tells whether loose pictures are its icons and overlays.
    members.sort_by_key(|member| (extension(member) != "kml", member.components().count(), member.clone()));
    members.dedup();
    members
}

/// The File Geodatabase that `file` belongs to, which is a folder, or else `file` itself.
fn dataset_of(file: &Path) -> PathBuf {
    let geodatabase = file.ancestors().find(|folder| extension(folder) == "gdb");
    // Collecting the components removes a trailing slash.
    geodatabase.unwrap_or(file).components().collect()
}

fn is_hidden(member: &Path) -> bool {
    member.iter().any(|name| name == "__MACOSX" || (name != "." && name.to_string_lossy().starts_with('.')))
}

fn may_be_dataset(member: &Path, container: &Path) -> bool {
    let member_extension = extension(member);
    if !address::is_archive(container) {
        member_extension == "shp"
    } else if extension(container) == "kmz" {
        member_extension == "kml"
    } else if member_extension == "adf" {
        // An ArcInfo grid is a folder of `.adf` files, and is opened through its header.
        address::stem(member).eq_ignore_ascii_case("hdr")
    } else {
        !member_extension.is_empty() && !DOCUMENT_EXTENSIONS.contains(&member_extension.as_str()) && !is_sidecar(member)
    }
}
