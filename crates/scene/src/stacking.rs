//! The order of a scene's layers, from the bottom up.

use std::path::PathBuf;

use crate::Item;
use crate::draft::layer_colour;
use crate::item::Origin;

/// Gives a layer with no style of its own a colour that suits it beside `others`.
fn coloured(mut item: Item, others: &[Item]) -> Item {
    if item.origin != Origin::Own && item.entry.style.colour.is_none() {
        item.entry.style.colour = layer_colour(&item, others);
    }
    item
}

/// Puts layers in order, and gives those that are new their colours.
///
/// The scene's entries keep their order. Each `added` layer goes over the last of its tier or of a lower one. Those
/// from the sources of `imagery` go under all else, even under the scene's own images.
pub fn stacked(of_entries: Vec<Vec<Item>>, mut added: Vec<Item>, imagery: &[PathBuf]) -> Vec<Item> {
    let mut items: Vec<Item> = Vec::new();
    for mut of_entry in of_entries {
        if of_entry.iter().all(|item| item.origin != Origin::Own) {
            of_entry.sort_by_key(Item::tier);
        }
        for item in of_entry {
            items.push(coloured(item, &items));
        }
    }
    added.sort_by_key(Item::tier);
    for item in added {
        let under = items.iter().rposition(|other| other.tier() <= item.tier());
        items.insert(under.map_or(0, |under| under + 1), coloured(item, &items));
    }
    let (mut bottom, rest): (Vec<_>, Vec<_>) = items.into_iter().partition(|item| imagery.contains(&item.entry.source));
    bottom.extend(rest);
    bottom
}
