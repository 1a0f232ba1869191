//! Makes the names of layers, parts and fields unique.

use std::collections::HashMap;

/// Hands out names so that none is used twice.
#[derive(Default)]
pub(crate) struct UniqueNames {
    /// Each name in use, with the last number that was appended to it. That keeps many equal names from taking
    /// quadratic time.
    last_numbers: HashMap<String, usize>,
}

impl UniqueNames {
    /// Reserves and returns `name` if it is free, and otherwise the first free one of `name (#2)`, `name (#3)` and so on.
    pub fn take(&mut self, name: &str) -> String {
        let mut candidate = name.to_owned();
        while self.last_numbers.contains_key(&candidate) {
            let number = self.last_numbers.entry(name.to_owned()).or_insert(1);
            *number += 1;
            candidate = format!("{name} (#{number})");
        }
        self.last_numbers.insert(candidate.clone(), 1);
        candidate
    }
}
