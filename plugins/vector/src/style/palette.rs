//! Short tables of distinct paints.

use std::cmp::Reverse;
use std::sync::Arc;

use drape_style::{Symbol, Symbology};
use rustc_hash::FxHashMap;

use super::paint::Paint;

/// If a layer has more distinct paints than this, they are quantised until it does not.
const MAX_PAINTS: usize = 4096;

/// Paints that share one index of a [`Palette`], such as a stroke and its casing.
pub struct PaletteEntry {
    /// The index of the style rule that they come from.
    pub rule: usize,
    pub paints: Vec<Paint>,
}

/// The distinct paints that one kind of draw uses, in drawing order.
///
/// Later rules come first, so that earlier rules are drawn over them. Within a rule, paints are in the order in which
/// features first use them.
pub struct Palette {
    /// The first paint of each entry.
    pub paints: Vec<Paint>,
    /// The remaining paints of each entry.
    pub extra_paints: Vec<Vec<Paint>>,
    /// The indices of the entries that each of the symbology's looks uses.
    indices_by_look: Vec<Vec<u16>>,
    symbology: Arc<Symbology>,
}

impl Palette {
    /// Collects the entries that `entries_of` returns for the symbols of each look.
    pub fn new(symbology: &Arc<Symbology>, entries_of: impl Fn(&[Symbol]) -> Vec<PaletteEntry>) -> Self {
        let mut entries = Vec::new();
        for (look, symbols) in symbology.looks.iter().enumerate() {
            entries.extend(entries_of(symbols).into_iter().map(|entry| (look, entry)));
        }
        entries.sort_by_key(|(_, entry)| Reverse(entry.rule));
        (0..=8).find_map(|bits| Self::quantised(symbology, &entries, bits)).unwrap_or_else(|| Self::empty(symbology))
    }

    fn empty(symbology: &Arc<Symbology>) -> Self {
        Self {
            paints: Vec::new(),
            extra_paints: Vec::new(),
            indices_by_look: vec![Vec::new(); symbology.looks.len()],
            symbology: symbology.clone(),
        }
    }

    /// Merges the entries that are equal after losing `bits` bits of precision. Returns `None` if too many remain.
    fn quantised(symbology: &Arc<Symbology>, entries: &[(usize, PaletteEntry)], bits: u32) -> Option<Self> {
        let mut palette = Self::empty(symbology);
        let mut index_by_key = FxHashMap::default();
        for (look, entry) in entries {
            let paints: Vec<Paint> = entry.paints.iter().map(|paint| paint.quantised(bits)).collect();
            let (&first, extra) = paints.split_first()?;
            // Equal paints of different rules stay separate to keep the drawing order, unless room is short.
            let rule = if bits == 0 { Some(entry.rule) } else { None };
            let key = (rule, bytemuck::cast_slice::<_, u32>(&paints).to_vec());
            let index = *index_by_key.entry(key).or_insert_with(|| {
                palette.paints.push(first);
                palette.extra_paints.push(extra.to_vec());
                palette.paints.len() as u16 - 1
            });
            palette.indices_by_look[*look].push(index);
            if palette.paints.len() > MAX_PAINTS {
                return None;
            }
        }
        Some(palette)
    }

    pub fn is_empty(&self) -> bool {
        self.paints.is_empty()
    }

    /// The indices of a feature's paints. Each is for a different range of distances.
    pub fn indices(&self, feature: u32) -> &[u16] {
        match self.symbology.look_of_feature.get(feature as usize) {
            Some(&look) => &self.indices_by_look[look as usize],
            None => &[],
        }
    }

    /// The index of a feature's first paint.
    pub fn first_index(&self, feature: u32) -> Option<u16> {
        self.indices(feature).first().copied()
    }

    /// The indices of a feature's paints, each with the symbol that it was made from.
    pub fn indices_with_symbols(&self, feature: u32) -> impl Iterator<Item = (u16, &Symbol)> {
        self.indices(feature).iter().filter_map(move |&index| {
            let distances = self.paints[usize::from(index)].distances();
            let symbol = self.symbology.symbols(feature).iter().find(|symbol| symbol.distances == distances)?;
            Some((index, symbol))
        })
    }

    /// Whether every feature has the same indices in both palettes, so that meshes built for one suit the other.
    pub fn has_same_indices(&self, other: &Self) -> bool {
        self.indices_by_look == other.indices_by_look
            && self.symbology.look_of_feature == other.symbology.look_of_feature
    }
}
