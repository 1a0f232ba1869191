//! Colours as people write them, and palettes that are safe for the colour-blind.

use std::sync::LazyLock;

use bevy_color::color_difference::EuclideanDistance;
use bevy_color::palettes::basic;
use bevy_color::{Alpha, ColorToPacked, Oklaba, Oklcha, Srgba};

/// A colour from `0xrrggbb`.
pub const fn rgb(hex: u32) -> Srgba {
    Srgba::rgb((hex >> 16) as f32 / 255.0, (hex >> 8 & 255) as f32 / 255.0, (hex & 255) as f32 / 255.0)
}

/// Okabe and Ito's palette, less its yellow, which is lost on terrain.
pub const LAYER_COLOURS: [Srgba; 7] =
    [rgb(0xd55e00), rgb(0x0072b2), rgb(0x009e73), rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), rgb(0x222222)];

/// Paul Tol's muted palette, and three of his light one.
const CATEGORIES: [Srgba; 12] = [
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

/// For a feature that has no value.
pub(super) const UNKNOWN: Srgba = rgb(0xbbbbbb);

/// So many categories each have a colour of their own.
pub const MOST_CATEGORIES: usize = 64;

/// The colours of categories. Each after the twelfth is the soft colour that looks least like those before it.
pub(super) fn categories() -> &'static [Srgba] {
    static ALL: LazyLock<Vec<Srgba>> = LazyLock::new(|| {
        let channel = |step: u32| 0.15 + 0.1 * (step % 9) as f32;
        let grid = (0..729).map(|index| Srgba::rgb(channel(index), channel(index / 9), channel(index / 81)));
        let is_soft = |colour: &Srgba| {
            let Oklcha { lightness, chroma, .. } = (*colour).into();
            (0.42..0.92).contains(&lightness) && (0.05..0.18).contains(&chroma)
        };
        let (candidates, mut chosen): (Vec<Srgba>, _) = (grid.filter(is_soft).collect(), CATEGORIES.to_vec());
        let mut clearances = vec![f32::MAX; candidates.len()];
        for last in 0..MOST_CATEGORIES - 1 {
            for (clearance, &candidate) in clearances.iter_mut().zip(&candidates) {
                *clearance = clearance.min(Oklaba::from(candidate).distance(&chosen[last].into()));
            }
            if last + 1 == chosen.len() {
                let clearest = clearances.iter().zip(&candidates).max_by(|a, b| a.0.total_cmp(b.0));
                chosen.extend(clearest.map(|(_, &colour)| colour));
            }
        }
        chosen
    });
    &ALL
}

/// Reads `#rgb`, `#rrggbb`, `#rrggbbaa`, `rgb(r, g, b)`, `rgba(r, g, b, a)`, `none`, or a plain name such as `red`.
pub fn parse_colour(text: &str) -> Option<Srgba> {
    let text = text.trim().to_lowercase();
    if let Some(list) = text.strip_prefix("rgba(").or(text.strip_prefix("rgb(")).and_then(|rest| rest.strip_suffix(')'))
    {
        let numbers = list.split(',').map(|number| number.trim().parse::<f32>().ok().filter(|n| n.is_finite()));
        let numbers: Vec<f32> = numbers.collect::<Option<_>>()?;
        let (&[r, g, b], alpha) = numbers.split_first_chunk()?;
        return Some(Srgba::new(r / 255.0, g / 255.0, b / 255.0, alpha.first().copied().unwrap_or(1.0)));
    }
    Some(match text.as_str() {
        "none" | "transparent" => Srgba::NONE,
        "black" => basic::BLACK,
        "white" => basic::WHITE,
        "grey" | "gray" => basic::GRAY,
        "red" => basic::RED,
        "green" => basic::GREEN,
        "blue" => basic::BLUE,
        "yellow" => basic::YELLOW,
        "purple" => basic::PURPLE,
        "cyan" => basic::AQUA,
        "magenta" => basic::FUCHSIA,
        "orange" => rgb(0xffa500),
        "brown" => rgb(0xa52a2a),
        hex => Srgba::hex(Some(hex).filter(|hex| hex.is_ascii())?).ok()?,
    })
}

/// A colour as a scene file has it.
pub(super) mod written {
    use bevy_color::Color;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(colour: &Option<Color>, serializer: S) -> Result<S::Ok, S::Error> {
        colour.map(|colour| colour.to_srgba().to_hex().to_lowercase()).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Color>, D::Error> {
        let text = String::deserialize(deserializer)?;
        let fault = || D::Error::custom(format!("`{text}` is not a colour; write it like \"#0072b2\" or \"none\""));
        Ok(Some(super::parse_colour(&text).ok_or_else(fault)?.into()))
    }
}

/// A colour as the GPU blends it.
pub fn premultiplied(colour: Srgba) -> [u8; 4] {
    let alpha = colour.alpha.clamp(0.0, 1.0);
    (colour * alpha).with_alpha(alpha).to_u8_array()
}
