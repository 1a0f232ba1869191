//! The fonts that are compiled into the program. They are the ones that egui uses for the window's panels.

use std::sync::{Arc, LazyLock};

use epaint_default_fonts::{EMOJI_ICON, NOTO_EMOJI_REGULAR, UBUNTU_LIGHT};
use fontique::Blob;
use parley::FontData;
use skrifa::charmap::Charmap;
use skrifa::{FontRef, MetadataProvider};

/// Distance from the top of a line to its baseline in the default font, as a fraction of the font size.
pub const ASCENT: f32 = 0.932;
/// Height of a line in the default font, as a fraction of the font size.
pub const LINE_HEIGHT: f32 = 1.149;

static FONT_FILES: [&[u8]; 3] = [UBUNTU_LIGHT, NOTO_EMOJI_REGULAR, EMOJI_ICON];

/// Returns the built-in fonts in order of preference. The first is the default font.
pub fn fonts() -> &'static [FontData] {
    static FONTS: LazyLock<[FontData; 3]> =
        LazyLock::new(|| FONT_FILES.map(|bytes| FontData::new(Blob::new(Arc::new(bytes)), 0)));
    &*FONTS
}

/// Returns whether `character` is visible and missing from all the built-in fonts.
pub fn lacks(character: char) -> bool {
    static CHARMAPS: LazyLock<Vec<Charmap>> = LazyLock::new(|| {
        FONT_FILES.iter().filter_map(|bytes| FontRef::new(bytes).ok()).map(|font| font.charmap()).collect()
    });
    if character.is_ascii() || character.is_control() {
        return false;
    }
    CHARMAPS.iter().all(|charmap| charmap.map(character).is_none())
}
