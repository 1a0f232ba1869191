//! Gives each part of a converted KML placemark its own altitude mode again.
//!
//! GDAL's driver gives all parts of a row the mode in the field `altitudeMode`. A row whose parts differ lists their
//! modes in [`PART_MODES_FIELD`], which the driver writes as data. So the written file is corrected from that data.

use std::path::Path;

use drape_data::xml::{self, Element};

use crate::address::extension;
use crate::archive::{ArchiveCopy, Change};
use crate::error::Cause;
use crate::kml::Placemark;
use crate::vector::changes::Splices;
use crate::vector::read::part_modes::{EXTRUDE_SUFFIX, PART_MODES_FIELD};

const STANDARD_MODES: [&str; 3] = ["clampToGround", "relativeToGround", "absolute"];
/// The modes that exist only in Google's extension of KML.
const SEA_FLOOR_MODES: [&str; 2] = ["clampToSeaFloor", "relativeToSeaFloor"];
const EXTENSION_NAMESPACE: &str = "http://www.google.com/kml/ext/2.2";

/// Corrects the KML or KMZ file that GDAL has just written to `path`.
pub(super) fn restore_part_modes(path: &Path) -> Result<(), Cause> {
    if extension(path) != "kmz" {
        return Ok(std::fs::write(path, with_part_modes(&std::fs::read(path)?)?)?);
    }
    // `ArchiveCopy` reads the whole archive into memory first, so it can write over it.
    let mut copy = ArchiveCopy::new(path, path)?;
    copy.members(|name, read| {
        Ok(if extension(name) == "kml" {
            Change::Replace(with_part_modes(&read()?)?.into_bytes())
        } else {
            Change::Keep
        })
    })?;
    copy.finish_with(path, &[])
}

fn with_part_modes(document: &[u8]) -> Result<String, Cause> {
    let text = String::from_utf8_lossy(document);
    let root = xml::parse(&text)?;
    let mut splices = Splices::new(&text);
    let is_list_of_modes = |data: &&Element| data.attribute("name").as_deref() == Some(PART_MODES_FIELD);
    for element in root.descendants().filter(|element| element.name == "Placemark") {
        let Some(data) = element.descendants().find(is_list_of_modes) else { continue };
        let list = data.child("value").unwrap_or(data).text();
        let parts = Placemark::new(element).parts;
        if list.split(',').count() != parts.len() {
            continue;
        }
        for (part, mode) in parts.iter().zip(list.split(',')) {
            if let Some(inner) = content_with_mode(part.element, mode) {
                splices.replace(part.element.inner, inner);
            }
        }
    }
    Ok(splices.finish())
}

/// The content of `geometry` with the settings for `mode`, which is an item of the list. Returns `None` for an unknown
/// mode.
fn content_with_mode(geometry: &Element, mode: &str) -> Option<String> {
    let altitude_mode = mode.trim_end_matches(EXTRUDE_SUFFIX);
    let mode_element = if STANDARD_MODES.contains(&altitude_mode) {
        format!("<altitudeMode>{altitude_mode}</altitudeMode>")
    } else if SEA_FLOOR_MODES.contains(&altitude_mode) {
        format!("<gx:altitudeMode xmlns:gx=\"{EXTENSION_NAMESPACE}\">{altitude_mode}</gx:altitudeMode>")
    } else {
        return None;
    };
    // KML's schema has the three settings first, in this order.
    let extrude = u8::from(mode.ends_with(EXTRUDE_SUFFIX));
    let tessellate = geometry.child("tessellate").map_or("", |element| element.outer);
    let is_setting = |child: &Element| ["extrude", "tessellate", "altitudeMode"].contains(&child.name);
    let rest = geometry.rewritten_children(|child| (!is_setting(child)).then(|| child.outer.to_owned()));
    Some(format!("<extrude>{extrude}</extrude>{tessellate}{mode_element}{rest}"))
}
