//! Parses colours, and has the default palettes. Those are chosen to be readable with colour blindness.

use std::sync::LazyLock;

use bevy_color::color_difference::EuclideanDistance;
use bevy_color::{Alpha, ColorToComponents, ColorToPacked, Oklaba, Oklcha, Srgba};

/// Returns the opaque colour `0xrrggbb`.
pub const fn rgb(hex: u32) -> Srgba {
    Srgba::rgb((hex >> 16) as f32 / 255.0, (hex >> 8 & 255) as f32 / 255.0, (hex & 255) as f32 / 255.0)
}

/// The base colours that layers get in turn: Okabe and Ito's palette, without its yellow, which is lost on terrain.
pub const LAYER_COLOURS: [Srgba; 7] =
    [rgb(0xd55e00), rgb(0x0072b2), rgb(0x009e73), rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), rgb(0x222222)];

/// The colours of the first twelve categories: Paul Tol's muted palette, and three colours of his light one.
const FIRST_CATEGORY_COLOURS: [Srgba; 12] = [
    rgb(0xcc6677),
    rgb(0x332288),
    rgb(0xddcc77),
    rgb(0x117733),
    rgb(0x88ccee),
    rgb(0x882255),
    rgb(0x44aa99),
    rgb(0x999933),
    rgb(0xaa4499),
    rgb(0xee8866),
    rgb(0xffaabb),
    rgb(0xbbcc33),
];

/// The colour of a feature that has no value in the attribute that it is coloured by.
pub const NO_VALUE_COLOUR: Srgba = rgb(0xbbbbbb);

/// How many categories get distinct colours. Further categories repeat them.
pub const MAX_CATEGORIES: usize = 64;

/// Returns the [`MAX_CATEGORIES`] colours that categories get in turn.
pub fn category_colours() -> &'static [Srgba] {
    static COLOURS: LazyLock<Vec<Srgba>> = LazyLock::new(extend_category_colours);
    &COLOURS
}

/// Extends the fixed palette, each time with the muted colour that is furthest in Oklab from all earlier ones.
fn extend_category_colours() -> Vec<Srgba> {
    const STEPS: u32 = 9;
    let channel = |step: u32| 0.15 + 0.1 * (step % STEPS) as f32;
    let is_muted = |colour: &Srgba| {
        let Oklcha { lightness, chroma, .. } = (*colour).into();
        (0.42..0.92).contains(&lightness) && (0.05..0.18).contains(&chroma)
    };
    let candidates: Vec<Srgba> = (0..STEPS.pow(3))
        .map(|index| Srgba::rgb(channel(index), channel(index / STEPS), channel(index / STEPS.pow(2))))
        .filter(is_muted)
        .collect();

    let mut palette = FIRST_CATEGORY_COLOURS.to_vec();
    // For each candidate, the distance to the nearest colour of the palette so far.
    let mut distances = vec![f32::MAX; candidates.len()];
    for index in 0..MAX_CATEGORIES - 1 {
        for (distance, &candidate) in distances.iter_mut().zip(&candidates) {
            *distance = distance.min(Oklaba::from(candidate).distance(&palette[index].into()));
        }
        if index + 1 == palette.len() {
            let furthest = distances.iter().zip(&candidates).max_by(|a, b| a.0.total_cmp(b.0));
            palette.extend(furthest.map(|(_, &colour)| colour));
        }
    }
    palette
}

/// Parses a CSS colour, such as `#0072b2`, `rgba(0, 114, 178, 0.5)` or `red`. `none` is transparent, as in SVG.
pub fn parse_colour(text: &str) -> Option<Srgba> {
    if text.trim().eq_ignore_ascii_case("none") {
        return Some(Srgba::NONE);
    }
    let channels = csscolorparser::parse(text).ok()?.clamp().to_array();
    channels.iter().all(|channel| channel.is_finite()).then(|| Srgba::from_f32_array(channels))
}

/// Returns `colour` as sRGB bytes with premultiplied alpha, which is how the GPU blends it.
pub fn premultiplied(colour: Srgba) -> [u8; 4] {
    let alpha = colour.alpha.clamp(0.0, 1.0);
    (colour * alpha).with_alpha(alpha).to_u8_array()
}
