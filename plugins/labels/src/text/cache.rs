//! Keeps shaped text from frame to frame.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::shaping::{ShapedText, Shaper, TextFormat};
use super::system_fonts::SystemFonts;

/// The cache is emptied when it reaches this many strings.
const MAX_ENTRIES: usize = 20_000;

/// A string and its [`TextFormat`], with floats as their bits so that they can be hashed.
#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    text: Arc<str>,
    font_size: u32,
    wrap_width: Option<u32>,
    pixel_scale: u32,
}

/// Shapes each string once.
///
/// Strings are kept even if they are not drawn. Most candidate labels are measured and then find no room, and a moving
/// camera would otherwise shape them again in every frame.
pub struct TextCache {
    shaper: Shaper,
    entries: FxHashMap<CacheKey, Arc<ShapedText>>,
    /// The value of [`SystemFonts::completed_searches`] when the shaper was created.
    completed_searches: usize,
}

impl TextCache {
    pub fn new(fonts: &SystemFonts) -> Self {
        Self {
            shaper: Shaper::new(fonts.found()),
            entries: FxHashMap::default(),
            completed_searches: fonts.completed_searches(),
        }
    }

    /// Returns the layout of `text`, and asks `fonts` to search for any characters that are not built in.
    pub fn shape(&mut self, text: &Arc<str>, format: TextFormat, fonts: &mut SystemFonts) -> Arc<ShapedText> {
        if self.completed_searches != fonts.completed_searches() {
            *self = Self::new(fonts);
        }
        if self.entries.len() >= MAX_ENTRIES {
            self.entries.clear();
        }
        let key = CacheKey {
            text: text.clone(),
            font_size: format.font_size.to_bits(),
            wrap_width: format.wrap_width.map(f32::to_bits),
            pixel_scale: format.pixel_scale.to_bits(),
        };
        let shaped = self.entries.entry(key).or_insert_with(|| {
            fonts.request(text.chars());
            let mut shaped = self.shaper.shape(text, format);
            if fonts.is_searching() {
                // Leave gaps until the search ends, so that empty boxes do not flash up.
                for run in &mut shaped.runs {
                    run.glyphs.retain(|glyph| !glyph.is_missing());
                }
            }
            Arc::new(shaped)
        });
        shaped.clone()
    }
}
