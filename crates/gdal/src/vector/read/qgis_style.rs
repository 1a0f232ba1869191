//! Finds the style that QGIS has saved for a layer.

use std::io::Read;
use std::path::{Path, PathBuf};

use drape_data::source::PartKind;
use drape_data::without_secrets;
use gdal::GdalOpenFlags;

use crate::contents::Contents;
use crate::error::Cause;
use crate::vector::database::{STYLES_TABLE, name_equals, query};
use crate::{address, dataset, encoding, library};

/// How much of a `.qml` file is read.
const MAX_QML_BYTES: u64 = 64 << 20;

/// A style as QGIS wrote it.
pub struct QgisStyle {
    /// Where the style was found, in words for a message.
    pub origin: String,
    /// The XML of the style, or the reason why it could not be read.
    pub text: Result<String, Cause>,
}

/// Finds the style of `layer` in the file `source`: in its table `layer_styles`, or else in a `.qml` beside it.
pub fn qgis_style(source: &Path, layer: &str) -> Option<QgisStyle> {
    library::start();
    library::quietly(|| {
        let datasets = candidate_datasets(source, layer);
        datasets.iter().find_map(|dataset| style_in_database(dataset, layer).or_else(|| style_in_sidecar(dataset)))
    })
}

/// The datasets that may hold `layer`, the likeliest first. They are `source` itself, and some members if it is an
/// archive.
fn candidate_datasets(source: &Path, layer: &str) -> Vec<PathBuf> {
    let mut members: Vec<PathBuf> = Vec::new();
    if address::is_archive(source)
        && let Ok(contents) = Contents::find(source)
    {
        members.extend(contents.of_kind(PartKind::Vector).map(|part| part.address.clone()));
    }
    if let Some(named_like_layer) = members.iter().find(|member| member.with_extension("").ends_with(layer)) {
        members = vec![named_like_layer.clone()];
    } else if members.len() > 1 {
        members.retain(|member| address::format_extension(member) == "gpkg");
    }
    members.push(source.to_owned());
    members
}

/// The layer's default style, or else the one that was saved last.
fn style_in_database(dataset: &Path, layer: &str) -> Option<QgisStyle> {
    if !["gpkg", "sqlite"].contains(&address::format_extension(dataset).as_str()) {
        return None;
    }
    let statement = format!(
        "SELECT styleQML FROM {STYLES_TABLE} WHERE {} AND styleQML <> '' \
         ORDER BY useAsDefault DESC, rowid DESC LIMIT 1",
        name_equals("f_table_name", layer)
    );
    let database = dataset::open(dataset, GdalOpenFlags::GDAL_OF_VECTOR).ok()?;
    let text = query(&database, &statement).ok()?.pop()?;
    Some(QgisStyle { origin: format!("its table {STYLES_TABLE}"), text: Ok(text) })
}

fn style_in_sidecar(dataset: &Path) -> Option<QgisStyle> {
    let file = address::find_sidecar(dataset, "qml")?;
    let shown_path = without_secrets(&file.to_string_lossy());
    let origin = Path::new(&shown_path).file_name()?.to_string_lossy().into_owned();
    Some(QgisStyle { origin, text: read_qml(&file) })
}

fn read_qml(file: &Path) -> Result<String, Cause> {
    let mut bytes = Vec::new();
    address::reader(file)?.take(MAX_QML_BYTES).read_to_end(&mut bytes)?;
    encoding::decode_xml(&bytes, None, &mut Vec::new())
}
