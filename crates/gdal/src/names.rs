//! Keeps the names of layers, parts and fields apart.

use std::collections::HashMap;

/// The names that are taken, each with the last number that was put after it.
#[derive(Default)]
pub(crate) struct UniqueNames(HashMap<String, usize>);

impl UniqueNames {
    /// `name`, with a number after it if that is what it takes to be free.
    pub fn take(&mut self, name: &str) -> String {
        let mut candidate = name.to_owned();
        while self.0.contains_key(&candidate) {
            let number = self.0.entry(name.to_owned()).or_insert(1);
            *number += 1;
            candidate = format!("{name} (#{number})");
        }
        self.0.insert(candidate.clone(), 1);
        candidate
    }
}
