//! The system's fonts, for the scripts in the layers' text that the built-in one lacks.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;

use bevy::prelude::*;
use drape_data::{Features, Value};
use drape_render::{Activity, Job, Shared};
use drape_vector::lod::Layer;
use epaint::text::{FontData, FontDefinitions, FontFamily};

use crate::Decorations;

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
pub struct SystemFonts(Vec<SystemFont>);

pub struct SystemFont {
    path: PathBuf,
    data: Arc<FontData>,
}

impl SystemFonts {
    /// How many there are. It only grows.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The built-in fonts, with these to fall back on.
    pub fn definitions(&self) -> FontDefinitions {
        let mut definitions = FontDefinitions::default();
        for SystemFont { path, data } in &self.0 {
            let name = path.to_string_lossy().into_owned();
            definitions.families.entry(FontFamily::Proportional).or_default().push(name.clone());
            definitions.font_data.insert(name, data.clone());
        }
        definitions
    }

    fn paths(&self) -> Vec<PathBuf> {
        self.0.iter().map(|font| font.path.clone()).collect()
    }

    fn add(&mut self, found: Vec<SystemFont>) {
        for font in found {
            if self.count() < MOST_FONTS && self.0.iter().all(|other| other.path != font.path) {
                self.0.push(font);
            }
        }
    }
}

/// The search for the fonts of one layer's text.
#[derive(Component, Default)]
pub struct FontSearch(Job<Shared<Features>, Vec<SystemFont>>);

/// Latin, Greek, Cyrillic and punctuation are built in.
fn script(letter: char) -> Option<u32> {
    match u32::from(letter) {
        ..0x180 | 0x370..0x500 | 0x2000..0x2070 => None,
        0x3400..0xA000 => Some(0x3400),
        0xAC00..0xD800 => Some(0xAC00),
        other => Some(other & !0x7F),
    }
}

/// One letter of each script in some text.
#[derive(Default)]
struct Samples(BTreeMap<u32, char>);

impl Samples {
    fn add(&mut self, text: &str) {
        self.0.extend(text.chars().filter_map(|letter| Some((script(letter)?, letter))));
    }

    fn of_layer(layer: &Features) -> Self {
        let mut samples = Self::default();
        for column in &layer.columns {
            samples.add(&column.name);
            if column.value_types().has_other_letters {
                column.for_each(|_, value| {
                    if let Value::Text(text) = value {
                        samples.add(text);
                    }
                });
            }
        }
        samples
    }
}

fn search(Samples(samples): Samples, known: &[PathBuf]) -> Vec<SystemFont> {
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
    let read = |path: PathBuf| {
        let bytes = std::fs::read(&path).ok().filter(is_open_type)?;
        Some(SystemFont { path, data: Arc::new(FontData::from_owned(bytes)) })
    };
    paths.into_iter().filter_map(read).take(MOST_FONTS.saturating_sub(known.len())).collect()
}

pub fn find(
    mut layers: Query<(&Layer, &mut FontSearch)>,
    decorations: Query<&Decorations>,
    mut fonts: ResMut<SystemFonts>,
    mut activity: ResMut<Activity>,
    mut title_search: Local<Job<String, Vec<SystemFont>>>,
) {
    for (layer, mut searching) in layers.iter_mut().filter(|(layer, _)| !layer.features().columns.is_empty()) {
        let known = fonts.paths();
        let work = move |features: Shared<Features>| search(Samples::of_layer(&features), &known);
        if let Some(found) = searching.0.run(&mut activity, "Finding fonts", layer.features().clone(), work) {
            fonts.add(found);
        }
    }
    let titles: String = decorations.iter().filter_map(|own| own.title.as_deref()).collect();
    if !titles.is_ascii() {
        let known = fonts.paths();
        let work = move |titles: String| {
            let mut samples = Samples::default();
            samples.add(&titles);
            search(samples, &known)
        };
        if let Some(found) = title_search.run(&mut activity, "Finding fonts", titles, work) {
            fonts.add(found);
        }
    }
}
