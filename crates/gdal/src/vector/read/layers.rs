//! Lists the layers of a file under the names by which users choose them.

use std::collections::HashMap;
use std::path::Path;

use gdal::vector::LayerAccess;

use super::source::{Format, Source};
use crate::address;
use crate::error::Cause;
use crate::names::UniqueNames;

/// Where a layer is among the sources of one file.
#[derive(Clone)]
pub(crate) struct LayerLocation {
    /// The index of the source.
    pub source: usize,
    /// The index of the layer in that source's dataset.
    pub index: usize,
    /// A name that is unique in the file.
    pub name: String,
}

/// Lists the layers of `sources`, which were opened from `file`. If layers in an archive share a name, each is called
/// after the path of its member.
pub(crate) fn list_layers(sources: &[Source], file: &Path) -> Vec<LayerLocation> {
    let mut layers = Vec::new();
    for (source_index, source) in sources.iter().enumerate() {
        for (index, layer) in source.dataset.layers().enumerate() {
            let mut name = layer.name();
            // GDAL may name a remote layer after its URL, whose query can hold a key.
            if let Some(query_start) = name.find('?')
                && address::is_remote(&source.address)
            {
                name.truncate(query_start);
            }
            // GDAL lists the vertices of a GPX file's tracks and routes again, as layers of points.
            if source.format != Format::Gpx || !name.ends_with("_points") {
                layers.push(LayerLocation { source: source_index, index, name });
            }
        }
    }

    let mut name_counts: HashMap<String, usize> = HashMap::new();
    for layer in &layers {
        *name_counts.entry(layer.name.clone()).or_default() += 1;
    }
    let mut names = UniqueNames::default();
    for layer in &mut layers {
        if sources.len() > 1 && name_counts[&layer.name] > 1 {
            let address = &sources[layer.source].address;
            let mut member = address.strip_prefix(file).unwrap_or(address).with_extension("");
            if address::stem(address) != layer.name {
                member.push(&layer.name);
            }
            layer.name = member.display().to_string();
        }
        layer.name = names.take(&layer.name);
    }
    layers
}

/// The layer called `wanted`, or all layers if that is `None`.
///
/// An exact match comes first, then one in another case, and last a layer that [`list_layers`] hides.
pub(crate) fn choose_layers(
    sources: &[Source],
    file: &Path,
    wanted: Option<&str>,
) -> Result<Vec<LayerLocation>, Cause> {
    let layers = list_layers(sources, file);
    let Some(wanted) = wanted else { return Ok(layers) };
    let exact_match = layers.iter().find(|layer| layer.name == wanted);
    if let Some(layer) = exact_match.or_else(|| layers.iter().find(|layer| layer.name.eq_ignore_ascii_case(wanted))) {
        return Ok(vec![layer.clone()]);
    }
    for (source, Source { dataset, .. }) in sources.iter().enumerate() {
        if let Some(index) = dataset.layers().position(|layer| layer.name().eq_ignore_ascii_case(wanted)) {
            return Ok(vec![LayerLocation { source, index, name: wanted.to_owned() }]);
        }
    }
    let names: Vec<&str> = layers.iter().map(|layer| layer.name.as_str()).collect();
    Err(format!("has no layer `{wanted}`; it has {}", names.join(", ")).into())
}
