//! The system's fonts, for the scripts in the layers' text that the built-in one lacks.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use bevy::prelude::*;
use bevy_egui::egui::epaint::text;
use bevy_egui::egui::{self};
use drape_gis::{Features, Value};
use drape_lod::Layer;
use drape_view::{Activity, Job, Shared};

const MOST_FONTS: usize = 6;
const MOST_LOOKUPS: usize = 24;
/// For systems with no fontconfig.
const BROAD_FONTS: [&str; 3] = [
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "C:/Windows/Fonts/msyh.ttc",
    "C:/Windows/Fonts/segoeui.ttf",
];

/// The fonts found so far.
#[derive(Resource, Default)]
pub struct SystemFonts {
    job: Job<(Vec<Shared<Features>>, Vec<PathBuf>), Vec<(PathBuf, Vec<u8>)>>,
    found: Vec<(PathBuf, Vec<u8>)>,
}

impl SystemFonts {
    /// Gives `context` those after the first `installed`, as fallbacks.
    pub fn install(&self, context: &egui::Context, installed: &mut usize) {
        for (path, bytes) in &self.found[std::mem::replace(installed, self.found.len())..] {
            let family =
                text::InsertFontFamily { family: egui::FontFamily::Proportional, priority: text::FontPriority::Lowest };
            context.add_font(text::FontInsert::new(
                &path.to_string_lossy(),
                egui::FontData::from_owned(bytes.clone()),
                vec![family],
            ));
        }
    }
}

/// Latin, Greek, Cyrillic and punctuation are built in.
fn script(letter: char) -> Option<u32> {
    match u32::from(letter) {
        ..0x180 | 0x370..0x500 | 0x2000..0x2070 => None,
        0x3400..0xA000 => Some(0x3400),
        0xAC00..0xD800 => Some(0xAC00),
        other => Some(other & !0x7F),
    }
}

fn search((layers, known): (Vec<Shared<Features>>, Vec<PathBuf>)) -> Vec<(PathBuf, Vec<u8>)> {
    let columns = || layers.iter().flat_map(|layer| &layer.columns);
    let values = columns()
        .flat_map(|column| &column.values)
        .filter_map(|value| if let Value::Text(text) = value { Some(&**text) } else { None });
    let letters =
        values.chain(columns().map(|column| &*column.name)).filter(|text| !text.is_ascii()).flat_map(str::chars);
    let mut samples = BTreeMap::new();
    samples.extend(letters.filter_map(|letter| Some((script(letter)?, letter))));
    let font_for = |letter: char| {
        let pattern = format!("sans-serif:scalable=true:charset={:x}", u32::from(letter));
        match Command::new("fc-match").args(["-f", "%{file}", &pattern]).stdin(Stdio::null()).output() {
            Ok(answer) => vec![PathBuf::from(String::from_utf8_lossy(&answer.stdout).into_owned())],
            Err(_) => BROAD_FONTS.map(PathBuf::from).into(),
        }
    };
    let mut paths: Vec<_> =
        samples.into_values().take(MOST_LOOKUPS).flat_map(font_for).filter(|path| !known.contains(path)).collect();
    paths.sort();
    paths.dedup();
    let is_open_type =
        |bytes: &Vec<u8>| [b"\0\x01\0\0", b"OTTO", b"ttcf"].iter().any(|magic| bytes.starts_with(*magic));
    let fonts =
        paths.into_iter().filter_map(|path| std::fs::read(&path).ok().filter(is_open_type).map(|bytes| (path, bytes)));
    fonts.take(MOST_FONTS.saturating_sub(known.len())).collect()
}

pub fn find(layers: Query<&Layer>, mut fonts: ResMut<SystemFonts>, mut activity: ResMut<Activity>) {
    let input = (
        layers.iter().map(|layer| layer.features().clone()).collect(),
        fonts.found.iter().map(|font| font.0.clone()).collect(),
    );
    let found = fonts.job.run(&mut activity, "Finding fonts", input, search);
    fonts.found.extend(found.into_iter().flatten());
}
