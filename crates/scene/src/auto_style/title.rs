//! Looks for telling words in the names of a layer and of its file.

use std::path::Path;

/// Words that suggest a layer of water.
pub const WATER_WORDS: [&str; 9] = ["river", "stream", "water", "lake", "flow", "hydro", "shore", "coast", "canal"];

/// Shorter words at the end of a name are taken for codes, as in `lakes_utm` or `rivers_v2`.
const MIN_WORD_LENGTH: usize = 4;

/// The name of a layer and the stem of its file, in lower case.
pub struct LayerTitle {
    names: [String; 2],
}

impl LayerTitle {
    pub fn new(layer_name: &str, address: &Path) -> Self {
        let file_stem = address.file_stem().unwrap_or_default().to_string_lossy();
        Self { names: [layer_name.to_lowercase(), file_stem.to_lowercase()] }
    }

    /// Returns whether either name contains one of `words`.
    pub fn contains_any(&self, words: &[&str]) -> bool {
        self.names.iter().any(|name| words.iter().any(|word| name.contains(word)))
    }

    /// Returns whether the last word of either name contains one of `words`.
    ///
    /// The last word says what a layer is: `salt_lake_county` is a county, and not a lake.
    pub fn last_word_contains_any(&self, words: &[&str]) -> bool {
        self.names.iter().filter_map(|name| last_word(name)).any(|last| words.iter().any(|word| last.contains(word)))
    }
}

fn last_word(name: &str) -> Option<&str> {
    name.rsplit(|letter: char| !letter.is_alphabetic()).find(|word| word.len() >= MIN_WORD_LENGTH)
}
