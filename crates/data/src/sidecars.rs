//! Sidecars: the files that accompany a dataset's main file, as `roads.dbf` and `roads.prj` accompany `roads.shp`.
//!
//! Everything here goes by file names alone, and reads no disk.

use std::path::Path;

/// What a sidecar does for its dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SidecarRole {
    /// Holds attributes, the CRS or the placement. The dataset is incomplete without it.
    Content,
    /// Belongs to one version of the dataset, but readers can do without it: an attribute index or an overview.
    Auxiliary,
    /// A spatial index or a database's log. It becomes wrong as soon as the geometry changes.
    Derived,
    /// A style or a description. It still applies when the dataset is replaced.
    Annotation,
}

/// Stands for every format in [`SIDECARS`].
const ANY_FORMAT: &[&str] = &["*"];

/// The extensions of SQLite databases.
const DATABASES: &[&str] = &["gpkg", "sqlite", "db", "mbtiles"];

/// Each row has the extensions of main files, a role, and what follows `stem.` in the names of the sidecars with that
/// role. A `*` there stands for the main file's extension.
const SIDECARS: &[(&[&str], SidecarRole, &[&str])] = &[
    (&["shp"], SidecarRole::Content, &["shx", "dbf", "prj", "cpg", "qpj"]),
    (&["shp"], SidecarRole::Derived, &["qix", "sbn", "sbx", "fbn", "fbx"]),
    (&["shp"], SidecarRole::Auxiliary, &["ain", "aih", "ixs", "mxs", "idm"]),
    (&["csv", "tsv"], SidecarRole::Content, &["csvt", "prj"]),
    (&["tab"], SidecarRole::Content, &["dat", "map", "id"]),
    (&["tab"], SidecarRole::Auxiliary, &["ind"]),
    (&["mif"], SidecarRole::Content, &["mid"]),
    (&["gml"], SidecarRole::Content, &["xsd", "gfs"]),
    (&["asc"], SidecarRole::Content, &["prj"]),
    (&["bil", "bip", "bsq", "flt"], SidecarRole::Content, &["hdr", "prj"]),
    (&["sdat"], SidecarRole::Content, &["sgrd", "prj"]),
    (&["img"], SidecarRole::Auxiliary, &["aux", "rrd"]),
    (&["png"], SidecarRole::Content, &["pgw", "pngw", "*.aux.xml"]),
    (&["tif", "tiff"], SidecarRole::Content, &["tfw", "tifw", "*.aux.xml"]),
    (&["png", "tif", "tiff"], SidecarRole::Auxiliary, &["*.ovr", "*.msk"]),
    (DATABASES, SidecarRole::Derived, &["*-wal", "*-shm", "*-journal"]),
    (ANY_FORMAT, SidecarRole::Annotation, &["qml", "qmd", "*.xml"]),
];

/// Extensions that sidecars share with datasets in their own right: ENVI rasters and GML.
const AMBIGUOUS_EXTENSIONS: [&str; 2] = ["dat", "xml"];

/// The extension of `path` in lower case, or an empty string if it has none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The sidecars that `main_file` can have. Each is given by its role, and by what follows `stem.` in its name.
fn all_sidecars(main_file: &Path) -> Vec<(SidecarRole, String)> {
    let format = extension(main_file);
    let mut sidecars = Vec::new();
    for &(formats, role, suffixes) in SIDECARS {
        if formats == ANY_FORMAT || formats.contains(&format.as_str()) {
            sidecars.extend(suffixes.iter().map(|suffix| (role, suffix.replace('*', &format))));
        }
    }
    sidecars
}

/// What follows `stem.` in the names of the sidecars of `main_file` that have one of `roles`, in lower case.
///
/// ```
/// use drape_data::sidecars::{SidecarRole, suffixes};
///
/// assert_eq!(suffixes("dem.TIF".as_ref(), &[SidecarRole::Content]), ["tfw", "tifw", "tif.aux.xml"]);
/// ```
pub fn suffixes(main_file: &Path, roles: &[SidecarRole]) -> Vec<String> {
    let sidecars = all_sidecars(main_file).into_iter();
    sidecars.filter(|(role, _)| roles.contains(role)).map(|(_, suffix)| suffix).collect()
}

