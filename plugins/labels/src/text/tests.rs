//! The tests of other scripts than Latin need the Noto fonts, which `scripts/setup --tests` installs.

use std::sync::Arc;

use epaint::text::FontDefinitions;
use epaint::{Color32, FontId, Fonts, TextOptions};
use skrifa::{FontRef, MetadataProvider};

use super::shaping::PositionedGlyph;
use super::{GlyphAtlas, ShapedText, SystemFonts, TextCache, TextFormat};

const FORMAT: TextFormat = TextFormat { font_size: 20.0, wrap_width: None, pixel_scale: 1.0 };

/// Shapes `text` as a later frame would, once the search for its fonts has ended.
fn shape(text: &str, format: TextFormat) -> Arc<ShapedText> {
    let mut fonts = SystemFonts::default();
    let mut cache = TextCache::new(&fonts);
    cache.shape(&text.into(), format, &mut fonts);
    if fonts.is_searching() {
        fonts.search_now();
    }
    cache.shape(&text.into(), format, &mut fonts)
}

fn glyphs(text: &ShapedText) -> impl Iterator<Item = &PositionedGlyph> {
    text.runs.iter().flat_map(|run| &run.glyphs)
}

/// Returns the X of the glyph that the font maps `character` to. `None` if shaping has replaced that glyph.
fn x_of(text: &ShapedText, character: char) -> Option<f32> {
    text.runs.iter().find_map(|run| {
        let id = FontRef::from_index(run.font.data.data(), run.font.index).unwrap().charmap().map(character)?;
        run.glyphs.iter().find(|glyph| glyph.id == id.to_u32()).map(|glyph| glyph.origin.x)
    })
}

#[test]
fn latin_greek_and_cyrillic_need_no_system_font() {
    let mut fonts = SystemFonts::default();
    let text = "Zürich · Łódź · Timișoara · Αθήνα · Київ · 45°…".into();
    let shaped = TextCache::new(&fonts).shape(&text, FORMAT, &mut fonts);
    assert!(!fonts.is_searching());
    assert_eq!(glyphs(&shaped).filter(|glyph| !glyph.is_missing()).count(), text.chars().count());
}

#[test]
fn latin_text_is_laid_out_as_in_the_panels_of_the_window() {
    let text = "Mill Race, AVENUE 7";
    for (font_size, pixel_scale) in [(11.0, 1.0), (13.0, 1.0), (13.5, 2.0), (26.0, 1.5)] {
        let mut egui_fonts = Fonts::new(TextOptions::default(), FontDefinitions::default());
        let font = FontId::proportional(font_size);
        let galley = egui_fonts.with_pixels_per_point(pixel_scale).layout_no_wrap(text.into(), font, Color32::WHITE);
        let shaped = shape(text, TextFormat { font_size, wrap_width: None, pixel_scale });
        assert!((shaped.size.x - galley.size().x).abs() < 0.5, "{} and {}", shaped.size, galley.size());
        assert!((shaped.size.y - galley.size().y).abs() < 0.05, "{} and {}", shaped.size, galley.size());

        let quads = GlyphAtlas::new(1024).quads(&shaped);
        let expected = galley.rows[0].visuals.mesh.vertices.chunks(4);
        assert_eq!(quads.len(), expected.len());
        for (quad, corners) in quads.iter().zip(expected) {
            let offset = quad.rect.min - bevy::math::vec2(corners[0].pos.x, corners[0].pos.y);
            assert!(offset.abs().max_element() * pixel_scale < 1.01, "{quad:?} is {offset} off");
        }
    }
}

#[test]
fn hebrew_runs_from_right_to_left_but_its_numbers_do_not() {
    let shaped = shape("אב ג 12", FORMAT);
    let xs = ['1', '2', 'ג', 'ב', 'א'].map(|character| x_of(&shaped, character).unwrap());
    assert!(xs.is_sorted_by(|left, right| left < right), "{xs:?}");
    assert!(xs[0] >= 0.0 && xs[4] < shaped.size.x, "{xs:?} in {}", shaped.size);
}

#[test]
fn arabic_letters_take_their_joined_forms() {
    assert!(x_of(&shape("م", FORMAT), 'م').is_some());
    let word = shape("ممم", FORMAT);
    assert_eq!(glyphs(&word).filter(|glyph| !glyph.is_missing()).count(), 3);
    assert_eq!(x_of(&word, 'م'), None);
}

#[test]
fn a_word_keeps_to_one_font_even_if_a_broad_font_has_most_of_its_letters() {
    let urdu = shape("سیالکوٹۓ", FORMAT);
    assert!(!glyphs(&urdu).any(PositionedGlyph::is_missing));
    assert_eq!(urdu.runs.len(), 1);
}

#[test]
fn a_devanagari_vowel_sign_moves_in_front_of_its_consonant() {
    let shaped = shape("कि", FORMAT);
    assert_eq!(glyphs(&shaped).count(), 2);
    assert!(x_of(&shaped, 'क').unwrap() > 2.0);
}

#[test]
fn any_number_of_scripts_show_at_once() {
    let text = "Hà Nội ירושלים عمان कटक কটক கடலூர் నగరం ಮೈಸೂರು කොළඹ นคร ວຽງ ကလေး ვანი ሐረር ភ្នំពេញ Երևան";
    let shaped = shape(text, FORMAT);
    assert!(glyphs(&shaped).count() > 60);
    assert!(!glyphs(&shaped).any(PositionedGlyph::is_missing));
}

#[test]
fn a_character_with_no_font_is_a_gap_during_its_search_and_then_an_empty_box() {
    let mut fonts = SystemFonts::default();
    let mut cache = TextCache::new(&fonts);
    // No font has this unassigned code point.
    let text = "a\u{50000}".into();
    assert_eq!(glyphs(&cache.shape(&text, FORMAT, &mut fonts)).count(), 1);
    fonts.search_now();
    let shaped = cache.shape(&text, FORMAT, &mut fonts);
    assert_eq!(glyphs(&shaped).filter(|glyph| glyph.is_missing()).count(), 1);
    let quads = GlyphAtlas::new(1024).quads(&shaped);
    assert!(quads.len() == 2 && quads[1].rect.max.x <= shaped.size.x + 1.0, "{quads:?}");
    assert!(!fonts.is_searching());
}

#[test]
fn wrapped_lines_stay_inside_their_box_in_both_directions() {
    for text in ["The upper valley of the river Aare", "העמק העליון של נהר הירדן הצפוני", &"m".repeat(30)]
    {
        let shaped = shape(text, TextFormat { wrap_width: Some(150.0), ..FORMAT });
        assert!(shaped.size.x <= 150.0 && shaped.size.y > 40.0, "{}", shaped.size);
        for quad in GlyphAtlas::new(1024).quads(&shaped) {
            assert!(quad.rect.min.min_element() > -2.0 && (quad.rect.max - shaped.size).max_element() < 2.0, "{text}");
        }
    }
}

#[test]
fn a_glyph_that_is_too_large_for_the_atlas_is_skipped() {
    let shaped = shape("W.", TextFormat { font_size: 96.0, wrap_width: None, pixel_scale: 16.0 });
    assert_eq!(GlyphAtlas::new(1024).quads(&shaped).len(), 1);
}
