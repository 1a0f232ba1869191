//! Finds installed fonts for the characters that the built-in fonts lack.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::{Features, Value};
use drape_render::{Activity, Job, JobHandle, JobSpec, Shared};
use drape_vector::Layer;
use epaint::text::{FontDefinitions, FontFamily};
use parley::FontData;
use rustc_hash::FxHashSet;
use skrifa::{FontRef, MetadataProvider};

use super::built_in;
use super::shaping::{PositionedGlyph, Shaper, TextFormat};

const JOB_LABEL: &str = "Finding fonts";
/// How many characters a search shapes at a time.
const SAMPLE_CHARS: usize = 256;

/// The installed fonts that have been found for the text of layers, legends and titles.
///
/// It stays empty, and the system's font database is never opened, while the built-in fonts cover all that text.
#[derive(Resource, Default)]
pub struct SystemFonts {
    /// The fonts found so far, in order of preference.
    found: Vec<FontData>,
    /// Every character that has been queued, whether or not a font was found for it.
    requested: FxHashSet<char>,
    /// Characters that wait for the next search.
    queued: Vec<char>,
    /// The shaper that has the system's font database. A running search borrows it.
    searcher: Option<Shaper>,
    search: Option<JobHandle<SearchResult>>,
    completed_searches: usize,
}

struct SearchResult {
    searcher: Shaper,
    fonts: Vec<FontData>,
}

impl SystemFonts {
    /// Returns how many fonts have been found. The number never falls, so a change means that there are new ones.
    pub fn count(&self) -> usize {
        self.found.len()
    }

    /// Returns egui's default fonts, with copies of the fonts found so far as fallbacks.
    pub fn definitions(&self) -> FontDefinitions {
        let mut definitions = FontDefinitions::default();
        for (number, font) in self.found.iter().enumerate() {
            let name = format!("system font {number}");
            let mut copy = epaint::text::FontData::from_owned(font.data.data().to_vec());
            copy.index = font.index;
            definitions.families.entry(FontFamily::Proportional).or_default().push(name.clone());
            definitions.font_data.insert(name, Arc::new(copy));
        }
        definitions
    }

    pub(super) fn found(&self) -> &[FontData] {
        &self.found
    }

    pub(super) fn completed_searches(&self) -> usize {
        self.completed_searches
    }

    pub(super) fn is_searching(&self) -> bool {
        self.search.is_some() || !self.queued.is_empty()
    }

    /// Queues a search for those of `characters` that are neither built in nor requested already.
    pub(super) fn request(&mut self, characters: impl IntoIterator<Item = char>) {
        for character in characters {
            if built_in::lacks(character) && self.requested.insert(character) {
                self.queued.push(character);
            }
        }
    }

    /// Takes the queued characters, and returns the work of searching for them.
    fn begin_search(&mut self) -> impl FnOnce() -> SearchResult + Send + use<> {
        let characters = std::mem::take(&mut self.queued);
        let searcher = self.searcher.take();
        move || {
            let mut searcher = searcher.unwrap_or_else(Shaper::with_system_fonts);
            let fonts = find_fonts(&mut searcher, characters);
            SearchResult { searcher, fonts }
        }
    }

    fn finish_search(&mut self, result: SearchResult) {
        for font in result.fonts {
            if !self.found.contains(&font) {
                self.found.push(font);
            }
        }
        // The order must not depend on which search ended first. Small files come first, as they tend to cover one
        // script in full. A broad font that lacks one letter of a word would split it, and break its joins.
        self.found.sort_by_key(|font| (font.data.len(), font.index));
        self.searcher = Some(result.searcher);
        self.search = None;
        self.completed_searches += 1;
    }

    /// Runs the queued search on this thread.
    #[cfg(test)]
    pub(super) fn search_now(&mut self) {
        let result = self.begin_search()();
        self.finish_search(result);
    }
}

/// Returns the system fonts that `searcher` picks for `characters`.
fn find_fonts(searcher: &mut Shaper, mut characters: Vec<char>) -> Vec<FontData> {
    let format = TextFormat { font_size: 12.0, wrap_width: None, pixel_scale: 1.0 };
    characters.sort_unstable();
    let mut fonts = Vec::new();
    for chunk in characters.chunks(SAMPLE_CHARS) {
        // The spaces keep unrelated characters from merging into a cluster that no single font covers.
        let sample: String = chunk.iter().flat_map(|&character| [' ', character]).collect();
        for run in searcher.shape(&sample, format).runs {
            let is_known = built_in::fonts().contains(&run.font) || fonts.contains(&run.font);
            if !is_known && !run.glyphs.iter().all(PositionedGlyph::is_missing) && has_outlines(&run.font) {
                fonts.push(run.font);
            }
        }
    }
    fonts
}

/// Returns whether `font` can be drawn. A font of bitmaps, such as one of colour emoji, cannot.
fn has_outlines(font: &FontData) -> bool {
    FontRef::from_index(font.data.data(), font.index).is_ok_and(|font| font.outline_glyphs().format().is_some())
}

/// Collects the result of a search, and starts the next. Runs after all text of the frame has been shaped.
pub fn search_for_fonts(mut fonts: ResMut<SystemFonts>, mut activity: ResMut<Activity>) {
    if !fonts.is_searching() {
        return;
    }
    // Even if the search ends now, this frame's text was shaped without its fonts.
    activity.report(JOB_LABEL);
    if let Some(result) = fonts.search.as_mut().and_then(|search| search.poll(&mut activity)) {
        fonts.finish_search(result);
    }
    if fonts.search.is_none() && !fonts.queued.is_empty() {
        let search = fonts.begin_search();
        fonts.search = Some(activity.jobs().spawn(JobSpec::io(JOB_LABEL), move |_| search()));
    }
}

/// The job that collects the characters in a layer's attributes that the built-in fonts lack.
#[derive(Component, Default)]
pub struct AttributeScan(Job<Shared<Features>, FxHashSet<char>>);

/// Requests fonts for all attributes of each layer, and not only for the labels in view.
///
/// The window shows attributes in its tables too, and a film should not change fonts as new labels come into view.
pub fn scan_attributes(
    mut layers: Query<(&Layer, &mut AttributeScan)>,
    mut fonts: ResMut<SystemFonts>,
    mut activity: ResMut<Activity>,
) {
    for (layer, mut scan) in &mut layers {
        if layer.features().columns.is_empty() {
            continue;
        }
        let work = |features: Shared<Features>| characters_needing_fonts(&features);
        if let Some(characters) = scan.0.run(&mut activity, JOB_LABEL, layer.features().clone(), work) {
            fonts.request(characters);
        }
    }
}

fn characters_needing_fonts(features: &Features) -> FxHashSet<char> {
    let mut characters = FxHashSet::default();
    let mut add = |text: &str| characters.extend(text.chars().filter(|character| !character.is_ascii()));
    for column in &features.columns {
        add(&column.name);
        if column.value_types().has_other_letters {
            column.for_each(|_, value| {
                if let Value::Text(text) = value {
                    add(text);
                }
            });
        }
    }
    characters.retain(|&character| built_in::lacks(character));
    characters
}