/// The [`suffixes`] of the sidecars that are replaced together with `main_file`: all but its annotations.
pub(crate) fn suffixes_of_parts(main_file: &Path) -> Vec<String> {
    suffixes(main_file, &[SidecarRole::Content, SidecarRole::Auxiliary, SidecarRole::Derived])
}

/// Whether `file` is a sidecar that is replaced together with `main_file`. A style or a description is not.
pub fn is_part_of(main_file: &Path, file: &Path) -> bool {
    let prefix = format!("{}.", main_file.with_extension("").display());
    let name = file.to_string_lossy();
    name.strip_prefix(&prefix).is_some_and(|suffix| suffixes_of_parts(main_file).contains(&suffix.to_lowercase()))
}

/// The role that the extension of `file` has among the sidecars of any format.
pub fn role_of(file: &Path) -> Option<SidecarRole> {
    let extension = extension(file);
    let matches = |suffix: &&str| match suffix.strip_prefix("*-") {
        Some(log) => extension.ends_with(&format!("-{log}")),
        None => suffix.rsplit('.').next() == Some(&extension),
    };
    SIDECARS.iter().find(|(_, _, suffixes)| suffixes.iter().any(matches)).map(|&(_, role, _)| role)
}

/// Whether the extension of `file` shows that it is a sidecar, and so not worth opening alone.
pub fn is_sidecar(file: &Path) -> bool {
    role_of(file).is_some() && !AMBIGUOUS_EXTENSIONS.contains(&extension(file).as_str())
}

/// Whether `file` is read along with one of `others`, as a `.dbf` is with its `.shp`.
pub fn is_sidecar_among(file: &Path, others: &[impl AsRef<Path>]) -> bool {
    let is_its_main_file = |other: &Path| {
        let prefix = format!("{}.", other.with_extension("").display());
        other != file && !is_sidecar(other) && file.to_string_lossy().starts_with(&prefix)
    };
    if is_sidecar(file) || extension(file) == "xml" {
        others.iter().any(|other| is_its_main_file(other.as_ref()) && extension(other.as_ref()) != "xml")
    } else {
        others.iter().any(|other| is_part_of(other.as_ref(), file))
    }
}

/// Whether `path` names an SQLite database, such as a GeoPackage.
pub fn is_database(path: &Path) -> bool {
    DATABASES.contains(&extension(path).as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sidecar_is_known_by_its_extension_in_any_case() {
        let role = |name: &str| role_of(Path::new(name));
        assert_eq!(role("roads.DBF"), Some(SidecarRole::Content));
        assert_eq!(role("roads.qix"), Some(SidecarRole::Derived));
        assert_eq!(role("city.gpkg-wal"), Some(SidecarRole::Derived));
        assert_eq!(role("dem.tif.ovr"), Some(SidecarRole::Auxiliary));
        assert_eq!(role("roads.shp"), None);
        assert_eq!(role("roads"), None);
    }

    #[test]
    fn a_style_is_read_with_its_dataset_but_is_no_part_of_it() {
        let style = Path::new("maps/roads.qml");
        assert!(is_sidecar_among(style, &["maps/roads.shp"]));
        assert!(!is_part_of(Path::new("maps/roads.shp"), style));
        assert!(is_part_of(Path::new("maps/roads.shp"), Path::new("maps/roads.SHX")));
    }

    #[test]
    fn an_ambiguous_file_is_a_sidecar_only_beside_its_main_file() {
        assert!(is_sidecar_among(Path::new("a.dat"), &["a.dat", "a.tab"]));
        assert!(!is_sidecar_among(Path::new("a.dat"), &["a.dat", "a.hdr", "a.shp"]));
        assert!(is_sidecar_among(Path::new("a.hdr"), &["a.dat", "a.hdr"]));
        assert!(is_sidecar_among(Path::new("a.shp.xml"), &["a.shp", "a.shp.xml"]));
        assert!(!is_sidecar_among(Path::new("a.xml"), &["a.xml", "b.shp"]));
    }
}
