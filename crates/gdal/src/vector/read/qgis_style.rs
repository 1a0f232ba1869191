//! Finds the style that QGIS keeps for a layer.

use std::io::Read;
use std::path::{Path, PathBuf};

use drape_data::source::PartKind;
use drape_data::without_secrets;
use gdal::GdalOpenFlags;

use crate::contents::Contents;
use crate::error::Cause;
use crate::vector::database::{holds_name, query};
use crate::{address, encoding, library};

const MOST_BYTES: u64 = 64 << 20;

/// A style as QGIS wrote it.
pub struct QgisStyle {
    /// Where it is, for people.
    pub origin: String,
    /// Its XML.
    pub text: Result<String, Cause>,
}

fn read_file(file: &Path) -> Result<String, Cause> {
    let mut bytes = Vec::new();
    address::reader(file)?.take(MOST_BYTES).read_to_end(&mut bytes)?;
    encoding::decode_xml(&bytes, None, &mut Vec::new())
}

fn beside(dataset: &Path) -> Option<QgisStyle> {
    let file = address::find_sidecar(dataset, "qml")?;
    let shown = without_secrets(&file.to_string_lossy());
    Some(QgisStyle { origin: Path::new(&shown).file_name()?.to_string_lossy().into_owned(), text: read_file(&file) })
}

/// The default one, or else the last.
fn in_table(dataset: &Path, layer: &str) -> Option<QgisStyle> {
    if !["gpkg", "sqlite"].contains(&address::format_extension(dataset).as_str()) {
        return None;
    }
    let statement = format!(
        "SELECT styleQML FROM layer_styles WHERE {} AND styleQML <> '' \
         ORDER BY useAsDefault DESC, rowid DESC LIMIT 1",
        holds_name("f_table_name", layer)
    );
    let text = query(&crate::dataset::open(dataset, GdalOpenFlags::GDAL_OF_VECTOR).ok()?, &statement).ok()?.pop()?;
    Some(QgisStyle { origin: "its table layer_styles".into(), text: Ok(text) })
}

/// The datasets at `source` that may hold `layer`. In an archive, a file of its name is the one.
fn datasets(source: &Path, layer: &str) -> Vec<PathBuf> {
    let contents = address::is_archive(source).then(|| Contents::find(source).ok()).flatten().unwrap_or_default();
    let members: Vec<PathBuf> = contents.of_kind(PartKind::Vector).map(|part| part.address.clone()).collect();
    let is_namesake = |member: &&PathBuf| member.with_extension("").ends_with(layer);
    match members.iter().find(is_namesake) {
        Some(namesake) => vec![namesake.clone(), source.to_owned()],
        None => {
            let has_layers = |member: &PathBuf| members.len() == 1 || address::format_extension(member) == "gpkg";
            members.iter().filter(|&member| has_layers(member)).cloned().chain([source.to_owned()]).collect()
        }
    }
}

/// The style of one layer of a file: from its `layer_styles`, or else from a `.qml` of the file's name.
pub fn qgis_style(source: &Path, layer: &str) -> Option<QgisStyle> {
    library::start();
    library::quietly(|| datasets(source, layer).iter().find_map(|own| in_table(own, layer).or_else(|| beside(own))))
}
