//! Turns strings into textured quads.
//!
//! 1. [`Shaper`] lays a string out with `parley`, which orders right-to-left text, joins and reorders letters, and picks
//!    a font for each cluster.
//! 2. [`GlyphAtlas`] rasterises the resulting glyphs into one texture.
//!
//! Latin, Greek and Cyrillic come from a font that is compiled in, so they look the same on every machine. Reading the
//! system's font database takes too long for a frame, so the shaper that runs in frames never sees it. [`SystemFonts`]
//! searches it in a background job, only once some text needs it, and hands over the fonts that it finds.

mod atlas;
mod built_in;
mod cache;
mod shaping;
mod system_fonts;
#[cfg(test)]
mod tests;

pub use self::atlas::{GlyphAtlas, GlyphQuad};
pub use self::cache::TextCache;
pub use self::shaping::{ShapedText, TextFormat};
pub use self::system_fonts::{AttributeScan, SystemFonts, scan_attributes, search_for_fonts};

/// Returns `text` with control characters replaced by spaces, and cut short with an ellipsis after `max_chars`.
pub fn truncate_to_line(text: &str, max_chars: usize) -> String {
    let mut chars = text.chars().map(|character| if character.is_control() { ' ' } else { character });
    let mut line: String = chars.by_ref().take(max_chars).collect();
    if chars.next().is_some() {
        line.push('…');
    }
    line
}
