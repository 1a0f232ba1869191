//! Puts the layers of a scene in order, and gives each new one a colour that stands out from those before it.

use std::path::PathBuf;

use bevy_color::{Color, Srgba};
use drape_style::{LAYER_COLOURS, rgb};

use crate::auto_style::{CONTOUR_COLOUR, LayerTitle, OUTLINE_COLOUR, StyleOrigin, WATER_WORDS};
use crate::item::{Item, Tier};

const VIOLET: Srgba = rgb(0x7b5aa6);

/// Returns all layers from the bottom up.
///
/// The scene's entries keep their order. Each `added` layer goes above the last layer of its own tier or a lower one.
/// Layers from the addresses in `imagery` go below all others, even below the scene's own images.
pub(super) fn stack(items_by_entry: Vec<Vec<Item>>, mut added: Vec<Item>, imagery: &[PathBuf]) -> Vec<Item> {
    let mut stack: Vec<Item> = Vec::new();
    for mut items in items_by_entry {
        if items.iter().all(|item| item.style_origin != StyleOrigin::User) {
            items.sort_by_key(Item::tier);
        }
        for mut item in items {
            assign_colour(&mut item, &stack);
            stack.push(item);
        }
    }

    added.sort_by_key(Item::tier);
    for mut item in added {
        assign_colour(&mut item, &stack);
        let tier = item.tier();
        let position = stack.iter().rposition(|other| other.tier() <= tier).map_or(0, |below| below + 1);
        stack.insert(position, item);
    }

    // The sort is stable, so it only moves the imagery down.
    stack.sort_by_key(|item| !imagery.contains(&item.entry.source));
    stack
}

/// Gives a layer with an automatic style the colour that its name suggests, or else the one that `others` use least.
fn assign_colour(item: &mut Item, others: &[Item]) {
    if item.style_origin == StyleOrigin::User || item.entry.style.colour.is_some() {
        return;
    }
    let title = LayerTitle::new(&item.name(), &item.entry.source);
    let [vermilion, blue, green, purple, orange, _, black] = LAYER_COLOURS;
    let choices: &[Srgba] = match item.tier() {
        Tier::Images | Tier::Grids => return,
        _ if title.contains_any(&WATER_WORDS) => &[blue],
        _ if title.contains_any(&["contour"]) => &[CONTOUR_COLOUR],
        Tier::Points => &[black, vermilion, purple],
        Tier::Lines => &[vermilion, purple, green, orange, black],
        Tier::Outlines => &[OUTLINE_COLOUR, black, vermilion],
        Tier::Coverages | Tier::Polygons => &[VIOLET, green, orange, purple],
    };
    let use_count = |colour: &Color| others.iter().filter(|other| other.entry.style.colour == Some(*colour)).count();
    item.entry.style.colour = choices.iter().copied().map(Color::from).min_by_key(use_count);
}
