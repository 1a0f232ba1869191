//! A new layer's own colour.

use bevy::prelude::*;
use drape_style::{LAYER_COLOURS, rgb};

use super::Title;
use crate::item::{Item, Tier};

pub const WATER_WORDS: [&str; 9] = ["river", "stream", "water", "lake", "flow", "hydro", "shore", "coast", "canal"];
pub const CONTOUR_COLOUR: Srgba = rgb(0x8c5a2b);
pub const OUTLINE_COLOUR: Srgba = rgb(0x6b2f7a);
const VIOLET: Srgba = rgb(0x7b5aa6);

/// The one that its name calls for, or else the one that `others` use least. An image has none.
pub fn layer_colour(item: &Item, others: &[Item]) -> Option<Color> {
    let title = Title::new(&item.name(), &item.entry.source);
    let [vermilion, blue, green, purple, orange, _, black] = LAYER_COLOURS;
    let choices: &[Srgba] = match item.tier() {
        Tier::Images | Tier::Grids => &[],
        _ if title.has(&WATER_WORDS) => &[blue],
        _ if title.has(&["contour"]) => &[CONTOUR_COLOUR],
        Tier::Points => &[black, vermilion, purple],
        Tier::Lines => &[vermilion, purple, green, orange, black],
        Tier::Outlines => &[OUTLINE_COLOUR, black, vermilion],
        Tier::Coverages | Tier::Polygons => &[VIOLET, green, orange, purple],
    };
    let uses = |colour: &Color| others.iter().filter(|other| other.entry.style.colour == Some(*colour)).count();
    choices.iter().map(|&colour| Color::from(colour)).min_by_key(uses)
}
